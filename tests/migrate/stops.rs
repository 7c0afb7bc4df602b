//! A stop is short however many records it is about, names its records, and ends with what to paste.

use futures::{StreamExt, stream};

use crate::support::*;

const TABLE: &str = "<table><tr><td>Tea</td><td>3</td></tr></table>";

#[track_caller]
fn assert_short(run: &Run) {
    let all = run.all();
    assert!(all.lines().count() <= 60, "{} lines:\n{all}", all.lines().count());
    assert!(all.lines().all(|line| line.chars().count() <= 500), "{all}");
}

/// What a run says to add to `file`.
fn pasted(run: &Run, file: &str) -> String {
    let prefix = format!("  add to {file}:  ");
    run.stdout
        .lines()
        .filter_map(|line| Some(format!("{}\n", line.strip_prefix(&prefix)?)))
        .collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn hundreds_of_records_are_grouped_and_the_pasted_lines_get_them_through() {
    let project = Project::empty().await;
    project.set_locales(&["it", "en"]).await;
    project.model("post", json!({})).await;
    project.field("post.title", "string", json!({ "localized": true })).await;
    project.field("post.body", "html", json!({ "localized": true })).await;
    project.field("post.author", "string", json!({})).await;
    let create = async |number: usize| {
        let post = json!({
            "title": { "en": format!("Harbour {number}"), "it": format!("Porto {number}") },
            "body": { "en": format!("<p>a</p><img src=\"ftp://127.0.0.1/{number}.png\">"), "it": TABLE },
            "author": (number >= 20).then_some("Ada"),
        });
        project.draft("post", post).await
    };
    stream::iter(0..200).map(create).buffer_unordered(8).count().await;
    project.change_field("post.author", json!({ "validators": { "required": {} } })).await;
    project.migration("1_body.toml", &format!("{BODY}{IMAGES}"));

    let run = project.run("migrate --destination next").await.exits(3);

    assert_short(&run);
    let run = run
        .says("3 things need a decision")
        .says("unmapped-table, 200 times in 200 records")
        .says("… and 197 more records")
        .says("20 records blocked")
        .says("(body, it, draft)")
        .says("(author, draft): `author` fails the validator `required`")
        .says("No fork was made");
    assert_eq!(run.stdout.matches("    \"Porto ").count(), 9, "{}", run.stdout);
    assert!(!run.all().contains('\u{1b}'));
    let report = project.run("migrate --destination next --json").await.exits(3).json();
    let conversion = &report["migrations"][0]["conversions"][0];
    assert_eq!(conversion["findings"]["losses"].as_array().unwrap().len(), 400);
    assert_eq!(report["edits"][0]["conversion"], "post.body");

    project.migration("1_body.toml", &format!("{BODY}{IMAGES}{}", pasted(&run, "1_body.toml")));
    let run = project.run("migrate --destination next --dry-run").await.exits(0);

    assert_short(&run);
    let run =
        run.says("would write 200 records").says("20 records would be migrated, and as invalid");
    let run = run.says("Losses that the migration accepts").says("A run with --report FILE.html");
    assert!(!run.all().contains("What to do"), "{}", run.all());
    for claim in ["applied", "is now", "written", "took", "lost:", "changed post", "added"] {
        assert!(!run.all().contains(claim), "{claim}:\n{}", run.all());
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn nothing_is_left_out_for_many_conversions_and_warnings() {
    let project = Project::empty().await;
    project.model("post", json!({})).await;
    let (mut migration, mut record) = (String::new(), json!({}));
    for letter in 'a'..='z' {
        let field = format!("text_{letter}");
        project.field(&format!("post.{field}"), "html", json!({})).await;
        record[&field] =
            json!(format!("{TABLE}<script>a()</script><iframe src=\"/map\"></iframe>"));
        migration += &BODY.replace("body", &field);
        project.migration(&format!("{field}.toml"), "");
    }
    project.draft("post", record).await;
    project.migration("1_all.toml", &migration);

    let run = project.run("migrate --report review.html").await.exits(3);

    let run = run.says("unmapped-embed, 26 times").says("check 26 fields");
    assert_eq!(run.stderr.matches("warning: text_").count(), 26);
    assert_eq!(pasted(&run, "1_all.toml").lines().count(), 3 * 26);
    assert!(pasted(&run, "1_all.toml").contains("}  # in the [[convert]] of post.text_a\n"));
    assert_eq!(project.folder.read("review.html").matches("add to 1_all.toml").count(), 3 * 26);
}

#[tokio::test(flavor = "multi_thread")]
async fn rollback_status_and_promote_are_short_too() {
    let project = Project::posts().await;
    let drafts = (0..70)
        .map(async |number| project.draft("post", post(&format!("Tide {number}"), "a")).await);
    let records: Vec<_> = stream::iter(drafts).buffer_unordered(8).collect().await;
    project.run("migrate --destination next").await.exits(0);
    for record in &records {
        project.save(record, json!({ "title": "Retitled" })).await;
        project.env("next").save(record, json!({ "body": paragraph("edited") })).await;
    }

    let rollback = project.run("rollback --source next").await.exits(3);
    assert_short(&rollback.says("70 records blocked: edited since").says("    \"Tide "));
    assert_short(&project.run("promote next").await.exits(3).says("and 62 more"));

    let skip = format!("{IN_PLACE} --skip-record {}", records.join(","));
    assert_short(&project.run(&skip).await.exits(0).says("and 62 more"));
    assert_short(&project.run("status").await.exits(0).says("70 records skipped"));
}

#[tokio::test]
async fn accept_line_repeats_what_the_file_accepts_already() {
    let project = Project::posts().await;
    let body = format!("{TABLE}<img src=\"ftp://127.0.0.1/a.png\">");
    project.draft("post", json!({ "body": body })).await;
    project.migration("1_body.toml", &format!("{BODY}{IMAGES}accept = [\"unmapped-table\"]"));

    let run = project.run("migrate --dry-run").await.exits(3).says("1 thing needs a decision");

    assert_eq!(
        pasted(&run, "1_body.toml"),
        "accept = [\"unmapped-table\", \"image-url\"]  # in place of the line with that key\n"
    );
}

#[tokio::test]
async fn stop_in_a_fork_says_to_mend_the_source() {
    let project = Project::posts().await;
    let record = project.draft("post", post("Harbour", "a")).await;
    let target = record.clone();
    project.folder.proxy.intercept(move |call| {
        let refusal =
            call.updates(&target).then(|| Reply::json(422, &api_error("SOME_NOVEL_RULE")));
        async move { if let Some(refusal) = refusal { refusal } else { call.forward().await } }
    });

    let run = project.run("migrate --destination next").await.exits(3);

    run.says(&format!("\"Harbour\" {record}"))
        .says("some novel rule")
        .says("Mend records in `main`")
        .says("/environments/main/editor/");
}

#[tokio::test]
async fn each_record_that_a_warning_names_is_printed_and_in_the_report_file() {
    let project = Project::posts().await;
    let note = project.block_model("note").await;
    project.field("note.text", "string", json!({})).await;
    project.field("post.notes", "rich_text", json!({ "validators": holding(&[&note]) })).await;
    let mut records = Vec::new();
    for _ in 0..8 {
        let record = project.published("post", post("Live", "live")).await;
        project.save(&record, json!({ "notes": [block(&note, json!({ "text": "DRAFT" }))] })).await;
        records.push(record);
    }

    let run = project.run("migrate --destination next").await.exits(0).says("5 more like that");

    let report = project.folder.report_of(&run);
    assert!(records.iter().all(|record| run.stderr.contains(record) && report.contains(record)));
    for command in ["promote next", ROLLBACK] {
        let run = project.run(command).await.exits(0);
        assert!(project.folder.report_of(&run).contains("`next`"));
    }
    assert!(!project.run("migrate --dry-run").await.exits(0).all().contains("The whole report"));
}
