//! What a finished step left behind, and assertions that show its whole log when they fail.

use std::fmt;

use serde_json::Value;

use super::Vars;

#[derive(Clone, Debug, Default)]
pub struct Run {
    /// `None` when a signal ended the process.
    pub code: Option<i32>,
    /// Standard output and standard error, interleaved.
    pub log: String,
    /// The contents of `.slipway/<id>.env`; empty if there is no such file.
    pub outputs: Vars,
    /// On Actions, the contents of `GITHUB_OUTPUT`.
    pub github_outputs: Vars,
    /// On Actions, the job summary.
    pub summary: String,
    pub on_actions: bool,
}

impl Run {
    /// Asserts exit code 0: done, or nothing to do.
    #[track_caller]
    pub fn succeeded(&self) -> &Self {
        self.exited(0)
    }

    /// Asserts exit code 1: failed, or a gate said no.
    #[track_caller]
    pub fn failed(&self) -> &Self {
        self.exited(1)
    }

    /// Asserts exit code 2: refused before any change.
    #[track_caller]
    pub fn refused(&self) -> &Self {
        self.exited(2)
    }

    #[track_caller]
    pub fn exited(&self, code: i32) -> &Self {
        assert!(self.code == Some(code), "expected exit {code}\n{self}");
        self
    }

    #[track_caller]
    pub fn says(&self, text: &str) -> &Self {
        assert!(self.log.contains(text), "expected {text:?}\n{self}");
        self
    }

    /// Asserts that one line of the log is a warning and holds `text`.
    #[track_caller]
    pub fn warns(&self, text: &str) -> &Self {
        let found = self.warnings().any(|line| line.contains(text));
        assert!(found, "expected a warning with {text:?}\n{self}");
        self
    }

    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        let lines = self.log.lines();
        lines.filter(|line| line.to_lowercase().contains("warning"))
    }

    /// Asserts that `text` shows nowhere; see [`Run::shows`].
    #[track_caller]
    pub fn never_says(&self, text: &str) -> &Self {
        assert!(!self.shows(text), "did not expect {text:?}\n{self}");
        self
    }

    /// Whether a person could read `text` in the log, the outputs or the summary. On Actions the
    /// runner swallows `::add-mask::` lines, so there they do not count.
    pub fn shows(&self, text: &str) -> bool {
        let swallowed = |line: &&str| self.on_actions && line.starts_with("::add-mask::");
        let log: Vec<_> = self.log.lines().filter(|line| !swallowed(line)).collect();
        let outputs = self.outputs.values().chain(self.github_outputs.values());
        let mut shown = outputs.chain([&self.summary]);
        log.join("\n").contains(text) || shown.any(|shown| shown.contains(text))
    }

    #[track_caller]
    pub fn output(&self, key: &str) -> &str {
        match self.outputs.get(key) {
            Some(value) => value,
            None => panic!("expected an output {key}\n{self}"),
        }
    }

    #[track_caller]
    pub fn json_output(&self, key: &str) -> Value {
        match serde_json::from_str(self.output(key)) {
            Ok(value) => value,
            Err(error) => panic!("output {key} is not JSON: {error}\n{self}"),
        }
    }
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.code {
            Some(code) => writeln!(f, "--- exit {code} ---")?,
            None => writeln!(f, "--- ended by a signal ---")?,
        }
        write!(f, "{}--- outputs: {:?} ---", self.log, self.outputs)
    }
}
