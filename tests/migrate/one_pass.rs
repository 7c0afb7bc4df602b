//! Conversions share a pass, across files and at every depth, so a record is written once.

use crate::support::*;

const FIELDS: [&str; 6] =
    ["post.intro", "post.body", "post.outro", "card.front", "card.back", "quote.text"];

fn conversion(name: &str) -> String {
    let (model, field) = name.split_once('.').unwrap();
    BARE.replace("post", model).replace("body", field)
}

/// Published posts with six HTML fields, three of them in blocks, and `files` that convert them.
async fn six_fields(records: usize, files: usize) -> Project {
    let project = Project::with(Default::default()).await;
    let (card, quote) = (project.block_model("card").await, project.block_model("quote").await);
    project.model("post", json!({})).await;
    for name in FIELDS {
        project.field(name, "html", json!({})).await;
    }
    project.field("card.quotes", "rich_text", json!({ "validators": holding(&[&quote]) })).await;
    project.field("post.cards", "rich_text", json!({ "validators": holding(&[&card]) })).await;
    for number in 0..records {
        let text = |word| format!("<p>{word} {number}</p>");
        let quotes = [block(&quote, json!({ "text": text("quote") }))];
        let card =
            block(&card, json!({ "front": text("front"), "back": text("back"), "quotes": quotes }));
        let post = json!({ "intro": text("intro"), "body": text("body"), "outro": text("outro"), "cards": [card] });
        project.published("post", post).await;
    }
    for (number, names) in FIELDS.chunks(FIELDS.len() / files).enumerate() {
        let text = String::from_iter(names.iter().map(|name| conversion(name)));
        project.migration(&format!("{number}_part.toml"), &text);
    }
    project
}

/// The requests of `command`, without the looks at the lock, which come with time.
async fn requests(project: &Project, command: &str) -> usize {
    project.folder.proxy.take_log();
    project.run(command).await.exits(0);
    project.folder.proxy.take_log().iter().filter(|call| !call.is("GET /items/")).count()
}

#[tokio::test(flavor = "multi_thread")]
async fn further_record_with_six_fields_costs_at_most_1_3_requests_and_so_does_its_rollback() {
    const FURTHER: usize = 200;
    let measure = async |records, files| {
        let project = six_fields(records, files).await;
        let migrating = requests(&project, "migrate --destination next").await;
        (migrating, requests(&project, "rollback --source next").await)
    };
    let (few, many) = tokio::join!(measure(110, 1), measure(110 + FURTHER, 1));
    let (few_in_six, many_in_six) = tokio::join!(measure(110, 6), measure(110 + FURTHER, 6));

    let further = [many.0 - few.0, many_in_six.0 - few_in_six.0, many.1 - few.1];
    println!("{FURTHER} further records: from one file, from six, and rolled back: {further:?}");
    assert!(further.iter().all(|requests| requests * 10 <= FURTHER * 13), "{further:?}");
}

#[tokio::test]
async fn six_files_write_a_record_once_and_each_has_its_own_entry_and_rollback() {
    let project = six_fields(1, 6).await;
    let original = project.content().await;
    let record = id(&project.records("post", "current").await[0]);
    let writes = || {
        let log = project.folder.proxy.take_log();
        let count =
            |is_it: fn(&Call, &str) -> bool| log.iter().filter(|it| is_it(it, &record)).count();
        (count(Call::updates), count(Call::publishes))
    };

    project.run("migrate --destination next").await.exits(0);
    let fork = project.env("next");
    assert_eq!((writes(), fork.applied().await.len()), ((1, 1), 6));
    let card = fork.live(&record).await["cards"][0]["attributes"].take();
    assert_eq!(card["quotes"][0]["attributes"]["text"], paragraph("quote 0"));

    for left in (0..6).rev() {
        project.run("rollback --source next").await.exits(0);
        assert_eq!((writes(), fork.applied().await.len()), ((1, 1), left));
    }
    assert_same(&fork.content().await, &original, "rolled back");
}

#[tokio::test]
async fn block_model_that_a_rule_makes_is_converted_by_the_next_file_in_a_second_pass() {
    let project = Project::posts().await;
    let body = "<p>[tip]<b>Mind</b> the tide[/tip]</p>";
    let record = project.published("post", json!({ "body": body })).await;
    let rule = "rules = [{ shortcode = \"tip\", block = \"tip\", fields.text = \"@html\" }]";
    project.migration("1_body.toml", &format!("{BODY}{rule}"));
    project.migration("2_tip.toml", &format!("{}from = \"html\"", conversion("tip.text")));

    project.run(&format!("{IN_PLACE} --no-swap")).await.exits(0);
    project.run("migrate --promote").await.exits(0);

    let tip = project.live(&record).await["body"]["document"]["children"][0]["item"].take();
    assert_eq!(
        tip["attributes"]["text"]["document"]["children"][0]["children"][0]["value"],
        "Mind"
    );
}
