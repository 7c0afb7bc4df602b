//! The value of every type of field, as a Rust type that reads and writes the API's JSON.
//!
//! | Field type | Value |
//! |---|---|
//! | String, text, slug | [`String`] |
//! | Integer, float, boolean | [`i64`], [`f64`], [`bool`] |
//! | Date, date and time | [`Date`], [`DateTime`] |
//! | Colour, location, SEO, video | [`Color`], [`Location`], [`Seo`], [`Video`] |
//! | JSON | [`Json<T>`] |
//! | File, gallery | [`File`], `Vec<File>` |
//! | Link, links | A record's id as a [`String`], `Vec<String>` |
//! | Single block, Modular Content | [`Block`], `Vec<Block>` |
//! | Structured Text | [`StructuredText`] |
//!
//! A value that may be empty is an [`Option`] of these, and a localized one is a [`Localized`].
//! There is no I/O here.
//!
//! ```
//! use datocms_runner::value::{Block, Color, Date, Json};
//!
//! let banner = Block::new("banner")
//!     .set("tint", Color::rgb(255, 128, 0))
//!     .set("until", "2031-03-01".parse::<Date>()?)
//!     .set("sizes", Json([320, 640]));
//!
//! assert_eq!(banner.get::<Color>("tint")?.green, 128);
//! assert_eq!(banner.text("sizes")?, "[320,640]");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod block;
mod localized;
mod media;
mod plain;

use serde::{Deserialize, Deserializer, Serialize, de::DeserializeOwned};
pub use serde_json::{Value, json};

pub use self::{
    block::Block,
    localized::Localized,
    media::{File, FocalPoint, Seo, TwitterCard, Video, VideoProvider},
    plain::{Color, Json, Location},
};

/// A day. `"2031-03-01".parse()` makes one.
pub type Date = chrono::NaiveDate;

/// An instant. `"2031-03-01T09:30:00+01:00".parse()` makes one.
///
/// The API may give it back with the offset of the project's time zone.
pub type DateTime = chrono::DateTime<chrono::FixedOffset>;

/// A Structured Text document with its blocks.
pub type StructuredText = crate::content::dast::Document<Block>;

/// A field is missing, or does not hold the type that was asked for.
#[derive(Debug, Clone, thiserror::Error)]
#[error("`{field}` {problem}")]
pub struct Error {
    field: String,
    problem: String,
}

/// A value as JSON, or why it has no such form. Builders hold the failure until they are used.
pub(crate) type Encoded = Result<Value, String>;

pub(crate) fn encode(value: impl Serialize) -> Encoded {
    serde_json::to_value(value).map_err(|error| error.to_string())
}

/// What a record or a block has under one key.
pub(crate) struct Slot<'k, 'v> {
    pub(crate) field: &'k str,
    pub(crate) value: Option<&'v Value>,
}

impl<'v> Slot<'_, 'v> {
    pub(crate) fn get<T: DeserializeOwned>(&self) -> Result<T, Error> {
        let value = self.present()?;
        T::deserialize(value).map_err(|error| match value {
            Value::Null => self.error("is empty; read it as an `Option`"),
            _ => self.error(format!("cannot be read as that type: {error}")),
        })
    }

    pub(crate) fn text(&self) -> Result<&'v str, Error> {
        match self.present()? {
            Value::Null => Ok(""),
            Value::String(text) => Ok(text),
            _ => Err(self.error("is localized or is not text; read it with `get`")),
        }
    }

    fn present(&self) -> Result<&'v Value, Error> {
        self.value.ok_or_else(|| self.error("is not among the fields"))
    }

    fn error(&self, problem: impl Into<String>) -> Error {
        Error { field: self.field.to_owned(), problem: problem.into() }
    }
}

/// Reads `null` as the type's default.
pub(crate) fn or_default<'de, T: Default + Deserialize<'de>, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<T, D::Error> {
    Option::deserialize(deserializer).map(Option::unwrap_or_default)
}
