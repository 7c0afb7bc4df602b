//! Marks every title. Doing that twice would show, and the runner never does.

use datocms_runner::prelude::*;

pub async fn up(cx: &Context) -> Result<()> {
    let mark = |post: &Record| Ok(Patch::new().set("title", format!("{} (archive)", post.text("title")?)));
    cx.records("post").update_each(mark).await
}
