//! `runner convert`: the converter alone, on one file or on a stream of JSON lines.

use std::io::{self, BufRead, BufReader, BufWriter, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::failure::{Exit, Failure};
use super::input;
use super::terminal::escape_controls;
use crate::convert::{self, Converted, Finding, Format, Options, Placeholder};
use crate::dast::Document;

/// Converts HTML, Markdown or plain text to Structured Text, with no project and no network.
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
    /// Read one {"id","format","input"} a line, and answer each with {"id","value","findings"}
    #[arg(long)]
    jsonl: bool,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum Source {
    Html,
    #[value(alias = "md")]
    Markdown,
    #[value(alias = "txt")]
    Text,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum Target {
    Dast,
}

impl From<Source> for Format {
    fn from(source: Source) -> Self {
        match source {
            Source::Html => Self::Html,
            Source::Markdown => Self::Markdown,
            Source::Text => Self::Text,
        }
    }
}

/// A line of `--jsonl` input.
#[derive(Deserialize)]
struct Request {
    #[serde(default)]
    id: Value,
    format: Option<Format>,
    input: String,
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
    Converted { value: Option<Document<Placeholder>>, findings: Vec<Finding> },
    Refused { error: String },
}

impl From<Converted> for Outcome {
    fn from(Converted { document, findings }: Converted) -> Self {
        Self::Converted { value: document, findings }
    }
}

pub(super) fn run(args: Args, json: bool) -> Result<(), Failure> {
    let Args { file, from, to: Target::Dast, jsonl } = args;
    let file = file.filter(|path| path != Path::new("-"));
    let name = file.as_ref().map_or("standard input".to_owned(), |path| path.display().to_string());
    let format =
        from.or_else(|| file.as_deref().and_then(by_extension)).map_or(Format::Html, Format::from);
    let reader: Box<dyn Read> = match &file {
        Some(path) => Box::new(input::open(path)?),
        None => Box::new(standard_input()),
    };
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    let done = if jsonl {
        answer_lines(reader, &name, format, &mut out)?
    } else {
        print(convert_all(reader, &name, format)?, json, &mut out)
    };
    match done.and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::new(Exit::Failed, format!("cannot write the result: {error}")))
        }
        _ => Ok(()),
    }
}

fn by_extension(path: &Path) -> Option<Source> {
    Source::from_str(path.extension()?.to_str()?, true).ok()
}

fn standard_input() -> io::Stdin {
    let stdin = io::stdin();
    if stdin.is_terminal() {
        eprintln!("Reading standard input. End it with Ctrl-D, or name a file instead.");
    }
    stdin
}

fn convert_all(reader: impl Read, name: &str, format: Format) -> Result<Converted, Failure> {
    // UTF-16 takes up to twice the bytes, so whatever is longer than this is over the limit.
    let bytes = input::read_up_to(reader, 2 * convert::MAX_BYTES + 2, name)?;
    let declared = input::declared_in_html(&bytes).filter(|_| format == Format::Html);
    let text = input::decode(&bytes, declared, name)?;
    convert::convert(&text, format, &Options::all_blocks())
        .map_err(|error| Failure::new(Exit::Failed, format!("cannot convert {name}: {error}")))
}

fn print(converted: Converted, json: bool, out: &mut impl Write) -> io::Result<()> {
    if json {
        serde_json::to_writer_pretty(&mut *out, &Outcome::from(converted))?;
        return writeln!(out);
    }
    serde_json::to_writer_pretty(&mut *out, &converted.document)?;
    writeln!(out)?;
    out.flush()?;
    let mut errors = io::stderr().lock();
    converted.findings.iter().try_for_each(|Finding { kind, severity, detail }| {
        writeln!(errors, "{} [{kind}]: {}", severity.as_str(), escape_controls(detail))
    })
}

/// The outer error is a failure to read, and the inner one a failure to write.
fn answer_lines(
    reader: impl Read,
    name: &str,
    format: Format,
    out: &mut impl Write,
) -> Result<io::Result<()>, Failure> {
    let mut reader = input::utf8_stream(BufReader::with_capacity(1 << 18, reader), name)?;
    let options = Options::all_blocks();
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
        let answer = answer(&line, number, format, &options);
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

fn answer(line: &[u8], number: u64, default: Format, options: &Options) -> Answer {
    let (id, result) = match serde_json::from_slice(line.trim_ascii_end()) {
        Ok(Request { id, format, input }) => {
            let converted = convert::convert(&input, format.unwrap_or(default), options);
            (id, converted.map_err(|error| error.to_string()))
        }
        Err(error) => {
            let cause = error.to_string().replace(" at line 1 column ", " at column ");
            (
                id_of(line),
                Err(format!(r#"line {number} is not {{"id","format","input"}}: {cause}"#)),
            )
        }
    };
    Answer { id, outcome: result.map_or_else(|error| Outcome::Refused { error }, Outcome::from) }
}

fn id_of(line: &[u8]) -> Value {
    #[derive(Deserialize)]
    struct Identified {
        id: Value,
    }
    serde_json::from_slice(line).map(|Identified { id }| id).unwrap_or_default()
}
