//! The fault sweep: proof that a step can be broken at any request and still end well.
//!
//! The step runs once cleanly. Then, for each of its requests and each [`Fault`], it runs in a new
//! [`World`] with that request broken, and once more, from a fresh checkout, if that run failed.

mod wire;

pub use wire::{Fate, Fault, Wire};

use std::fmt::Debug;
use std::num::NonZero;
use std::sync::Mutex;
use std::thread;

use crate::{Run, Step, lock};
use wire::Target;

/// The servers that a step changes, in the state it should find them in.
pub trait World {
    type State: PartialEq + Debug + Sync;

    /// The step, in a checkout of its own each time.
    fn step(&self) -> Step;

    /// What must be the same however the end was reached. Leave out ports, times and random ids.
    fn state(&self) -> Self::State;

    /// One entry for each write that took effect, named alike in every world.
    fn writes(&self) -> Vec<String>;

    /// Text that no run may show.
    fn secrets(&self) -> Vec<String>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Misbehaviour {
    /// The faulted run exited 0, and the state is not that of a clean run.
    FalseSuccess,
    /// The rerun met no fault, and failed all the same.
    CannotResume,
    /// The rerun exited 0, and the state is not that of a clean run.
    WrongEndState,
    /// A write took effect more often than in a clean run.
    RepeatedWrite,
    LeakedSecret,
}

#[derive(Debug)]
pub struct Finding {
    pub misbehaviour: Misbehaviour,
    pub fault: Fault,
    /// The label of the request that was broken.
    pub request: String,
    /// What was wrong, and the logs.
    pub evidence: String,
}

#[derive(Debug, Default)]
#[must_use = "call assert_passed"]
pub struct Report {
    /// The clean run's requests.
    pub requests: Vec<String>,
    /// How many faults struck. A poll that only the clean run needed cannot be broken.
    pub faults: usize,
    pub findings: Vec<Finding>,
}

impl Report {
    #[track_caller]
    pub fn assert_passed(&self) {
        let Some(first) = self.findings.first() else {
            return;
        };
        let list: Vec<_> = (self.findings.iter())
            .map(|found| (found.misbehaviour, found.fault, &found.request))
            .map(|(what, fault, request)| format!("{what:?} after {fault:?} at {request}"))
            .collect();
        panic!("{}\n\nthe first: {}", list.join("\n"), first.evidence);
    }
}

/// Sweeps the worlds that `new_world` makes. It must put each of their servers on the wire.
pub fn sweep<W: World>(new_world: impl Fn(&Wire) -> W + Sync) -> Report {
    let clean = Clean::run(&new_world);
    let positions = 0..clean.requests.len();
    let cases = Mutex::new(positions.flat_map(|at| Fault::ALL.map(|fault| (at, fault))));
    let next_case = || lock(&cases).next();
    let report = Mutex::new(Report {
        requests: clean.requests.clone(),
        ..Report::default()
    });
    // A faulted run spends most of its time backing off, so there are more threads than cores.
    let threads = 4 * thread::available_parallelism().map_or(1, NonZero::get);
    thread::scope(|scope| {
        for _ in 0..threads {
            scope.spawn(|| {
                while let Some((at, fault)) = next_case() {
                    if let Some(findings) = clean.try_fault(&new_world, at, fault) {
                        let mut report = lock(&report);
                        report.faults += 1;
                        report.findings.extend(findings);
                    }
                }
            });
        }
    });
    let report = report.into_inner().expect("no case panicked");
    assert!(report.faults > 0, "no request was broken: is it wired?");
    report
}

/// What a run with no fault does.
struct Clean<State> {
    requests: Vec<String>,
    state: State,
    writes: Vec<String>,
}

impl<State: PartialEq + Debug> Clean<State> {
    fn run<W: World<State = State>>(new_world: impl Fn(&Wire) -> W) -> Self {
        let wire = Wire::default();
        let world = new_world(&wire);
        let before = world.state();
        let run = wire.run(&world.step());
        run.succeeded();
        for secret in world.secrets() {
            run.never_says(&secret);
        }
        let (state, writes) = (world.state(), world.writes());
        let changed = state != before && !writes.is_empty();
        assert!(changed, "the clean run changed nothing\n{run}");
        Self {
            requests: wire.labels(),
            state,
            writes,
        }
    }

    /// `None` if the step never sent the request.
    fn try_fault<W: World<State = State>>(
        &self,
        new_world: impl Fn(&Wire) -> W,
        at: usize,
        fault: Fault,
    ) -> Option<Vec<Finding>> {
        let label = &self.requests[at];
        let labelled = Target::Labelled(label.clone(), count(&self.requests[..at], label));
        let (world, mut runs) =
            [labelled, Target::Position(at)]
                .into_iter()
                .find_map(|target| {
                    let wire = Wire::default();
                    let world = new_world(&wire);
                    wire.arm(target, fault);
                    let run = wire.run(&world.step());
                    wire.disarm().then(|| (world, vec![run]))
                })?;
        if runs[0].code != Some(0) {
            runs.push(world.step().run());
        }
        let logs: String = runs.iter().map(|run| format!("\n{run}")).collect();
        let found = self.judge(&world, &runs).into_iter();
        let findings = found.map(|(misbehaviour, what)| Finding {
            misbehaviour,
            fault,
            request: label.clone(),
            evidence: what + &logs,
        });
        Some(findings.collect())
    }

    fn judge<W: World<State = State>>(
        &self,
        world: &W,
        runs: &[Run],
    ) -> Vec<(Misbehaviour, String)> {
        let mut found = Vec::new();
        let state = world.state();
        if runs.iter().all(|run| run.code != Some(0)) {
            found.push((Misbehaviour::CannotResume, "the rerun failed".into()));
        } else if state != self.state {
            let misbehaviour = match runs {
                [_] => Misbehaviour::FalseSuccess,
                _ => Misbehaviour::WrongEndState,
            };
            let wanted = &self.state;
            found.push((misbehaviour, format!("wanted {wanted:#?}\nsaw {state:#?}")));
        }
        let writes = world.writes();
        let repeated = |write: &&String| count(&writes, write) > count(&self.writes, write).max(1);
        if let Some(write) = writes.iter().find(repeated) {
            found.push((Misbehaviour::RepeatedWrite, format!("repeated {write}")));
        }
        let shown = |secret: &&String| runs.iter().any(|run| run.shows(secret));
        if let Some(secret) = world.secrets().iter().find(shown) {
            found.push((Misbehaviour::LeakedSecret, format!("showed {secret}")));
        }
        found
    }
}

fn count(items: &[String], wanted: &str) -> usize {
    items.iter().filter(|item| *item == wanted).count()
}
