//! The steps that take live content through the place of a pending draft.

use serde_json::{Value, json};

use crate::tools::doctor::probe::{
    bench::{Bench, State, by_locale, with},
    error::{Stop, Tried},
};

pub(super) async fn same_locales(bench: &Bench<'_>) -> Tried {
    pass_through(bench, &bench.locales, &bench.locales).await?;
    Ok(Vec::new())
}

pub(super) async fn other_locales(bench: &Bench<'_>) -> Tried {
    let both @ [_, _] = &bench.locales[..] else {
        return Err(Stop::Unknown("the sandbox cannot have a second locale".to_owned()));
    };
    pass_through(bench, &both[..1], both).await?;
    pass_through(bench, both, &both[..1]).await?;
    Ok(Vec::new())
}

/// Changes `body` in both versions, which have these locales, and looks at both after each step.
async fn pass_through(bench: &Bench<'_>, in_live: &[String], in_draft: &[String]) -> Tried<()> {
    let body = |locales, word| json!({ "body": by_locale(locales, word, Value::from) });
    let (live, draft) = (bench.content_in(in_live, "live"), bench.content_in(in_draft, "draft"));
    let change = body(in_draft, "new draft");
    let (new_live, new_draft) = (with(&live, &body(in_live, "new live")), with(&draft, &change));
    let updated = |live, draft| State::Updated { live, draft };

    let record = bench.updated(&live, &draft).await?;
    let id = record.id.clone();
    let record = bench.save(&record, &change).await?;
    bench.expect(&id, updated(&live, &new_draft), "changing the draft").await?;
    let record = bench.save(&record, &new_live).await?;
    bench.expect(&id, updated(&live, &new_live), "setting the draft aside").await?;
    bench.publish(&record).await?;
    bench.expect(&id, State::Published(&new_live), "publishing").await?;
    // This save is locked on the version from before the publish, as the engine's is.
    bench.save(&record, &new_draft).await?;
    bench.expect(&id, updated(&new_live, &new_draft), "putting the draft back").await
}
