//! Why a site's source or its schema cannot be used.

use std::{io, path::PathBuf};

use miette::Diagnostic;

use crate::support::input;

#[derive(Debug, thiserror::Error, Diagnostic)]
pub(crate) enum Error {
    #[error("cannot search {}: {source}", path.display())]
    #[diagnostic(help("name files or folders of the site's source"))]
    NoPath { path: PathBuf, source: io::Error },

    #[error(transparent)]
    #[diagnostic(transparent)]
    Input(#[from] input::Error),

    #[error("the schema is not a GraphQL schema with a `Query` type")]
    #[diagnostic(help(
        "give --schema the site's dump in SDL, often called schema.graphql, and not in JSON"
    ))]
    NotASchema,

    #[error("cannot write {}: {source}", path.display())]
    #[diagnostic(help("that file is as it was; correct this and run the same command again"))]
    Unwritable { path: PathBuf, source: io::Error },
}
