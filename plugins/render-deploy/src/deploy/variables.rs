//! Sets a service's variables, and puts the old ones back.

use anyhow::{Context, Result, bail};
use slipway::Change;
use tracing::{info, warn};

use super::plan::MARKER;
use crate::render::{Env, EnvValue, Service};
use crate::rollout::Run;

pub struct Variables {
    old: Env,
    writes: Vec<(String, EnvValue)>,
    /// One for each write that has been attempted.
    changes: Vec<Change>,
}

impl Variables {
    pub fn new(old: Env, writes: Vec<(String, EnvValue)>) -> Self {
        Self {
            old,
            writes,
            changes: Vec::new(),
        }
    }

    pub fn old_values(&self) -> impl Iterator<Item = &EnvValue> {
        self.old.values()
    }

    pub fn print_plan(&self, service: &Service) {
        let keys: Vec<_> = self.writes.iter().map(|(key, _)| key.as_str()).collect();
        if !keys.is_empty() {
            info!("{service}: set {}.", keys.join(", "));
        }
    }

    pub async fn set(&mut self, run: &Run<'_>, service: &Service) -> Result<()> {
        for (key, value) in &self.writes {
            let change = run.step.change(format!("{key} set on {service}"));
            let stored = run.render.store(service.into(), key, Some(value)).await;
            let stored = stored.inspect(|()| change.done());
            self.changes.push(change);
            stored.with_context(|| format!("cannot set {service}'s variables"))?;
        }
        Ok(())
    }

    /// Removes the marker, now that a live deploy runs with the stored values.
    pub async fn confirm(&self, run: &Run<'_>, service: &Service) -> Result<()> {
        let ours = self.attempted().find(|((key, _), _)| key == MARKER);
        if ours.is_none() && !self.old.contains_key(MARKER) {
            return Ok(());
        }
        let removal = run.step.change(format!("{MARKER} removed from {service}"));
        (run.render.store(service.into(), MARKER, None).await)
            .with_context(|| format!("{service} is live, but still has {MARKER}"))?;
        match ours {
            Some((_, setting)) => [setting, &removal].into_iter().for_each(Change::void),
            None => removal.done(),
        }
        // Render does not promise that writing one variable starts no deploy.
        let history = run.render.history(service).await?;
        let newest = history.iter().next();
        if let Some(deploy) = newest.filter(|deploy| deploy.trigger() == "service_updated") {
            bail!(
                "removing {MARKER} made Render start {} on {service}, which is not pinned; cancel it in Render's dashboard",
                deploy.id
            );
        }
        Ok(())
    }

    /// Goes backwards and stops at a failure, so that the marker stays for as long as any new value does.
    pub async fn restore(&self, run: &Run<'_>, service: &Service) -> Result<()> {
        if self.changes.is_empty() {
            return Ok(());
        }
        let failed = || format!("cannot put {service}'s old values back");
        let now = run.render.env(service).await.with_context(failed)?;
        for ((key, ours), change) in self.attempted().rev() {
            let (old, now) = (self.old.get(key), now.get(key));
            if now == old {
                change.void();
            } else if now == Some(ours) {
                (run.render.store(service.into(), key, old).await).with_context(failed)?;
                change.undone();
            } else {
                warn!("{service}: somebody else has changed {key} since, so it is left as it is.");
            }
        }
        Ok(())
    }

    fn attempted(&self) -> impl DoubleEndedIterator<Item = (&(String, EnvValue), &Change)> {
        self.writes.iter().zip(&self.changes)
    }
}
