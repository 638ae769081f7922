//! Carries a plan out, and takes a failed flip back.

use anyhow::{Context, Result, anyhow, bail};
use slipway::{Step, cleanup, refuse};
use tracing::{info, warn};

use crate::batch::Batch;
use crate::clock::Time;
use crate::plan::{Rules, place};
use crate::proof::Proof;
use crate::provider::{Edit, Provider};
use crate::report;
use crate::request::Request;
use crate::settings::Mode;

pub struct Cutover<'a, P> {
    pub step: &'a Step,
    pub provider: &'a P,
    pub request: &'a Request,
    pub proof: &'a Proof<'a>,
}

impl<P: Provider> Cutover<'_, P> {
    pub async fn run(&self, batches: &mut [Batch]) -> Result<()> {
        let (plan, rules) = (self.plan(batches)?, self.rules());
        report::print_plan(batches, &plan, &rules);
        if matches!(rules.mode, Mode::Flip | Mode::Rollback) {
            self.proof.review(plan.iter().flatten());
            if !self.step.dry_run() && plan.iter().any(|edits| !edits.is_empty()) {
                self.proof.before().await?;
            }
        }
        match rules.mode {
            Mode::Status => {}
            _ if self.step.dry_run() => {
                for (batch, edits) in batches.iter_mut().zip(&plan) {
                    batch.pretend(edits)?;
                }
            }
            Mode::Flip => self.flip(batches).await?,
            Mode::Prepare => self.each_zone(batches, "preparation").await?,
            Mode::Rollback => {
                self.each_zone(batches, "rollback").await?;
                let proved = self.proof.after(batches).await;
                proved.context("the records are rolled back and stay so, but the proof failed")?;
            }
        }
        if rules.mode == Mode::Prepare {
            report::print_readiness(batches, &self.rules());
        }
        Ok(())
    }

    /// The rules at this moment, which may be minutes after the start.
    pub fn rules(&self) -> Rules {
        Rules {
            now: Time::now(),
            ..self.request.rules.clone()
        }
    }

    /// Each batch's edits. Refuses with all the problems of all the names.
    fn plan(&self, batches: &[Batch]) -> Result<Vec<Vec<Edit>>> {
        let (rules, mut plan, mut problems) = (self.rules(), Vec::new(), Vec::new());
        for batch in batches {
            let mut edits = Vec::new();
            for state in &batch.found {
                match rules.decide(state, self.request.target_of(state)) {
                    Ok(edit) => edits.extend(edit),
                    Err(problem) => problems.push(format!("{problem}.")),
                }
            }
            let most = self.provider.most_edits(&batch.zone);
            if edits.len() > most {
                problems.push(format!(
                    "One transaction in {} can change {most} records, not {}. Split them between steps.",
                    batch.zone.name,
                    edits.len()
                ));
            }
            plan.push(edits);
        }
        if !problems.is_empty() {
            refuse!("{}", problems.join("\n"));
        }
        Ok(plan)
    }

    async fn flip(&self, batches: &mut [Batch]) -> Result<()> {
        // Planned anew, so that the hold starts now rather than before the wait for `check_url`.
        let plan = self.plan(batches)?;
        for (index, edits) in plan.iter().enumerate() {
            let batch = &mut batches[index];
            if let Err(error) = batch.commit(self.step, self.provider, "flip", edits).await {
                let reached = index + usize::from(batch.change.is_some());
                return Err(self.flip_back(&mut batches[..reached], error).await);
            }
        }
        match self.proof.after(batches).await {
            Ok(()) => Ok(()),
            Err(error) if self.proof.flips_back() => Err(self.flip_back(batches, error).await),
            Err(error) => bail!(
                "{error:#}\n`auto_rollback` is false, so the records stay. `mode: rollback` moves them back."
            ),
        }
    }

    /// Changes every zone that can be changed. Half a rollback, or half the TTLs lowered, is better than none.
    async fn each_zone(&self, batches: &mut [Batch], what: &str) -> Result<()> {
        let (plan, mut failures) = (self.plan(batches)?, Vec::new());
        for (batch, edits) in batches.iter_mut().zip(&plan) {
            if let Err(error) = batch.commit(self.step, self.provider, what, edits).await {
                failures.push(format!("{error:#}"));
            }
        }
        if !failures.is_empty() {
            bail!("{}", failures.join("\n"));
        }
        Ok(())
    }

    /// Undoes the flip that `cause` ended, and adds how that went to it.
    async fn flip_back(&self, batches: &mut [Batch], cause: anyhow::Error) -> anyhow::Error {
        let mut lines = vec![format!("{cause:#}")];
        for batch in batches.iter_mut().rev() {
            match cleanup(self.undo(batch)).await {
                Ok(outcomes) => lines.extend(outcomes),
                Err(error) => lines.push(format!(
                    "Could not flip back in {}: {error:#}. Run `mode: rollback`.",
                    batch.zone.name
                )),
            }
        }
        anyhow!("{}", lines.join("\n"))
    }

    /// Gives a line for each name that was at its new target.
    async fn undo(&self, batch: &mut Batch) -> Result<Vec<String>> {
        batch.refresh(self.provider).await?;
        let (rules, mut edits, mut lines) = (self.rules(), Vec::new(), Vec::new());
        let mut complete = true;
        for (found, now) in batch.found.iter().zip(&batch.latest) {
            let (name, Some(target)) = (&found.entry.name, self.request.target_of(found)) else {
                continue;
            };
            let back = rules.way_back(found, target);
            if back == Some(place(now)) {
                continue;
            }
            if now.target() != Some(target) {
                warn!("{name} has since been changed by somebody else, and is left as it is.");
                complete = false;
            } else if let Some(edit) = back.and_then(|back| rules.revert(now, &back)) {
                lines.push(match &edit.record {
                    Some(record) => format!("{name} was flipped back to {}.", record.target),
                    None => format!("{name} was deleted again."),
                });
                edits.push(edit);
            } else {
                lines.push(format!(
                    "{name} stays at {target}: it was there before this run, and no flip within `hold` says where from."
                ));
            }
        }
        if !edits.is_empty() {
            info!("Flipping back in {}.", batch.zone.name);
        }
        let reverses_own_write = complete && !edits.is_empty() && batch.change.is_some();
        (batch.commit(self.step, self.provider, "flip back", &edits)).await?;
        if let Some(flip) = batch.change.as_ref().filter(|_| reverses_own_write) {
            flip.undone();
        }
        Ok(lines)
    }
}
