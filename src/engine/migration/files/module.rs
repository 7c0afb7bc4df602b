//! A Rust migration, as compiled into a binary.

use std::{any::Any, sync::Arc};

use futures::future::LocalBoxFuture;

use crate::engine::{
    conversion::Conversion,
    migration::context::{Context, Hook, Result},
};

/// One `migrations/*.rs` file. The build script makes these with [`module!`](crate::module).
///
/// The file defines any of these public functions:
///
/// | Function | Does |
/// |---|---|
/// | `fn conversions() -> Vec<Conversion>` | What a TOML file does. Checked before any change |
/// | `async fn up(cx: &Context) -> Result<()>` | Anything else. Runs after the conversions |
/// | `async fn down(cx: &Context) -> Result<()>` | Undoes `up`. Conversions undo themselves |
#[derive(Clone)]
pub struct Module {
    pub(super) name: &'static str,
    pub(super) source: &'static str,
    pub(super) conversions: fn() -> Vec<Conversion>,
    pub(super) up: Option<Hook>,
    pub(super) down: Option<Hook>,
}

impl Module {
    #[doc(hidden)]
    pub fn new(
        name: &'static str,
        source: &'static str,
        conversions: fn() -> Vec<Conversion>,
        up: impl AsyncFn(&Context) -> Result<()> + Copy + Send + Sync + 'static,
        down: impl AsyncFn(&Context) -> Result<()> + Copy + Send + Sync + 'static,
    ) -> Self {
        Self { name, source, conversions, up: hook(up), down: hook(down) }
    }

    /// The file's name and its text.
    pub(crate) fn file(&self) -> (&'static str, &'static str) {
        (self.name, self.source)
    }
}

fn hook(
    function: impl AsyncFn(&Context) -> Result<()> + Copy + Send + Sync + 'static,
) -> Option<Hook> {
    let is_defined = function.type_id() != absent::up.type_id();
    is_defined
        .then(|| Arc::new(boxed(move |cx| Box::pin(async move { function(cx).await }))) as Hook)
}

/// Pins down the closure's lifetimes, which inference does not.
fn boxed<F: for<'a> Fn(&'a Context) -> LocalBoxFuture<'a, Result<()>>>(function: F) -> F {
    function
}

/// Stands in for the functions that a module does not define.
#[doc(hidden)]
pub mod absent {
    pub use self::up as down;
    use super::{Context, Conversion, Result};

    pub fn conversions() -> Vec<Conversion> {
        Vec::new()
    }

    pub async fn up(_: &Context) -> Result<()> {
        Ok(())
    }
}
