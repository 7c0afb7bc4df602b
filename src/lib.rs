//! Migrates DatoCMS fields to Structured Text without losing content or publication state.

pub mod cli;
pub mod convert;
pub mod dast;
pub mod mock;
