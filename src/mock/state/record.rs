//! A record: its versions, which of them is live, and what is scheduled for it.

use std::{iter::once, mem::replace, sync::LazyLock};

use serde::{Deserialize, Serialize};

use super::{Block, Content, DEFAULT_TOKEN, stored::StoredContent};
use crate::mock::wire::{Id, Timestamp, id};

/// A copy of a project has all of this in memory for every record, so it is kept small.
#[derive(Debug, Clone)]
pub(crate) struct Record {
    pub(crate) id: Id,
    pub(crate) model: Id,
    /// The id of the token that created it.
    pub(crate) creator: Id,
    pub(crate) current: Version,
    /// Every other version, oldest first.
    pub(crate) past: Vec<Version>,
    /// The id of the version that is live.
    pub(crate) published: Option<Id>,
    pub(crate) created_at: Timestamp,
    pub(crate) updated_at: Timestamp,
    pub(crate) published_at: Option<Timestamp>,
    pub(crate) first_published_at: Option<Timestamp>,
    pub(crate) stage: Option<Id>,
    pub(crate) position: Option<u64>,
    pub(crate) parent: Option<Id>,
    pub(crate) publication: Option<Box<Schedule>>,
    pub(crate) unpublishing: Option<Box<Schedule>>,
}

#[derive(Debug, Clone)]
pub(crate) struct Version {
    pub(crate) id: Id,
    pub(crate) content: StoredContent,
    pub(crate) is_valid: bool,
    /// The sender of the update that made it.
    pub(crate) saved_by: Option<u64>,
    pub(crate) created_at: Timestamp,
    pub(crate) published_from: Option<Timestamp>,
    pub(crate) published_until: Option<Timestamp>,
}

/// The version that a read asks for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Which {
    Current,
    Published,
}

#[derive(Debug, Clone)]
pub(crate) struct Schedule {
    pub(crate) id: Id,
    pub(crate) at: Timestamp,
    /// `None` for the whole record.
    pub(crate) selection: Option<Selection>,
}

/// The two things that can be scheduled.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Scheduled {
    Publication,
    Unpublishing,
}

/// The parts of a record that a selective publication or unpublishing covers.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Selection {
    pub(crate) content_in_locales: Vec<Id>,
    #[serde(default)]
    pub(crate) non_localized_content: bool,
}

impl Version {
    pub(crate) fn new(content: Content, now: &Timestamp) -> Self {
        Self {
            id: id::random(),
            content: content.into(),
            is_valid: true,
            saved_by: None,
            created_at: now.clone(),
            published_from: None,
            published_until: None,
        }
    }
}

impl Record {
    /// A draft.
    pub(crate) fn new(id: Id, model: &Id, content: Content, now: &Timestamp) -> Self {
        static CREATOR: LazyLock<Id> = LazyLock::new(|| DEFAULT_TOKEN.into());
        Self {
            id,
            model: model.clone(),
            creator: CREATOR.clone(),
            current: Version::new(content, now),
            past: Vec::new(),
            published: None,
            created_at: now.clone(),
            updated_at: now.clone(),
            published_at: None,
            first_published_at: None,
            stage: None,
            position: None,
            parent: None,
            publication: None,
            unpublishing: None,
        }
    }

    /// Newest first.
    pub(crate) fn versions(&self) -> impl Iterator<Item = &Version> {
        once(&self.current).chain(self.past.iter().rev())
    }

    pub(crate) fn versions_mut(&mut self) -> impl Iterator<Item = &mut Version> {
        once(&mut self.current).chain(&mut self.past)
    }

    pub(crate) fn is_live(&self, version: &Version) -> bool {
        self.published.as_ref() == Some(&version.id)
    }

    pub(crate) fn published(&self) -> Option<&Version> {
        self.versions().find(|version| self.is_live(version))
    }

    pub(crate) fn version(&self, which: Which) -> Option<&Version> {
        match which {
            Which::Current => Some(&self.current),
            Which::Published => self.published(),
        }
    }

    /// The current version, and the published one if it is another.
    pub(crate) fn versions_in_use(&self) -> impl Iterator<Item = &Version> {
        once(&self.current).chain(self.past.iter().filter(|version| self.is_live(version)))
    }

    pub(crate) fn status(&self) -> &'static str {
        match &self.published {
            None => "draft",
            Some(live) if *live == self.current.id => "published",
            Some(_) => "updated",
        }
    }

    pub(crate) fn schedule(&self, what: Scheduled) -> Option<&Schedule> {
        match what {
            Scheduled::Publication => self.publication.as_deref(),
            Scheduled::Unpublishing => self.unpublishing.as_deref(),
        }
    }

    pub(crate) fn schedule_mut(&mut self, what: Scheduled) -> &mut Option<Box<Schedule>> {
        match what {
            Scheduled::Publication => &mut self.publication,
            Scheduled::Unpublishing => &mut self.unpublishing,
        }
    }

    /// Makes `content` the new current version.
    pub(crate) fn revise(&mut self, content: Content, now: &Timestamp) {
        self.past.push(replace(&mut self.current, Version::new(content, now)));
        self.updated_at = now.clone();
    }

    /// Has the current version, which `sender` has just saved, take the place of the one before,
    /// if that is theirs too and was never live.
    pub(crate) fn merge_saves_of(&mut self, sender: u64) {
        let sender = Some(sender);
        self.current.saved_by = sender;
        self.past.pop_if(|before| before.saved_by == sender && before.published_from.is_none());
    }

    /// Puts one of its versions live, or none.
    pub(crate) fn set_live(&mut self, next: Option<Id>, now: &Timestamp) {
        let previous = replace(&mut self.published, next.clone());
        for version in self.versions_mut().filter(|_| previous != next) {
            if next.as_ref() == Some(&version.id) {
                (version.published_from, version.published_until) = (Some(now.clone()), None);
            } else if previous.as_ref() == Some(&version.id) {
                version.published_until = Some(now.clone());
            }
        }
        self.published_at = next.map(|_| now.clone());
        self.first_published_at = self.first_published_at.take().or(self.published_at.clone());
    }

    /// Puts content live that is not the current version's, which becomes a pending draft.
    pub(crate) fn set_live_content(&mut self, content: Content, now: &Timestamp) {
        let version = Version::new(content, now);
        let id = version.id.clone();
        self.past.push(version);
        self.set_live(Some(id), now);
    }

    /// The blocks of one version, dressed as the records that listings show them as.
    pub(crate) fn blocks_as_records(&self, which: Which) -> Vec<Self> {
        let Some(version) = self.version(which) else { return Vec::new() };
        let dress = |block: &Block| Self {
            current: Version { content: block.content.clone().into(), ..version.clone() },
            published: (which == Which::Published).then(|| version.id.clone()),
            ..Self::new(block.id.clone(), &block.model, Content::default(), &self.created_at)
        };
        version.content.load().blocks().into_iter().map(dress).collect()
    }

    /// A copy with only the versions in use, if it has any other.
    pub(crate) fn without_history(&self) -> Option<Self> {
        self.past.iter().any(|version| !self.is_live(version)).then(|| Self {
            past: self.versions_in_use().skip(1).cloned().collect(),
            ..self.clone()
        })
    }
}
