//! Structured Text as HTML, Markdown and plain text.
#![allow(clippy::unwrap_used)]

mod build;
mod callbacks;
mod command;
mod formats;
mod round_trip;
mod safety;
