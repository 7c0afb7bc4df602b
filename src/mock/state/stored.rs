//! The content of a version, in memory or on a [`Disk`].
//!
//! On disk its long texts stand apart from the rest. So a new version writes only the values that
//! it changes, and whatever asks only for blocks and links reads little.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{
    Content,
    disk::{Disk, Spooled, Text},
};
use crate::support::spool::Ticket;

#[derive(Debug, Clone)]
pub(crate) enum StoredContent {
    InMemory(Arc<Content>),
    OnDisk(Spooled),
}

impl StoredContent {
    pub(crate) fn load(&self) -> Arc<Content> {
        match self {
            Self::InMemory(content) => Arc::clone(content),
            Self::OnDisk(spooled) => Arc::new(spooled.read(|bytes| decode(bytes, &spooled.disk))),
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
        if let Some(spooled) = encode(content, disk).and_then(|bytes| disk.write(&bytes)) {
            *self = Self::OnDisk(spooled);
        }
    }
}

impl From<Content> for StoredContent {
    fn from(content: Content) -> Self {
        Self::InMemory(Arc::new(content))
    }
}

/// A [`Text`] as it is written, which leaves out the handle on its disk.
#[derive(Clone, Serialize, Deserialize)]
enum StoredText {
    Inline(Arc<str>),
    Apart(Ticket),
}

/// Moves the long texts to `disk`, and encodes the rest.
///
/// The format is postcard because values are JSON already, which JSON would escape all over again.
fn encode(content: &Content, disk: &Arc<Disk>) -> Option<Vec<u8>> {
    let stored = content.clone().map_texts(&|text: Text| match text.moved_to(disk) {
        Text::InMemory(text) => StoredText::Inline(text),
        Text::OnDisk(spooled) => StoredText::Apart(spooled.ticket),
    });
    postcard::to_allocvec(&stored).map_err(|error| disk.fail(error)).ok()
}

fn decode(bytes: &[u8], disk: &Arc<Disk>) -> Option<Content> {
    let stored: Content<StoredText> = postcard::from_bytes(bytes).ok()?;
    Some(stored.map_texts(&|text| match text {
        StoredText::Inline(text) => Text::InMemory(text),
        StoredText::Apart(ticket) => Text::OnDisk(Spooled { disk: Arc::clone(disk), ticket }),
    }))
}

#[cfg(test)]
mod tests {
    use std::borrow::Cow;

    use serde_json::{Value, json};

    use super::*;
    use crate::mock::state::{Block, Datum, FieldType};

    /// One field, in whose value `block` takes the place of any block.
    fn content(kind: &FieldType, value: &Value, block: Option<&Block>) -> Content {
        let datum = Datum::new(kind, Cow::Borrowed(value), |_, _| block.cloned().ok_or(()));
        let mut content = Content::default();
        content.set(&"field".into(), None, datum.unwrap());
        content
    }

    #[test]
    fn a_long_text_of_an_unknown_type_in_a_block_stays_on_disk_and_reads_back() {
        let disk = Arc::new(Disk::default());
        let kind = FieldType::Other("hologram".to_owned());
        let long = json!("é\"".repeat(500));
        let inner = content(&kind, &long, None);
        let block = Block { id: "block".into(), model: "model".into(), content: inner };
        let outer = content(&FieldType::RichText, &json!(["block"]), Some(&block));
        let mut stored = StoredContent::from(outer);

        stored.move_to(&disk);

        assert!(matches!(stored, StoredContent::OnDisk(_)));
        let loaded = stored.load();
        assert_eq!(loaded.get("field", None).unwrap().value(), json!(["block"]));
        let datum = loaded.blocks()[0].content.get("field", None).unwrap();
        assert!(matches!(datum.pieces[..], [Text::OnDisk(_)]));
        assert_eq!(datum.kind, kind);
        assert_eq!(datum.value(), long);
        assert_eq!(disk.failure(), None);
    }

    #[test]
    fn content_that_is_cut_short_fails_the_disk() {
        let disk = Arc::new(Disk::default());
        let bytes = encode(&content(&FieldType::String, &json!("a"), None), &disk).unwrap();
        let stored = StoredContent::OnDisk(disk.write(&bytes[..bytes.len() - 1]).unwrap());

        assert!(stored.load().cells.is_empty());
        assert!(disk.failure().unwrap().contains("does not read back"));
    }
}
