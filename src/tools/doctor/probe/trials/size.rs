//! How a record's size is counted. The API has the last word on that, so most of it is only observed.

use serde_json::{Value, json};

use crate::{
    api::cma::Record,
    tools::doctor::probe::{
        bench::{Bench, State, holds, with},
        error::{Tried, require},
    },
};

/// Two thirds of the documented limit: one such value fits, and two do not.
const LARGE: usize = 200_000;
/// A higher limit on blocks is not worth the time that reaching it takes.
const MOST_BLOCKS: usize = 1000;

pub(super) async fn limit(bench: &Bench<'_>) -> Tried {
    let record = bench.draft(&small(bench)).await?;
    let refusal = bench.refusal_of(&record, &body(bench, "x".repeat(LARGE))).await?;
    require(refusal.is_none(), "a record of 200 KB was refused")?;
    Ok(Vec::new())
}

pub(super) async fn whole_or_refused(bench: &Bench<'_>) -> Tried {
    let (mut observed, small) = (Vec::new(), small(bench));
    let old = body(bench, "x".repeat(LARGE));
    let new = json!({ "notes": [bench.note(&"y".repeat(LARGE))] });

    let record = bench.draft(&small).await?;
    if is_stored(bench, &record, &old).await? {
        let record = bench.current(&record.id).await?;
        if is_stored(bench, &record, &new).await? {
            observed.push("a record may have more than 400 KB");
        } else {
            let exchange = with(&new, &body(bench, Value::Null));
            observed.push(match is_stored(bench, &record, &exchange).await? {
                true => "emptying one field makes room for another in the same save",
                false => "an emptied field still counts, so records too large for both will block",
            });
            let accented = body(bench, "é".repeat(LARGE));
            observed.push(match is_stored(bench, &bench.draft(&small).await?, &accented).await? {
                true => "size is counted in characters",
                false => "size is counted in bytes",
            });
        }
    }

    let most = bench.client.limits().await?.blocks;
    if most <= MOST_BLOCKS {
        let too_many = json!({ "notes": vec![bench.note("one of many"); most + 1] });
        if is_stored(bench, &bench.draft(&small).await?, &too_many).await? {
            observed.push("a record may have more blocks than the stated limit");
        }
    }
    Ok(observed)
}

/// Whether the API takes a `change` to a draft. Anything between all of it and none is a fault.
async fn is_stored(bench: &Bench<'_>, read: &Record, change: &Value) -> Tried<bool> {
    if bench.refusal_of(read, change).await?.is_none() {
        bench.expect(&read.id, State::Draft(change), "a large save").await?;
        return Ok(true);
    }
    let now = bench.current(&read.id).await?;
    let before = ["body", "notes"].map(|key| (key, read.attributes.get(key).cloned()));
    require(holds(&now, &Value::from_iter(before)), "a refused large save changed the record")?;
    Ok(false)
}

fn small(bench: &Bench<'_>) -> Value {
    bench.content_in(&bench.locales[..1], "small")
}

fn body(bench: &Bench<'_>, text: impl Into<Value>) -> Value {
    json!({ "body": { &bench.locales[0]: text.into() } })
}
