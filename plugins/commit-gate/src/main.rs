//! Lets a release go on only if this very commit passed staging.

mod forge;
mod mark;
mod plan;
mod require;
mod settings;

use std::process::ExitCode;

use anyhow::Result;
use slipway::Step;

use crate::forge::Forge;
use crate::settings::{Mode, Settings};

fn main() -> ExitCode {
    slipway::plugin! {
        /// In `require` mode, true when every context is a success.
        passed,
        /// In `mark` mode, true when the state is the newest of every context.
        marked,
        /// The commit's full id.
        commit,
        /// A JSON object from each context to its state in the forge's word, or `missing`.
        states,
    }
    .run(run)
}

async fn run(step: &Step, settings: Settings) -> Result<()> {
    match settings.mode {
        Mode::Require => step.output("passed", false),
        Mode::Mark => step.output("marked", false),
    }
    let contexts = settings.contexts()?;
    settings.check_mode(step.dry_run())?;
    if let Some(guard) = settings.guard() {
        step.guard(guard)?;
    }

    let forge = Forge::new(step, &settings)?;
    let commit = forge.resolve(settings.commit(step.host())?).await?;
    step.output("commit", commit.as_str());
    match settings.mode {
        Mode::Require => require::run(step, &settings, &forge, &commit, &contexts).await,
        Mode::Mark => mark::run(step, &settings, &forge, &commit, &contexts).await,
    }
}
