//! Which version is live, and what a listing shows of each.

use futures::{TryStreamExt, future::try_join_all};
use serde_json::json;

use crate::{
    cma::{self, FieldType, Record, Version},
    doctor::probe::{
        bench::{Bench, State, field, holds},
        error::{Tried, require},
    },
};

pub(super) async fn single(bench: &Bench<'_>) -> Tried {
    let [first, live, draft] = ["first", "live", "draft"].map(|word| bench.content(word));
    let saved = bench.save(&bench.draft(&first).await?, &live).await?;
    let id = &saved.id;
    let published = bench.publish(&saved).await?;
    bench.expect(id, State::Published(&live), "a first publish").await?;
    let is_same = published.meta.current_version == saved.meta.current_version;
    require(is_same, "a publish made a new version, which looks like an editor's save")?;

    let saved = bench.save(&published, &draft).await?;
    let pending = State::Updated { live: &live, draft: &draft };
    bench.expect(id, pending, "saving a published record").await?;
    bench.publish(&saved).await?;
    bench.expect(id, State::Published(&draft), "publishing a record again").await?;
    Ok(Vec::new())
}

pub(super) async fn without_draft_mode(bench: &Bench<'_>) -> Tried {
    let model = bench.add_model("plain", false).await?;
    bench.add_field(&model.id, field("title", FieldType::String)).await?;
    let record = bench.create(&model, &json!({ "title": "first" })).await?;
    let change = json!({ "title": "second" });
    bench.save(&record, &change).await?;
    bench.expect(&record.id, State::Published(&change), "a save").await?;
    Ok(Vec::new())
}

pub(super) async fn bulk(bench: &Bench<'_>) -> Tried {
    let (live, draft) = (bench.content("live"), bench.content("draft"));
    let contents = ["one", "two", "three"].map(|word| bench.content(word));
    let named = try_join_all(contents.iter().map(|content| bench.updated(&live, content))).await?;
    let bystander = bench.updated(&live, &draft).await?;

    let ids = async || Ok::<_, cma::Error>(named.iter().map(|it| it.id.clone()).collect());
    bench.client.publish_all_if(ids).await?;
    for (record, content) in named.iter().zip(&contents) {
        bench.expect(&record.id, State::Published(content), "a bulk publish").await?;
    }
    let pending = State::Updated { live: &live, draft: &draft };
    bench.expect(&bystander.id, pending, "a bulk publish of other records").await?;
    Ok(Vec::new())
}

pub(super) async fn listing(bench: &Bench<'_>) -> Tried {
    let (live, draft) = (bench.content("live"), bench.content("draft"));
    let ids = [
        bench.draft(&draft).await?.id,
        bench.published(&live).await?.id,
        bench.updated(&live, &draft).await?.id,
    ];
    for (version, words) in [
        (Version::Current, [Some("draft"), Some("live"), Some("draft")]),
        (Version::Published, [None, Some("live"), Some("live")]),
    ] {
        let of_model = bench.client.record_pages::<Record>(&bench.page.id, version);
        let by_id = bench.client.records::<Record>(&ids, version, true);
        for listed in [of_model.try_concat().await?, by_id.await?] {
            for (id, word) in ids.iter().zip(words) {
                let found = listed.iter().find(|record| record.id == *id);
                let Some(word) = word else {
                    require(found.is_none(), "a listing of live content has a draft in it")?;
                    continue;
                };
                require(found.is_some(), "a listing leaves out a record")?;
                let is_right = found.is_some_and(|found| holds(found, &bench.title(word)));
                require(is_right, "a listing shows the wrong content for a record")?;
            }
        }
    }
    Ok(Vec::new())
}
