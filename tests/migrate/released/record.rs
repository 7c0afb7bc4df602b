//! Records the binary that `RUNNER_RELEASED` names, as the newest of the releases.

use std::{fs, path::Path, sync::Arc};

use datocms_runner::mock::{Mock, Switches};
use regex::Regex;
use serde::Serialize;
use tokio::sync::Mutex;

use super::{
    RELEASES, interrupted,
    output::Output,
    tape::{self, HOST, Replay, Request, Step},
};
use crate::support::*;

const PARTS: &str = "[[convert]]\nmodel = \"page\"\nfield = \"parts\"\n\
                     blocks = { prose = { as = \"html\", field = \"text\" } }\n";

/// Run in this order, each with `--json`. `mock` and `completions` print no JSON.
const COMMANDS: &[&str] = &[
    "demo",
    "convert page.html",
    "convert page.html --to markdown",
    "convert --jsonl lines.jsonl",
    "inspect",
    "status",
    "migrate --in-place",
    "migrate --dry-run --save-plan again.jsonl --report review.html",
    "migrate --dry-run --migrations-dir lossy",
    "migrate --dry-run --migrations-dir blocked",
    "migrate --destination sandbox --no-swap",
    "status --source sandbox",
    "promote sandbox",
    "migrate --destination sandbox",
    "rollback --source sandbox",
    "migrate --source sandbox --in-place",
    "promote sandbox",
    "environments fork sandbox spare",
    "environments rename spare stale",
    "environments list",
    "environments primary",
    "rollback --allow-primary",
    "promote stale",
    "environments destroy stale",
    "migrate --promote --destination release",
    "maintenance on",
    "status",
    "maintenance off",
    "inspect --write memo.body",
    "init",
    "new another",
    "migrations:new script --js",
];

#[tokio::test]
#[ignore = "writes the fixtures of a release"]
async fn record() {
    let release = RELEASES.last().unwrap();
    fs::create_dir(tape::path(release, "").parent().unwrap()).expect("a release is recorded once");
    for (name, command) in [
        ("no_swap", "migrate --in-place --allow-primary --no-swap"),
        ("finished", IN_PLACE),
        ("plan", "migrate --dry-run --save-plan plan.jsonl"),
    ] {
        let recording = Recording::start().await;
        set_up(&recording.api, &recording.folder).await;
        recording.run(command).await;
        recording.save(name).await;
    }
    let recording = Recording::start().await;
    set_up(&recording.api, &recording.folder).await;
    let pending = pending_post(&recording.api).await;
    recording.kill("migrate --destination sandbox", move |call| call.publishes(&pending)).await;
    recording.save("killed").await;
    interrupted::record().await;
    record_outputs(release, "plan", COMMANDS).await;
    record_outputs(release, "killed", &["status --source sandbox", "promote sandbox"]).await;
}

/// Runs `commands` on what the tape `name` leaves.
async fn record_outputs(release: &str, name: &str, commands: &[&str]) {
    let mut project = Replay::of(release, name).await;
    project.project.folder.program = released_binary();
    let temporary = Regex::new(r#"/[^" ]*\.tmp\w{6}"#).unwrap();
    let host = format!(" on {} ", gethostname::gethostname().display());
    let mut outputs = Vec::new();
    for command in commands.iter().map(|command| format!("{command} --json")) {
        let run = project.run(&command).await;
        let json = temporary.replace_all(&run.stdout, ".").replace(&host, &format!(" on {HOST} "));
        outputs.push(Output::new(
            &command,
            run.code.unwrap(),
            serde_json::from_str(&json).unwrap(),
        ));
    }
    save(release, &format!("{name}_outputs"), &outputs);
}

fn released_binary() -> std::path::PathBuf {
    fs::canonicalize(std::env::var_os("RUNNER_RELEASED").expect("RUNNER_RELEASED")).unwrap()
}

fn save(release: &str, name: &str, lines: &[impl Serialize]) {
    let lines = lines.iter().map(|line| serde_json::to_string(line).unwrap() + "\n");
    fs::write(
        tape::path(release, name),
        lines.collect::<String>().replace(&tape::filler(), tape::FILLER),
    )
    .unwrap();
}

/// A project and a folder whose every write is put on a tape.
pub(super) struct Recording {
    pub(super) api: Api,
    pub(super) folder: Folder,
    steps: Arc<Mutex<Vec<Step>>>,
    _servers: (Mock, Proxy),
}

impl Recording {
    pub(super) async fn start() -> Self {
        let mock = Mock::start(mock_options(Switches::default())).await.unwrap();
        let (direct, recorder) = (Api::new(mock.base_url()), Proxy::start(mock.base_url()).await);
        let steps = Arc::new(Mutex::new(vec![Step::Site(id(&direct.get("/site").await))]));
        let (api, taped) = (direct.clone(), Arc::clone(&steps));
        recorder.intercept(move |call| {
            let (api, taped) = (api.clone(), Arc::clone(&taped));
            async move {
                // Held throughout, so that the tape has the order in which the writes took effect.
                let mut steps = taped.lock().await;
                let reply = call.forward().await;
                if !call.is("GET") || (steps.len() == 1 && call.is("GET /environments/main")) {
                    steps.extend(request(&call, &reply, &api).await.map(Step::Request));
                }
                reply
            }
        });

        let mut folder = Folder::new(&recorder.url).await;
        folder.program = released_binary();
        let api = Api::new(&recorder.url);
        // Puts the time of its creation on the tape.
        api.get("/environments/main").await;
        Self { api, folder, steps, _servers: (mock, recorder) }
    }

    pub(super) async fn run(&self, command: &str) {
        self.steps.lock().await.push(Step::Run(command.to_owned()));
        self.folder.run(command).await.exits(0);
    }

    /// Kills `command` once the first request that `is_it` picks has landed.
    pub(super) async fn kill(
        &self,
        command: &str,
        is_it: impl Fn(&Call) -> bool + Send + Sync + 'static,
    ) {
        self.steps.lock().await.push(Step::Run(command.to_owned()));
        self.folder.run_until(command, true, is_it).await.was_killed();
    }

    pub(super) async fn save(self, name: &str) {
        let mut steps = std::mem::take(&mut *self.steps.lock().await);
        files(self.folder.path(), self.folder.path(), &mut steps);
        keep_picks_in_use(&mut steps);
        save(RELEASES.last().unwrap(), name, &steps);
    }
}

/// Two locales, each status, an image, Modular Content, and a pending draft with stage and schedule.
pub(super) async fn set_up(api: &Api, folder: &Folder) {
    api.set_locales(&["en", "it"]).await;

    let (prose, aside) = (api.block_model("prose").await, api.block_model("aside").await);
    api.field("prose.text", "html", json!({})).await;
    api.field("aside.text", "string", json!({})).await;
    api.model("page", json!({ "draft_mode_active": false })).await;
    api.field("page.parts", "rich_text", json!({ "validators": holding(&[&prose, &aside]) })).await;
    let parts = [
        block(&prose, json!({ "text": "<p>part</p>" })),
        block(&aside, json!({ "text": "aside" })),
    ];
    api.draft("page", json!({ "parts": parts })).await;

    let model = api.model("post", json!({})).await;
    api.field("post.title", "string", json!({})).await;
    let settings =
        json!({ "localized": true, "hint": "The text", "validators": { "required": {} } });
    let body = api.field("post.body", "html", settings).await;
    api.staged(&model, json!({ "excerpt_field": { "data": { "type": "field", "id": body } } }))
        .await;
    let post =
        |title: &str, en: &str, it: &str| json!({ "title": title, "body": { "en": en, "it": it } });
    api.draft("post", post("DRAFT", "<p>DRAFT only</p>", "<p>DRAFT solo</p>")).await;
    api.published("post", post("One", "<p style=\"color: red\">one</p>", "<p>uno</p>")).await;
    let image = format!("<p>live</p><img src=\"data:image/png;base64,{PIXEL}\" alt=\"A dot\">");
    let pending = api.published("post", post("Pending", &image, "<p>vivo</p>")).await;
    api.save(&pending, post("Pending", "<p>DRAFT</p>", "<p>DRAFT bozza</p>")).await;
    api.move_to(&pending, "review").await;
    api.schedule(&pending, "2999-01-01T00:00:00Z").await;

    // An invalid record, which blocks a migration of its model.
    api.model("memo", json!({})).await;
    api.field("memo.title", "string", json!({})).await;
    api.field("memo.body", "html", json!({})).await;
    api.published("memo", json!({ "body": "<p>memo</p>" })).await;
    api.change_field("memo.title", json!({ "validators": { "required": {} } })).await;

    folder.write(
        "migrations/1_all.toml",
        format!("{PARTS}{BODY}{IMAGES}site_url = \"http://127.0.0.1/\"\n"),
    );
    folder.write("lossy/1_body.toml", BODY);
    folder.write("blocked/1_memo.toml", BODY.replace("post", "memo"));
    let html =
        "<h1>Hi</h1><p style=\"color: red\"><a href=\"/a\"><b>there</b></a></p><img src=\"a.png\">";
    folder.write("page.html", html);
    folder.write("lines.jsonl", json!({ "id": "a", "format": "html", "input": html }).to_string());
}

/// The id of the post that has a pending draft.
pub(super) async fn pending_post(api: &Api) -> String {
    let posts = api.records("post", "current").await;
    id(posts.iter().find(|post| post["attributes"]["title"] == "Pending").unwrap())
}

/// `None` if the API refused it.
async fn request(call: &Call, reply: &Reply, api: &Api) -> Option<Request> {
    let (mut status, mut body) = tape::parse(reply);
    if body["data"]["type"] == "job" {
        let mut job = api.get(&format!("/job-results/{}", id(&body["data"]))).await;
        status = job["attributes"]["status"].as_u64().unwrap() as u16;
        body = job["attributes"]["payload"].take();
    }
    let answer = (status < 300).then(|| body["data"].take())?;

    let host = format!(r#"\"host\":\"{}\""#, gethostname::gethostname().display());
    let sent = call.body.replace(&host, &format!(r#"\"host\":\"{HOST}\""#));
    let mut data = serde_json::from_str::<Value>(&sent).unwrap_or_default()["data"].take();
    let takes_id = ["item_type", "field", "item", "workflow"].map(Value::from);
    if call.is("POST") && takes_id.contains(&data["type"]) {
        data["id"] = answer["id"].clone();
    }
    let environment = call.head.lines().find_map(|line| line.strip_prefix("x-environment: "));
    let environment = environment.map(str::to_owned);
    Some(Request {
        line: call.line.clone(),
        environment,
        data,
        picked: picks("", &answer).into_iter().collect(),
    })
}

/// The ids, storage paths and creation times in an answer, by JSON pointer.
fn picks(pointer: &str, value: &Value) -> Vec<(String, String)> {
    let inside = |key: &str, value| picks(&format!("{pointer}/{key}"), value);
    match value {
        Value::String(text)
            if text.len() == 22 || ["/id", "/meta/created_at"].contains(&pointer) =>
        {
            vec![(pointer.to_owned(), text.clone())]
        }
        Value::Array(items) => {
            items.iter().zip(0..).flat_map(|(item, n)| inside(&n.to_string(), item)).collect()
        }
        Value::Object(members) => {
            members.iter().flat_map(|(key, value)| inside(key, value)).collect()
        }
        _ => Vec::new(),
    }
}

/// Leaves the picks that are new in their answer, and that a later step has.
fn keep_picks_in_use(steps: &mut [Step]) {
    let picks: Vec<_> = steps
        .iter_mut()
        .map(|step| match step {
            Step::Request(request) => std::mem::take(&mut request.picked),
            _ => Default::default(),
        })
        .collect();
    let texts: Vec<_> = steps.iter().map(|step| json!(step).to_string()).collect();
    let (mut earlier, all) = (String::new(), texts.concat());
    for ((step, picked), text) in steps.iter_mut().zip(picks).zip(texts) {
        earlier += &text;
        let Step::Request(request) = step else { continue };
        for (pointer, value) in picked {
            let is_used = all.contains(&value) || all.contains(&tape::in_file_name(&value));
            if is_used && !earlier.contains(&value) {
                earlier += &value;
                request.picked.insert(pointer, value);
            }
        }
    }
}

fn files(root: &Path, directory: &Path, steps: &mut Vec<Step>) {
    let mut entries: Vec<_> = fs::read_dir(directory).unwrap().map(|e| e.unwrap().path()).collect();
    entries.sort();
    for entry in entries {
        let path = entry.strip_prefix(root).unwrap().to_str().unwrap().to_owned();
        if entry.is_dir() {
            files(root, &entry, steps);
        } else if path.ends_with(".sqlite") {
            steps.push(Step::Journal { path, sql: dump(&entry) });
        } else if !path.contains(".sqlite-") {
            steps.push(Step::File { path, text: fs::read_to_string(entry).unwrap() });
        }
    }
}

/// The statements that make the same database.
fn dump(journal: &Path) -> Vec<String> {
    let journal = rusqlite::Connection::open(journal).unwrap();
    let select = |query: &str| -> Vec<String> {
        let mut query = journal.prepare(query).unwrap();
        query.query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect()
    };
    let mut sql =
        select("SELECT 'PRAGMA user_version = ' || user_version FROM pragma_user_version");
    sql.extend(select("SELECT sql FROM sqlite_schema WHERE sql NOT NULL"));
    for table in select("SELECT name FROM sqlite_schema WHERE type = 'table'") {
        let columns =
            select(&format!("SELECT 'quote(' || name || ')' FROM pragma_table_info('{table}')"));
        let values = columns.join(" || ', ' || ");
        sql.extend(select(&format!(
            "SELECT 'INSERT INTO {table} VALUES (' || {values} || ')' FROM {table}"
        )));
    }
    sql
}
