//! A migration's names that the schema does not have, and other ways that the two disagree.

use miette::Diagnostic;

use crate::{
    api::cma::{Field, Model, Schema},
    support::words::did_you_mean,
};

/// A migration asks for something that this project cannot do.
#[derive(Debug, thiserror::Error, Diagnostic)]
#[error("{problem}")]
#[diagnostic(help("{help}"))]
pub(crate) struct Mismatch {
    problem: String,
    help: String,
}

pub(super) type Result<T = (), E = Mismatch> = std::result::Result<T, E>;

pub(crate) fn mismatch<T>(problem: impl Into<String>, help: impl Into<String>) -> Result<T> {
    Err(Mismatch { problem: problem.into(), help: help.into() })
}

pub(crate) fn find_model<'a>(schema: &'a Schema, key: &str) -> Result<&'a Model> {
    let keys = schema.models.iter().map(|model| model.api_key.as_str());
    let unknown =
        || mismatch(format!("there is no model `{key}`"), did_you_mean(key, keys, "models"));
    schema.model(key).map_or_else(unknown, Ok)
}

pub(crate) fn find_field<'a>(model: &'a Model, key: &str) -> Result<&'a Field> {
    let keys = model.fields.iter().map(|field| field.api_key.as_str());
    let problem = format!("`{}` has no field `{key}`", model.api_key);
    model.field(key).map_or_else(|| mismatch(problem, did_you_mean(key, keys, "fields")), Ok)
}
