//! `runner demo`: migrates the sample project on the embedded mock.

use std::fs;

use futures::TryStreamExt;

use super::{
    failure::{Exit, Failure},
    input,
    review::{self, Review, Scope},
    signals,
    terminal::Terminal,
};
use crate::{
    cma::{Client, ForkOptions, Record, Version},
    migration::{self, Migrator},
    mock::{self, Mock},
    module,
    rehearsal::client_of,
};

const SANDBOX: &str = "sandbox";
const TOML_SAMPLE: (&str, &str) =
    ("0004_callout_to_structured_text.toml", include_str!("0004_callout_to_structured_text.toml"));

pub(super) async fn run(args: &review::Args, terminal: &Terminal) -> Result<(), Failure> {
    let mut review = Review::open(args, false)?;
    let modules = [
        module!(
            "0001_html_to_structured_text.rs",
            "../../../migrations/0001_html_to_structured_text.rs"
        ),
        module!(
            "0002_markdown_to_structured_text.rs",
            "../../../migrations/0002_markdown_to_structured_text.rs"
        ),
        module!(
            "0003_modular_content_to_structured_text.rs",
            "../../../migrations/0003_modular_content_to_structured_text.rs"
        ),
    ];
    let setup = |error| Failure::new(Exit::Failed, format!("cannot set up the demo: {error}"));
    let folder = tempfile::tempdir().map_err(setup)?;
    for (name, text) in modules.iter().map(crate::Module::file).chain([TOML_SAMPLE]) {
        fs::write(folder.path().join(name), text).map_err(setup)?;
    }
    let mock = Mock::start_sample(mock::Options::default()).await.map_err(setup)?;
    let mut runner = Migrator {
        state_dir: folder.path().join(".runner"),
        state_is_temporary: true,
        stop: signals::listen()?,
        ..Migrator::new(client_of(&mock)?, terminal.events())
    };

    terminal.tell("Migrating a sample project on the embedded mock: no account, no network.");
    let migrations =
        migration::discover(folder.path(), &modules, input::read_text, &runner.events)?;
    let route = runner.route_to_fork(None, Some(SANDBOX), ForkOptions::default()).await?;
    review.follow(&mut runner);
    let result = review.execute(&runner, &route, &migrations, Scope::Migrate).await;
    review.close(terminal, result)?;

    if !terminal.json {
        terminal.print(&before_and_after(&runner.client, &route.source.id).await?);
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
