//! Markdown. Where its own syntax would be misread, or it has none, an HTML tag is written.
//!
//! Until a line is finished, `\n` in it stands for a line break.

mod emphasis;
mod escape;

use super::{
    html,
    syntax::{Around, Gap, Lines, Syntax, hanging, highlighted, prefixed},
};
use crate::{
    content::dast::{Code, Mark, Meta},
    support::words::unix_lines,
};
pub(super) use escape::{escape, target};

/// Shows nothing, but holds a place.
const NOTHING: &str = "<!-- -->";

pub(super) struct Markdown;

impl Syntax for Markdown {
    fn text(&self, text: &str) -> String {
        escape::inline(&unix_lines(text))
    }

    /// Backticks cannot hold a line break, nor keep `]:` from making a link a definition.
    fn code_span(&self, text: &str) -> String {
        if text.contains(['\n', '\r']) || text.contains("]:") {
            return html::marked(&Mark::Code, &self.text(text));
        }
        let fence = fence(text, 1);
        let is_padded = text.starts_with(' ') && text.ends_with(' ');
        let needs_padding = text.starts_with('`')
            || text.ends_with('`')
            || is_padded && text.contains(|c| c != ' ');
        let padding = if needs_padding { " " } else { "" };
        format!("{fence}{padding}{text}{padding}{fence}")
    }

    fn mark(&self, mark: &Mark, content: &str, around: Around) -> String {
        emphasis::delimited(mark, content, around).unwrap_or_else(|| html::marked(mark, content))
    }

    fn link(&self, url: &str, meta: &[Meta], content: &str) -> String {
        let guard = if content.starts_with('^') { "\\" } else { "" };
        format!("[{guard}{content}]({})", target(url, html::meta_value(meta, "title")))
    }

    /// An exclamation mark before a link would make an image of it.
    fn append(&self, line: &mut String, markup: &str) {
        if markup.starts_with('[') && line.ends_with('!') {
            line.insert(line.len() - 1, '\\');
        }
        line.push_str(markup);
    }

    fn finish(&self, line: String, lines: Lines) -> String {
        let parts = line.trim_ascii().split('\n').map(str::trim_ascii);
        match lines {
            Lines::One => parts.collect::<Vec<_>>().join("<br>"),
            Lines::Many => parts.map(escape::line_start).collect::<Vec<_>>().join("\\\n"),
        }
    }

    fn heading(&self, level: u8, _: Option<&str>, content: &str) -> String {
        let marker = "#".repeat(level.into());
        match content.strip_suffix('#') {
            Some(start) => format!("{marker} {start}&#35;"),
            None => format!("{marker} {content}").trim_ascii_end().to_owned(),
        }
    }

    /// A marker alone on its line may read as a rule, or as the underline of a heading.
    fn list_item(&self, number: Option<usize>, content: &str) -> String {
        hanging(number, if content.is_empty() { NOTHING } else { content })
    }

    fn code(&self, code: &Code) -> String {
        let fence = fence(&code.code, 3);
        let language = escape::language(code.language.as_deref().unwrap_or_default());
        let lines = highlighted(code).filter(|_| !language.is_empty());
        let lines = lines.map(|lines| format!(" {{{lines}}}")).unwrap_or_default();
        format!("{fence}{language}{lines}\n{}\n{fence}", unix_lines(&code.code))
    }

    fn blockquote(&self, attribution: Option<&str>, content: &str) -> String {
        let cite = attribution.map(|source| {
            format!(
                "\n\n{}",
                html::element("cite", &[], &self.finish(self.text(source), Lines::One))
            )
        });
        prefixed("> ", "> ", &format!("{content}{}", cite.unwrap_or_default()))
    }

    /// Dashes at the top of a file would open front matter.
    fn thematic_break(&self) -> &'static str {
        "***"
    }

    fn gap(&self, gap: Gap) -> &'static str {
        match gap {
            Gap::Tight => "\n",
            Gap::Lists => "\n\n<!-- -->\n\n",
            Gap::Wide => "\n\n",
        }
    }
}

/// More backticks than `code` has in a row, and no fewer than `least`.
fn fence(code: &str, least: usize) -> String {
    let longest = code.split(|c| c != '`').map(str::len).max().unwrap_or_default();
    "`".repeat(least.max(longest + 1))
}
