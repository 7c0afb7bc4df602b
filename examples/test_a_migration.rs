//! Runs a migration against the mock, as a test in your own crate would.
//!
//! `cargo test --example test_a_migration` runs the test, and `cargo run` shows its summary.

use std::{error::Error, fs};

use datocms_runner::{
    Outcome, Runner, Target,
    mock::{Mock, Options},
};

const MIGRATION: &str = r#"
[[convert]]
model = "html_article"
field = "content"
images = { block = "image_block", field = "image" }
"#;

async fn migrate_the_sample() -> Result<Outcome, Box<dyn Error>> {
    let mock = Mock::start_sample(Options::default()).await?;
    let folder = tempfile::tempdir()?;
    fs::write(folder.path().join("0001_content.toml"), MIGRATION)?;

    let runner = Runner::new("any token")
        .base_url(mock.base_url())
        .migrations_dir(folder.path())
        .state_dir(folder.path().join(".runner"));
    Ok(runner.migrate(Target::fork("sandbox")).await?)
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    print!("{}", migrate_the_sample().await?);
    Ok(())
}

#[tokio::test]
async fn content_becomes_structured_text() -> Result<(), Box<dyn Error>> {
    let outcome = migrate_the_sample().await?;

    let field = outcome.fields().next().ok_or("no field was converted")?;
    assert_eq!(field.name(), "html_article.content");
    assert!(field.is_swapped() && field.written() > 0);
    assert_eq!(outcome.blocked().count(), 0);
    Ok(())
}
