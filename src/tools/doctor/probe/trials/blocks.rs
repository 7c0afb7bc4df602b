//! The forms in which a save names a block: by id, by id with changes, new, or not at all.

use serde_json::{Value, json};

use crate::{
    api::cma::Record,
    engine::records::blocks,
    tools::doctor::probe::{
        bench::{Bench, State, with},
        error::{Tried, broken, require},
    },
};

pub(super) async fn ids(bench: &Bench<'_>) -> Tried {
    let notes = |texts: [&str; 3]| json!({ "notes": texts.map(|text| bench.note(text)) });
    let under = |id: &Value, text| with(&bench.note(text), &json!({ "id": id }));
    let live = with(&bench.content("live"), &notes(["kept", "edited", "live only"]));
    let record = bench.published(&live).await?;
    let [kept, edited, live_only] = ids_in(&record)?;

    let change = json!({ "notes": [kept, under(&edited, "changed"), bench.note("draft only")] });
    let record = bench.save(&record, &change).await?;
    let draft = notes(["kept", "changed", "draft only"]);
    let pending = State::Updated { live: &live, draft: &draft };
    bench.expect(&record.id, pending, "changing the blocks of a draft").await?;
    let is_kept = ids_in(&record)?[..2] == [kept.clone(), edited.clone()];
    require(is_kept, "a block that was kept or edited has a new id")?;

    let back = |last| json!({ "notes": [kept, under(&edited, "edited"), last] });
    let refusal = bench.refusal_of(&record, &back(under(&live_only, "live only"))).await?;
    if refusal.is_some() {
        bench.save(&record, &back(bench.note("live only"))).await?;
    }
    bench.publish(&record).await?;
    bench.expect(&record.id, State::Published(&live), "writing the live blocks back").await?;
    Ok(vec![match refusal {
        Some(_) => "a block that only the live version has needs a new id",
        None => "a block that only the live version has can be written under its id",
    }])
}

fn ids_in(record: &Record) -> Tried<[Value; 3]> {
    let notes = record.attributes.get("notes").map(blocks::outermost).unwrap_or_default();
    let ids: Vec<_> = notes.into_iter().filter_map(blocks::id).map(Value::from).collect();
    ids.try_into().map_err(|_| broken("a record does not have the blocks that were saved"))
}
