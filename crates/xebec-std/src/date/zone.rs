//! Between instants and what the clocks of a time zone read.
//!
//! An instant is any `i64` of milliseconds, which reaches far beyond the years that `jiff` knows.
//! The calendar and every zone's rules repeat each 400 years, so such an instant is read a whole
//! number of those cycles nearer to the present.

use std::sync::LazyLock;

use jiff::civil::{self, DateTime};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

const DAY: i64 = 86_400_000;
const CYCLE_YEARS: i64 = 400;
const CYCLE: i64 = 146_097 * DAY;
/// Instants this near to 1970 need no shifting.
const REACH: i64 = 18 * CYCLE;

pub(super) const EPOCH: DateTime = civil::datetime(1970, 1, 1, 0, 0, 0, 0);

/// What a clock and a calendar show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Reading {
    pub year: i64,
    pub month: i64,
    pub day: i64,
    pub hour: i64,
    pub minute: i64,
    pub second: i64,
    pub millisecond: i64,
}

impl Reading {
    pub(super) fn of(time: DateTime) -> Reading {
        Reading {
            year: time.year().into(),
            month: time.month().into(),
            day: time.day().into(),
            hour: time.hour().into(),
            minute: time.minute().into(),
            second: time.second().into(),
            millisecond: time.millisecond().into(),
        }
    }

    fn to_civil(self) -> Option<DateTime> {
        let small = |field: i64| i8::try_from(field).ok();
        DateTime::new(
            self.year.try_into().ok()?,
            small(self.month)?,
            small(self.day)?,
            small(self.hour)?,
            small(self.minute)?,
            small(self.second)?,
            (self.millisecond * 1_000_000).try_into().ok()?,
        )
        .ok()
    }
}

pub(super) struct Zone(TimeZone);

impl Zone {
    /// The zone of the process, loaded when it is first wanted. UTC if `TZ` makes no sense.
    pub fn local() -> &'static Zone {
        static LOCAL: LazyLock<Zone> = LazyLock::new(|| Zone(TimeZone::system()));
        &LOCAL
    }

    pub fn read(&self, instant: i64) -> Reading {
        let (near, cycles) = within_reach(instant);
        let reading = Reading::of(self.0.to_datetime(near));
        Reading { year: reading.year + cycles * CYCLE_YEARS, ..reading }
    }

    /// When the clocks show `reading`, if there is such a day and time.
    pub fn instant(&self, reading: Reading) -> Option<i64> {
        self.instant_of_civil(reading.to_civil()?)
    }

    /// The same time of day, `days` later. `None` outside the years 0 to 9999.
    pub fn add_days(&self, instant: i64, days: i64) -> Option<i64> {
        let wall = i64::try_from(self.wall(instant) + i128::from(days) * i128::from(DAY)).ok()?;
        let time = EPOCH.checked_add(SignedDuration::from_millis(wall)).ok()?;
        let moved = self.instant_of_civil(time)?;
        // The second pass through a repeated hour must not slip back to the first.
        Some(if days == 0 { instant } else { moved })
    }

    pub fn days_between(&self, later: i64, earlier: i64) -> i64 {
        ((self.wall(later) - self.wall(earlier)) / i128::from(DAY)) as i64
    }

    /// The clock reading, as milliseconds since the clocks showed the start of 1970.
    fn wall(&self, instant: i64) -> i128 {
        i128::from(instant) + i128::from(millis(self.0.to_offset(within_reach(instant).0)))
    }

    fn instant_of_civil(&self, time: DateTime) -> Option<i64> {
        // The offset from before a change picks the first of two readings, and carries a skipped
        // one over the gap.
        let (AmbiguousOffset::Unambiguous { offset }
        | AmbiguousOffset::Gap { before: offset, .. }
        | AmbiguousOffset::Fold { before: offset, .. }) =
            self.0.to_ambiguous_timestamp(time).offset();
        let wall = time.duration_since(EPOCH).as_millis() as i64;
        (time.year() >= 0).then(|| wall - millis(offset))
    }
}

fn millis(offset: Offset) -> i64 {
    i64::from(offset.seconds()) * 1000
}

/// An instant that `jiff` can hold, and how many cycles after it `instant` comes.
fn within_reach(instant: i64) -> (Timestamp, i64) {
    let cycles = (instant - instant.clamp(-REACH, REACH)) / CYCLE;
    let near = Timestamp::from_millisecond(instant - cycles * CYCLE);
    (near.expect("nineteen cycles from 1970 is a valid timestamp"), cycles)
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOUR: i64 = 3_600_000;

    fn central_europe() -> Zone {
        Zone(TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap())
    }

    fn at(zone: &Zone, text: &str) -> i64 {
        zone.instant(Reading::of(text.parse().unwrap())).unwrap()
    }

    #[test]
    fn a_skipped_time_moves_on_and_a_repeated_one_is_the_first() {
        let zone = central_europe();
        assert_eq!(at(&zone, "2024-03-31 02:30"), at(&zone, "2024-03-31 03:30"));
        let first = at(&zone, "2024-10-27 02:30");
        assert_eq!(zone.read(first + HOUR), zone.read(first));
        assert_eq!(zone.add_days(first + HOUR, 0), Some(first + HOUR));
    }

    #[test]
    fn days_follow_the_clocks() {
        let zone = central_europe();
        let spring = at(&zone, "2024-03-30 12:00");
        assert_eq!(zone.add_days(spring, 1), Some(spring + 23 * HOUR));
        assert_eq!(zone.days_between(spring + 23 * HOUR, spring), 1);
        let autumn = at(&zone, "2024-10-26 12:00");
        assert_eq!(zone.add_days(autumn, 1), Some(autumn + 25 * HOUR));
        assert_eq!(zone.days_between(autumn, autumn + 24 * HOUR), 0);
    }

    #[test]
    fn arithmetic_covers_exactly_the_four_digit_years() {
        let zone = central_europe();
        let last = at(&zone, "9999-12-31 23:59:59.999");
        let first = at(&zone, "0000-01-01 00:00");
        assert_eq!(
            zone.read(last),
            Reading::of(civil::datetime(9999, 12, 31, 23, 59, 59, 999_000_000))
        );
        assert_eq!(zone.add_days(last - DAY, 1), Some(last));
        assert_eq!(zone.add_days(first + DAY, -1), Some(first));
        for (instant, days) in [(last, 1), (first, -1), (0, i64::MAX), (i64::MIN, i64::MIN)] {
            assert_eq!(zone.add_days(instant, days), None);
        }
    }

    #[test]
    fn every_instant_has_a_reading() {
        let zone = Zone(TimeZone::UTC);
        let day = |instant| {
            let Reading { year, month, day, .. } = zone.read(instant);
            (year, month, day)
        };
        assert_eq!(day(i64::MAX), (292_278_994, 8, 17));
        assert_eq!(day(i64::MIN), (-292_275_055, 5, 16));
        assert_eq!(zone.days_between(i64::MAX, i64::MIN), 213_503_982_334);
    }
}
