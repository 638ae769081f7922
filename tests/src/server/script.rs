//! Scripted exceptions to what a stand-in would do.

use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::{Request, Response};
use crate::lock;

pub(super) enum Action<S> {
    Answer(Response),
    ApplyAndAnswer(Response),
    HangUp,
    LoseAnswer,
    Hang,
    Delay(Duration),
    Meddle(Box<dyn Fn(&mut S) + Send + Sync>),
}

pub(super) type Matcher = Box<dyn Fn(&Request) -> bool + Send>;

pub(super) struct Rule<S> {
    matches: Matcher,
    turns: RangeInclusive<usize>,
    seen: usize,
    action: Arc<Action<S>>,
}

/// Counts the request against every rule that matches it, and picks the first whose turn it is.
pub(super) fn action_for<S>(rules: &mut [Rule<S>], request: &Request) -> Option<Arc<Action<S>>> {
    let mut chosen = None;
    for rule in rules.iter_mut().filter(|rule| (rule.matches)(request)) {
        rule.seen += 1;
        if rule.turns.contains(&rule.seen) {
            chosen.get_or_insert_with(|| rule.action.clone());
        }
    }
    chosen
}

/// An interception in the making. It holds for every matching request from now on, unless
/// narrowed by [`Script::nth`], [`Script::first`] or [`Script::after`].
#[must_use = "say what should happen to the request"]
pub struct Script<'a, S> {
    pub(super) rules: &'a Mutex<Vec<Rule<S>>>,
    pub(super) matches: Matcher,
    pub(super) turns: RangeInclusive<usize>,
}

impl<S> Script<'_, S> {
    /// Only this matching request, counting from 1.
    pub fn nth(mut self, n: usize) -> Self {
        self.turns = n..=n;
        self
    }

    /// Only the first `n` matching requests.
    pub fn first(mut self, n: usize) -> Self {
        self.turns = 1..=n;
        self
    }

    /// All but the first `n` matching requests.
    pub fn after(mut self, n: usize) -> Self {
        self.turns = n + 1..=usize::MAX;
        self
    }

    /// Answers in the stand-in's place, so the request has no effect.
    pub fn answer(self, response: Response) {
        self.add(Action::Answer(response));
    }

    /// Lets the request take effect, and answers something else.
    pub fn apply_and_answer(self, response: Response) {
        self.add(Action::ApplyAndAnswer(response));
    }

    /// Closes the connection, and the request has no effect.
    pub fn hang_up(self) {
        self.add(Action::HangUp);
    }

    /// Lets the request take effect, and closes the connection without an answer.
    pub fn lose_answer(self) {
        self.add(Action::LoseAnswer);
    }

    /// Never answers, and the request has no effect.
    pub fn hang(self) {
        self.add(Action::Hang);
    }

    /// Holds the request back before it takes effect. Other requests carry on.
    pub fn delay(self, delay: Duration) {
        self.add(Action::Delay(delay));
    }

    /// Changes the stand-in just before it handles the request, as a rival client would.
    pub fn meddle(self, change: impl Fn(&mut S) + Send + Sync + 'static) {
        self.add(Action::Meddle(Box::new(change)));
    }

    fn add(self, action: Action<S>) {
        lock(self.rules).push(Rule {
            matches: self.matches,
            turns: self.turns,
            seen: 0,
            action: Arc::new(action),
        });
    }
}
