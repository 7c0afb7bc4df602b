//! The summary that a terminal shows: what changed, and what to do next.

use std::collections::BTreeMap;

use super::{Report, Verdict, count, schema::Change};
use crate::{
    cma::Version,
    convert::{Kind, Severity},
    field_conversion::{Located, Outcome, Stage},
    migration::{Ending, MigrationOutcome, Update},
    records::{Blocked, Tally},
    words::first_few,
};

/// Losses that are spelt out for one record; the JSON has them all.
const LOSSES_PER_RECORD: usize = 3;
/// Changed ids that are spelt out for one field.
const ANCHORS: usize = 10;

/// The lines may hold any character that content does.
pub(crate) fn summary(report: &Report<'_>) -> Vec<String> {
    let mut lines = migrations(report);
    describe_blocked(&report.run.unsettled, &mut lines);
    describe_schema(report, &mut lines);
    describe_webhooks(report, &mut lines);
    if report.ran_script() {
        lines.push("The cost leaves out what scripts send themselves.".to_owned());
    }
    if !report.warnings.is_empty() {
        lines.push(format!("{}:", count(report.warnings.len(), "warning")));
        lines.extend(report.warnings.iter().map(|warning| format!("  {warning}")));
    }
    if !lines.is_empty() {
        lines.push(String::new());
    }
    conclude(report, &mut lines);
    lines
}

/// What each migration did.
pub(super) fn migrations(report: &Report<'_>) -> Vec<String> {
    let mut lines = Vec::new();
    if !report.run.skipped.is_empty() {
        lines.push("Records that were skipped before:".to_owned());
    }
    report.run.skipped.iter().for_each(|conversion| describe_conversion(conversion, &mut lines));
    report.run.migrations.iter().for_each(|migration| describe_migration(migration, &mut lines));
    lines
}

fn describe_migration(migration: &MigrationOutcome, lines: &mut Vec<String>) {
    let ending = match migration.ending {
        Ending::Applied => "applied",
        Ending::Filled => "filled, not swapped",
        Ending::Stopped => "stopped",
    };
    lines.push(format!("{}: {ending}", migration.name));
    for conversion in &migration.conversions {
        describe_conversion(conversion, lines);
    }
    for update in &migration.updates {
        lines.push(format!("  {}: {}", update.model, updated(update)));
        describe_blocked(&update.blocked, lines);
    }
    lines.extend(became_invalid(migration).map(|line| format!("  {line}")));
}

pub(super) fn became_invalid(migration: &MigrationOutcome) -> Option<String> {
    let ids = Some(&migration.became_invalid).filter(|ids| !ids.is_empty())?;
    Some(format!(
        "{} became invalid, which a site that excludes invalid records will not show: {}",
        count(ids.len(), "record"),
        first_few(ids)
    ))
}

fn describe_conversion(outcome: &Outcome, lines: &mut Vec<String>) {
    let (model, field) = (&outcome.model, &outcome.field);
    let new = outcome.new_field.as_deref().unwrap_or_default();
    let state = match (outcome.stage, &outcome.kept_field) {
        (Stage::Unchanged, _) => "is unchanged".to_owned(),
        (Stage::Expanded, _) => format!("is unchanged; `{new}` beside it is partly filled"),
        (Stage::Filled, _) => format!("is unchanged; `{new}` beside it is filled"),
        (Stage::Swapping, _) => "is in mid-swap".to_owned(),
        (Stage::Swapped, None) => "is now Structured Text".to_owned(),
        (Stage::Swapped, Some(kept)) if outcome.kept_field_can_go => {
            format!(
                "has no skipped record left, so `{kept}` can go: delete that field when you like"
            )
        }
        (Stage::Swapped, Some(kept)) => {
            format!("is now Structured Text; the old field is kept as `{kept}`")
        }
    };
    lines.push(format!("  {model}.{field} {state}"));
    if outcome.stage != Stage::Unchanged {
        lines.push(format!("    {}", written(&outcome.written)));
    }
    if !outcome.created_blocks.is_empty() {
        lines.push(format!("    new block models: {}", outcome.created_blocks.join(", ")));
    }
    for (severity, title) in [(Severity::Change, "reshaped"), (Severity::Loss, "lost")] {
        let counts = outcome.findings.counts.iter().filter(|(kind, _)| kind.severity() == severity);
        let counts: Vec<_> = counts.map(|(kind, n)| format!("{} ({n})", kind.as_str())).collect();
        if !counts.is_empty() {
            lines.push(format!("    {title}: {}", counts.join(", ")));
        }
    }
    if !outcome.old_site_links.is_empty() {
        let hosts: Vec<_> =
            outcome.old_site_links.iter().map(|(host, n)| format!("{host} ({n})")).collect();
        lines.push(format!("    links that still point at the old site: {}", first_few(&hosts)));
    }
    describe_anchors(&outcome.findings.changes, lines);
    describe_losses(&outcome.findings.losses, lines);
    if !outcome.left_empty.is_empty() {
        lines.push(format!(
            "    skipped, so `{field}` now reads empty: {}",
            outcome.left_empty.join(", ")
        ));
    }
    describe_blocked(&outcome.blocked, lines);
}

/// What code has done to one model's records.
pub(super) fn updated(update: &Update) -> String {
    let others = [(update.created, "created"), (update.deleted, "deleted")];
    let others = others
        .into_iter()
        .filter(|(n, _)| *n > 0)
        .map(|(n, what)| format!("{} {what}", count(n, "record")));
    let mut parts: Vec<_> = others.collect();
    if parts.is_empty() || update.written.total() > 0 {
        parts.push(written(&update.written));
    }
    parts.join("; ")
}

fn written(tally: &Tally) -> String {
    let kinds = [
        (tally.published, "published"),
        (tally.draft, "draft"),
        (tally.updated, "with a pending draft"),
    ];
    let parts: Vec<_> =
        kinds.iter().filter(|(n, _)| *n > 0).map(|(n, kind)| format!("{n} {kind}")).collect();
    match parts.is_empty() {
        true => "no record needed writing".to_owned(),
        false => format!("{} written: {}", count(tally.total(), "record"), parts.join(", ")),
    }
}

fn describe_anchors(changes: &[Located], lines: &mut Vec<String>) {
    let mut anchors = changes.iter().filter(|change| change.finding.kind == Kind::Anchor);
    for Located { record, finding, .. } in anchors.by_ref().take(ANCHORS) {
        lines.push(format!("      record {record}: {}", finding.detail));
    }
    if let more @ 1.. = anchors.count() {
        lines.push(format!("      and {}, which --json lists", count(more, "more id")));
    }
}

fn describe_losses(losses: &[Located], lines: &mut Vec<String>) {
    for losses in losses.chunk_by(|a, b| a.record == b.record) {
        lines.extend(losses.first().map(|loss| format!("    record {}", loss.record)));
        for Located { version, locale, finding, .. } in losses.iter().take(LOSSES_PER_RECORD) {
            let version = if *version == Version::Published { "published" } else { "draft" };
            let locale = locale.as_ref().map(|locale| format!("{locale}, ")).unwrap_or_default();
            lines.push(format!(
                "      {} ({locale}{version}): {}",
                finding.kind.as_str(),
                finding.detail
            ));
        }
        if losses.len() > LOSSES_PER_RECORD {
            lines.push(format!("      and {} more", losses.len() - LOSSES_PER_RECORD));
        }
    }
    let kinds: BTreeMap<_, _> =
        losses.iter().map(|loss| (loss.finding.kind.as_str(), loss.finding.kind)).collect();
    lines.extend(kinds.iter().map(|(name, kind)| format!("    {name}: {}", kind.remedy())));
}

pub(crate) fn describe_blocked(blocked: &[Blocked], lines: &mut Vec<String>) {
    for Blocked { record, model, cause, reason, url, .. } in blocked {
        lines.push(format!("    blocked: {model} {record}: {reason}"));
        lines.push(format!("      to go on: {}", cause.remedy()));
        lines.extend(url.iter().map(|url| format!("      {url}")));
    }
}

fn describe_schema(report: &Report<'_>, lines: &mut Vec<String>) {
    match report.schema_changes.as_deref() {
        None => lines.push("The schema could not be read after the run.".to_owned()),
        Some([]) => {}
        Some(changes) => {
            lines.push("Schema:".to_owned());
            lines.extend(changes.iter().map(|Change { action, subject, detail }| {
                format!("  {} {subject}: {detail}", action.as_str())
            }));
        }
    }
}

fn describe_webhooks(report: &Report<'_>, lines: &mut Vec<String>) {
    match report.cost.webhooks.as_deref() {
        None => lines.push("The webhooks could not be listed; writes may fire some.".to_owned()),
        Some([]) => {}
        Some(fired) => {
            let title = if report.dry_run { "that the real run fires" } else { "fired" };
            let extent = if report.ended_early() { ", up to the stop" } else { "" };
            lines.push(format!("Webhooks {title}{extent}:"));
            lines.extend(fired.iter().map(|hook| format!("  {}: {}", hook.name, hook.how_often())));
        }
    }
}

fn conclude(report: &Report<'_>, lines: &mut Vec<String>) {
    let run = report.run;
    let (destination, source) = (&run.destination, &run.source);
    let applied =
        count(run.migrations.iter().filter(|m| m.ending == Ending::Applied).count(), "migration");
    let cost = format!(
        "{}, {}",
        count(report.cost.requests as usize, "request"),
        count(run.uploads, "upload")
    );

    if report.dry_run {
        lines.push(format!("Dry run: nothing was changed. This was a local copy of `{source}`."));
        lines.extend(match report.status {
            Verdict::Done if run.migrations.is_empty() => {
                Some("No migration is pending.".to_owned())
            }
            Verdict::Done | Verdict::Filled => {
                let time = report.cost.duration();
                Some(format!(
                    "The real run takes about {time} ({cost}). Next: run this without --dry-run."
                ))
            }
            Verdict::Stopped | Verdict::Failed => None,
        });
        return;
    }
    match report.status {
        Verdict::Done if run.migrations.is_empty() => {
            lines.push(format!("No migration is pending in `{destination}`."))
        }
        Verdict::Done => lines.push(format!(
            "Applied {applied} to `{destination}` in {} s ({cost}).",
            report.seconds
        )),
        Verdict::Filled => {
            lines.push(format!(
                "The new fields in `{destination}` are filled, and a site can read both."
            ));
            lines.push("Next: run this without --no-swap, to catch up and swap.".to_owned());
        }
        Verdict::Stopped | Verdict::Failed if run.forked => {
            lines.push(format!("The fork `{destination}` stays, and the same command resumes it: correct records there."));
        }
        Verdict::Stopped | Verdict::Failed => {}
    }

    let is_destroyed = |it: &&Outcome| it.stage == Stage::Swapped && it.kept_field.is_none();
    let destroyed: Vec<_> = report.conversions().filter(is_destroyed).map(Outcome::name).collect();
    if report.ended_early() && !destroyed.is_empty() {
        let fields = destroyed.join(", ");
        lines.push(format!(
            "Before it stopped, this run swapped and destroyed the old field of: {fields}."
        ));
    }
    if let Some(journal) = run.journal.as_ref().filter(|_| !destroyed.is_empty()) {
        let journal = journal.display();
        lines.push(format!("The journal is the only copy of the old values in `{destination}`. Keep it for `runner rollback --source {destination}`: {journal}"));
    }
    if run.promoted {
        lines.push(format!(
            "`{destination}` is the primary environment now, and `{source}` stays as a sandbox."
        ));
    } else if report.status == Verdict::Done && destination != source && !run.migrations.is_empty()
    {
        lines.push(format!(
            "`{source}` is unchanged. Next: try your site against `{destination}`, then `runner promote {destination}`."
        ));
    }
}
