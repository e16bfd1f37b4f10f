//! Times as people write them.

use std::ops::Range;
use std::time::{Duration, SystemTime};

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

/// The day, minute, second or instant that `text` names, as in `2026-03-01` or `2026-03-01T12:30:00Z`.
/// Without an offset it is local time.
pub fn parse_period(text: &str) -> Option<Range<SystemTime>> {
    // Bare digits would also pass for a date, and may be a tag.
    let clock = text.get("2026-03-01".len()..).filter(|_| text.as_bytes()[4] == b'-')?;
    let local = || text.parse::<DateTime>().ok()?.to_zoned_datetime(TimeZone::system()).ok();
    if clock.is_empty() {
        let day = local()?;
        return Some(day.timestamp().try_into().ok()?..day.tomorrow().ok()?.timestamp().try_into().ok()?);
    }
    let start = SystemTime::try_from(text.parse::<Timestamp>().ok().or_else(|| Some(local()?.timestamp()))?).ok()?;
    let length = match clock.split(['+', '-', 'Z', 'z']).next()? {
        exact if exact.contains(['.', ',']) => Duration::from_nanos(1),
        second if second.matches(':').count() == 2 => Duration::from_secs(1),
        _ => Duration::from_secs(60),
    };
    Some(start..start.checked_add(length)?)
}
