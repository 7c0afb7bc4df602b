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

mod api;
pub mod cli;
mod content;
mod engine;
pub mod mock;
mod runner;
mod support;
mod tools;

pub use content::{convert, dast, render, value};
#[doc(hidden)]
pub use engine::migration::absent;
pub use engine::migration::{Module, Question, Standing};
pub use runner::{
    BlockedRecord, Failure, FailureKind, FieldOutcome, Outcome, Rollback, Runner, Status, Target,
};
pub use support::events::Event;
pub use tokio_util::sync::CancellationToken;

/// Everything that a migration's file uses.
pub mod prelude {
    pub use crate::{
        convert::{Anchors, Kind, LineBreaks, Rule},
        dast,
        engine::{
            conversion::{
                BlockMapping, Conversion, Flatten, LinkRule, OldField, OnInvalid, OnLoss,
            },
            migration::context::{
                Context, Error, Field, Model, ModelSettings, Patch, Record, Records, Request,
                Result,
            },
        },
        value::{
            Block, Color, Date, DateTime, File, Json, Localized, Location, Seo, StructuredText,
            TwitterCard, Value, Video, VideoProvider, json,
        },
    };
}

/// Compiles the migration file at `$path` and makes a [`Module`] of it, named `$name`.
///
/// `$path` is absolute, or relative to the file that calls this.
#[macro_export]
macro_rules! module {
    ($name:literal, $path:literal) => {{
        #[path = $path]
        #[allow(unreachable_pub)]
        mod migration;
        // The inner glob shadows the outer one, name by name.
        #[allow(unused_imports)]
        use $crate::absent::*;
        {
            use migration::*;
            $crate::Module::new($name, include_str!($path), conversions, up, down)
        }
    }};
}
