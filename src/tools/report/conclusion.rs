//! The last lines of a summary: how the run has left the project, and what to do next.

use super::{
    Report, Verdict, count,
    lines::{Line, Tone, where_the_report_is},
};
use crate::engine::{
    conversion::{Outcome, Stage, Validators},
    migration::Ending,
};

pub(super) fn lines(report: &Report<'_>) -> Vec<Line> {
    let mut lines = Vec::from_iter(validators(report));
    if report.dry_run {
        conclude_dry_run(report, &mut lines);
    } else {
        conclude(report, &mut lines);
    }
    lines.extend(report.report_file.map(where_the_report_is));
    lines
}

fn validators(report: &Report<'_>) -> Option<Line> {
    match report.conversions().filter_map(|outcome| outcome.validators).last()? {
        Validators::Back => Some(Line::new(report.tense(
            "The validators that were taken off are back.",
            "The validators that are taken off would be put back.",
        ))),
        Validators::StillLifted if report.dry_run => None,
        Validators::StillLifted => {
            let text =
                "Some validators are still off. Finishing the run, or a rollback, puts them back.";
            Some(Line::new(text).toned(Tone::Wary))
        }
    }
}

fn cost(report: &Report<'_>) -> String {
    let requests = count(report.cost.requests as usize, "request");
    format!("{requests}, {}", count(report.run.uploads, "upload"))
}

fn conclude_dry_run(report: &Report<'_>, lines: &mut Vec<Line>) {
    let mut say = |tone, text: String| lines.push(Line::new(text).toned(tone));
    let source = &report.run.source;
    let text = match report.ran_code() {
        true => format!(
            "Dry run: runner only read the project, and gave your code a local copy of `{source}`. \
         What that code does by other means is not rehearsed."
        ),
        false => format!("Dry run: nothing was changed. This was a local copy of `{source}`."),
    };
    say(Tone::Plain, text);
    match report.status {
        Verdict::Done if report.run.migrations.is_empty() => {
            say(Tone::Plain, "No migration is pending.".to_owned());
        }
        Verdict::Done | Verdict::Filled => {
            let (time, cost) = (report.cost.duration(), cost(report));
            let next = "Next: run this without --dry-run.";
            say(Tone::Good, format!("The real run would take about {time} ({cost}). {next}"));
        }
        Verdict::Stopped if report.only_asks() => {
            let (time, cost) = (report.cost.duration(), cost(report));
            say(
                Tone::Plain,
                format!("The real run would ask first, and then take about {time} ({cost})."),
            );
        }
        Verdict::Stopped | Verdict::Failed => {}
    }
}

fn conclude(report: &Report<'_>, lines: &mut Vec<Line>) {
    let mut say = |tone, text: String| lines.push(Line::new(text).toned(tone));
    let run = report.run;
    let (destination, source) = (&run.destination, &run.source);
    let applied =
        count(run.migrations.iter().filter(|m| m.ending == Ending::Applied).count(), "migration");
    match report.status {
        Verdict::Done if run.migrations.is_empty() => {
            say(Tone::Plain, format!("No migration is pending in `{destination}`."));
        }
        Verdict::Done => {
            let (seconds, cost) = (report.seconds, cost(report));
            say(
                Tone::Good,
                format!("Applied {applied} to `{destination}` in {seconds} s ({cost})."),
            );
        }
        Verdict::Filled => {
            say(
                Tone::Good,
                format!("The new fields in `{destination}` are filled, and a site can read both."),
            );
            let release = "; or, from the primary, `runner migrate --promote` does that in a fork";
            let or = if destination == source { release } else { "" };
            say(
                Tone::Plain,
                format!("Next: run this without --no-swap, to catch up and swap{or}."),
            );
        }
        Verdict::Stopped | Verdict::Failed => {
            fork_advice(report).into_iter().for_each(|text| say(Tone::Plain, text));
        }
    }

    let is_destroyed = |it: &&Outcome| it.stage == Stage::Swapped && it.kept_field.is_none();
    let destroyed: Vec<_> = report.conversions().filter(is_destroyed).map(Outcome::name).collect();
    if report.ended_early() && !destroyed.is_empty() {
        let fields = report.extent.list(&destroyed);
        say(
            Tone::Wary,
            format!(
                "Before it stopped, this run swapped and destroyed the old field of: {fields}."
            ),
        );
    }
    if let Some(journal) = run.journal.as_ref().filter(|_| !destroyed.is_empty()) {
        let text = format!(
            "A local file has the only copy of the old values in `{destination}`. Keep it for \
             `runner rollback --source {destination}`: {}",
            journal.display()
        );
        say(Tone::Plain, text);
    }
    if run.promoted {
        say(
            Tone::Good,
            format!(
                "`{destination}` is the primary environment now, and `{source}` stays as a sandbox."
            ),
        );
    } else if report.status == Verdict::Done && destination != source && !run.migrations.is_empty()
    {
        let text = format!(
            "`{source}` is unchanged. Next: try your site against `{destination}`, then `runner \
             promote {destination}`."
        );
        say(Tone::Plain, text);
    }
    if let Some(name) = &run.build_trigger {
        say(Tone::Good, format!("Fired the build trigger `{name}`."));
    }
}

/// Where to mend records after a real run has ended early. None of it applies in place.
pub(super) fn fork_advice(report: &Report<'_>) -> Vec<String> {
    let (fork, source) = (&report.run.destination, &report.run.source);
    if report.dry_run || !report.ended_early() || fork == source || report.run.promoted {
        return Vec::new();
    }
    // What a publish has raced with is in the fork, and needs no new one.
    if report.questions().len() == 0 || report.run.blocked().any(|it| it.cause.is_race()) {
        let stays = format!("The fork `{fork}` stays, and the same command resumes it.");
        return Vec::from_iter(report.run.forked.then_some(stays));
    }
    if report.is_unforked {
        return vec![format!(
            "No fork was made, and `{source}` is unchanged: mend any record there."
        )];
    }
    vec![
        format!(
            "The fork `{fork}` stays. If only the migration changes, the same command resumes it."
        ),
        format!(
            "Mend records in `{source}`, since edits in a fork are lost if it cannot be promoted; \
             then `runner environments destroy {fork}`, and run this again."
        ),
    ]
}
