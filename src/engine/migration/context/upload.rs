//! Puts files in the media library, as a conversion does with images.

use serde_json::json;

use super::{Context, Error, Result};
use crate::{
    content::value::File,
    engine::{
        assets::{Search, Source},
        migration, records,
    },
};

impl Context {
    /// Uploads the file at an `http`, `https` or `data` URL, unless the project has it already.
    ///
    /// The download obeys the `[assets]` settings, and carries no token.
    ///
    /// ```
    /// use datocms_runner::prelude::*;
    ///
    /// pub async fn up(cx: &Context) -> Result<()> {
    ///     let logo = cx.upload("https://example.com/logo.png").await?.alt("Our logo");
    ///     cx.records("brand").update_each(|_| Ok(Patch::new().set("logo", &logo))).await
    /// }
    /// ```
    pub async fn upload(&self, url: &str) -> Result<File> {
        let refuse = |_| Error::msg(format!("`{url:.200}` is not a whole http, https or data URL"));
        self.upload_from(Source::parse(url, None).map_err(refuse)?).await
    }

    /// Uploads `bytes` as a file called `name`, unless the project has the same bytes already.
    pub async fn upload_bytes(&self, name: &str, bytes: impl Into<Vec<u8>>) -> Result<File> {
        let bytes = bytes.into();
        if bytes.is_empty() {
            return Err(Error::msg(format!("`{name}` cannot be uploaded: it is empty")));
        }
        self.upload_from(Source::named(name, bytes)).await
    }

    async fn upload_from(&self, source: Source) -> Result<File> {
        let search = Search::exact(source.clone());
        let upload = async |_: &str| match self.env.assets.upload(&search).await {
            Ok(Ok(upload)) => Ok(upload.id),
            Ok(Err(missing)) => Err(migration::Error::Code {
                name: self.name.clone(),
                cause: format!("{source} cannot be uploaded: {missing}"),
            }),
            Err(error) => Err(records::Error::from(error).into()),
        };
        self.step(json!(["upload", source.key()]), upload).await.map(File::new)
    }
}
