//! `runner convert`: the converter alone, on one file or on a stream of JSON lines.

mod formats;
mod job;
mod lines;
mod markup;
mod migration;
mod ordered;
mod response;
mod value;

use std::{
    io::{self, BufWriter, IsTerminal, Read, Write},
    path::{Path, PathBuf},
    sync::Arc,
};

use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::{
    content::{
        convert::{self, Anchors, Finding, LineBreaks, Options},
        render::media::RawHtml,
    },
    runner::{Failure, FailureKind},
    support::{input, words::escape_controls},
};
use formats::{Source, Target};
use job::{Converter, Done, Job, Output};
use markup::Style;

/// Converts between Structured Text and HTML, Markdown, plain text or Storyblok, with no project and no network.
#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Args {
    /// The file to convert [default: standard input]
    file: Option<PathBuf>,
    /// The format of the input [default: from the file's extension, else html]
    #[arg(long, value_name = "FORMAT")]
    from: Option<Source>,
    /// The format of the output
    #[arg(long, value_name = "FORMAT", default_value = "dast")]
    to: Target,
    /// Show what this TOML migration would write and report
    #[arg(long, value_name = "FILE", conflicts_with_all = ["line_breaks", "anchors"])]
    migration: Option<PathBuf>,
    /// Which of the migration's conversions, if it has several
    #[arg(long, value_name = "MODEL.FIELD", requires = "migration")]
    field: Option<String>,
    /// Whether a single newline in a Markdown paragraph is a break or a space [default: join]
    #[arg(long, value_name = "HOW", value_parser = one_of([("keep", LineBreaks::Keep), ("join", LineBreaks::Join)]))]
    line_breaks: Option<LineBreaks>,
    /// Whether links into the text stay as they are or follow their targets [default: keep]
    #[arg(long, value_name = "HOW", value_parser = one_of([("keep", Anchors::Keep), ("rewrite", Anchors::Rewrite)]))]
    anchors: Option<Anchors>,
    /// Write the markup that blocks hold as it is, scripts included, rather than show it as code
    #[arg(long)]
    raw_html: bool,
    /// Read one {"id","format","input"} a line, and answer each with {"id","value","findings"}
    #[arg(long)]
    jsonl: bool,
}

pub(super) fn run(args: Args, json: bool) -> Result<(), Failure> {
    let job = job(&args)?;
    let file = args.file.filter(|path| path != Path::new("-"));
    let name = file.as_ref().map_or("standard input".to_owned(), |path| path.display().to_string());
    let reader: Box<dyn Read + Send> = match &file {
        Some(path) => Box::new(input::open(path)?),
        None => Box::new(standard_input()),
    };
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    let done = if args.jsonl {
        lines::answer_all(reader, name, job, &mut out)?
    } else {
        print(convert_all(reader, &name, &job)?, json, &mut out)
    };
    match done.and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::new(FailureKind::Failed, format!("cannot write the result: {error}")))
        }
        _ => Ok(()),
    }
}

/// Reads a flag that takes one of two words.
fn one_of<T: Copy + Send + Sync + 'static>(
    [first, second]: [(&'static str, T); 2],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new([first.0, second.0])
        .map(move |word| if word == first.0 { first.1 } else { second.1 })
}

fn job(args: &Args) -> Result<Job, Failure> {
    let converter = match &args.migration {
        Some(path) => {
            Converter::Migration(Arc::new(migration::load(path, args.field.as_deref(), args.from)?))
        }
        None => Converter::Alone(Options {
            line_breaks: args.line_breaks.unwrap_or_default(),
            anchors: args.anchors.unwrap_or_default(),
            ..Options::all_blocks()
        }),
    };
    let raw = if args.raw_html { RawHtml::Trusted } else { RawHtml::Shown };
    let from = args.from.or_else(|| args.file.as_deref().and_then(Source::by_extension));
    Ok(Job { from, to: args.to, style: Style { raw }, converter })
}

fn standard_input() -> io::Stdin {
    let stdin = io::stdin();
    if stdin.is_terminal() {
        eprintln!("Reading standard input. End it with Ctrl-D, or name a file instead.");
    }
    stdin
}

fn convert_all(reader: impl Read, name: &str, job: &Job) -> Result<Done, Failure> {
    // UTF-16 takes up to twice the bytes, so whatever is longer than this is over the limit.
    let bytes = input::read_up_to(reader, 2 * convert::MAX_BYTES + 2, name)?;
    let text = input::decode(&bytes, name)?;
    job.on_text(&text, job.from).map_err(|error| {
        Failure::new(FailureKind::Failed, format!("cannot convert {name}: {error}"))
    })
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
    for Finding { kind, severity, detail } in &done.findings {
        writeln!(errors, "{} [{kind}]: {}", severity.as_str(), escape_controls(detail))?;
    }
    done.notes.iter().try_for_each(|note| writeln!(errors, "note: {note}"))
}

/// `text` with no control characters but those that lay it out.
fn for_terminal(text: &str) -> String {
    let parts = text.split_inclusive(['\n', '\t']).map(|part| {
        let (words, layout) = part.split_at(part.trim_end_matches(['\n', '\t']).len());
        escape_controls(words) + layout
    });
    parts.collect()
}
