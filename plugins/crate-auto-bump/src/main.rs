//! Publishes a Cargo workspace on every merge, with no one bumping versions.

#![allow(
    dead_code,
    unused_imports,
    reason = "the modules are not yet joined up"
)]

mod bump;
mod cargo;
mod check;
mod package;
mod plan;
mod registry;
mod repo;
mod settings;
mod workspace;

use std::process::ExitCode;

use anyhow::{Result, bail};
use slipway::Step;

use crate::settings::Settings;

fn main() -> ExitCode {
    slipway::plugin! {
        /// True when this run uploaded a crate or finished a release.
        published,
        /// True when a crate's version is above the committed one.
        bumped,
        /// The version, when all the crates have the same one.
        version,
        /// A JSON object from each crate's name to its version, released now or earlier.
        packages,
        /// A JSON array of the tags of those versions.
        tags,
    }
    .run(run)
}

async fn run(step: &Step, settings: Settings) -> Result<()> {
    step.guard(settings.guard())?;
    bail!("no mode is available yet")
}
