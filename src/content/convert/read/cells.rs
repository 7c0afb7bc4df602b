//! Turns a table's cells into a rectangle of strings, or into paragraphs.

use super::element::Element;
use crate::content::convert::{
    Budget, Placeholder,
    flat::{Container, ContainerId, Content, Marks, Piece, Run, Shape, text_of},
};

/// The most rows or columns that a cell can span, which is HTML's limit for columns.
const MAX_SPAN: usize = 1000;

pub(super) struct Cell {
    pub(super) pieces: Vec<Piece>,
    columns: usize,
    rows: usize,
    is_header: bool,
    is_in_footer: bool,
}

impl Cell {
    pub(super) fn new(element: Element, pieces: Vec<Piece>) -> Self {
        let span = |name| {
            element.get(name).and_then(|span| span.parse().ok()).unwrap_or(1).clamp(1, MAX_SPAN)
        };
        let section = element.parent().and_then(Element::parent).map(Element::name);
        let is_header = element.name() == "th" || section == Some("thead");
        let is_in_footer = section == Some("tfoot");
        Self { pieces, columns: span("colspan"), rows: span("rowspan"), is_header, is_in_footer }
    }

    pub(super) fn is_merged(&self) -> bool {
        self.columns > 1 || self.rows > 1
    }

    pub(super) fn runs(&self) -> impl Iterator<Item = &Run> {
        self.pieces.iter().flat_map(|piece| piece.content.runs())
    }

    /// A line for each paragraph, with the markers of the lists inside the cell.
    pub(super) fn text(&self, containers: &[Container], around: Option<ContainerId>) -> String {
        let mut newest = around;
        let lines = self.pieces.iter().filter_map(|piece| {
            let text = match &piece.content {
                Content::Code(code) => code.code.clone(),
                Content::Block(block) => match &**block {
                    Placeholder::Embed(embed) => embed.url.clone(),
                    _ => return None,
                },
                Content::Rule => return None,
                content => text_of(content.runs()),
            };
            let opened = piece.container.filter(|_| piece.container > newest);
            newest = newest.max(piece.container);
            Some(match opened.map(|id| &containers[id].shape) {
                Some(Shape::Item(item)) => item.marker() + &text,
                _ => text,
            })
        });
        lines.collect::<Vec<_>>().join("\n")
    }
}

/// Moves the footer's rows to the end, where a browser shows them. HTML 4 wrote them first.
pub(super) fn put_footer_last(rows: &mut [Vec<Cell>]) {
    rows.sort_by_key(|row| row.first().is_some_and(|cell| cell.is_in_footer));
}

/// Whether the first row names the columns. Word processors can only say so with bold type.
pub(super) fn has_header(rows: &[Vec<Cell>]) -> bool {
    let is_bold = |cell: &Cell| {
        cell.runs().all(|run| run.look.marks.has(Marks::STRONG) || run.text.trim().is_empty())
    };
    rows.iter().find(|row| !row.is_empty()).is_some_and(|row| {
        let has_sign = row.iter().any(|cell| cell.is_header || cell.runs().next().is_some());
        has_sign && row.iter().all(|cell| cell.is_header || is_bold(cell))
    })
}

/// Puts each cell's text in its first slot, and empty strings in the rest.
pub(super) fn lay_out(
    rows: &[Vec<Cell>],
    text: impl Fn(&Cell) -> String,
    budget: &mut Budget,
) -> Vec<Vec<String>> {
    let mut laid_out: Vec<Vec<String>> = Vec::new();
    // For each column, the first row that no cell from above reaches.
    let mut free_from: Vec<usize> = Vec::new();
    let mut paid_slots = 0;
    for (index, cells) in rows.iter().enumerate().filter(|(_, cells)| !cells.is_empty()) {
        let mut row = Vec::new();
        for cell in cells {
            while free_from.get(row.len()).is_some_and(|free| *free > index) {
                row.push(String::new());
            }
            let slots = row.len()..row.len() + cell.columns;
            free_from.resize(free_from.len().max(slots.end), 0);
            let needed = free_from.len().saturating_mul(laid_out.len() + 1);
            budget.spend((needed - std::mem::replace(&mut paid_slots, needed)).saturating_mul(8));
            if budget.check().is_err() {
                return Vec::new();
            }
            row.push(text(cell));
            row.resize(slots.end, String::new());
            free_from[slots].fill(index + cell.rows);
        }
        laid_out.push(row);
    }
    for row in &mut laid_out {
        row.resize(free_from.len(), String::new());
    }
    laid_out
}

/// A row as one paragraph with bars between its cells, or else as whatever its cells hold.
pub(super) fn as_pieces(row: Vec<Cell>, container: Option<ContainerId>) -> Vec<Piece> {
    let is_one_line = |cell: &Cell| match cell.pieces.as_slice() {
        [] => true,
        [Piece { container: own, content: Content::Paragraph(_) }] => *own == container,
        _ => false,
    };
    let joins = row.iter().all(is_one_line);
    let pieces = row.into_iter().flat_map(|cell| cell.pieces);
    if !joins {
        return pieces.collect();
    }
    let mut line = Vec::new();
    for piece in pieces {
        if let Content::Paragraph(runs) = piece.content {
            line.extend((!line.is_empty()).then(|| Run::plain(" | ")));
            line.extend(runs);
        }
    }
    Vec::from_iter(
        (!line.is_empty()).then_some(Piece { container, content: Content::Paragraph(line) }),
    )
}
