//! Finds what editors have written in the new field, which a rollback would discard.

use futures::Stream;

use super::restore::at_place;
use crate::engine::{
    conversion::{error::Result, job::Job, location::FieldPair, steps::backfill::Backfill},
    records::{self, Blocked, Cause, Fingerprint, Stored, is_blank},
};

/// Those of `these` that have a new value which is not the conversion of an old one.
///
/// The others go into [`Job::verified`], and so do all if edits are to be discarded.
pub(super) async fn edited(
    job: &Job,
    these: impl Stream<Item = records::Result<Stored>>,
    discard_edits: bool,
) -> Result<Vec<Blocked>> {
    let Job { env, state, .. } = job;
    let Some(new) = state.new_field(&env.schema) else { return Ok(Vec::new()) };
    let fields = FieldPair::without_old(env.model(&state.model)?, new);
    let backfill = if lacks_old_values(job) { None } else { Some(Backfill::new(job)?) };
    let examine = async |record: Stored| {
        let kept = job.old_values().get(&record.id).await?.unwrap_or_default();
        let is_waived = discard_edits || env.is_skipped(&record.id);
        let has_made_room = job.emptied_by_rollback().get(&record.id).await?.is_some();
        for (version, content) in record.versions().filter(|_| !is_waived) {
            for at in fields.locations(env.model(&record.model)?, content) {
                let value = at.get(content, fields.new);
                let print = Fingerprint::loosely(value, &env.schema);
                let is_as_verified = kept.iter().any(|old| old.became == print);
                let is_untouched = match &backfill {
                    _ if is_blank(value) && has_made_room => true,
                    // After the swap an editor may have emptied it.
                    Some(backfill) if is_blank(value) && state.has_begun_swap() => {
                        is_blank(at.get(content, backfill.fields.old))
                            || is_as_verified
                            || backfill.was_never_filled(&record, &at).await?
                    }
                    Some(backfill) => backfill.is_ours(&record, value).await?,
                    None if is_blank(value) => {
                        at_place(&kept, version, &at).is_none_or(|old| old.became == print)
                    }
                    None => is_as_verified,
                };
                if !is_untouched {
                    let edit = format!("`{}` was edited{}", fields.new, at.whereabouts());
                    return Err(Cause::EditedSince.because(edit));
                }
            }
        }
        job.verified.insert((&record.id, record.meta.stamp()));
        Ok(())
    };
    Ok(records::for_each(env, these, examine).await?)
}

/// Whether the project has lost the old values, so that only the journal can speak of them.
pub(super) fn lacks_old_values(job: &Job) -> bool {
    job.state.old_is_remade || job.old_field().is_none()
}
