//! What a run leaves for the pipeline: its file, its exit code, and what the Actions runner reads.

use std::process::Command;

use slipway_tests::Response;

use crate::{PUSH, VERSION, start, widget};

#[test]
fn no_value_of_an_earlier_run_survives_a_failed_refused_or_killed_one() {
    let (registry, step) = start();
    let succeed = || {
        registry.reset();
        assert_eq!(step.run().succeeded().output("published"), "true");
    };
    succeed();
    registry.on("GET", "widget").answer(Response::new(403));
    assert_eq!(
        step.run()
            .failed()
            .says("Nothing was changed")
            .output("published"),
        "false"
    );

    succeed();
    assert!(
        step.clone()
            .set("dry_run", "maybe")
            .run()
            .refused()
            .outputs
            .is_empty()
    );

    succeed();
    registry.reset();
    registry.on("GET", "widget").hang();
    let running = step.spawn();
    running.wait_until("its first request", || !registry.requests().is_empty());
    running.signal(slipway_tests::Signal::KILL);
    assert!(running.wait().outputs.is_empty());
}

#[test]
fn git_does_not_see_the_outputs() {
    let project = widget();
    let git = |arguments: &[&str]| {
        let mut git = Command::new("git");
        git.env_clear()
            .envs(std::env::var_os("PATH").map(|path| ("PATH", path)));
        git.args(arguments)
            .current_dir(project.path())
            .output()
            .unwrap()
            .stdout
    };
    git(&["init"]);
    let (_registry, step) = start();
    assert_eq!(step.project(&project).run().output("version"), VERSION);
    assert_eq!(git(&["status", "--porcelain"]), b"?? package.json\n");
}

#[test]
fn actions_gets_the_same_outputs_and_a_summary() {
    let (_registry, step) = start();
    let run = step.actions(PUSH).run();
    assert_eq!(run.succeeded().github_outputs, run.outputs);
    assert_eq!(run.output("version"), VERSION);
    assert!(
        run.summary.contains(&format!("| `version` | {VERSION} |")),
        "{}",
        run.summary
    );
}

#[test]
fn outputs_that_cannot_be_handed_over_fail_the_step_and_it_says_what_it_did() {
    let (_registry, step) = start();
    let run = step
        .actions(PUSH)
        .env("GITHUB_OUTPUT", "no/such/folder")
        .run();
    run.failed().says("GITHUB_OUTPUT").says("upload of widget@");
}

#[test]
fn errors_and_warnings_are_annotations_only_on_actions() {
    let (_registry, step) = start();
    let step = step.set("dry_run", "100%").set("colour", "mauve");
    step.run()
        .refused()
        .says("error: bad setting")
        .never_says("::");
    let run = step.actions(PUSH).run();
    run.refused()
        .says("::warning::`colour`")
        .says("::error::bad setting");
    run.says("100%25").says("%0ANothing was changed.");
}

#[test]
fn a_servers_text_cannot_issue_workflow_commands() {
    let (registry, step) = start();
    let text = "::add-mask::a\n ::set-output name=b::c\r::stop-commands::d ##[error]e \u{1b}[2J";
    registry
        .on("PUT", "widget")
        .nth(1)
        .answer(Response::text(500, text));
    registry
        .on("PUT", "widget")
        .answer(Response::text(400, text));
    let run = step.actions(PUSH).run();
    run.failed()
        .says("add-mask")
        .never_says("##[")
        .never_says("\u{1b}");
    let lines = run.log.split(['\n', '\r']).map(str::trim_start);
    let commands: Vec<_> = lines.filter(|line| line.starts_with("::")).collect();
    assert!(
        matches!(commands[..], [only] if only.starts_with("::error::")),
        "{run}"
    );
}
