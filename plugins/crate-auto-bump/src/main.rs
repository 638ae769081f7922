//! Publishes a Cargo workspace on every merge, with no one bumping versions.

mod bump;
mod cargo;
mod check;
mod package;
mod plan;
mod project;
mod registry;
mod release;
mod repo;
mod settings;
mod workspace;

use std::process::ExitCode;

use anyhow::Result;
use slipway::Step;

use crate::settings::{Mode, Settings};

fn main() -> ExitCode {
    slipway::plugin! {
        /// True when this run uploaded a crate.
        published,
        /// True when a crate is due for release under a version above the committed one.
        bumped,
        /// The version, when all the crates have the same one.
        version,
        /// A JSON object from each crate's name to its version, whether released now or earlier.
        packages,
        /// A JSON array of the tags that this run pushed, or that a dry run would push.
        tags,
    }
    .run(run)
}

async fn run(step: &Step, settings: Settings) -> Result<()> {
    step.output("published", false);
    step.output("bumped", false);
    step.output("tags", [""; 0]);
    match settings.mode {
        Mode::Publish => release::publish(step, &settings).await,
        Mode::Bump => release::bump(step, &settings).await,
        Mode::Check => check::run(step, &settings).await,
    }
}
