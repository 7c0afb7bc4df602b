//! The review page: one HTML file that loads nothing until its reader asks for the pictures.
//!
//! Content is untrusted. The template escapes every value but the two sides of a comparison,
//! which [`view`] builds from text alone. Should either slip, the page's Content Security Policy
//! allows only its own style and script, and images from the hosts that the pictures came from.

mod findings;
mod graphql;
mod rows;
mod shortlist;
mod verdict;
mod view;

use std::{collections::BTreeMap, io};

use askama::Template;
use base64::{Engine, prelude::BASE64_STANDARD};
use sha2::{Digest, Sha256};

use self::{findings::Group, graphql::Selection, rows::Rows, shortlist::Fate, verdict::Opening};
pub(crate) use self::{shortlist::Shortlist, verdict::Trouble};
use super::{Facts, Report, Verdict, conclusion, count, text};
use crate::content::convert::Kind;

#[derive(Template)]
#[template(path = "page.html", config = "src/tools/report/page/askama.toml")]
struct Page<'a> {
    style: Inline,
    script: Inline,
    opening: Opening,
    /// `None` if the command ended before the run began.
    report: Option<&'a Report<'a>>,
    rows: Rows<'a>,
    groups: BTreeMap<Kind, Group<'a>>,
    selections: Vec<Selection>,
}

/// A style or a script, and the hash by which the policy allows it.
struct Inline {
    text: String,
    hash: String,
}

impl Inline {
    fn new(text: &str) -> Self {
        // A browser hashes it with these line ends, whatever the checkout had.
        let text = text.replace("\r\n", "\n");
        Self { hash: BASE64_STANDARD.encode(Sha256::digest(&text)), text }
    }
}

/// Writes the page piece by piece.
pub(crate) fn write(
    out: &mut impl io::Write,
    run: Option<(&Report<'_>, &Facts)>,
    trouble: Option<Trouble<'_>>,
    shortlist: &Shortlist,
) -> io::Result<()> {
    let (seen, report) = (shortlist.seen(), run.map(|(report, _)| report));
    let rows = run.map(|(report, facts)| Rows::new(report, &facts.site, &seen)).unwrap_or_default();
    let selections = run.and_then(|(report, facts)| {
        let asked = seen.conversions.values().chain(&facts.declared);
        let unfinished: Vec<_> = asked.filter(|_| report.status != Verdict::Done).collect();
        Some(graphql::selections(facts.schemas.as_ref()?, &unfinished))
    });
    let page = Page {
        style: Inline::new(include_str!("page.css")),
        script: Inline::new(include_str!("page.js")),
        opening: Opening::new(report, trouble, &rows),
        report,
        rows,
        groups: report
            .map(|report| findings::groups(report, &seen.conversions))
            .unwrap_or_default(),
        selections: selections.unwrap_or_default(),
    };
    page.write_into(out)
}
