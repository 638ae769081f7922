//! Moves traffic by changing CNAME records, proves the move, and can undo it.
#![allow(dead_code)]

mod dns;
mod name;
mod nameservers;
mod provider;
mod settings;

use std::process::ExitCode;

use anyhow::Result;
use slipway::Step;

use crate::settings::Settings;

fn main() -> ExitCode {
    slipway::plugin! {
        /// True when this run changed a record and left it so. In a dry run, when it would.
        changed,
        /// A JSON object from each name to its target before the last flip or rollback, or null.
        previous,
        /// A JSON object from each name to its target now, or null. In a dry run, as planned.
        current,
        /// True when every name was flipped at least `hold` ago, and has not been moved since.
        hold_over,
    }
    .run(run)
}

async fn run(_step: &Step, settings: Settings) -> Result<()> {
    slipway::refuse!("mode {} is not built yet", settings.mode)
}
