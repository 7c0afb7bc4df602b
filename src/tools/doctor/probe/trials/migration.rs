//! A conversion and its rollback, by the engine that `migrate` uses.
//!
//! It has a ledger and a journal of its own, so that the locks, notes and unfinished work that the
//! fork has copied from the project mean nothing to it.

use std::{slice, sync::Arc};

use futures::future::try_join_all;
use serde_json::{Value, json};

use super::schedules::far_off;
use crate::{
    api::cma::{FieldType, Model, RecordId, Schedule},
    engine::{
        conversion::{self, Conversion},
        migration::{
            self, Body, Choices, Migration, Migrator, Questions, RollbackOutcome, Route, RunOutcome,
        },
        records::{self, Blocked},
    },
    support::events::Events,
    tools::doctor::probe::{
        bench::{Bench, State, by_locale, paragraph, with},
        error::{Error, Stop, Tried, broken, if_offered, require},
    },
};

/// One version of a record: its locales, and what it says.
type Text<'a> = (&'a [String], &'a str);

/// A record to migrate, by what is live and what is only saved.
struct Post<'a> {
    id: RecordId,
    live: Option<Text<'a>>,
    draft: Option<Text<'a>>,
    schedule: Option<Schedule>,
}

pub(super) async fn there_and_back(bench: &Bench<'_>) -> Tried {
    let model = bench.add_model("post", true).await?;
    bench.add_fields(&model.id).await?;
    let (all, first) = (&bench.locales[..], &bench.locales[..1]);
    // Three published records are the fewest that share a bulk publish.
    let versions = [
        (None, Some((all, "draft"))),
        (Some((all, "one")), None),
        (Some((all, "two")), None),
        (Some((first, "three")), None),
        (Some((first, "live")), Some((all, "pending"))),
    ];
    let posts =
        try_join_all(versions.map(|(live, draft)| post(bench, &model, live, draft))).await?;

    let no_folder = |_| Stop::Failed(Error::Disturbed("it cannot write temporary files"));
    let state = tempfile::tempdir().map_err(no_folder)?;
    let engine = Migrator {
        state_dir: state.path().to_owned(),
        state_is_temporary: true,
        // The engine would give a ledger the name that the project's own has.
        ledger: bench.add_model("ledger", false).await?.api_key,
        events: Events::new(Arc::new(drop)),
        // The `listing` probe has shown what a role that cannot be read might hide.
        choices: Choices { trust_token: true, ..Choices::default() },
        questions: Questions::all_accepted().into(),
        ..bench.migrator.clone()
    };
    let conversions = vec![Conversion::html(&model.api_key, "body")];
    let migration = Migration {
        name: "1_probe.toml".to_owned(),
        path: state.path().to_owned(),
        checksum: String::new(),
        body: Body::Native { conversions, up: None, down: None },
    };
    let (route, migrations) = (Route::in_place(bench.sandbox.clone()), slice::from_ref(&migration));

    let mut run = RunOutcome::default();
    let migrated = Box::pin(engine.migrate(&route, migrations, &mut run)).await;
    migrated
        .map_err(|error| stopped("the migration", &error, run.blocked_mut().next().as_deref()))?;
    check(bench, &model, &posts, FieldType::StructuredText, "the migration").await?;

    let mut undone = RollbackOutcome::default();
    let rolled_back = Box::pin(engine.rollback(&bench.sandbox, migrations, &mut undone)).await;
    rolled_back.map_err(|error| stopped("the rollback", &error, undone.blocked.first()))?;
    check(bench, &model, &posts, FieldType::Text, "the rollback").await?;
    Ok(Vec::new())
}

async fn post<'a>(
    bench: &Bench<'_>,
    model: &Model,
    live: Option<Text<'a>>,
    draft: Option<Text<'a>>,
) -> Tried<Post<'a>> {
    let content = |(locales, word): Text<'_>| bench.content_in(locales, word);
    let mut record = bench.create(model, &live.or(draft).map(content).unwrap_or_default()).await?;
    let mut schedule = None;
    if live.is_some() {
        record = bench.publish(&record).await?;
    }
    if let Some(pending) = live.and(draft) {
        bench.save(&record, &content(pending)).await?;
        // A schedule that cannot be read would block the record, as it should.
        if bench.client.schedules(&record.id).await?.is_some() {
            let [publication, _] = far_off(bench);
            match if_offered(bench.client.schedule(&record.id, &publication).await) {
                Err(Stop::Unknown(_)) => {}
                scheduled => schedule = Some(scheduled.map(|()| publication)?),
            }
        }
    }
    Ok(Post { id: record.id, live, draft, schedule })
}

/// Fails unless `body` is of this `kind`, and the `posts` are otherwise as they were made.
async fn check(
    bench: &Bench<'_>,
    model: &Model,
    posts: &[Post<'_>],
    kind: FieldType,
    step: &str,
) -> Tried<()> {
    let schema = bench.client.schema().await?;
    let fields = schema.model_by_id(&model.id).map_or(&[][..], |model| &model.fields);
    let is_in_place = fields.iter().any(|field| field.api_key == "body" && field.kind == kind);
    require(
        is_in_place && fields.len() == 3,
        &format!("after {step}, the model's fields are wrong"),
    )?;

    let content = |(locales, word): Text<'_>| -> Value {
        let before = bench.content_in(locales, word);
        match kind {
            FieldType::Text => before,
            _ => with(&before, &json!({ "body": by_locale(locales, word, paragraph) })),
        }
    };
    for post in posts {
        let (live, draft) = (post.live.map(content), post.draft.map(content));
        let state = match (&live, &draft) {
            (Some(live), Some(draft)) => State::Updated { live, draft },
            (Some(live), None) => State::Published(live),
            (None, draft) => State::Draft(draft.as_ref().unwrap_or(&Value::Null)),
        };
        bench.expect(&post.id, state, step).await?;
        if let Some(schedule) = &post.schedule {
            let held = bench.client.schedules(&post.id).await?.unwrap_or_default();
            require(held.contains(schedule), &format!("after {step}, a schedule is missing"))?;
        }
    }
    Ok(())
}

/// Says why the engine stopped, without its own message: that may quote the API.
fn stopped(what: &str, error: &migration::Error, blocked: Option<&Blocked>) -> Stop {
    use conversion::Error::Records;
    use migration::Error::{Conversion, LockLost};
    if let Some(error) = error.api() {
        return error.into();
    }
    let failure = match error {
        Conversion(Records(records::Error::Interrupted)) => Error::Interrupted,
        Conversion(Records(records::Error::Journal(_))) => {
            Error::Disturbed("it cannot write temporary files")
        }
        LockLost(_) => Error::Disturbed("its migration could not renew its lock in time"),
        _ => {
            let cause = blocked.map(|it| format!(" at a record: {}", it.cause.meaning()));
            return broken(&format!("{what} stopped{}", cause.unwrap_or_default()));
        }
    };
    Stop::Failed(failure)
}
