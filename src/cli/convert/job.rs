//! One conversion, from any format to any other, by way of Structured Text.

use serde::Serialize;
use serde_json::Value;

use super::formats::{Source, Target};
use super::{markup, value};
use crate::convert::{self, Converted, Finding, Options, Placeholder};
use crate::dast::Document;
use crate::render::media::RawHtml;

#[derive(Debug, Clone, Copy)]
pub(super) struct Job {
    pub(super) from: Source,
    pub(super) to: Target,
    pub(super) raw: RawHtml,
}

#[derive(Serialize)]
pub(super) struct Done {
    pub(super) value: Output,
    pub(super) findings: Vec<Finding>,
}

#[derive(Serialize)]
#[serde(untagged)]
pub(super) enum Output {
    Converted(Option<Document<Placeholder>>),
    Checked(Option<Document<Value>>),
    Markup(String),
}

impl Job {
    pub(super) fn on_text(self, input: &str) -> Result<Done, String> {
        let Source::Markup(format) = self.from else {
            let json = input.parse().map_err(|error| format!("it is not JSON: {error}"))?;
            return self.on_value(json);
        };
        let Converted { document, findings, .. } =
            convert::convert(input, format, &Options::all_blocks()).map_err(|e| e.to_string())?;
        self.write(document, findings, Output::Converted)
    }

    pub(super) fn on_value(self, json: Value) -> Result<Done, String> {
        self.write(value::read(json)?, Vec::new(), Output::Checked)
    }

    fn write<B: Serialize>(
        self,
        document: Option<Document<B>>,
        mut findings: Vec<Finding>,
        as_dast: fn(Option<Document<B>>) -> Output,
    ) -> Result<Done, String> {
        let Some(format) = self.to.format() else {
            return Ok(Done { value: as_dast(document), findings });
        };
        let text = document.map(|it| markup::write(&it, format, self.raw, &mut findings));
        let text = text.transpose().map_err(|error| error.to_string())?;
        Ok(Done { value: Output::Markup(text.unwrap_or_default()), findings })
    }
}
