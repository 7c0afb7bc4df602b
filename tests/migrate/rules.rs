//! Markup that becomes a typed block, and URLs that become record links.

use crate::{rust_code::with_example, support::*};

const CONTACT: &str = r#"
[[convert.rules]]
select = "div.contact"
block = "contact"
fields = { name = ".contact__name", email = "a@href" }
"#;
const CARD: &str = r#"<div class="contact"><h3 class="contact__name">Front  desk</h3>
    <a href="mailto:desk@example.com">Write</a></div>"#;

fn nodes(value: &Value) -> &Value {
    &value["body"]["document"]["children"]
}

#[tokio::test]
async fn contact_card_becomes_a_block_where_it_stood() {
    let project = Project::posts().await;
    let record =
        project.published("post", json!({ "body": format!("<p>a</p>{CARD}<p>b</p>") })).await;
    project.migration("1_body.toml", &format!("{BODY}{CONTACT}"));

    project.run(IN_PLACE).await.exits(0);

    let live = project.live(&record).await;
    assert_eq!(outline(&live["body"]), "paragraph block paragraph");
    let card = &nodes(&live)[1]["item"]["attributes"];
    assert_eq!(
        (&card["name"], &card["email"]),
        (&json!("Front desk"), &json!("mailto:desk@example.com"))
    );
}

#[tokio::test]
async fn what_no_field_takes_is_a_loss_unless_it_is_ignored() {
    for (extra, words) in [
        ("<small>Mondays only</small>", "Mondays only"),
        ("<small><img src=\"/desk.png\"></small>", "/desk.png"),
    ] {
        let project = Project::posts().await;
        project
            .draft("post", json!({ "body": CARD.replace("</div>", &format!("{extra}</div>")) }))
            .await;
        project.migration("1_body.toml", &format!("{BODY}{CONTACT}"));

        project.run(IN_PLACE).await.exits(3).says("rule-remainder").says(words);

        project.migration("1_body.toml", &format!("{BODY}{CONTACT}ignore = \"small\""));
        project.run(IN_PLACE).await.exits(0);
    }
}

#[tokio::test]
async fn pattern_fills_typed_fields_in_every_format_and_leaves_code_alone() {
    let rule = "[[convert.rules]]\npattern = '\\[youtube=(?<id>\\d+)\\]'\nblock = \"clip\"\nfields = { number = \"$id\" }";
    let texts = [
        ("html", "<p>See [youtube=12] or <code>[youtube=3]</code></p>"),
        ("markdown", "See [youtube=12] or `[youtube=3]`"),
        ("text", "See [youtube=12] or not"),
    ];
    for (format, text) in texts {
        let project = Project::posts().await;
        project.block_model("clip").await;
        project.field("clip.number", "integer", json!({})).await;
        let record = project.draft("post", json!({ "body": text })).await;
        project.migration("1_body.toml", &format!("{BODY}from = \"{format}\"\n{rule}"));

        project.run(IN_PLACE).await.exits(0);

        let now = project.current(&record).await;
        assert_eq!(outline(&now["body"]), "paragraph block paragraph", "{format}");
        assert_eq!(
            (
                &nodes(&now)[0]["children"][0]["value"],
                &nodes(&now)[1]["item"]["attributes"]["number"]
            ),
            (&json!("See"), &json!(12))
        );
    }
}

#[tokio::test]
async fn links_lead_to_records_and_never_to_a_draft() {
    let project = Project::posts().await;
    let tides = project.published("post", post("màrees", "a")).await;
    let secret = project.draft("post", post("secret", "DRAFT")).await;
    let urls = [
        "/blog/m%C3%A0rees/",
        "https://example.com/blog/màrees",
        "/blog/secret",
        "/blog/màrees#low",
        "/blog/nobody",
        "https://example.org/blog/màrees",
    ];
    let body: String = urls.iter().map(|url| format!("<p><a href=\"{url}\">x</a></p>")).collect();
    let (live, draft) = (
        project.published("post", json!({ "body": body })).await,
        project.draft("post", json!({ "body": body })).await,
    );
    let links = "[[convert.links]]\nurl = \"/blog/{title}\"\nmodel = \"post\"";
    project.migration("1_body.toml", &format!("{BODY}site_url = \"https://example.com\"\n{links}"));

    project
        .run(IN_PLACE)
        .await
        .exits(0)
        .says("left as URLs, although a link rule matches: record-link");

    let targets = |value: Value| -> Value {
        nodes(&value)
            .as_array()
            .unwrap()
            .iter()
            .map(|node| node["children"][0]["item"].clone())
            .collect()
    };
    assert_eq!(targets(project.live(&live).await), json!([tides, tides, null, null, null, null]));
    assert_eq!(
        targets(project.current(&draft).await),
        json!([tides, tides, null, null, null, null])
    );
    assert_eq!(project.status(&secret).await, "draft");
}

#[tokio::test]
async fn rule_that_matches_nothing_is_reported() {
    let project = Project::posts().await;
    project.draft("post", post("A", "a")).await;
    project.migration(
        "1_body.toml",
        &format!("{BODY}{CONTACT}[[convert.links]]\nurl = \"/{{id}}\"\nmodel = \"post\""),
    );

    project
        .run(IN_PLACE)
        .await
        .exits(0)
        .says("the rule `div.contact` matches nothing")
        .says("the link rule for `post` matches nothing");
}

#[tokio::test]
async fn faulty_rules_are_refused_before_any_change() {
    let project = Project::posts().await;
    let cases = [
        ("rules]]\nblock = \"card\"\nselect = \"div >\"", "not a CSS selector"),
        ("rules]]\nblock = \"card\"\npattern = \"(\"", "unclosed group"),
        (
            "rules]]\nblock = \"card\"\npattern = \"(?<id>a)\"\nfields = { name = \"$ids\" }",
            "no group `ids`",
        ),
        ("rules]]\nblock = \"card\"", "either `select` or `pattern`"),
        ("links]]\nmodel = \"post\"\nurl = \"/{titel}\"", "did you mean `title`"),
        ("links]]\nmodel = \"post\"\nurl = \"/blog\"", "which record"),
        ("links]]\nmodel = \"post\"\nurl = \"/{#}/{*}\"", "which record"),
        ("rules]]\nblock = \"card\"\nshortcode = \"[card]\"", "not a shortcode's name"),
        ("rules]]\nblock = \"card\"\nshortcode = \"card\"\nfields = { id = \"@id\" }", "`old_id`"),
    ];
    for (rule, words) in cases {
        project.migration("1_body.toml", &format!("{BODY}[[convert.{rule}"));
        project.run("migrate").await.exits(2).says(words);
    }
    assert_eq!(project.folder.proxy.take_writes(), [""; 0]);
}

#[tokio::test]
async fn rust_rules_take_closures() {
    let project = with_example(Project::posts().await, "3_body_with_rules.rs").await;
    let target = project.published("post", post("Tides", "a")).await;
    let body =
        r#"<p><a href="wiki:Tides">see</a></p><p><a href="mailto:desk@example.com">write</a></p>"#;
    let record = project.published("post", json!({ "body": body })).await;

    project.run(IN_PLACE).await.exits(0);

    let live = project.live(&record).await;
    assert_eq!(nodes(&live)[0]["children"][0]["item"], target);
    assert_eq!(nodes(&live)[1]["item"]["attributes"]["email"], "desk@example.com");
}

#[tokio::test]
async fn a_field_takes_a_links_words_or_its_address_and_the_other_is_reported() {
    let cases = [
        ("<a class=card href=/x><h3>Title</h3></a>", "@href", 3, "\"Title\""),
        ("<a class=card href=/pricing>pricing</a>", "", 3, "\"/pricing\""),
        ("<a class=card href=/x>More</a>", "@href", 0, "link-label"),
        ("<a class=card href=mailto:desk@example.com>desk@example.com</a>", "", 0, "applied"),
    ];
    for (body, query, code, words) in cases {
        let project = Project::posts().await;
        project.draft("post", json!({ "body": body })).await;
        let rule = format!(
            "[[convert.rules]]\nselect = \".card\"\nblock = \"card\"\nfields.value = \"{query}\""
        );
        project.migration("1_body.toml", &format!("{BODY}{rule}"));

        project.run(IN_PLACE).await.exits(code).says(words);
    }
}

#[tokio::test]
async fn second_phase_knows_its_own_values_without_the_journal_in_a_dry_run_too() {
    let project = Project::posts().await;
    let target = project.draft("post", post("tides", "a")).await;
    let record = project.published("post", post("A", "<a href=\"/tides\">see</a>")).await;
    project.migration(
        "1_body.toml",
        &format!("{BODY}[[convert.links]]\nurl = \"/{{title}}\"\nmodel = \"post\""),
    );
    project.run(&format!("{IN_PLACE} --no-swap")).await.exits(0);
    project.save(&target, post("tides", "edited")).await;
    project.publish(&target).await;
    project.folder.lose_disk();

    project.run(&format!("{IN_PLACE} --dry-run")).await.exits(0);
    project.run(IN_PLACE).await.exits(0);

    assert_eq!(nodes(&project.live(&record).await)[0]["children"][0]["item"], target);
}

#[tokio::test]
async fn link_that_we_make_does_not_vanish_with_its_target_and_none_leads_to_an_invalid_record() {
    let project = Project::posts().await;
    project.model("page", json!({})).await;
    project.field("page.slug", "string", json!({})).await;
    let valid = project.published("page", json!({ "slug": "a" })).await;
    project.published("page", json!({ "slug": "too-long" })).await;
    project.change_field("page.slug", json!({ "validators": { "length": { "max": 3 } } })).await;
    let body = "<p><a href=\"/a\">x</a></p><p><a href=\"/too-long\">y</a></p>";
    let record = project.published("post", json!({ "body": body })).await;
    project.migration(
        "1_body.toml",
        &format!("{BODY}[[convert.links]]\nurl = \"/{{slug}}\"\nmodel = \"page\""),
    );

    project.run(IN_PLACE).await.exits(0);
    project.attempt("PUT", &format!("/items/{valid}/unpublish"), Value::Null).await;
    project.attempt("DELETE", &format!("/items/{valid}"), Value::Null).await;

    let live = project.live(&record).await;
    let nodes = nodes(&live);
    assert_eq!(nodes[0]["children"][0]["item"], valid);
    assert_eq!(nodes[1]["children"][0]["url"], "/too-long");
}

#[tokio::test]
async fn flattened_fields_strict_link_strategies_are_carried_and_its_publishing_one_is_not() {
    let project = Project::empty().await;
    let (model, prose) =
        (project.model("post", json!({})).await, project.block_model("prose").await);
    let links = json!({
        "item_types": [model], "on_reference_delete_strategy": "fail",
        "on_publish_with_unpublished_references_strategy": "publish_references",
    });
    let validators =
        json!({ "structured_text_links": links, "structured_text_blocks": { "item_types": [] } });
    project.field("prose.text", "structured_text", json!({ "validators": validators })).await;
    project.field("post.body", "rich_text", json!({ "validators": holding(&[&prose]) })).await;
    let flatten = "blocks = { prose = { as = \"structured_text\", field = \"text\" } }";
    project.migration("1_body.toml", &format!("{BODY}{flatten}"));

    project.run(IN_PLACE).await.exits(0);

    let field = project.get("/fields/post::body").await;
    let wanted = json!({
        "item_types": [model], "on_reference_delete_strategy": "fail",
        "on_publish_with_unpublished_references_strategy": "fail",
        "on_reference_unpublish_strategy": "delete_references",
    });
    assert_eq!(field["attributes"]["validators"]["structured_text_links"], wanted);
}
