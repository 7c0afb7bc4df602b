//! `--jsonl`: one answer for each line, in order, on all cores.
//!
//! Lines are converted in batches, and a batch never waits for more input. So a caller that waits
//! for each answer before it asks again gets it at once.

use std::io::{self, BufRead, BufReader, Read, Write};

use memchr::{memchr, memchr_iter, memrchr};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{
    formats::Source,
    job::{Done, Job},
    ordered::{self, Feed},
};
use crate::{content::convert, runner::Failure, support::input};

/// Enough that handing a batch to another thread costs little beside converting it.
const BATCH_BYTES: usize = 128 * 1024;

/// Room for the longest text, and as much again for JSON's escapes.
const MAX_LINE_BYTES: usize = 2 * convert::MAX_BYTES;

/// A line of `--jsonl` input.
#[derive(Deserialize)]
struct Request {
    #[serde(default)]
    id: Value,
    format: Option<Source>,
    /// Text, or the JSON of a format that is JSON.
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

struct Batch {
    first_line: usize,
    lines: Lines,
}

enum Lines {
    Whole(Vec<u8>),
    /// One line, which is not kept.
    TooLong,
}

/// The outer error is a failure to read, and the inner one a failure to write.
pub(super) fn answer_all(
    reader: impl Read + Send + 'static,
    name: String,
    job: Job,
    out: &mut impl Write,
) -> Result<io::Result<()>, Failure> {
    let mut answers = ordered::map(
        move |feed| read_batches(reader, &name, feed),
        move |batch| answer_batch(&batch, &job),
    );
    for text in answers.by_ref() {
        if let Err(error) = text.and_then(|text| out.write_all(&text)).and_then(|()| out.flush()) {
            return Ok(Err(error));
        }
    }
    answers.finish().map(Ok)
}

fn read_batches(reader: impl Read, name: &str, mut feed: Feed<Batch>) -> Result<(), Failure> {
    let mut reader = input::utf8_stream(BufReader::with_capacity(BATCH_BYTES, reader), name)?;
    let unreadable = |error| input::unreadable(name, error);
    let mut first_line = 1;
    loop {
        let lines = next_lines(&mut reader).map_err(unreadable)?;
        let (count, is_unfinished) = match &lines {
            Lines::Whole(text) if text.is_empty() => return Ok(()),
            Lines::Whole(text) => (memchr_iter(b'\n', text).count(), false),
            Lines::TooLong => (1, true),
        };
        if !feed.push(Batch { first_line, lines }) {
            return Ok(());
        }
        // The refusal goes out first, since the line may never end.
        if is_unfinished {
            reader.skip_until(b'\n').map_err(unreadable)?;
        }
        first_line += count;
    }
}

/// The lines that have arrived, waiting only if there is none. Empty at the end of the input.
/// A line that is too long is left before its end.
fn next_lines(reader: &mut impl BufRead) -> io::Result<Lines> {
    let mut text = Vec::new();
    loop {
        let arrived = match reader.fill_buf() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            arrived => arrived?,
        };
        let arrived = arrived.get(..BATCH_BYTES).unwrap_or(arrived);
        if text.len() + memchr(b'\n', arrived).unwrap_or(arrived.len()) > MAX_LINE_BYTES {
            return Ok(Lines::TooLong);
        }
        let last_end = memrchr(b'\n', arrived);
        let length = last_end.map_or(arrived.len(), |end| end + 1);
        text.extend_from_slice(&arrived[..length]);
        reader.consume(length);
        if last_end.is_some() || length == 0 {
            return Ok(Lines::Whole(text));
        }
    }
}

fn answer_batch(batch: &Batch, job: &Job) -> io::Result<Vec<u8>> {
    let Lines::Whole(text) = &batch.lines else { return refuse_as_too_long(batch.first_line) };
    let mut answers = Vec::with_capacity(2 * text.len());
    let mut start = 0;
    let ends = memchr_iter(b'\n', text).chain([text.len()]);
    for (end, number) in ends.zip(batch.first_line..) {
        let line = &text[start..end];
        start = end + 1;
        if !line.trim_ascii().is_empty() {
            serde_json::to_writer(&mut answers, &answer(line, number, job))?;
            answers.push(b'\n');
        }
    }
    Ok(answers)
}

fn refuse_as_too_long(number: usize) -> io::Result<Vec<u8>> {
    let (line, text) = (MAX_LINE_BYTES >> 20, convert::MAX_BYTES >> 20);
    let error = format!(
        "line {number} is over the limit of {line} MiB for a line and {text} MiB for its text; split it"
    );
    let answer = Answer { id: Value::Null, outcome: Outcome::Refused { error } };
    Ok([serde_json::to_vec(&answer)?, vec![b'\n']].concat())
}

fn answer(line: &[u8], number: usize, job: &Job) -> Answer {
    let (id, result) = match serde_json::from_slice(line.trim_ascii_end()) {
        Ok(Request { id, format, input }) => {
            let from = format.or(job.from);
            let done = match input {
                Value::String(text) => job.on_text(&text, from),
                value if job.reads_json(from) => job.on_value(value, from),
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
