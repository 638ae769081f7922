//! `apply` with `from_branch`: Supabase gives production the migrations of a branch.
//!
//! A merge goes on after its answer and after this process, so the history alone says that it worked.

use std::collections::BTreeSet;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use slipway::{Change, Look, Step, Waiter, refuse};
use tracing::info;

use crate::database::Failure;
use crate::history::History;
use crate::migrations::Migration;
use crate::supabase::{Branch, Progress, Project, Run};
use crate::{apply, history};

/// How long a merge whose answer was lost has to show itself.
const SETTLING: Duration = Duration::from_secs(5);

pub async fn run(
    step: &Step,
    project: &Project,
    name: &str,
    migrations: &[Migration],
    waiter: &Waiter,
) -> Result<()> {
    let before = history::read(project, waiter).await?;
    let pending = history::pending(migrations, &before)?;
    let pending: Vec<_> = pending.iter().map(|file| file.version.clone()).collect();
    let wanted: History = migrations.iter().map(|file| file.version.clone()).collect();
    if pending.is_empty() {
        info!("The history has every migration already; there is nothing to merge.");
    } else {
        let merge = Merge::plan(project, name, &wanted, waiter).await?;
        info!(
            "Plan: merge branch {name}, which adds {}.",
            pending.join(", ")
        );
        if !step.dry_run() {
            merge.carry_out(step).await?;
            info!("The history holds exactly the local versions.");
        }
    }
    apply::outputs(step, &wanted, &pending);
    Ok(())
}

struct Merge<'a> {
    production: &'a Project,
    source: Project,
    branch: Branch,
    /// The branches that a merge's run may be filed under: this one and production.
    parties: Vec<String>,
    wanted: &'a History,
    waiter: &'a Waiter,
}

impl<'a> Merge<'a> {
    async fn plan(
        production: &'a Project,
        name: &str,
        wanted: &'a History,
        waiter: &'a Waiter,
    ) -> Result<Self> {
        let branches = production.branches().await?;
        let named: Vec<_> = branches
            .iter()
            .filter(|branch| branch.name == name)
            .collect();
        let branch = match named[..] {
            [branch] if !branch.is_production() => branch.clone(),
            [_] => refuse!("`from_branch`: {name} is production itself"),
            [] => refuse!(
                "`from_branch`: the project has no branch {name}. Rehearse with `keep`, and give that step's `branch` output."
            ),
            _ => refuse!("`from_branch`: several branches are called {name}; delete all but one"),
        };
        let source = production.on(&branch);
        let held = history::read(&source, waiter).await?;
        ensure!(
            held == *wanted,
            "branch {name} must hold exactly the local migrations, but it {}. Rehearse this commit again",
            difference(&held, wanted)
        );
        let parties = branches.iter().filter(|other| other.is_production());
        Ok(Self {
            production,
            source,
            parties: parties
                .chain([&branch])
                .map(|party| party.id.clone())
                .collect(),
            branch,
            wanted,
            waiter,
        })
    }

    async fn carry_out(&self, step: &Step) -> Result<()> {
        let earlier = self.wait_for_quiet().await?;
        if self.is_merged().await? {
            return Ok(());
        }
        let change = step.change(format!("merge of branch {}", self.branch.name));
        self.start(&earlier, &change).await?;
        self.follow(&earlier).await?;
        change.done();
        Ok(())
    }

    /// Outwaits the merge of a killed or a concurrent run. Gives the ids of all runs so far.
    async fn wait_for_quiet(&self) -> Result<BTreeSet<String>> {
        let look = async || {
            let runs = self.runs(&BTreeSet::new()).await?;
            // Only the newest, since an old one may have been abandoned half way.
            let newest = runs.iter().map(|(_, run)| &run.created_at).max();
            let mut latest = runs
                .iter()
                .filter(|(_, run)| Some(&run.created_at) == newest);
            Ok(
                match latest.find(|(_, run)| run.progress() == Progress::UnderWay) {
                    Some((_, run)) if !self.is_merged().await? => {
                        Look::Pending(format!("run {} is under way", run.id))
                    }
                    _ => Look::Done(runs.iter().map(|(_, run)| run.id.clone()).collect()),
                },
            )
        };
        self.waiter
            .until("an earlier action run to end", look)
            .await
    }

    async fn start(&self, earlier: &BTreeSet<String>, change: &Change) -> Result<()> {
        let error = match self.production.merge(&self.branch).await {
            Ok(()) => return Ok(()),
            Err(Failure::Lost(error)) => error,
            Err(refusal) => {
                change.void();
                return Err(refusal.into());
            }
        };
        let look = async || {
            Ok(
                match self.runs(earlier).await?.is_empty() && !self.is_merged().await? {
                    true => Look::Pending("no new action run".into()),
                    false => Look::Done(()),
                },
            )
        };
        let settling = Waiter::new(SETTLING, Duration::from_secs(1));
        (settling.until("a sign of the merge", look).await).with_context(|| {
            format!("{error:#}. The merge is not sent twice; run the step again, which looks for it first")
        })
    }

    async fn follow(&self, earlier: &BTreeSet<String>) -> Result<()> {
        let look = async || {
            // Read before the history, so that a run that has ended has left its mark there.
            let runs = self.runs(earlier).await?;
            let held = history::read(self.production, self.waiter).await?;
            if held == *self.wanted {
                return Ok(Look::Done(()));
            }
            let state = format!("production's history {}", difference(&held, self.wanted));
            ensure!(held.is_subset(self.wanted), "after the merge, {state}");
            let may_succeed = |run: &Run| !matches!(run.progress(), Progress::Failed(_));
            if !runs.iter().any(|(_, run)| may_succeed(run))
                && let Some((owner, run)) = runs.first()
                && let Progress::Failed(stage) = run.progress()
            {
                let log = owner.last_words(run).await;
                let log = log.unwrap_or_else(|error| format!("(not available: {error:#})"));
                bail!("the merge failed at its `{stage}` step, and {state}. Its log ends:\n{log}");
            }
            Ok(Look::Pending(state))
        };
        self.waiter.until("the merge", look).await
    }

    async fn is_merged(&self) -> Result<bool> {
        Ok(history::read(self.production, self.waiter).await? == *self.wanted)
    }

    /// The runs that could be this merge. Supabase does not say which project lists it, so both are asked.
    async fn runs(&self, except: &BTreeSet<String>) -> Result<Vec<(&Project, Run)>> {
        let mut found = Vec::new();
        for owner in [self.production, &self.source] {
            let runs = owner.runs().await?.into_iter();
            let runs = runs
                .filter(|run| self.parties.contains(&run.branch_id) && !except.contains(&run.id));
            found.extend(runs.map(|run| (owner, run)));
        }
        Ok(found)
    }
}

/// Such as "lacks 2, 3 and also has 9".
fn difference(held: &History, wanted: &History) -> String {
    let part = |verb, these: &History, those| {
        let versions: Vec<_> = these.difference(those).map(String::as_str).collect();
        (!versions.is_empty()).then(|| format!("{verb} {}", versions.join(", ")))
    };
    let parts = [part("lacks", wanted, held), part("also has", held, wanted)];
    Vec::from_iter(parts.into_iter().flatten()).join(" and ")
}
