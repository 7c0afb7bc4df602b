//! Structured Text and the other values of fields, and conversions between them. It does no I/O.

pub mod convert;
pub mod dast;
pub mod render;
pub mod value;
