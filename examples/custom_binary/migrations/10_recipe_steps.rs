//! The shorter examples of `docs/library.md`.

use datocms_runner::prelude::*;

pub async fn up(cx: &Context) -> Result<()> {
    let id = cx.records("recipe").create(Patch::new().set("title", Localized::new().with("it", "Pan"))).await?;
    cx.records("recipe")
        .update(&id, |recipe| {
            let mut steps: Vec<Block> = recipe.get("steps")?;
            steps.push(Block::new("step").set("minutes", 40));
            Ok(Patch::new().set("steps", steps).set("title", Localized::new().with("it", "Pane")))
        })
        .await?;

    let webhooks = cx.request(Request::get("/webhooks")).await?;
    let count = webhooks["data"].as_array().map_or(0, Vec::len) as i64;
    cx.records("recipe").update(&id, |_| Ok(Patch::new().set("webhooks", count))).await
}
