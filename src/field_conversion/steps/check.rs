//! Step 1: converts and measures every value, and changes nothing.

use std::cell::RefCell;

use serde_json::{Value, json};

use super::{backfill::Backfill, settings};
use crate::{
    cma::{Limits, Version},
    convert::{Finding, Kind},
    dast::Document,
    field_conversion::{
        error::Result,
        job::Job,
        observer::Checked,
        outcome::Found,
        spec::Origin,
        value::{Converted, Images, NewValue, Used},
    },
    records::{self, Blocked, Cache, Caching, Content, Stored, Tally, blocks},
};

/// The share of the size limit from which a record is pointed out.
const NEAR_LIMIT_PERCENT: usize = 80;

/// Returns how many records there are, what their values came to, and those that cannot be converted.
#[tracing::instrument(name = "check", skip_all, fields(field = job.conversion.name()))]
pub(in crate::field_conversion) async fn check(
    job: &Job,
    cache: &Cache,
) -> Result<(Tally, Found, Vec<Blocked>)> {
    let (backfill, env, owners) = (Backfill::new(job)?, &job.env, job.owners());
    job.announce("check", Some(env.records.count(&owners).await?));

    if Origin::of_editor(backfill.old).is_some_and(|implied| implied != backfill.converter.origin) {
        env.events.warn(format!(
            "`from` is not the format that the editor of `{}` writes; unless its content is in \
             that other format, markup will end up as text",
            job.conversion.name()
        ));
    }
    settings::warn_of_dropped(job, backfill.old);

    let tally = RefCell::new(Tally::default());
    let examine = async |record: Stored| {
        tally.borrow_mut().add(record.status);
        if env.is_skipped(&record.id) {
            return Ok(());
        }
        let mut values = Vec::new();
        for (version, content) in record.versions() {
            values.extend(check_version(&backfill, &record, version, content).await?);
        }
        job.observers.iter().for_each(|it| it.checked(&backfill.context(&record), &values));
        Ok(())
    };
    let all = env.records.select(&owners, &|_| true, Caching::Keep(cache));
    let blocked = records::for_each(env, all, examine).await?;
    let found = backfill.found.take();
    warn_of_unused_rules(job, &found.used);
    Ok((tally.take(), found, blocked))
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

/// Returns the version's values if anyone observes them.
async fn check_version(
    backfill: &Backfill<'_>,
    record: &Stored,
    version: Version,
    content: &Content,
) -> records::Result<Vec<Checked>> {
    let note = |locale: Option<&str>, findings: &[Finding]| {
        backfill.found.borrow_mut().findings.add(&record.id, version, locale, findings);
    };
    let is_observed = !backfill.job.observers.is_empty();
    let form = if is_observed { |document| json!(document) } else { stand_in };
    let (mut filled, mut values) = (content.clone(), Vec::new());
    for at in backfill.locations(record, content)? {
        let (old, locale) = (at.get(&filled, backfill.fields.old), at.locale.as_deref());
        let Converted { value, findings, used } =
            backfill.converter.convert((record, locale), old, Images::Assume, form).await?;
        note(locale, &findings);
        backfill.found.borrow_mut().used.extend(&used);
        if is_observed {
            let (locale, old, new) = (at.locale.clone(), old.clone(), value.clone());
            values.push(Checked { version, locale, old, new, findings });
        }
        at.set(&mut filled, backfill.fields.new, value);
    }
    note(None, near_limits(&filled, backfill.job.env.limits).as_slice());
    Ok(values)
}

/// A value with the blocks and the size of `document`, at a fraction of the cost of its JSON tree.
fn stand_in(document: NewValue) -> Value {
    let Some(Document { children }) = document else { return Value::Null };
    let mut parts = Vec::new();
    let children = children.into_iter().map(|node| node.map_blocks(&mut |block| parts.push(block)));
    let text = serde_json::to_vec(&Document { children: children.collect() }).unwrap_or_default();
    parts.push(" ".repeat(text.len()).into());
    parts.into()
}

/// Measures a record with both fields, as it will be until the swap. The server has the last word.
pub(crate) fn near_limits(content: &Content, limits: Limits) -> Option<Finding> {
    let bytes = serde_json::to_vec(&content.fields).map_or(0, |json| json.len());
    let count = blocks::all(&content.fields).len();
    let depth = if count == 0 { 0 } else { blocks::depth(&content.fields) };
    let detail = if count > limits.blocks {
        format!("{count} blocks, over the limit of {}", limits.blocks)
    } else if depth > limits.depth {
        format!("blocks {depth} levels deep, over the limit of {}", limits.depth)
    } else if bytes * 100 >= limits.bytes * NEAR_LIMIT_PERCENT {
        format!("{} KB of the usual {} KB", bytes / 1000, limits.bytes / 1000)
    } else {
        return None;
    };
    Some(Finding::new(Kind::NearLimit, format!("with both fields the record has {detail}")))
}
