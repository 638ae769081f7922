//! Applies the pending files, one transaction each.
//!
//! A script runs only on the history that it was planned for. So whatever gets in the way, another run or a lost
//! answer, the remedy is the same: read the history and plan again.

use anyhow::{Result, anyhow, ensure};
use slipway::{Change, Interrupted, Step, Waiter, http, pause};
use tracing::info;

use crate::database::{Database, Failure};
use crate::history::{self, History};
use crate::migrations::Migration;
use crate::script::Script;

/// `mode: apply`, once the guard has passed.
pub async fn run(
    step: &Step,
    database: &impl Database,
    migrations: &[Migration],
    waiter: &Waiter,
) -> Result<()> {
    let applied = files(step, database, migrations, waiter).await?;
    let versions = migrations.iter().map(|file| file.version.clone());
    outputs(step, &versions.collect(), &applied);
    Ok(())
}

pub fn outputs(step: &Step, history: &History, applied: &[String]) {
    step.output("schema_version", history.last());
    step.output("applied", applied);
}

/// Brings the history to exactly the versions of `migrations`, and gives those that this run applied, or would.
pub async fn files<D: Database>(
    step: &Step,
    database: &D,
    migrations: &[Migration],
    waiter: &Waiter,
) -> Result<Vec<String>> {
    let mut history = history::read(database, waiter).await?;
    let mut run = Run {
        step,
        database,
        waiter,
        applied: Vec::new(),
        setbacks: 0,
    };
    loop {
        let scripts = plan::<D>(migrations, &history)?;
        if scripts.is_empty() {
            let (applied, all) = (run.applied.len(), history.len());
            info!("Applied {applied} migration(s). The history has all {all}, and no other.");
            return Ok(run.applied);
        }
        if step.dry_run() {
            return Ok(scripts.iter().map(announce).collect());
        }
        history = run.advance(&scripts).await?;
        for version in &run.applied {
            ensure!(
                history.contains(version),
                "{version} was applied, yet the history lacks it; does a migration change the history?"
            );
        }
    }
}

/// The script of each pending file. Refuses, before any is sent, what `D` cannot run.
pub fn plan<'a, D: Database>(files: &'a [Migration], history: &History) -> Result<Vec<Script<'a>>> {
    let pending = history::pending(files, history)?.into_iter();
    let script = |(file, length)| Script::new::<D>(file, length);
    pending.zip(history.len()..).map(script).collect()
}

fn announce(script: &Script) -> String {
    info!("Would apply {}", described(script));
    script.file.version.clone()
}

fn described(script: &Script) -> String {
    let path = script.file.path.display();
    if script.is_atomic() {
        path.to_string()
    } else {
        format!("{path}, which cannot run as one transaction")
    }
}

struct Run<'a, D> {
    step: &'a Step,
    database: &'a D,
    waiter: &'a Waiter,
    applied: Vec<String>,
    /// How many attempts in a row have left the history as it was.
    setbacks: u32,
}

impl<D: Database> Run<'_, D> {
    /// Sends scripts until one meets a setback, and gives the history as it then is.
    async fn advance(&mut self, scripts: &[Script<'_>]) -> Result<History> {
        for script in scripts {
            info!("Applying {}", described(script));
            let path = script.file.path.display();
            let change = self.step.change(format!("migration {path}"));
            match script.send(self.database).await {
                Ok(()) => self.confirm(script, &change),
                Err(failure) => return self.recover(script, &change, failure).await,
            }
        }
        history::read_after_outage(self.database, self.waiter).await
    }

    fn confirm(&mut self, script: &Script, change: &Change) {
        change.done();
        self.setbacks = 0;
        self.applied.push(script.file.version.clone());
    }

    /// Gives the history to plan from, if the failure is one that may pass.
    async fn recover(
        &mut self,
        script: &Script<'_>,
        change: &Change,
        failure: Failure,
    ) -> Result<History> {
        let (place, contended) = match &failure {
            Failure::Rejected(rejection) => {
                (script.place(rejection), history::is_contended(rejection))
            }
            _ => (script.file.path.display().to_string(), false),
        };
        let was_lost = matches!(failure, Failure::Lost(_));
        let may_pass = contended || was_lost || matches!(failure, Failure::Unavailable(_));
        let reason = anyhow!(failure).context(place);
        if !contended && !script.is_atomic() {
            return Err(reason.context("a file that is not one transaction may be half applied"));
        }
        if !was_lost {
            change.void();
        }
        if !may_pass || reason.is::<Interrupted>() {
            return Err(reason);
        }

        info!("{reason:#}. Reading the history again.");
        let history = history::read_after_outage(self.database, self.waiter).await?;
        if !history.contains(&script.file.version) {
            change.void();
            let delay = http::backoff(self.setbacks).ok_or(reason)?;
            self.setbacks += 1;
            pause("another attempt", delay).await?;
        } else if was_lost {
            self.confirm(script, change);
        } else {
            self.setbacks = 0;
        }
        Ok(history)
    }
}
