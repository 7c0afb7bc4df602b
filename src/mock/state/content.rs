//! The field values of one version of a record, or of one block.
//!
//! Values are filed under their field's id, so renaming a field changes nothing here, and a
//! field with no cell has never been written.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Datum, disk::Text};
use crate::mock::wire::{Id, id};

/// `T` holds a piece of text. It is other than [`Text`] only on the way to or from a disk.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Content<T = Text> {
    /// The locales that every localized field has; none in a block.
    pub(crate) locales: Vec<Id>,
    pub(crate) cells: Vec<Cell<T>>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Cell<T = Text> {
    pub(crate) field: Id,
    pub(crate) locale: Option<Id>,
    pub(crate) datum: Arc<Datum<T>>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Block<T = Text> {
    pub(crate) id: Id,
    pub(crate) model: Id,
    pub(crate) content: Content<T>,
}

impl Default for Content {
    fn default() -> Self {
        Self { locales: Vec::new(), cells: Vec::new() }
    }
}

impl<T: Clone> Content<T> {
    /// The same content with each piece of text converted, in blocks too.
    pub(super) fn map_texts<U>(self, convert: &impl Fn(T) -> U) -> Content<U> {
        let cells = self.cells.into_iter().map(|Cell { field, locale, datum }| {
            let Datum { kind, pieces, blocks, links, uploads, is_blank } =
                Arc::unwrap_or_clone(datum);
            let pieces = pieces.into_iter().map(convert).collect();
            let blocks = blocks.into_iter().map(|block| block.map_texts(convert)).collect();
            let datum = Datum { kind, pieces, blocks, links, uploads, is_blank };
            Cell { field, locale, datum: Arc::new(datum) }
        });
        Content { locales: self.locales, cells: cells.collect() }
    }
}

impl<T: Clone> Block<T> {
    fn map_texts<U>(self, convert: &impl Fn(T) -> U) -> Block<U> {
        Block { id: self.id, model: self.model, content: self.content.map_texts(convert) }
    }
}

impl Content {
    pub(crate) fn get(&self, field: &str, locale: Option<&Id>) -> Option<&Datum> {
        let here = |cell: &&Cell| *cell.field == *field && cell.locale.as_ref() == locale;
        self.cells.iter().find(here).map(|cell| &*cell.datum)
    }

    pub(crate) fn has(&self, field: &str) -> bool {
        self.cells.iter().any(|cell| *cell.field == *field)
    }

    pub(crate) fn set(&mut self, field: &Id, locale: Option<&Id>, datum: Datum) {
        self.cells.retain(|cell| cell.field != *field || cell.locale.as_ref() != locale);
        let cell = Cell { field: field.clone(), locale: locale.cloned(), datum: Arc::new(datum) };
        self.cells.push(cell);
    }

    pub(crate) fn keep_locales(&mut self, keep: impl Fn(&Id) -> bool) {
        self.locales.retain(&keep);
        self.cells.retain(|cell| cell.locale.as_ref().is_none_or(&keep));
    }

    fn own_blocks(&self) -> impl Iterator<Item = &Block> {
        self.cells.iter().flat_map(|cell| &cell.datum.blocks)
    }

    /// Its blocks at every depth, in every locale.
    pub(crate) fn blocks(&self) -> Vec<&Block> {
        let mut blocks: Vec<_> = self.own_blocks().collect();
        let mut next = 0;
        while let Some(&block) = blocks.get(next) {
            blocks.extend(block.content.own_blocks());
            next += 1;
        }
        blocks
    }

    /// Its cells and those of all its blocks.
    pub(crate) fn all_cells(&self) -> impl Iterator<Item = &Cell> {
        self.cells.iter().chain(self.blocks().into_iter().flat_map(|block| &block.content.cells))
    }

    /// How many levels of blocks it has.
    pub(crate) fn depth(&self) -> usize {
        self.own_blocks().map(|block| block.content.depth() + 1).max().unwrap_or(0)
    }

    /// Changes every block at every depth, outer ones first.
    pub(crate) fn edit_blocks(&mut self, edit: &impl Fn(&mut Block)) {
        for cell in self.cells.iter_mut().filter(|cell| !cell.datum.blocks.is_empty()) {
            for block in &mut Arc::make_mut(&mut cell.datum).blocks {
                edit(block);
                block.content.edit_blocks(edit);
            }
        }
    }

    /// A copy whose blocks are new ones.
    pub(crate) fn duplicate(&self) -> Self {
        let mut copy = self.clone();
        copy.edit_blocks(&|block| block.id = id::random());
        copy
    }

    /// Removes every link to a record, in blocks too.
    pub(crate) fn unlink(&mut self, target: &Id) {
        let unlink = |content: &mut Self| {
            for cell in content.cells.iter_mut().filter(|cell| cell.datum.links.contains(target)) {
                cell.datum = Arc::new(cell.datum.without(&|id, _| *id == **target));
            }
        };
        unlink(self);
        self.edit_blocks(&|block| unlink(&mut block.content));
    }
}
