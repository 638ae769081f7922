//! `mode: deploy`: set the variables, deploy, wait, and prove the result.

mod plan;
mod proof;
mod quiet;
mod variables;

use anyhow::{Error, Result};
use futures_util::future::{join_all, try_join_all};
use slipway::{cleanup, refuse};
use tracing::warn;

use self::plan::{MARKER, Wanted};
use self::proof::Proof;
use self::quiet::Quiet;
use self::variables::Variables;
use crate::render::{Env, Service};
use crate::rollout::{self, Action, Fate, Rollout, Run};
use crate::source::Source;

pub async fn run(run: &Run<'_>) -> Result<()> {
    check_settings(run)?;
    let services = run.services().await?;
    let sources = sources(run, &services)?;
    let proof = Proof::new(run, &services)?;
    let quiet = Quiet::note(run, &services).await?;
    let plans = services.into_iter().zip(sources);
    let mut releases =
        try_join_all(plans.map(|(service, source)| Release::plan(run, service, source))).await?;

    releases.iter().for_each(Release::print_plan);
    proof.print_plan();
    quiet.print_plan();
    outputs(run, &releases);
    if run.step.dry_run() {
        return Ok(());
    }

    let outcome = go_live(run, &mut releases).await;
    if let Err(cause) = &outcome {
        cleanup(join_all(
            releases
                .iter_mut()
                .map(|release| release.abandon(run, cause)),
        ))
        .await;
        join_all(releases.iter().map(|release| release.explain(run))).await;
    }
    outputs(run, &releases);
    outcome?;
    rollout::all(cleanup(join_all(releases.iter().map(|release| release.settle(run)))).await)?;

    proof.check(run).await?;
    quiet.check(run).await
}

/// Writes that are under way finish even when one fails, so that their fate is known. Waits do not.
async fn go_live(run: &Run<'_>, releases: &mut [Release]) -> Result<()> {
    let set = (releases.iter_mut()).map(|r| r.variables.set(run, &r.rollout.service));
    rollout::all(join_all(set).await)?;
    rollout::all(join_all(releases.iter_mut().map(|r| r.rollout.start(run))).await)?;
    try_join_all(releases.iter_mut().map(|r| r.rollout.follow(run))).await?;
    Ok(())
}

fn check_settings(run: &Run<'_>) -> Result<()> {
    if run.settings.env.contains_key(MARKER) {
        refuse!("`env`: this step keeps {MARKER} for itself; use another name");
    }
    if run.settings.deploy_id.is_some() {
        refuse!("`deploy_id` is for `mode: rollback`; set that mode, or unset it");
    }
    Ok(())
}

fn sources(run: &Run<'_>, services: &[Service]) -> Result<Vec<Source>> {
    let (commit, image) = (
        run.settings.commit(run.step.host()),
        run.settings.image.as_ref(),
    );
    if image.is_some() && services.iter().all(|service| service.image().is_none()) {
        refuse!("`image` is set, but all of `services` are built from git; use `commit`");
    }
    (services
        .iter()
        .map(|service| Source::of(service, commit, image)))
    .collect()
}

fn outputs(run: &Run<'_>, releases: &[Release]) {
    rollout::outputs(
        run.step,
        &Vec::from_iter(releases.iter().map(|r| &r.rollout)),
    );
}

/// One service's part in the run.
struct Release {
    rollout: Rollout,
    variables: Variables,
}

impl Release {
    async fn plan(run: &Run<'_>, service: Service, source: Source) -> Result<Self> {
        let stored = match run.settings.env.is_empty() {
            true => Env::new(),
            false => run.render.env(&service).await?,
        };
        let history = run.render.history(&service).await?;
        let by_tag = matches!(&source, Source::Image(image) if !image.has_digest());
        let plan = Wanted::new(source, run.settings).plan(&history, &stored);
        if by_tag && matches!(plan.action, Action::Keep(_)) {
            warn!(
                "{service} already runs this tag, but Render cannot say whether the tag has moved. If it may have, give a digest or set `force`."
            );
        }
        Ok(Self {
            rollout: Rollout::new(service, history, plan.action),
            variables: Variables::new(stored, plan.writes),
        })
    }

    fn print_plan(&self) {
        self.variables.print_plan(&self.rollout.service);
        self.rollout.print_plan();
    }

    async fn abandon(&mut self, run: &Run<'_>, cause: &Error) {
        self.rollout.stop(run, cause).await;
        if let Err(error) = self.settle(run).await {
            warn!("{error:#}");
        }
    }

    /// Leaves the stored variables as those of the deploy that serves.
    async fn settle(&self, run: &Run<'_>) -> Result<()> {
        let service = &self.rollout.service;
        match self.rollout.fate() {
            Fate::Live => self.variables.confirm(run, service).await,
            Fate::NotLive => self.variables.restore(run, service).await,
            // New code must not start with the old values.
            Fate::Open => Ok(()),
        }
    }

    async fn explain(&self, run: &Run<'_>) {
        let private = run.settings.env.values().chain(self.variables.old_values());
        (self.rollout.explain(run.render, &Vec::from_iter(private))).await;
    }
}
