//! The survey as a terminal shows it. The lines may hold any character that content does.

use super::{
    Candidate,
    candidate::{BlockUse, Loss},
    census::Seen,
    old_site::OldSite,
    permalinks::Permalink,
};
use crate::support::words::count;

/// Records near a limit that are named; the JSON has more.
const LARGE_SHOWN: usize = 3;

/// A paragraph about one field.
pub(crate) fn describe(candidate: &Candidate) -> Vec<String> {
    let Candidate { model, field, format, near_limit, .. } = candidate;
    let place = if candidate.in_block { ", in a block" } else { "" };
    let mut lines = vec![format!("{model}.{field}: {}{place}", format.label())];
    let mut row = |name: &str, text: String| lines.push(format!("  {name:<11}{text}"));

    candidate.format_note.iter().for_each(|note| row("format", note.clone()));
    row("records", records(candidate));
    if !candidate.locales.is_empty() {
        row("locales", Vec::from_iter(candidate.locales.iter().cloned()).join(", "));
    }
    candidate.blocks.iter().for_each(|usage| row("block", block(usage)));
    row("holds", holdings(candidate));
    let OldSite { url, taken_from, count: uses, file_links, links, .. } = &candidate.old_site;
    if let Some(url) = url {
        let evidence = match taken_from {
            Some(other) => format!("going by {other}"),
            None => format!("in {uses} images and links ({file_links} to files)"),
        };
        row("old site", format!("{url}, {evidence}"));
    }
    for Permalink { url, model, count: named, .. } in links {
        row("links", format!("{url} names a `{model}`, in {}", count(*named, "URL")));
    }
    if candidate.invalid > 0 {
        row(
            "invalid",
            format!("{} failing a validator already", count(candidate.invalid, "record")),
        );
    }
    if candidate.losses.is_empty() {
        row("losses", "none expected".to_owned());
    }
    candidate.losses.iter().for_each(|found| row("loss", loss(found)));
    if let Some(Seen { count: values, record, example }) = &candidate.refused {
        row("refused", format!("{}, first in record {record}: {example}", count(*values, "value")));
    }
    for large in near_limit.records.iter().take(LARGE_SHOWN) {
        row("near limit", format!("record {}: {}", large.record, large.detail));
    }
    if near_limit.count > LARGE_SHOWN {
        row("near limit", format!("and {} more", near_limit.count - LARGE_SHOWN));
    }
    for found in &candidate.recurring {
        row(
            "recurs",
            format!("{}, {} times: {}", found.markup, found.seen.count, found.seen.example),
        );
    }
    candidate.skipped.iter().for_each(|reason| row("no draft", reason.clone()));
    candidate.file.iter().for_each(|path| row("drafted", path.display().to_string()));
    lines
}

fn records(Candidate { records, .. }: &Candidate) -> String {
    format!(
        "{} ({} published, {} draft, {} with a pending draft)",
        records.total(),
        records.published,
        records.draft,
        records.updated
    )
}

fn holdings(Candidate { images, tables, embeds, raw_html, .. }: &Candidate) -> String {
    let mut parts = vec![count(*images, "image"), count(*tables, "table"), count(*embeds, "embed")];
    parts.extend((*raw_html > 0).then(|| format!("{} of raw HTML", count(*raw_html, "piece"))));
    parts.join(", ")
}

pub(super) fn loss(Loss { kind, seen }: &Loss) -> String {
    format!("{} × {kind}, first in record {}: {}.", seen.count, seen.record, seen.example)
}

pub(super) fn block(BlockUse { block, count, flatten, note }: &BlockUse) -> String {
    let fate = if flatten.is_some() { "is flattened" } else { "stays a block" };
    let note = note.as_ref().map(|note| format!(" {note}")).unwrap_or_default();
    format!("{block} ({count} found) {fate}.{note}")
}
