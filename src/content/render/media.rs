//! The blocks that `runner convert` writes, as markup again.

use serde::Deserialize;

use super::{
    Format,
    html::{Html, element, opening},
    markdown::{self, Markdown},
    syntax::{Lines, Syntax},
};
use crate::{
    content::dast::{
        Code,
        url::{is_image_url, is_script_url},
    },
    support::words::unix_lines,
};

/// A block's `item`, whose `kind` names the variant.
#[derive(Debug, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub(crate) enum Media {
    Image(Image),
    Table { rows: Vec<Vec<String>>, html: Option<String> },
    Embed { url: String, caption: Option<String> },
    Html { html: String },
}

#[derive(Debug, Deserialize)]
pub(crate) struct Image {
    src: String,
    alt: Option<String>,
    title: Option<String>,
    caption: Option<String>,
    link: Option<String>,
}

/// What becomes of the markup that a block holds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum RawHtml {
    /// It is shown as code, so that none of it runs.
    Shown,
    /// It is written as it is.
    Trusted,
}

impl Media {
    pub(crate) fn write(&self, format: Format, raw: RawHtml) -> String {
        match self {
            Self::Image(image) => figure(format, &image.write(format), image.caption.as_deref()),
            Self::Embed { url, caption } => figure(format, &embed(format, url), caption.as_deref()),
            Self::Table { html: Some(html), .. }
                if raw == RawHtml::Trusted && format != Format::Text && self.is_rich_table() =>
            {
                markup(format, html, raw)
            }
            Self::Table { rows, html } => {
                let has_header = html.as_deref().is_none_or(starts_with_header);
                table(format, rows, has_header)
            }
            Self::Html { html } => markup(format, html, raw),
        }
    }

    /// Whether this is a table with more to it than the text of its cells.
    pub(crate) fn is_rich_table(&self) -> bool {
        let signs = [" href=\"", " src=\"", " colspan=\"", " rowspan=\""];
        let Self::Table { html: Some(html), .. } = self else { return false };
        let mut found = signs.iter().flat_map(|sign| html.split(sign).skip(1));
        found.any(|value| !value.starts_with("1\""))
    }
}

impl Image {
    fn write(&self, format: Format) -> String {
        let (alt, title) = (self.alt.as_deref(), self.title.as_deref());
        let image = match format {
            Format::Html if is_image_url(&self.src) => {
                opening("img", &[("src", Some(&self.src)), ("alt", alt), ("title", title)])
            }
            Format::Markdown if is_image_url(&self.src) => {
                let alt = Markdown.text(alt.unwrap_or_default()).replace('\n', " ");
                let guard = if alt.starts_with('^') { "\\" } else { "" };
                format!("![{guard}{alt}]({})", markdown::target(&self.src, title))
            }
            _ => format.escape(&format!("[image: {}]", alt.unwrap_or(&self.src))),
        };
        match &self.link {
            Some(url) => format.link(url, &[], &image),
            None => image,
        }
    }
}

fn embed(format: Format, url: &str) -> String {
    if format == Format::Html && !is_script_url(url) {
        return element("iframe", &[("src", Some(url))], "");
    }
    format.link(url, &[], &format.escape(url))
}

fn figure(format: Format, content: &str, caption: Option<&str>) -> String {
    match (format, caption) {
        (Format::Html, _) => {
            let caption = caption.map(|text| element("figcaption", &[], &Html.text(text)));
            element("figure", &[], &format!("{content}{}", caption.unwrap_or_default()))
        }
        (_, Some(caption)) => format!("{content}\n\n{}", format.escape(caption)),
        (_, None) => content.to_owned(),
    }
}

fn starts_with_header(table: &str) -> bool {
    let first_row = table.split("</tr>").next().unwrap_or_default();
    table.contains("<thead") || !first_row.contains("<td")
}

fn table(format: Format, rows: &[Vec<String>], has_header: bool) -> String {
    match format {
        Format::Html => html_table(rows, has_header),
        Format::Markdown => markdown_table(rows),
        Format::Text => {
            let cell = |text: &String| text.replace(['\t', '\n', '\r'], " ");
            let lines = rows.iter().map(|row| row.iter().map(cell).collect::<Vec<_>>().join("\t"));
            lines.collect::<Vec<_>>().join("\n")
        }
    }
}

fn html_table(rows: &[Vec<String>], has_header: bool) -> String {
    let rows = rows.iter().enumerate().map(|(index, row)| {
        let tag = if has_header && index == 0 { "th" } else { "td" };
        let cells = row.iter().map(|text| element(tag, &[], &Html.text(text)));
        element("tr", &[], &cells.collect::<String>())
    });
    element("table", &[], &rows.collect::<Vec<_>>().join("\n"))
}

/// The first row is the header, which Markdown requires, and cells past its end would be dropped.
fn markdown_table(rows: &[Vec<String>]) -> String {
    let width = rows.iter().map(Vec::len).max().unwrap_or_default();
    let Some((header, body)) = rows.split_first().filter(|_| width > 0) else {
        return String::new();
    };
    let cells = |row: &[String]| -> String {
        let cell = |text: &String| Markdown.finish(Markdown.text(text), Lines::One);
        row.iter().map(|text| format!(" {} |", cell(text))).collect()
    };
    let header = format!("|{}{}", cells(header), " |".repeat(width - header.len()));
    let body: String = body.iter().map(|row| format!("\n|{}", cells(row))).collect();
    format!("{header}\n|{}{body}", " --- |".repeat(width))
}

fn markup(format: Format, html: &str, raw: RawHtml) -> String {
    match (format, raw) {
        (Format::Html, RawHtml::Trusted) => html.to_owned(),
        // Markdown reads HTML from a `<div>` up to the first empty line.
        (Format::Markdown, RawHtml::Trusted) => {
            let html = unix_lines(html);
            let lines: Vec<_> = html.lines().filter(|line| !line.trim().is_empty()).collect();
            format!("<div>\n{}\n</div>", lines.join("\n"))
        }
        _ => {
            let language = Some("html".to_owned());
            format.syntax().code(&Code { code: html.to_owned(), language, highlight: Vec::new() })
        }
    }
}
