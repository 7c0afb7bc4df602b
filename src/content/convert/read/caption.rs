//! Text that belongs to something else: the caption of a figure and the source of a quotation.
//!
//! Both are plain strings in the result. They are read as ordinary paragraphs first, and stay
//! paragraphs if a string would lose a link.

use std::ops::Range;

use super::{Exit, Reader, element::Element};
use crate::content::convert::{
    Embed, Image, Kind, Placeholder,
    finding::quote,
    flat::{Content, Marks, Piece, Shape, quote_runs, text_of},
};

const DASHES: [char; 5] = ['—', '–', '-', '―', '~'];

impl<'a> Reader<'a> {
    pub(super) fn end_caption(&mut self, start: usize) {
        if self.grid.is_none() && start < self.next_piece() {
            self.caption = Some(start..self.next_piece());
        }
    }

    pub(super) fn end_figure(&mut self, start: usize) {
        let Some(caption) = self.caption.take_if(|caption| caption.start >= start) else { return };
        let end = self.next_piece();
        match (caption.start - start, end.checked_sub(caption.end)) {
            (1.., Some(0)) if self.attribute_quotation(&caption) => {}
            (1, Some(0)) => self.attach_caption(start, caption),
            (0, Some(1)) if is_image(&self.flat.pieces[caption.end]) => {
                self.flat.pieces[start..].rotate_right(1);
                self.attach_caption(start, start + 1..end);
            }
            _ => {}
        }
    }

    /// Moves the pieces in `caption`, which end the flat document, into the block before them.
    fn attach_caption(&mut self, block: usize, caption: Range<usize>) {
        let (before, pieces) = self.flat.pieces.split_at_mut(caption.start);
        let Content::Block(block) = &mut before[block].content else { return };
        let (field, has_field) = match &mut **block {
            Placeholder::Image(Image { caption, .. }) => {
                (caption, self.options.images.is_some_and(|block| block.caption))
            }
            Placeholder::Embed(Embed { caption, .. }) => {
                (caption, self.options.embeds.is_some_and(|block| block.caption))
            }
            _ => return,
        };
        if !has_field || field.is_some() || !pieces.iter().all(is_plain_text) {
            let text =
                pieces.first().map(|piece| quote_runs(piece.content.runs())).unwrap_or_default();
            return self.findings.add(Kind::Caption, format!("the caption {text} is a paragraph"));
        }
        let lines: Vec<_> = pieces.iter().map(|piece| text_of(piece.content.runs())).collect();
        let text = field.insert(lines.join("\n"));
        if pieces
            .iter()
            .flat_map(|piece| piece.content.runs())
            .any(|run| run.look.marks != Marks::NONE)
        {
            self.findings
                .add(Kind::Styling, format!("the caption {} loses its marks", quote(text)));
        }
        self.flat.pieces.truncate(caption.start);
    }

    /// Makes a figure's caption the source of the quotation before it, if there is one.
    fn attribute_quotation(&mut self, caption: &Range<usize>) -> bool {
        let quotation = self.flat.pieces[caption.start - 1].container.filter(|id| {
            Some(*id) != self.container() && matches!(self.flat.containers[*id].shape, Shape::Quote)
        });
        if quotation.is_some() && caption.len() == 1 {
            self.flat.pieces[caption.start].container = quotation;
            self.end_attribution(caption.start);
        }
        quotation.is_some()
    }

    /// A `<cite>` or `<footer>` is a quotation's source when it ends it and is no part of a sentence.
    pub(super) fn start_attribution(&mut self, element: Element) -> Exit<'a> {
        let is_quotation = |parent: &Element| parent.name() == "blockquote";
        let parent = element.parent().filter(|_| element.is_last());
        let is_direct = parent.as_ref().is_some_and(is_quotation);
        let paragraph = parent.filter(|parent| parent.name() == "p" && parent.is_last());
        if !is_direct && !paragraph.and_then(Element::parent).as_ref().is_some_and(is_quotation) {
            return Exit::Nothing;
        }
        let is_lead_in =
            |text: &str| text.chars().all(|c| c.is_whitespace() || DASHES.contains(&c));
        if !self.line.runs().iter().all(|run| is_lead_in(&run.text)) {
            let follows_sentence = self.line.last_char().is_some_and(|c| ".!?…\"”»。".contains(c));
            if !(self.line.is_at_break() || is_direct && follows_sentence) {
                return Exit::Nothing;
            }
            self.end_line();
        }
        self.context.in_paragraph = true;
        Exit::Attribution(self.next_piece())
    }

    pub(super) fn end_attribution(&mut self, start: usize) {
        if let Some([piece]) = self.flat.pieces.get_mut(start..)
            && is_plain_text(piece)
            && let Content::Paragraph(runs) = &mut piece.content
        {
            piece.content = Content::Attribution(std::mem::take(runs));
        }
    }
}

fn is_image(piece: &Piece) -> bool {
    matches!(&piece.content, Content::Block(block) if matches!(**block, Placeholder::Image(_)))
}

fn is_plain_text(piece: &Piece) -> bool {
    let runs = piece.content.runs();
    !runs.is_empty() && runs.iter().all(|run| run.look.link.is_none())
}
