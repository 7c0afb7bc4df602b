//! Which version is live, and what a listing shows of each.

use futures::{TryStreamExt, future::try_join_all};
use serde_json::{Value, json};

use crate::{
    api::cma::{self, Action, FieldType, Record, Schedule, Version},
    tools::doctor::probe::{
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

/// How the history dates publications is not documented. Where it differs, a run names a record
/// that it would otherwise put right, or cannot see a race at all.
pub(super) async fn history(bench: &Bench<'_>) -> Tried {
    let times = async |record: &Record| -> Tried<_> {
        let history = bench.client.publications(&record.id, None).await?;
        let live =
            history.iter().find(|it| it.is_live && it.version == record.meta.current_version);
        let since = live.and_then(|live| live.published_from);
        require(
            since.is_some(),
            "the history does not show which version is live, and since when",
        )?;
        let others = history.iter().filter(|it| !it.is_live);
        Ok((since, others.filter_map(|it| it.published_until).max()))
    };
    let first = bench.published(&bench.content("first")).await?;
    let second = bench.publish(&bench.save(&first, &bench.content("second")).await?).await?;
    let (since, former_until) = times(&second).await?;
    let (since_after_repeat, _) = times(&bench.publish(&second).await?).await?;
    require(
        since_after_repeat == since,
        "publishing a live version again hides who published it first",
    )?;

    let third = bench.save(&second, &bench.content("third")).await?;
    let offline =
        Schedule { action: Action::Unpublish, at: bench.client.now(), selection: Value::Null };
    bench.client.carry_out(&third.id, &offline).await?;
    let (back_since, offline_since) = times(&bench.publish(&third).await?).await?;

    let differences = [
        (
            since != second.meta.published(),
            "a version's `published_from` is not its `published_at`",
        ),
        (former_until != since, "a plain republish leaves a gap in the history"),
        (offline_since >= back_since, "an unpublication leaves no gap in the history"),
    ];
    Ok(differences.into_iter().filter(|(is_so, _)| *is_so).map(|(_, what)| what).collect())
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
    bench.client.publish_all_if(&cma::Attempts::default(), ids).await?;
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
