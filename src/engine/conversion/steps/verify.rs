//! Step 4: reads every record back, and sends whatever is behind to be written again.
//!
//! A record is right when the fold leaves both its versions as they are. Its old values are then in
//! the journal.

use std::collections::HashMap;

use super::{expand::expand, fill::unpublished_fill, unblock::unblock};
use crate::{
    api::cma::{RecordId, RecordMeta, Version},
    engine::{
        conversion::{
            error::Result,
            fold::{Fold, Folded, Mode, RecordFold},
            pass::Pass,
        },
        records::{self, Blocked, Goal, Stored, settle},
    },
};

/// Verifies the records after a fill that has left some `blocked`, of which the check had
/// `foreseen` some. Returns those that cannot be made right.
pub(in crate::engine::conversion) async fn verify_filled(
    pass: &mut Pass,
    blocked: Vec<Blocked>,
    foreseen: &[Blocked],
) -> Result<Vec<Blocked>> {
    pass.announce("verify", Some(pass.records));
    let mut blocked = settle(&pass.env, &pass.owners(), &Fold::new(pass).await?, blocked).await?;

    let mut by_record = HashMap::<_, Vec<_>>::new();
    foreseen.iter().for_each(|known| by_record.entry(&known.record).or_default().push(known));
    let foreseen_for =
        |record: &RecordId| by_record.get(record).cloned().unwrap_or_default().into_iter();

    // A refusal need not name its validator.
    for unexplained in blocked.iter_mut().filter(|blocked| blocked.validators.is_empty()) {
        let known = foreseen_for(&unexplained.record);
        let suspects = known.flat_map(|known| &known.validators).filter(|it| !it.is_certain);
        unexplained.validators = suspects.cloned().collect();
    }
    if unblock(pass, &blocked).await? {
        blocked = verify(pass, None).await?;
    }
    // The check has seen the other records too, so it can say more than the API's refusal.
    for refused in &mut blocked {
        if let Some(known) = foreseen_for(&refused.record).find(|it| it.cause == refused.cause) {
            refused.clone_from(known);
        }
    }
    Ok(blocked)
}

/// Verifies `only` some records, or all. Returns those that cannot be made right.
#[tracing::instrument(name = "verify", skip_all, fields(field = pass.name()))]
pub(in crate::engine::conversion) async fn verify(
    pass: &mut Pass,
    only: Option<&[RecordId]>,
) -> Result<Vec<Blocked>> {
    loop {
        pass.read_schema().await?;
        // Once the swap has begun no run expands, and a migration may have gained a mapping since.
        let mut filling = pass.jobs.iter().filter(|job| !job.state.is_undoing());
        if filling.any(|job| !job.missing_blocks(&pass.env.schema).is_empty()) {
            expand(pass).await?;
            pass.read_schema().await?;
        }
        let mut fold = Fold::new(pass).await?;
        fold.only = only.map(<[_]>::to_vec);
        let blocked = settle(&pass.env, &pass.owners(), &fold, Vec::new()).await?;
        drop(fold);
        if !unblock(pass, &blocked).await? {
            return Ok(blocked);
        }
    }
}

/// The records that are not as they were when they were last found right.
pub(in crate::engine::conversion) async fn moved_records(pass: &Pass) -> Result<Vec<RecordId>> {
    let has_moved = |id: &RecordId, meta: &RecordMeta| {
        !pass.env.is_skipped(id) && !pass.verified.contains((id, meta.stamp()))
    };
    Ok(pass.env.client.record_ids(&pass.owners(), has_moved).await?)
}

impl Fold<'_> {
    /// Notes that a record is right, with these `versions`.
    pub(super) async fn accept(
        &self,
        work: &mut RecordFold<'_>,
        versions: &[Folded],
    ) -> records::Result<()> {
        work.confirm(versions).await?;
        let record = work.case.record;
        self.pass.verified.insert((&record.id, record.meta.stamp()));
        Ok(())
    }
}

impl Goal for Fold<'_> {
    fn only(&self) -> Option<&[RecordId]> {
        self.only.as_deref()
    }

    fn is_known(&self, id: &RecordId, listed: &RecordMeta) -> bool {
        self.pass.verified.contains((id, listed.stamp()))
    }

    async fn is_reached(&self, record: &Stored) -> records::Result<bool> {
        let case = self.case(record)?;
        let mut work = RecordFold::new(&case, Mode::Write).await?;
        let mut versions = Vec::new();
        for (version, stored) in record.versions() {
            let folded = work.version(version, stored).await?;
            let awaits_publish = version == Version::Published
                && unpublished_fill(&mut work, &folded.content).await?.is_some();
            // The API may give an empty value back in another spelling.
            if awaits_publish || folded.content.fingerprint() != stored.fingerprint() {
                return Ok(false);
            }
            versions.push(folded);
        }
        self.accept(&mut work, &versions).await.map(|()| true)
    }
}
