//! `rehearse` and `discard`: the pending migrations, tried on something that can be thrown away.

mod branch;
mod name;
mod scratch;
mod smoke;

pub use branch::Branches;
pub use name::Name;
pub use scratch::Scratch;
pub use smoke::SmokeUrl;

use anyhow::{Context, Error, Result, anyhow, ensure};
use slipway::{Change, Step, Waiter, cleanup, interruptible};
use tracing::{info, warn};

use crate::database::{Database, Failure};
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

    /// Only after [`Failure::Lost`] may it exist all the same.
    async fn create(&self, name: &Name, with_data: bool) -> Result<Self::Database, Failure>;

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
    let rehearsal = Rehearsal::plan(step, settings, venue).await?;
    let Rehearsal {
        name,
        pending,
        smoke,
        ..
    } = &rehearsal;
    step.output("pending", pending);
    step.output("branch", "");
    step.output("branch_ref", "");

    if venue.names().await?.contains(&name.to_string()) {
        info!("An earlier run left {} {name}.", V::NOUN);
        remove(step, venue, name).await?;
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
    let throwaway = create(venue, name, settings.with_data, &change).await?;
    let outcome = rehearsal
        .perform(&step.unrecorded(), venue, &throwaway)
        .await;
    if outcome.is_ok() && settings.keep {
        info!("Kept {} {name}. Remove it with `mode: discard`.", V::NOUN);
        step.output("branch", name.as_str());
        step.output("branch_ref", V::reference(&throwaway));
        return Ok(());
    }
    let deletion = cleanup(delete(venue, name)).await;
    match (outcome, deletion.inspect(|()| change.undone())) {
        (Err(failure), deletion) => Err(together(failure, deletion)),
        (Ok(()), deletion) => deletion,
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

struct Rehearsal<'a> {
    name: Name,
    files: Vec<Migration>,
    /// The versions that the real database lacks.
    pending: Vec<String>,
    smoke: Smoke<'a>,
    waiter: Waiter,
}

impl<'a> Rehearsal<'a> {
    async fn plan<V: Venue>(step: &Step, settings: &'a Settings, venue: &V) -> Result<Self> {
        let name = Name::choose(step, settings, venue.scope())?;
        let smoke = Smoke::new(step, settings)?;
        let files = migrations::read(&settings.migrations)?;
        let waiter = settings.waiter();
        let history = history::read(venue.real(), &waiter).await?;
        let mut pending = Vec::new();
        for script in apply::plan::<V::Database>(&files, &history)? {
            V::admit(script.file)?;
            pending.push(script.file.version.clone());
        }
        Ok(Self {
            name,
            files,
            pending,
            smoke,
            waiter,
        })
    }

    async fn perform<V: Venue>(
        &self,
        step: &Step,
        venue: &V,
        throwaway: &V::Database,
    ) -> Result<()> {
        let mut applied = self.files.clone();
        applied.retain(|file| !self.pending.contains(&file.version));
        venue
            .prepare(step, throwaway, &applied, &self.waiter)
            .await?;
        let gained = apply::files(step, throwaway, &self.files, &self.waiter).await?;
        ensure!(
            gained == self.pending,
            "the rehearsal's history gained [{}], but the real one lacked [{}]; was it migrated meanwhile? Run the step again",
            gained.join(", "),
            self.pending.join(", ")
        );
        self.smoke
            .run(throwaway, &self.name, V::reference(throwaway))
            .await?;
        info!("The rehearsal passed.");
        Ok(())
    }
}

async fn create<V: Venue>(
    venue: &V,
    name: &Name,
    with_data: bool,
    change: &Change,
) -> Result<V::Database> {
    // A signal lets a creation finish, since one that landed late would escape the deletion.
    let attempt = async {
        interruptible(async {})
            .await
            .map_err(|signal| Failure::Denied(signal.into()))?;
        cleanup(venue.create(name, with_data)).await
    };
    let error = match attempt.await {
        Ok(throwaway) => {
            change.done();
            return Ok(throwaway);
        }
        // It may yet appear, so the change stays unconfirmed.
        Err(Failure::Lost(reason)) => together(reason, cleanup(delete(venue, name)).await),
        // If the name was taken meanwhile, then by a run that is still using it.
        Err(refusal) => {
            change.void();
            refusal.into()
        }
    };
    Err(error.context(format!("cannot make {} {name}", V::NOUN)))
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

/// A failure, and that of the deletion after it.
fn together(failure: Error, deletion: Result<()>) -> Error {
    match deletion {
        Ok(()) => failure,
        Err(left) => anyhow!("{failure:#}. After that, {left:#}"),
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
