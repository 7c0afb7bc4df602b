//! The review page, and the cost and schema changes that it shares with the summary and the JSON.

use datocms_runner::mock::Mock;
use scraper::{Html, Selector};

use crate::support::*;

const DRY_RUN: &str = "migrate --dry-run --report review.html";

struct Page(Html);

impl Page {
    fn of(project: &Project) -> Self {
        Self(Html::parse_document(&project.folder.read("review.html")))
    }

    /// The text of each element that matches, with single spaces.
    fn all(&self, selector: &str) -> Vec<String> {
        let selector = Selector::parse(selector).unwrap();
        let texts = self.0.select(&selector).map(|element| element.text().collect::<String>());
        texts.map(|text| text.split_whitespace().collect::<Vec<_>>().join(" ")).collect()
    }

    fn text(&self, selector: &str) -> String {
        self.all(selector).join(" ")
    }

    fn editor_link(&self) -> &str {
        let selector = Selector::parse(".record a").unwrap();
        self.0.select(&selector).next().unwrap().attr("href").unwrap()
    }
}

#[tokio::test]
async fn dry_run_shows_each_locale_and_version_and_links_to_the_source() {
    let project = Project::every_kind(switches()).await;

    project.run(DRY_RUN).await.exits(0).says("The review page is review.html");

    let page = Page::of(&project);
    assert_eq!(page.text("h1"), "Safe to run");
    let pairs = page.all("[data-field='post.body'] .pair > h3");
    assert_eq!(pairs.len(), 6, "{pairs:?}");
    for whereabouts in ["Draft, en", "Draft, it", "Published, en", "Published, it"] {
        assert!(pairs.iter().any(|pair| pair == whereabouts), "{pairs:?}");
    }
    assert!(page.text("[data-field='note.text'] .after").contains("live only"));
    assert!(page.text("[data-field='page.parts'] .before .block").contains("part"));
    assert!(page.all(".view del, .view ins").is_empty());
    assert!(page.editor_link().contains("/environments/main/editor/"));
    assert_eq!(project.folder.proxy.take_writes(), [""; 0]);
}

#[tokio::test]
async fn stopped_run_puts_the_loss_first_with_toml_that_resolves_it() {
    let project = Project::posts().await;
    project.migration("1_body.toml", BODY);
    project.published("post", post("Plain", "plain")).await;
    let image = format!("kept <img src=\"data:image/png;base64,{PIXEL}\" alt=\"Lonely dot\">");
    project.published("post", post("Pictured", &image)).await;

    let run = project.run(&format!("{DRY_RUN} --json")).await.exits(3);

    let page = Page::of(&project);
    assert_eq!(page.text("h1"), "Needs a decision");
    assert_eq!(page.all(".record summary b"), ["Pictured", "Plain"]);
    assert_eq!(page.all(".before del"), ["Image", "Lonely dot"]);
    assert!(page.text("#schema").contains("Planned post.body from HTML to Structured Text"));
    let changes = run.json()["schemaChanges"].take();
    assert_eq!(changes.as_array().unwrap().last().unwrap()["action"], "planned");

    let toml = Selector::parse("pre.toml").unwrap();
    let toml: String = page.0.select(&toml).next().unwrap().text().collect();
    project.migration("1_body.toml", &format!("{BODY}{toml}"));
    project.run(DRY_RUN).await.exits(0);
    assert_eq!(Page::of(&project).text("h1"), "Safe to run");
}

#[tokio::test]
async fn words_that_go_with_no_reported_loss_are_pointed_out() {
    let project = Project::posts().await;
    let rule = "[[convert.rules]]\nselect = \"div.card\"\nblock = \"card\"\n\
                fields = { name = \"b\" }\nignore = \"small\"\n";
    project.migration("1_body.toml", &format!("{BODY}{rule}"));
    let body = "<p>In<b>to</b> it</p><div class=card><b>Ada</b> <small>fine print</small></div>";
    project.published("post", json!({ "title": "Card", "body": body })).await;

    project.run(DRY_RUN).await.exits(0);

    let page = Page::of(&project);
    assert_eq!(page.text("h1"), "Ready to run, after a look");
    assert_eq!(page.all(".before del"), ["fine print"]);
    assert!(page.text(".record > summary").contains("2 words missing"));
}

#[tokio::test]
async fn words_that_are_only_recut_repeated_or_syntax_do_not_differ() {
    let project = Project::posts().await;
    let image = format!("<img src=\"data:image/png;base64,{PIXEL}\" alt=\"Lazy dot\">");
    for body in [
        "<p>the 1<sup>st</sup> of many super<sup>script</sup> words</p>",
        "[code language=\"php\"]echo 1;[/code]",
        &format!("{}<noscript>{image}</noscript>", image.replace("src=", "data-src=")),
        "<p style='mso-list:l0 level1 lfo1'><![if !supportLists]>1.&nbsp;<![endif]>Moor</p>",
    ] {
        project.draft("post", json!({ "title": "Right", "body": body })).await;
    }

    project.run(DRY_RUN).await.exits(0);

    let page = Page::of(&project);
    assert_eq!(page.all(".record[data-fate=differs] del"), [""; 0]);
    assert_eq!((page.text("h1").as_str(), page.all(".record").len()), ("Safe to run", 4));
}

#[tokio::test]
async fn blocked_record_has_its_main_title_every_reason_and_a_link_to_the_source() {
    let project = Project::empty().await;
    project.set_locales(&["it", "en"]).await;
    project.model("post", json!({})).await;
    project.field("post.title", "string", json!({ "localized": true })).await;
    project.field("post.body", "html", json!({})).await;
    project.field("post.author", "string", json!({})).await;
    let post =
        json!({ "title": { "en": "Harbour", "it": "Porto" }, "body": "word ".repeat(35_000) });
    project.draft("post", post).await;
    project.change_field("post.author", json!({ "validators": { "required": {} } })).await;
    project.migration("1_body.toml", BODY);

    project.run("migrate --no-swap --report review.html").await.exits(3);

    let page = Page::of(&project);
    assert_eq!(page.all(".record summary b"), ["Porto"]);
    let reasons = page.all(".record .notice.blocked");
    assert!(
        reasons.len() == 2 && reasons.iter().all(|it| it.contains("What to do:")),
        "{reasons:?}"
    );
    assert_eq!(page.all("#blocked .badge"), ["1 record"; 2]);
    assert!(page.text("#edits").contains("add to 1_body.toml: on_invalid = \"migrate\""));
    assert!(page.editor_link().contains("/environments/main/"));
}

#[tokio::test]
async fn records_left_out_are_counted_and_late_trouble_is_listed_all_the_same() {
    let project = Project::posts().await;
    // Each fills much of the page, and ranks above a record that has no findings at the check.
    let long = format!("<abbr title=t>a</abbr> {}", "a".repeat(140_000));
    for number in 0..40 {
        project.draft("post", post(&format!("Long {number}"), &long)).await;
    }
    let blocked = project.draft("post", post("", "untitled")).await;
    project.change_field("post.title", json!({ "validators": { "required": {} } })).await;

    project.run(DRY_RUN).await.exits(3);
    let page = Page::of(&project);

    let titles = page.all(".record summary b");
    assert_eq!(titles[0], blocked);
    assert!(page.text(".record[data-fate=blocked]").contains("validator `required`"));
    assert!(page.editor_link().contains(&format!(
        "/main/editor/item_types/{}/items/{blocked}",
        project.model_id("post").await
    )));
    let counts =
        format!("worst {} of 41 records and leaves out {}", titles.len(), 41 - titles.len());
    assert!(page.text("#left-out").contains(&counts), "{}", page.text("#left-out"));
    assert_eq!(page.all("main > .tiles .figure"), ["1", "40"]);
}

#[tokio::test]
async fn page_that_cannot_be_written_is_refused_before_any_request() {
    let project = Project::posts().await;

    for path in ["missing/review.html", "migrations/1_body.toml"] {
        project.run(&format!("migrate --report {path}")).await.exits(2).says("cannot write");
    }

    assert!(project.folder.proxy.take_log().is_empty());
    assert!(project.folder.read("migrations/1_body.toml").starts_with(BODY));
}

#[tokio::test]
async fn failure_replaces_an_earlier_verdict() {
    let project = Project::posts().await;
    project.published("post", post("One", "one")).await;
    project.run(DRY_RUN).await.exits(0);

    project.run(&format!("{DRY_RUN} --source nowhere")).await.exits(2);
    let page = Page::of(&project);
    assert_eq!(page.text("h1"), "The run failed");
    assert!(page.text(".summary").contains("nowhere"));

    project.folder.proxy.intercept(async |call| match call.is("DELETE /fields") {
        true => Reply::json(403, &api_error("INSUFFICIENT_PERMISSIONS")),
        false => call.forward().await,
    });
    project.run(&format!("{IN_PLACE} --report review.html")).await.exits(1);
    let page = Page::of(&project);
    assert_eq!(page.text("h1"), "The run failed");
    assert!(page.text("#schema").contains("Added post.legacy_body HTML"));
    assert_eq!(page.all(".after"), ["one"]);
}

#[tokio::test]
async fn webhooks_are_counted_by_their_events_and_filters() {
    let project = Project::posts().await;
    project.published("post", post("One", "one")).await;
    project.draft("post", post("Two", "two")).await;
    let posts =
        json!({ "entity_type": "item_type", "entity_ids": [project.model_id("post").await] });
    let live = json!({ "entity_type": "environment_type", "entity_ids": ["primary"] });
    let on = |events: &[&str], filters| json!({ "entity_type": "item", "event_types": events, "filters": filters });
    project.webhook("Index", true, on(&["update", "publish"], json!([posts]))).await;
    project.webhook("Deploy", true, on(&["publish"], json!([posts, live]))).await;
    project.webhook("Off", false, on(&["update"], Value::Null)).await;

    project.folder.write("runner.toml", "accept = [\"webhooks\"]");
    let in_fork = project.run(DRY_RUN).await.exits(0).says("Index: 3 calls");
    assert_eq!(Page::of(&project).all("#cost .list b"), ["Index"]);
    assert!(!(in_fork.all() + &project.folder.read("review.html")).contains("hook-secret"));

    let foreseen = project.run("migrate --dry-run --in-place --json").await.exits(0).json();
    let fired = project.run(&format!("{IN_PLACE} --json")).await.exits(0).json();
    let expected = json!([
        { "name": "Index", "calls": 3, "atMost": false, "events": { "item.publish": 1, "item.update": 2 } },
        { "name": "Deploy", "calls": 1, "atMost": false, "events": { "item.publish": 1 } },
    ]);
    assert_eq!([&foreseen["cost"]["webhooks"], &fired["cost"]["webhooks"]], [&expected; 2]);
}

#[tokio::test]
async fn token_that_may_not_list_webhooks_still_migrates() {
    let project = Project::posts().await;
    project.folder.proxy.intercept(async |call| match call.is("GET /webhooks") {
        true => Reply::json(403, &api_error("INSUFFICIENT_PERMISSIONS")),
        false => call.forward().await,
    });

    project.run(IN_PLACE).await.exits(0).says("The webhooks could not be listed");
}

#[tokio::test(flavor = "multi_thread")]
async fn estimate_is_within_a_tenth_of_the_real_runs_requests() {
    let mut options = mock_options(Default::default());
    options.rate_limit = 600;
    let project = Project::on(Mock::start_sample(options).await.unwrap()).await;
    let migrations = json!(concat!(env!("CARGO_MANIFEST_DIR"), "/migrations"));
    let config = format!("migrations_dir = {migrations}\n[assets]\nallow_private_hosts = true\n");
    project.folder.write("runner.toml", config);

    let estimate = project.run("migrate --dry-run --json").await.exits(0).json()["cost"].take();
    project.folder.proxy.take_log();
    let real = project.run("migrate --json").await.exits(0).json()["cost"].take();

    let sent = project.folder.proxy.take_log().len() as u64;
    let estimated = estimate["requests"].as_u64().unwrap();
    println!("estimated {estimated} requests, and {sent} were sent");
    assert!(sent > 400 && estimated.abs_diff(sent) * 10 <= sent);
    assert_eq!(real["requests"], sent);
    assert_eq!((&estimate["uploads"], &estimate["rateLimit"]), (&real["uploads"], &json!(600)));
}

#[tokio::test]
async fn demo_writes_a_page_on_which_the_sample_reads_the_same() {
    let project = Project::empty().await;

    project.run("demo --report review.html").await.exits(0);

    let page = Page::of(&project);
    assert_eq!(page.text("h1"), "Migrated");
    assert_eq!(page.all("main > .tiles b"), ["Reads the same"]);
    assert!(page.text("#schema").contains("html_article.content from HTML to Structured Text"));
}
