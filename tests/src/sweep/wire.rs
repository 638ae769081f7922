//! The path that all of a world's requests take, where the sweep counts them and breaks one.

use std::sync::{Arc, Mutex};

use crate::step::Process;
use crate::{Run, Step, lock};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The process is killed, and its request has no effect.
    KilledBefore,
    /// The request takes effect, and the process is killed before it hears.
    KilledAfter,
    /// The request takes effect, and its answer is lost.
    AnswerLost,
    /// The request has no effect, and gets a 500.
    ServerError,
    /// The request has no effect, and gets a 429.
    Throttled,
}

impl Fault {
    pub const ALL: [Self; 5] = [
        Self::KilledBefore,
        Self::KilledAfter,
        Self::AnswerLost,
        Self::ServerError,
        Self::Throttled,
    ];
}

/// What a server must do about a request, in the terms of its own protocol.
pub enum Fate<T> {
    Answered(T),
    /// Send nothing, and close the connection if there is one.
    Silence,
    ServerError,
    Throttled,
}

/// Which request to break, counting from 0.
#[derive(Clone, Debug)]
pub(super) enum Target {
    /// Counted among requests with this label, so parallel requests may arrive in any order.
    Labelled(String, usize),
    /// Counted among all, for labels that differ from run to run.
    Position(usize),
}

/// Shared by every server of one world. HTTP servers join it with [`crate::Server::wired`];
/// others pass each request through [`Wire::carry`].
#[derive(Clone, Debug, Default)]
pub struct Wire(Arc<Mutex<Traffic>>);

#[derive(Debug, Default)]
struct Traffic {
    labels: Vec<String>,
    armed: Option<(Target, Fault)>,
    /// Set while a step runs. Requests that set up or inspect a world pass uncounted.
    process: Option<Process>,
}

impl Wire {
    /// Counts a request, and calls `apply` unless a fault keeps it from taking effect.
    pub fn carry<T>(&self, label: &str, apply: impl FnOnce() -> T) -> Fate<T> {
        let Some((fault, process)) = lock(&self.0).count(label) else {
            return Fate::Answered(apply());
        };
        if matches!(fault, Fault::KilledAfter | Fault::AnswerLost) {
            apply();
        }
        match fault {
            Fault::KilledBefore | Fault::KilledAfter => {
                process.kill();
                Fate::Silence
            }
            Fault::AnswerLost => Fate::Silence,
            Fault::ServerError => Fate::ServerError,
            Fault::Throttled => Fate::Throttled,
        }
    }

    pub(super) fn arm(&self, target: Target, fault: Fault) {
        lock(&self.0).armed = Some((target, fault));
    }

    /// Takes the fault off the wire, and says whether it had struck.
    pub(super) fn disarm(&self) -> bool {
        lock(&self.0).armed.take().is_none()
    }

    pub(super) fn labels(&self) -> Vec<String> {
        lock(&self.0).labels.clone()
    }

    pub(super) fn run(&self, step: &Step) -> Run {
        // Locked over the spawn, so that even the first request finds a process to kill.
        let mut traffic = lock(&self.0);
        let running = step.spawn();
        traffic.process = Some(running.process.clone());
        drop(traffic);
        let run = running.wait();
        lock(&self.0).process = None;
        run
    }
}

impl Traffic {
    fn count(&mut self, label: &str) -> Option<(Fault, Process)> {
        let process = self.process.clone()?;
        let position = self.labels.len();
        let repeats = self.labels.iter().filter(|seen| *seen == label).count();
        self.labels.push(label.into());
        let (_, fault) = self.armed.take_if(|(target, _)| match target {
            Target::Labelled(wanted, nth) => wanted == label && *nth == repeats,
            Target::Position(wanted) => *wanted == position,
        })?;
        Some((fault, process))
    }
}
