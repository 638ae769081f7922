//! A step's process, from start to exit.

use std::fs::{self, File};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, ExitStatus, Stdio};
use std::sync::{Arc, Mutex};
use std::thread::sleep;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process, kill_process_group};
use serde_json::json;

use super::host::Host;
use super::{DEFAULT_BRANCH, Run, Step, parse_env_file, parse_github_output};
use crate::{Project, WATCHDOG, lock};

/// A child that leads its own process group. It is signalled only until it has been reaped, so a
/// signal can never reach a stranger that inherited its id.
#[derive(Clone, Debug)]
pub(crate) struct Process(Arc<Mutex<Child>>);

impl Process {
    fn status(&self) -> Option<ExitStatus> {
        lock(&self.0).try_wait().expect("ask after a child process")
    }

    fn if_alive(&self, send: impl FnOnce(Pid) -> rustix::io::Result<()>) {
        let mut child = lock(&self.0);
        if matches!(child.try_wait(), Ok(None)) {
            // It may exit at this very moment, which is as good.
            let _ = send(Pid::from_child(&child));
        }
    }

    /// Ends the step and everything it started, as the loss of its machine would.
    pub(crate) fn kill(&self) {
        self.if_alive(|pid| kill_process_group(pid, Signal::KILL));
        let _ = lock(&self.0).wait();
    }
}

/// A step that has been started. Dropping it kills the process.
#[derive(Debug)]
pub struct Running {
    pub(crate) process: Process,
    /// The log and the Actions runner's files, kept out of the checkout.
    runner: Project,
    outputs: PathBuf,
    on_actions: bool,
    _checkout: Project,
}

impl Running {
    pub(super) fn start(step: &Step) -> Self {
        let runner = Project::new();
        let mut command = step.command();
        if step.host == Host::Actions {
            let payload = json!({ "repository": { "default_branch": DEFAULT_BRANCH } });
            for (name, contents) in [
                ("GITHUB_OUTPUT", String::new()),
                ("GITHUB_STEP_SUMMARY", String::new()),
                ("GITHUB_EVENT_PATH", payload.to_string()),
            ] {
                if !step.overrides.contains_key(name) {
                    command.env(name, runner.file(name, contents).path().join(name));
                }
            }
        }
        let log = File::create(runner.path().join("log")).expect("create the log");
        command.stdout(log.try_clone().expect("share the log"));
        command.stderr(log).stdin(Stdio::null()).process_group(0);
        let child = command.spawn().expect("start the plugin");

        let vars = step.vars();
        let id = ["PLUGIN_ID", "INPUT_ID"]
            .iter()
            .find_map(|name| vars.get(*name).filter(|id| !id.is_empty()))
            .unwrap_or(&step.plugin);
        Self {
            process: Process(Arc::new(Mutex::new(child))),
            runner,
            outputs: step.project.path().join(format!(".slipway/{id}.env")),
            on_actions: step.host == Host::Actions,
            _checkout: step.project.clone(),
        }
    }

    /// Both output streams so far, in the order they were written.
    pub fn log(&self) -> String {
        read(&self.runner.path().join("log"))
    }

    pub fn is_running(&self) -> bool {
        self.process.status().is_none()
    }

    pub fn signal(&self, signal: Signal) {
        self.process.if_alive(|pid| kill_process(pid, signal));
    }

    /// Waits until `ready` holds, and fails with the log if the step ends first.
    #[track_caller]
    pub fn wait_until(&self, what: &str, mut ready: impl FnMut() -> bool) {
        self.watch(|| !self.is_running() || ready());
        assert!(ready(), "the step ended before {what}:\n{}", self.log());
    }

    #[track_caller]
    pub fn wait_for_log(&self, text: &str) {
        self.wait_until(&format!("saying {text:?}"), || self.log().contains(text));
    }

    #[track_caller]
    pub fn wait(self) -> Run {
        self.watch(|| !self.is_running());
        let runner_file = |name| read(&self.runner.path().join(name));
        Run {
            code: self.process.status().and_then(|status| status.code()),
            log: self.log(),
            outputs: parse_env_file(&read(&self.outputs)),
            github_outputs: parse_github_output(&runner_file("GITHUB_OUTPUT")),
            summary: runner_file("GITHUB_STEP_SUMMARY"),
            on_actions: self.on_actions,
        }
    }

    #[track_caller]
    fn watch(&self, mut done: impl FnMut() -> bool) {
        let started = Instant::now();
        while !done() {
            assert!(started.elapsed() < WATCHDOG, "it hangs:\n{}", self.log());
            sleep(Duration::from_millis(2));
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.process.kill();
    }
}

/// A file that was never written reads as empty.
fn read(path: &Path) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned()
}
