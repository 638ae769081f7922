//! Makes sure that a deploy which is no longer wanted cannot go live later.

use std::time::Duration;

use anyhow::{Error, Result};
use slipway::{Interrupted, Look, Waiter};
use tracing::{info, warn};

use super::{Action, Rollout, Run, State};
use crate::render::{Phase, Render};

/// Half the time that a signal leaves; the rest is for putting variables back.
const AFTER_SIGNAL: Duration = Duration::from_secs(2);
const AFTER_FAILURE: Duration = Duration::from_secs(20);
const PAUSE: Duration = Duration::from_millis(500);
/// How many looks must show no trace of an unanswered request.
const LOOKS: u32 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    Live,
    NotLive,
    /// It could not be stopped, and may still go live.
    Open,
}

impl Rollout {
    pub fn fate(&self) -> Fate {
        match &self.state {
            State::Seen(deploy) => match deploy.phase() {
                Phase::Live => Fate::Live,
                Phase::Running => Fate::Open,
                Phase::Replaced | Phase::Failed => Fate::NotLive,
            },
            State::Asked { misses, .. } if *misses < LOOKS => Fate::Open,
            State::Asked { .. } | State::NotAsked | State::Dropped => Fate::NotLive,
        }
    }

    /// Cancels the deploy unless it has ended, and says how it did end. Call it inside `cleanup`.
    pub async fn stop(&mut self, run: &Run<'_>, cause: &Error) {
        if self.fate() != Fate::Open {
            return;
        }
        if let Action::Await(deploy) = &self.action {
            let (service, id) = (&self.service, &deploy.id);
            return warn!("{service}: {id} is left running, since this run did not start it.");
        }
        let patience = match cause.is::<Interrupted>() {
            true => AFTER_SIGNAL,
            false => (run.settings.poll_interval * 10).clamp(AFTER_SIGNAL, AFTER_FAILURE),
        };
        let what = format!("the deploy of {} to stop", self.service);
        let mut accepted = false;
        let look = async || self.try_to_stop(run.render, &mut accepted).await;
        match Waiter::new(patience, PAUSE).until(&what, look).await {
            Ok(()) => self.tell_end(),
            Err(error) => warn!(
                "{error:#}. It may still go live: cancel it in Render's dashboard, or run this step again."
            ),
        }
    }

    async fn try_to_stop(&mut self, render: &Render, accepted: &mut bool) -> Result<Look<()>> {
        let mut state = "it cannot be identified".to_owned();
        if self.deploy().is_none() {
            self.look(render).await?;
        }
        if let Some(deploy) = self.deploy().filter(|deploy| deploy.is_running()) {
            state = format!("{} is still running", deploy.id);
            if !*accepted {
                // Render also refuses when the deploy has just ended, which the look will show.
                match render.cancel(&self.service, &deploy.id).await {
                    Ok(()) => *accepted = true,
                    Err(error) => state = format!("{error:#}"),
                }
            }
            self.look(render).await?;
        }
        Ok(match self.fate() {
            Fate::Open => Look::Pending(state),
            Fate::Live | Fate::NotLive => Look::Done(()),
        })
    }

    fn tell_end(&self) {
        let Some(deploy) = self.deploy() else {
            return info!("{}: there is no deploy to cancel.", self.service);
        };
        let (service, id) = (&self.service, &deploy.id);
        if deploy.phase() == Phase::Live {
            return warn!("{service}: {id} went live before it could be cancelled.");
        }
        info!("{service}: {id} is {}.", deploy.status());
        if let Some(change) = &self.change {
            change.undone();
        }
    }
}
