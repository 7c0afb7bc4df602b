//! Creating and saving a record.

use crate::{
    api::cma::{Head, RecordId},
    tools::doctor::probe::{
        bench::{Bench, State, holds, members, with},
        error::{Tried, require},
    },
};

pub(super) async fn partial(bench: &Bench<'_>) -> Tried {
    let (first, change) = (bench.content("first"), bench.title("second"));
    let record = bench.draft(&first).await?;
    bench.expect(&record.id, State::Draft(&first), "creating a record").await?;
    let saved = bench.save(&record, &change).await?;
    bench.expect(&record.id, State::Draft(&with(&first, &change)), "saving one field").await?;

    let again = bench.save(&saved, &change).await?;
    Ok(vec![match again.meta.current_version == saved.meta.current_version {
        true => "a save that changes nothing makes no version",
        false => "a save that changes nothing makes a version",
    }])
}

pub(super) async fn version_lock(bench: &Bench<'_>) -> Tried {
    let (first, editors, ours) = (bench.content("first"), bench.title("editor"), bench.title("us"));
    let mut observed = Vec::new();
    for read in [bench.draft(&first).await?, bench.published(&first).await?] {
        let edited = bench.save(&read, &editors).await?;
        let is_new = edited.meta.current_version != read.meta.current_version;
        require(is_new, "a save did not give the record a new version")?;

        let refusal = bench.refusal_of(&read, &ours).await?;
        let now = bench.current(&read.id).await?;
        require(!holds(&now, &ours), "a save from an outdated version overwrote a newer one")?;
        require(refusal.is_some(), "a save from an outdated version was reported as done")?;
        require(now.meta.is_as(&edited.meta), "a refused save changed the record")?;
        if refusal.is_some_and(|refusal| !refusal.has_code("STALE_ITEM_VERSION")) {
            observed = vec!["the refusal has another code, so such a record blocks the run"];
        }
    }

    // The next write is locked on the version that a save answers with, without a read between.
    let read = bench.draft(&first).await?;
    let answer = bench.client.update_record(&read.id, &ours, &read.meta.current_version).await;
    let answer: Head = match answer {
        // An answer was lost, and the repeat's says nothing.
        Err(error) if error.is_refusal() && !error.left_no_trace() => return Ok(observed),
        answer => answer?,
    };
    let is_true =
        answer.meta.current_version == bench.current(&read.id).await?.meta.current_version;
    require(is_true, "a save answered with another version than it made")?;
    Ok(observed)
}

pub(super) async fn chosen_ids(bench: &Bench<'_>) -> Tried {
    let (model, id, first) = (&bench.page.id, RecordId::random(), bench.content("first"));
    for content in [first.clone(), bench.content("second")] {
        let created = bench.client.create_record(model, &id, &members(content)).await?;
        require(created.id == id, "a record was created under another id than the one chosen")?;
    }
    bench.expect(&id, State::Draft(&first), "creating a record a second time").await?;
    Ok(Vec::new())
}
