//! Decides from a record's history what a publish of ours has done.
//!
//! The history says when each version went live, and not who published it. So a draft counts as
//! caught only if it went live at the very time at which our publish is known to have landed.

use chrono::{DateTime, TimeDelta, Utc};

use crate::{
    api::cma::{Publication, VersionId},
    engine::records::pending::publishes::{LATEST, Landing, SentPublish},
};

/// The most that the API's two times for one publication may differ by.
const SLACK: TimeDelta = TimeDelta::seconds(1);

#[derive(Debug, PartialEq)]
pub(super) enum Verdict {
    /// What is live is what we meant, or an editor's own publication.
    Harmless,
    /// No harm so far, but an attempt may be yet to land.
    Open,
    Caught(VersionId),
    InDoubt(VersionId),
}

/// A record whose history has been read.
pub(super) struct Evidence<'a> {
    /// The live version and the time of the last publish. `None` if nothing is live.
    pub(super) live: Option<(&'a VersionId, Option<DateTime<Utc>>)>,
    pub(super) history: &'a [Publication],
}

impl Evidence<'_> {
    /// When `version` went live, if that was after our last look.
    fn went_live(&self, version: &VersionId, sent: &SentPublish) -> Option<DateTime<Utc>> {
        let found = self.history.iter().find(|it| it.version == *version)?;
        found.published_from.filter(|from| Some(*from) > sent.meant.published_at)
    }

    /// Whether a version that went live at `from` was published again at `last`. Only one of the
    /// two can be our doing.
    fn was_published_twice(
        &self,
        from: DateTime<Utc>,
        last: DateTime<Utc>,
        sent: &SentPublish,
    ) -> bool {
        let former = sent.meant.published_at;
        let times_agree =
            former.is_some() && self.history.iter().any(|it| it.published_from == former);
        last > from + if times_agree { TimeDelta::zero() } else { SLACK }
    }

    /// Whether our version went live over something else than what our last look saw: over a gap,
    /// or over a version that lacks a locale. `None` if the history does not show.
    pub(super) fn undid_an_unpublishing(&self, sent: &SentPublish) -> Option<bool> {
        let looked_at = self.live.and(sent.meant.published_at)?;
        let went_live = self.went_live(&sent.meant.version, sent)?;
        let ours = self.history.iter().find(|it| it.version == sent.meant.version)?;
        let earlier = self.history.iter().filter(|it| it.published_from < Some(went_live));
        let former = earlier.max_by_key(|it| it.published_until)?;
        let is_newer = former.published_from > Some(looked_at.max(ours.created_at));
        Some(former.published_until? < went_live || is_newer)
    }
}

impl Verdict {
    pub(super) fn of(sent: &SentPublish, now: &Evidence<'_>) -> Self {
        let ours_is_live = now.live.is_some_and(|(live, _)| *live == sent.meant.version);
        let ours_went_live = ours_is_live || now.went_live(&sent.meant.version, sent).is_some();
        // That our version has gone live accounts for one attempt.
        let is_accounted_for = ours_went_live && matches!(sent.landing, Landing::Unknown);
        let unanswered = sent.unanswered.saturating_sub(is_accounted_for.into());
        let no_harm_so_far = if unanswered > 0 { Self::Open } else { Self::Harmless };

        let Some((live, published_at)) = now.live else { return no_harm_so_far };
        let is_as_answered = matches!(
            &sent.landing,
            Landing::Answered { version, at } if *version == sent.meant.version && *at == published_at
        );
        if ours_is_live || published_at == sent.meant.published_at || is_as_answered {
            return no_harm_so_far;
        }

        let from = now.went_live(live, sent);
        let times = from.zip(published_at);
        if times.is_some_and(|(from, last)| now.was_published_twice(from, last, sent))
            || from.or(published_at).is_some_and(|time| time > sent.sent_at + LATEST)
        {
            return Self::Harmless;
        }
        let may_be_ours = match &sent.landing {
            Landing::Answered { version, at } if version == live => {
                if from.is_some() && from == *at {
                    return Self::Caught(live.clone());
                }
                true
            }
            // Without a history, a later version may be the one that the answer showed.
            Landing::Answered { at, .. } => *at == published_at,
            Landing::Job { from: start, until }
                if published_at.is_some_and(|time| (*start..=*until).contains(&time)) =>
            {
                if from.is_some() && !ours_went_live {
                    return Self::Caught(live.clone());
                }
                true
            }
            Landing::Job { .. } => false,
            Landing::Unknown => !ours_went_live,
        };
        // Publishing or unpublishing one locale makes a version that is live from birth. We do neither.
        let is_selective = now.history.iter().any(|it| it.is_live && Some(it.created_at) == from);
        if (may_be_ours || unanswered > 0) && !is_selective {
            Self::InDoubt(live.clone())
        } else {
            Self::Harmless
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Verdict::*, *};
    use crate::engine::records::pending::publishes::Meant;

    fn at(milliseconds: i64) -> Option<DateTime<Utc>> {
        DateTime::from_timestamp_millis(milliseconds).filter(|_| milliseconds > 0)
    }

    /// Each version as its name, and the times from and until which it was live. Zero is never.
    fn history(versions: &[(&str, i64, i64)]) -> Vec<Publication> {
        let version = |&(name, from, until): &(&str, i64, i64)| Publication {
            version: name.into(),
            created_at: at(15).unwrap(),
            is_live: from > 0 && until == 0,
            published_from: at(from),
            published_until: at(until),
        };
        versions.iter().map(version).collect()
    }

    /// The record was last published at 10, and we sent a publish for `ours` at 20.
    fn sent(landing: Landing, unanswered: usize) -> SentPublish {
        let meant = Meant { record: "r".into(), version: "ours".into(), published_at: at(10) };
        SentPublish { meant, sent_at: at(20).unwrap(), landing, unanswered }
    }

    fn evidence(history: &[Publication], published_at: i64) -> Evidence<'_> {
        let live = history.iter().find(|it| it.is_live);
        Evidence { live: live.map(|it| (&it.version, at(published_at))), history }
    }

    #[test]
    fn draft_is_caught_only_if_it_went_live_when_our_publish_landed() {
        let answered = |version: &str| Landing::Answered { version: version.into(), at: at(30) };
        let job = || Landing::Job { from: at(28).unwrap(), until: at(32).unwrap() };
        let (caught, in_doubt) = (|| Caught("edit".into()), || InDoubt("edit".into()));
        let untouched = [("old", 10, 0), ("ours", 0, 0), ("edit", 0, 0)];
        let as_meant = [("old", 10, 30), ("ours", 30, 0), ("edit", 0, 0)];
        let edit_at = |time| [("old", 10, time), ("ours", 0, 0), ("edit", time, 0)];
        let edit_after_ours = [("old", 10, 30), ("ours", 30, 40), ("edit", 40, 0)];
        let offline = [("old", 10, 30), ("ours", 0, 0), ("edit", 30, 40)];
        #[rustfmt::skip]
        let table = [
            // landing, unanswered attempts; history, last publish
            (answered("ours"), 0, as_meant, 30, Harmless),
            (answered("ours"), 1, as_meant, 30, Open),
            (answered("ours"), 0, edit_after_ours, 40, Harmless),
            (answered("ours"), 1, edit_after_ours, 40, in_doubt()),
            (answered("edit"), 0, edit_at(30), 30, caught()),
            // The editor published it too: before us, or after.
            (answered("edit"), 0, edit_at(25), 30, Harmless),
            (answered("edit"), 0, edit_at(30), 40, Harmless),
            (answered("edit"), 0, offline, 0, Harmless),
            (job(), 0, edit_at(30), 30, caught()),
            (job(), 0, edit_at(25), 30, Harmless),
            (job(), 0, edit_at(25), 25, Harmless),
            (job(), 0, edit_after_ours, 40, Harmless),
            (job(), 1, edit_after_ours, 40, in_doubt()),
            (Landing::Unknown, 1, untouched, 10, Open),
            (Landing::Unknown, 0, untouched, 10, Harmless),
            (Landing::Unknown, 1, as_meant, 30, Harmless),
            (Landing::Unknown, 1, edit_at(30), 30, in_doubt()),
            (Landing::Unknown, 0, edit_at(30), 30, in_doubt()),
            (Landing::Unknown, 1, edit_after_ours, 40, Harmless),
            (Landing::Unknown, 1, edit_at(900_000), 900_000, Harmless),
        ];
        for (row, (landing, unanswered, versions, published_at, verdict)) in (1..).zip(table) {
            let history = history(&versions);
            let found = Verdict::of(&sent(landing, unanswered), &evidence(&history, published_at));
            assert_eq!(found, verdict, "row {row}");
        }
    }

    #[test]
    fn unpublishing_shows_as_a_gap_or_as_a_version_in_between() {
        let table: [(&[_], _); 4] = [
            (&[("old", 10, 30), ("ours", 30, 0)], Some(false)),
            (&[("old", 10, 25), ("ours", 30, 0)], Some(true)),
            (&[("old", 10, 25), ("one locale", 25, 30), ("ours", 30, 0)], Some(true)),
            (&[("ours", 30, 0)], None),
        ];
        for (versions, is_undone) in table {
            let history = history(versions);
            let found = evidence(&history, 30).undid_an_unpublishing(&sent(Landing::Unknown, 0));
            assert_eq!(found, is_undone, "{versions:?}");
        }
    }
}
