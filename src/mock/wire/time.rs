//! Timestamps, and a clock that never gives the same one twice.

use std::sync::Arc;

use chrono::{DateTime, NaiveDate, NaiveDateTime, SecondsFormat, Utc};
use serde::{Serialize, Serializer};
use serde_json::Value;

/// An instant to the millisecond, with the text that the API shows for it.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Timestamp {
    millis: i64,
    text: Arc<str>,
}

impl Timestamp {
    pub(crate) fn at(millis: i64) -> Self {
        Self::written(millis, false)
    }

    fn written(millis: i64, zulu: bool) -> Self {
        let time = DateTime::from_timestamp_millis(millis).unwrap_or_default();
        Self { millis, text: time.to_rfc3339_opts(SecondsFormat::Millis, zulu).into() }
    }

    /// The same instant ending in `Z`, as everything but a record shows it.
    pub(crate) fn zulu(&self) -> Self {
        Self::written(self.millis, true)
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
        Some(Self { text: text.into(), ..Self::parse(text)? })
    }

    pub(crate) fn millis(&self) -> i64 {
        self.millis
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.text
    }

    pub(crate) fn has_passed(&self) -> bool {
        self.millis <= Utc::now().timestamp_millis()
    }
}

impl Serialize for Timestamp {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.text)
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
