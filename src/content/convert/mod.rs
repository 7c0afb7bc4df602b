//! Converts HTML, Markdown, plain text and Storyblok to Structured Text, and says what that cost.
//!
//! The result is always valid. Whatever a reader of the source could see and the result lacks is a
//! [`Severity::Loss`]; whatever was kept in another shape is a [`Severity::Change`]. There is no
//! I/O: images, tables and embeds are left as [`Placeholder`]s for the caller to make blocks of.
//!
//! ```
//! use datocms_runner::convert::{Format, Kind, Options, convert};
//!
//! let converted = convert("Hi ![](a.png)", Format::Markdown, &Options::default())?;
//!
//! assert!(converted.document.is_some());
//! assert_eq!(converted.findings[0].kind, Kind::UnmappedImage);
//! # Ok::<(), datocms_runner::convert::Error>(())
//! ```
//!
//! There are three stages, and none recurses into the input. `parse` makes one kind of
//! element tree from either markup, so that every rule is written once. `read` decides what each
//! element means and writes a `flat` document. `assemble` nests that as dast and the field allow.
//! `audit` then holds the result against the source, in case any of the three is wrong.

mod anchors;
mod assemble;
mod audit;
mod blok;
mod finding;
mod flat;
mod format;
mod invisible;
mod kind;
mod limits;
mod matched;
mod options;
mod parse;
mod placeholder;
mod plain;
mod read;
mod rules;
pub(crate) mod shortcode;

use crate::content::dast::Document;
pub use finding::Finding;
use finding::Findings;
pub use format::Format;
pub use kind::{Kind, Severity};
use limits::Budget;
pub use limits::{Error, MAX_ATTRIBUTES, MAX_BYTES, MAX_DEPTH};
pub use matched::Match;
pub use options::{Allowed, Anchors, EmbedBlock, ImageBlock, LineBreaks, Options, TableBlock};
pub(crate) use parse::{each_shortcode, html::parse as parse_html, storyblok_as_html};
pub use placeholder::{Custom, Embed, Image, Placeholder, Table};
pub use rules::{Rule, RuleError, Rules};
pub(crate) use shortcode::{Shortcode, is_read_without_rule};

/// The outcome of a conversion.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Converted {
    /// The Structured Text, or `None` when the source shows nothing.
    pub document: Option<Document<Placeholder>>,
    /// What was dropped or reshaped.
    pub findings: Vec<Finding>,
}

/// Converts one text. The same arguments always give the same result.
///
/// # Errors
///
/// Only for input past one of the limits that [`Error`] lists, and for Storyblok input that is
/// something else. Malformed markup is read as a browser would read it.
pub fn convert(input: &str, format: Format, options: &Options) -> Result<Converted, Error> {
    let budget = Budget::for_input(input)?;
    let mut findings = Findings::default();
    let input = invisible::strip(input, format, &mut findings);
    let source = match format {
        Format::Text => None,
        Format::Html => Some(parse::html(&input, &options.rules, &mut findings)?),
        Format::Markdown => Some(parse::markdown(&input, options.line_breaks, &mut findings)?),
        Format::Storyblok => Some(parse::storyblok(&input, &options.rules, &mut findings)?),
    };
    let source = source.map(|source| source.with_shortcodes(&options.rules));
    let flat = match &source {
        Some(source) => read::read(source, options, budget, &mut findings)?,
        None => plain::read(&input, &options.rules, &mut findings),
    };
    let mut children = assemble::assemble(flat, &options.allowed, &mut findings);
    let repaired = source.as_ref().and_then(|source| source.repaired.as_deref());
    findings.audit(repaired.unwrap_or(&input), format, &children);
    let moved = match source.filter(|_| options.anchors == Anchors::Rewrite) {
        Some(source) => anchors::rewrite(&source, &mut children, &mut findings),
        None => Vec::new(),
    };
    let document = (!children.is_empty()).then_some(Document { children });
    Ok(Converted { document, findings: [findings.into_summary(), moved].concat() })
}
