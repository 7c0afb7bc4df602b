//! Folds the conversions of a pass over one version of a record.
//!
//! Each value gets its decision, from the record's own fields down to the innermost block, and that
//! includes the blocks that a new value brings. The result is one content, which takes one write.
//!
//! A record that has no room for both fields is folded as if it had: the old values that we have
//! emptied are recalled first, and emptied again last.

use std::{cell::RefCell, collections::HashMap};

use futures::future::try_join_all;
use serde_json::Value;

use super::{
    decision::{Decision, New, Old, Purpose, Recorded, decide, when_waived},
    digest::{Defaults, Digest},
    evidence::{Case, Dossier, Evidence, Part, Subject, outgoing_fields},
    location::{ValueLocation, Walk},
    observer::{ValueContext, Write},
    pass::Pass,
    size,
    state::State,
    trace::{self, Emptied, Standing, Trace},
    value::{Converted, Images, Linking},
};
use crate::{
    api::cma::{FieldId, RecordId, Version},
    engine::records::{Cause, Content, Error, Obstacle, Place, Result, Stored, blocks, is_blank},
};

/// A pass, under the schema as it last read it.
pub(super) struct Fold<'a> {
    pub(super) pass: &'a Pass,
    pub(super) parts: Vec<Part<'a>>,
    outgoing: Vec<FieldId>,
    /// The records to verify, if not all.
    pub(super) only: Option<Vec<RecordId>>,
    /// For each record that is being written, the new fields of the parts that change it.
    pub(super) changing: RefCell<HashMap<RecordId, Vec<FieldId>>>,
}

/// What a fold is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    /// Nothing is uploaded, and the fold goes on past an obstacle to find every other.
    Check,
    Write,
}

/// One version, and what the conversions make of it.
pub(super) struct Folded {
    /// As it is to be written.
    pub(super) content: Content,
    pub(super) values: Vec<Visited>,
    /// Only a check returns with any.
    pub(super) obstacles: Vec<Obstacle>,
    /// What would be too much, if the version had to hold both fields.
    pub(super) excess: Option<String>,
}

pub(super) struct Visited {
    /// Its part's place among those of the [`Case`].
    pub(super) part: usize,
    pub(super) at: ValueLocation,
    pub(super) fate: Fate,
    /// Its old value, with the conversion. Only a check keeps them.
    pub(super) checked: Option<(Value, Converted<Value>)>,
    /// What the journal is to say about it. `None` leaves what it says.
    trace: Option<Trace>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fate {
    InStep,
    Written,
    Restored,
    /// The two differ, and stay so.
    Left,
}

impl<'a> Fold<'a> {
    pub(super) async fn new(pass: &'a Pass) -> super::error::Result<Self> {
        let mut parts = Vec::new();
        for job in &pass.jobs {
            parts.extend(Part::new(pass, job).await?);
        }
        let outgoing = outgoing_fields(pass)?;
        Ok(Self { pass, parts, outgoing, only: None, changing: RefCell::default() })
    }

    /// A conversion that is swapped has to do only with the records that it skipped.
    pub(super) fn case(&'a self, record: &'a Stored) -> Result<Case<'a>> {
        let applies = |part: &&Part<'_>| {
            let skipped = part.job.state.swap().and_then(|swap| swap.skipped.as_ref());
            let is_skipped = skipped.is_some_and(|ids| ids.contains(&record.id));
            part.owners.iter().any(|owner| owner.id == record.model)
                && (part.purpose != Purpose::FinishSkipped || is_skipped)
        };
        Case::new(self.pass, record, self.parts.iter().filter(applies).collect(), &self.outgoing)
    }
}

/// The work on one record.
pub(super) struct RecordFold<'a> {
    pub(super) case: &'a Case<'a>,
    dossiers: Vec<Dossier<'a>>,
    mode: Mode,
}

impl<'a> RecordFold<'a> {
    pub(super) async fn new(case: &'a Case<'a>, mode: Mode) -> Result<Self> {
        Ok(Self { case, dossiers: case.dossiers().await?, mode })
    }

    /// Folds the version `stored`, which messages call `shown_as`.
    pub(super) async fn version(&mut self, shown_as: Version, stored: &Content) -> Result<Folded> {
        // A record with no pending draft has one version. Messages may call that the published one,
        // and traces always call it the current one.
        let has_pending_draft = self.case.record.live.is_some();
        let version = if has_pending_draft { shown_as } else { Version::Current };
        let mut folded = Folded {
            content: stored.clone(),
            values: Vec::new(),
            obstacles: Vec::new(),
            excess: None,
        };
        let recalled = self.recall_emptied(version, &mut folded.content).await?;

        let mut walk = Walk::new(self.case.owner);
        while let Some(holder) = walk.next(&folded.content) {
            for (index, part) in self.case.parts.iter().enumerate() {
                for at in part.fields.locations_in(&holder, &folded.content) {
                    let place =
                        Place::new(&part.job.conversion.field, at.locale.as_deref(), shown_as);
                    match self.visit(index, version, at, &mut folded).await {
                        Err(Error::Obstacle(obstacle)) if self.mode == Mode::Check => {
                            folded.obstacles.push(obstacle.at(place));
                        }
                        Err(Error::Obstacle(obstacle)) => return Err(obstacle.at(place).into()),
                        outcome => outcome?,
                    }
                }
            }
        }
        self.trace_values(version, &mut folded);
        self.make_room(stored, &recalled, &mut folded)?;
        Ok(folded)
    }

    /// Puts the old values that we have emptied back into `content`, and returns where.
    async fn recall_emptied(
        &mut self,
        version: Version,
        content: &mut Content,
    ) -> Result<Vec<(usize, ValueLocation)>> {
        let mut recalled = Vec::new();
        let has_emptied =
            |part: &Part<'_>| part.job.state.has_emptied() && !part.purpose.is_undoing();
        if !self.case.parts.iter().any(|part| has_emptied(part)) {
            return Ok(recalled);
        }
        let mut walk = Walk::new(self.case.owner);
        while let Some(holder) = walk.next(content) {
            for (index, dossier) in self.dossiers.iter_mut().enumerate() {
                let part = dossier.part;
                for at in part.fields.locations_in(&holder, content) {
                    if !has_emptied(part) || !is_blank(at.get(content, part.fields.old)) {
                        continue;
                    }
                    let Evidence { old, new, recorded, source } =
                        dossier.examine(Subject { version, content, at: &at }).await?;
                    if let Some(source) = source
                        && decide(part.purpose, old, new, recorded) == Decision::Restore
                    {
                        at.set(content, part.fields.old, restored(&source, self.case));
                        recalled.push((index, at));
                    }
                }
            }
        }
        Ok(recalled)
    }

    /// Decides about one value, and carries that out in `folded`.
    async fn visit(
        &mut self,
        index: usize,
        version: Version,
        at: ValueLocation,
        folded: &mut Folded,
    ) -> Result<()> {
        let (case, part) = (self.case, self.case.parts[index]);
        let subject = Subject { version, content: &folded.content, at: &at };
        let (is_in_step, converted, failure) = match self.compare(index, subject).await {
            Ok((is_in_step, converted)) => (is_in_step, converted, None),
            // An editor may have written the skipped value by hand, so that nothing has to be converted.
            Err(Error::Obstacle(failure)) if part.purpose == Purpose::FinishSkipped => {
                (false, None, Some(failure))
            }
            Err(error) => return Err(error),
        };
        let old = part.values(subject).0;
        let is_checked = self.mode == Mode::Check && converted.is_some();
        let old_to_report = is_checked.then(|| old.clone());

        let mut fate = Fate::InStep;
        let mut obstacle = None;
        if !is_in_step {
            let evidence = self.dossiers[index].examine(subject).await?;
            let is_empty = (evidence.old, evidence.new) == (Old::Empty, New::Empty);
            fate = if is_empty || evidence.new == New::InStep { Fate::InStep } else { Fate::Left };
            // In a value that a rollback is about to drop, only an editor's work matters.
            let goes_with_its_holder = part.purpose.is_undoing()
                && evidence.new == New::Ours
                && self.is_in_a_new_value(&at, folded);
            match self.decision(part, &evidence) {
                _ if goes_with_its_holder => fate = Fate::InStep,
                Decision::Leave => {}
                Decision::Write => {
                    if let Some(failure) = failure {
                        return Err(failure.into());
                    }
                    let nothing = Converted::default();
                    let converted = converted.as_ref().unwrap_or(&nothing);
                    let earlier = folded.values.iter().filter(|value| value.part == index).count();
                    self.admit(part, subject, converted, earlier)?;
                    at.set(&mut folded.content, part.fields.new, converted.value.clone());
                    fate = Fate::Written;
                }
                Decision::Restore => {
                    let source = evidence.source.map(|source| restored(&source, case));
                    let source = source.filter(|source| !is_blank(source) || source == "");
                    if let Some(source) = source.filter(|source| source != old) {
                        at.set(&mut folded.content, part.fields.old, source);
                        fate = Fate::Restored;
                    }
                }
                Decision::Block(cause) => obstacle = Some(explain(cause, part, &evidence, &at)),
            }
        }
        let checked = old_to_report.zip(converted);
        folded.values.push(Visited { part: index, at, fate, checked, trace: None });
        obstacle.map_or(Ok(()), |obstacle| Err(obstacle.into()))
    }

    /// Whether the new value is the conversion of the old one, and that conversion if it was made.
    async fn compare(
        &self,
        index: usize,
        subject: Subject<'_>,
    ) -> Result<(bool, Option<Converted<Value>>)> {
        let (case, part) = (self.case, self.case.parts[index]);
        let (old, new) = part.values(subject);
        if is_blank(old) || part.purpose.is_undoing() {
            return Ok((false, None));
        }
        let old_substance = case.substance(old, Defaults::Count);
        let new_substance = case.substance(new, Defaults::Count);
        let pairing = |new| (&part.job.state.new, &subject.at.locale, &old_substance, new);
        if self.mode == Mode::Write && case.pass.converted.contains(pairing(&new_substance)) {
            return Ok((true, None));
        }

        let images = if self.mode == Mode::Check { Images::Check } else { Images::Upload };
        let converted = case.convert(part, subject.at, old, images, Linking::AsOfNow).await?;
        let substance = case.substance(&converted.value, Defaults::Count);
        let mut is_in_step = substance == new_substance;
        if self.mode == Mode::Write {
            refuse_losses(part, subject.at, &converted)?;
            case.pass.converted.insert(pairing(&substance));
        } else if !is_in_step && !is_blank(new) && converted.files.has_stand_ins() {
            is_in_step = self.dossiers[index].converts_to(subject.at, old, new).await?;
        }
        Ok((is_in_step, Some(converted)))
    }

    fn decision(&self, part: &Part<'_>, evidence: &Evidence) -> Decision {
        let Case { pass, record, .. } = self.case;
        let decision = decide(part.purpose, evidence.old, evidence.new, evidence.recorded);
        let is_waived = match decision {
            Decision::Block(Cause::Unverified) => {
                pass.env.decisions.keep_current.contains(&record.id)
            }
            Decision::Block(Cause::EditedSince) => pass.discards_edits,
            _ => false,
        };
        if is_waived { when_waived(part.purpose, evidence.old) } else { decision }
    }

    /// Lets the observers see a value that is to be written, or hold it back.
    fn admit(
        &self,
        part: &Part<'_>,
        subject: Subject<'_>,
        converted: &Converted<Value>,
        index: usize,
    ) -> Result<()> {
        let Case { pass, record, .. } = self.case;
        let Some(context) = self.context(part).filter(|_| self.mode == Mode::Write) else {
            return Ok(());
        };
        let version =
            if record.live.is_some() { subject.version } else { record.name_of_current() };
        let locale = subject.at.locale.as_deref();
        part.job.found.borrow_mut().findings.add(&record.id, version, locale, &converted.findings);
        let (value, linked_files) = (&converted.value, &converted.files.linked);
        let write = Write { version, locale, index, value, linked_files };
        pass.observers.iter().try_for_each(|observer| observer.writing(&context, &write))
    }

    pub(super) fn context(&self, part: &'a Part<'_>) -> Option<ValueContext<'a>> {
        Some(ValueContext {
            conversion: &part.job.conversion,
            origin: part.converter.as_ref()?.origin,
            schema: self.case.schema(),
            record: self.case.record,
        })
    }

    /// Whether `at` is in a block that the new value of another conversion in the pass holds.
    fn is_in_a_new_value(&self, at: &ValueLocation, folded: &Folded) -> bool {
        let holds_it =
            |outer: &Visited| at.is_inside(&outer.at, self.case.parts[outer.part].fields.new);
        folded.values.iter().any(holds_it)
    }

    /// Comes after the whole walk, so that a trace has a value with all that its blocks have got.
    fn trace_values(&self, version: Version, folded: &mut Folded) {
        let Folded { content, values, .. } = folded;
        let left = Vec::from_iter(
            values.iter().filter(|it| it.fate == Fate::Left).map(|it| it.at.clone()),
        );
        for Visited { part, at, fate, trace, .. } in values {
            let dossier = &self.dossiers[*part];
            let fields = dossier.part.fields;
            let subject = Subject { version, content, at };
            let (old, new) = dossier.part.values(subject);
            if !dossier.part.has_new_field() {
                continue;
            }
            if is_blank(old) && (*fate == Fate::Left || dossier.part.purpose == Purpose::Swap) {
                // A rollback that discards the edit needs the old value that was here.
                let earlier = dossier.at_place(subject).first().copied().cloned();
                *trace = earlier.filter(|earlier| earlier.version == version);
                if trace.is_some() || *fate == Fate::Left {
                    continue;
                }
            }
            // What an editor wrote must never pass for ours, in the value or in one of its blocks.
            let is_ours =
                *fate != Fate::Left && !left.iter().any(|it| it.is_inside(at, fields.new));
            *trace = Some(Trace {
                version,
                place: at.place.clone(),
                path: at.path.clone(),
                source: Some(blocks::keyed_by_id(old, self.case.schema())),
                became: if is_ours { self.case.digest(new) } else { Digest::unknown() },
                emptied: Emptied::Neither,
                standing: Standing::Announced,
            });
        }
    }

    /// Empties the outgoing values that were `recalled`, and all others if there is no room for them.
    fn make_room(
        &self,
        stored: &Content,
        recalled: &[(usize, ValueLocation)],
        folded: &mut Folded,
    ) -> Result<()> {
        let Case { pass, record, parts, .. } = self.case;
        let is_recalled = |value: &Visited| {
            recalled.iter().any(|(part, at)| *part == value.part && *at == value.at)
        };
        let empty = |folded: &mut Folded, is_due: &dyn Fn(&Visited) -> bool| {
            for value in folded.values.iter_mut().rev().filter(|value| is_due(value)) {
                let Part { fields, purpose, .. } = parts[value.part];
                let (staying, going, emptied) = match purpose.is_undoing() {
                    true => (fields.old, fields.new, Emptied::New),
                    false => (fields.new, fields.old, Emptied::Old),
                };
                if !is_blank(value.at.get(&folded.content, staying)) || is_recalled(value) {
                    value.at.clear(&mut folded.content, going);
                    value.trace.iter_mut().for_each(|trace| trace.emptied = emptied);
                }
            }
        };
        empty(folded, &is_recalled);

        let is_changed = |value: &Visited| matches!(value.fate, Fate::Written | Fate::Restored);
        if !folded.values.iter().any(is_changed) {
            return Ok(());
        }
        folded.excess = size::excess(stored, &folded.content, pass.env.limits);
        if folded.excess.is_none() && !pass.oversized.contains(&record.id) {
            return Ok(());
        }
        empty(folded, &|value| {
            let Part { job, purpose, .. } = parts[value.part];
            // The note has to say so before an old value goes, and a check writes nothing.
            let is_announced = job.state.emptied_by.contains(&pass.journal_id);
            let may_go = purpose.is_undoing()
                || (value.fate != Fate::Left && (is_announced || self.mode == Mode::Check));
            job.may_empty && may_go
        });
        self.empty_again_for_others(folded)
    }

    /// A restored value has its blocks whole, also where a conversion that stays has emptied a field.
    fn empty_again_for_others(&self, folded: &mut Folded) -> Result<()> {
        let Case { pass, owner, parts, .. } = self.case;
        for entry in pass.env.notes.all::<State>()? {
            let state = entry.note;
            let is_in_pass = parts.iter().any(|part| part.job.state.new == state.new);
            let stays_emptied = state.has_emptied_values() && !is_in_pass;
            let Some(fields) = state.fields(self.case.schema()).filter(|_| stays_emptied) else {
                continue;
            };
            for at in fields.locations(owner, &folded.content) {
                let is_restored = |outer: &Visited| {
                    outer.fate == Fate::Restored
                        && at.is_inside(&outer.at, parts[outer.part].fields.old)
                };
                if folded.values.iter().any(is_restored)
                    && !is_blank(at.get(&folded.content, fields.new))
                {
                    at.clear(&mut folded.content, fields.old);
                }
            }
        }
        Ok(())
    }

    /// Has the journal know of a write before the project does.
    pub(super) async fn announce(&mut self, folded: &Folded) -> Result<()> {
        for (index, dossier) in self.dossiers.iter_mut().enumerate() {
            let mut traces = traces_of(index, [folded]);
            if dossier.part.purpose.is_undoing() {
                // A rollback adds nothing, and only marks the new values that it empties.
                traces.retain(|trace| trace.emptied == Emptied::New);
                for trace in &mut traces {
                    trace.became = Digest::unknown();
                }
            }
            dossier.has_news |= !traces.is_empty();
            trace::announce(&mut dossier.traces, traces);
        }
        self.store().await
    }

    /// Has the journal know that the record holds `versions`, and nothing else.
    pub(super) async fn confirm(&mut self, versions: &[Folded]) -> Result<()> {
        for (index, dossier) in self.dossiers.iter_mut().enumerate() {
            if !dossier.part.purpose.is_undoing() {
                trace::confirm(&mut dossier.traces, traces_of(index, versions));
                dossier.has_news = true;
                continue;
            }
            // Every old value is back, so whoever empties one from now on is an editor.
            for trace in dossier.traces.iter_mut().filter(|trace| trace.emptied == Emptied::Old) {
                trace.emptied = Emptied::Neither;
                dossier.has_news = true;
            }
        }
        let record = self.case.record;
        let filled = self.case.parts.iter().filter(|part| !part.purpose.is_undoing());
        let notes = try_join_all(
            filled.map(|it| it.job.traces.note_verified(&record.id, &record.meta.current_version)),
        );
        let (stored, noted) = tokio::join!(self.store(), notes);
        stored?;
        Ok(noted.map(drop)?)
    }

    /// Writes the traces that have changed.
    pub(super) async fn store(&self) -> Result<()> {
        let id = &self.case.record.id;
        let store = async |dossier: &Dossier<'_>| {
            let tables = &dossier.part.job.traces;
            let holders = tables.holders();
            let held = dossier.traces.iter().filter(|it| it.standing != Standing::Earlier);
            let held = held.filter(|trace| !trace.became.is_blank());
            let keys = Vec::from_iter(held.map(|it| self.case.signature(&it.became).fingerprint()));
            let indexed = try_join_all(keys.iter().map(|key| holders.put(key.as_str(), id)));
            tokio::try_join!(tables.store(id, &dossier.traces), indexed)
        };
        try_join_all(self.dossiers.iter().filter(|dossier| dossier.has_news).map(store)).await?;
        Ok(())
    }
}

fn traces_of<'f>(part: usize, versions: impl IntoIterator<Item = &'f Folded>) -> Vec<Trace> {
    let values = versions.into_iter().flat_map(|folded| &folded.values);
    values.filter(|value| value.part == part).filter_map(|value| value.trace.clone()).collect()
}

/// An old value from a trace. The ids of its blocks went with them.
fn restored(source: &Value, case: &Case<'_>) -> Value {
    blocks::without_ids(&blocks::keyed_by_key(source, case.schema()))
}

/// Blocks the record if the value would lose content.
fn refuse_losses(part: &Part<'_>, at: &ValueLocation, converted: &Converted<Value>) -> Result<()> {
    let mut findings = converted.findings.iter();
    let Some(loss) = findings.find(|it| !part.job.conversion.accepts(it.kind)) else {
        return Ok(());
    };
    let cause = if loss.kind.is_dead_file() { Cause::Image } else { Cause::Loss };
    Err(cause.because(format!("{}{}: {}", loss.kind.as_str(), at.whereabouts(), loss.detail)))
}

/// Says in words why a value blocks its record.
fn explain(cause: Cause, part: &Part<'_>, evidence: &Evidence, at: &ValueLocation) -> Obstacle {
    let (old, new, whereabouts) = (part.fields.old, part.fields.new, at.whereabouts());
    let detail = match (cause, evidence.new, evidence.recorded) {
        (Cause::ForeignValue, ..) => {
            format!("someone else has put a value in `{new}`{whereabouts}")
        }
        (Cause::SavedIntoEmptied, ..) => format!(
            "someone has saved into `{old}`{whereabouts}, which was emptied when its content moved \
             to `{new}`"
        ),
        (Cause::EditedSince, ..) => format!("`{new}` was edited{whereabouts}"),
        (_, New::FieldGone, Recorded::Unknown) => format!(
            "the converted field is deleted, and the record has been published since; nothing shows \
             whether it had the draft's old value{whereabouts}, which --keep-current restores, or \
             the live one"
        ),
        (_, New::Empty | New::FieldGone, _) => format!(
            "its content{whereabouts} had moved to the new field, which someone has emptied since; \
             `runner rollback --discard-edits` brings the old value back"
        ),
        (_, _, Recorded::Unknown) => format!(
            "neither the journal nor its history shows what became of its old value{whereabouts}, \
             so `{new}` may have the only copy"
        ),
        _ => format!(
            "someone has emptied `{old}`{whereabouts} around the swap; if that content is meant to \
             go, empty `{new}` too"
        ),
    };
    Obstacle::new(cause, detail)
}
