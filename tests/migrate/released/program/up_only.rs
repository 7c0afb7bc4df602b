//! Never edit: a migration that leaves two of its three functions out.

use datocms_runner::prelude::*;

pub async fn up(_: &Context) -> Result<()> {
    Err(Error::msg(404))
}
