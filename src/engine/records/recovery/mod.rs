//! Finishes a write that was cut short, going by what the record holds now.
//!
//! The same code serves after a lost answer, an editor's save and a kill. It puts the record in
//! order: draft current, stage and schedules back. Whatever change is then still missing is made
//! afresh by whoever called.

mod plan;
mod schedules;

use self::plan::{Evidence, Publication, Trust, Whereabouts};
use super::{
    content::Content,
    error::{Blocked, Cause, Error, Result},
    pending::{ParkedDraft, PendingWrite, Progress, StageAndSchedules},
    read::Stored,
    workspace::Workspace,
    write::{publish, publishable, save},
};
use crate::api::cma::{RecordId, VersionId};

/// Recovers every write that is pending, and returns the records that cannot be.
pub(super) async fn recover_each(env: &Workspace) -> Result<Vec<Blocked>> {
    let mut blocked = Vec::new();
    for PendingWrite { record: id, .. } in env.pending.all() {
        let Err(error) = recover(env, &id).await else { continue };
        let obstacle = error.into_obstacle()?;
        let Some(pending) = env.pending.get(&id) else { continue };
        // Skipping a record gives up its publication, but never a draft.
        if !pending.has_parked_a_draft() && env.is_skipped(&id) {
            env.pending.close(&pending).await?;
            if !pending.stage_and_schedules.is_empty() {
                env.events
                    .warn(format!("record {id} is skipped; check its stage and its schedules"));
            }
        } else {
            blocked.push(env.blocked(&id, &pending.model, obstacle));
        }
    }
    Ok(blocked)
}

/// Ends the record's pending write, and any earlier one that this had interrupted.
pub(super) async fn recover(env: &Workspace, id: &RecordId) -> Result<()> {
    while let Some(pending) = env.pending.get(id) {
        recover_write(env, pending).await?;
    }
    Ok(())
}

async fn recover_write(env: &Workspace, mut pending: PendingWrite) -> Result<()> {
    let Some(mut record) = env.records.load(&pending.record).await? else {
        return env.pending.close(&pending).await;
    };
    let is_note_gone = env.pending.is_note_gone(&pending)?;
    match Trust::in_write(&pending, &record.meta.current_version, is_note_gone) {
        Trust::Nothing => {
            pending.progress = Progress::Saving;
            pending.earlier = None;
            pending.stage_and_schedules = StageAndSchedules::default();
        }
        Trust::CheckSchedules => schedules::reconcile(env, &mut pending, &mut record).await?,
        Trust::All => {}
    }

    if let Some(parked) = pending.progress.parked() {
        // If this fails the schedules stay removed: they would publish the wrong content.
        restore_draft(env, &record, parked, &pending).await?;
        pending.progress = Progress::DraftBack;
        env.pending.store_in_journal(&pending).await?;
        record = env.records.load(&pending.record).await?.unwrap_or(record);
    }

    match Publication::of(&pending, &record) {
        Publication::Never => pending.replaces.clear(),
        Publication::Due => {
            publishable::refuse_linked_drafts(env, &record, &record.current).await?
        }
        Publication::IfEditorPublished => {}
    }
    publish::finish(env, pending, &record.meta, None).await.map(drop)
}

async fn restore_draft(
    env: &Workspace,
    record: &Stored,
    parked: &ParkedDraft,
    pending: &PendingWrite,
) -> Result<()> {
    let print = |content: &Content| content.loose_fingerprint(&env.schema);
    let history = env.records.history(record).await?;
    let (parked, are_prints_known) = as_of_today(env, record, parked, &history)?;
    let parked = &parked;
    // The history is believed only if it shows the draft where we left it. The API may have merged
    // our save of the draft with our next one, and then the editor's own version serves.
    let ours = history.iter().position(|(version, content)| {
        *version == parked.version && print(content) == parked.draft_print
    });
    let editors = history
        .iter()
        .position(|(version, _)| *version == pending.read_at && *version != parked.version);
    let since = ours.or(editors).and_then(|start| history.get(start..));
    let in_history = since.and_then(<[_]>::first);
    let draft = parked.draft.as_ref().or(in_history.map(|(_, content)| content));
    let mut sanitizers = env.schema.fields().filter_map(|it| it.validators.get("sanitized_html"));
    let evidence = Evidence {
        version: &record.meta.current_version,
        status: record.status,
        current: print(&record.current),
        displaced_by: pending.progress.displaced_by(),
        history: since.map(|since| since.iter().map(|(_, content)| print(content)).collect()),
        may_miss_ours: !are_prints_known
            || sanitizers.any(|it| it["sanitize_before_validation"] == true),
    };
    let restored =
        match (Whereabouts::of(parked, &evidence), draft) {
            // The run may have been killed between the two updates of a save.
            (Whereabouts::Safe, Some(draft)) if *evidence.version != parked.version => {
                save::undo_defaults(env, record, draft).await.map(drop)
            }
            (Whereabouts::Safe, _) => Ok(()),
            _ if env.decisions.keep_current.contains(&record.id) => Ok(()),
            (Whereabouts::Displaced, Some(draft)) => save::save(env, record, draft).await.map(drop),
            (Whereabouts::Displaced, None) => Err(Cause::StrandedDraft
                .because("its copy in .runner/ is gone, and that version cannot be read")),
            (Whereabouts::Buried, _) => Err(Cause::StrandedDraft
                .because("someone saved the record while the draft was set aside")),
        };
    let holder = in_history.map_or(&parked.version, |(version, _)| version);
    restored.map_err(|error| naming_the_draft(error, holder))
}

/// `parked` under today's keys and fields, and whether both its fingerprints still hold.
fn as_of_today(
    env: &Workspace,
    record: &Stored,
    parked: &ParkedDraft,
    history: &[(VersionId, Content)],
) -> Result<(ParkedDraft, bool)> {
    let (model, schema) = (env.model(&record.model)?, &*env.schema);
    let translate = |kept: &Content| kept.keyed_by_key(model, schema);
    let mut today = parked.clone();
    today.draft = parked.draft.as_ref().map(translate);
    if parked.layout.as_ref().is_none_or(|layout| *layout == Content::layout(model, schema)) {
        return Ok((today, true));
    }
    let in_history = history.iter().find(|(version, _)| *version == parked.version);
    if let Some(draft) = today.draft.as_ref().or(in_history.map(|(_, content)| content)) {
        today.draft_print = draft.loose_fingerprint(schema);
    }
    if let Some(live) = &parked.live {
        today.live_print = translate(live).loose_fingerprint(schema);
    }
    Ok((today, parked.live.is_some()))
}

/// Adds the `version` that has the draft to whatever keeps that from being restored.
fn naming_the_draft(error: Error, version: &VersionId) -> Error {
    let stranded = |why: String| {
        Cause::StrandedDraft
            .because(format!("its pending draft is version {version} in its history: {why}"))
    };
    match error.into_obstacle() {
        Ok(obstacle) if obstacle.cause == Cause::StrandedDraft => stranded(obstacle.detail),
        Ok(obstacle) if obstacle.cause.may_pass() => obstacle.cause.because(format!(
            "its pending draft, version {version}, waits to be written back: {obstacle}"
        )),
        Ok(obstacle) => stranded(format!("it cannot be written back: {obstacle}")),
        Err(fatal) => fatal,
    }
}
