//! What a rollback writes to records.

use futures::Stream;
use serde_json::Value;

use super::{pass::Pass, slots::Slot, verify::OldValue};
use crate::{
    cma::{RecordMeta, Status, Version},
    records::{Blocked, Change, Content, Goal, Result, Stored, blocks, is_blank},
};

pub(super) fn at_place<'a>(
    kept: &'a [OldValue],
    version: Version,
    slot: &Slot,
) -> Option<&'a OldValue> {
    kept.iter().filter(|old| old.place == slot.place).max_by_key(|old| old.version == version)
}

/// Puts old values back, and republishes a record that a killed run wrote and left unpublished.
pub(super) struct Restore<'a> {
    pub(super) pass: &'a Pass<'a>,
    pub(super) from_journal: bool,
}

impl Restore<'_> {
    pub(super) async fn rewrite(
        &self,
        these: impl Stream<Item = Result<Stored>>,
    ) -> Result<Vec<Blocked>> {
        self.pass.records.rewrite_each(these, self, async |_, _| Ok(())).await
    }

    async fn refilled(
        &self,
        record: &Stored,
        version: Version,
        content: &Content,
    ) -> Result<Content> {
        let (pair, mut restored) = (self.pass.pair, content.clone());
        let kept = self.pass.job.old_values().get(&record.id).await?.unwrap_or_default();
        for slot in self.pass.slots(record, content)? {
            let print = self.pass.print(slot.get(content, pair.new));
            // Editors may have published the draft or moved blocks since, so go by content first.
            let matching = kept.iter().filter(|old| old.became == print);
            let best = matching.max_by_key(|old| (old.place == slot.place, old.version == version));
            let best = best
                .filter(|old| old.place == slot.place || !is_blank(slot.get(content, pair.new)));
            let held = slot.get(content, pair.old);
            if let Some(old) = best.or(at_place(&kept, version, &slot))
                && is_blank(held)
                && (!is_blank(&old.value) || old.value == "")
            {
                slot.set(&mut restored, pair.old, blocks::without_ids(&old.value));
            }
        }
        Ok(restored)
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
            for slot in self.pass.slots(record, content)? {
                slot.set(&mut bare, self.pass.pair.new, Value::Null);
            }
            Ok(bare.fingerprint())
        };
        if self.pass.job.state().original.is_some()
            || without_new(live)? != without_new(&record.current)?
        {
            return Ok(false);
        }
        let mut filled = false;
        for slot in self.pass.slots(record, &record.current)? {
            let value = slot.get(&record.current, self.pass.pair.new);
            if !self.pass.is_ours(record, value).await? {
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
        let wanted = if self.from_journal {
            self.refilled(record, version, content).await?
        } else if self.awaits_publish(record).await? {
            record.current.clone()
        } else {
            return Ok(None);
        };
        Ok((wanted != *content).then_some(wanted))
    }
}

impl Goal for Restore<'_> {
    fn is_known(&self, _: &str, listed: &RecordMeta) -> bool {
        !self.from_journal && listed.status() != Status::Updated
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

    async fn pursue(&self, ids: &[String]) -> Result<Vec<Blocked>> {
        self.rewrite(self.pass.records.fetch(ids)).await
    }
}
