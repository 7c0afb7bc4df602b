//! The content of a version, in memory or on a [`Disk`].
//!
//! On disk its long texts stand apart from the rest. So a new version writes only the values that
//! it changes, and whatever asks only for blocks and links reads little.

use std::sync::Arc;

use super::{
    Block, Content, Datum,
    content::Cell,
    disk::{Disk, Spooled, Text},
};
use crate::{mock::wire::Id, support::spool::Ticket};

#[derive(Debug, Clone)]
pub(crate) enum StoredContent {
    InMemory(Arc<Content>),
    OnDisk(Spooled),
}

impl StoredContent {
    pub(crate) fn load(&self) -> Arc<Content> {
        match self {
            Self::InMemory(content) => Arc::clone(content),
            Self::OnDisk(spooled) => {
                Arc::new(spooled.read(|rest| Decoder { disk: &spooled.disk, rest }.content()))
            }
        }
    }

    /// Leaves the result in memory, until its record is stored.
    pub(crate) fn edit(&mut self, edit: impl FnOnce(&mut Content)) {
        let mut content = Arc::unwrap_or_clone(self.load());
        edit(&mut content);
        *self = content.into();
    }

    pub(super) fn move_to(&mut self, disk: &Arc<Disk>) {
        let Self::InMemory(content) = self else { return };
        let mut encoder = Encoder { disk, bytes: Vec::new() };
        encoder.content(content);
        if let Some(spooled) = disk.write(&encoder.bytes) {
            *self = Self::OnDisk(spooled);
        }
    }
}

impl From<Content> for StoredContent {
    fn from(content: Content) -> Self {
        Self::InMemory(Arc::new(content))
    }
}

/// Writes what [`Decoder`] reads. Values are JSON already, which JSON would escape all over again.
struct Encoder<'a> {
    disk: &'a Arc<Disk>,
    bytes: Vec<u8>,
}

impl Encoder<'_> {
    fn content(&mut self, Content { locales, cells }: &Content) {
        self.ids(locales);
        self.list(cells, |this, Cell { field, locale, datum }| {
            this.string(field);
            this.ids(locale.as_slice());
            this.datum(datum);
        });
    }

    fn datum(&mut self, Datum { kind, pieces, blocks, links, uploads, is_blank }: &Datum) {
        self.string(&serde_json::to_string(kind).unwrap_or_default());
        self.list(pieces, Self::text);
        self.list(blocks, |this, Block { id, model, content }| {
            this.string(id);
            this.string(model);
            this.content(content);
        });
        self.ids(links);
        self.ids(uploads);
        self.bytes.push(u8::from(*is_blank));
    }

    fn text(&mut self, text: &Text) {
        match text.moved_to(self.disk) {
            Text::InMemory(text) => {
                self.bytes.push(0);
                self.string(&text);
            }
            Text::OnDisk(Spooled { ticket: Ticket { offset, length }, .. }) => {
                self.bytes.push(1);
                self.bytes.extend_from_slice(&offset.to_le_bytes());
                self.count(length);
            }
        }
    }

    fn ids(&mut self, ids: &[Id]) {
        self.list(ids, |this, id| this.string(id));
    }

    fn list<T>(&mut self, entries: &[T], write: impl Fn(&mut Self, &T)) {
        self.count(entries.len());
        entries.iter().for_each(|entry| write(self, entry));
    }

    fn string(&mut self, string: &str) {
        self.count(string.len());
        self.bytes.extend_from_slice(string.as_bytes());
    }

    fn count(&mut self, count: usize) {
        self.bytes.extend_from_slice(&count.to_le_bytes());
    }
}

struct Decoder<'a> {
    disk: &'a Arc<Disk>,
    rest: &'a [u8],
}

impl<'a> Decoder<'a> {
    fn content(&mut self) -> Option<Content> {
        Some(Content { locales: self.list(Self::id)?, cells: self.list(Self::cell)? })
    }

    fn cell(&mut self) -> Option<Cell> {
        let (field, locale) = (self.id()?, self.list(Self::id)?.pop());
        Some(Cell { field, locale, datum: Arc::new(self.datum()?) })
    }

    fn datum(&mut self) -> Option<Datum> {
        Some(Datum {
            kind: serde_json::from_str(self.string()?).ok()?,
            pieces: self.list(Self::text)?,
            blocks: self.list(Self::block)?,
            links: self.list(Self::id)?,
            uploads: self.list(Self::id)?,
            is_blank: self.array()? == [1],
        })
    }

    fn block(&mut self) -> Option<Block> {
        Some(Block { id: self.id()?, model: self.id()?, content: self.content()? })
    }

    fn text(&mut self) -> Option<Text> {
        if self.array()? == [0] {
            return self.string().map(Text::from);
        }
        let ticket = Ticket { offset: u64::from_le_bytes(self.array()?), length: self.count()? };
        Some(Text::OnDisk(Spooled { disk: Arc::clone(self.disk), ticket }))
    }

    fn id(&mut self) -> Option<Id> {
        self.string().map(Id::from)
    }

    fn list<T>(&mut self, read: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.count()?).map(|_| read(self)).collect()
    }

    fn string(&mut self) -> Option<&'a str> {
        let length = self.count()?;
        str::from_utf8(self.rest.split_off(..length)?).ok()
    }

    fn count(&mut self) -> Option<usize> {
        self.array().map(usize::from_le_bytes)
    }

    fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.rest.split_off(..N)?.try_into().ok()
    }
}
