//! What is common to the services of one run.

use anyhow::Result;
use slipway::{Interrupted, Step, Waiter, refuse};
use tracing::{error, warn};

use crate::render::{Pace, Render, Service};
use crate::settings::Settings;

/// What all the rollouts of a run share.
pub struct Run<'a> {
    pub step: &'a Step,
    pub render: &'a Render,
    pub settings: &'a Settings,
    pub waiter: Waiter,
    pub(super) pace: Pace,
}

impl<'a> Run<'a> {
    pub fn new(step: &'a Step, render: &'a Render, settings: &'a Settings) -> Self {
        Self {
            step,
            render,
            settings,
            waiter: settings.waiter(),
            pace: Pace::new(settings.poll_interval),
        }
    }

    /// Resolves `services`, and refuses if any of them cannot be deployed.
    pub async fn services(&self) -> Result<Vec<Service>> {
        if self.settings.services.is_empty() {
            refuse!("`services` is empty; give the id or name of each service");
        }
        let services = self
            .render
            .resolve("services", &self.settings.services)
            .await?;
        for service in &services {
            if service.kind == "cron_job" {
                refuse!(
                    "{service} is a cron job, whose deploys Render can neither pin to a commit nor cancel; take it out of `services`"
                );
            }
            if service.is_suspended() {
                refuse!("{service} is suspended; resume it in Render's dashboard first");
            }
            if service.deploys_automatically() {
                warn!(
                    "{service} has auto-deploy on, so a push can replace what this step deploys. Turn it off in the service's settings."
                );
            }
        }
        Ok(services)
    }
}

/// Fails with the first failure, after logging any different ones.
pub fn all(outcomes: Vec<Result<()>>) -> Result<()> {
    let mut failures = outcomes.into_iter().filter_map(Result::err);
    let Some(first) = failures.next() else {
        return Ok(());
    };
    for other in failures.filter(|other| !other.is::<Interrupted>()) {
        error!("{other:#}");
    }
    Err(first)
}
