//! Schedules and workflow stages, which a save or a publish may reset and a run then restores.

use chrono::{DurationRound, TimeDelta};
use reqwest::Method;
use serde_json::{Value, json};

use crate::{
    api::cma::{Action, Record, Request, Schedule},
    tools::doctor::probe::{
        bench::{Bench, State, with},
        error::{Stop, Tried, if_offered, require},
    },
};

/// A publication of the first locale alone and a later unpublishing, both far off.
pub(super) fn far_off(bench: &Bench<'_>) -> [Schedule; 2] {
    let now = bench.client.now();
    let at = |days| now.duration_trunc(TimeDelta::hours(1)).unwrap_or(now) + TimeDelta::days(days);
    let first = json!({ "content_in_locales": bench.locales[..1], "non_localized_content": true });
    [
        Schedule { action: Action::Publish, at: at(30), selection: first },
        Schedule { action: Action::Unpublish, at: at(60), selection: Value::Null },
    ]
}

pub(super) async fn schedules(bench: &Bench<'_>) -> Tried {
    let (client, wanted) = (&bench.client, far_off(bench));
    let (live, draft) = (bench.content("live"), bench.content("draft"));
    let id = &bench.updated(&live, &draft).await?.id;
    let is_due = |record: &Record, it: &Schedule| it.action.due(&record.meta) == Some(it.at);
    let restore = async |record: Record| {
        for schedule in wanted.iter().filter(|it| it.action.due(&record.meta).is_none()) {
            client.schedule(id, schedule).await?;
        }
        let record = bench.current(id).await?;
        require(wanted.iter().all(|it| is_due(&record, it)), "a schedule has another time")?;
        let Some(held) = client.schedules(id).await? else {
            let why =
                "the API does not show a schedule's details, so scheduled records block a run";
            return Err(Stop::Unknown(why.to_owned()));
        };
        require(held.contains(&wanted[0]), "a schedule for one locale does not read back as that")?;
        Ok(record)
    };

    for schedule in &wanted {
        if_offered(client.schedule(id, schedule).await)?;
    }
    restore(bench.current(id).await?).await?;
    for action in Action::ALL {
        client.unschedule(id, action).await?;
        let is_gone = action.due(&bench.current(id).await?.meta).is_none();
        require(is_gone, "a schedule that was removed is still there")?;
    }
    let record = restore(bench.current(id).await?).await?;
    bench.expect(id, State::Updated { live: &live, draft: &draft }, "scheduling").await?;

    let saved = bench.save(&record, &bench.title("changed")).await?;
    let by_save = match wanted.iter().all(|it| is_due(&saved, it)) {
        true => "a save keeps schedules",
        false => "a save removes schedules",
    };
    let published = bench.publish(&restore(saved).await?).await?;
    let by_publish = match is_due(&published, &wanted[0]) {
        true => "a publish keeps a scheduled publication",
        false => "a publish removes a scheduled publication",
    };
    Ok(vec![by_save, by_publish])
}

const REVIEW: &str = "review";

pub(super) async fn stages(bench: &Bench<'_>) -> Tried {
    add_workflow(bench).await?;
    let (live, draft) = (bench.content("live"), bench.content("draft"));
    let id = &bench.updated(&live, &draft).await?.id;
    let is_in_review = |record: &Record| record.meta.stage.as_deref() == Some(REVIEW);
    let restore = async |record: Record, state: State<'_>| {
        if is_in_review(&record) {
            return Ok(record);
        }
        bench.client.move_to_stage(id, REVIEW).await?;
        bench.expect(id, state, "a move to another stage").await?;
        let record = bench.current(id).await?;
        require(is_in_review(&record), "a record that was moved is not in its new stage")?;
        Ok::<_, Stop>(record)
    };

    let record = bench.current(id).await?;
    let record = restore(record, State::Updated { live: &live, draft: &draft }).await?;
    let change = bench.title("changed");
    let (saved, draft) = (bench.save(&record, &change).await?, with(&draft, &change));
    let by_save =
        if is_in_review(&saved) { "a save keeps the stage" } else { "a save resets the stage" };
    let record = restore(saved, State::Updated { live: &live, draft: &draft }).await?;
    let published = bench.publish(&record).await?;
    let by_publish = match is_in_review(&published) {
        true => "a publish keeps the stage",
        false => "a publish resets the stage",
    };
    restore(published, State::Published(&draft)).await?;
    Ok(vec![by_save, by_publish])
}

/// Puts the pages under a workflow of their own.
async fn add_workflow(bench: &Bench<'_>) -> Tried<()> {
    let (client, key) = (&bench.client, bench.key("workflow"));
    let stages = json!([
        { "id": "writing", "name": "Writing", "initial": true },
        { "id": REVIEW, "name": "Review", "initial": false },
    ]);
    let attributes = json!({ "name": key, "api_key": key, "stages": stages });
    let create = Request::new(Method::POST, &["workflows"])
        .body(json!({ "data": { "type": "workflow", "attributes": attributes } }));
    let created = if_offered(client.send_at_most_once(&create).await)?;
    let id = created["data"]["id"].as_str();
    let id = id.ok_or_else(|| Stop::Unknown("the API did not show the new workflow".to_owned()))?;
    if bench.source.optional(Request::get(&["workflows", id])).await?.is_some() {
        let removal = client.send::<Value>(Request::new(Method::DELETE, &["workflows", id])).await;
        return Err(Stop::Unknown(match removal {
            Ok(_) => "a workflow would belong to the whole project, and not to the sandbox".into(),
            Err(_) => format!("workflows belong to the whole project; delete `{key}` by hand"),
        }));
    }

    let model = &bench.page.id;
    let relationships = json!({ "workflow": { "data": { "type": "workflow", "id": id } } });
    let change = json!({ "type": "item_type", "id": model, "attributes": {}, "relationships": relationships });
    let attach = Request::new(Method::PUT, &["item-types", model]).body(json!({ "data": change }));
    if_offered(client.send::<Value>(attach).await).map(drop)
}
