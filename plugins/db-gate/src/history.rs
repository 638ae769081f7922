//! The Supabase CLI's table of applied migrations, and the lock under which it changes.

use std::collections::BTreeSet;

use anyhow::{Context, Result};
use slipway::{Look, Waiter, refuse};

use crate::database::{Access, Database, Failure, Rejection, Row, read_retrying};
use crate::migrations::Migration;
use crate::script::literal;

const TABLE: &str = "supabase_migrations.schema_migrations";
const UNDEFINED_TABLE: &str = "42P01";

/// The advisory lock's key: "slipway" in ASCII. It is only ever tried, because a statement that waits holds a
/// snapshot, and the holder's `CREATE INDEX CONCURRENTLY` would wait for that in turn.
const LOCK: i64 = 0x73_6c_69_70_77_61_79;
const CONTENDED: &str = "another run is changing the migration history";

pub type History = BTreeSet<String>;

/// The applied versions, once no migration is under way.
pub async fn read(database: &impl Database, waiter: &Waiter) -> Result<History> {
    let look = async || Ok(read_retrying(async || look(database).await).await?);
    let history = waiter.until("the migration history", look).await;
    history.context("cannot read the migration history")
}

/// As [`read`], for a database that was there a moment ago: it has until `timeout` to come back.
pub async fn read_after_outage(database: &impl Database, waiter: &Waiter) -> Result<History> {
    let look = async || look(database).await.or_else(Failure::into_pending);
    let history = waiter.until("the migration history", look).await;
    history.context("cannot read the migration history")
}

/// Two statements, since one would read from a snapshot taken before it had the lock.
async fn look(database: &impl Database) -> Result<Look<History>, Failure> {
    let value = async |sql: &str| {
        let row = database.query(sql, &[], Access::ReadOnly).await?;
        let first = |row: Row| row.into_iter().next()?.1;
        let nothing = || Failure::Denied(anyhow::anyhow!("the database gave no answer to `{sql}`"));
        row.and_then(first).ok_or_else(nothing)
    };
    let lock = format!("select pg_catalog.pg_try_advisory_xact_lock_shared({LOCK}) as free");
    if value(&lock).await? != "true" {
        return Ok(Look::Pending("a migration is under way".into()));
    }
    let all = format!("select coalesce(json_agg(version), '[]')::text as versions from {TABLE}");
    match value(&all).await {
        Ok(versions) => serde_json::from_str(&versions)
            .map(Look::Done)
            .map_err(|error| Failure::Denied(error.into())),
        Err(failure) if failure.is(UNDEFINED_TABLE) => Ok(Look::Done(History::new())),
        Err(failure) => Err(failure),
    }
}

/// The files that the history lacks, in order. Refuses what `supabase db push` refuses.
pub fn pending<'a>(files: &'a [Migration], history: &History) -> Result<Vec<&'a Migration>> {
    let mut unknown: BTreeSet<_> = history.iter().map(String::as_str).collect();
    for file in files {
        unknown.remove(file.version.as_str());
    }
    if !unknown.is_empty() {
        refuse!(
            "the database's history has versions with no file: {}. Is this commit older than the database, or `migrations` the wrong folder? \
            Otherwise restore the files, or run `supabase migration repair --status reverted`.",
            Vec::from_iter(unknown).join(", ")
        );
    }
    let is_applied = |file: &Migration| history.contains(&file.version);
    let mut applied_or_earlier = files.iter().rev().skip_while(|file| !is_applied(file));
    if let Some(last) = applied_or_earlier.next() {
        let late = applied_or_earlier.filter(|file| !is_applied(file));
        let late: Vec<_> = late.map(|file| file.path.display().to_string()).collect();
        if !late.is_empty() {
            refuse!(
                "{} is applied, but these files sort before it and are not: {}. Give them newer versions.",
                last.version,
                late.join(", ")
            );
        }
    }
    Ok(files.iter().filter(|file| !is_applied(file)).collect())
}

/// A statement that takes the lock, makes the table, and fails unless the history still has `length` versions.
/// It creates only what is missing, since even `IF NOT EXISTS` needs the right to create.
pub fn claim(length: usize) -> String {
    format!(
        "do $$ begin
  if not pg_catalog.pg_try_advisory_xact_lock({LOCK}) then raise '{CONTENDED}'; end if;
  if to_regclass('{TABLE}') is null then
    create schema if not exists supabase_migrations;
    create table if not exists {TABLE} (version text not null primary key);
  end if;
  if (select count(*) from pg_catalog.pg_attribute
      where attrelid = to_regclass('{TABLE}') and attname in ('statements', 'name')) < 2 then
    alter table {TABLE} add column if not exists statements text[], add column if not exists name text;
  end if;
  if (select count(*) from {TABLE}) <> {length} then raise '{CONTENDED}'; end if;
end $$"
    )
}

/// Whether a [`claim`] failed because of another run.
pub fn is_contended(rejection: &Rejection) -> bool {
    rejection.message.contains(CONTENDED)
}

/// The statement that records a file. Supabase builds branches from `statements`.
pub fn record<'a>(file: &Migration, statements: impl Iterator<Item = &'a str>) -> String {
    format!(
        "insert into {TABLE} (version, name, statements) values ({}, {}, array[{}]::text[])",
        literal(&file.version),
        literal(&file.name),
        Vec::from_iter(statements.map(literal)).join(", ")
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn files_are_pending_only_after_a_history_that_is_their_beginning() {
        let mut rng = fastrand::Rng::with_seed(1);
        let file = |version: &str| Migration {
            version: version.into(),
            name: String::new(),
            path: version.into(),
            sql: String::new(),
        };
        // In the order of their file names, which is not that of the versions.
        let all = ["001", "10", "123", "12", "9"];
        for _ in 0..500 {
            let mut some = || Vec::from_iter(all.into_iter().filter(|_| rng.bool()));
            let (local, applied) = (some(), some());
            let files: Vec<_> = local.iter().copied().map(file).collect();
            let history = applied.iter().map(|version| version.to_string()).collect();
            let found = pending(&files, &history).ok();
            let found = found.map(|files| Vec::from_iter(files.iter().map(|file| &*file.version)));
            assert_eq!(found.as_deref(), local.strip_prefix(applied.as_slice()));
        }
    }
}
