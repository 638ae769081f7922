//! Deploys a container on one Docker host, with no gap in service.

#![allow(dead_code, unused_imports)]

mod compose;
mod engine;
mod gate;
mod router;
mod settings;
mod source;

use std::process::ExitCode;

use anyhow::{Result, bail};
use slipway::Step;

use crate::settings::Settings;

fn main() -> ExitCode {
    if let Some(code) = gate::act_as_helper() {
        return code;
    }
    slipway::plugin! {
        /// The name of the live container.
        container,
        /// The name of the container that was live before, if it was replaced.
        previous,
        /// The strategy that applied: `blue-green` or `recreate`.
        strategy,
        /// True when a new container went live, or would in a dry run.
        changed,
    }
    .run(run)
}

async fn run(step: &Step, settings: Settings) -> Result<()> {
    step.guard(settings.guard())?;
    bail!("deploying is not implemented")
}
