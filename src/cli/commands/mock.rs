//! `runner mock`: serves the mock API until it is told to stop.

use std::{
    io::{self, Write},
    time::Duration,
};

use crate::{
    cli::{signals, terminal::Terminal},
    mock::{Mock, Options},
    runner::{Failure, FailureKind},
};

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Args {
    /// The port to serve on, at 127.0.0.1 [default: any free one]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// Start with an empty project instead of the sample
    #[arg(long)]
    empty: bool,
    /// Start with a messy WordPress blog of 300 posts instead of the sample
    #[arg(long, conflicts_with = "empty")]
    blog: bool,
    /// Milliseconds added to each request
    #[arg(long, value_name = "N", default_value_t = 0)]
    latency_ms: u64,
    /// Requests allowed per 3 seconds; 0 lifts the limit
    #[arg(long, value_name = "N", default_value_t = 60)]
    rate_limit: u32,
}

pub(super) async fn run(args: Args, terminal: &Terminal) -> Result<(), Failure> {
    let port = args.port.unwrap_or(0);
    let options = Options {
        port,
        latency: Duration::from_millis(args.latency_ms),
        rate_limit: args.rate_limit,
        ..Options::default()
    };
    // Listening starts first: whoever reads the URL may send a signal at once.
    let stop = signals::listen(terminal)?;
    let started = match args {
        Args { empty: true, .. } => Mock::start(options).await,
        Args { blog: true, .. } => Mock::start_blog(options).await,
        _ => Mock::start_sample(options).await,
    };
    let mock = started.map_err(|error| {
        Failure::new(
            FailureKind::Failed,
            format!("cannot serve on port {port} of 127.0.0.1: {error}"),
        )
        .help("choose another with --port, or leave --port out to get a free one")
    })?;
    announce(mock.base_url()).map_err(|error| {
        Failure::new(FailureKind::Failed, format!("cannot print the mock's URL: {error}"))
    })?;
    stop.cancelled().await;
    Ok(())
}

fn announce(base_url: &str) -> io::Result<()> {
    let mut stdout = io::stdout().lock();
    writeln!(stdout, "{base_url}")?;
    stdout.flush()?;
    // The advice is a courtesy, and no reason to stop serving if nobody reads it.
    let advice = "Pass this URL as --base-url, with any token. Ctrl-C stops the mock and forgets its content.";
    writeln!(io::stderr(), "{advice}").or(Ok(()))
}
