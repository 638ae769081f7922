//! Brings the worker up so that it runs nothing until it has the pinned code and its whole environment.

use std::collections::BTreeSet;

use anyhow::{Context, Result, bail, ensure};
use slipway::http::is_transient;
use slipway::{Look, Refusal};

use super::{Blueprint, Drain};
use crate::render::{Deploy, History, Service};
use crate::rollout::{LOOKS_AFTER_LOSS, MOST_REQUESTS};

impl Drain<'_> {
    pub(super) async fn create(&self, blueprint: &Blueprint) -> Result<Service> {
        let (owner, name) = (&self.model.owner_id, self.name);
        let change = self.step.change(format!("creation of the worker {name}"));
        let created = self.render.create_service(owner, name, &blueprint.inert);
        (created.await).with_context(|| format!("cannot create the worker {name}"))?;
        // Finding it checks the mark, in case another service took the name in the meantime.
        let listed = async || match self.find(blueprint).await? {
            Some(worker) => Ok(Look::Done(worker)),
            None => Ok(Look::Pending("not listed yet".into())),
        };
        let worker = self.waiter.until(name, listed).await;
        match &worker {
            Ok(_) => change.done(),
            Err(error) if error.is::<Refusal>() => change.void(),
            Err(_) => {}
        }
        worker
    }

    pub(super) async fn start(&self, worker: &Service, blueprint: &Blueprint) -> Result<Deploy> {
        self.stop_deploys(worker).await?;
        let change = self.step.change(format!("set-up of {worker}"));
        self.furnish(worker, blueprint).await?;
        // None of these writes should start a deploy. If one does, it is of the branch's head.
        self.stop_deploys(worker).await?;
        self.render.configure(worker, &blueprint.arming).await?;
        let before = self.stop_deploys(worker).await?;
        change.done();

        let change = (self.step).change(format!("deploy of {} on {worker}", self.source));
        let deploy = self.deploy(worker, &before).await?;
        change.done();
        Ok(deploy)
    }

    /// Cancels whatever is being deployed, the deploy that came with the service above all.
    async fn stop_deploys(&self, worker: &Service) -> Result<History> {
        let mut cancelled = BTreeSet::new();
        let look = async || {
            let history = self.render.history(worker).await?;
            let Some(running) = history.iter().find(|deploy| deploy.is_running()) else {
                if history.iter().next().is_none() {
                    return Ok(Look::Pending("its first deploy is not listed yet".into()));
                }
                return Ok(Look::Done(history));
            };
            if !cancelled.contains(&running.id) {
                // Render refuses while a deploy is queued, and when it has just ended.
                if let Err(error) = self.render.cancel(worker, &running.id).await {
                    return Ok(Look::Pending(format!("{error:#}")));
                }
                cancelled.insert(running.id.clone());
            }
            Ok(Look::Pending(format!("cancelling {}", running.id)))
        };
        (self.waiter.until(&format!("{worker} to be idle"), look)).await
    }

    /// Gives the worker the variables, files and groups that it lacks, and reads them back.
    async fn furnish(&self, worker: &Service, blueprint: &Blueprint) -> Result<()> {
        let render = self.render;
        let lack = blueprint.lack(render, worker).await?;
        if lack.is_empty() {
            return Ok(());
        }
        // An adopted worker may have its real command already.
        render.configure(worker, &blueprint.disarming).await?;
        for (key, value) in lack.env {
            render.store(worker.into(), key, Some(value)).await?;
        }
        for file in lack.files {
            render.store_file(worker, file).await?;
        }
        for group in lack.groups {
            render.link(group, worker).await?;
        }
        ensure!(
            blueprint.lack(render, worker).await?.is_empty(),
            "{worker} lacks a variable, secret file or group that Render accepted, so it was not started"
        );
        Ok(())
    }

    /// Starts the pinned deploy. The history, not the answer, says whether there is one.
    async fn deploy(&self, worker: &Service, before: &History) -> Result<Deploy> {
        let body = self.source.request(self.settings.clear_cache);
        let (mut accepted, mut tries, mut misses) = (false, 0, 0);
        let look = async || {
            if tries > 0 {
                let history = self.render.history(worker).await?;
                let new = (self.pinned(&history)).filter(|ours| before.get(&ours.id).is_none());
                if let Some(deploy) = new {
                    return Ok(Look::Done(deploy.clone()));
                }
                misses += 1;
            }
            // A deploy can be listed late, and a second one would cut the first one's work short.
            if !accepted && (tries == 0 || misses >= LOOKS_AFTER_LOSS) {
                if tries == MOST_REQUESTS {
                    bail!("Render made no deploy of {worker} from {MOST_REQUESTS} requests");
                }
                (tries, misses) = (tries + 1, 0);
                match self.render.create_deploy(worker, &body).await {
                    Ok(_) => accepted = true,
                    Err(error) if is_transient(&error) => return Err(error),
                    Err(error) => bail!("cannot deploy {worker}: {error:#}"),
                }
            }
            Ok(Look::Pending("requested".into()))
        };
        let what = format!("the deploy of {}", self.source);
        self.waiter.until(&what, look).await
    }
}
