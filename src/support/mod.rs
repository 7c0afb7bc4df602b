//! The few helpers that belong to no wing.

pub(crate) mod digest;
pub(crate) mod events;
pub(crate) mod http;
pub(crate) mod input;
pub(crate) mod named;
pub(crate) mod pattern;
pub(crate) mod pause;
pub(crate) mod private;
pub(crate) mod spool;
pub(crate) mod toml_file;
pub(crate) mod words;
