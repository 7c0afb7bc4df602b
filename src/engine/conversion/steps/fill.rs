//! Step 3: writes each record once, with all that the conversions make of it.
//!
//! A rollback writes its old values through this step too.

use super::unblock::unblock;
use crate::{
    api::cma::{RecordId, Status, Version},
    engine::{
        conversion::{
            decision::Purpose,
            error::Result,
            evidence::Case,
            fold::{Fate, Fold, Mode, RecordFold},
            pass::Pass,
        },
        records::{self, Blocked, Change, Content, Stored, rewrite_in_order},
    },
};

/// Returns the records that cannot be written. The check has `foreseen` some.
#[tracing::instrument(name = "fill", skip_all, fields(field = pass.name()))]
pub(in crate::engine::conversion) async fn fill(
    pass: &mut Pass,
    foreseen: &[Blocked],
) -> Result<Vec<Blocked>> {
    // A validator that is only suspected stays until the API names it.
    let is_certain = |blocked: &&Blocked| blocked.validators.iter().any(|it| it.is_certain);
    unblock(pass, &Vec::from_iter(foreseen.iter().filter(is_certain).cloned())).await?;
    pass.read_schema().await?;

    let fold = Fold::new(pass).await?;
    let is_undoing = fold.parts.iter().any(|part| part.purpose.is_undoing());
    let announce = |total| pass.announce(if is_undoing { "restore" } else { "fill" }, Some(total));
    // This asks `Change::apply`, below, about each version, and then saves and publishes the result.
    Ok(rewrite_in_order(&pass.env, &pass.lanes(), &fold, &pass.cache, announce).await?)
}

impl Change for Fold<'_> {
    const REPEATABLE: bool = true;

    async fn apply(
        &self,
        record: &Stored,
        version: Version,
        content: &Content,
    ) -> records::Result<Option<Content>> {
        let case = self.case(record)?;
        let mut work = RecordFold::new(&case, Mode::Write).await?;
        let folded = work.version(version, content).await?;
        if version == Version::Published
            && let Some(current) = unpublished_fill(&mut work, &folded.content).await?
        {
            return Ok(Some(current));
        }
        if folded.content == *content {
            return Ok(None);
        }
        work.announce(&folded).await?;

        let mut changing = self.changing.borrow_mut();
        let fields = changing.entry(record.id.clone()).or_default();
        let written = folded.values.iter().filter(|value| value.fate == Fate::Written);
        fields.extend(written.map(|value| case.parts[value.part].job.state.new.clone()));
        Ok(Some(folded.content))
    }

    async fn done(&self, record: &RecordId, written: Option<Status>) -> records::Result<()> {
        let fields = self.changing.borrow_mut().remove(record).unwrap_or_default();
        for job in self.pass.jobs.iter().filter(|job| fields.contains(&job.state.new)) {
            written.into_iter().for_each(|status| job.found.borrow_mut().written.add(status));
        }
        Ok(())
    }
}

/// In a rollback: the current version as it should be, if it differs from the `live` one only
/// because a fill has saved it and did not get to publish it. No editor has a draft there.
pub(super) async fn unpublished_fill(
    work: &mut RecordFold<'_>,
    live: &Content,
) -> records::Result<Option<Content>> {
    let Case { record, owner, parts, .. } = work.case;
    let differs = |stored: &Content| stored.fingerprint() != record.current.fingerprint();
    let is_undoing_a_fill = parts.iter().any(|part| part.purpose == Purpose::UndoFill);
    if !is_undoing_a_fill || !record.live.as_ref().is_some_and(differs) {
        return Ok(None);
    }
    let current = work.version(Version::Current, &record.current).await?;
    let without_new_values = |content: &Content| {
        let mut bare = content.clone();
        for fields in parts.iter().map(|part| part.fields) {
            for at in fields.locations(owner, content) {
                at.clear(&mut bare, fields.new);
            }
        }
        bare.fingerprint()
    };
    let has_edits = current.values.iter().any(|value| value.fate == Fate::Left);
    let is_ours = !has_edits && without_new_values(live) == without_new_values(&current.content);
    Ok(is_ours.then_some(current.content))
}
