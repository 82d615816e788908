//! Dates: instants in milliseconds, parsed, shown and counted in the local time zone.

mod pattern;
mod zone;

use jiff::Timestamp;
use xebec_heap::{Builtin, Date, Raise, Str};

use crate::fault::quoted;
use crate::row::rows;
use zone::{Reading, Zone};

const INVALID_DATE: u16 = 311;

const DAY: &[u8] = b"YYYY-MM-DD";
const TIMESTAMP: &[u8] = b"YYYY-MM-DD HH:mm:ss";
const ISO_TIMESTAMP: &[u8] = b"YYYY-MM-DDTHH:mm:ss";

// The zone is fixed for the life of the process, so only `now` depends on the world.
pub(crate) const ROWS: &[Builtin] = rows! {
    impl "date" {
        /// The present instant, by the system clock.
        now() -> Date [IO] as Property = || Date(Timestamp::now().as_millisecond());
    }
    impl Date {
        /// The local year.
        year() -> Int as Property = |date: Date| read(date.0).year;
        /// The local month, from 1 to 12.
        month() -> Int as Property = |date: Date| read(date.0).month;
        /// The local day of the month, from 1.
        day() -> Int as Property = |date: Date| read(date.0).day;
        /// The local hour, from 0 to 23.
        hour() -> Int as Property = |date: Date| read(date.0).hour;
        /// The minute within the local hour.
        minute() -> Int as Property = |date: Date| read(date.0).minute;
        /// The second within the minute.
        second() -> Int as Property = |date: Date| read(date.0).second;
        /// The millisecond within the second.
        ms() -> Int as Property = |date: Date| read(date.0).millisecond;
        /// The local time as `YYYY-MM-DD HH:mm:ss`.
        format() -> Str = |date: Date| format(date, TIMESTAMP);
        /// The local time, put in place of `YYYY MM M DD D HH mm ss SSS ms` in the pattern.
        format(pattern: Str) -> Str = |date: Date, pattern: &Str| format(date, pattern.as_bytes());
    }
    impl Runtime {
        /// `date(text)`: a local day, with or without a time.
        ParseDate(text: Str) -> Date [FAULTS] = |text: &Str| parse(text.as_bytes()).map(Date);
        /// `date(text, pattern)`: a local time, spelled as the pattern says.
        ParseDateWith(text: Str, pattern: Str) -> Date [FAULTS] = parse_with;
        /// `d + n`: the same local time of day, that many days on.
        AddDays(date: Date, days: Int) -> Date [FAULTS] =
            |date: Date, days: i64| add_days(date.0, days).map(Date);
        /// `d - e`: the whole days between two local times.
        DaysBetween(later: Date, earlier: Date) -> Int =
            |later: Date, earlier: Date| days_between(later.0, earlier.0);
    }
};

/// What the local clock and calendar show at `instant`.
pub(crate) fn read(instant: i64) -> Reading {
    Zone::local().read(instant)
}

pub(crate) fn write_day(instant: i64, out: &mut Vec<u8>) {
    pattern::write(read(instant), DAY, out);
}

pub(crate) fn write_timestamp(instant: i64, out: &mut Vec<u8>) {
    pattern::write(read(instant), TIMESTAMP, out);
}

fn format(date: Date, pattern: &[u8]) -> Str {
    let mut text = Vec::with_capacity(pattern.len());
    pattern::write(read(date.0), pattern, &mut text);
    text.into()
}

pub(crate) fn parse(text: &[u8]) -> Result<i64, Raise> {
    let mut patterns = [DAY, TIMESTAMP, ISO_TIMESTAMP].into_iter();
    let reading = patterns.find_map(|pattern| pattern::parse(text, pattern));
    instant(text, reading.ok_or_else(|| misfit(text, "YYYY-MM-DD or YYYY-MM-DD HH:mm:ss"))?)
}

fn parse_with(text: &Str, pattern: &Str) -> Result<Date, Raise> {
    let (text, pattern) = (text.as_bytes(), pattern.as_bytes());
    let reading = pattern::parse(text, pattern).ok_or_else(|| misfit(text, &quoted(pattern)))?;
    instant(text, reading).map(Date)
}

fn misfit(text: &[u8], form: &str) -> Raise {
    Raise::fault(INVALID_DATE, format!("{} is not a date of the form {form}", quoted(text)))
}

fn instant(text: &[u8], reading: Reading) -> Result<i64, Raise> {
    Zone::local().instant(reading).ok_or_else(|| {
        Raise::fault(INVALID_DATE, format!("{} names no real day or time", quoted(text)))
    })
}

pub(crate) fn add_days(instant: i64, days: i64) -> Result<i64, Raise> {
    Zone::local().add_days(instant, days).ok_or_else(|| {
        let start = format(Date(instant), DAY);
        let message = format!("{start} + {days} is outside the years 0 to 9999");
        Raise::fault(INVALID_DATE, message)
    })
}

pub(crate) fn days_between(later: i64, earlier: i64) -> i64 {
    Zone::local().days_between(later, earlier)
}
