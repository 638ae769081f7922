//! Render's time, as microseconds since 1970, and its RFC 3339 form.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

pub(super) type Time = i64;

pub(super) const SECOND: Time = 1_000_000;
pub(super) const HOUR: Time = 3600 * SECOND;
const DAY: Time = 24 * HOUR;

pub(super) fn system() -> Time {
    let elapsed = SystemTime::now().duration_since(UNIX_EPOCH);
    span(elapsed.expect("a clock set after 1970"))
}

pub(super) fn span(duration: Duration) -> Time {
    duration.as_micros() as Time
}

pub(super) fn http_date(time: Time) -> String {
    httpdate::fmt_http_date(UNIX_EPOCH + Duration::from_micros(time as u64))
}

/// Days from 1970 to a date. Years are counted from March, which puts the leap day last.
fn days_to(year: i64, month: i64, day: i64) -> i64 {
    let (year, month) = (year - i64::from(month < 3), (month + 9) % 12);
    year * 365 + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day - 719_469
}

/// With no fraction, or one of six or nine digits: Render sends all three.
pub(super) fn format(time: Time) -> String {
    let days = time / DAY;
    let years = (1970..).take_while(|year| days_to(*year, 1, 1) <= days);
    let year = years.last().unwrap_or(1970);
    let month = (1..=12).rfind(|month| days_to(year, *month, 1) <= days);
    let month = month.unwrap_or(1);
    let day = days - days_to(year, month, 1) + 1;
    let seconds = time % DAY / SECOND;
    let (hour, minute, second) = (seconds / 3600, seconds / 60 % 60, seconds % 60);
    let fraction = match time % SECOND {
        0 => String::new(),
        micros if micros % 2 == 0 => format!(".{micros:06}"),
        micros => format!(".{micros:06}000"),
    };
    format!("{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}{fraction}Z")
}

/// Reads a time in UTC.
pub(super) fn parse(text: &str) -> Option<Time> {
    let text = text.strip_suffix('Z').or(text.strip_suffix("+00:00"))?;
    let (whole, fraction) = text.split_once('.').unwrap_or((text, "0"));
    let fields = whole.split(['-', 'T', ':']).map(|field| field.parse().ok());
    let [year, month, day, hour, minute, second] = fields.collect::<Option<Vec<i64>>>()?[..] else {
        return None;
    };
    let micros: Time = format!("{fraction:0<6.6}").parse().ok()?;
    Some(days_to(year, month, day) * DAY + (hour * 3600 + minute * 60 + second) * SECOND + micros)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_is_written_as_the_calendar_has_it_and_read_back() {
        assert_eq!(format(1_709_210_096 * SECOND), "2024-02-29T12:34:56Z");
        let mut random = fastrand::Rng::with_seed(4);
        for time in (0..2000).map(|_| random.i64(0..50_000 * DAY)) {
            assert_eq!(parse(&format(time)), Some(time));
        }
        assert_eq!(parse("1709210096"), None);
    }
}
