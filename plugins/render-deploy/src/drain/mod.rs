//! `mode: drain`: finishes an old generation's queued work on a temporary worker.

mod blueprint;
mod message;
mod start;
mod watch;

use anyhow::{Context, Result};
use slipway::{Look, Step, Waiter, refuse};
use tracing::info;

use self::blueprint::{Blueprint, MARK};
use crate::render::{Deploy, Env, History, Phase, Render, Service};
use crate::settings::Settings;
use crate::source::Source;

struct Drain<'a> {
    step: &'a Step,
    render: &'a Render,
    settings: &'a Settings,
    waiter: Waiter,
    name: &'a str,
    model: Service,
    source: Source,
}

pub async fn run(step: &Step, render: &Render, settings: &Settings) -> Result<()> {
    let drain = Drain::new(step, render, settings).await?;
    let blueprint = Blueprint::read(&drain).await?;
    let adopted = drain.find(&blueprint).await?;
    step.output("drained", false);
    step.output("worker_id", adopted.as_ref().map(|worker| &worker.id));
    drain.print_plan(&blueprint, adopted.is_some());
    if step.dry_run() {
        return Ok(());
    }

    let worker = match adopted {
        Some(worker) => worker,
        None => drain.create(&blueprint).await?,
    };
    step.output("worker_id", &worker.id);
    let finished = drain.finish(&worker, &blueprint).await;
    finished.with_context(|| drain.left_up(&worker))?;
    info!("The work is drained, and {worker} is deleted.");
    Ok(())
}

impl<'a> Drain<'a> {
    async fn new(step: &'a Step, render: &'a Render, settings: &'a Settings) -> Result<Self> {
        let Some(name) = &settings.name else {
            refuse!("`mode: drain` needs `name`, for the temporary worker");
        };
        let [model] = &settings.services[..] else {
            refuse!("`mode: drain` needs exactly one of `services`, the model for the worker");
        };
        // The host's commit is the new generation, so here it is no default.
        if settings.commit.is_none() && settings.image.is_none() {
            refuse!("`mode: drain` needs the old generation's `image` or `commit`");
        }
        if settings.env.contains_key(MARK) {
            refuse!("`env`: {MARK} marks the worker as temporary, and cannot be set");
        }
        let model = render.service(model).await?;
        if model.kind == "static_site" {
            refuse!("{model} is a static site, so it has no program for a worker to run");
        }
        if model.image().is_none() && settings.commit.is_none() {
            refuse!("{model} is built from git, so set `commit` instead of `image`");
        }
        Ok(Self {
            source: Source::of(&model, settings.commit.as_ref(), settings.image.as_ref())?,
            waiter: settings.waiter(),
            step,
            render,
            settings,
            name,
            model,
        })
    }

    /// The worker that an earlier run made. Refuses if anything else has its name.
    async fn find(&self, blueprint: &Blueprint) -> Result<Option<Service>> {
        let found = self.render.service_in(&self.model.owner_id, self.name);
        let Some(worker) = found.await? else {
            return Ok(None);
        };
        if worker.kind != "background_worker" || !blueprint.marks(&self.render.env(&worker).await?)
        {
            refuse!(
                "{worker} ({}) exists, but was not created to drain {} at {}, so it is left alone. Choose another `name`.",
                worker.id,
                self.model,
                self.source
            );
        }
        Ok(Some(worker))
    }

    fn print_plan(&self, blueprint: &Blueprint, adopted: bool) {
        info!(
            "Plan: {} the worker {}, modelled on {} with {}; run {}; wait for {:?} in its log; delete it.",
            if adopted { "adopt" } else { "create" },
            self.name,
            self.model,
            blueprint.summary(),
            self.source,
            self.settings.drain_message
        );
    }

    async fn finish(&self, worker: &Service, blueprint: &Blueprint) -> Result<()> {
        let history = self.render.history(worker).await?;
        let mut log = watch::Log::new(self, worker, blueprint);
        let drained = match self.pinned(&history) {
            Some(failed) if failed.phase() == Phase::Failed => log.has_message(failed).await?,
            Some(under_way) => {
                self.check_values(worker, &self.render.env(worker).await?)?;
                log.wait_for_message(under_way).await?;
                true
            }
            None => false,
        };
        if !drained {
            let deploy = self.start(worker, blueprint).await?;
            log.wait_for_message(&deploy).await?;
        }
        self.step.output("drained", true);
        self.delete(worker).await
    }

    /// The newest deploy, if this mode started it. The oldest came with the service and ran nothing.
    fn pinned<'h>(&self, history: &'h History) -> Option<&'h Deploy> {
        let mut deploys = history.iter();
        let (newest, _older) = (deploys.next()?, deploys.next()?);
        let not_shown_yet = newest.is_running() && newest.source().is_none();
        (newest.trigger() == "api" && (not_shown_yet || self.source.is_run_by(newest)))
            .then_some(newest)
    }

    fn check_values(&self, worker: &Service, own: &Env) -> Result<()> {
        let mut wanted = self.settings.env.iter();
        if let Some((key, _)) = wanted.find(|(key, value)| own.get(*key) != Some(value)) {
            refuse!("{worker} was started with another value of {key} than `env` gives");
        }
        Ok(())
    }

    async fn delete(&self, worker: &Service) -> Result<()> {
        let change = self.step.change(format!("deletion of {worker}"));
        self.render.delete_service(worker).await?;
        let gone = async || match self.render.is_gone(worker).await? {
            true => Ok(Look::Done(())),
            false => Ok(Look::Pending("still there".into())),
        };
        self.waiter.until(&format!("{worker} to go"), gone).await?;
        change.done();
        Ok(())
    }

    fn left_up(&self, worker: &Service) -> String {
        format!(
            "the worker {worker} is left up, and is billed. Run this step again to carry on, or remove it in Render's dashboard or with `DELETE /v1/services/{}`. The cause",
            worker.id
        )
    }
}
