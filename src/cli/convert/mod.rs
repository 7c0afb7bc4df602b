//! `runner convert`: the converter alone, on one file or on a stream of JSON lines.

mod formats;
mod job;
mod lines;
mod markup;
mod ordered;
mod value;

use std::io::{self, BufWriter, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};

use super::failure::{Exit, Failure};
use super::input;
use super::terminal::escape_controls;
use crate::convert::{self, Finding, Format};
use crate::render::media::RawHtml;
use formats::{Source, Target};
use job::{Done, Job, Output};

/// Converts between Structured Text and HTML, Markdown or plain text, with no project and no network.
#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The file to convert [default: standard input]
    file: Option<PathBuf>,
    /// The format of the input [default: from the file's extension, else html]
    #[arg(long, value_name = "FORMAT")]
    from: Option<Source>,
    /// The format of the output
    #[arg(long, value_name = "FORMAT", default_value = "dast")]
    to: Target,
    /// Write the markup that blocks hold as it is, scripts included, rather than show it as code
    #[arg(long)]
    raw_html: bool,
    /// Read one {"id","format","input"} a line, and answer each with {"id","value","findings"}
    #[arg(long)]
    jsonl: bool,
}

pub(super) fn run(args: Args, json: bool) -> Result<(), Failure> {
    let Args { file, from, to, raw_html, jsonl } = args;
    let file = file.filter(|path| path != Path::new("-"));
    let name = file.as_ref().map_or("standard input".to_owned(), |path| path.display().to_string());
    let from = from
        .or_else(|| file.as_deref().and_then(Source::by_extension))
        .unwrap_or(Source::Markup(Format::Html));
    let job = Job { from, to, raw: if raw_html { RawHtml::Trusted } else { RawHtml::Shown } };
    let reader: Box<dyn Read + Send> = match &file {
        Some(path) => Box::new(input::open(path)?),
        None => Box::new(standard_input()),
    };
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    let done = if jsonl {
        lines::answer_all(reader, name, job, &mut out)?
    } else {
        print(convert_all(reader, &name, job)?, json, &mut out)
    };
    match done.and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::new(Exit::Failed, format!("cannot write the result: {error}")))
        }
        _ => Ok(()),
    }
}

fn standard_input() -> io::Stdin {
    let stdin = io::stdin();
    if stdin.is_terminal() {
        eprintln!("Reading standard input. End it with Ctrl-D, or name a file instead.");
    }
    stdin
}

fn convert_all(reader: impl Read, name: &str, job: Job) -> Result<Done, Failure> {
    // UTF-16 takes up to twice the bytes, so whatever is longer than this is over the limit.
    let bytes = input::read_up_to(reader, 2 * convert::MAX_BYTES + 2, name)?;
    let declared =
        input::declared_in_html(&bytes).filter(|_| job.from == Source::Markup(Format::Html));
    let text = input::decode(&bytes, declared, name)?;
    job.on_text(&text)
        .map_err(|error| Failure::new(Exit::Failed, format!("cannot convert {name}: {error}")))
}

fn print(done: Done, json: bool, out: &mut impl Write) -> io::Result<()> {
    if json {
        serde_json::to_writer_pretty(&mut *out, &done)?;
        return writeln!(out);
    }
    match &done.value {
        Output::Markup(text) if io::stdout().is_terminal() => {
            write!(out, "{}", for_terminal(text))?
        }
        Output::Markup(text) => write!(out, "{text}")?,
        value => serde_json::to_writer_pretty(&mut *out, value)?,
    }
    writeln!(out)?;
    out.flush()?;
    let mut errors = io::stderr().lock();
    done.findings.iter().try_for_each(|Finding { kind, severity, detail }| {
        writeln!(errors, "{} [{kind}]: {}", severity.as_str(), escape_controls(detail))
    })
}

/// `text` with no control characters but those that lay it out.
fn for_terminal(text: &str) -> String {
    let parts = text.split_inclusive(['\n', '\t']).map(|part| {
        let (words, layout) = part.split_at(part.trim_end_matches(['\n', '\t']).len());
        escape_controls(words) + layout
    });
    parts.collect()
}
