//! Moments that outlast a run.

use std::fmt;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// The end of the year 9999, the last moment that can be printed.
const LAST: u64 = 253_402_300_799;

/// Seconds since 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Time(pub u64);

impl Time {
    pub fn now() -> Self {
        SystemTime::now().into()
    }

    pub fn after(self, duration: Duration) -> Self {
        Self(self.0.saturating_add(duration.as_secs()))
    }

    /// Zero when `earlier` is not earlier.
    pub fn since(self, earlier: Self) -> Duration {
        Duration::from_secs(self.0.saturating_sub(earlier.0))
    }

    /// This moment, and how far off it is.
    pub fn seen_from(self, now: Self) -> String {
        format!("{self} (in {})", slipway::readable(self.since(now)))
    }
}

impl From<SystemTime> for Time {
    fn from(time: SystemTime) -> Self {
        let elapsed = time.duration_since(UNIX_EPOCH).unwrap_or_default();
        Self(elapsed.as_secs())
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = UNIX_EPOCH + Duration::from_secs(self.0.min(LAST));
        f.write_str(&httpdate::fmt_http_date(time))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_number_in_a_marker_can_be_printed() {
        let soon = Time(90).seen_from(Time(0));
        assert_eq!(soon, "Thu, 01 Jan 1970 00:01:30 GMT (in 1m30s)");
        let never = Time(u64::MAX).after(Duration::from_secs(1));
        assert!(never.seen_from(Time(0)).contains("31 Dec 9999"));
    }
}
