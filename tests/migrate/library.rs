//! What a Rust migration can do, in the binary of `examples/custom_binary`.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use futures::future::join_all;

use crate::{rust_code::with_example, support::*};

const MAKES_FIELDSET: &str = "POST /item-types/post/fieldsets";

async fn recipes() -> Project {
    let project = Project::empty().await;
    project.set_locales(&["en", "it"]).await;
    with_example(project, "4_every_field_type.rs").await
}

/// A project with one draft post, and that post's id.
async fn one_post(migration: &str) -> (Project, String) {
    let project = with_example(Project::posts().await, migration).await;
    let record = project.draft("post", post("Tides", "a")).await;
    (project, record)
}

/// Picks the request after the first `skipped` that start so. The ledger's notes do not count.
fn nth(start: &'static str, skipped: usize) -> impl Fn(&Call) -> bool + Send + Sync {
    let seen = AtomicUsize::new(0);
    move |call| {
        call.is(start) && !call.body.contains("runner/1") && seen.fetch_add(1, SeqCst) == skipped
    }
}

/// `value` with each block as `{model key: attributes}`, and without what the API adds.
fn plain(value: &Value, keys: &Value) -> Value {
    match value {
        Value::Array(items) => items.iter().map(|item| plain(item, keys)).collect(),
        block if block["type"] == "item" => {
            let model = id(&block["relationships"]["item_type"]["data"]);
            json!({ keys[model].as_str().unwrap(): plain(&block["attributes"], keys) })
        }
        Value::Object(members) => members
            .iter()
            .filter(|(key, _)| !["created_at", "updated_at"].contains(&key.as_str()))
            .map(|(key, member)| (key, plain(member, keys)))
            .collect(),
        other => other.clone(),
    }
}

/// What the example's first recipe is on the wire.
async fn bread(project: &Project) -> Value {
    let (cooks, uploads) = (project.records("cook", "current").await, project.uploads().await);
    assert_eq!((cooks.len(), uploads.len()), (1, 2));
    let upload = |end: &str| {
        let is_it = |upload: &&Value| upload["attributes"]["path"].as_str().unwrap().ends_with(end);
        id(uploads.iter().find(is_it).unwrap())
    };
    let file = |upload: String, alt: Value, focal_point: Value| {
        json!({
            "upload_id": upload, "alt": alt, "title": null, "custom_data": {},
            "focal_point": focal_point,
        })
    };
    let photo = file(upload(".png"), json!("A loaf"), json!({ "x": 0.5, "y": 0.25 }));
    let cook = id(&cooks[0]);
    let tip = json!({ "tip": { "words": "Wait", "tone": "calm" } });
    let tips = json!([tip, { "tip": { "words": "Wait", "tone": null } }]);
    let step = json!({ "step": { "minutes": 40, "tips": tips } });
    let line = json!([
        { "type": "span", "value": "By " },
        { "type": "inlineItem", "item": cook },
        { "type": "inlineBlock", "item": tip },
    ]);
    let story =
        json!([{ "type": "paragraph", "children": line }, { "type": "block", "item": step }]);
    let seo = json!({
        "title": "Bread", "description": "A loaf", "image": upload(".png"),
        "twitter_card": "summary", "no_index": false,
    });
    let clip = json!({
        "provider": "vimeo", "provider_uid": "1", "url": "https://video.example/1",
        "title": "Kneading", "thumbnail_url": "https://video.example/1.jpg",
        "width": 640, "height": 360,
    });
    let mut bread = json!({
        "title": "Bread", "intro": "Flour.\nWater.", "slug": "bread",
        "serves": 4, "price": 2.5, "vegan": true,
        "day": "2031-03-01", "baked_at": "2031-03-01T09:30:00+01:00",
        "crust": { "red": 200, "green": 120, "blue": 40, "alpha": 255 },
        "origin": { "latitude": 40.5, "longitude": 16.25 },
        "seo": seo, "tags": r#"["easy","slow"]"#, "clip": clip,
        "photo": photo, "extras": [photo, file(upload("notes.txt"), Value::Null, Value::Null)],
        "cook": cook, "tasters": [cook], "tip": tip, "steps": [step],
        "story": { "schema": "dast", "document": { "type": "root", "children": story } },
    });
    for (key, value) in bread.as_object().unwrap().clone() {
        bread[format!("local_{key}")] = json!({ "en": value, "it": value });
    }
    bread
}

async fn assert_recipes_are_done(project: &Project, baked_at: &str, context: &str) {
    let models = project.get("/item-types").await;
    let models = models.as_array().unwrap().iter();
    let keys: Value = models.map(|m| (id(m), m["attributes"]["api_key"].clone())).collect();
    let mut recipes = project.records("recipe", "current").await;
    recipes.sort_by_key(|recipe| recipe["meta"]["status"].to_string());
    let statuses: Vec<_> = recipes.iter().map(|recipe| &recipe["meta"]["status"]).collect();
    assert_eq!(statuses, ["draft", "published"], "{context}");

    let mut wanted = bread(project).await;
    assert_same(&plain(&recipes[0]["attributes"], &keys), &wanted, context);

    wanted["serves"] = json!(8);
    wanted["baked_at"] = json!(baked_at);
    wanted["local_title"]["it"] = json!("Pane");
    wanted["local_intro"] = json!({ "en": null, "it": null });
    wanted["steps"][0]["step"]["minutes"] = json!(45);
    let tips = json!([{ "tip": { "words": "Cool", "tone": "calm" } }]);
    let added = json!({ "step": { "minutes": null, "tips": tips } });
    wanted["steps"].as_array_mut().unwrap().push(added);
    assert_same(&plain(&project.live(&id(&recipes[1])).await, &keys), &wanted, context);
}

const AS_WRITTEN: &str = "2031-03-02T07:00:00+01:00";

#[tokio::test]
async fn every_field_type_is_created_read_back_updated_and_published() {
    let project = recipes().await;
    let empty = project.content().await;

    project.run(IN_PLACE).await.exits(0);

    assert_recipes_are_done(&project, AS_WRITTEN, "").await;
    let plain = "title:string intro:text slug:slug serves:integer price:float vegan:boolean \
                 day:date baked_at:date_time crust:color origin:lat_lon seo:seo tags:json \
                 clip:video photo:file extras:gallery cook:link tasters:links tip:single_block \
                 steps:rich_text story:structured_text";
    let localized = plain.replace(' ', " local_");
    assert_eq!(project.fields("recipe").await, format!("{plain} local_{localized}"));

    let recipe = id(&project.records("recipe", "published").await[0]);
    let versions = project.get(&format!("/items/{recipe}/versions")).await;
    let edited = project.get(&format!("/items/{recipe}")).await["attributes"]["steps"][0].take();
    for version in versions.as_array().unwrap() {
        assert_eq!(version["attributes"]["steps"][0], edited, "the block keeps its id");
    }

    project.run(ROLLBACK).await.exits(0);
    assert_same(&project.content().await, &empty, "");
}

#[tokio::test]
async fn killed_run_ends_in_the_same_project_with_nothing_made_twice() {
    let attempt = async |(start, skipped, lands)| {
        let project = recipes().await;
        project.folder.run_until(IN_PLACE, lands, nth(start, skipped)).await.was_killed();

        project.run(IN_PLACE).await.exits(0);

        let context = format!("killed at {start} number {skipped}, which lands: {lands}");
        assert_recipes_are_done(&project, AS_WRITTEN, &context).await;
    };
    let points = [
        ("POST /item-types", 2),
        ("POST /item-types", 20),
        ("POST /uploads", 1),
        ("POST /items", 1),
        ("POST /items", 2),
        ("PUT /items", 0),
        ("PUT /items", 2),
        ("PUT /items", 3),
    ];
    let ways = if exhaustive() { &[true, false][..] } else { &[true] };
    let cases = ways.iter().flat_map(|&lands| points.map(|(start, n)| (start, n, lands)));
    join_all(cases.map(attempt)).await;
}

#[tokio::test]
async fn update_is_not_repeated_where_the_api_respells_an_instant() {
    const RESPELT: &str = "2031-03-02T06:00:00+00:00";
    let project = recipes().await;
    let process = project.folder.process();
    project.folder.proxy.intercept(move |mut call| {
        let process = process.clone();
        async move {
            let is_the_update = call.body.contains(AS_WRITTEN);
            call.body = call.body.replace(AS_WRITTEN, RESPELT);
            let reply = call.forward().await;
            if is_the_update {
                process.signal("KILL").await;
            }
            reply
        }
    });
    project.run(IN_PLACE).await.was_killed();
    project.folder.proxy.pass().await;

    project.run(IN_PLACE).await.exits(0);

    assert_recipes_are_done(&project, RESPELT, "").await;
}

#[tokio::test]
async fn resumed_run_acts_on_what_it_read_before_it_changed_the_schema() {
    let attempt = async |(start, skipped)| {
        let (project, record) = one_post("5_reshape_posts.rs").await;
        project.folder.run_until(IN_PLACE, true, nth(start, skipped)).await.was_killed();

        project.run(IN_PLACE).await.exits(0);

        let topics = project.records("topic", "current").await;
        let names: Vec<_> = topics.iter().map(|topic| &topic["attributes"]["name"]).collect();
        assert_eq!(names, ["Tides"]);
        let live = project.live(&record).await;
        assert_eq!([&live["headline"], &live["topic"]], [&json!("On Tides"), &topics[0]["id"]]);
        assert_eq!(project.fields("article").await, "headline:string topic:link");
        let (model, field) = (
            project.get("/item-types/article").await,
            project.get("/fields/article::headline").await,
        );
        assert_eq!(model["attributes"]["name"], "Article");
        assert_eq!(model["relationships"]["title_field"]["data"]["id"], field["id"]);
        assert_eq!(
            ["label", "hint", "validators"].map(|key| field["attributes"][key].clone()),
            [json!("Headline"), json!("Short"), json!({ "required": {} })]
        );
    };
    let points = [
        ("PUT /items", 0),
        ("PUT /items", 1),
        ("PUT /fields", 0),
        ("PUT /fields", 1),
        ("DELETE /fields", 0),
        ("PUT /item-types", 0),
        ("PUT /item-types", 1),
    ];
    join_all(points.map(attempt)).await;
}

#[tokio::test]
async fn resumed_run_does_not_publish_what_an_editor_saved_meanwhile() {
    // Before the migration touches the record, after its update, and just before its publish.
    let attempt = async |(start, skipped, lands)| {
        let (project, record) = one_post("5_reshape_posts.rs").await;
        project.folder.run_until(IN_PLACE, lands, nth(start, skipped)).await.was_killed();
        project.save(&record, json!({ "body": "<p>DRAFT</p>" })).await;

        project.run(IN_PLACE).await.exits(3).says(&format!("record {record} was not published"));

        assert_eq!(project.status(&record).await, "draft");
        project.run(&format!("{IN_PLACE} --skip-record {record}")).await.exits(0);
        assert_eq!(project.status(&record).await, "draft");
    };
    let points = [("POST /items", 0, true), ("PUT /items", 0, true), ("PUT /items", 1, false)];
    join_all(points.map(attempt)).await;
}

#[tokio::test]
async fn kill_after_a_raw_write_needs_a_rerun() {
    let (project, _) = one_post("6_raw_call.rs").await;
    project.folder.run_until(IN_PLACE, true, nth(MAKES_FIELDSET, 0)).await.was_killed();

    project.run(IN_PLACE).await.exits(3).says("6_raw_call.rs was interrupted");
    assert_eq!(project.fields("post").await, UNCONVERTED);

    project.run(&format!("{IN_PLACE} --rerun")).await.exits(0);
    assert_eq!(project.fields("post").await, format!("{UNCONVERTED} subtitle:string"));
    assert_eq!(project.get("/item-types/post/fieldsets").await.as_array().unwrap().len(), 1);
}

#[tokio::test]
async fn kill_after_a_raw_read_does_not() {
    let (project, _) = one_post("6_raw_call.rs").await;
    let reads = nth("GET /item-types/post/fieldsets", 0);
    project.folder.run_until(IN_PLACE, true, reads).await.was_killed();

    project.run(IN_PLACE).await.exits(0).says("send POST /item-types/post/fieldsets");
}

#[tokio::test]
async fn raw_write_whose_answer_is_lost_is_not_sent_again() {
    let (project, _) = one_post("6_raw_call.rs").await;
    project.folder.proxy.intercept(async |call: Call| {
        let reply = call.forward().await;
        if call.is(MAKES_FIELDSET) { Reply::Cut } else { reply }
    });

    project.run(IN_PLACE).await.exits(1).says("got no answer");

    assert_eq!(project.get("/item-types/post/fieldsets").await.as_array().unwrap().len(), 1);
}

#[tokio::test]
async fn dry_run_does_it_all_and_sends_the_api_only_gets() {
    let rehearse = async |(project, words): (Project, &str)| {
        project.run(&format!("{IN_PLACE} --dry-run")).await.exits(0).says(words);
        assert_eq!(project.folder.proxy.take_writes(), [""; 0]);
    };
    let cases = [
        (recipes().await, "would create 2 records"),
        (one_post("5_reshape_posts.rs").await.0, "rename model post to article"),
        (one_post("6_raw_call.rs").await.0, "send POST /item-types/post/fieldsets"),
    ];
    join_all(cases.map(rehearse)).await;
}

#[tokio::test]
async fn value_for_a_locale_that_the_project_lacks_is_refused_by_name() {
    let project = with_example(Project::empty().await, "4_every_field_type.rs").await;

    project.run(IN_PLACE).await.exits(2).says("`recipe.local_title`").says("not `it`");

    assert!(project.records("recipe", "current").await.is_empty());
}
