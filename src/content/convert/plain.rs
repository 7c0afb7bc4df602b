//! Reads plain text: an empty line ends a paragraph, and only a rule gives anything else a meaning.

use super::{
    Findings, Placeholder, Rules,
    flat::{Content, FlatDocument, Piece, Run, is_blank},
};

pub(super) fn read(input: &str, rules: &Rules, findings: &mut Findings) -> FlatDocument {
    let (mut contents, mut done) = (Vec::new(), 0);
    for (range, block) in rules.for_text(input) {
        contents.extend(paragraphs(input.get(done..range.start).unwrap_or_default()));
        contents.push(Content::Block(Box::new(Placeholder::Custom(block))));
        findings.cover_part(input, range.clone());
        done = input.len() - input[range.end..].trim_start_matches(' ').len();
    }
    contents.extend(paragraphs(&input[done..]));
    let pieces = contents.into_iter().map(|content| Piece { container: None, content });
    FlatDocument { pieces: pieces.collect(), ..FlatDocument::default() }
}

fn paragraphs(input: &str) -> Vec<Content> {
    let lines: Vec<&str> = input.lines().flat_map(|line| line.split('\r')).collect();
    let paragraphs = lines.split(|line| is_blank(line)).filter(|lines| !lines.is_empty());
    let paragraphs = paragraphs.map(|lines| {
        let text = lines.iter().map(|line| line.trim_ascii_end()).collect::<Vec<_>>().join("\n");
        Content::Paragraph(vec![Run::plain(text)])
    });
    paragraphs.collect()
}
