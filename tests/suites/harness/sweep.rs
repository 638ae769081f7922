//! The sweep passes a sound program, and catches each flaw for the right reason.

use std::collections::BTreeSet;

use slipway_tests::sweep::Fault::{self, *};
use slipway_tests::sweep::Misbehaviour::{self, *};
use slipway_tests::sweep::{Report, World, sweep};
use slipway_tests::{Request, Response, Server, Service, Step};

const TOKEN: &str = "secret-90f1";

#[derive(Default)]
struct List(Vec<String>);

impl Service for List {
    fn handle(&mut self, request: &Request) -> Response {
        if request.method == "PUT" {
            self.0.push(request.path.clone());
        }
        Response::text(200, self.0.concat())
    }
}

struct Toy(Server<List>, &'static str);

impl World for Toy {
    type State = BTreeSet<String>;

    fn step(&self) -> Step {
        Step::new("toy")
            .program(env!("CARGO_BIN_EXE_sweep-subject"))
            .set("address", self.0.url().trim_start_matches("http://"))
            .set("token", TOKEN)
            .set("flaw", self.1)
    }

    fn state(&self) -> Self::State {
        self.writes().into_iter().collect()
    }

    fn writes(&self) -> Vec<String> {
        self.0.state().0.clone()
    }

    fn secrets(&self) -> Vec<String> {
        vec![TOKEN.into()]
    }
}

fn sweep_with(flaw: &'static str) -> Report {
    sweep(|wire| Toy(Server::start(List::default()).wired(wire), flaw))
}

/// Asserts that a flaw draws one kind of finding, and which faults at `request` bring it out.
#[track_caller]
fn assert_caught(flaw: &'static str, kind: Misbehaviour, request: &str, faults: &[Fault]) {
    let findings = sweep_with(flaw).findings;
    assert!(
        findings.iter().all(|f| f.misbehaviour == kind),
        "{findings:#?}"
    );
    let struck = |fault: &Fault| {
        findings
            .iter()
            .any(|f| f.fault == *fault && f.request == request)
    };
    let found: Vec<_> = Fault::ALL.into_iter().filter(struck).collect();
    assert_eq!(found, faults);
}

#[test]
fn a_sound_program_meets_every_fault_at_every_request_and_passes() {
    let report = sweep_with("none");
    report.assert_passed();
    assert_eq!(report.requests, ["GET /", "PUT /a", "PUT /b"]);
    assert_eq!(report.faults, 15);
}

#[test]
fn exit_0_with_work_undone_is_caught() {
    assert_caught(
        "ignores_errors",
        FalseSuccess,
        "PUT /b",
        &[ServerError, Throttled],
    );
}

#[test]
fn a_write_sent_again_blindly_is_caught() {
    assert_caught("retries_blindly", RepeatedWrite, "PUT /a", &[AnswerLost]);
}

#[test]
fn a_rerun_that_cannot_resume_is_caught() {
    assert_caught(
        "refuses_leftovers",
        CannotResume,
        "PUT /a",
        &[KilledAfter, AnswerLost],
    );
}

#[test]
fn a_rerun_that_stops_short_is_caught() {
    let faults = [KilledBefore, ServerError, Throttled];
    assert_caught("takes_some_for_all", WrongEndState, "PUT /b", &faults);
}

#[test]
fn a_secret_in_an_error_is_caught() {
    assert_caught(
        "quotes_errors",
        LeakedSecret,
        "GET /",
        &[ServerError, Throttled],
    );
}

#[test]
#[should_panic(expected = "RepeatedWrite after AnswerLost")]
fn a_finding_fails_the_test() {
    sweep_with("retries_blindly").assert_passed();
}

#[test]
#[should_panic(expected = "is it wired?")]
fn a_world_that_is_not_on_the_wire_cannot_pass() {
    sweep(|_| Toy(Server::start(List::default()), "none")).assert_passed();
}
