//! What a rollback did, in words.

use super::{
    causes::{Causes, EXAMPLES},
    lines::{Extent, Line, Tone, where_the_report_is},
};
use crate::engine::{conversion::Kept, migration::RollbackOutcome};

pub(crate) fn lines(outcome: &RollbackOutcome, is_done: bool, extent: Extent) -> Vec<Line> {
    let restored = outcome.restored_fields.iter().map(|field| format!("{field} is as it was"));
    let kept = outcome.kept_fields.iter().map(|Kept { field, records }| {
        format!(
            "  except for skipped records, which may read empty; `{field}` is kept, and holds \
             their content: {}",
            extent.list(records)
        )
    });
    let mut lines: Vec<_> = restored.chain(kept).map(Line::new).collect();
    lines.extend(Causes::of(&outcome.blocked).lines(&outcome.titles, extent.at_most(EXAMPLES)));

    let environment = &outcome.environment_id;
    let conclusion = match &outcome.migration {
        Some(name) => {
            format!(
                "Rolled back {name} in `{environment}`. Uploads that it made stay in the media area."
            )
        }
        None => format!("No migration has run in `{environment}`."),
    };
    lines.extend(is_done.then(|| Line::new(conclusion).toned(Tone::Good)));
    lines.extend(outcome.report_file.as_deref().map(where_the_report_is));
    lines
}
