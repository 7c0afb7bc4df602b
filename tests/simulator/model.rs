//! What people believe an environment to hold, from what they did to it.
//!
//! The model knows nothing of the engine. Where people's own deeds leave it open what a field should
//! show, as when someone writes in both of its fields, it allows either outcome.

use std::collections::{BTreeMap, BTreeSet};

use crate::{
    reading::{Record, Schema, View, Words, all_words},
    support::*,
};

#[derive(Clone, Default)]
pub(crate) struct Beliefs {
    pub(crate) records: BTreeMap<String, Belief>,
    /// Words that went with a field that an administrator deleted, by its `model.field`.
    pub(crate) deleted: BTreeMap<String, BTreeSet<String>>,
    /// Whether the last command here has said that all is done.
    pub(crate) is_at_rest: bool,
    /// Whether a command here may have lacked the journal of an earlier one.
    pub(crate) has_lost_a_journal: bool,
}

#[derive(Clone, Default)]
pub(crate) struct Belief {
    pub(crate) current: Version,
    pub(crate) live: Option<Version>,
    /// Whether nobody has saved it since it was published.
    pub(crate) is_published: bool,
    /// Every word that someone has published.
    pub(crate) published: BTreeSet<String>,
    /// Its stage and its schedule, until an editor works on it.
    pub(crate) placement: Option<Value>,
    /// Words that a field may or may not show.
    pub(crate) unsure: BTreeSet<String>,
    pub(crate) was_edited: bool,
    pub(crate) standing: Standing,
}

#[derive(Clone, Default, PartialEq)]
pub(crate) struct Version {
    pub(crate) words: Words,
    /// Words that someone wrote beside the field that a site reads. They have to stay somewhere.
    pub(crate) beside: BTreeSet<String>,
}

/// How strictly a record is judged.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub(crate) enum Standing {
    #[default]
    Ordinary,
    /// It was skipped, and a run has said so. Its words may wait in the field beside.
    SetAside,
    /// Someone changed it in an instant that no lock covers. It may differ, if a run names it.
    Contested,
    /// A person has been told, and has taken it as it is.
    Excused,
}

impl Belief {
    pub(crate) fn of(schema: &Schema, record: &Record) -> Self {
        let version = |content: &Value| Version {
            words: schema.words(&record.model, content, View::Shown),
            beside: BTreeSet::new(),
        };
        Self {
            current: version(&record.current),
            live: record.live.as_ref().map(version),
            is_published: record.meta["status"] == "published",
            published: record.live.as_ref().map(all_words).unwrap_or_default(),
            placement: Some(placement(record)),
            ..Self::default()
        }
    }

    pub(crate) fn relax_to(&mut self, standing: Standing) {
        if standing > self.standing {
            self.standing = standing;
        }
    }

    /// Each believed version with its name, and what the project has in its place.
    fn versions<'a>(&'a self, found: &'a Record) -> Vec<(&'static str, &'a Version, &'a Value)> {
        let mut versions = vec![("current", &self.current, &found.current)];
        if let Some((believed, found)) = self.live.as_ref().zip(found.live.as_ref()) {
            versions.push(("live", believed, found));
        }
        versions
    }
}

impl Beliefs {
    /// `words` without those that may or may not be there.
    pub(crate) fn certain(&self, belief: &Belief, words: &Words) -> Words {
        let mut certain = words.clone();
        for words in certain.values_mut() {
            words.retain(|word| self.is_certain(belief, word));
        }
        certain.retain(|_, words| !words.is_empty());
        certain
    }

    fn is_certain(&self, belief: &Belief, word: &String) -> bool {
        !belief.unsure.contains(word) && self.deleted.values().all(|words| !words.contains(word))
    }

    /// How a record differs from what people last saved, published or scheduled, if it does.
    pub(crate) fn difference(
        &self,
        belief: &Belief,
        schema: &Schema,
        found: &Record,
    ) -> Option<String> {
        // With the filled field deleted and the journal lost, nothing tells our save from an editor's.
        let may_seem_saved = !self.deleted.is_empty() && self.has_lost_a_journal;
        if belief.live.is_some() != found.live.is_some()
            || (belief.is_published && found.meta["status"] != "published" && !may_seem_saved)
        {
            return Some(format!("its status is {}", found.meta["status"]));
        }
        for (name, believed, content) in belief.versions(found) {
            let wanted = self.certain(belief, &believed.words);
            let shown = self.certain(belief, &schema.words(&found.model, content, View::Shown));
            let mut slots = wanted.keys().chain(shown.keys());
            if let Some(slot) = slots.find(|slot| wanted.get(slot) != shown.get(slot)) {
                let (key, locale) = slot;
                let shown = shown.get(slot).cloned().unwrap_or_default();
                let wanted = wanted.get(slot).cloned().unwrap_or_default();
                return Some(format!(
                    "its {name} `{key}` {locale} shows {shown:?}, not {wanted:?}"
                ));
            }
        }
        if let Some((name, word)) = self.missing_word(belief, found, &BTreeSet::new()) {
            return Some(format!("its {name} version has lost {word}"));
        }
        let now = placement(found);
        let was = belief.placement.as_ref().filter(|was| **was != now)?;
        Some(format!("its stage and schedule are {now}, not {was}"))
    }

    /// A word that someone saved, and that is neither in any field of its version nor `elsewhere`.
    pub(crate) fn missing_word(
        &self,
        belief: &Belief,
        found: &Record,
        elsewhere: &BTreeSet<String>,
    ) -> Option<(&'static str, String)> {
        for (name, believed, content) in belief.versions(found) {
            let present = all_words(content);
            let shown = self.certain(belief, &believed.words).into_values().flatten();
            let is_deleted = |word: &String| self.deleted.values().any(|it| it.contains(word));
            let beside = believed.beside.iter().filter(|word| !is_deleted(word)).cloned();
            let mut wanted = shown.chain(beside);
            if let Some(word) = wanted.find(|it| !present.contains(it) && !elsewhere.contains(it)) {
                return Some((name, word));
            }
        }
        None
    }

    /// What people would miss if a fork that was made at `earlier` took this environment's place.
    pub(crate) fn changed_since(&self, earlier: &Self) -> Option<&String> {
        let content = |beliefs: &Self, id: &String| {
            beliefs.records.get(id).map(|belief| (belief.current.clone(), belief.live.clone()))
        };
        let mut edited = self.records.iter().filter(|(_, belief)| belief.was_edited);
        let changed = edited.find(|(id, _)| content(self, id) != content(earlier, id));
        changed.map(|(id, _)| id)
    }
}

fn placement(record: &Record) -> Value {
    json!([record.meta["stage"], record.meta["publication_scheduled_at"]])
}
