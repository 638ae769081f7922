//! One service's deploy or rollback, from the request to its end.

mod goal;
mod report;
mod run;
mod stop;

use anyhow::{Context, Result, bail};
use slipway::http::is_transient;
use slipway::{Change, Interrupted, Look};
use tokio::time::Instant;
use tracing::{info, warn};

pub use goal::Goal;
pub use report::{outputs, printable};
pub use run::{Run, all};
pub use stop::Fate;

use self::goal::Search;
use crate::render::{Deploy, History, Phase, Render, Service};

/// How many looks must show no trace of a request whose answer was lost, before it is sent again.
pub const LOOKS_AFTER_LOSS: u32 = 5;
/// How many looks at an idle service must show no trace of a queued request, before it counts as dropped.
const LOOKS_AFTER_QUEUEING: u32 = 30;
pub const MOST_REQUESTS: u32 = 3;

/// What the plan says to do about a service.
#[derive(Clone, Debug)]
pub enum Action {
    /// This live deploy is the one wanted.
    Keep(Deploy),
    /// An earlier run started this deploy.
    Join(Deploy),
    /// Wait for this deploy, but never cancel it: it may be somebody else's.
    Await(Deploy),
    Start(Goal),
}

enum State {
    NotAsked,
    /// The request went out, but which deploy it made, if any, is not known.
    Asked {
        accepted: bool,
        misses: u32,
    },
    Seen(Deploy),
    /// Render no longer knows the deploy.
    Dropped,
}

pub struct Rollout {
    pub service: Service,
    action: Action,
    /// The deploys that cannot be the result of this run's request.
    before: History,
    state: State,
    requests: u32,
    change: Option<Change>,
    looked: Instant,
    /// Whether it came to a bad end by itself, and not by being stopped.
    failed: bool,
}

impl Rollout {
    pub fn new(service: Service, before: History, action: Action) -> Self {
        let state = match &action {
            Action::Keep(deploy) | Action::Join(deploy) | Action::Await(deploy) => {
                State::Seen(deploy.clone())
            }
            Action::Start(_) => State::NotAsked,
        };
        Self {
            service,
            action,
            before,
            state,
            requests: 0,
            change: None,
            looked: Instant::now(),
            failed: false,
        }
    }

    fn deploy(&self) -> Option<&Deploy> {
        match &self.state {
            State::Seen(deploy) => Some(deploy),
            _ => None,
        }
    }

    /// Asks Render for the deploy, if the plan calls for a new one.
    pub async fn start(&mut self, run: &Run<'_>) -> Result<()> {
        let Action::Start(goal) = &self.action else {
            return Ok(());
        };
        let what = format!("{goal} on {}", self.service);
        let change = self.change.get_or_insert_with(|| run.step.change(&what));
        let asked = |accepted| State::Asked {
            accepted,
            misses: 0,
        };
        self.state = asked(false);
        self.requests += 1;
        match goal.request(run.render, &self.service).await {
            Ok(Some(deploy)) => self.saw(deploy),
            Ok(None) => self.state = asked(true),
            Err(error) if is_transient(&error) => warn!("{error:#}; looking for the deploy"),
            Err(error) if error.is::<Interrupted>() => return Err(error),
            Err(error) => {
                change.void();
                self.state = State::NotAsked;
                return Err(error).context(format!("cannot start the {what}"));
            }
        }
        self.looked = Instant::now();
        Ok(())
    }

    /// Waits until the deploy is live, and fails as soon as it never will be.
    pub async fn follow(&mut self, run: &Run<'_>) -> Result<()> {
        let what = format!("{} to go live", self.service);
        let mut first = true;
        let look = async || {
            // What is known already is worth saying, and costs no request.
            if !std::mem::take(&mut first) {
                self.refresh(run).await?;
            }
            self.verdict()
        };
        run.waiter.until(&what, look).await
    }

    async fn refresh(&mut self, run: &Run<'_>) -> Result<()> {
        let early = self.deploy().is_none_or(Deploy::is_early);
        run.pace.turn(&mut self.looked, early).await;
        self.look(run.render).await?;
        match self.state {
            State::Asked {
                accepted: true,
                misses: LOOKS_AFTER_QUEUEING..,
            } => self.state = State::Dropped,
            State::Asked {
                accepted: false,
                misses: LOOKS_AFTER_LOSS..,
            } => {
                if self.requests == MOST_REQUESTS {
                    bail!(
                        "Render made no deploy of {} from {MOST_REQUESTS} requests",
                        self.service
                    );
                }
                info!(
                    "The request made no deploy of {}; asking again.",
                    self.service
                );
                self.start(run).await?;
            }
            _ => {}
        }
        Ok(())
    }

    /// Reads our deploy, or searches for it.
    async fn look(&mut self, render: &Render) -> Result<()> {
        match (&mut self.state, &self.action) {
            (State::Seen(known), _) => match render.deploy(&self.service, &known.id).await? {
                Some(deploy) => self.saw(deploy),
                None => self.state = State::Dropped,
            },
            (State::Asked { accepted, misses }, Action::Start(goal)) => {
                let now = render.history(&self.service).await?;
                match goal.search(&self.before, &now) {
                    Search::Found(deploy) => self.saw(deploy.clone()),
                    Search::Unclear => *misses = 0,
                    // A queued request may not be listed until its turn comes.
                    Search::Absent if *accepted && now.iter().any(Deploy::is_running) => {
                        *misses = 0
                    }
                    Search::Absent => *misses += 1,
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn saw(&mut self, deploy: Deploy) {
        if let Some(change) = &self.change {
            change.done();
        }
        self.state = State::Seen(deploy);
    }

    fn verdict(&mut self) -> Result<Look<()>> {
        let service = &self.service;
        let deploy = match &self.state {
            State::Seen(deploy) => deploy,
            State::Dropped => {
                bail!(
                    "Render dropped the deploy of {service}, as it does when a newer one is queued"
                )
            }
            _ => return Ok(Look::Pending("its deploy cannot be identified yet".into())),
        };
        let (id, status) = (&deploy.id, deploy.status());
        self.failed = matches!(deploy.phase(), Phase::Failed | Phase::Replaced);
        match deploy.phase() {
            Phase::Running => Ok(Look::Pending(format!("{id} is {status}"))),
            Phase::Live => {
                info!("{service}: {id} is live.");
                Ok(Look::Done(()))
            }
            Phase::Replaced => {
                bail!("deploy {id} of {service} is {status}: another deploy has replaced it")
            }
            Phase::Failed => bail!("deploy {id} of {service} ended as {status}"),
        }
    }
}
