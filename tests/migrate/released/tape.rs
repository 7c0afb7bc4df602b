//! A recorded run: the writes that made the project, and the files that were left in the folder.
//!
//! Replaying it takes nothing but the API. Models, fields, records and uploads get their recorded
//! ids, which fingerprints cover. What only the API can pick, such as the id of a version or the
//! time of a fork, is replaced wherever a later request or the journal has it.

use std::{collections::BTreeMap, fs, ops::Deref, path::PathBuf};

use base64::{Engine, engine::general_purpose::STANDARD};
use datocms_runner::mock::{Mock, Switches};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::support::*;

/// Stands for the machine's name in the note of a lock.
pub(super) const HOST: &str = "{host}";

/// Stands for [`filler`], which would make a tape a hundred times as large.
pub(super) const FILLER: &str = "{filler}";

/// Leaves a record no room for a second field.
pub(super) fn filler() -> String {
    "-".repeat(292_000)
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Step {
    /// The project's id.
    Site(String),
    Request(Request),
    /// The project is set up, and the released binary starts with these arguments.
    Run(String),
    File {
        path: String,
        text: String,
    },
    Journal {
        path: String,
        sql: Vec<String>,
    },
}

#[derive(Serialize, Deserialize)]
pub(super) struct Request {
    pub(super) line: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) environment: Option<String>,
    #[serde(default, skip_serializing_if = "Value::is_null")]
    pub(super) data: Value,
    /// What the API picked, by its JSON pointer in the answer.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) picked: BTreeMap<String, String>,
}

pub(super) fn path(release: &str, name: &str) -> PathBuf {
    format!("{}/tests/migrate/released/{release}/{name}.jsonl", env!("CARGO_MANIFEST_DIR")).into()
}

pub(super) fn read<T: DeserializeOwned>(release: &str, name: &str) -> Vec<T> {
    let text = fs::read_to_string(path(release, name)).unwrap().replace(FILLER, &filler());
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// A time as the name of a journal has it.
pub(super) fn in_file_name(time: &str) -> String {
    time.replace(|c: char| !c.is_ascii_alphanumeric(), "")
}

/// The status and the body of an answer that the proxy got.
pub(super) fn parse(reply: &Reply) -> (u16, Value) {
    let Reply::Bytes(bytes) = reply else { panic!("the mock did not answer") };
    let (head, body) = str::from_utf8(bytes).unwrap().split_once("\r\n\r\n").unwrap();
    (head.split(' ').nth(1).unwrap().parse().unwrap(), serde_json::from_str(body).unwrap())
}

/// A project and a folder as a recorded run left them.
pub(super) struct Replay {
    pub(super) project: Project,
    /// The project's content before that run.
    pub(super) original: Value,
    _front: Proxy,
}

impl Replay {
    pub(super) async fn of(release: &str, name: &str) -> Self {
        // Whatever the suite's switches are, a tape holds only for those it was recorded with.
        let mock = Mock::start(mock_options(Switches::default())).await.unwrap();
        let front = Proxy::start(mock.base_url()).await;
        let (api, folder) = (Api::new(mock.base_url()), Folder::new(&front.url).await);
        let host = gethostname::gethostname().into_string().unwrap();
        let mut renames = Renames(vec![(HOST.to_owned(), host)]);
        let mut original = Value::Null;
        for step in read(release, name) {
            match step {
                Step::Site(id) => show_site_as(id, &front),
                Step::Request(request) => request.replay(&api, &mut renames).await,
                Step::Run(_) if original.is_null() => original = api.content().await,
                Step::Run(_) => {}
                Step::File { path, text } => folder.write(&path, text),
                Step::Journal { path, sql } => {
                    let path = renames.apply(&path);
                    folder.write(&path, "");
                    let journal = rusqlite::Connection::open(folder.path().join(path)).unwrap();
                    let sql = renames.apply(&sql.join(";"));
                    journal.execute_batch(&format!("BEGIN; {sql}; COMMIT")).unwrap();
                }
            }
        }
        Self { project: Project { mock: mock.into(), api, folder }, original, _front: front }
    }
}

impl Deref for Replay {
    type Target = Project;

    fn deref(&self) -> &Project {
        &self.project
    }
}

/// A plan's checksum covers the project's id, and no request can set that.
fn show_site_as(id: String, front: &Proxy) {
    front.intercept(move |call| {
        let id = id.clone();
        async move {
            let reply = call.forward().await;
            if call.line.split('?').next() != Some("GET /site") {
                return reply;
            }
            let (status, mut site) = parse(&reply);
            site["data"]["id"] = id.into();
            Reply::json(status, &site)
        }
    });
}

impl Request {
    async fn replay(self, api: &Api, renames: &mut Renames) {
        let api = self.environment.map_or_else(|| api.clone(), |name| api.env(&name));
        let line = renames.apply(&self.line);
        let (method, path) = line.split_once(' ').unwrap();
        let data = serde_json::from_str(&renames.apply(&self.data.to_string())).unwrap();
        let answer = api.send(method, path, data).await;
        for (pointer, then) in self.picked {
            let now = answer.pointer(&pointer).and_then(Value::as_str);
            let now = now.unwrap_or_else(|| panic!("{line}: no {pointer} in {answer}"));
            if pointer.ends_with("created_at") {
                renames.0.push((in_file_name(&then), in_file_name(now)));
            }
            renames.0.push((then, now.to_owned()));
        }
        if answer["type"] == "upload_request" {
            store_pixel(&answer["attributes"]).await;
        }
    }
}

/// A file's bytes go to the storage and not to the API, so no tape has them.
async fn store_pixel(signed: &Value) {
    let http = reqwest::Client::builder().tls_certs_only([]).no_proxy().build().unwrap();
    let mut put = http.put(signed["url"].as_str().unwrap()).body(STANDARD.decode(PIXEL).unwrap());
    for (name, value) in signed["request_headers"].as_object().unwrap() {
        put = put.header(name, value.as_str().unwrap());
    }
    let put = put.header("content-type", "image/png");
    put.send().await.unwrap().error_for_status().unwrap();
}

/// Each value that the API picked in the recording, with the one that it has picked now.
struct Renames(Vec<(String, String)>);

impl Renames {
    fn apply(&self, text: &str) -> String {
        self.0.iter().fold(text.to_owned(), |text, (then, now)| text.replace(then, now))
    }
}
