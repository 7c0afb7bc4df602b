//! Migrates DatoCMS fields to Structured Text without losing content or publication state.
//!
//! This is the library behind the `runner` binary. A Rust migration needs only the
//! [`prelude`]:
//!
//! ```
//! use datocms_runner::prelude::*;
//!
//! pub fn conversions() -> Vec<Conversion> {
//!     vec![Conversion::html("article", "body").images(BlockMapping::new("image_block", "image"))]
//! }
//! ```
//!
//! A [`Runner`] runs migrations from a program or a test of your own.
//! [`convert`], [`render`] and [`dast`] work without an API, and [`mock`] stands in for one.

// The sample migrations, which the demo compiles in, name this crate as any user's would.
extern crate self as datocms_runner;

mod assets;
mod cda;
pub mod cli;
mod cma;
pub mod convert;
pub mod dast;
mod digest;
mod doctor;
mod events;
mod field_conversion;
mod http;
mod input;
mod journal;
mod migration;
pub mod mock;
mod named;
mod pattern;
mod pause;
mod plan;
mod private;
mod records;
mod rehearsal;
mod release;
pub mod render;
mod report;
mod runner;
mod site;
mod spool;
mod survey;
mod toml_file;
pub mod value;
mod words;

pub use events::Event;
#[doc(hidden)]
pub use migration::absent;
pub use migration::{Module, Question, Standing};
pub use runner::{
    BlockedRecord, Failure, FailureKind, FieldOutcome, Outcome, Rollback, Runner, Status, Target,
};
pub use tokio_util::sync::CancellationToken;

/// Everything that a migration's file uses.
pub mod prelude {
    pub use crate::{
        convert::{Anchors, Kind, LineBreaks, Rule},
        dast,
        field_conversion::{
            BlockMapping, Conversion, Flatten, LinkRule, OldField, OnInvalid, OnLoss,
        },
        migration::context::{
            Context, Error, Field, Model, ModelSettings, Patch, Record, Records, Request, Result,
        },
        value::{
            Block, Color, Date, DateTime, File, Json, Localized, Location, Seo, StructuredText,
            TwitterCard, Value, Video, VideoProvider, json,
        },
    };
}
