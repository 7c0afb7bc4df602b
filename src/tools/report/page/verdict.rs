//! The page's first words: whether to go ahead, and what needs a decision.

use super::{rows::Rows, shortlist::Fate};
use crate::{
    engine::conversion::{Stage, label_for},
    tools::report::{Report, Verdict, count, text},
};

/// Why a command ended badly, and the next step.
#[derive(Clone, Copy)]
pub(crate) struct Trouble<'a> {
    pub(crate) verdict: Verdict,
    pub(crate) message: &'a str,
    pub(crate) help: Option<&'a str>,
}

pub(super) struct Opening {
    /// A class of `page.css`.
    pub(super) tone: &'static str,
    pub(super) headline: &'static str,
    pub(super) summary: String,
    /// Each with the records that it is about, if any.
    pub(super) points: Vec<(String, Option<Fate>)>,
    pub(super) next: Option<String>,
}

impl Opening {
    pub(super) fn new(
        report: Option<&Report<'_>>,
        trouble: Option<Trouble<'_>>,
        rows: &Rows<'_>,
    ) -> Self {
        let points = points(report, rows);
        match (trouble, report) {
            (Some(trouble), _) => Self::troubled(trouble, points),
            (None, Some(report)) if !report.run.migrations.is_empty() => {
                Self::finished(report, rows, points)
            }
            (None, _) => {
                let summary = "No migration is pending.".to_owned();
                let tone = if points.is_empty() { "good" } else { "wary" };
                Self { tone, headline: "Nothing to run", summary, points, next: None }
            }
        }
    }

    fn troubled(trouble: Trouble<'_>, points: Vec<(String, Option<Fate>)>) -> Self {
        let (tone, headline) = match trouble.verdict {
            Verdict::Stopped => ("wary", "Needs a decision"),
            _ => ("bad", "The run failed"),
        };
        let (summary, next) = (sentence(trouble.message), trouble.help.map(sentence));
        Self { tone, headline, summary, points, next }
    }

    fn finished(report: &Report<'_>, rows: &Rows<'_>, points: Vec<(String, Option<Fate>)>) -> Self {
        let loses = rows.with(Fate::Loses) > 0;
        let headline = match (report.dry_run, report.status) {
            (true, _) if loses => "Ready to run, with accepted losses",
            (true, _) if !points.is_empty() => "Ready to run, after a look",
            (true, _) => "Safe to run",
            (false, Verdict::Filled) => "Filled, and waiting for the swap",
            (false, _) if loses => "Migrated, with accepted losses",
            (false, _) => "Migrated",
        };
        let end = if report.status == Verdict::Filled { "up to the swap" } else { "to the end" };
        let mut summary = format!(
            "{} {} {end}",
            count(report.run.migrations.len(), "migration"),
            report.tense("ran", "would run")
        );
        let swapped =
            report.conversions().filter(|outcome| outcome.stage == Stage::Swapped).count();
        if swapped > 0 {
            summary += &format!(
                ", and {} {} into Structured Text",
                report.tense("turned", "turn"),
                count(swapped, "field")
            );
        }
        summary += if points.is_empty() && swapped > 0 { " with no loss." } else { "." };
        let (source, destination) = (&report.run.source, &report.run.destination);
        let next = match (report.dry_run, report.status) {
            (true, _) => "Run the same command without --dry-run.".to_owned(),
            (false, Verdict::Filled) => "Run the same command without --no-swap.".to_owned(),
            (false, _) if report.run.promoted => {
                format!("Check your site: “{destination}” is the primary environment now.")
            }
            (false, _) if source == destination => {
                "Check that your site reads the new fields.".to_owned()
            }
            (false, _) => format!("Try your site against “{destination}”, then promote it."),
        };
        let tone = if points.is_empty() { "good" } else { "wary" };
        Self { tone, headline, summary, points, next: Some(next) }
    }
}

fn points(report: Option<&Report<'_>>, rows: &Rows<'_>) -> Vec<(String, Option<Fate>)> {
    let concerns = [
        (Fate::Blocked, "is blocked", "are blocked"),
        (Fate::Loses, "loses content", "lose content"),
        (
            Fate::Differs,
            "has words that are not found afterwards",
            "have words that are not found afterwards",
        ),
    ];
    let concerns = concerns.into_iter().filter_map(|(fate, one, many)| {
        let records = Some(rows.with(fate)).filter(|records| *records > 0)?;
        let verb = if records == 1 { one } else { many };
        Some((format!("{} {verb}", count(records, "record")), Some(fate)))
    });
    let remarks = report.into_iter().flat_map(remarks);
    concerns.chain(remarks.map(|text| (text, None))).collect()
}

/// What the list of records does not show.
fn remarks(report: &Report<'_>) -> Vec<String> {
    let emptied = report.outcomes().filter(|to| !to.left_empty.is_empty());
    let emptied = emptied
        .map(|to| format!("Skipped, so {} reads empty: {}", to.name(), to.left_empty.join(", ")));
    let lifted = text::still_invalid(report);
    let migrations = report.run.migrations.iter();
    let invalid = migrations.clone().filter_map(|it| text::became_invalid(report, it));
    let updates = migrations.flat_map(|migration| &migration.updates);
    let uncompared =
        updates.filter(|by| by.written.total() + by.created + by.deleted > 0).map(|by| {
            format!(
                "Changed by code, and not compared here: {} ({})",
                by.model,
                text::updated(report, by)
            )
        });
    emptied.chain(lifted).chain(invalid).chain(uncompared).collect()
}

/// Messages begin in lower case, unless they begin with a name.
pub(super) fn sentence(message: &str) -> String {
    let (first, rest) = message.split_at(message.find(' ').unwrap_or(0));
    let is_word = first.chars().all(|c| c.is_ascii_lowercase());
    format!("{}{rest}.", if is_word { label_for(first) } else { first.to_owned() })
}
