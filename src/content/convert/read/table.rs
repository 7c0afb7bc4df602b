//! Tables: which hold data, and which block can hold them.
//!
//! Cells are read like any other content. Only when the table ends is it known whether plain
//! strings can stand for them.

use std::collections::BTreeSet;

use super::{
    Exit, Reader,
    cells::{self, Cell},
    element::{Element, has_words},
};
use crate::content::convert::{
    Kind, Placeholder, Table, TableBlock,
    finding::quote_parts,
    flat::{Content, Marks},
};

/// The table of data being read.
pub(super) struct Grid {
    /// The index of its first piece.
    start: usize,
    /// The index at which its cells stood. Pieces on either side are its caption.
    cells_at: Option<usize>,
    checkpoint: usize,
    rows: Vec<Vec<Cell>>,
    /// What it holds that plain strings cannot.
    rich: BTreeSet<&'static str>,
}

impl<'a> Reader<'a> {
    pub(super) fn start_table(&mut self, table: Element<'a>) -> Exit<'a> {
        self.note_rich_cell("nested tables");
        self.context.in_paragraph = false;
        self.context.in_grid = self.grid.is_none() && holds_data(table);
        if !self.context.in_grid {
            let detail = format!("the table at {} is read as plain content", table.quote());
            self.findings.add(Kind::LayoutTable, detail);
            return Exit::Nothing;
        }
        self.grid = Some(Grid {
            start: self.next_piece(),
            cells_at: None,
            checkpoint: self.findings.checkpoint(),
            rows: Vec::new(),
            rich: BTreeSet::new(),
        });
        Exit::Table(table)
    }

    pub(super) fn note_rich_cell(&mut self, what: &'static str) {
        if let Some(grid) = &mut self.grid {
            grid.rich.insert(what);
        }
    }

    pub(super) fn start_row(&mut self) {
        if let Some(grid) = self.grid.as_mut().filter(|_| self.context.in_grid) {
            grid.rows.push(Vec::new());
        }
    }

    pub(super) fn end_cell(&mut self, start: usize, element: Element) {
        let Some(grid) = self.grid.as_mut().filter(|_| self.context.in_grid) else { return };
        let Some(row) = grid.rows.last_mut() else { return };
        let cell = Cell::new(element, self.flat.pieces.split_off(start));
        if cell.runs().any(|run| run.look.link.is_some()) {
            grid.rich.insert("links");
        }
        if cell.is_merged() {
            grid.rich.insert("merged cells");
        }
        // Inside a formula a cell can hold another, which ends first and starts later.
        grid.cells_at = Some(grid.cells_at.map_or(start, |at| at.min(start)));
        row.push(cell);
    }

    pub(super) fn end_table(&mut self, element: Element) {
        let Some(mut grid) = self.grid.take() else { return };
        let fits = match self.options.tables {
            Some(TableBlock::CellsAndHtml) => true,
            Some(TableBlock::Cells) => grid.rich.is_empty(),
            None => false,
        };
        let texts =
            grid.rows.iter().flatten().flat_map(Cell::runs).flat_map(|run| [&*run.text, " "]);
        let name = format!("the table {}", quote_parts(texts));
        if !fits && self.options.html {
            self.flat.pieces.truncate(grid.start);
            self.findings.withdraw_since(grid.checkpoint);
            return self.raw_html(element.html(), &name);
        }
        let caption_after = self.flat.pieces.split_off(grid.cells_at.unwrap_or(self.next_piece()));
        // Beside its markup, a table's rows are in the markup's order.
        if self.options.tables != Some(TableBlock::CellsAndHtml) {
            cells::put_footer_last(&mut grid.rows);
        }
        match self.options.tables {
            Some(TableBlock::CellsAndHtml) => self.table_with_html(&grid, element),
            Some(TableBlock::Cells) => self.table_of_cells(grid, &name),
            None => {
                self.findings.add(Kind::UnmappedTable, format!("{name} is only paragraphs"));
                let container = self.container();
                let rows = grid.rows.into_iter().flat_map(|row| cells::as_pieces(row, container));
                self.flat.pieces.extend(rows);
            }
        }
        self.flat.pieces.extend(caption_after);
    }

    fn table(&mut self, grid: &Grid) -> Table {
        let container = self.container();
        let text = |cell: &Cell| cell.text(&self.flat.containers, container);
        let rows = cells::lay_out(&grid.rows, text, &mut self.budget);
        Table { rows, has_header: cells::has_header(&grid.rows), html: None }
    }

    fn table_with_html(&mut self, grid: &Grid, element: Element) {
        let mut html = element.html();
        for caption in element.children().filter(|child| child.name() == "caption").take(1) {
            html = html.replacen(&caption.html(), "", 1);
        }
        self.findings.withdraw_since(grid.checkpoint);
        let table = Table { html: Some(self.inside_current_link(html)), ..self.table(grid) };
        self.push_block(Placeholder::Table(table));
    }

    /// Images and embeds have blocks of their own, so they follow the table and only lose their place.
    fn table_of_cells(&mut self, grid: Grid, name: &str) {
        let table = self.table(&grid);
        if !grid.rich.is_empty() {
            let links =
                grid.rows.iter().flatten().flat_map(Cell::runs).filter_map(|run| run.look.link);
            links.for_each(|link| self.findings.cover_address(&self.flat.links[link].url));
            let rich = Vec::from_iter(grid.rich).join(", ");
            self.findings.add(Kind::TableContent, format!("{name} cannot keep its {rich}"));
        }
        let body = grid.rows.iter().skip(table.has_header.into()).flatten();
        if body.flat_map(Cell::runs).any(|run| run.look.marks != Marks::NONE) {
            self.findings.add(Kind::Styling, format!("{name} loses its marks"));
        }
        let columns = table.column_names();
        let row_bytes: usize = columns.iter().map(String::len).sum();
        self.budget.spend(row_bytes.saturating_mul(table.rows.len()));
        if table.rows.first() != Some(&columns) {
            self.findings.add(Kind::TableHeader, format!("{name} is given column names"));
        }
        self.push_block(Placeholder::Table(table));
        let pieces = grid.rows.into_iter().flatten().flat_map(|cell| cell.pieces);
        self.flat.pieces.extend(pieces.filter(|piece| matches!(piece.content, Content::Block(_))));
    }
}

/// A table only arranges a page if it says so, or has one cell or no words. With no header of its
/// own, so does one that holds tables, or sets lists in a row or beside pictures, or
/// headings or code in a row, in a column or beside pictures.
fn holds_data(table: Element) -> bool {
    let (mut cells, mut has_header, mut has_text, mut has_table) = (0, false, false, false);
    let (mut rows, mut has_blocks, mut has_list, mut has_image) = (0, false, false, false);
    for node in table.descendants_outside(|inner| inner.name() == "table") {
        let name = Element::wrap(node).map(Element::name);
        cells += usize::from(matches!(name, Some("td" | "th")));
        rows += usize::from(name == Some("tr"));
        has_blocks |= matches!(name, Some("h1" | "h2" | "h3" | "h4" | "h5" | "h6" | "pre"));
        has_list |= matches!(name, Some("ul" | "ol"));
        has_image |= name == Some("img");
        has_header |= name == Some("th");
        has_table |= name == Some("table");
        has_text = has_text || has_words(node);
    }
    let arranges = has_table
        || has_list && (has_image || rows == 1)
        || has_blocks && (rows == 1 || rows == cells || has_image);
    !table.is("role", "presentation") && cells > 1 && has_text && (has_header || !arranges)
}
