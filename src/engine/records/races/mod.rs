//! Finds out what our publishes have done, and takes back a draft that one has caught.
//!
//! | The history shows | What happens |
//! |---|---|
//! | Our publish put an editor's draft live | The meant content is published, and the draft is pending again |
//! | The editor published it | It stands |
//! | Either of the two | The record is left as it is |
//! | Our publish undid an unpublishing, in the primary | The record is left as it is: we never unpublish |
//!
//! In all cases but the second the record is named, and the run ends with a stop.

mod verdict;

use tokio_util::sync::CancellationToken;

use self::verdict::{Evidence, Verdict};
use super::{
    error::{Blocked, Cause, Error, Obstacle, Result},
    pending::publishes::{BulkPublish, Incident, Race, SentPublish},
    recovery::{recover, recover_each},
    workspace::Workspace,
    write::{self, bulk, publish::await_unanswered},
};
use crate::api::cma::{Client, RecordId, Status, Version, VersionId};

/// How often an editor may get in between again while a draft is taken back.
const ATTEMPTS: usize = 8;
/// If this many publishes show a gap and none shows otherwise, the gaps are the API's own.
const GAPS_OF_THE_API: usize = 5;

/// Finishes all that earlier runs left half-way, and returns the records that need a person.
pub(crate) async fn recover_all(env: &Workspace) -> Result<Vec<Blocked>> {
    let writes = env.pending.all().len();
    if writes == 0 && !has_open_publishes(env)? {
        return Ok(Vec::new());
    }
    env.events.step(format!("finish {writes} that an earlier run left half-way"), None);
    env.despite_schema_changes(async || {
        let env = env.reloaded().await?;
        bulk::close_abandoned_jobs(&env).await?;
        let records = env.publishes.records();
        await_unanswered(&env, &records).await;
        // A dry run's copy has no history.
        if let Some(original) = &env.records.original {
            for sent in records.iter().filter_map(|id| env.publishes.get(id)) {
                judge(&env, original, &sent).await?;
            }
        }
        review_each(&env, &records).await?;
        recover_each(&env).await
    })
    .await
}

/// Takes a last look at the publishes that are still open, and returns every record that has raced.
pub(crate) async fn conclude(env: &Workspace) -> Result<Vec<Blocked>> {
    if !has_open_publishes(env)? {
        return Ok(Vec::new());
    }
    // This belongs to winding down, so a request to stop does not cut it short.
    let env = &Workspace { stop: CancellationToken::new(), ..env.clone() }.reloaded().await?;
    bulk::close_abandoned_jobs(env).await?;
    let records = env.publishes.records();
    await_unanswered(env, &records).await;
    review_each(env, &records).await?;
    for record in &records {
        env.publishes.close(record).await?;
    }

    let mut incidents = env.publishes.incidents();
    let is_gap = |incident: &Incident| incident.race == Race::UndidUnpublishing;
    let gaps = incidents.iter().filter(|it| is_gap(it)).count();
    if gaps >= GAPS_OF_THE_API && !env.publishes.has_seen_no_gap.get() {
        env.events.warn(
            "this project's history shows a gap before every publish, so runner cannot see whether \
             one of its own has undone an unpublishing",
        );
        incidents.retain(|it| !is_gap(it));
    }
    if incidents.is_empty() {
        forget(env).await?;
    }
    Ok(incidents.iter().map(|it| env.blocked(&it.record, &it.model, obstacle(it))).collect())
}

/// The user has been told of every race.
pub(crate) async fn forget(env: &Workspace) -> Result<()> {
    env.publishes.forget_incidents().await
}

fn has_open_publishes(env: &Workspace) -> Result<bool> {
    Ok(!env.publishes.records().is_empty() || !env.notes.all::<BulkPublish>()?.is_empty())
}

/// As [`review`]. A draft that cannot be taken back is named at the end of the run.
pub(super) async fn review_each(env: &Workspace, records: &[RecordId]) -> Result<()> {
    for record in records {
        review(env, record).await.or_else(|error| error.into_obstacle().map(drop))?;
    }
    Ok(())
}

/// Judges the record's open publish, if it has one, and takes back what that has caught.
pub(super) async fn review(env: &Workspace, id: &RecordId) -> Result<()> {
    for _ in 0..ATTEMPTS {
        if let Some(sent) = env.publishes.get(id) {
            judge(env, &env.client, &sent).await?;
        }
        let Some(incident) = env.publishes.incident(id) else { return Ok(()) };
        let Race::Caught(caught) = &incident.race else { return Ok(()) };
        match take_back(env, &incident, caught).await {
            Ok(()) => {
                let race = Race::TakenBack(caught.clone());
                env.publishes.report(Incident { race, ..incident }).await?;
            }
            Err(error) if error.is_stale() => {}
            Err(error) => {
                recover(env, id).await?;
                return Err(error.blocking());
            }
        }
    }
    Ok(())
}

/// Blocks a record whose live version may be a draft, so that we do not publish that again.
pub(super) fn refuse_if_exposed(env: &Workspace, id: &RecordId) -> Result<()> {
    match env.publishes.incident(id) {
        Some(incident @ Incident { race: Race::Caught(_) | Race::InDoubt(_), .. }) => {
            Err(obstacle(&incident).into())
        }
        _ => Ok(()),
    }
}

async fn judge(env: &Workspace, client: &Client, sent: &SentPublish) -> Result<()> {
    let (id, meant) = (&sent.meant.record, &sent.meant.version);
    let history = client.publications(id, sent.meant.published_at).await?;
    let live = history.iter().find(|it| it.is_live).map(|it| &it.version);
    // Nearly always the history alone shows that all is well.
    let mut record = None;
    let live = if live == Some(meant) {
        Some((meant, None))
    } else {
        record = client.record(id, Version::Current).await?;
        let published = record.as_ref().filter(|it| it.status() != Status::Draft);
        published.map(|it| (live.unwrap_or(&it.meta.current_version), it.meta.published()))
    };
    let evidence = Evidence { live, history: &history };
    let verdict = Verdict::of(sent, &evidence);
    let is_undone = evidence.undid_an_unpublishing(sent);
    env.publishes.has_seen_no_gap.update(|earlier| earlier || is_undone == Some(false));

    let race = match &verdict {
        Verdict::Caught(version) => Some(Race::Caught(version.clone())),
        Verdict::InDoubt(version) => Some(Race::InDoubt(version.clone())),
        _ => (env.is_primary && is_undone == Some(true)).then_some(Race::UndidUnpublishing),
    };
    if let Some(race) = race {
        if record.is_none() {
            record = client.record(id, Version::Current).await?;
        }
        if let Some(model) = record.map(|record| record.model().clone()) {
            env.publishes
                .report(Incident { record: id.clone(), model, meant: meant.clone(), race })
                .await?;
        }
    }
    if verdict == Verdict::Open { Ok(()) } else { env.publishes.close(id).await }
}

/// Sees to it that the version `caught` is not live.
async fn take_back(env: &Workspace, incident: &Incident, caught: &VersionId) -> Result<()> {
    let id = &incident.record;
    match recover(env, id).await {
        // The editor has saved over a draft that we had parked. That waits, and this cannot.
        Err(Error::Obstacle(obstacle)) if obstacle.cause == Cause::StrandedDraft => {}
        recovered => recovered?,
    }
    let Some(record) = env.records.load(id).await? else { return Ok(()) };
    let publications = env.client.publications(id, None).await?;
    if !publications.iter().any(|it| it.is_live && it.version == *caught) {
        return Ok(());
    }

    // If the history has lost our version, the one that was live before serves.
    let former = publications.iter().filter(|it| it.published_until.is_some());
    let former = former.max_by_key(|it| it.published_until).map(|it| &it.version);
    let history = env.records.history(&record).await?;
    let content_of = |wanted: &VersionId| history.iter().find(|(version, _)| version == wanted);
    let (_, meant) = content_of(&incident.meant)
        .or_else(|| content_of(former?))
        .ok_or_else(|| obstacle(incident))?;
    write::take_back(env, record, meant.clone()).await
}

fn obstacle(Incident { meant, race, .. }: &Incident) -> Obstacle {
    let (cause, detail) = match race {
        Race::TakenBack(version) => (
            Cause::CaughtDraft,
            format!("the draft of version {version} was live for a moment, and is not any more"),
        ),
        Race::Caught(version) => (
            Cause::CaughtDraft,
            format!(
                "the draft of version {version} is still live, since it could not be taken back: \
                 restore and publish version {meant}, then restore the draft"
            ),
        ),
        Race::InDoubt(version) => (
            Cause::PublishInDoubt,
            format!(
                "version {version} is live, either by an editor's hand or through a publish that \
                 runner sent for version {meant}"
            ),
        ),
        Race::UndidUnpublishing => (
            Cause::UndoneUnpublishing,
            format!(
                "it is live as version {meant}, although someone had just taken it, or a locale of it, offline"
            ),
        ),
    };
    Obstacle::new(cause, detail)
}
