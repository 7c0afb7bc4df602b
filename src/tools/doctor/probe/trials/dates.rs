//! How saves and publishes date a record, which `keep_order` rests on.
//!
//! Where the API differs, a list that is ordered by date may change its order, but no content and
//! no publication state is at risk. So each difference is an observation.

use chrono::{DateTime, Utc};
use futures::{TryStreamExt, future::try_join_all};

use crate::{
    api::cma::{self, Head, PAGE, Record, RecordId, Request, Version},
    tools::doctor::probe::{
        bench::Bench,
        error::{Tried, broken},
    },
};

/// Positions in the order of ids. No tie-break by id, rising or falling, gives these orders.
const SAVE_ORDER: [usize; 4] = [1, 3, 0, 2];
const PUBLISH_ORDER: [usize; 4] = [3, 0, 2, 1];

/// What the `meta` of a published record says.
#[derive(Clone, Copy)]
struct Dates {
    updated: DateTime<Utc>,
    published: DateTime<Utc>,
}

impl Dates {
    fn of(record: &Record) -> Tried<Self> {
        let dates = record.meta.updated_at.zip(record.meta.published());
        let (updated, published) =
            dates.ok_or_else(|| broken("a published record lacks one of its dates"))?;
        Ok(Self { updated, published })
    }
}

pub(super) async fn order(bench: &Bench<'_>) -> Tried {
    let mut observed = writes_in_turn(bench).await?;
    observed.extend(repeated_writes(bench).await?);
    if observed.is_empty() {
        observed.push("`keep_order` can keep the order by either date");
    }
    Ok(observed)
}

/// Saves several published records one after another, and then publishes them in another order.
async fn writes_in_turn(bench: &Bench<'_>) -> Tried {
    let (first, change) = (bench.content("first"), bench.title("second"));
    let mut records = try_join_all(SAVE_ORDER.map(|_| bench.published(&first))).await?;
    records.sort_by(|a, b| a.id.cmp(&b.id));
    let in_save_order = SAVE_ORDER.map(|position| &records[position].id);
    let in_publish_order = PUBLISH_ORDER.map(|position| &records[position].id);

    // Nothing is read between two writes, so that they come as close together as the engine's.
    for position in SAVE_ORDER {
        if let Some(refusal) = bench.refusal_of(&records[position], &change).await? {
            return Err(refusal.into());
        }
    }
    let saved = dates_of(bench, &records).await?;
    let is_listed_as_saved = is_listed_in_order(bench, "_updated_at_ASC", &in_save_order).await?;

    for id in in_publish_order {
        let always = async || Ok::<_, cma::Error>(true);
        bench.client.publish_if(id, &cma::Attempts::default(), always).await?;
    }
    let published = dates_of(bench, &records).await?;
    let is_listed_as_published =
        is_listed_in_order(bench, "_published_at_ASC", &in_publish_order).await?;

    let save_dates = SAVE_ORDER.map(|position| saved[position].updated);
    let publish_dates = PUBLISH_ORDER.map(|position| published[position].published);
    let around_publish = || saved.iter().zip(&published);
    Ok(failures([
        (
            rise_by_milliseconds(&save_dates),
            "saves in turn get no rising `updated_at` in milliseconds, so `keep_order` cannot \
             keep the order by that date",
        ),
        (
            is_listed_as_saved,
            "a listing by `_updated_at` does not follow the saves, so `keep_order` cannot keep \
             the order by that date",
        ),
        (
            rise_by_milliseconds(&publish_dates),
            "publishes in turn get no rising `published_at` in milliseconds, so `keep_order` \
             cannot keep the order by that date",
        ),
        (
            is_listed_as_published,
            "a listing by `_published_at` does not follow the publishes, so `keep_order` cannot \
             keep the order by that date",
        ),
        (
            around_publish().all(|(before, after)| after.published > before.published),
            "publishing a change leaves `published_at`, so `keep_order` cannot keep the order by \
             that date",
        ),
        (
            around_publish().all(|(before, after)| after.updated == before.updated),
            "publishing a change moves `updated_at`, so `keep_order` cannot keep the order by \
             that date where it publishes",
        ),
    ]))
}

/// Publishes and saves a record that needs neither, as is done only to keep its place.
async fn repeated_writes(bench: &Bench<'_>) -> Tried {
    let record = bench.published(&bench.content("same")).await?;
    let republished = bench.publish(&record).await?;
    let resaved = bench.save(&republished, &bench.title("same")).await?;

    let at_first = Dates::of(&record)?;
    let after_publish = Dates::of(&republished)?;
    let after_save = Dates::of(&resaved)?;
    Ok(failures([
        (
            after_save.updated > after_publish.updated,
            "a save that changes nothing leaves `updated_at`, so `keep_order` cannot keep the \
             order by that date where a record needs no change",
        ),
        (
            after_publish.published > at_first.published,
            "publishing a live version again leaves `published_at`, so `keep_order` cannot keep \
             the order by that date where a record needs no change",
        ),
        (
            after_publish.updated == at_first.updated,
            "publishing a live version again moves `updated_at`, so `keep_order` cannot keep the \
             order by that date where it does so",
        ),
    ]))
}

/// The words of each expectation that is not met.
fn failures(expectations: impl IntoIterator<Item = (bool, &'static str)>) -> Vec<&'static str> {
    expectations.into_iter().filter(|(is_met, _)| !is_met).map(|(_, words)| words).collect()
}

/// Dates in whole seconds also rise, if the requests happen to be slow enough.
fn rise_by_milliseconds(dates: &[DateTime<Utc>]) -> bool {
    let has_milliseconds = dates.iter().any(|date| date.timestamp_subsec_millis() > 0);
    has_milliseconds && dates.is_sorted_by(|earlier, later| earlier < later)
}

/// Reads `records` again.
async fn dates_of(bench: &Bench<'_>, records: &[Record]) -> Tried<Vec<Dates>> {
    let records = try_join_all(records.iter().map(|record| bench.current(&record.id))).await?;
    records.iter().map(Dates::of).collect()
}

/// Whether a listing has `ids` in this order, among the records of the other probes.
async fn is_listed_in_order(bench: &Bench<'_>, order_by: &str, ids: &[&RecordId]) -> Tried<bool> {
    let request = Request::get(&["items"])
        .query("version", Version::Current.as_str())
        .query("filter[type]", bench.page.id.as_str())
        .query("order_by", order_by);
    let listed = match bench.client.pages::<Head>(request, PAGE).try_concat().await {
        Err(error) if error.is_refusal() => return Ok(false),
        listed => listed?,
    };
    let ours = listed.iter().map(|record| &record.id).filter(|id| ids.contains(id));
    Ok(ours.eq(ids.iter().copied()))
}
