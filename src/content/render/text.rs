//! Plain text: the words, and no more layout than keeps them apart.

use super::syntax::{Around, Gap, Syntax, hanging};
use crate::{
    content::dast::{Code, Mark, Meta},
    support::words::unix_lines,
};

pub(super) struct Text;

impl Syntax for Text {
    fn text(&self, text: &str) -> String {
        unix_lines(text).into_owned()
    }

    fn code_span(&self, text: &str) -> String {
        self.text(text)
    }

    fn mark(&self, _: &Mark, content: &str, _: Around) -> String {
        content.to_owned()
    }

    fn link(&self, _: &str, _: &[Meta], content: &str) -> String {
        content.to_owned()
    }

    fn heading(&self, _: u8, _: Option<&str>, content: &str) -> String {
        content.to_owned()
    }

    fn list_item(&self, number: Option<usize>, content: &str) -> String {
        hanging(number, content)
    }

    fn code(&self, code: &Code) -> String {
        self.text(&code.code)
    }

    fn blockquote(&self, attribution: Option<&str>, content: &str) -> String {
        let Some(source) = attribution else { return content.to_owned() };
        let dash = if source.starts_with(['—', '–', '―', '-']) { "" } else { "— " };
        format!("{content}\n{dash}{}", self.text(source))
    }

    fn thematic_break(&self) -> &'static str {
        "* * *"
    }

    fn gap(&self, gap: Gap) -> &'static str {
        if gap == Gap::Tight { "\n" } else { "\n\n" }
    }
}
