//! Compares the project with the model, after a command that has ended by itself.

use std::collections::BTreeSet;

use crate::{
    history::Place,
    model::{Belief, Standing},
    reading::{Record, Schema, View, all_words},
    support::*,
    world::{Event, Promise, Violation, World},
};

/// What a command has said and was told, as far as it bears on the verdict.
pub(crate) struct Testimony<'a> {
    pub(crate) output: &'a str,
    pub(crate) skipped: &'a BTreeSet<String>,
    /// The promise that a wrong value breaks.
    pub(crate) promise: Promise,
    /// Whether it has said that every kept field can be deleted.
    pub(crate) frees_kept_fields: bool,
}

impl World {
    pub(crate) async fn judge(
        &mut self,
        place: Place,
        testimony: &Testimony<'_>,
    ) -> Result<(), Violation> {
        let api = self.api(place);
        let environment = self.name(place).to_owned();
        let Some(schema) = Schema::read(&api).await else { return Ok(()) };
        let records = schema.records(&api).await;
        let mut beliefs = self.beliefs(place).clone();
        beliefs.has_lost_a_journal = self.has_reached(&[Event::LostJournal, Event::OtherFolder]);
        if let Some(id) = records.keys().find(|id| !beliefs.records.contains_key(*id)) {
            return Promise::OnlyPublishedIsLive.broken(format!("{id} is back in `{environment}`"));
        }

        for (id, belief) in &beliefs.records {
            let about = |fault: String| format!("{id} in `{environment}`: {fault}");
            let Some(found) = records.get(id) else {
                return Promise::ContentStays.broken(about("it is gone".to_owned()));
            };
            let is_named = self.named.contains(id);
            if belief.standing == Standing::Excused
                || (belief.standing == Standing::Contested && (is_named || !beliefs.is_at_rest))
            {
                continue;
            }
            if let Some(word) = self.leaked_word(&environment, id, belief) {
                let fault = format!("{word} was live, and nobody has published it");
                return Promise::OnlyPublishedIsLive.broken(about(fault));
            }
            let Some(difference) = beliefs.difference(belief, &schema, found) else { continue };
            self.note_if_emptied(&schema, found, belief);

            let is_set_aside = belief.standing == Standing::SetAside
                || (testimony.skipped.contains(id) && testimony.output.contains(id));
            if !beliefs.is_at_rest {
                // Work is unfinished, and a parked draft may be in the record's history alone.
                let history = history_of(&api, id).await;
                if let Some((version, word)) = beliefs.missing_word(belief, found, &history)
                    && !is_named
                    && !self.has_reached(&[Event::DeletedField])
                {
                    let fault = format!("{word} of its {version} version is destroyed");
                    return testimony.promise.broken(about(fault));
                }
            } else if difference.contains("stage and schedule") && is_named {
                continue;
            } else if !is_set_aside {
                return testimony.promise.broken(about(difference));
            } else if let Some((version, word)) =
                beliefs.missing_word(belief, found, &BTreeSet::new())
            {
                let fault = format!("it was skipped, and {word} of its {version} version is gone");
                return testimony.promise.broken(about(fault));
            } else if testimony.frees_kept_fields && !testimony.output.contains(id) {
                let fault = format!("the kept field is said to be free to go, but {difference}");
                return Promise::NoDeadEnd.broken(about(fault));
            }
            if is_set_aside {
                self.reached.insert(Event::SkippedRecord);
                self.beliefs(place).records.get_mut(id).unwrap().relax_to(Standing::SetAside);
            }
        }
        Ok(())
    }

    fn leaked_word(&self, environment: &str, id: &str, belief: &Belief) -> Option<String> {
        let ever_live = all_words(&self.mock.ever_live(environment, id).into());
        ever_live.difference(&belief.published).find(|word| !belief.unsure.contains(*word)).cloned()
    }

    fn note_if_emptied(&mut self, schema: &Schema, found: &Record, belief: &Belief) {
        let is_beside =
            |view| schema.words(&found.model, &found.current, view) == belief.current.words;
        let has_new_fields =
            schema.fields.iter().any(|field| field.is_beside() && field.is_structured_text());
        if has_new_fields && !is_beside(View::Shown) && is_beside(View::ShownOrBeside) {
            self.reached.insert(Event::EmptiedValue);
        }
    }
}

async fn history_of(api: &Api, id: &str) -> BTreeSet<String> {
    let versions = api.get(&format!("/items/{id}/versions?nested=true&page[limit]=50")).await;
    versions.as_array().unwrap().iter().flat_map(|it| all_words(&it["attributes"])).collect()
}
