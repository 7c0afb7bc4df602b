//! Step 3: writes the conversion of each old value into the new field.
//!
//! Only a value that is empty or ours is overwritten.

use futures::{Stream, future::try_join_all};
use serde_json::Value;

use super::{
    OnLoss, Write, earlier, expected::Expected, job::pairing, links, pass::Pass,
    placeholders::Images, slots::Slot,
};
use crate::{
    cma::Version,
    convert::{Kind, Severity},
    records::{Blocked, Cause, Change, Content, Fingerprint, Result, Stored, is_blank},
};

pub(super) async fn fill(
    pass: &Pass<'_>,
    records: impl Stream<Item = Result<Stored>>,
) -> Result<Vec<Blocked>> {
    let count = async |_: &str, written| {
        if let Some(status) = written {
            pass.job.outcome.borrow_mut().written.add(status);
        }
        Ok(())
    };
    pass.records.rewrite_each(records, pass, count).await
}

impl Change for Pass<'_> {
    const REPEATABLE: bool = true;

    async fn apply(
        &self,
        record: &Stored,
        version: Version,
        content: &Content,
    ) -> Result<Option<Content>> {
        let (filled, fresh) = self.fill_version(record, version, content).await?;
        let shelf = self.job.written_values();
        let note = async |print| shelf.put(&written_key(record, print), &()).await;
        try_join_all(fresh.iter().map(note)).await?;
        Ok(filled)
    }
}

impl Pass<'_> {
    /// One version as it should be, if it is not, and the fingerprints of its new values.
    pub(super) async fn fill_version(
        &self,
        record: &Stored,
        version: Version,
        content: &Content,
    ) -> Result<(Option<Content>, Vec<Fingerprint>)> {
        let (mut filled, mut fresh) = (None::<Content>, Vec::new());
        for (index, slot) in self.slots(record, content)?.into_iter().enumerate() {
            let now = filled.as_ref().unwrap_or(content);
            let (old, new) = (slot.get(now, self.pair.old), slot.get(now, self.pair.new));
            let (old_print, new_print) = (Fingerprint::of(old), Fingerprint::of(new));
            let pairing = |new: &Fingerprint| pairing(record, &slot, &old_print, new);
            if self.job.conversions.borrow().contains(&pairing(&new_print)) {
                continue;
            }
            if self.job.is_swapped() && !self.is_ours(record, new).await? {
                // The record was skipped, and an editor has written it anew.
                continue;
            }

            let expected = self.expected(record, &slot, old, Images::Upload).await?;
            self.refuse_losses(record, version, &slot, &expected)?;
            self.job.conversions.borrow_mut().insert(pairing(&expected.print));
            if new_print == expected.print
                || self.is_edit_since_swap(record, &slot, now, &expected.value).await?
            {
                continue;
            }
            let loose_print = expected.print.loosened(&expected.value, &self.records.schema);
            if self.print(new) != loose_print && !self.is_ours(record, new).await? {
                return Err(Cause::ForeignValue.because(format!(
                    "someone else has put a value in `{}`{}",
                    self.pair.new,
                    slot.whereabouts()
                )));
            }
            let write =
                Write { version, locale: slot.locale.as_deref(), index, value: &expected.value };
            for witness in self.job.shared.witnesses {
                witness.writing(&self.scene(record), &write)?;
            }
            fresh.push(loose_print);
            slot.set(filled.get_or_insert_with(|| content.clone()), self.pair.new, expected.value);
        }
        Ok((filled, fresh))
    }

    fn refuse_losses(
        &self,
        record: &Stored,
        version: Version,
        slot: &Slot,
        expected: &Expected,
    ) -> Result<()> {
        let mut losses = expected.findings.iter().filter(|found| found.severity == Severity::Loss);
        if let Some(loss) = losses.next().filter(|_| self.job.conversion.on_loss == OnLoss::Stop) {
            let cause = if loss.kind == Kind::DeadImage { Cause::Image } else { Cause::Loss };
            return Err(cause.because(format!(
                "{}{}: {}",
                loss.kind.as_str(),
                slot.whereabouts(),
                loss.detail
            )));
        }
        let findings = &mut self.job.outcome.borrow_mut().findings;
        findings.add(&record.id, version, slot.locale.as_deref(), &expected.findings);
        Ok(())
    }

    pub(super) fn print(&self, value: &Value) -> Fingerprint {
        Fingerprint::loosely(value, &self.records.schema)
    }

    async fn wrote(&self, record: &Stored, value: &Value) -> Result<bool> {
        let key = written_key(record, &self.print(value));
        Ok(self.job.written_values().get(&key).await?.is_some())
    }

    /// Whether `new` is empty, was written by us, or is the conversion of an earlier old value.
    pub(super) async fn is_ours(&self, record: &Stored, new: &Value) -> Result<bool> {
        if is_blank(new) || self.wrote(record, new).await? {
            return Ok(true);
        }
        let history = self.records.history(&record.id, &record.model).await?;
        let past = history.iter().rev().map(|(_, content)| content);
        let mut tried = Vec::new();
        for content in record.versions().map(|(_, content)| content).chain(past) {
            for slot in self.slots(record, content)? {
                let old = slot.get(content, self.pair.old);
                if tried.contains(&old) {
                    continue;
                }
                tried.push(old);
                match self.expected(record, &slot, old, Images::Find).await {
                    Ok(then)
                        if self.print(&self.linked_as(then.value.clone(), new))
                            == self.print(new) =>
                    {
                        return Ok(true);
                    }
                    Ok(_) | Err(crate::records::Error::Obstacle(_)) => {}
                    Err(error) => return Err(error),
                }
            }
        }
        self.was_written_by_an_earlier_converter(record, new).await
    }

    async fn was_written_by_an_earlier_converter(
        &self,
        record: &Stored,
        new: &Value,
    ) -> Result<bool> {
        if self.job.state().converter == earlier::CONVERTER {
            return Ok(false);
        }
        for (_, content) in record.versions() {
            for slot in self.slots(record, content)? {
                if slot.get(content, self.pair.new) == new
                    && earlier::wrote(new, &self.past(record, &slot).await?)
                {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Whether a URL became a record link depended on that record's status at the time.
    fn linked_as(&self, mut ours: Value, found: &Value) -> Value {
        if !self.job.conversion.links.is_empty() {
            links::adopt_kinds(&mut ours["document"], &found["document"]);
        }
        ours
    }

    /// Once the new field has the old one's key, it is the editors'. What they write there
    /// stands, provided that the old value has nothing that the new one never got.
    async fn is_edit_since_swap(
        &self,
        record: &Stored,
        slot: &Slot,
        content: &Content,
        expected: &Value,
    ) -> Result<bool> {
        if self.pair.new != self.job.conversion.field && !self.job.is_swapped() {
            return Ok(false);
        }
        let (old, new) = (slot.get(content, self.pair.old), slot.get(content, self.pair.new));
        let (old_print, wanted) = (self.print(old), self.print(expected));
        let past = self.past(record, slot).await?;
        // The published version may be older than one that we have filled since.
        let is_later = |then: &&(Value, Value)| self.print(&then.1) != self.print(new);
        let up_to_this = past.iter().rev().skip_while(is_later);
        let mut since_old_changed = up_to_this.take_while(|(old, _)| self.print(old) == old_print);
        if since_old_changed.any(|(_, new)| self.print(new) == wanted) {
            return Ok(true);
        }
        // Where history is silent, a value that cannot be ours speaks for itself.
        let was_filled = is_blank(old) || self.wrote(record, expected).await?;
        Ok(was_filled && !self.is_ours(record, new).await?)
    }

    /// Whether no version in a record's history has a new value at a slot's place.
    pub(super) async fn was_never_filled(&self, record: &Stored, slot: &Slot) -> Result<bool> {
        Ok(self.past(record, slot).await?.iter().all(|(_, new)| is_blank(new)))
    }

    /// The old and new value that each version in a record's history has at a slot's place.
    async fn past(&self, record: &Stored, slot: &Slot) -> Result<Vec<(Value, Value)>> {
        let mut past = Vec::new();
        for (_, content) in self.records.history(&record.id, &record.model).await? {
            let same =
                self.slots(record, &content)?.into_iter().find(|then| then.place == slot.place);
            let value = |slot: &Slot, field| slot.get(&content, field).clone();
            past.extend(
                same.map(|then| (value(&then, self.pair.old), value(&then, self.pair.new))),
            );
        }
        Ok(past)
    }
}

fn written_key(record: &Stored, print: &Fingerprint) -> String {
    format!("{}/{}", record.id, print.as_str())
}
