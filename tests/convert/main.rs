//! The Structured Text tree, and conversion into it from HTML, Markdown and plain text.
#![allow(clippy::unwrap_used)]

mod dast;
