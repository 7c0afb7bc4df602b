//! Step 1: converts and measures every value, fetches its images, and changes nothing.

use std::{cell::RefCell, collections::BTreeSet, pin::pin};

use futures::StreamExt;
use serde_json::json;

use super::{
    backfill::Backfill,
    other_hosts::OtherHosts,
    settings,
    size::{Fit, Growth, Sizes, near_limits, stand_in},
};
use crate::{
    api::cma::{ModelId, Paging, RecordId, Version},
    engine::{
        conversion::{
            error::Result,
            job::Job,
            observer::Checked,
            outcome::{Found, Hosts},
            spec::Origin,
            value::{Converted, Images, Used},
        },
        records::{
            self, Blocked, Cache, Caching, Cause, Content, Error, Forecast, Obstacle, Place,
            Stored, Tally, blocks, is_blank,
        },
    },
};

/// What the check of one conversion found.
struct Results {
    records: Tally,
    found: Found,
    /// What is expected to hold up records, unless the run can get round it.
    blocked: Vec<Blocked>,
    oversized: BTreeSet<(ModelId, RecordId)>,
    hosts: Hosts,
}

/// Checks the conversions of one migration, and puts what it finds into their outcomes.
///
/// Without a `cache` no fill follows here, so this also looks for editors' values in a new field.
pub(in crate::engine::conversion) async fn check_all(
    jobs: &mut [&mut Job],
    cache: Option<&Cache>,
) -> Result<()> {
    let (sizes, mut oversized) = (Sizes::new(jobs.len()), BTreeSet::new());
    if let Some(job) = jobs.first() {
        job.env.assets.look_afresh().await;
    }
    for job in &mut *jobs {
        let before = job.requests_so_far();
        let results = check(job, cache, &sizes).await?;
        job.outcome.requests.until_filled += job.requests_so_far() - before;
        (job.outcome.records, job.outcome.blocked) = (results.records, results.blocked);
        job.outcome.hosts = results.hosts;
        job.add(results.found);
        oversized.extend(results.oversized);
    }
    // Where several fields overfill a record together, each of them makes room.
    for job in jobs.iter_mut().filter(|job| job.may_empty) {
        let owners = job.owners();
        let its_own = oversized.iter().filter(|(model, _)| owners.iter().any(|it| it.id == *model));
        job.outcome.oversized = its_own.map(|(_, record)| record.clone()).collect();
    }
    Ok(())
}

#[tracing::instrument(name = "check", skip_all, fields(field = job.conversion.name()))]
async fn check(job: &Job, cache: Option<&Cache>, sizes: &Sizes) -> Result<Results> {
    let (backfill, env, owners) = (Backfill::new(job)?, &job.env, job.owners());
    let caching = cache.map_or(Caching::No, Caching::Keep);
    let mut all = pin!(env.records.select(&owners, &|_| true, caching, Paging::Ahead).peekable());
    let (total, _) = tokio::join!(env.records.count(&owners), all.as_mut().peek());
    let total = total?;
    job.announce("check", Some(total));

    if Origin::of_editor(backfill.old).is_some_and(|implied| implied != backfill.converter.origin) {
        env.events.warn(format!(
            "`from` is not the format that the editor of `{}` writes; unless its content is in \
             that other format, markup will end up as text",
            job.conversion.name()
        ));
    }
    settings::warn_of_dropped(job, backfill.old);
    warn_of_moved_order(job);

    let (tally, oversized) = (RefCell::new(Tally::default()), RefCell::new(BTreeSet::new()));
    let forecast = RefCell::new(Forecast::default());
    let hosts = RefCell::new(OtherHosts::default());
    let examine = async |record: Stored| {
        tally.borrow_mut().add(record.status);
        if env.is_skipped(&record.id) {
            return forecast.borrow_mut().see(env, &record, &[]);
        }
        let (mut values, mut changing) = (Vec::new(), Vec::new());
        for (version, content) in record.versions() {
            let mut seen =
                check_version(&backfill, &record, (version, content), &hosts, cache.is_none())
                    .await?;
            match sizes.fit((&record.id, version), content, seen.growth, env.limits) {
                Fit::Both => {}
                Fit::NewAlone(_) if job.may_empty => {
                    oversized.borrow_mut().insert((record.model.clone(), record.id.clone()));
                }
                Fit::NewAlone(excess) | Fit::Neither(excess) => {
                    let place = Place::new(&job.conversion.field, None, version);
                    seen.obstacles.push(Obstacle::new(Cause::TooLarge, excess).at(place));
                }
            }
            seen.obstacles.into_iter().for_each(|it| forecast.borrow_mut().block(env, &record, it));
            changing.extend(seen.changes.then_some(version));
            values.extend(seen.values);
        }
        job.observers.iter().for_each(|it| it.checked(&backfill.context(&record), &values));
        forecast.borrow_mut().see(env, &record, &changing)
    };
    let mut blocked = records::for_each(env, all, examine).await?;
    blocked.extend(forecast.take().conclude(env).await?);
    let found = backfill.found.take();
    warn_of_unused_rules(job, &found.used);
    Ok(Results {
        records: tally.take(),
        found,
        blocked,
        oversized: oversized.take(),
        hosts: hosts.take().conclude(&backfill.converter.old_site),
    })
}

/// A query with no `orderBy` is reordered on almost any model; `runner queries` finds those.
fn warn_of_moved_order(job: &Job) {
    for model in job.owners() {
        if let Some(date @ ("updated_at" | "published_at")) = model.ordering_meta.as_deref() {
            job.env.events.warn(format!(
                "`{}` is ordered by `{date}`, which the migration moves on each record that it \
                 writes, so that order is lost; order the model, and the site's queries, by \
                 `first_published_at`, `created_at` or a date field",
                model.api_key
            ));
        }
    }
}

fn warn_of_unused_rules(job: &Job, used: &Used) {
    let rules = job.conversion.rules.iter().enumerate().filter(|(i, _)| !used.rules.contains(i));
    let links = job.conversion.links.iter().enumerate().filter(|(i, _)| !used.links.contains(i));
    let rules = rules.map(|(_, rule)| format!("the rule `{rule}`"));
    for unused in rules.chain(links.map(|(_, rule)| format!("the link rule for `{}`", rule.model)))
    {
        job.env.events.warn(format!("{unused} matches nothing in `{}`", job.conversion.name()));
    }
}

/// What the check of one version found.
#[derive(Default)]
struct SeenVersion {
    /// Empty unless anyone observes them.
    values: Vec<Checked>,
    obstacles: Vec<Obstacle>,
    growth: Growth,
    /// Whether it has a new value still to be written.
    changes: bool,
}

async fn check_version(
    backfill: &Backfill<'_>,
    record: &Stored,
    (version, content): (Version, &Content),
    hosts: &RefCell<OtherHosts>,
    look_for_edits: bool,
) -> records::Result<SeenVersion> {
    let note = |locale: Option<&str>, findings: &[_]| {
        backfill.found.borrow_mut().findings.add(&record.id, version, locale, findings);
    };
    let is_observed = !backfill.job.observers.is_empty();
    let form = if is_observed { |document| json!(document) } else { stand_in };
    let mut filled = backfill.with_old_values(record, version, content).await?.into_owned();
    let mut seen = SeenVersion::default();
    for at in backfill.locations(record, content)? {
        let (old, locale) = (at.get(&filled, backfill.fields.old), at.locale.as_deref());
        let place = || Place::new(&backfill.job.conversion.field, locale, version);
        let (stored_old, stored_new) = backfill.values(&at, content);
        if look_for_edits && !backfill.is_ours(record, stored_new).await? {
            seen.obstacles.push(backfill.foreign_value(&at, version));
        }
        let converted = backfill.converter.convert(locale, old, Images::Check, form).await;
        let Converted { value, findings, used, mut files } = match converted {
            Err(Error::Obstacle(obstacle)) => {
                seen.obstacles.push(obstacle.at(place()));
                continue;
            }
            converted => converted?,
        };
        note(locale, &findings);
        let unavailable =
            files.unavailable.iter().map(|it| Obstacle::new(Cause::Image, &it.reason));
        seen.obstacles.extend(unavailable.map(|obstacle| obstacle.at(place())));
        let pictures = std::mem::take(&mut files.pictures);
        hosts.borrow_mut().add((&record.id, locale, &at.place), files);
        backfill.found.borrow_mut().used.extend(&used);
        if is_blank(stored_new) && !is_blank(&value) {
            seen.changes = true;
            seen.growth.add(stored_old, &value);
        }
        if is_observed {
            let (locale, old, new) = (at.locale.clone(), old.clone(), value.clone());
            seen.values.push(Checked { version, locale, old, new, findings, pictures });
        }
        at.set(&mut filled, backfill.fields.new, value);
    }
    let limits = backfill.job.env.limits;
    note(None, near_limits(&filled, limits).as_slice());
    let depth = blocks::depth(&filled.fields);
    if depth > limits.depth && depth > blocks::depth(&content.fields) {
        let detail =
            format!("its blocks would be {depth} levels deep, over the limit of {}", limits.depth);
        seen.obstacles.push(Obstacle::new(Cause::Refused, detail));
    }
    Ok(seen)
}
