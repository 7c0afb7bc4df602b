//! One request in twenty fails while an editor works, and nothing is lost.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use datocms_runner::mock::Switches;
use fastrand::Rng;
use futures::{StreamExt, stream};
use tokio::sync::Mutex;

use crate::support::*;

/// A record as its editor believes it to be. Each text is both title and body.
#[derive(Clone, Default)]
struct Belief {
    current: String,
    live: Option<String>,
    /// Every text that the editor has published.
    published: BTreeSet<String>,
}

struct Editor {
    api: Api,
    rng: Rng,
    records: BTreeMap<String, Belief>,
    texts: usize,
    actions_left: usize,
    faults: usize,
}

impl Editor {
    fn text(&mut self) -> String {
        self.texts += 1;
        format!("text {}", self.texts)
    }

    async fn create(&mut self) -> String {
        let current = self.text();
        let record = self.api.draft("post", post(&current, &current)).await;
        self.records.insert(record.clone(), Belief { current, ..Belief::default() });
        record
    }

    async fn save(&mut self, record: &str) {
        let text = self.text();
        self.api.save(record, post(&text, &text)).await;
        self.records.get_mut(record).unwrap().current = text;
    }

    async fn publish(&mut self, record: &str) {
        self.api.publish(record).await;
        let belief = self.records.get_mut(record).unwrap();
        belief.live = Some(belief.current.clone());
        belief.published.insert(belief.current.clone());
    }

    /// Perhaps does something to the record that `call` is about, just before it arrives.
    ///
    /// It keeps out of the instant before a publish, and off a draft in transit:
    /// both are reported to the user, and have tests of their own.
    async fn interfere(&mut self, call: &Call) {
        if call.is("PUT /fields") {
            self.actions_left = 0;
        }
        let is_about = |record: &&String| call.line.contains(&format!("/items/{record}"));
        let Some(record) = self.records.keys().find(is_about).cloned() else { return };
        if self.actions_left == 0 || call.publishes(&record) || self.rng.u8(..100) >= 20 {
            return;
        }
        if self.api.current(&record).await["title"] != self.records[&record].current {
            return;
        }
        self.actions_left -= 1;
        match self.rng.u8(..8) {
            0..3 => self.save(&record).await,
            3..5 => self.publish(&record).await,
            5 if self.records[&record].live.is_some() => {
                self.api.unpublish(&record).await;
                self.records.get_mut(&record).unwrap().live = None;
            }
            6 => {
                self.api.destroy(&record).await;
                self.records.remove(&record);
            }
            _ => drop(self.create().await),
        }
    }
}

async fn fail(call: &Call, kind: u8) -> Reply {
    match kind {
        0 => Reply::new(
            429,
            "x-ratelimit-reset: 1\r\n",
            api_error("RATE_LIMIT_EXCEEDED").to_string(),
        ),
        1 => Reply::json(500, &api_error("EXCEPTION")),
        2 => Reply::json(503, &api_error("SERVICE_UNAVAILABLE")),
        3 => Reply::new(200, "content-type: text/html\r\n", "<h1>One moment</h1>"),
        4 if !call.is("GET") => Reply::accepted("doomed"),
        5 => Reply::Cut,
        _ => {
            call.forward().await;
            Reply::Cut
        }
    }
}

/// In a fork nobody edits, and the run goes on through a promotion and a rollback.
async fn survive(seed: u64, in_a_fork: bool) {
    let project = Project::posts_with(if seed.is_multiple_of(2) {
        Switches::default()
    } else {
        Switches::flipped()
    })
    .await;
    let mut editor = Editor {
        api: project.api.clone(),
        rng: Rng::with_seed(seed),
        records: BTreeMap::new(),
        texts: 0,
        actions_left: if in_a_fork { 0 } else { 12 },
        faults: 0,
    };
    for n in 0..12 {
        let record = editor.create().await;
        if n % 3 > 0 {
            editor.publish(&record).await;
        }
        if n % 3 > 1 {
            editor.save(&record).await;
        }
    }
    let editor = Arc::new(Mutex::new(editor));
    let at_work = Arc::clone(&editor);
    project.folder.proxy.intercept(move |call| {
        let editor = Arc::clone(&at_work);
        async move {
            if call.is("GET /job-results/doomed") {
                return Reply::job_result("doomed", 500, api_error("EXCEPTION"));
            }
            let mut editor = editor.lock().await;
            editor.interfere(&call).await;
            match editor.rng.u8(..140) {
                kind @ 0..7 => {
                    editor.faults += 1;
                    fail(&call, kind).await
                }
                _ => call.forward().await,
            }
        }
    });

    let original = project.content().await;
    let succeed = async |command: &str| {
        let mut run = project.run(command).await;
        // A publish that got no answer cannot be told from the editor's own.
        if run.code == Some(3) && run.all().contains("cannot tell who published it") {
            run = project.run(command).await;
        }
        assert_eq!(run.code, Some(0), "seed {seed}, {command}\n{}", run.all());
    };

    if in_a_fork {
        succeed("migrate --destination next").await;
        project.folder.proxy.assert_saw("/items/bulk/publish");
        succeed("promote next").await;
    } else {
        succeed(IN_PLACE).await;
    }

    assert_eq!(
        (project.fields("post").await.as_str(), project.applied().await.len()),
        (CONVERTED, 1)
    );
    let beliefs = editor.lock().await.records.clone();
    assert_eq!(project.records("post", "current").await.len(), beliefs.len(), "seed {seed}");
    for (record, belief) in &beliefs {
        let holds = |found: Value, text: &str| {
            assert_eq!(
                (&found["title"], &found["body"]),
                (&json!(text), &paragraph(text)),
                "seed {seed}"
            )
        };
        holds(project.current(record).await, &belief.current);
        let status = belief
            .live
            .as_ref()
            .map_or("draft", |live| if *live == belief.current { "published" } else { "updated" });
        assert_eq!(project.status(record).await, status, "seed {seed}, {record}");
        if let Some(live) = &belief.live {
            holds(project.live(record).await, live);
        }
        for version in project.mock.ever_live(if in_a_fork { "next" } else { "main" }, record) {
            assert!(
                belief.published.contains(version["title"].as_str().unwrap()),
                "seed {seed}: {version}"
            );
        }
    }
    if in_a_fork {
        succeed(ROLLBACK).await;
        assert_same(&project.content().await, &original, &format!("seed {seed}"));
        assert_eq!(project.get("/maintenance-mode").await["attributes"]["active"], false);
    }
    assert!(editor.lock().await.faults > 0, "seed {seed}");
}

#[tokio::test(flavor = "multi_thread")]
async fn faults_and_an_editor_lose_nothing() {
    let seeds = stream::iter(0..if exhaustive() { 50 } else { 4 });
    seeds.for_each_concurrent(10, |seed| survive(seed, false)).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn faults_in_a_fork_its_promotion_and_its_rollback_lose_nothing() {
    let seeds = stream::iter(0..if exhaustive() { 20 } else { 2 });
    seeds.for_each_concurrent(10, |seed| survive(seed, true)).await;
}
