//! `runner doctor --probe`. Its JSON is for a bug report, so it names nothing of the project.

use std::collections::BTreeSet;

use serde_json::json;

use super::lines;
use crate::{
    cli::invocation::Invocation,
    runner::{Failure, FailureKind},
    support::words::count,
    tools::{
        doctor::{Check, Status, probe::Report},
        report::lines::{Line, Tone},
    },
};

/// Shows the `checks`, which are about pending migrations and so do not hold up the probe.
pub(super) async fn run(
    invocation: &Invocation<'_>,
    source: Option<&str>,
    checks: Result<Vec<Check>, Failure>,
) -> Result<(), Failure> {
    let terminal = invocation.terminal;
    let probed = async {
        let checks = checks?;
        // A person sees what a fork may cost before the question whether to make one.
        let shown: Vec<_> = checks.iter().flat_map(lines::of_check).collect();
        match terminal.json {
            true => shown.iter().for_each(|line| terminal.tell(&line.text)),
            false => terminal.report((), &shown),
        }
        Ok::<_, Failure>((checks, invocation.runner()?.probe(source).await?))
    };
    let probed = probed.await;
    terminal.forget_warnings();
    let (checks, (report, ending)) = match probed {
        Err(failure) if terminal.json => {
            terminal.tell(&format!("error: {failure}"));
            failure.next_step().inspect(|step| terminal.tell(&format!("  next: {step}")));
            return Err(Failure::new(failure.kind(), "the probe did not begin; stderr says why"));
        }
        probed => probed?,
    };

    let mut shown: Vec<_> = report.probes.iter().flat_map(lines::of_probe).collect();
    let broken = broken(&report);
    if report.is_complete && broken.is_none() {
        shown.push(Line::new(all_clear(&report)).toned(Tone::Heading));
    }
    if let (Some(_), Err(error)) = (&broken, &ending) {
        terminal.tell(&format!("warning: {error}"));
    }
    if let Some(name) = &report.sandbox_left {
        terminal.tell(&format!(
            "warning: the sandbox `{name}` may still be there; the next probe from this folder \
             destroys it, and so does `runner environments destroy {name}`"
        ));
    }
    let checks = checks.iter().map(|check| json!({ "name": check.name, "status": check.status }));
    let document = json!({
        "version": env!("CARGO_PKG_VERSION"),
        "holds": if broken.is_some() { Some(false) } else { report.is_complete.then_some(true) },
        "checks": Vec::from_iter(checks),
        "probes": report.probes,
        "sandboxLeft": report.sandbox_left,
        "requests": report.requests,
    });
    terminal.report(document, &shown);
    broken.map_or(ending.map_err(Failure::from), Err)
}

fn all_clear(report: &Report) -> String {
    let unknown = report.probes.iter().filter(|it| it.status == Status::Unknown).count();
    match unknown {
        0 => "The API behaves as the guarantees assume.".to_owned(),
        _ => format!("Nothing is broken, but {} could not be tried.", count(unknown, "assumption")),
    }
}

fn broken(report: &Report) -> Option<Failure> {
    let affected: BTreeSet<_> = report.broken().map(|it| it.assumption.guarantee).collect();
    let named = affected.iter().map(|it| format!("guarantee {}, \"{}\"", it.number, it.name));
    let named = Vec::from_iter(named).join(", and ");
    let message = format!("the API does not behave as runner assumes, which affects {named}");
    let help = "do not migrate this project with this version of runner; report the output of \
                `runner doctor --probe --json`, which holds no content and no token";
    (!affected.is_empty()).then(|| Failure::new(FailureKind::Decision, message).help(help))
}
