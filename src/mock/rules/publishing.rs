//! Publishing and unpublishing, with all that they pull along: linked records, tree parents and
//! children, schedules and stages.

use std::collections::BTreeMap;

use super::{
    validators,
    versions::{is_current, linking_fields, revalidate},
};
use crate::mock::{
    state::{Content, Environment, Key, Record, Scheduled, Selection},
    wire::{ApiError, Id, Result, Timestamp},
};

/// Records that have been changed, and are stored only once all of them could be.
type Staged = BTreeMap<Id, Record>;

/// Publishes `record`, which need not be stored yet, or the selected parts of it.
pub(crate) fn publish(
    env: &mut Environment,
    record: Record,
    mut selection: Option<&Selection>,
    recursive: bool,
    now: &Timestamp,
) -> Result<()> {
    let mut staged = Staged::new();
    let mut waiting = vec![record];
    while let Some(mut record) = waiting.pop() {
        if staged.contains_key(&record.id) {
            continue;
        }
        put_live(env, &mut record, selection.take(), now)?;
        let is_settled = |other: &Record| other.id == record.id || staged.contains_key(&other.id);
        waiting.extend(needed_live(env, &record, recursive, is_settled)?.into_iter().cloned());
        staged.insert(record.id.clone(), record);
    }
    staged.into_values().for_each(|record| env.put(record));
    Ok(())
}

fn put_live(
    env: &Environment,
    record: &mut Record,
    selection: Option<&Selection>,
    now: &Timestamp,
) -> Result<()> {
    let model = env.schema.model(&record.model)?;
    let partial = selection.map(|selection| overlay(env, record, selection)).transpose()?;
    match partial.filter(|content| !is_current(env, record, content)) {
        Some(content) => {
            validators::check(env, record, &content)?;
            record.set_live_content(content, now);
        }
        None if record.current.is_valid => record.set_live(Some(record.current.id.clone()), now),
        None => {
            validators::check(env, record, &record.current.content.load())?;
            return Err(ApiError::refused("INVALID_FIELD").because("the record is invalid"));
        }
    }
    if model.attributes.draft_mode_active && !env.switches().publish_keeps_schedule_and_stage {
        record.publication = None;
        record.stage = env.schema.initial_stage(model);
    }
    Ok(())
}

fn live_content(record: &Record) -> Option<Content> {
    record.published().map(|live| Content::clone(&live.content.load()))
}

/// The published content with the selected parts of the current version laid over it.
fn overlay(env: &Environment, record: &Record, selection: &Selection) -> Result<Content> {
    check_selection(env, selection)?;
    let model = env.schema.model(&record.model)?;
    let selected = |locale: Option<&Id>| {
        locale.map_or(selection.non_localized_content, |l| selection.content_in_locales.contains(l))
    };
    let mut content = live_content(record).unwrap_or_default();
    content.locales.retain(|locale| !selected(Some(locale)));
    content.cells.retain(|cell| !selected(cell.locale.as_ref()));
    let current = &record.current.content.load();
    content
        .locales
        .extend(env.locales_of(model, current).into_iter().filter(|l| selected(Some(l))));
    content
        .cells
        .extend(current.cells.iter().filter(|cell| selected(cell.locale.as_ref())).cloned());
    let order = env.site.locales();
    content.locales.sort_by_key(|locale| order.iter().position(|known| known == locale));
    Ok(content)
}

pub(crate) fn check_selection(env: &Environment, selection: &Selection) -> Result<()> {
    let (known, chosen) = (env.site.locales(), &selection.content_in_locales);
    if chosen.is_empty() && !selection.non_localized_content {
        return Err(ApiError::invalid_value("content_in_locales", "nothing is selected"));
    }
    match chosen.iter().find(|locale| !known.contains(locale)) {
        Some(locale) => {
            Err(ApiError::invalid_value("content_in_locales", format!("no locale {locale}")))
        }
        None => Ok(()),
    }
}

/// The other records that must be published along with `record`.
fn needed_live<'a>(
    env: &'a Environment,
    record: &Record,
    recursive: bool,
    is_settled: impl Fn(&Record) -> bool,
) -> Result<Vec<&'a Record>> {
    let unsettled = |id: &Id| env.records.get(id).filter(|other| !is_settled(other));
    let mut needed = Vec::new();
    if let Some(parent) =
        record.parent.as_ref().and_then(unsettled).filter(|p| p.published.is_none())
    {
        if !recursive {
            return Err(ApiError::refused("UNPUBLISHED_PARENT"));
        }
        needed.push(parent);
    }
    for cell in live_content(record).iter().flat_map(Content::all_cells) {
        for target in cell.datum.links.iter().filter_map(unsettled) {
            let field = env.schema.field(&cell.field)?;
            let strategy = &field.validator(field.link_list())["on_publish_with_unpublished_references_strategy"];
            match (target.status(), strategy == "publish_references") {
                ("draft", false) => {
                    return Err(ApiError::refused("UNPUBLISHED_LINK")
                        .with("field", field.key())
                        .with("item_id", &*target.id));
                }
                ("draft", true) => needed.push(target),
                ("updated", true) if env.switches().publish_references_pushes_drafts => {
                    needed.push(target)
                }
                _ => {}
            }
        }
    }
    Ok(needed)
}

/// Unpublishes a record, or only the selected locales of it.
pub(crate) fn unpublish(
    env: &mut Environment,
    record: Record,
    selection: Option<&Selection>,
    recursive: bool,
    now: &Timestamp,
) -> Result<()> {
    if !env.schema.model(&record.model)?.attributes.draft_mode_active {
        return Err(ApiError::refused("NOT_ON_DRAFT_MODE_MODEL"));
    }
    if let Some(selection) = selection
        && let Some(mut content) = live_content(&record)
    {
        check_selection(env, selection)?;
        content.keep_locales(|locale| !selection.content_in_locales.contains(locale));
        if !content.locales.is_empty() {
            let mut record = record;
            validators::check_integrity(env, &record, &content)?;
            record.set_live_content(content, now);
            env.put(record);
            return Ok(());
        }
    }
    let mut withdrawal =
        Withdrawal { env, recursive, now, staged: Staged::new(), waiting: vec![record.id.clone()] };
    withdrawal.staged.insert(record.id.clone(), record);
    while let Some(id) = withdrawal.waiting.pop() {
        withdrawal.withdraw(&id)?;
    }
    withdrawal.staged.into_values().for_each(|record| env.put(record));
    Ok(())
}

/// An unpublishing that spreads to children and to referring records.
struct Withdrawal<'a> {
    env: &'a Environment,
    recursive: bool,
    now: &'a Timestamp,
    staged: Staged,
    waiting: Vec<Id>,
}

impl Withdrawal<'_> {
    fn latest(&self, id: &str) -> Result<Record> {
        self.staged.get(id).map_or_else(|| self.env.record(id), Ok).cloned()
    }

    fn withdraw(&mut self, id: &Id) -> Result<()> {
        let mut record = self.latest(id)?;
        if record.published.is_none() {
            return Ok(());
        }
        record.set_live(None, self.now);
        record.unpublishing = None;
        self.staged.insert(id.clone(), record);
        for child in self.env.records.with(Key::Parent(id.clone())) {
            if !self.recursive && self.latest(&child.id)?.published.is_some() {
                return Err(ApiError::refused("PUBLISHED_CHILDREN"));
            }
            self.waiting.push(child.id.clone());
        }
        for referrer in self.env.records.with(Key::Link(id.clone())) {
            self.release(self.latest(&referrer.id)?, id)?;
        }
        Ok(())
    }

    /// Does to `referrer` what its fields ask for when a record they link to is unpublished.
    fn release(&mut self, mut referrer: Record, target: &Id) -> Result<()> {
        let Some(mut content) = live_content(&referrer) else {
            return Ok(());
        };
        let strategies: Vec<_> = linking_fields(self.env, &content, target)
            .map(|field| &field.validator(field.link_list())["on_reference_unpublish_strategy"])
            .collect();
        let asks = |strategy: &str| strategies.iter().any(|asked| *asked == strategy);
        let has_drafts = self.env.schema.model(&referrer.model)?.attributes.draft_mode_active;
        if asks("fail") || asks("unpublish") && !has_drafts {
            return Err(ApiError::refused("PUBLISHED_REFERENCES").with("item_id", &*referrer.id));
        } else if asks("unpublish") {
            self.waiting.push(referrer.id);
        } else if !strategies.is_empty() {
            content.unlink(target);
            if has_drafts {
                referrer.set_live_content(content, self.now);
            } else {
                referrer.revise(content, self.now);
                referrer.set_live(Some(referrer.current.id.clone()), self.now);
            }
            revalidate(self.env, &mut referrer);
            self.staged.insert(referrer.id.clone(), referrer);
        }
        Ok(())
    }
}

/// Carries out the schedule that is most overdue. One that fails is dropped.
pub(crate) fn fire_next_schedule(env: &mut Environment, now: &Timestamp) {
    let Some((record, what)) = env.records.next_due() else { return };
    let mut record = record.clone();
    let selection = record.schedule_mut(what).take().and_then(|schedule| schedule.selection);
    env.put(record.clone());
    let act = match what {
        Scheduled::Publication => publish,
        Scheduled::Unpublishing => unpublish,
    };
    match act(env, record, selection.as_ref(), false, now) {
        Ok(()) => env.last_data_change_at = now.clone(),
        Err(error) => tracing::debug!(%error, "a schedule could not be carried out"),
    }
}
