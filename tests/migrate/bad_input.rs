//! Each mistake gets its cause, a next step and its exit code, before any change.

use crate::support::*;

#[track_caller]
fn assert_refused(project: &Project, run: Run, code: i32, words: &[&str]) {
    let run = words.iter().fold(run.exits(code).says("next: "), |run, words| run.says(words));
    assert!(run.all().lines().count() <= 6, "{}", run.all());
    assert_eq!(project.folder.proxy.take_writes(), [""; 0]);
}

#[tokio::test]
async fn mistakes_in_a_migration_are_named() {
    let project = Project::posts().await;
    project
        .field(
            "post.plain",
            "text",
            json!({ "appearance": { "editor": "textarea", "parameters": {}, "addons": [] } }),
        )
        .await;
    let cases = [
        (BODY.replace("post", "posts"), ["no model `posts`", "did you mean `post`"]),
        (BODY.replace("body", "bodi"), ["no field `bodi`", "did you mean `body`"]),
        (BODY.replace("body", "title"), ["is a string field", "Modular Content"]),
        (BODY.replace("body", "plain"), ["does not tell which format", "`from`"]),
        (
            format!("{BODY}\non_los = \"accept\""),
            ["line 6: unknown key `on_los`", "did you mean `on_loss`"],
        ),
        (format!("{BODY}from = \"markdwn\""), ["line 5: unknown value", "did you mean `markdown`"]),
        (format!("{BODY}images = {{ blok = \"a\" }}"), ["line 5", "did you mean `block`"]),
        (
            format!("{BODY}images = {{ block = \"post\", field = \"title\" }}"),
            ["not a block model", "name a block"],
        ),
        (format!("{BODY}from = \"modular\""), ["is a text field", "`from`"]),
        (format!("{BODY}site_url = \"example\""), ["site_url", "in full"]),
        (format!("{BODY}{BODY}"), ["converted twice", "remove one"]),
        ("[[convert]]\nmodel = \"post\"".to_owned(), ["`field` is missing", "add `field`"]),
        (format!("{BODY}on_loss\u{a0}= \"accept\""), ["line 5", "non-breaking"]),
        (String::new(), ["does nothing", "[[convert]]"]),
    ];
    for (text, words) in cases {
        project.migration("1_body.toml", &text);
        assert_refused(&project, project.run("migrate").await, 2, &words);
    }
}

#[tokio::test]
async fn mistake_in_a_later_migration_stops_the_earlier_ones_too() {
    let project = Project::posts().await;
    project.migration("2_again.toml", BODY);

    assert_refused(
        &project,
        project.run("migrate").await,
        2,
        &["2_again.toml", "is a structured_text field"],
    );
}

#[tokio::test]
async fn two_migrations_cannot_share_a_number() {
    let project = Project::posts().await;
    project.migration("001_other.toml", BODY);

    assert_refused(&project, project.run("migrate").await, 2, &["001_other.toml and 1_body.toml"]);
}

#[tokio::test]
async fn rust_file_must_be_the_one_that_was_compiled() {
    let project = Project::posts().await;
    project.migration("2_mine.rs", "");
    assert_refused(
        &project,
        project.run("migrate").await,
        2,
        &["not compiled into this binary", "rebuild"],
    );

    let project = Project::empty().await;
    project.migration("0001_html_to_structured_text.rs", "// edited");
    assert_refused(&project, project.run("migrate").await, 2, &["has changed since", "rebuild"]);
}

#[tokio::test]
async fn environment_names_are_checked() {
    let project = Project::posts().await;
    project.fork("theirs").await;
    let cases = [
        ("migrate --destination My_Fork", "lowercase letters"),
        ("migrate --destination theirs", "--source theirs --in-place"),
        ("migrate --destination main", "exists"),
        ("migrate --source thiers", "did you mean `theirs`"),
        ("migrate --in-place", "--allow-primary"),
        ("rollback", "--allow-primary"),
        ("migrate --migrations-dir nowhere", "nowhere"),
        ("migrate --config nowhere.toml", "nowhere.toml"),
    ];
    for (arguments, words) in cases {
        assert_refused(&project, project.run(arguments).await, 2, &[words]);
    }
}

#[tokio::test]
async fn token_must_be_there_right_and_for_all_locales() {
    let project = Project::posts().await;
    let (folder, proxy) = (&project.folder, &project.folder.proxy);
    let missing = folder.finish(folder.bare("migrate --base-url").arg(&proxy.url)).await;
    assert_refused(&project, missing, 2, &["no API token", "DATOCMS_API_TOKEN"]);

    project.mock.limit_token_to_locales(&["en"]);
    assert_refused(&project, project.run("migrate").await, 2, &["role cannot read every `post`"]);

    proxy.intercept(|_| async { Reply::json(401, &api_error("INVALID_AUTHORIZATION_HEADER")) });
    let wrong = project.run("migrate --json --verbose").await.exits(2).says("check the token");
    assert_eq!(wrong.json()["error"]["exitCode"], 2);
}

#[tokio::test]
async fn unreachable_server_is_named() {
    let project = Project::posts().await;
    // Bound and not listening, so that no other test can take the port.
    let closed = tokio::net::TcpSocket::new_v4().unwrap();
    closed.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let url = format!("http://{}", closed.local_addr().unwrap());

    let run = project
        .folder
        .finish(project.folder.bare("migrate --api-token t --base-url").arg(&url))
        .await;

    assert_refused(&project, run, 1, &["cannot reach", &url]);
}

#[tokio::test]
async fn control_characters_in_content_never_reach_the_terminal() {
    let project = Project::posts().await;
    project.draft("post", json!({ "body": "<img src=\"\u{1b}[2J\u{202e}.png\">" })).await;

    let run = project.run(IN_PLACE).await.exits(3).says("[2J");

    assert!(!run.all().contains(['\u{1b}', '\u{202e}']));
}

#[tokio::test]
async fn example_config_is_valid_with_every_key_switched_on() {
    let project = Project::posts().await;
    let example = include_str!("../../config.example.toml");
    let keys = example
        .lines()
        .map(|line| line.strip_prefix("#").filter(|key| !key.starts_with(' ')).unwrap_or(line));
    project.folder.write("runner.toml", keys.collect::<Vec<_>>().join("\n"));
    project.fork("sandbox").await;

    project.run("status").await.exits(0).says("Environment `sandbox`");
}

#[tokio::test]
async fn spellings_of_earlier_releases_are_refused_with_the_one_to_use() {
    let project = Project::posts().await;

    for command in
        ["status --environment main", "rollback --destination main", "rollback --in-place"]
    {
        project.run(command).await.exits(2).says("unexpected argument");
    }
    project.migration("1_body.toml", &format!("{BODY}base_url = \"http://127.0.0.1/\""));
    project.run(IN_PLACE).await.exits(2).says("unknown key `base_url`").says("`site_url`");
}
