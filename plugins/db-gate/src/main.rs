//! Checks, rehearses and applies PostgreSQL migrations, so that old and new code can share a schema.

mod apply;
mod database;
mod history;
mod migrations;
mod query;
mod script;
mod settings;
mod sql;

use std::process::ExitCode;

use anyhow::Result;
use slipway::{Step, refuse};

use crate::database::Postgres;
use crate::settings::{Mode, Settings};

fn main() -> ExitCode {
    slipway::plugin! {
        /// `lint`: true when old code can run on the new schema, so false when a breaking change was let through.
        compatible,

        /// `apply`: the newest version in the database's history.
        schema_version,
        /// `apply`: the versions that this run applied, as a JSON array.
        applied,
    }
    .run(run)
}

async fn run(step: &Step, settings: Settings) -> Result<()> {
    match settings.mode {
        Mode::Lint => refuse!("`lint` is not built yet"),

        Mode::Rehearse => refuse!("`rehearse` is not built yet"),
        Mode::Discard => refuse!("`discard` is not built yet"),

        Mode::Apply => {
            step.guard(settings.guard())?;
            let migrations = migrations::read(&settings.migrations)?;
            apply::run(step, &postgres(&settings)?, &migrations, &settings.waiter()).await
        }
        Mode::Query => query::run(step, &postgres(&settings)?, &settings).await,
    }
}

fn postgres(settings: &Settings) -> Result<Postgres> {
    let Some(url) = &settings.database_url else {
        refuse!("this mode needs a database; set `database_url`");
    };
    Postgres::new(url, &settings.network, settings.timeout)
}
