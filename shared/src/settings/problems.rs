//! Collects what is wrong with the settings, so that one run reports all of it.

use anyhow::Result;

use crate::refuse;

/// Bad settings found so far. A plugin uses one for rules that span several settings.
#[derive(Debug, Default)]
pub struct Problems(Vec<String>);

impl Problems {
    /// Notes a problem with `setting`. The message says what to write instead.
    pub fn add(&mut self, setting: &str, message: impl AsRef<str>) {
        self.0.push(format!("`{setting}`: {}", message.as_ref()));
    }

    /// Notes a problem when `wrong` holds.
    pub fn add_if(&mut self, wrong: bool, setting: &str, message: impl AsRef<str>) {
        if wrong {
            self.add(setting, message);
        }
    }

    /// Refuses, with every problem, if there is any.
    pub fn finish(self) -> Result<()> {
        match self.0.as_slice() {
            [] => Ok(()),
            [only] => refuse!("bad setting {only}"),
            all => refuse!("{} bad settings:\n  {}", all.len(), all.join("\n  ")),
        }
    }
}
