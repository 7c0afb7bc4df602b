//! The one error type that a migration's code sees.

use std::fmt;

use crate::engine::migration;

/// The result of a migration's code.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Any error, the runner's or the migration's own. Pass it on with `?`.
#[derive(Debug)]
pub struct Error(Box<dyn std::error::Error + Send + Sync>);

impl Error {
    /// An error that says `message`.
    pub fn msg(message: impl fmt::Display) -> Self {
        Self(message.to_string().into())
    }

    /// Whether the API answered with this error code, such as `NOT_FOUND`.
    pub fn has_code(&self, code: &str) -> bool {
        let api = self.0.downcast_ref().and_then(migration::Error::api);
        api.is_some_and(|error| error.has_code(code))
    }

    /// The runner's own errors come out as they went in, to keep their exit codes.
    pub(super) fn of_migration(self, name: &str) -> migration::Error {
        match self.0.downcast::<migration::Error>() {
            Ok(error) => *error,
            Err(cause) => {
                migration::Error::Code { name: name.to_owned(), cause: cause.to_string() }
            }
        }
    }
}

impl<E: std::error::Error + Send + Sync + 'static> From<E> for Error {
    fn from(error: E) -> Self {
        Self(Box::new(error))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
