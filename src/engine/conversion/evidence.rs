//! Gathers the facts about one value that `decision` needs.
//!
//! The journal is asked first. The record's history is read only for a value that the journal
//! cannot account for, and what it shows goes into the journal, since a fork may have no history.

use serde_json::Value;
use tokio::sync::OnceCell;

use super::{
    decision::{New, Old, Purpose, Recorded},
    digest::{Defaults, Digest},
    location::{FieldPair, ValueLocation},
    pass::{Job, Pass},
    state::{Progress, State, Undone},
    trace::{Emptied, Standing, Trace},
    value::{Converted, Converter, Images, Linking, link_like},
};
use crate::{
    api::cma::{FieldId, Model, Schema, Version},
    engine::records::{Content, Error, Fingerprint, Result, Stored, blocks, is_blank, lifted},
};

/// A job, under the schema as its pass last read it.
pub(super) struct Part<'a> {
    pub(super) job: &'a Job,
    pub(super) fields: FieldPair<'a>,
    pub(super) purpose: Purpose,
    /// The models whose records hold its field.
    pub(super) owners: Vec<&'a Model>,
    /// `None` if the old field is gone, or was made anew and so has no past.
    pub(super) converter: Option<Converter<'a>>,
    /// Whether the old field was destroyed, and this journal has not seen all its values.
    lacks_old_values: bool,
    /// Whether every record was verified after the keys changed hands, as far as we know.
    was_verified_after_swap: bool,
}

pub(super) struct Evidence {
    pub(super) old: Old,
    pub(super) new: New,
    pub(super) recorded: Recorded,
    /// The old value to restore, as a trace has it.
    pub(super) source: Option<Value>,
}

/// All that is known about one record, for one part.
pub(super) struct Dossier<'a> {
    pub(super) part: &'a Part<'a>,
    pub(super) traces: Vec<Trace>,
    /// Whether `traces` has anything that the journal lacks.
    pub(super) has_news: bool,
    case: &'a Case<'a>,
}

/// One record, and what the parts that apply to it share.
pub(super) struct Case<'a> {
    pub(super) pass: &'a Pass,
    pub(super) record: &'a Stored,
    pub(super) owner: &'a Model,
    pub(super) parts: Vec<&'a Part<'a>>,
    /// Old fields that we may have emptied or destroyed in the blocks of a value that we wrote.
    outgoing: &'a [FieldId],
    history: OnceCell<Vec<Content>>,
}

/// One value in one version.
#[derive(Clone, Copy)]
pub(super) struct Subject<'a> {
    pub(super) version: Version,
    pub(super) content: &'a Content,
    pub(super) at: &'a ValueLocation,
}

impl<'a> Part<'a> {
    /// `None` if the job has no values left to look after.
    pub(super) async fn new(pass: &'a Pass, job: &'a Job) -> super::error::Result<Option<Self>> {
        let (env, state) = (&pass.env, &job.state);
        let Some(model) = env.schema.model_by_id(&state.model) else { return Ok(None) };
        let (old, new) = (state.old_field(&env.schema), state.new_field(&env.schema));
        let old_has_its_key = old.is_some_and(|old| old.api_key == job.conversion.field);
        let purpose = match &state.progress {
            Progress::Filling | Progress::Filled => Purpose::Fill,
            Progress::Swapping(_) | Progress::Destroying(_) => Purpose::Swap,
            Progress::Swapped(_) => Purpose::FinishSkipped,
            Progress::UndoingSwap(_, Undone::Restored) => Purpose::DropNewField,
            Progress::UndoingSwap(..) if !old_has_its_key => Purpose::UndoSwap,
            Progress::UndoingSwap(..) | Progress::UndoingFill => Purpose::UndoFill,
        };
        if old.is_none() && purpose == Purpose::Fill {
            return Err(super::Error::OldFieldGone(job.conversion.name()));
        }
        if old.is_none() && purpose != Purpose::UndoSwap {
            return Ok(None);
        }

        let was_destroyed =
            old.is_none() || matches!(state.progress, Progress::UndoingSwap(_, Undone::Remade));
        let mut converter = None;
        if let Some(old) = old.filter(|_| !was_destroyed) {
            let as_before = lifted::as_before(&env.notes, old)?;
            let links = &job.link_targets;
            converter = Some(Converter::new(env, &job.conversion, &as_before, state, links)?);
        }
        let was_localized = state.swap().and_then(|swap| swap.original.settings.localized);
        // A check folds with fields that are yet to be made, and their ids stand for their keys.
        let fields = FieldPair {
            model,
            old: old.map_or(state.old.as_str(), |old| &old.api_key),
            new: new.map_or(state.new.as_str(), |new| &new.api_key),
            localized: old.map(|old| old.localized).or(was_localized).unwrap_or_default(),
        };
        let are_whole = job.traces.are_whole().await?;
        let lacks_old_values = was_destroyed && !are_whole;
        let was_verified_after_swap = was_destroyed || are_whole;
        Ok(Some(Self {
            job,
            fields,
            purpose,
            owners: job.owners(&env.schema),
            converter,
            lacks_old_values,
            was_verified_after_swap,
        }))
    }

    pub(super) fn has_new_field(&self) -> bool {
        self.job.state.new != self.fields.new
    }

    pub(super) fn values<'c>(&self, subject: Subject<'c>) -> (&'c Value, &'c Value) {
        let Subject { content, at, .. } = subject;
        (at.get(content, self.fields.old), at.get(content, self.fields.new))
    }
}

/// The old fields of all conversions that may have emptied or destroyed them.
pub(super) fn outgoing_fields(pass: &Pass) -> Result<Vec<FieldId>> {
    let states = pass.env.notes.all::<State>()?.into_iter().map(|entry| entry.note);
    let outgoing = states.filter(|state| state.has_emptied() || state.has_begun_swap());
    Ok(outgoing.map(|state| state.old).collect())
}

impl<'a> Case<'a> {
    pub(super) fn new(
        pass: &'a Pass,
        record: &'a Stored,
        parts: Vec<&'a Part<'a>>,
        outgoing: &'a [FieldId],
    ) -> Result<Self> {
        let owner = pass.env.model(&record.model)?;
        Ok(Self { pass, record, owner, parts, outgoing, history: OnceCell::new() })
    }

    pub(super) fn schema(&self) -> &'a Schema {
        &self.pass.env.schema
    }

    pub(super) async fn dossiers(&'a self) -> Result<Vec<Dossier<'a>>> {
        let open = async |part: &&'a Part<'a>| {
            let traces = part.job.traces.of(&self.record.id).await?;
            Ok(Dossier { part, traces, has_news: false, case: self })
        };
        futures::future::try_join_all(self.parts.iter().map(open)).await
    }

    /// Oldest first.
    async fn history(&self) -> Result<&[Content]> {
        let read = async || {
            let versions = self.pass.env.records.history(self.record).await?;
            Ok::<_, Error>(versions.into_iter().map(|(_, content)| content).collect())
        };
        Ok(self.history.get_or_try_init(read).await?)
    }

    /// Equal for values that say the same, however far the fields of their blocks have been filled.
    pub(super) fn substance(&self, value: &Value, defaults: Defaults) -> Digest {
        let following = self.parts.iter().filter(|part| part.converter.is_some());
        let ignored = Vec::from_iter(following.map(|part| part.job.state.new.clone()));
        Digest::of(value, self.schema(), defaults).under(self.schema(), &ignored)
    }

    /// What a trace keeps of a new value.
    pub(super) fn digest(&self, value: &Value) -> Digest {
        Digest::of(value, self.schema(), Defaults::AreEmpty)
    }

    /// The key under which a new value is looked up, before and after we empty fields of its blocks.
    pub(super) fn signature(&self, digest: &Digest) -> Digest {
        digest.under(self.schema(), self.outgoing)
    }

    /// Whether a value is the one that we `wrote`, or what our later work on its blocks has left of it.
    fn is_as_written(&self, part: &Part<'_>, found: &Digest, wrote: &Digest) -> bool {
        // Code may have converted a field of its blocks in a later pass of the same migration.
        let is_later = |other: &&&Part<'_>| {
            part.purpose.is_undoing() && other.job.state.order > part.job.state.order
        };
        let later =
            Vec::from_iter(self.parts.iter().filter(is_later).map(|it| it.job.state.new.clone()));
        let wrote = wrote.under(self.schema(), &later);
        found.under(self.schema(), &later).is_left_of(&wrote, self.outgoing)
    }

    fn is_same(&self, one: &Value, other: &Value) -> bool {
        self.substance(one, Defaults::AreEmpty) == self.substance(other, Defaults::AreEmpty)
    }

    /// Converts `old`. A migration names the fields of blocks by the keys that they had at first.
    pub(super) async fn convert(
        &self,
        part: &Part<'_>,
        at: &ValueLocation,
        old: &Value,
        images: Images,
        linking: Linking,
    ) -> Result<Converted<Value>> {
        let Some(converter) = &part.converter else { return Ok(Converted::default()) };
        let mut old = old.clone();
        self.for_converted_blocks(&mut old, |inner, fields| {
            let key = &inner.job.conversion.field;
            let new = fields.remove(inner.fields.new);
            let old = fields.remove(inner.fields.old);
            fields.extend(old.map(|old| (key.clone(), old)));
            // The new value is copied along, but is no second field of a block that is flattened.
            let is_flattened = part.job.conversion.blocks.contains_key(&inner.fields.model.api_key);
            fields.extend(new.filter(|_| !is_flattened).map(|new| (carried(key), new)));
        });
        let mut converted = converter.convert(at.locale.as_deref(), old, images, linking).await?;
        self.for_converted_blocks(&mut converted.value, |inner, fields| {
            let key = &inner.job.conversion.field;
            let new = fields.remove(&carried(key));
            let old = fields.remove(key);
            fields.extend(old.map(|old| (inner.fields.old.to_owned(), old)));
            fields.extend(new.map(|new| (inner.fields.new.to_owned(), new)));
        });
        Ok(converted)
    }

    fn for_converted_blocks(
        &self,
        value: &mut Value,
        visit: impl Fn(&Part<'_>, &mut serde_json::Map<String, Value>),
    ) {
        blocks::each_mut(value, &mut |block| {
            let model = blocks::model(block).to_owned();
            let Some(fields) = block["attributes"].as_object_mut() else { return };
            let parts = self.parts.iter().filter(|part| part.fields.model.id == model.as_str());
            parts.for_each(|part| visit(part, fields));
        });
    }
}

/// The key under which a block's new value passes through the conversion of the value that holds it.
fn carried(key: &str) -> String {
    format!("new {key}")
}

impl Dossier<'_> {
    /// The facts about a value that is not known to be in step.
    pub(super) async fn examine(&mut self, subject: Subject<'_>) -> Result<Evidence> {
        let (old, new) = self.part.values(subject);
        let origin = match self.part.has_new_field() && !is_blank(new) {
            true => self.origin(subject).await?,
            false => None,
        };
        let mut evidence = Evidence {
            old: if is_blank(old) { Old::Empty } else { Old::Present },
            new: match origin {
                Some(_) => New::Ours,
                None if !self.part.has_new_field() => New::FieldGone,
                None if is_blank(new) => New::Empty,
                None => New::Foreign,
            },
            recorded: Recorded::Nothing,
            source: None,
        };
        match (evidence.old, origin) {
            (Old::Present, origin) => self.weigh_present(subject, origin, &mut evidence).await?,
            (Old::Empty, Some(origin)) => self.weigh_ours(subject, origin, &mut evidence).await?,
            (Old::Empty, None) => self.weigh_by_place(subject, &mut evidence),
        }
        Ok(evidence)
    }

    async fn weigh_present(
        &self,
        subject: Subject<'_>,
        origin: Option<Trace>,
        evidence: &mut Evidence,
    ) -> Result<()> {
        let (old, new) = self.part.values(subject);
        let shows_nothing = |trace: &Trace| trace.became.is_blank() && self.has_source(trace, old);
        let is_from_old = match &origin {
            Some(origin) => self.has_source(origin, old),
            None => {
                self.part.purpose.is_undoing()
                    && is_blank(new)
                    && self.traces.iter().any(shows_nothing)
            }
        };
        // A rollback has no use for a better conversion, so the one that we wrote will do.
        if self.part.purpose.is_undoing()
            && evidence.new != New::FieldGone
            && (is_from_old || self.converts_to(subject.at, old, new).await?)
        {
            evidence.new = New::InStep;
            return Ok(());
        }
        if is_from_old {
            return Ok(());
        }
        let purpose = self.part.purpose;
        let may_still_be_emptied = !matches!(purpose, Purpose::UndoSwap | Purpose::DropNewField);
        let editors_have_the_new_field = !matches!(purpose, Purpose::Fill | Purpose::UndoFill);
        let is_as_verified = origin.as_ref().is_some_and(|origin| {
            origin.standing == Standing::Verified
                && origin.version == subject.version
                && origin.place == subject.at.place
        });
        if let Some(origin) = origin
            && may_still_be_emptied
            && self.emptying(subject, &origin).await? == Recorded::Emptied
        {
            evidence.recorded = Recorded::Emptied;
        } else if editors_have_the_new_field && !is_as_verified {
            evidence.recorded = self.earlier_conversion(subject).await?;
        }
        Ok(())
    }

    /// The old value is empty, and the new one is ours.
    async fn weigh_ours(
        &self,
        subject: Subject<'_>,
        origin: Trace,
        evidence: &mut Evidence,
    ) -> Result<()> {
        evidence.recorded = match self.part.purpose {
            Purpose::UndoSwap | Purpose::DropNewField if self.part.was_verified_after_swap => {
                Recorded::Converted
            }
            _ => self.emptying(subject, &origin).await?,
        };
        if origin.source.is_none() && evidence.recorded != Recorded::Nothing {
            evidence.recorded = Recorded::Unknown;
        }
        evidence.source = origin.source;
        Ok(())
    }

    /// The old value is empty, and no trace has the new one. So only its place can tell.
    fn weigh_by_place(&self, subject: Subject<'_>, evidence: &mut Evidence) {
        let traces = self.at_place(subject);
        let may_be_ours = self.part.lacks_old_values || !self.journal_has_seen_all_emptying();
        let Some(&trace) = traces.first() else {
            if evidence.new == New::Foreign && may_be_ours {
                evidence.recorded = Recorded::Unknown;
            }
            return;
        };
        if self.part.purpose != Purpose::UndoSwap {
            if trace.emptied == Emptied::Old && trace.version == subject.version {
                (evidence.recorded, evidence.source) = (Recorded::Emptied, trace.source.clone());
            } else if evidence.new == New::Foreign && may_be_ours {
                evidence.recorded = Recorded::Unknown;
            }
            return;
        }

        // An old value that shows nothing has become an empty one.
        let invisible = traces.iter().find(|trace| trace.became.is_blank());
        if let Some(trace) = invisible.filter(|_| evidence.new == New::Empty) {
            evidence.new = New::Ours;
            evidence.recorded = Recorded::Converted;
            evidence.source = trace.source.clone();
            return;
        }
        let is_ambiguous = evidence.new == New::FieldGone
            && self.case.record.live.is_none()
            && traces.iter().any(|other| other.source != trace.source);
        evidence.recorded = if is_ambiguous { Recorded::Unknown } else { Recorded::Converted };
        evidence.source = trace.source.clone();
    }

    /// The traces of the value at this place as it last was, those of its own version first.
    pub(super) fn at_place(&self, subject: Subject<'_>) -> Vec<&Trace> {
        let Subject { version, content, at } = subject;
        let current = self.traces.iter().filter(|trace| trace.standing != Standing::Earlier);
        let mut found = Vec::from_iter(current.clone().filter(|trace| trace.place == at.place));
        if found.is_empty() && self.part.fields.model.is_block {
            // A block that was copied has a new id, and no block has its former one.
            let ids = Vec::from_iter(blocks::all(&content.fields).into_iter().map(blocks::id));
            let is_gone = |trace: &Trace| !ids.contains(&Some(trace.place.as_str()));
            found.extend(current.filter(|trace| trace.path == at.path && is_gone(trace)));
        }
        found.reverse();
        found.sort_by_key(|trace| trace.version != version);
        found
    }

    /// The trace that says from what we made the new value, if we did.
    async fn origin(&mut self, subject: Subject<'_>) -> Result<Option<Trace>> {
        let own = self.best_match(&self.traces, subject);
        if own.as_ref().is_some_and(|trace| trace.source.is_some()) {
            return Ok(own);
        }
        let found = match self.origin_in_original(subject).await? {
            Some(trace) => Some(trace),
            None => self.origin_in_history(subject).await?,
        };
        let Some(mut trace) = found else { return Ok(own) };
        // Whether we emptied its source is a fact about this record, which only its history shows.
        let may_have_emptied =
            trace.emptied == Emptied::Old || !self.journal_has_seen_all_emptying();
        trace.emptied = Emptied::Neither;
        if may_have_emptied && self.emptying_in_history(subject).await? == Recorded::Emptied {
            trace.emptied = Emptied::Old;
        }
        trace.standing = Standing::Earlier;
        self.traces.push(trace.clone());
        self.has_news = true;
        Ok(Some(trace))
    }

    /// Of those `traces` that have the new value, the one that is nearest to its place.
    fn best_match(&self, traces: &[Trace], subject: Subject<'_>) -> Option<Trace> {
        let (old, new) = self.part.values(subject);
        let digest = self.case.digest(new);
        // Journal format 1 has one fingerprint for a value, blocks and all.
        let whole = Digest::from(Fingerprint::loosely(new, self.case.schema()));
        let has_it = |trace: &&Trace| {
            trace.became == whole || self.case.is_as_written(self.part, &digest, &trace.became)
        };
        let nearness = |trace: &&Trace| {
            let is_here = (trace.place == subject.at.place, trace.path == subject.at.path);
            let is_in_version = trace.version == subject.version;
            (
                self.has_source(trace, old),
                trace.source.is_some(),
                is_here,
                is_in_version,
                trace.standing,
            )
        };
        traces.iter().filter(has_it).max_by_key(nearness).cloned()
    }

    /// The record may be a copy of one that we have filled.
    async fn origin_in_original(&self, subject: Subject<'_>) -> Result<Option<Trace>> {
        let (_, new) = self.part.values(subject);
        let traces = &self.part.job.traces;
        let key = self.case.signature(&self.case.digest(new)).fingerprint();
        let Some(original) = traces.holders().get(key.as_str()).await? else { return Ok(None) };
        Ok(self.best_match(&traces.of(&original).await?, subject))
    }

    /// Looks for an old value that converts to the new one, in any version that the record has had.
    async fn origin_in_history(&self, subject: Subject<'_>) -> Result<Option<Trace>> {
        let (old, new) = self.part.values(subject);
        let trace = |source: &Value| Trace {
            version: subject.version,
            place: subject.at.place.clone(),
            path: subject.at.path.clone(),
            source: Some(blocks::keyed_by_id(source, self.case.schema())),
            became: self.case.digest(new),
            emptied: Emptied::Neither,
            standing: Standing::Earlier,
        };
        if self.part.converter.is_none() {
            return Ok(None);
        }
        if self.converts_to(subject.at, old, new).await? {
            return Ok(Some(trace(old)));
        }
        let mut tried = vec![old];
        let versions = self.case.record.versions().map(|(_, content)| content);
        for content in versions.chain(self.case.history().await?.iter().rev()) {
            for at in self.part.fields.locations(self.case.owner, content) {
                let earlier = at.get(content, self.part.fields.old);
                if tried.contains(&earlier) {
                    continue;
                }
                if self.converts_to(&at, earlier, new).await? {
                    return Ok(Some(trace(earlier)));
                }
                tried.push(earlier);
            }
        }
        Ok(None)
    }

    /// Whether we emptied the old value from which we made the new one.
    async fn emptying(&self, subject: Subject<'_>, origin: &Trace) -> Result<Recorded> {
        match origin.emptied {
            Emptied::Old => Ok(Recorded::Emptied),
            _ if self.journal_has_seen_all_emptying() => Ok(Recorded::Nothing),
            _ => self.emptying_in_history(subject).await,
        }
    }

    fn journal_has_seen_all_emptying(&self) -> bool {
        self.part.job.state.emptied_by.iter().all(|id| *id == self.case.pass.journal_id)
    }

    /// A save that brings a new value and empties the old one is ours. Any other might be anyone's.
    async fn emptying_in_history(&self, subject: Subject<'_>) -> Result<Recorded> {
        let (old, new) = self.part.values(subject);
        let signature = self.case.signature(&self.case.digest(new));
        let mut beside_it = self.past_values().await?;
        beside_it.retain(|(_, _, then)| self.case.signature(&self.case.digest(then)) == signature);
        let mut was_empty = beside_it.iter().map(|(_, then, _)| is_blank(then));
        Ok(match was_empty.next() {
            Some(true) => Recorded::Emptied,
            _ if is_blank(old) => Recorded::Unknown,
            _ if was_empty.any(|was_empty| was_empty) => Recorded::Emptied,
            _ => Recorded::Nothing,
        })
    }

    /// Whether the old value, as it is now, has had its conversion beside it.
    async fn earlier_conversion(&self, subject: Subject<'_>) -> Result<Recorded> {
        let (old, new) = self.part.values(subject);
        let traces = self.at_place(subject);
        let of_old = || traces.iter().filter(|trace| self.has_source(trace, old));
        if of_old().any(|trace| trace.emptied == Emptied::New) {
            // The rollback itself has emptied the new value, so that is no editor's doing.
            return Ok(Recorded::Nothing);
        }
        if of_old().any(|trace| trace.standing == Standing::Verified) {
            return Ok(Recorded::Converted);
        }
        // A skipped value that is empty now, and was not, has been emptied by an editor.
        let takes_any = is_blank(new)
            && self.part.purpose == Purpose::FinishSkipped
            && subject.version == Version::Current;
        if !takes_any && traces.iter().any(|trace| trace.standing == Standing::Verified) {
            return Ok(Recorded::Nothing);
        }
        for (at, then_old, then_new) in self.past_values().await? {
            let is_here = at.place == subject.at.place || at.path == subject.at.path;
            if is_here
                && !is_blank(then_new)
                && self.case.is_same(then_old, old)
                && (takes_any || self.converts_to(&at, then_old, then_new).await?)
            {
                return Ok(Recorded::Converted);
            }
        }
        Ok(Recorded::Nothing)
    }

    /// Each old and new value in the record's history, oldest first.
    async fn past_values(&self) -> Result<Vec<(ValueLocation, &Value, &Value)>> {
        let FieldPair { old, new, .. } = self.part.fields;
        let mut values = Vec::new();
        for content in self.case.history().await? {
            for at in self.part.fields.locations(self.case.owner, content) {
                values.push((at.clone(), at.get(content, old), at.get(content, new)));
            }
        }
        Ok(values)
    }

    fn has_source(&self, trace: &Trace, old: &Value) -> bool {
        let source = trace.source.as_ref().map(|it| blocks::keyed_by_key(it, self.case.schema()));
        source.is_some_and(|source| self.case.is_same(&source, old))
    }

    /// Whether `new` is what we would make of `old`, with the uploads that exist.
    pub(super) async fn converts_to(
        &self,
        at: &ValueLocation,
        old: &Value,
        new: &Value,
    ) -> Result<bool> {
        if is_blank(old) || self.part.converter.is_none() {
            return Ok(false);
        }
        let convert = async |linking| match self
            .case
            .convert(self.part, at, old, Images::Find, linking)
            .await
        {
            Err(Error::Obstacle(_)) => Ok(None),
            converted => converted.map(|converted| Some(converted.value)),
        };
        let Some(mut ours) = convert(Linking::Never).await? else { return Ok(false) };
        // Whether a URL became a record link depended on that record's status at the time.
        if !self.part.job.conversion.links.is_empty() && !ours.is_null() {
            let linked = convert(Linking::Always).await?.unwrap_or_default();
            link_like(&mut ours["document"], &linked["document"], &new["document"]);
        }
        Ok(self.case.is_same(&ours, new))
    }
}
