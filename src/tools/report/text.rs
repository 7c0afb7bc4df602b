//! The summary that a terminal shows: what changed, what needs a decision, and what to do next.

use std::collections::BTreeSet;

use super::{
    Freeze, Report,
    causes::Causes,
    conclusion, count,
    lines::{Line, Tone},
    schema::{Action, Change},
    titles,
};
use crate::{
    api::cma::RecordId,
    content::convert::{Kind, Severity},
    engine::{
        conversion::{Located, Outcome, Stage},
        migration::{Ending, MigrationOutcome, Update},
        records::Tally,
    },
    support::words::{clipped, pattern_of},
};

/// Changed ids that are spelt out for one field.
const ANCHORS: usize = 10;
/// The most characters of a warning that a summary repeats.
const LONGEST_WARNING: usize = 400;

pub(crate) fn summary(report: &Report<'_>) -> Vec<Line> {
    let mut lines = migrations(report, Listed::default());
    let (accepted, questions) = (report.accepted_losses(), report.questions());
    // A stop is about the questions.
    if accepted.len() > 0 && questions.len() == 0 {
        lines.push(Line::new("Losses that the migration accepts:").toned(Tone::Heading));
        describe_causes(report, &accepted, &mut lines);
    }
    if !report.is_unforked {
        describe_schema(report, &mut lines);
    }
    describe_webhooks(report, &mut lines);
    lines.extend(report.cost.freeze.iter().flat_map(describe_freeze));
    if report.ran_script() {
        lines.push(Line::new("The cost leaves out what scripts send themselves."));
    }
    describe_warnings(report, &mut lines);
    if questions.len() > 0 {
        let verb = if questions.len() == 1 { "needs" } else { "need" };
        let heading = format!("{} {verb} a decision:", count(questions.len(), "thing"));
        lines.extend([Line::new(""), Line::new(heading).toned(Tone::Heading)]);
        describe_causes(report, &questions, &mut lines);
    }
    if !report.edits.is_empty() {
        let heading = "To go on without mending those records, paste these (in a migration, under `[[convert]]`):";
        lines.extend([Line::new(""), Line::new(heading).toned(Tone::Heading)]);
        let edits = report.edits.iter().map(|edit| Line::new(format!("  {edit}")));
        lines.extend(edits.map(|line| line.toned(Tone::Paste)));
    }
    if !lines.is_empty() {
        lines.push(Line::new(""));
    }
    lines.extend(conclusion::lines(report));
    lines
}

fn describe_causes(report: &Report<'_>, causes: &Causes<'_>, lines: &mut Vec<Line>) {
    lines.extend(causes.lines(report.titles, report.examples()));
    if causes.has_more_than(report.examples()) {
        lines.push(Line::new(match (report.has_page, report.report_file) {
            (true, _) => "  The review page lists them all.",
            (false, Some(_)) => "  The report file lists them all.",
            (false, None) => "  A run with --report FILE.html or --json lists them all.",
        }));
    }
}

/// The records that have been listed: conversions of one model would each list the same ones.
#[derive(Default)]
pub(super) struct Listed {
    invalid: BTreeSet<RecordId>,
    oversized: BTreeSet<RecordId>,
}

impl Listed {
    /// The page's verdict lists the records that stay invalid.
    pub(super) fn in_verdict(report: &Report<'_>) -> Self {
        Self { invalid: all_still_invalid(report), ..Self::default() }
    }
}

/// A colon and the first few `records` with their titles, unless all are `listed` already.
fn list_once(
    report: &Report<'_>,
    records: &BTreeSet<RecordId>,
    listed: &mut BTreeSet<RecordId>,
) -> String {
    if records.is_subset(listed) {
        return String::new();
    }
    listed.extend(records.iter().cloned());
    let names =
        records.iter().take(report.examples()).map(|record| titles::name(report.titles, record));
    let more = records.len().saturating_sub(report.examples());
    let more = (more > 0).then(|| format!("and {more} more, which {} lists", report.fuller_list()));
    format!(": {}", Vec::from_iter(names.chain(more)).join("; "))
}

/// What each migration did, or would.
pub(super) fn migrations(report: &Report<'_>, mut listed: Listed) -> Vec<Line> {
    let mut lines = Vec::new();
    if !report.run.skipped.is_empty() {
        lines.push(Line::new("Records that were skipped before:").toned(Tone::Heading));
    }
    for conversion in &report.run.skipped {
        describe_conversion(report, conversion, &mut listed, &mut lines);
    }
    for migration in &report.run.migrations {
        describe_migration(report, migration, &mut listed, &mut lines);
    }
    lines
}

fn describe_migration(
    report: &Report<'_>,
    migration: &MigrationOutcome,
    listed: &mut Listed,
    lines: &mut Vec<Line>,
) {
    let is_in_order = || !migration.conversions.iter().any(Outcome::needs_a_decision);
    let ending = match migration.ending {
        Ending::Applied => report.tense("applied", "would run to its end"),
        Ending::Filled => report.tense("filled, not swapped", "would fill, and not swap"),
        Ending::Stopped if report.is_unforked && is_in_order() => "checked, and needs no decision",
        Ending::Stopped => report.tense("stopped", "would stop"),
    };
    lines.push(Line::new(format!("{}: {ending}", migration.name)).toned(Tone::Heading));
    for conversion in &migration.conversions {
        describe_conversion(report, conversion, listed, lines);
    }
    for update in &migration.updates {
        lines.push(Line::new(format!("  {}: {}", update.model, updated(report, update))));
    }
    let invalid = became_invalid(report, migration);
    lines.extend(invalid.map(|line| Line::new(format!("  {line}")).toned(Tone::Wary)));
}

pub(super) fn became_invalid(report: &Report<'_>, migration: &MigrationOutcome) -> Option<String> {
    let ids = Some(&migration.became_invalid).filter(|ids| !ids.is_empty())?;
    Some(format!(
        "{} {} invalid, which a site that excludes invalid records will not show: {}",
        count(ids.len(), "record"),
        report.tense("became", "would become"),
        report.extent.list(ids)
    ))
}

fn all_still_invalid(report: &Report<'_>) -> BTreeSet<RecordId> {
    report.conversions().flat_map(|outcome| &outcome.still_invalid).cloned().collect()
}

/// For the whole run.
pub(super) fn still_invalid(report: &Report<'_>) -> Option<String> {
    as_invalid_as_before(report, &all_still_invalid(report), &mut Listed::default())
}

fn as_invalid_as_before(
    report: &Report<'_>,
    records: &BTreeSet<RecordId>,
    listed: &mut Listed,
) -> Option<String> {
    (!records.is_empty()).then(|| {
        format!(
            "{} {}migrated, and as invalid as before{}",
            count(records.len(), "record"),
            report.tense("", "would be "),
            list_once(report, records, &mut listed.invalid)
        )
    })
}

fn describe_conversion(
    report: &Report<'_>,
    outcome: &Outcome,
    listed: &mut Listed,
    lines: &mut Vec<Line>,
) {
    let mut details = Vec::new();
    if outcome.stage != Stage::Unchanged {
        details.push(written(report, &outcome.written));
    }
    if !outcome.oversized.is_empty() && outcome.stage != Stage::Unchanged {
        details.push(format!(
            "{} too large for both fields {} the old value emptied early{}",
            count(outcome.oversized.len(), "record"),
            report.tense("had", "would have"),
            list_once(report, &outcome.oversized, &mut listed.oversized)
        ));
    }
    let invalid = outcome.still_invalid.iter().cloned().collect();
    details.extend(as_invalid_as_before(report, &invalid, listed));
    if !outcome.created_blocks.is_empty() {
        details.push(format!("new block models: {}", outcome.created_blocks.join(", ")));
    }
    let is_done = !report.dry_run && outcome.stage != Stage::Unchanged;
    for (severity, done, foreseen) in
        [(Severity::Change, "reshaped", "would reshape"), (Severity::Loss, "lost", "would lose")]
    {
        let counts = outcome.findings.counts.iter().filter(|(kind, _)| {
            kind.severity() == severity
                && **kind != Kind::RecordLink
                && !(report.ended_early() && outcome.unaccepted.contains(kind))
        });
        let counts: Vec<_> = counts.map(|(kind, n)| format!("{kind} ({n})")).collect();
        let verb = if is_done { done } else { foreseen };
        details.extend(counts.chunks(8).map(|counts| format!("{verb}: {}", counts.join(", "))));
    }
    if let Some(links) = outcome.findings.counts.get(&Kind::RecordLink) {
        let left = if is_done { "left" } else { "would leave" };
        details.push(format!(
            "{left} as URLs, although a link rule matches: {} ({links})",
            Kind::RecordLink
        ));
    }
    if !outcome.hosts.old_site_links.is_empty() {
        let hosts: Vec<_> =
            outcome.hosts.old_site_links.iter().map(|(host, n)| format!("{host} ({n})")).collect();
        let point = if is_done { "still point" } else { "would still point" };
        details.push(format!("links that {point} at the old site: {}", report.extent.list(&hosts)));
        let examples =
            Vec::from_iter(outcome.hosts.old_site_examples.iter().map(|url| clipped(url, 150)));
        details.push(format!("  such as {}", examples.join(" and ")));
        details.push(
            "  [[convert.links]] makes links to records of such URLs, and [convert.replace_urls] \
             gives them other addresses"
                .to_owned(),
        );
    }
    if !outcome.left_empty.is_empty() {
        let (field, ids) = (&outcome.field, report.extent.list(&outcome.left_empty));
        let reads = report.tense("now reads", "would read");
        details.push(format!("skipped, so `{field}` {reads} empty: {ids}"));
    }
    if !outcome.left_outdated.is_empty() {
        let (field, ids) = (&outcome.field, report.extent.list(&outcome.left_outdated));
        let shows = report.tense("now shows", "would show");
        details.push(format!("skipped, so `{field}` {shows} an outdated text: {ids}"));
    }
    if let Some(kept) = &outcome.kept_field
        && outcome.left_empty.is_empty()
        && outcome.left_outdated.is_empty()
        && outcome.blocked.is_empty()
        && !outcome.kept_field_can_go
    {
        details.push(format!(
            "`{kept}` can be deleted once your site no longer reads it and you will not roll back"
        ));
    }
    lines.push(Line::new(format!("  {} {}", outcome.name(), state(report, outcome))));
    lines.extend(details.iter().map(|detail| Line::new(format!("    {detail}"))));
    if outcome.stage != Stage::Unchanged {
        describe_anchors(report, &outcome.findings.changes, lines);
    }
}

fn state(report: &Report<'_>, outcome: &Outcome) -> String {
    let new = outcome.new_field.as_deref().unwrap_or_default();
    let (is, becomes) = (report.tense("is", "would be"), report.tense("is now", "would become"));
    match (outcome.stage, &outcome.kept_field) {
        (Stage::Unchanged, _) => "is unchanged".to_owned(),
        (Stage::Expanded, _) => format!("{is} unchanged; `{new}` beside it {is} partly filled"),
        (Stage::Filled, _) => format!("{is} unchanged; `{new}` beside it {is} filled"),
        (Stage::Swapping, _) => format!("{is} in mid-swap"),
        (Stage::Swapped, None) => format!("{becomes} Structured Text"),
        (Stage::Swapped, Some(kept)) if outcome.kept_field_can_go => format!(
            "{} no skipped record left, so `{kept}` {}",
            report.tense("has", "would have"),
            report.tense("can go: delete that field when you like", "could go")
        ),
        (Stage::Swapped, Some(kept)) => {
            format!("{becomes} Structured Text; the old field {is} kept as `{kept}`")
        }
    }
}

/// What code has done to one model's records.
pub(super) fn updated(report: &Report<'_>, update: &Update) -> String {
    let others =
        [(update.created, "created", "would create"), (update.deleted, "deleted", "would delete")];
    let others = others.into_iter().filter(|(n, ..)| *n > 0);
    let mut parts: Vec<_> = others.map(|(n, done, would)| deed(report, n, done, would)).collect();
    if parts.is_empty() || update.written.total() > 0 {
        parts.push(written(report, &update.written));
    }
    parts.join("; ")
}

/// "2 records created", "would create 2 records".
fn deed(report: &Report<'_>, records: usize, done: &str, would: &str) -> String {
    let records = count(records, "record");
    if report.dry_run { format!("{would} {records}") } else { format!("{records} {done}") }
}

fn written(report: &Report<'_>, tally: &Tally) -> String {
    let kinds = [
        (tally.published, "published"),
        (tally.draft, "draft"),
        (tally.updated, "with a pending draft"),
    ];
    let parts: Vec<_> =
        kinds.iter().filter(|(n, _)| *n > 0).map(|(n, kind)| format!("{n} {kind}")).collect();
    match parts.is_empty() {
        true => format!("no record {} writing", report.tense("needed", "would need")),
        false => format!(
            "{}: {}",
            deed(report, tally.total(), "written", "would write"),
            parts.join(", ")
        ),
    }
}

fn describe_anchors(report: &Report<'_>, changes: &[Located], lines: &mut Vec<Line>) {
    let mut anchors = changes.iter().filter(|change| change.finding.kind == Kind::Anchor);
    for Located { record, finding, .. } in anchors.by_ref().take(report.extent.at_most(ANCHORS)) {
        let detail = clipped(&finding.detail, 200);
        lines.push(Line::new(format!("      record {record}: {detail}")));
    }
    if let more @ 1.. = anchors.count() {
        let more = count(more, "more id");
        lines.push(Line::new(format!("      and {more}, which {} lists", report.fuller_list())));
    }
}

/// Warnings that differ only in ids are one group.
fn describe_warnings(report: &Report<'_>, lines: &mut Vec<Line>) {
    let (warnings, examples) = (report.warnings, report.examples());
    let longest = report.extent.at_most(LONGEST_WARNING);
    let mut groups = Vec::<(String, Vec<&String>)>::new();
    for warning in warnings {
        let pattern = pattern_of(warning);
        match groups.iter_mut().find(|(known, _)| *known == pattern) {
            Some((_, alike)) => alike.push(warning),
            None => groups.push((pattern, vec![warning])),
        }
    }
    if !warnings.is_empty() {
        let heading = format!("{}:", count(warnings.len(), "warning"));
        lines.push(Line::new(heading).toned(Tone::Wary));
    }
    for (_, alike) in groups {
        let shown = alike.iter().take(examples).map(|warning| clipped(warning, longest));
        lines.extend(shown.map(|warning| Line::new(format!("  {warning}"))));
        if let more @ 1.. = alike.len().saturating_sub(examples) {
            lines.push(Line::new(format!(
                "  … and {more} more like that, which {} lists",
                report.fuller_list()
            )));
        }
    }
}

fn describe_schema(report: &Report<'_>, lines: &mut Vec<Line>) {
    match report.schema_changes.as_deref() {
        None => lines.push(Line::new("The schema could not be read after the run.")),
        Some([]) => {}
        Some(changes) => {
            lines.push(Line::new("Schema:").toned(Tone::Heading));
            lines.extend(changes.iter().map(|Change { action, subject, detail }| {
                let detail = clipped(detail, 300);
                Line::new(format!("  {} {subject}: {detail}", verb(report, action)))
            }));
        }
    }
}

pub(super) fn verb(report: &Report<'_>, action: &Action) -> &'static str {
    let foreseen = match action {
        Action::Added => "would add",
        Action::Changed => "would change",
        Action::Removed => "would remove",
        Action::Planned => "planned",
    };
    report.tense(action.as_str(), foreseen)
}

fn describe_webhooks(report: &Report<'_>, lines: &mut Vec<Line>) {
    match report.cost.webhooks.as_deref() {
        None => lines.push(Line::new("The webhooks could not be listed; writes may fire some.")),
        Some([]) => {}
        Some(fired) => {
            let title = report.tense("fired", "that the real run would fire");
            let extent =
                if report.ended_early() && !report.only_asks() { ", up to the stop" } else { "" };
            lines.push(Line::new(format!("Webhooks {title}{extent}:")).toned(Tone::Heading));
            let calls = fired.iter().map(|hook| format!("  {}: {}", hook.name, hook.how_often()));
            lines.extend(calls.map(Line::new));
        }
    }
}

fn describe_freeze(Freeze { promote, after_fill }: &Freeze) -> [Line; 3] {
    let heading = "A release would lock editors out while DatoCMS forks, and then for about:";
    [
        Line::new(heading).toned(Tone::Heading),
        Line::new(format!("  {promote} with `runner migrate --promote` alone")),
        Line::new(format!("  {after_fill} after `runner migrate --in-place --no-swap`")),
    ]
}
