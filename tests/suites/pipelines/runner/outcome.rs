//! What a pipeline did, in the same terms for both hosts.

use slipway_tests::step::Vars;

#[derive(Debug, Default)]
pub struct Outcome {
    /// The steps that ran, in order. The checkout is not among them.
    pub steps: Vec<Ran>,
    pub log: String,
}

#[derive(Debug, Default)]
pub struct Ran {
    pub name: String,
    pub passed: bool,
    pub outputs: Vars,
    /// The settings or inputs of a step that is not Slipway's.
    pub given: Vars,
}

impl Outcome {
    pub fn names(&self) -> Vec<&str> {
        self.steps.iter().map(|step| step.name.as_str()).collect()
    }

    #[track_caller]
    pub fn step(&self, name: &str) -> &Ran {
        let step = self.steps.iter().find(|step| step.name == name);
        step.unwrap_or_else(|| panic!("{name} did not run:\n{}", self.log))
    }

    #[track_caller]
    pub fn output(&self, step: &str, key: &str) -> &str {
        let output = self.step(step).outputs.get(key);
        output.unwrap_or_else(|| panic!("{step} has no output {key}:\n{}", self.log))
    }

    /// Something ran, and nothing failed.
    #[track_caller]
    pub fn succeeded(&self) -> &Self {
        assert!(!self.steps.is_empty(), "nothing ran:\n{}", self.log);
        assert_eq!(self.first_failure(), None, "{}", self.log);
        self
    }

    /// This step was the first to fail.
    #[track_caller]
    pub fn failed_at(&self, step: &str) -> &Self {
        assert_eq!(self.first_failure(), Some(step), "{}", self.log);
        self
    }

    #[track_caller]
    pub fn says(&self, text: &str) -> &Self {
        assert!(self.log.contains(text), "no {text:?} in:\n{}", self.log);
        self
    }

    fn first_failure(&self) -> Option<&str> {
        let failed = self.steps.iter().find(|step| !step.passed);
        failed.map(|step| step.name.as_str())
    }
}
