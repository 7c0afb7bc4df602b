//! Reads plain text: an empty line ends a paragraph, and nothing else has any meaning.

use super::draft::{Content, Draft, Piece, Run, is_blank};

pub(super) fn read(input: &str) -> Draft {
    let lines: Vec<&str> = input.lines().flat_map(|line| line.split('\r')).collect();
    let paragraphs = lines.split(|line| is_blank(line)).filter(|lines| !lines.is_empty());
    let pieces = paragraphs.map(|lines| {
        let text = lines.iter().map(|line| line.trim_ascii_end()).collect::<Vec<_>>().join("\n");
        Piece { container: None, content: Content::Paragraph(vec![Run::plain(text)]) }
    });
    Draft { pieces: pieces.collect(), ..Draft::default() }
}
