//! `runner convert`: the converter alone, on one file or on a stream of JSON lines.

mod job;
mod markup;
mod value;

use std::io::{self, BufRead, BufReader, BufWriter, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::failure::{Exit, Failure};
use super::input;
use super::terminal::escape_controls;
use crate::convert::{self, Finding};
use crate::render::media::RawHtml;
use job::{Done, Format, Job, Output};

/// Converts between Structured Text and HTML, Markdown or plain text, with no project and no network.
#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The file to convert [default: standard input]
    file: Option<PathBuf>,
    /// The format of the input [default: from the file's extension, else html]
    #[arg(long, value_name = "FORMAT")]
    from: Option<Format>,
    /// The format of the output
    #[arg(long, value_name = "FORMAT", default_value = "dast")]
    to: Format,
    /// Write the markup that blocks hold as it is, scripts included, rather than show it as code
    #[arg(long)]
    raw_html: bool,
    /// Read one {"id","format","input"} a line, and answer each with {"id","value","findings"}
    #[arg(long)]
    jsonl: bool,
}

/// A line of `--jsonl` input.
#[derive(Deserialize)]
struct Request {
    #[serde(default)]
    id: Value,
    format: Option<Format>,
    /// Text, or a Structured Text value.
    input: Value,
}

/// A line of `--jsonl` output.
#[derive(Serialize)]
struct Answer {
    id: Value,
    #[serde(flatten)]
    outcome: Outcome,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Outcome {
    Done(Done),
    Refused { error: String },
}

pub(super) fn run(args: Args, json: bool) -> Result<(), Failure> {
    let Args { file, from, to, raw_html, jsonl } = args;
    let file = file.filter(|path| path != Path::new("-"));
    let name = file.as_ref().map_or("standard input".to_owned(), |path| path.display().to_string());
    let from = from.or_else(|| file.as_deref().and_then(by_extension)).unwrap_or(Format::Html);
    let job = Job { from, to, raw: if raw_html { RawHtml::Trusted } else { RawHtml::Shown } };
    let reader: Box<dyn Read> = match &file {
        Some(path) => Box::new(input::open(path)?),
        None => Box::new(standard_input()),
    };
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    let done = if jsonl {
        answer_lines(reader, &name, job, &mut out)?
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

fn by_extension(path: &Path) -> Option<Format> {
    Format::from_str(path.extension()?.to_str()?, true).ok()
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
    let declared = input::declared_in_html(&bytes).filter(|_| job.from == Format::Html);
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

/// The outer error is a failure to read, and the inner one a failure to write.
fn answer_lines(
    reader: impl Read,
    name: &str,
    job: Job,
    out: &mut impl Write,
) -> Result<io::Result<()>, Failure> {
    let mut reader = input::utf8_stream(BufReader::with_capacity(1 << 18, reader), name)?;
    let mut line = Vec::new();
    for number in 1.. {
        line.clear();
        let length =
            reader.read_until(b'\n', &mut line).map_err(|error| input::unreadable(name, &error))?;
        if length == 0 {
            break;
        }
        if line.trim_ascii().is_empty() {
            continue;
        }
        let answer = answer(&line, number, job);
        if let Err(error) = write_line(&answer, out) {
            return Ok(Err(error));
        }
    }
    Ok(Ok(()))
}

/// Each answer is sent at once, for a caller that waits for it before it asks again.
fn write_line(answer: &Answer, out: &mut impl Write) -> io::Result<()> {
    serde_json::to_writer(&mut *out, answer)?;
    writeln!(out)?;
    out.flush()
}

fn answer(line: &[u8], number: u64, job: Job) -> Answer {
    let (id, result) = match serde_json::from_slice(line.trim_ascii_end()) {
        Ok(Request { id, format, input }) => {
            let job = Job { from: format.unwrap_or(job.from), ..job };
            let done = match input {
                Value::String(text) => job.on_text(&text),
                value if job.from == Format::Dast => job.on_value(value),
                _ => Err(format!("the input on line {number} is not a string")),
            };
            (id, done)
        }
        Err(error) => {
            let cause = error.to_string().replace(" at line 1 column ", " at column ");
            (
                id_of(line),
                Err(format!(r#"line {number} is not {{"id","format","input"}}: {cause}"#)),
            )
        }
    };
    Answer { id, outcome: result.map_or_else(|error| Outcome::Refused { error }, Outcome::Done) }
}

fn id_of(line: &[u8]) -> Value {
    #[derive(Deserialize)]
    struct Identified {
        id: Value,
    }
    serde_json::from_slice(line).map(|Identified { id }| id).unwrap_or_default()
}
