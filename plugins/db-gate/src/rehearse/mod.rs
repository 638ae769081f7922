//! `rehearse` and `discard`: the pending migrations, tried on something that can be thrown away.

mod branch;
mod name;
mod scratch;
mod smoke;

pub use branch::Branches;
pub use name::Name;
pub use scratch::Scratch;
pub use smoke::SmokeUrl;

use anyhow::{Context, Result, ensure};
use slipway::{Change, Step, Waiter, cleanup};
use tracing::{info, warn};

use crate::database::Database;
use crate::migrations::{self, Migration};
use crate::settings::Settings;
use crate::{apply, history};
use smoke::Smoke;

/// Where throwaways are made: beside the real database, which is only ever read.
pub trait Venue {
    type Database: Database;
    /// What a throwaway is called here.
    const NOUN: &str;

    fn real(&self) -> &Self::Database;

    /// What must be in a throwaway's name to keep it apart from those of other real databases.
    fn scope(&self) -> &str;

    /// The throwaway's project ref, if it has one.
    fn reference(throwaway: &Self::Database) -> Option<&str>;

    /// Refuses a pending file that would reach beyond the throwaway.
    fn admit(_file: &Migration) -> Result<()> {
        Ok(())
    }

    /// Every name that is taken here.
    async fn names(&self) -> Result<Vec<String>>;

    /// After an error it may exist all the same.
    async fn create(&self, name: &Name, with_data: bool) -> Result<Self::Database>;

    /// Brings a new throwaway to the point where it has the `applied` migrations.
    async fn prepare(
        &self,
        step: &Step,
        throwaway: &Self::Database,
        applied: &[Migration],
        waiter: &Waiter,
    ) -> Result<()>;

    /// Deletes what has this name and sees that it is gone. Fails, and leaves it, if a rehearsal cannot have made it.
    async fn delete(&self, name: &Name) -> Result<()>;
}

pub async fn run<V: Venue>(step: &Step, settings: &Settings, venue: &V) -> Result<()> {
    let name = Name::choose(step, settings, venue.scope())?;
    let smoke = Smoke::new(step, settings)?;
    let files = migrations::read(&settings.migrations)?;
    let waiter = settings.waiter();
    let before = history::read(venue.real(), &waiter).await?;
    let pending = apply::plan::<V::Database>(&files, &before)?;
    pending
        .iter()
        .try_for_each(|script| V::admit(script.file))?;
    let pending: Vec<_> = pending
        .iter()
        .map(|script| script.file.version.clone())
        .collect();
    step.output("pending", &pending);
    step.output("branch", "");
    step.output("branch_ref", "");

    if venue
        .names()
        .await?
        .iter()
        .any(|taken| taken == name.as_str())
    {
        info!("An earlier run left {} {name}.", V::NOUN);
        remove(step, venue, &name).await?;
    }
    if pending.is_empty() && smoke.is_empty() {
        info!("Nothing is pending, so there is nothing to rehearse.");
        return Ok(());
    }
    let fate = if settings.keep { "keep" } else { "delete" };
    let list = if pending.is_empty() {
        "nothing".into()
    } else {
        pending.join(", ")
    };
    info!(
        "Plan: make {} {name}, apply {list}, and {fate} it.",
        V::NOUN
    );
    if step.dry_run() {
        step.output("branch", settings.keep.then_some(name.as_str()));
        return Ok(());
    }

    let change = step.change(format!("creation of {} {name}", V::NOUN));
    let outcome = async {
        // A signal lets the creation finish, since one that lands late would escape the deletion.
        slipway::interruptible(async {}).await?;
        let throwaway = cleanup(venue.create(&name, settings.with_data)).await?;
        change.done();
        let applied = files.iter().filter(|file| before.contains(&file.version));
        let applied: Vec<_> = applied.cloned().collect();
        let inside = step.unrecorded();
        venue
            .prepare(&inside, &throwaway, &applied, &waiter)
            .await?;
        migrate(&inside, &throwaway, &files, &pending, &waiter).await?;
        let reference = V::reference(&throwaway);
        smoke.run(&throwaway, &name, reference).await?;
        info!("The rehearsal passed.");
        Ok(reference.map(str::to_owned))
    };
    match outcome.await {
        Ok(reference) if settings.keep => {
            info!("Kept {} {name}. Remove it with `mode: discard`.", V::NOUN);
            step.output("branch", name.as_str());
            step.output("branch_ref", reference);
            Ok(())
        }
        outcome => tidy_up(venue, &name, &change, outcome.map(drop)).await,
    }
}

pub async fn discard<V: Venue>(step: &Step, settings: &Settings, venue: &V) -> Result<()> {
    let name = Name::choose(step, settings, venue.scope())?;
    let names = venue.names().await?;
    if names.iter().any(|taken| taken == name.as_str()) {
        return remove(step, venue, &name).await;
    }
    info!("There is no {} {name}; nothing to discard.", V::NOUN);
    let others: Vec<_> = names
        .into_iter()
        .filter(|other| Name::is_rehearsal(other))
        .collect();
    if !others.is_empty() {
        warn!(
            "Other rehearsals exist: {}. To discard one, give its name in `branch`.",
            others.join(", ")
        );
    }
    Ok(())
}

/// Applies the files, and checks that the history gained `pending` and nothing else.
async fn migrate(
    step: &Step,
    throwaway: &impl Database,
    files: &[Migration],
    pending: &[String],
    waiter: &Waiter,
) -> Result<()> {
    let applied = apply::files(step, throwaway, files, waiter).await?;
    ensure!(
        applied == pending,
        "the rehearsal's history gained [{}], but the real one lacks [{}]; was it migrated meanwhile? Run the step again",
        applied.join(", "),
        pending.join(", ")
    );
    Ok(())
}

async fn remove<V: Venue>(step: &Step, venue: &V, name: &Name) -> Result<()> {
    if step.dry_run() {
        info!("Plan: delete {} {name}.", V::NOUN);
        return Ok(());
    }
    let change = step.change(format!("deletion of {} {name}", V::NOUN));
    delete(venue, name).await?;
    change.done();
    Ok(())
}

/// Deletes the throwaway, however the rehearsal went, and loses neither error.
async fn tidy_up<V: Venue>(
    venue: &V,
    name: &Name,
    change: &Change,
    outcome: Result<()>,
) -> Result<()> {
    match (cleanup(delete(venue, name)).await, outcome) {
        (Ok(()), outcome) => {
            change.undone();
            outcome
        }
        (Err(left), Ok(())) => Err(left),
        (Err(left), Err(failure)) => Err(left.context(format!("{failure:#}. Then"))),
    }
}

async fn delete<V: Venue>(venue: &V, name: &Name) -> Result<()> {
    let noun = V::NOUN;
    venue.delete(name).await.with_context(|| {
        format!("{noun} {name} was not deleted (to remove it, run `mode: discard` with `branch: {name}`)")
    })?;
    info!("No {noun} {name} is left.");
    Ok(())
}
