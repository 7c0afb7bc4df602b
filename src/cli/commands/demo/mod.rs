//! `runner demo`: migrates the sample project on the embedded mock.

use std::fs;

// An exported macro has no path but the public one, by which the samples name this crate too.
use datocms_runner::module;
use futures::TryStreamExt;

use super::migrate::{Page, show};
use crate::{
    api::cma::{Client, Record, Version},
    cli::{signals, terminal::Terminal},
    engine::migration::Module,
    mock::{self, Mock},
    runner::{Failure, FailureKind, RunOptions, Runner, Target},
    tools::rehearsal::client_of,
};

const SANDBOX: &str = "sandbox";
const TOML_SAMPLE: (&str, &str) =
    ("0004_callout_to_structured_text.toml", include_str!("0004_callout_to_structured_text.toml"));

pub(super) async fn run(page: Page, terminal: &Terminal) -> Result<(), Failure> {
    let modules = [
        module!(
            "0001_html_to_structured_text.rs",
            "../../../../migrations/0001_html_to_structured_text.rs"
        ),
        module!(
            "0002_markdown_to_structured_text.rs",
            "../../../../migrations/0002_markdown_to_structured_text.rs"
        ),
        module!(
            "0003_modular_content_to_structured_text.rs",
            "../../../../migrations/0003_modular_content_to_structured_text.rs"
        ),
    ];
    let setup =
        |error| Failure::new(FailureKind::Failed, format!("cannot set up the demo: {error}"));
    let folder = tempfile::tempdir().map_err(setup)?;
    for (name, text) in modules.iter().map(Module::file).chain([TOML_SAMPLE]) {
        fs::write(folder.path().join(name), text).map_err(setup)?;
    }
    let mock = Mock::start_sample(mock::Options::default()).await.map_err(setup)?;
    let mut runner = Runner::new("demo")
        .base_url(mock.base_url())
        .migrations_dir(folder.path())
        .modules(&modules)
        .state_dir(folder.path().join(".runner"))
        .cancel_with(signals::listen(terminal)?);
    (runner.0.listener, runner.0.state_is_temporary) = (terminal.listener(), true);

    terminal.tell("Migrating a sample project on the embedded mock: no account, no network.");
    let how = RunOptions { report: page.report.clone(), ..RunOptions::default() };
    let result = runner.run(Target::fork(SANDBOX), how).await;
    show(&result, &page, terminal);
    let primary = result?.report().run.source.clone();

    if !terminal.json {
        terminal.print(&before_and_after(&client_of(&mock)?, &primary).await?);
        terminal.print(&[
            String::new(),
            "The sample project is gone now. To try commands on it, start `runner mock` and pass"
                .to_owned(),
            "the URL that it prints as --base-url, with any --api-token.".to_owned(),
        ]);
    }
    Ok(())
}

/// The start of one article in the primary and in the fork.
async fn before_and_after(client: &Client, primary: &str) -> Result<Vec<String>, Failure> {
    let mut lines = vec![String::new()];
    for (title, environment) in [("before", primary), ("after ", SANDBOX)] {
        let pages = client
            .in_environment(environment)
            .record_pages::<Record>("html_article", Version::Published);
        let first = pages.try_concat().await?.into_iter().next();
        let content =
            first.and_then(|record| Some(record.attributes.get("content")?["en"].to_string()));
        lines.push(format!("{title}  {:.160}…", content.unwrap_or_default()));
    }
    Ok(lines)
}
