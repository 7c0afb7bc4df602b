//! What a rollback writes to records.

use futures::Stream;
use serde_json::Value;

use crate::{
    api::cma::{RecordId, RecordMeta, Status, Version},
    engine::{
        conversion::{job::OldValue, location::ValueLocation, steps::backfill::Backfill},
        records::{
            Blocked, Change, Content, Goal, Result, Stored, blocks, is_blank, rewrite_each, settle,
        },
    },
};

/// The old value that was kept for a location: that of `version`, or else of the other one.
pub(super) fn at_place<'a>(
    kept: &'a [OldValue],
    version: Version,
    at: &ValueLocation,
) -> Option<&'a OldValue> {
    kept.iter().filter(|old| old.place == at.place).max_by_key(|old| old.version == version)
}

/// Puts old values back, and republishes a record that a killed run wrote and left unpublished.
pub(super) struct Restore<'a> {
    backfill: Backfill<'a>,
    /// Whether the old field was destroyed, so that the journal has the only copy of its values.
    from_journal: bool,
    discard_edits: bool,
}

impl<'a> Restore<'a> {
    pub(super) fn new(backfill: Backfill<'a>, discard_edits: bool) -> Self {
        Self { from_journal: backfill.job.state.old_is_remade, backfill, discard_edits }
    }

    /// Restores `these`, then any other record that is behind. Returns those that are blocked.
    pub(super) async fn run(
        &self,
        these: impl Stream<Item = Result<Stored>>,
    ) -> Result<Vec<Blocked>> {
        self.settle(rewrite_each(&self.backfill.job.env, these, self).await?).await
    }

    pub(super) async fn settle(&self, blocked: Vec<Blocked>) -> Result<Vec<Blocked>> {
        settle(&self.backfill.job.env, &self.backfill.job.owners(), self, blocked).await
    }

    async fn refilled(
        &self,
        record: &Stored,
        version: Version,
        content: &Content,
    ) -> Result<Content> {
        let (fields, mut restored) = (self.backfill.fields, content.clone());
        let kept = self.backfill.job.old_values().get(&record.id).await?.unwrap_or_default();
        for at in self.backfill.locations(record, content)? {
            let print = self.backfill.print(at.get(content, fields.new));
            // Editors may have published the draft or moved blocks since, so go by content first.
            let matching = kept.iter().filter(|old| old.became == print);
            let best = matching.max_by_key(|old| (old.place == at.place, old.version == version));
            let best =
                best.filter(|old| old.place == at.place || !is_blank(at.get(content, fields.new)));
            let held = at.get(content, fields.old);
            if let Some(old) = best.or(at_place(&kept, version, &at))
                && is_blank(held)
                && (!is_blank(&old.value) || old.value == "")
            {
                at.set(&mut restored, fields.old, blocks::without_ids(&old.value));
            }
        }
        Ok(restored)
    }

    /// Empties each new value whose old one `restored` brings back, in a record with no room for both.
    async fn make_room(
        &self,
        record: &Stored,
        stored: &Content,
        restored: &mut Content,
    ) -> Result<()> {
        let Backfill { job, fields, .. } = &self.backfill;
        let mut known = job.old_values().get(&record.id).await?.unwrap_or_default();
        known.extend(job.emptied_values().get(&record.id).await?.unwrap_or_default());
        job.emptied_by_rollback().put(&record.id, &()).await?;
        for at in self.backfill.locations(record, stored)? {
            let (old, new) = self.backfill.values(&at, stored);
            let print = self.backfill.print(new);
            let may_go = self.discard_edits || known.iter().any(|old| old.became == print);
            if may_go && is_blank(old) && !is_blank(at.get(restored, fields.old)) {
                at.set(restored, fields.new, Value::Null);
            }
        }
        Ok(())
    }

    /// Whether the two versions differ in values of ours and in nothing else.
    async fn awaits_publish(&self, record: &Stored) -> Result<bool> {
        let Some(live) =
            record.live.as_ref().filter(|live| live.fingerprint() != record.current.fingerprint())
        else {
            return Ok(false);
        };
        let without_new = |content: &Content| -> Result<_> {
            let mut bare = content.clone();
            for at in self.backfill.locations(record, content)? {
                at.set(&mut bare, self.backfill.fields.new, Value::Null);
            }
            Ok(bare.fingerprint())
        };
        if self.backfill.job.state.has_begun_swap()
            || without_new(live)? != without_new(&record.current)?
        {
            return Ok(false);
        }
        let mut filled = false;
        for at in self.backfill.locations(record, &record.current)? {
            let value = at.get(&record.current, self.backfill.fields.new);
            if !self.backfill.is_ours(record, value).await? {
                return Ok(false);
            }
            filled |= !is_blank(value);
        }
        Ok(filled)
    }
}

impl Change for Restore<'_> {
    const REPEATABLE: bool = true;

    async fn apply(
        &self,
        record: &Stored,
        version: Version,
        content: &Content,
    ) -> Result<Option<Content>> {
        let mut wanted = match self.from_journal {
            true => self.refilled(record, version, content).await?,
            false => self.backfill.with_old_values(record, version, content).await?.into_owned(),
        };
        if wanted == *content && !self.from_journal && self.awaits_publish(record).await? {
            wanted = record.current.clone();
        } else if wanted != *content && self.backfill.job.outcome.oversized.contains(&record.id) {
            self.make_room(record, content, &mut wanted).await?;
        }
        Ok((wanted != *content).then_some(wanted))
    }
}

impl Goal for Restore<'_> {
    fn is_known(&self, _: &RecordId, listed: &RecordMeta) -> bool {
        !self.from_journal
            && !self.backfill.job.state.has_emptied
            && listed.status() != Status::Updated
    }

    async fn is_reached(&self, record: &Stored) -> Result<bool> {
        for (version, content) in record.versions() {
            let wanted = self.apply(record, version, content).await?;
            if wanted.is_some_and(|wanted| wanted.fingerprint() != content.fingerprint()) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
