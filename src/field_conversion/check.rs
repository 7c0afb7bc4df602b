//! Step 1: converts and measures every value, and changes nothing.

use serde_json::{Value, json};

use super::{
    Checked, Conversion, Origin, Result, expected::Converted, pass::Pass, placeholders::Images,
    settings,
};
use crate::{
    cma::{Limits, Version},
    convert::{Finding, Kind},
    dast::Document,
    records::{self, Cache, Caching, Content, Stored, Tally, blocks},
};

/// The share of the size limit from which a record is pointed out.
const NEAR_LIMIT_PERCENT: usize = 80;

pub(super) async fn check(pass: &Pass<'_>, cache: &Cache) -> Result<()> {
    let (job, records) = (pass.job, pass.records);
    let total = records.count(&pass.owners).await?;
    job.step("check", Some(total));

    if Origin::of_editor(pass.old).is_some_and(|implied| implied != pass.origin) {
        job.shared.workspace.events.warn(format!(
            "`from` is not the format that the editor of `{}` writes; unless its content is in \
             that other format, markup will end up as text",
            job.conversion.name()
        ));
    }

    settings::name_those_dropped(job, pass.old);

    job.outcome.borrow_mut().records = Tally::default();
    let examine = async |record: Stored| {
        job.outcome.borrow_mut().records.add(record.status);
        if job.is_skipped(&record.id) {
            return Ok(());
        }
        let mut values = Vec::new();
        for (version, content) in record.versions() {
            values.extend(check_version(pass, &record, version, content).await?);
        }
        job.shared
            .witnesses
            .iter()
            .for_each(|witness| witness.checked(&pass.scene(&record), &values));
        Ok(())
    };
    let all = records.select(&pass.owners, &|_| true, Caching::Keep(cache));
    let blocked = records.for_each(all, examine).await?;
    job.outcome.borrow_mut().blocked = blocked;

    let Conversion { rules, links, .. } = job.conversion;
    let rules =
        rules.iter().enumerate().filter(|(index, _)| !job.used_rules.borrow().contains(index));
    let links =
        links.iter().enumerate().filter(|(index, _)| !job.used_links.borrow().contains(index));
    let rules = rules.map(|(_, rule)| format!("the rule `{rule}`"));
    for unused in rules.chain(links.map(|(_, rule)| format!("the link rule for `{}`", rule.model)))
    {
        job.shared
            .workspace
            .events
            .warn(format!("{unused} matches nothing in `{}`", job.conversion.name()));
    }
    Ok(())
}

async fn check_version(
    pass: &Pass<'_>,
    record: &Stored,
    version: Version,
    content: &Content,
) -> records::Result<Vec<Checked>> {
    let note = |locale: Option<&str>, findings: &[Finding]| {
        pass.job.outcome.borrow_mut().findings.add(&record.id, version, locale, findings);
    };
    let is_watched = !pass.job.shared.witnesses.is_empty();
    let form = if is_watched { |document| json!(document) } else { likeness };
    let (mut filled, mut values) = (content.clone(), Vec::new());
    for slot in pass.slots(record, content)? {
        let old = slot.get(&filled, pass.pair.old);
        let (new, findings) = pass.convert(record, &slot, old, Images::Assume, form).await?;
        note(slot.locale.as_deref(), &findings);
        if is_watched {
            let (locale, old, new) = (slot.locale.clone(), old.clone(), new.clone());
            values.push(Checked { version, locale, old, new, findings });
        }
        slot.set(&mut filled, pass.pair.new, new);
    }
    note(None, near_limits(&filled, pass.job.shared.limits).as_slice());
    Ok(values)
}

/// A value with the blocks and the size of `document`, at a fraction of the cost of its JSON tree.
fn likeness(document: Converted) -> Value {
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
