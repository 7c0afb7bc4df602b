//! Decides how to write one record, from what was read and what is wanted.

use crate::{
    api::cma::Status,
    engine::records::{
        content::{Content, Fingerprint},
        read::Stored,
    },
};

/// What a record's two versions should hold. `None` leaves a version as it is.
pub(in crate::engine::records) struct Wanted {
    pub(in crate::engine::records) current: Option<Content>,
    /// Only a record with a pending draft has a live version of its own.
    pub(in crate::engine::records) live: Option<Content>,
}

/// How to bring a record's versions up to date.
#[derive(Debug, PartialEq)]
pub(in crate::engine::records) enum WritePlan {
    /// The current version is a draft, and no published version changes.
    Save(Content),
    /// The current version is to be live, as it was or as an earlier run meant it to be.
    SaveAndPublish(Content),
    /// Only the current version can be published, so the editor's draft is parked meanwhile.
    PublishUnderDraft { live: Content, draft: Content },
}

impl WritePlan {
    /// `None` if the record is as it should be. For `is_repeatable`, see `Change::REPEATABLE`.
    pub(in crate::engine::records) fn choose(
        record: &Stored,
        wanted: Wanted,
        is_repeatable: bool,
    ) -> Option<Self> {
        if wanted.current.is_none() && wanted.live.is_none() {
            return None;
        }
        let current = wanted.current.unwrap_or_else(|| record.current.clone());
        let (Some(live), Some(was_live)) = (wanted.live, &record.live) else {
            let is_live = record.status == Status::Published;
            return Some(if is_live { Self::SaveAndPublish(current) } else { Self::Save(current) });
        };
        // The versions differ, and will not once the change is made. So no editor has a draft here:
        // a run saved this record and did not get to publish it.
        let is_our_draft = is_repeatable
            && was_live.fingerprint() != record.current.fingerprint()
            && live.fingerprint() == current.fingerprint();
        Some(match is_our_draft {
            true => Self::SaveAndPublish(current),
            false => Self::PublishUnderDraft { live, draft: current },
        })
    }

    /// What the current version ends with.
    pub(super) fn current(&self) -> &Content {
        match self {
            Self::Save(content)
            | Self::SaveAndPublish(content)
            | Self::PublishUnderDraft { draft: content, .. } => content,
        }
    }

    /// The live contents over which our current version is to be published.
    ///
    /// A draft is published too if an editor publishes it meanwhile, as it was before our save.
    pub(super) fn replaces(&self, record: &Stored) -> Vec<Fingerprint> {
        let mut replaces = vec![record.current.fingerprint(), self.current().fingerprint()];
        let was_live = record.live.as_ref().map(Content::fingerprint);
        match self {
            Self::SaveAndPublish(_) => replaces.extend(was_live),
            Self::Save(_) => replaces.retain(|print| Some(print) != was_live.as_ref()),
            Self::PublishUnderDraft { live, .. } => {
                let stay_live = [was_live, Some(live.fingerprint())];
                replaces.retain(|print| !stay_live.iter().flatten().any(|live| live == print));
            }
        }
        replaces
    }
}

#[cfg(test)]
mod tests {
    use super::{Status::*, WritePlan::*, *};
    use crate::engine::records::read::tests::{content, stored};

    #[test]
    fn each_status_has_its_plan() {
        let under = |live, draft| PublishUnderDraft { live: content(live), draft: content(draft) };
        #[rustfmt::skip]
        let table = [
            // status, current, live; wanted current, wanted live; repeatable
            (Published, "a", None, None, None, true, None),
            (Updated, "d", Some("a"), None, None, true, None),
            (Draft, "a", None, Some("A"), None, true, Some(Save(content("A")))),
            (Published, "a", None, Some("A"), None, true, Some(SaveAndPublish(content("A")))),
            (Updated, "d", Some("a"), Some("D"), None, true, Some(Save(content("D")))),
            (Updated, "d", Some("a"), Some("D"), Some("A"), true, Some(under("A", "D"))),
            (Updated, "D", Some("a"), None, Some("A"), true, Some(under("A", "D"))),
            // A save of ours that was never published, unless a closure may have made it differ.
            (Updated, "A", Some("a"), None, Some("A"), true, Some(SaveAndPublish(content("A")))),
            (Updated, "A", Some("a"), None, Some("A"), false, Some(under("A", "A"))),
            // An editor's save that changed nothing is still a pending draft.
            (Updated, "a", Some("a"), Some("A"), Some("A"), true, Some(under("A", "A"))),
        ];
        for (row, (status, current, live, new, new_live, repeatable, plan)) in (1..).zip(table) {
            let wanted = Wanted { current: new.map(content), live: new_live.map(content) };
            let record = stored(status, current, live);
            assert_eq!(WritePlan::choose(&record, wanted, repeatable), plan, "row {row}");
        }
    }

    #[test]
    fn pending_draft_is_never_published_over_the_live_content() {
        let prints =
            |texts: &[&str]| Vec::from_iter(texts.iter().map(|it| content(it).fingerprint()));
        let under = |live, draft| PublishUnderDraft { live: content(live), draft: content(draft) };

        assert_eq!(under("A", "D").replaces(&stored(Updated, "d", Some("a"))), prints(&["d", "D"]));
        assert_eq!(under("A", "A").replaces(&stored(Updated, "a", Some("a"))), []);
        assert_eq!(Save(content("A")).replaces(&stored(Updated, "a", Some("a"))), prints(&["A"]));
        let ours = SaveAndPublish(content("A"));
        assert_eq!(ours.replaces(&stored(Updated, "A", Some("a"))), prints(&["A", "A", "a"]));
    }
}
