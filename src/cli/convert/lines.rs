//! `--jsonl`: one answer for each line, in order, on all cores.
//!
//! Lines are converted in batches, and a batch never waits for more input. So a caller that waits
//! for each answer before it asks again gets it at once.

use std::io::{self, BufRead, BufReader, Read, Write};

use memchr::{memchr_iter, memrchr};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::job::{Done, Format, Job};
use super::ordered::{self, Feed};
use crate::cli::failure::Failure;
use crate::cli::input;

/// Enough that handing a batch to another thread costs little beside converting it.
const BATCH_BYTES: usize = 128 * 1024;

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

/// Whole lines of the input.
struct Batch {
    first_line: usize,
    text: Vec<u8>,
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
        move |batch| answer_batch(&batch, job),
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
    let mut first_line = 1;
    loop {
        let text = whole_lines(&mut reader).map_err(|error| input::unreadable(name, &error))?;
        let lines = memchr_iter(b'\n', &text).count();
        if text.is_empty() || !feed.push(Batch { first_line, text }) {
            return Ok(());
        }
        first_line += lines;
    }
}

/// The lines that have arrived, waiting only if there is none. Empty at the end of the input.
fn whole_lines(reader: &mut impl BufRead) -> io::Result<Vec<u8>> {
    let mut text = Vec::new();
    loop {
        let arrived = match reader.fill_buf() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            arrived => arrived?,
        };
        let arrived = arrived.get(..BATCH_BYTES).unwrap_or(arrived);
        let last_end = memrchr(b'\n', arrived);
        let length = last_end.map_or(arrived.len(), |end| end + 1);
        text.extend_from_slice(&arrived[..length]);
        reader.consume(length);
        if last_end.is_some() || length == 0 {
            return Ok(text);
        }
    }
}

fn answer_batch(batch: &Batch, job: Job) -> io::Result<Vec<u8>> {
    let mut answers = Vec::with_capacity(2 * batch.text.len());
    let mut start = 0;
    let ends = memchr_iter(b'\n', &batch.text).chain([batch.text.len()]);
    for (end, number) in ends.zip(batch.first_line..) {
        let line = &batch.text[start..end];
        start = end + 1;
        if !line.trim_ascii().is_empty() {
            serde_json::to_writer(&mut answers, &answer(line, number, job))?;
            answers.push(b'\n');
        }
    }
    Ok(answers)
}

fn answer(line: &[u8], number: usize, job: Job) -> Answer {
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
