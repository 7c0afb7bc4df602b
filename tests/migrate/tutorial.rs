//! Follows docs/tutorial.md on the messy blog: runs its commands, holds their output against the
//! page's, makes the edits that they print, and checks what the project holds after each.

use std::{collections::BTreeSet, sync::LazyLock};

use regex::Regex;
use tokio::io::{AsyncBufReadExt, BufReader};

use crate::support::*;

static PAGE: LazyLock<String> = LazyLock::new(|| {
    std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/tutorial.md")).unwrap()
});
const PAGES_URL: &str = "http://127.0.0.1:8080";

/// The page's shell session, as far as it has been followed.
struct Session {
    folder: Folder,
    url: String,
    /// Each command, and the lines that the page quotes of its output.
    steps: std::vec::IntoIter<(&'static str, Vec<&'static str>)>,
}

fn blocks(language: &str) -> Vec<&'static str> {
    let fenced = PAGE.split("```").skip(1).step_by(2);
    fenced.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
}

fn steps() -> Vec<(&'static str, Vec<&'static str>)> {
    let mut steps = Vec::new();
    for line in blocks("console").into_iter().flat_map(str::lines) {
        match line.strip_prefix("$ ") {
            Some(command) => steps.push((command, Vec::new())),
            None if matches!(line.trim(), "" | "…") => {}
            None => steps.last_mut().unwrap().1.push(line),
        }
    }
    steps
}

/// Without what differs from run to run: ports, times and counts of requests.
fn normal(line: &str) -> String {
    static VARIES: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"127\.0\.0\.1:\d+|\b(?:[\d.]+ ?(?:ms|s|min|m) ?)+\b|[\d,]+ requests").unwrap()
    });
    VARIES.replace_all(line.trim_end(), "_").into_owned()
}

/// The `quoted` lines must be in `output`, in their order. One that ends in `…` is cut short.
#[track_caller]
fn assert_quoted(command: &str, quoted: &[&str], output: &str) {
    let mut lines = output.lines().map(normal);
    for line in quoted {
        let wanted = normal(line);
        let is_there = lines.any(|printed| match wanted.strip_suffix(" …") {
            Some(start) => printed.starts_with(start),
            None => printed == wanted,
        });
        assert!(is_there, "the tutorial has\n{line}\nbut `{command}` printed\n{output}");
    }
}

impl Session {
    /// Does the page's next command, which must start with `start`.
    async fn next(&mut self, start: &str) -> Run {
        let (command, quoted) = self.steps.next().unwrap();
        assert!(command.starts_with(start), "the tutorial has `{command}`, not `{start}`");
        let run = match command.split_once(' ').unwrap() {
            ("runner", arguments) => {
                let mut runner = self.folder.bare(arguments);
                self.folder.finish(runner.env("DATOCMS_API_TOKEN", TOKEN)).await
            }
            _ => {
                let mut shell = std::process::Command::new("sh");
                shell.args(["-c", &command.replace(PAGES_URL, &self.url)]);
                shell.env("CHECKOUT", env!("CARGO_MANIFEST_DIR"));
                let output = shell.current_dir(self.folder.path()).output().unwrap();
                let stdout = String::from_utf8(output.stdout).unwrap();
                Run { code: output.status.code(), stdout, stderr: String::new() }
            }
        };
        assert_quoted(command, &quoted, &run.all());
        run
    }

    /// Pastes each line that `run` says to add, and returns them.
    fn paste_from(&self, run: &Run) -> String {
        let edits = run.stdout.lines().filter_map(|line| line.trim().strip_prefix("add to "));
        let mut pasted = String::new();
        for (file, line) in edits.map(|edit| edit.split_once(":  ").unwrap()) {
            let (path, place) = (format!("migrations/{file}"), "\non_loss = \"stop\"\n");
            let edited = self.folder.read(&path).replace(place, &format!("{place}{line}\n"));
            self.folder.write(&path, edited);
            pasted += &format!("{line}\n");
        }
        pasted
    }
}

fn posts(content: &Value) -> &serde_json::Map<String, Value> {
    content["models"]["post"]["records"].as_object().unwrap()
}

/// Every string in `value`.
fn strings(value: &Value) -> Vec<&str> {
    match value {
        Value::String(text) => vec![text],
        Value::Array(items) => items.iter().flat_map(strings).collect(),
        Value::Object(members) => members.values().flat_map(strings).collect(),
        _ => Vec::new(),
    }
}

/// The words of some HTML, outside its tags and shortcodes.
fn words(html: &str) -> BTreeSet<&str> {
    static MARKUP: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"<[^>]*>|\[[^\]]*\]").unwrap());
    MARKUP.split(html).flat_map(str::split_whitespace).collect()
}

/// The slugs of the posts that a record link may point to.
fn linkable_slugs(content: &Value) -> Vec<&str> {
    let posts = posts(content).values();
    let linkable = posts.filter(|post| post["status"] != "draft" && post["valid"] == true);
    linkable.flat_map(|post| strings(&post["live"]["slug"])).collect()
}

fn assert_arrived(old: &Value, new: &Value, linkable: &[&str]) {
    assert_eq!((&old["status"], &old["valid"]), (&new["status"], &new["valid"]));
    for version in ["current", "live"] {
        let (old, new) = (&old[version], &new[version]);
        assert_eq!((&old["title"], &old["author"]), (&new["title"], &new["author"]));
        for (locale, html) in old["body"].as_object().into_iter().flatten() {
            let (html, body) = (html.as_str().unwrap(), &new["body"][locale]);
            let text = strings(body).join(" ");
            assert_eq!(body["schema"], "dast");
            assert!(words(html).iter().all(|word| text.contains(word)), "{html}\n{text}");
            assert!(!text.contains("wp-content") && !text.contains("button]"), "{text}");
            let links_to_a_post =
                linkable.iter().any(|slug| html.contains(&format!("/{slug}/\">")));
            assert_eq!(text.contains("itemLink"), links_to_a_post, "{html}\n{text}");
            assert_eq!(text.contains("reopened"), html.contains("reopened"));
        }
    }
}

#[tokio::test]
async fn messy_blog_takes_one_dry_run_one_round_of_edits_and_one_run() {
    let (folder, mut steps) = (Folder::new("").await, steps().into_iter());
    let (command, quoted) = steps.next().unwrap();
    let arguments = command.strip_prefix("runner ").unwrap().replace("8080", "0");
    let mut mock = folder.bare(&arguments).spawn().unwrap();
    let mut announced = BufReader::new(mock.stdout.take().unwrap()).lines();
    let url = announced.next_line().await.unwrap().unwrap();
    assert_quoted(command, &quoted, &url);
    let (api, mut session) = (Api::new(&url), Session { folder, url, steps });
    let before = api.content().await;
    assert_eq!(posts(&before).len(), 300);

    session.next("export DATOCMS_API_TOKEN=").await.exits(0);
    session.next("echo").await.exits(0);
    session.next("runner inspect --write").await.exits(0);
    session.next("grep").await.exits(0);
    let dry_run = session.next("runner migrate --dry-run").await.exits(3);
    assert!(dry_run.all().lines().count() <= 60, "{}", dry_run.all());
    assert_eq!([session.paste_from(&dry_run)], blocks("toml")[..]);
    session.next("runner migrate --destination sandbox").await.exits(0);

    let sandbox = api.env("sandbox");
    let after = sandbox.content().await;
    let linkable = linkable_slugs(&before);
    assert!(linkable.len() > 200, "{}", linkable.len());
    for (id, old) in posts(&before) {
        assert_arrived(old, &posts(&after)[id], &linkable);
    }
    let author = &after["models"]["post"]["fields"]["\"author\""];
    assert_eq!(author["attributes"]["validators"], json!({ "required": {} }));
    let uploads = sandbox.uploads().await;
    let names = uploads.iter().map(|it| it["attributes"]["filename"].as_str().unwrap());
    let mut small: Vec<_> = names.filter(|name| name.contains("300x200")).collect();
    small.sort_unstable();
    assert_eq!((uploads.len(), small), (12, vec!["picnic-300x200.png", "signpost-300x200.png"]));

    session.next("cp").await.exits(0);
    session.next("runner queries").await.exits(0);
    session.next("cat").await.exits(0);
    session.next("runner component").await.exits(0);
    assert!(session.folder.read("site/StructuredContent.tsx").contains("TableBlockRecord"));

    session.next("runner promote sandbox").await.exits(0);
    assert!(api.fields("post").await.ends_with("body:structured_text"));

    session.next("runner promote main").await.exits(0);
    assert!(api.fields("post").await.ends_with("body:text"));
    session.next("runner rollback --source sandbox").await.exits(0);
    assert_same(&sandbox.content().await, &before, "after the rollback");
    assert_eq!(session.steps.next(), None);
}
