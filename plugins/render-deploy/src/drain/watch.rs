//! Waits for the worker to say that it has finished.

use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, bail};
use slipway::Look;

use super::{Blueprint, Drain, message};
use crate::render::{Deploy, EnvValue, LogPage, Phase, Service};
use crate::rollout::printable;

/// Render allows 30 log reads a minute. This burst and spacing make at most 28.
const BURST: u32 = 4;
const SPACING: Duration = Duration::from_millis(2500);
/// Lines reach the log late, so it is read for this many `poll_interval`s after the worker has exited.
const LATE_LINES: u32 = 15;

pub struct Log<'a> {
    drain: &'a Drain<'a>,
    worker: &'a Service,
    /// The worker's values, which its log may quote.
    private: Vec<&'a EnvValue>,
    reads: u32,
    last_read: Instant,
}

impl<'a> Log<'a> {
    pub fn new(drain: &'a Drain<'a>, worker: &'a Service, blueprint: &'a Blueprint) -> Self {
        Self {
            drain,
            worker,
            private: blueprint.env.values().collect(),
            reads: 0,
            last_read: Instant::now(),
        }
    }

    pub async fn wait_for_message(&mut self, deploy: &Deploy) -> Result<()> {
        let (drain, worker) = (self.drain, self.worker);
        let patience = drain.settings.poll_interval.saturating_mul(LATE_LINES);
        let mut exited: Option<Instant> = None;
        let look = async || {
            let history = drain.render.history(worker).await?;
            let Some(now) = drain.pinned(&history).filter(|now| now.id == deploy.id) else {
                bail!("another deploy took the place of {}", deploy.id);
            };
            // A program that exits as soon as it is done fails its deploy, so only the log can tell.
            let hopeful = match now.status() {
                "update_failed" => exited.get_or_insert_with(Instant::now).elapsed() < patience,
                _ => matches!(now.phase(), Phase::Running | Phase::Live),
            };
            if !now.is_early() && self.search(now).await? {
                return Ok(Look::Done(()));
            }
            if !hopeful {
                return Err(self.failure(now).await);
            }
            Ok(Look::Pending(format!("its deploy is {}", now.status())))
        };
        drain.waiter.until(&what(drain, worker), look).await
    }

    /// Whether a deploy that has ended wrote the message.
    pub async fn has_message(&mut self, deploy: &Deploy) -> Result<bool> {
        let (drain, worker) = (self.drain, self.worker);
        let look = async || self.search(deploy).await.map(Look::Done);
        drain.waiter.until(&what(drain, worker), look).await
    }

    async fn search(&mut self, deploy: &Deploy) -> Result<bool> {
        let wanted = &self.drain.settings.drain_message;
        let (render, text) = (self.drain.render, message::search_text(wanted));
        let mut page: Option<LogPage> = None;
        loop {
            self.take_turn().await?;
            let next = (render.search_log(self.worker, deploy, text, page.as_ref())).await?;
            let found = next.lines().any(|line| message::is_in(line, wanted));
            if found || next.is_last() {
                return Ok(found);
            }
            page = Some(next);
        }
    }

    async fn take_turn(&mut self) -> Result<()> {
        if self.reads >= BURST {
            let left = SPACING.saturating_sub(self.last_read.elapsed());
            slipway::pause("the next look at the log", left).await?;
        }
        self.reads += 1;
        self.last_read = Instant::now();
        Ok(())
    }

    /// The reason and the log only add to the failure, so it does not matter if they cannot be read.
    async fn failure(&self, deploy: &Deploy) -> anyhow::Error {
        let render = self.drain.render;
        let reason = render.reason(self.worker, deploy).await.ok().flatten();
        let shown = |text: &str| printable(text, &self.private);
        let reason = reason
            .map(|why| format!(" ({})", shown(&why)))
            .unwrap_or_default();
        let tail = render.log_tail(self.worker, deploy).await;
        let tail: String = (tail.iter().flatten())
            .map(|line| format!("\n  | {}", shown(line)))
            .collect();
        anyhow!(
            "the deploy {} is {}{reason}, and the worker never said {:?}{tail}",
            deploy.id,
            deploy.status(),
            self.drain.settings.drain_message
        )
    }
}

fn what(drain: &Drain, worker: &Service) -> String {
    format!("{:?} in the log of {worker}", drain.settings.drain_message)
}
