//! Checks, rehearses and applies PostgreSQL migrations, so that old and new code can share a schema.

mod migrations;
mod settings;
mod sql;

use std::process::ExitCode;

use anyhow::Result;
use slipway::{Step, refuse};

use crate::settings::{Mode, Settings};

fn main() -> ExitCode {
    slipway::plugin! {
        /// `lint`: true when old code can run on the new schema, so false when a breaking change was let through.
        compatible,

        /// `apply`: the newest version in the database's history.
        schema_version,
    }
    .run(run)
}

async fn run(step: &Step, settings: Settings) -> Result<()> {
    match settings.mode {
        Mode::Lint => refuse!("`lint` is not built yet"),

        Mode::Rehearse => refuse!("`rehearse` is not built yet"),
        Mode::Discard => refuse!("`discard` is not built yet"),

        Mode::Apply => refuse!("`apply` is not built yet"),
        Mode::Query => refuse!("`query` is not built yet"),
    }
}
