//! Timestamps, and a clock that never gives the same one twice.

use std::fmt::{self, Display};

use chrono::{
    DateTime, FixedOffset, NaiveDate, NaiveDateTime, Offset, SecondsFormat, TimeDelta, Utc,
};
use serde::{Serialize, Serializer};
use serde_json::Value;

/// An instant to the millisecond, and how the API spells it. A record has many, so this holds no text.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Timestamp {
    millis: i64,
    /// What another server has written beyond the millisecond.
    nanos: u32,
    offset_minutes: i16,
    /// Of the second's fraction.
    digits: u8,
    /// Whether UTC is spelt `Z`.
    zulu: bool,
}

impl Timestamp {
    pub(crate) fn at(millis: i64) -> Self {
        Self { millis, digits: 3, ..Self::default() }
    }

    /// The same instant ending in `Z`, as everything but a record shows it.
    pub(crate) fn zulu(&self) -> Self {
        Self { zulu: true, ..Self::at(self.millis) }
    }

    /// Reads ISO 8601; a time without an offset is in UTC.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let naive = |format| NaiveDateTime::parse_from_str(text, format).ok();
        let time = DateTime::parse_from_rfc3339(text)
            .ok()
            .map(|time| time.naive_utc())
            .or_else(|| naive("%Y-%m-%dT%H:%M:%S%.f"))
            .or_else(|| naive("%Y-%m-%dT%H:%M"))
            .or_else(|| text.parse::<NaiveDate>().ok()?.and_hms_opt(0, 0, 0))?;
        Some(Self::at(time.and_utc().timestamp_millis()))
    }

    /// Reads a timestamp from another server, keeping its spelling.
    pub(crate) fn verbatim(value: &Value) -> Option<Self> {
        let text = value.as_str()?;
        let Ok(time) = DateTime::parse_from_rfc3339(text) else { return Self::parse(text) };
        let fraction = text.split_once('.').map_or("", |(_, fraction)| fraction);
        Some(Self {
            millis: time.timestamp_millis(),
            nanos: time.timestamp_subsec_nanos() % 1_000_000,
            offset_minutes: i16::try_from(time.offset().local_minus_utc() / 60).ok()?,
            digits: fraction.bytes().take(9).take_while(u8::is_ascii_digit).count() as u8,
            zulu: text.ends_with('Z'),
        })
    }

    pub(crate) fn millis(&self) -> i64 {
        self.millis
    }

    pub(crate) fn has_passed(&self) -> bool {
        self.millis <= Utc::now().timestamp_millis()
    }
}

impl Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = DateTime::from_timestamp_millis(self.millis).unwrap_or_default()
            + TimeDelta::nanoseconds(self.nanos.into());
        let offset =
            FixedOffset::east_opt(i32::from(self.offset_minutes) * 60).unwrap_or(Utc.fix());
        let precision = match self.digits {
            0 => SecondsFormat::Secs,
            1..=3 => SecondsFormat::Millis,
            4..=6 => SecondsFormat::Micros,
            _ => SecondsFormat::Nanos,
        };
        f.write_str(&time.with_timezone(&offset).to_rfc3339_opts(precision, self.zulu))
    }
}

impl Serialize for Timestamp {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// Dates the writes of a project. It runs ahead of the wall clock while they come faster than
/// one a millisecond.
#[derive(Debug, Default)]
pub(crate) struct Clock {
    last: i64,
}

impl Clock {
    pub(crate) fn tick(&mut self) -> Timestamp {
        self.last = Utc::now().timestamp_millis().max(self.last + 1);
        Timestamp::at(self.last)
    }

    /// Makes every later tick come after `time`.
    pub(crate) fn pass(&mut self, time: &Timestamp) {
        self.last = self.last.max(time.millis);
    }
}

#[cfg(test)]
mod tests {
    use super::Timestamp;

    #[test]
    fn another_servers_time_keeps_its_spelling() {
        for text in [
            "2020-01-01T00:30:00.120+01:00",
            "2020-01-01T00:30:00.000+00:00",
            "1969-12-31T23:59:59.123456-03:30",
            "2020-01-01T00:30:00Z",
        ] {
            let time = Timestamp::verbatim(&text.into()).unwrap();
            assert_eq!(time.to_string(), text);
            assert_eq!(time.millis(), Timestamp::parse(text).unwrap().millis());
        }
    }
}
