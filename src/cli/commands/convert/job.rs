//! One conversion, from any format to any other, by way of Structured Text.

use std::sync::Arc;

use serde::Serialize;
use serde_json::Value;

use super::{
    formats::{Source, Target},
    markup::{self, Style},
    migration,
    response::Listed,
    value,
};
use crate::{
    content::{
        convert::{self, Converted, Finding, Format, Kind, Options, Placeholder},
        dast::Document,
    },
    engine::conversion::{Origin, Preview, Previewed},
    support::words::count,
};

const DEFAULT: Source = Source::Markup(Format::Html);

#[derive(Clone)]
pub(super) struct Job {
    /// What a flag or an extension says.
    pub(super) from: Option<Source>,
    pub(super) to: Target,
    pub(super) style: Style,
    pub(super) converter: Converter,
}

#[derive(Clone)]
pub(super) enum Converter {
    /// Leaves a placeholder for each block.
    Alone(Options),
    Migration(Arc<Preview>),
}

#[derive(Serialize)]
pub(super) struct Done {
    pub(super) value: Output,
    pub(super) findings: Vec<Finding>,
    /// How a migration's run could differ.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) notes: Vec<String>,
}

#[derive(Serialize)]
#[serde(untagged)]
pub(super) enum Output {
    Converted(Option<Document<Placeholder>>),
    Checked(Option<Document<Value>>),
    Markup(String),
}

impl Job {
    /// The markup that an input said to be `from` is read as. `None` if it is blocks or dast.
    fn format(&self, from: Option<Source>) -> Option<Format> {
        let own = match &self.converter {
            Converter::Migration(preview) => preview.origin(),
            Converter::Alone(_) => None,
        };
        own.map_or(from.unwrap_or(DEFAULT).format(), Origin::format)
    }

    pub(super) fn reads_json(&self, from: Option<Source>) -> bool {
        self.format(from).is_none_or(Format::is_json)
    }

    pub(super) fn on_text(&self, input: &str, from: Option<Source>) -> Result<Done, String> {
        let Some(format) = self.format(from) else {
            let json = input.parse().map_err(|error| format!("it is not JSON: {error}"))?;
            return self.on_value(json, from);
        };
        match &self.converter {
            Converter::Alone(options) => {
                let Converted { document, findings, .. } =
                    convert::convert(input, format, options).map_err(|e| e.to_string())?;
                self.write(document, findings, &Listed::default(), Output::Converted)
            }
            Converter::Migration(preview) => {
                self.preview(preview, &input.into(), Origin::Markup(format), from)
            }
        }
    }

    pub(super) fn on_value(&self, json: Value, from: Option<Source>) -> Result<Done, String> {
        match (&self.converter, self.format(from)) {
            (_, Some(_)) => self.on_text(&json.to_string(), from),
            (Converter::Alone(_), None) => {
                let (document, listed) = value::read(json)?;
                self.write(document, Vec::new(), &listed, Output::Checked)
            }
            (Converter::Migration(preview), None) => {
                self.preview(preview, &migration::blocks(json), Origin::Modular, None)
            }
        }
    }

    fn preview(
        &self,
        preview: &Preview,
        old: &Value,
        origin: Origin,
        from: Option<Source>,
    ) -> Result<Done, String> {
        let Previewed { document, findings, unknowns } = preview.of(old, origin)?;
        let reason = match (preview.origin(), from.and_then(Source::format)) {
            (None, _) => Some("the migration has no `from`, so a run goes by the field's editor"),
            (Some(own), Some(said)) if own != Origin::Markup(said) => {
                Some("the migration's `from` decides")
            }
            _ => None,
        };
        let format = reason.map(|reason| format!("this is read as {}; {reason}", origin.label()));
        let notes = format.into_iter().chain(unknowns.iter().map(|it| it.sentence().to_owned()));
        let done = self.write(document, findings, &Listed::default(), Output::Checked)?;
        Ok(Done { notes: notes.collect(), ..done })
    }

    fn write<B: Serialize>(
        &self,
        document: Option<Document<B>>,
        mut findings: Vec<Finding>,
        listed: &Listed,
        as_dast: fn(Option<Document<B>>) -> Output,
    ) -> Result<Done, String> {
        let value = match self.to.format() {
            Some(format) => {
                let write = |it| markup::write(&it, listed, format, self.style, &mut findings);
                let text = document.map(write).transpose().map_err(|error| error.to_string())?;
                Output::Markup(text.unwrap_or_default())
            }
            None => {
                if listed.len() > 0 {
                    let records = count(listed.len(), "record");
                    let detail = format!(
                        "the response's `blocks`, `inlineBlocks` and `links` ({records}) are left \
                         out, since a value holds only their ids"
                    );
                    findings.push(Finding::new(Kind::Unsupported, detail));
                }
                as_dast(document)
            }
        };
        Ok(Done { value, findings, notes: Vec::new() })
    }
}
