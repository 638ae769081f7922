//! Decides whether to try a request again, and when.

use std::time::Duration;

use anyhow::Result;

use super::Response;
use super::response::{Cause, Failure};

const RETRIES: u32 = 4;
/// A server that says when to come back is believed more often.
const INVITED_RETRIES: u32 = 10;
const FIRST_PAUSE: Duration = Duration::from_millis(100);
/// The longest that one request waits in all. Some services block a client for five minutes.
const PATIENCE: Duration = Duration::from_secs(6 * 60);

pub(super) struct Retries {
    repeatable: bool,
    made: u32,
    waited: Duration,
}

impl Retries {
    pub fn new(repeatable: bool) -> Self {
        Self {
            repeatable,
            made: 0,
            waited: Duration::ZERO,
        }
    }

    /// How long to pause before the next try, or `None` when `outcome` stands.
    pub fn pause_after(&mut self, outcome: &Result<Response>) -> Option<Duration> {
        let cause = match outcome {
            Ok(response) if response.is_throttled() => Cause::NotSent,
            Ok(response) if response.is_transient() => Cause::Passing,
            Ok(_) => return None,
            Err(error) => error.downcast_ref::<Failure>()?.cause,
        };
        if cause == Cause::Lasting || (cause == Cause::Passing && !self.repeatable) {
            return None;
        }
        let pause = match outcome.as_ref().ok().and_then(Response::retry_after) {
            Some(asked) if self.made < INVITED_RETRIES => {
                asked.min(PATIENCE * 2) + jittered(FIRST_PAUSE)
            }
            Some(_) => return None,
            None => backoff(self.made)?,
        };
        self.made += 1;
        self.waited += pause;
        (self.waited <= PATIENCE).then_some(pause)
    }
}

/// The pause after a passing failure, when `made` retries have gone before. `None` means give up.
pub fn backoff(made: u32) -> Option<Duration> {
    (made < RETRIES).then(|| jittered(FIRST_PAUSE * 3_u32.pow(made)))
}

/// Spreads out clients that failed together.
fn jittered(pause: Duration) -> Duration {
    pause.mul_f64(0.75 + fastrand::f64() / 2.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn answer(status: u16, headers: &[(&str, &str)]) -> Result<Response> {
        let headers = headers
            .iter()
            .map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap()))
            .collect();
        Ok(Response::new(
            "GET /".into(),
            status.try_into().unwrap(),
            headers,
            Vec::new(),
        ))
    }

    fn pauses(repeatable: bool, outcome: &Result<Response>) -> Vec<Duration> {
        let mut retries = Retries::new(repeatable);
        std::iter::from_fn(|| retries.pause_after(outcome)).collect()
    }

    #[test]
    fn a_write_is_sent_again_only_if_it_cannot_have_taken_effect() {
        assert_eq!(pauses(false, &answer(500, &[])).len(), 0);
        assert_eq!(pauses(false, &answer(429, &[])).len(), 4);
        assert_eq!(pauses(true, &answer(500, &[])).len(), 4);
        assert_eq!(pauses(true, &answer(404, &[])).len(), 0);
    }

    #[test]
    fn a_403_is_retried_only_when_it_is_throttling_and_its_reset_may_be_an_epoch() {
        let headers = |remaining| {
            [
                ("date", "Sun, 09 Sep 2001 01:46:40 GMT"),
                ("x-ratelimit-reset", "1000000042"),
                ("x-ratelimit-remaining", remaining),
            ]
        };
        assert_eq!(pauses(false, &answer(403, &headers("0")))[0].as_secs(), 42);
        assert_eq!(pauses(true, &answer(403, &headers("7"))).len(), 0);
    }

    #[test]
    fn retry_after_is_read_as_seconds_or_as_a_date_on_the_servers_clock() {
        let first = |headers| {
            pauses(true, &answer(429, headers))
                .first()
                .map(Duration::as_secs)
        };
        assert_eq!(first(&[("retry-after", "7")]), Some(7));
        assert_eq!(first(&[("ratelimit-reset", "9")]), Some(9));
        let dated = [
            ("date", "Sun, 06 Nov 1994 08:49:00 GMT"),
            ("retry-after", "Sun, 06 Nov 1994 08:49:37 GMT"),
        ];
        assert_eq!(first(&dated), Some(37));
        assert_eq!(first(&[("retry-after", "18446744073709551615")]), None);
    }
}
