//! The doctor's answers as a table: a status, a name, and what there is to say.

use crate::tools::{
    doctor::{Check, Status, probe::Probed},
    report::lines::{Line, Tone},
};

pub(super) fn of_check(Check { name, status, detail, next }: &Check) -> Vec<Line> {
    row(*status, &format!("{name:<12}"), detail, next.clone())
}

pub(super) fn of_probe(Probed { assumption, status, detail, observed }: &Probed) -> Vec<Line> {
    let more = match status {
        Status::Problem => {
            let guarantee = assumption.guarantee;
            let (number, name, risk) = (guarantee.number, guarantee.name, assumption.risk);
            Some(format!("affects guarantee {number}, \"{name}\": {risk}"))
        }
        _ => (!observed.is_empty()).then(|| format!("observed: {}", observed.join("; "))),
    };
    let name = format!("{:<15}", assumption.name);
    row(*status, &name, detail.as_deref().unwrap_or(assumption.claim), more)
}

/// `name` is as wide as its column. `more` goes on a second line.
fn row(status: Status, name: &str, text: &str, more: Option<String>) -> Vec<Line> {
    let (word, tone) = match status {
        Status::Ok => ("ok", Tone::Good),
        Status::Unknown => ("unknown", Tone::Plain),
        Status::Warning => ("warning", Tone::Wary),
        Status::Problem => ("problem", Tone::Bad),
    };
    let start = format!("{word:<8} {name} ");
    let more = more.map(|more| Line::new(format!("{}{more}", " ".repeat(start.len()))));
    [Line::new(format!("{start}{text}")).toned(tone)].into_iter().chain(more).collect()
}
