//! `runner inspect`: what it reports, and that its drafts run as written.

use std::fs;

use crate::{
    sample::{Sample, sample},
    support::*,
};

const TABLE: &str =
    "<table><tr><th>Tea</th><th>Price</th></tr><tr><td>Green</td><td>3</td></tr></table>";

fn image() -> String {
    format!("<img src=\"data:image/png;base64,{PIXEL}\" alt=\"A dot\">")
}

fn editor(name: &str) -> Value {
    json!({ "appearance": { "editor": name, "parameters": {}, "addons": [] } })
}

/// A model `post` with an HTML `body`, a record for each of `bodies`, and no migrations folder.
async fn posts(bodies: &[&str]) -> Project {
    let project = Project::posts().await;
    fs::remove_dir_all(project.folder.path().join("migrations")).unwrap();
    for body in bodies {
        project.published("post", json!({ "body": body })).await;
    }
    project
}

async fn inspect(project: &Project, name: &str) -> Value {
    let report = project.run("inspect --json").await.exits(0).json();
    let is_it = |found: &&Value| name.split('.').eq(["model", "field"].map(|key| &found[key]));
    report["fields"].as_array().unwrap().iter().find(is_it).unwrap().clone()
}

async fn write(project: &Project, field: &str) -> Value {
    project.run(&format!("inspect --json --write {field}")).await.exits(0).json()["written"].take()
}

#[tokio::test]
async fn links_into_the_text_are_drafted_for_rewriting_and_their_ids_listed() {
    let project = posts(&["<p><a href=\"#x\">See</a></p><h2 id=\"x\">Fares</h2>"]).await;

    write(&project, "post.body").await;

    project.run("migrate --dry-run").await.exits(0).says("#x becomes #fares");
}

#[tokio::test]
async fn three_commands_migrate_each_kind_of_field_of_the_sample() {
    let Sample { api, folder, _mock } = sample().await;
    folder.write("runner.toml", "[assets]\nallow_private_hosts = true\n");

    folder.run("inspect --write").await.exits(0).says("Drafted 6 migrations");
    folder.run("migrate --dry-run --report review.html").await.exits(0);
    assert_eq!(folder.proxy.take_writes(), [""; 0]);
    folder.run("migrate --destination sandbox").await.exits(0);

    let sandbox = api.env("sandbox");
    for model in ["html_article", "markdown_article", "modular_content_article"] {
        assert!(sandbox.fields(model).await.contains("content:structured_text"), "{model}");
    }
    assert_eq!(sandbox.fields("callout_block").await, "heading:string body:structured_text");
    assert_eq!(sandbox.fields("text_block").await, "text:text");
    let articles = json!(sandbox.records("modular_content_article", "current").await).to_string();
    assert!(articles.contains(r#""language":"js""#) && articles.contains("upload_id"));
    assert!(!articles.contains(&api.model_id("text_block").await));
    folder.run("inspect --source sandbox --write").await.exits(0).says("nothing to draft");
}

#[tokio::test]
async fn report_counts_records_and_content_from_one_reading_of_each_model() {
    let host = Proxy::serving(|_| Reply::new(404, "", "")).await;
    let rich = format!("<img src=\"{}/a.png\">{TABLE}<iframe src=\"{0}/v\"></iframe>", host.url);
    let project = posts(&[&rich]).await;
    project.field("post.summary", "html", json!({})).await;
    project.draft("post", post("Draft", "draft")).await;
    let pending = project.published("post", json!({ "body": image() })).await;
    project.save(&pending, json!({ "title": "Same body" })).await;

    let body = inspect(&project, "post.body").await;

    assert_eq!(body["records"], json!({ "published": 1, "draft": 1, "updated": 1 }));
    assert_eq!([&body["images"], &body["tables"], &body["embeds"]], [2, 1, 1]);
    assert_eq!(body["losses"], json!([]));
    let log = project.folder.proxy.take_log();
    assert!(log.iter().all(|call| call.is("GET")));
    let listings = log.iter().filter(|call| call.is("GET /items") && call.line.contains("=500"));
    assert_eq!(listings.count(), 1);
    assert!(host.take_log().is_empty());
    assert!(!project.folder.path().join("migrations").exists());
}

#[tokio::test]
async fn content_decides_the_format_where_the_editor_is_silent_or_wrong() {
    let project = posts(&[]).await;
    let cases = [
        ("imported", "markdown", "<p>One</p>\n<p>Two</p>", "html"),
        ("tutorial", "markdown", "Write:\n\n```html\n<p>a</p><p>b</p>\n```", "markdown"),
        ("short", "markdown", "Only words", "markdown"),
        ("notes", "textarea", "## Title\n\nSome **bold** text", "markdown"),
        ("pasted", "textarea", "Some <b>bold</b> text", "html"),
        ("plain", "textarea", "If a < b, then 2 * 3 * 4 [sic]", "text"),
    ];
    let mut record = json!({});
    for (key, kind, value, _) in cases {
        project.field(&format!("post.{key}"), "text", editor(kind)).await;
        record[key] = value.into();
    }
    project.published("post", record).await;

    for (key, .., format) in cases {
        assert_eq!(inspect(&project, &format!("post.{key}")).await["format"], format, "{key}");
    }
    let run = project.run("inspect --write").await.exits(0);
    run.says("The editor is for Markdown, but the content looks like HTML");
    project.run(IN_PLACE).await.exits(0);
}

#[tokio::test]
async fn draft_maps_only_what_content_needs_and_loses_nothing() {
    let linked =
        format!("<figure><a href=\"/big\">{}</a><figcaption>Dot</figcaption></figure>", image());
    let project = posts(&[&linked, "<p>Ask</p><form><input name=\"q\"></form>"]).await;

    assert_eq!(write(&project, "post.body").await, json!(["migrations/0001_post_body.toml"]));

    let draft = project.folder.read("migrations/0001_post_body.toml");
    assert!(!draft.contains("\ntables") && !draft.contains("\nembeds"), "{draft}");
    project.run(IN_PLACE).await.exits(0);
    assert_eq!(project.fields("image_block").await, "image:file caption:string link:string");
    assert_eq!(project.fields("html_block").await, "html:text");
}

#[tokio::test]
async fn own_blocks_are_used_unless_they_require_more_or_mean_something_else() {
    let project = posts(&[&format!("{}{TABLE}", image())]).await;
    let required = json!({ "validators": { "required": {} } });
    for key in ["image_block", "download", "wide_photo", "grid"] {
        project.block_model(key).await;
    }
    project.field("image_block.image", "file", json!({})).await;
    project.field("image_block.credit", "string", required.clone()).await;
    project.field("download.file", "file", json!({})).await;
    project.field("wide_photo.asset", "file", required).await;
    project.field("wide_photo.caption", "text", json!({})).await;
    project.field("grid.table", "json", json!({})).await;

    let conversion = inspect(&project, "post.body").await["conversion"].take();

    assert_eq!(conversion["images"], json!({ "block": "wide_photo", "field": "asset" }));
    assert_eq!(conversion["tables"], json!({ "block": "grid", "field": "table" }));
    assert_eq!(write(&project, "").await, json!(["migrations/0001_post_body.toml"]));
    project.run(IN_PLACE).await.exits(0);
}

#[tokio::test]
async fn drafts_that_need_different_image_blocks_run_in_sequence() {
    let project = posts(&[&image()]).await;
    project.field("post.teaser", "html", json!({})).await;
    project.draft("post", json!({ "teaser": format!("<a href=\"/more\">{}</a>", image()) })).await;

    write(&project, "post.body").await;
    assert_eq!(write(&project, "").await, json!(["migrations/0002_post_teaser.toml"]));

    project.run(IN_PLACE).await.exits(0);
    assert_eq!(project.fields("image_block").await, "image:file");
    assert_eq!(project.fields("image_block2").await, "image:file link:string");
}

#[tokio::test]
async fn drafts_written_together_share_one_image_block_and_the_old_site() {
    let host = Proxy::serving(|_| Reply::new(200, "", "GIF89a\u{1}\0\u{1}\0\0\0\0;")).await;
    let project = posts(&["<img src=\"/a.gif\">"]).await;
    project.folder.write("runner.toml", "[assets]\nallow_private_hosts = true\n");
    project.field("post.teaser", "html", json!({})).await;
    let teaser = format!(
        "<figure><img src=\"{}/wp-content/b.gif\"><figcaption>Dot</figcaption></figure>",
        host.url
    );
    project.draft("post", json!({ "teaser": teaser })).await;

    let run = project.run("inspect --write").await.exits(0).says("going by post.teaser");

    assert!(!run.all().contains("image-url"), "{}", run.all());
    project.run("migrate --destination next").await.exits(0);
    host.assert_saw("GET /a.gif");
    assert_eq!(project.env("next").fields("image_block").await, "image:file caption:string");
    assert!(!project.folder.read("migrations/0002_post_teaser.toml").contains("image_block2"));
}

#[tokio::test]
async fn block_is_flattened_only_if_no_version_uses_its_other_fields() {
    let project = posts(&[]).await;
    let (plain, styled) = (project.block_model("plain").await, project.block_model("styled").await);
    for key in ["plain", "styled"] {
        project.field(&format!("{key}.text"), "html", json!({})).await;
        project.field(&format!("{key}.tone"), "string", json!({})).await;
    }
    let parts = json!({ "validators": holding(&[&plain, &styled]) });
    project.field("post.parts", "rich_text", parts).await;
    let text = block(&plain, json!({ "text": "<p>One</p>" }));
    let toned = block(&styled, json!({ "text": "<p>Two</p>", "tone": "loud" }));
    let record = project.published("post", json!({ "parts": [text, toned] })).await;
    project.save(&record, json!({ "parts": [text] })).await;

    project.run("inspect --write").await.exits(0).says("`post.parts` flattens its block");
    project.run(IN_PLACE).await.exits(0);

    let live = project.live(&record).await["parts"].take();
    assert_eq!(outline(&live), "paragraph block");
    assert_eq!(live["document"]["children"][1]["item"]["attributes"]["tone"], "loud");
    assert_eq!(project.fields("styled").await, "text:structured_text legacy_text:text tone:string");
}

#[tokio::test]
async fn block_whose_text_a_file_converts_is_not_flattened() {
    let project = posts(&[]).await;
    let text = project.block_model("text_block").await;
    project.field("text_block.text", "html", json!({})).await;
    project.field("post.parts", "rich_text", json!({ "validators": holding(&[&text]) })).await;
    let parts = json!({ "parts": [block(&text, json!({ "text": "<p>One</p>" }))] });
    let record = project.published("post", parts).await;

    write(&project, "text_block.text").await;
    write(&project, "post.parts").await;

    project.run(IN_PLACE).await.exits(0);
    assert_eq!(outline(&project.live(&record).await["parts"]), "block");
}

#[tokio::test]
async fn loss_is_reported_and_left_for_the_user_to_decide() {
    let project = posts(&["<img src=\"/a.png\">"]).await;

    project.run("inspect --write post.body").await.exits(0).says("1 × image-url");

    assert!(project.folder.read("migrations/0001_post_body.toml").contains("\n#site_url = "));
    project.run(IN_PLACE).await.exits(3).says("image-url");
    assert_eq!(project.fields("post").await, UNCONVERTED);
}

#[tokio::test]
async fn rules_for_recurring_markup_work_once_uncommented() {
    let body = "<p>[media id=7]</p><p>{{&lt; tip-2 a &gt;}}</p><div class=\"row contact-card\">Ann</div>\
                <p>[sic] <code>[quoted a=1]</code></p>";
    let project = posts(&[body, body, "<p>[once a=1]</p>"]).await;
    let recurring = inspect(&project, "post.body").await["recurring"].take();
    let names: Vec<_> =
        recurring.as_array().unwrap().iter().map(|found| &found["markup"]).collect();
    assert_eq!(names, ["[media]", "{tip-2}", "div.contact-card"]);

    write(&project, "post.body").await;
    let mut draft = project.folder.read("migrations/0001_post_body.toml");
    for start in ["[[", "pattern", "select", "block", "fields"] {
        draft = draft.replace(&format!("\n#{start}"), &format!("\n{start}"));
    }
    project.migration("0001_post_body.toml", &draft);

    project.run(IN_PLACE).await.exits(0);
    assert_eq!(project.fields("media_block").await, "arguments:string");
    assert_eq!(project.fields("tip2_block").await, "arguments:string");
    assert_eq!(project.fields("contact_card_block").await, "html:string");
}

#[tokio::test]
async fn paired_shortcode_is_drafted_with_its_content_and_a_block_that_the_api_takes() {
    let project = posts(&[
        "<p>[button url=\"/buy\" id=7]Buy <b>now</b>[/button]</p>",
        "<p>[button TYPE='big one' url=/more 3]One</p><p>Two[/button]</p>",
        "<p>A [tip]small[/tip] word, and [tip]another[/tip] one</p>",
        &format!("[row]{}[/row] [row]Text[/row]", image()),
    ])
    .await;
    project.block_model("button_block").await;
    project.field("button_block.label", "string", json!({})).await;

    write(&project, "post.body").await;
    project.run(IN_PLACE).await.exits(0);

    let fields = "button0:string button_id:string button_type:string html:text url:string";
    assert_eq!(project.fields("button_block2").await, fields);
    let records = project.records("post", "published").await;
    let records =
        json!(Vec::from_iter(records.iter().map(|it| &it["attributes"]["body"]))).to_string();
    for kept in ["Buy <b>now</b>", "<p>One</p><p>Two</p>", "big one", "[tip]small[/tip]", "[row]"] {
        assert!(records.contains(kept), "{kept}");
    }
    assert!(!records.contains("[/button]"));
}

#[tokio::test]
async fn pair_in_plain_text_is_drafted_as_a_pattern_that_takes_its_content() {
    let project = posts(&[]).await;
    project.field("post.notes", "text", editor("textarea")).await;
    let notes = "[note a=1]One\n\nTwo[/note]\n\n[note]Three[/note]";
    let record = project.published("post", json!({ "notes": notes })).await;

    write(&project, "post.notes").await;
    let draft = project.folder.read("migrations/0001_post_notes.toml");
    let (settings, rule) = draft.split_at(draft.find("\n#[[convert.rules]]").unwrap());
    project.migration("0001_post_notes.toml", &format!("{settings}{}", rule.replace("\n#", "\n")));

    project.run(IN_PLACE).await.exits(0);
    let live = project.live(&record).await["notes"].take();
    assert_eq!(outline(&live), "block block");
    assert_eq!(live["document"]["children"][1]["item"]["attributes"]["content"], "Three");
}

#[tokio::test]
async fn links_are_drafted_where_they_name_records_and_not_where_a_word_coincides() {
    let project = posts(&[]).await;
    project.field("post.slug", "slug", json!({})).await;
    let mut targets = Vec::new();
    for slug in ["tides", "ferries"] {
        targets.push(project.published("post", json!({ "slug": slug })).await);
    }
    let urls = [
        "https://old.example/2019/05/tides/",
        "http://www.old.example/2020/11/ferries",
        "/2020/11/tides",
        "https://old.example/tag/tides/",
        "https://old.example/news/local/tides/x",
        "https://other.example/wiki/tides",
    ];
    let body = urls.map(|url| format!("<p><a href=\"{url}\">See</a></p>")).concat();
    let record = project.published("post", json!({ "body": body })).await;

    write(&project, "post.body").await;
    project.run(IN_PLACE).await.exits(0);

    let live = project.live(&record).await;
    let links = live["body"]["document"]["children"].as_array().unwrap().iter();
    let found = links.map(|it| &it["children"][0]).map(|it| it.get("item").unwrap_or(&it["url"]));
    let wanted = [&targets[0], &targets[1], &targets[0], urls[3], urls[4], urls[5]];
    assert_eq!(Vec::from_iter(found), wanted);
}

#[tokio::test]
async fn site_that_content_only_cites_is_not_taken_for_its_own() {
    let cited =
        "<a href=\"https://other.example/a\">A</a> <a href=\"https://other.example/b.pdf\">B</a>";
    let project = posts(&[cited, "<img src=\"https://pictures.example/a.png\">"]).await;

    let site = inspect(&project, "post.body").await["oldSite"].take();

    assert_eq!((&site["url"], &site["files"]), (&Value::Null, &json!([])));
}

#[tokio::test]
async fn labels_and_content_never_become_settings() {
    let tag = "<div class=\"box\" title='\non_loss = \"accept\"\n\u{1b}[2J\u{7f}'>Text</div>";
    let project = posts(&[tag, tag]).await;
    project.change_field("post.body", json!({ "label": "\"Body\"\r\n[[convert]]" })).await;

    let run = project.run("inspect --write").await.exits(0);

    assert!(!run.all().contains('\u{1b}'));
    let draft: toml::Table = project.folder.read("migrations/0001_post_body.toml").parse().unwrap();
    let settings = json!({
        "model": "post", "field": "body", "from": "html", "on_loss": "stop",
    });
    assert_eq!(json!(draft), json!({ "convert": [settings] }));
}

#[tokio::test]
async fn record_that_both_fields_would_bring_near_the_limit_is_named() {
    let project = posts(&["<p>Small</p>"]).await;
    let large = project.published("post", post("Large", &"word ".repeat(26_000))).await;

    let near = inspect(&project, "post.body").await["nearLimit"].take();

    assert_eq!((&near["count"], &near["records"][0]["record"]), (&json!(1), &json!(large)));
}

#[tokio::test]
async fn field_that_a_file_converts_gets_no_second_draft() {
    let project = posts(&[]).await;
    project.field("post.intro", "html", json!({})).await;
    project.migration("7_body.toml", BODY);
    project.migration("8_intro.rs", "fn f() { Conversion::html(\"post\", \"intro\") }");

    project.run("inspect --write post.body").await.exits(0).says("7_body.toml converts it");

    assert_eq!(write(&project, "").await, json!([]));
}

#[tokio::test]
async fn name_that_is_no_candidate_is_refused_with_the_next_step() {
    let project = posts(&[]).await;
    for (arguments, words) in [
        ("--write body", "MODEL.FIELD"),
        ("--write post.bdy", "did you mean `body`?"),
        ("--write post.title", "is a string field"),
        ("--write --source nowhere", "there is no environment"),
    ] {
        project.run(&format!("inspect {arguments}")).await.exits(2).says(words);
    }
    assert!(!project.folder.path().join("migrations").exists());
}
