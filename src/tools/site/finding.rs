//! What a search of the site's source reports.

use std::fmt;

use serde::Serialize;

#[derive(Debug, Default, Serialize)]
pub(crate) struct Findings {
    pub(crate) breaks: Vec<Break>,
    pub(crate) warnings: Vec<Warning>,
}

/// Something that does not validate after the migration, and so fails its whole request.
#[derive(Debug, Serialize)]
pub(crate) struct Break {
    #[serde(flatten)]
    pub(crate) place: Place,
    /// As `model.field`.
    pub(crate) field: String,
    pub(crate) fix: Fix,
    pub(crate) message: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Fix {
    Automatic,
    Manual,
}

/// Something that changes its meaning, or that could not be searched.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub(crate) struct Warning {
    #[serde(flatten)]
    pub(crate) place: Place,
    /// As `model.field`, if it is about a conversion.
    pub(crate) field: Option<String>,
    pub(crate) message: String,
}

/// Lines and columns count from 1, and columns count characters.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub(crate) struct Place {
    /// Relative to the working directory.
    pub(crate) file: String,
    pub(crate) line: usize,
    pub(crate) column: usize,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}
