//! What the schema and the records look like after a conversion.

use crate::support::*;

#[tokio::test]
async fn new_field_takes_over_every_setting_of_the_old_one() {
    let project = Project::empty().await;
    project.set_locales(&["en", "it", "de"]).await;
    let model = project.model("post", json!({})).await;
    project.field("post.title", "string", json!({ "localized": true })).await;
    let group = json!({ "type": "fieldset", "attributes": { "title": "Text" } });
    let group = json!({ "fieldset": { "data": { "type": "fieldset", "id": id(&project.send("POST", "/item-types/post/fieldsets", group).await) } } });
    let settings = json!({ "label": "Story", "hint": "Be brief", "localized": true, "validators": { "required": {} } });
    let mut fields = Vec::new();
    for (name, kind, settings) in
        [("lead", "string", json!({})), ("body", "html", settings), ("end", "string", json!({}))]
    {
        let field = project.field(&format!("post.{name}"), kind, settings).await;
        let moved = json!({ "type": "field", "id": field, "attributes": { "position": fields.len() + 1 }, "relationships": group });
        project.send("PUT", &format!("/fields/{field}"), moved).await;
        fields.push(field);
    }
    let excerpt = json!({ "excerpt_field": { "data": { "type": "field", "id": fields[1] } } });
    project
        .send(
            "PUT",
            "/item-types/post",
            json!({ "type": "item_type", "id": model, "attributes": {}, "relationships": excerpt }),
        )
        .await;
    let record = project
        .published(
            "post",
            json!({ "title": { "en": "A", "de": "B" }, "body": { "en": "a", "de": "b" } }),
        )
        .await;
    project.migration("1_body.toml", BODY);
    let before = project.content().await["models"]["post"].take();

    project.run(IN_PLACE).await.exits(0);

    let after = project.content().await["models"]["post"].take();
    let (old, new) = (&before["fields"]["\"body\""], &after["fields"]["\"body\""]);
    for setting in ["label", "hint", "localized", "position"] {
        assert_eq!(new["attributes"][setting], old["attributes"][setting]);
    }
    assert_eq!(new["attributes"]["validators"]["required"], json!({}));
    assert_eq!(
        (&new["relationships"], &after["points"]),
        (&old["relationships"], &before["points"])
    );
    assert_eq!(after["fields"]["\"end\""], before["fields"]["\"end\""]);
    assert_eq!(
        project.live(&record).await["body"],
        json!({ "en": paragraph("a"), "de": paragraph("b") })
    );
}

#[tokio::test]
async fn model_without_draft_mode_is_written_and_never_published() {
    let project = Project::empty().await;
    project.model("post", json!({ "draft_mode_active": false })).await;
    project.field("post.body", "text", json!({})).await;
    let record = project.draft("post", json!({ "body": "# Tide\n\nLow at *six*." })).await;
    let empty = project.draft("post", json!({ "body": "" })).await;
    project.migration("1_body.toml", BODY);

    project.run(IN_PLACE).await.exits(0);

    assert_eq!(outline(&project.live(&record).await["body"]), "heading paragraph");
    assert_eq!(project.live(&empty).await["body"], Value::Null);
    assert!(project.folder.proxy.take_writes().iter().all(|line| !line.contains("publish")));
}

#[tokio::test]
async fn modular_content_is_flattened_and_other_blocks_are_copied_at_every_depth() {
    let project = Project::empty().await;
    let (prose, snippet, quote) = (
        project.block_model("prose").await,
        project.block_model("snippet").await,
        project.block_model("quote").await,
    );
    let (card, deck) = (project.block_model("card").await, project.block_model("deck").await);
    for field in ["prose.text", "snippet.code", "snippet.language", "quote.text", "quote.author"] {
        project.field(field, "text", json!({})).await;
    }
    project.field("card.colour", "string", json!({ "default_value": "red" })).await;
    project.field("deck.cards", "rich_text", json!({ "validators": holding(&[&card]) })).await;
    project.model("post", json!({})).await;
    project
        .field(
            "post.body",
            "rich_text",
            json!({ "validators": holding(&[&prose, &snippet, &quote, &deck]) }),
        )
        .await;
    let blocks = json!([
        block(&prose, json!({ "text": "- a\n- b" })),
        block(&deck, json!({ "cards": [block(&card, json!({})), block(&card, json!({}))] })),
        block(&snippet, json!({ "code": "  x = 1", "language": "python" })),
        block(&quote, json!({ "text": "Well.", "author": "Anon" })),
    ]);
    let record = project.draft("post", json!({ "body": blocks })).await;
    let old = project.current(&record).await["body"].take();
    let cards = &old[1]["attributes"]["cards"];
    let colourless =
        json!({ "type": "item", "id": cards[1]["id"], "attributes": { "colour": null } });
    let changed = json!({ "type": "item", "id": old[1]["id"], "attributes": { "cards": [cards[0]["id"], colourless] } });
    project
        .save(&record, json!({ "body": [old[0]["id"], changed, old[2]["id"], old[3]["id"]] }))
        .await;
    project.publish(&record).await;
    let flatten = r#"[convert.blocks]
        prose = { as = "markdown", field = "text" }
        snippet = { as = "code", field = "code", language = "language" }
        quote = { as = "quote", field = "text", attribution = "author" }"#;
    project.migration("1_body.toml", &format!("{BODY}{flatten}"));

    project.run(IN_PLACE).await.exits(0);

    let body = project.live(&record).await["body"].take();
    let nodes = &body["document"]["children"];
    assert_eq!(outline(&body), "list block code blockquote");
    let copies = nodes[1]["item"]["attributes"]["cards"].as_array().unwrap();
    assert_eq!(
        [&copies[0]["attributes"]["colour"], &copies[1]["attributes"]["colour"]],
        [&json!("red"), &Value::Null]
    );
    assert_eq!(nodes[2], json!({ "type": "code", "code": "  x = 1", "language": "python" }));
    assert_eq!(nodes[3]["attribution"], "Anon");
    assert_eq!(project.status(&record).await, "published");
}

#[tokio::test]
async fn flattening_a_block_with_another_value_is_a_loss() {
    let project = Project::empty().await;
    let prose = project.block_model("prose").await;
    project.field("prose.text", "text", json!({})).await;
    project.field("prose.aside", "string", json!({})).await;
    project.model("post", json!({})).await;
    project.field("post.body", "rich_text", json!({ "validators": holding(&[&prose]) })).await;
    project
        .draft("post", json!({ "body": [block(&prose, json!({ "text": "a", "aside": "psst" }))] }))
        .await;
    project.migration(
        "1_body.toml",
        &format!("{BODY}blocks.prose = {{ as = \"text\", field = \"text\" }}"),
    );

    project.run(IN_PLACE).await.exits(3).says("`prose.aside` holds \"psst\"");

    assert_eq!(project.fields("post").await, "body:rich_text");
}

#[tokio::test]
async fn field_inside_blocks_is_converted_at_any_depth_with_ids_kept() {
    let project = Project::empty().await;
    project.set_locales(&["en", "it"]).await;
    let tab = project.block_model("tab").await;
    project.field("tab.text", "html", json!({})).await;
    project.field("tab.tabs", "rich_text", json!({ "validators": holding(&[&tab]) })).await;
    project.model("post", json!({})).await;
    project
        .field(
            "post.tabs",
            "rich_text",
            json!({ "localized": true, "validators": holding(&[&tab]) }),
        )
        .await;
    project.model("page", json!({})).await;
    project
        .field(
            "page.hero",
            "single_block",
            json!({ "validators": { "single_block_blocks": { "item_types": [tab] } } }),
        )
        .await;
    let tabbed = |text: &str, inner: Value| block(&tab, json!({ "text": text, "tabs": inner }));
    let tabs = json!({ "en": [tabbed("outer", json!([tabbed("inner", json!([]))]))], "it": [tabbed("fuori", json!([]))] });
    let post = project.published("post", json!({ "tabs": tabs })).await;
    // Only the published version of the page has the block.
    let page = project.published("page", json!({ "hero": tabbed("hero", json!([])) })).await;
    project.save(&page, json!({ "hero": null })).await;
    let before = project.live(&post).await["tabs"].take();
    project.migration("1_tab.toml", "[[convert]]\nmodel = \"tab\"\nfield = \"text\"");

    project.run(IN_PLACE).await.exits(0);

    let after = project.live(&post).await["tabs"].take();
    for (path, text) in
        [("/en/0", "outer"), ("/en/0/attributes/tabs/0", "inner"), ("/it/0", "fuori")]
    {
        let (old, new) = (before.pointer(path).unwrap(), after.pointer(path).unwrap());
        assert_eq!((&new["id"], &new["attributes"]["text"]), (&old["id"], &paragraph(text)));
    }
    assert_eq!(project.live(&page).await["hero"]["attributes"]["text"], paragraph("hero"));
    assert_eq!(project.current(&page).await["hero"], Value::Null);
}

#[tokio::test]
async fn loss_stops_the_run_before_any_change_until_it_is_accepted() {
    let project = Project::posts().await;
    let table = "<table><tr><td>Tea</td><td>3</td></tr></table>";
    let record = project.published("post", json!({ "body": table })).await;
    let before = project.content().await;

    project.run(IN_PLACE).await.exits(3).says(&format!("record {record}")).says("table");

    assert_same(&project.content().await, &before, "after the stop");
    project.run("status").await.says("pending");
    project.migration("1_body.toml", &format!("{BODY}on_loss = \"accept\""));
    project.run(IN_PLACE).await.exits(0).says("lost:");
    assert!(project.live(&record).await["body"].to_string().contains("Tea"));
}

#[tokio::test]
async fn missing_block_model_is_created_and_allowed_whether_or_not_content_needs_it() {
    let project = Project::posts().await;
    let record = project
        .published(
            "post",
            json!({ "body": "<table><tr><th>Name</th></tr><tr><td>Tea</td></tr></table>" }),
        )
        .await;
    project.migration(
        "1_body.toml",
        &format!("{BODY}{IMAGES}tables = {{ block = \"grid\", field = \"cells\" }}"),
    );

    project.run(IN_PLACE).await.exits(0).says("new block models: grid, picture");

    assert_eq!(project.fields("grid").await, "cells:json");
    assert_eq!(project.fields("picture").await, "file:file");
    let validators = project.get("/fields/post::body").await["attributes"]["validators"].take();
    let allowed = validators["structured_text_blocks"]["item_types"].as_array().unwrap();
    assert!(allowed.contains(&project.model_id("picture").await.into()));
    let cells = project.live(&record).await["body"]["document"]["children"][0]["item"]["attributes"]["cells"].take();
    let cells: Value = serde_json::from_str(cells.as_str().unwrap()).unwrap();
    assert_eq!(cells, json!({ "columns": ["Name"], "data": [{ "Name": "Tea" }] }));
}

#[tokio::test]
async fn block_model_that_two_conversions_name_gets_the_fields_of_both() {
    let project = Project::posts().await;
    project.field("post.extra", "html", json!({})).await;
    let captioned = IMAGES.replace(" }", ", caption = \"caption\" }");
    let extra = BODY.replace("body", "extra");
    project.migration("1_body.toml", &format!("{BODY}{IMAGES}{extra}{captioned}"));

    project.run(IN_PLACE).await.exits(0);

    assert_eq!(project.fields("picture").await, "file:file caption:string");
    project.run(ROLLBACK).await.exits(0);
    assert_eq!(project.attempt("GET", "/item-types/picture", Value::Null).await.0, 404);
}

#[tokio::test]
async fn long_and_taken_keys_are_worked_around() {
    let project = Project::empty().await;
    let key = "a_rather_long_key_for_the_main_text";
    project.model("post", json!({})).await;
    project.field(&format!("post.{key}"), "html", json!({ "label": "Text" })).await;
    project
        .field(
            "post.structured_text_a_rather_long",
            "string",
            json!({ "label": "Text (Structured Text)" }),
        )
        .await;
    let record =
        project.draft("post", json!({ key: "a", "structured_text_a_rather_long": "mine" })).await;
    project.migration("1_body.toml", &BODY.replace("body", key));

    project.run(IN_PLACE).await.exits(0);

    let now = project.current(&record).await;
    assert_eq!(
        (&now[key], &now["structured_text_a_rather_long"]),
        (&paragraph("a"), &json!("mine"))
    );
}

#[tokio::test]
async fn two_phase_release_catches_up_and_can_keep_the_old_field() {
    let project = Project::posts().await;
    project.change_field("post.body", json!({ "validators": { "required": {} } })).await;
    let record = project.published("post", post("A", "first")).await;
    project.migration("1_body.toml", &format!("{BARE}old_field = \"keep\""));

    project.run(&format!("{IN_PLACE} --no-swap")).await.exits(0).says("without --no-swap");
    assert_eq!(project.fields("post").await, EXPANDED);
    assert_eq!(project.live(&record).await["structured_text_body"], paragraph("first"));
    project.run("status").await.says("unfinished");

    project.save(&record, post("A", "second")).await;
    project.publish(&record).await;
    let late = project.draft("post", post("B", "late")).await;
    // History, not the journal, has to show that the first value was ours.
    project.other_machine().await.run(IN_PLACE).await.exits(0);

    assert_eq!(project.fields("post").await, format!("{CONVERTED} legacy_body:text"));
    let live = project.live(&record).await;
    assert_eq!(
        (&live["body"], &live["legacy_body"]),
        (&paragraph("second"), &json!("<p>second</p>"))
    );
    assert_eq!(project.current(&late).await["body"], paragraph("late"));
    assert_eq!(
        project.get("/fields/post::legacy_body").await["attributes"]["validators"],
        json!({})
    );
}

#[tokio::test]
async fn fork_finishes_a_conversion_that_the_primary_began() {
    let project = Project::posts().await;
    let record = project.published("post", post("A", "first")).await;
    project.run(&format!("{IN_PLACE} --no-swap")).await.exits(0);
    project.save(&record, post("A", "second")).await;
    project.publish(&record).await;

    project.run("migrate").await.exits(0);

    assert_eq!(
        project.env("main-post-migrations").live(&record).await["body"],
        paragraph("second")
    );
    assert_eq!(project.fields("post").await, EXPANDED);
}

#[tokio::test]
async fn read_ahead_and_writers_share_a_stated_rate_limit() {
    let mut options = mock_options(switches());
    options.rate_limit = 3000;
    let project = Project::on(datocms_runner::mock::Mock::start(options).await.unwrap()).await;
    let card = project.block_model("card").await;
    project.model("post", json!({})).await;
    project.field("post.body", "rich_text", json!({ "validators": holding(&[&card]) })).await;
    for _ in 0..150 {
        project.draft("post", json!({ "body": [block(&card, json!({}))] })).await;
    }
    project.migration("1_body.toml", BODY);

    project.run(IN_PLACE).await.exits(0);

    let records = project.records("post", "current").await;
    assert_eq!(
        records.iter().filter(|record| outline(&record["attributes"]["body"]) == "block").count(),
        150
    );
}

#[tokio::test]
async fn dry_run_needs_no_listing_of_fieldsets_or_workflows() {
    let project = Project::posts().await;
    let group = json!({ "type": "fieldset", "attributes": { "title": "Text" } });
    let group = id(&project.send("POST", "/item-types/post/fieldsets", group).await);
    let field = id(&project.get("/fields/post::body").await);
    let relationships = json!({ "fieldset": { "data": { "type": "fieldset", "id": group } } });
    let moved =
        json!({ "type": "field", "id": field, "attributes": {}, "relationships": relationships });
    project.send("PUT", &format!("/fields/{field}"), moved).await;
    project.staged(&project.model_id("post").await, json!({})).await;
    for stage in ["writing", "review"] {
        project.move_to(&project.pending_post().await, stage).await;
    }
    project.folder.proxy.intercept(async |call| {
        match call.line.contains("fieldsets") || call.is("GET /workflows") {
            true => Reply::json(422, &api_error("INVALID_PARAMS")),
            false => call.forward().await,
        }
    });

    let report = project.run("migrate --dry-run --json").await.exits(0).json();

    assert_eq!(report["migrations"][0]["conversions"][0]["stage"], "swapped");
    project.folder.proxy.assert_saw("fieldsets");
    project.folder.proxy.assert_saw("/workflows");
    assert_eq!(project.folder.proxy.take_writes(), [""; 0]);
}

#[tokio::test]
async fn later_migration_adds_its_fields_to_a_block_model_that_an_earlier_one_made() {
    let project = Project::posts().await;
    project.field("post.extra", "html", json!({})).await;
    let captioned = IMAGES.replace(" }", ", caption = \"caption\" }");
    project.migration("2_extra.toml", &format!("{}{captioned}", BODY.replace("body", "extra")));

    project.run(IN_PLACE).await.exits(0);

    assert_eq!(project.fields("picture").await, "file:file caption:string");
}
