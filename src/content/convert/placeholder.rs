//! Content that Structured Text can only hold in a block.

use std::collections::{BTreeMap, HashSet};

use serde::{Serialize, Serializer};

/// What a block is to be made from. In JSON, its `kind` names the variant.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Placeholder {
    /// An image.
    Image(Image),
    /// A table.
    Table(Table),
    /// An iframe, a video, a sound or a WordPress embed.
    Embed(Embed),
    /// Markup that nothing else can hold.
    #[serde(serialize_with = "under_html_key")]
    Html(String),
    /// What a [`Rule`](super::Rule) has matched.
    Custom(Custom),
}

/// A block that a [`Rule`](super::Rule) asks for.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Custom {
    /// The key of its block model.
    pub block: String,
    /// The values that were found, by field.
    pub fields: BTreeMap<String, String>,
    /// The rule's place among the rules.
    #[serde(skip)]
    pub rule: usize,
}

fn under_html_key<S: Serializer>(html: &str, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map([("html", html)])
}

/// An image.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Image {
    /// Its URL as written, resolved only against the document's own `<base>`.
    pub src: String,
    /// Its alternative text.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub alt: Option<String>,
    /// Its title.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub title: Option<String>,
    /// Its caption, if the block has a field for one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub caption: Option<String>,
    /// The URL that it links to, if the block has a field for one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub link: Option<String>,
    /// The other files that the markup offers for it, largest first.
    #[serde(skip)]
    pub(crate) other_sizes: Vec<String>,
}

/// Something shown from another address.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Embed {
    /// That address.
    pub url: String,
    /// Its caption, if the block has a field for one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub caption: Option<String>,
}

/// A table, as a rectangle of plain strings.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Table {
    pub(super) rows: Vec<Vec<String>>,
    /// Whether the first row names the columns.
    #[serde(skip)]
    pub(super) has_header: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) html: Option<String>,
}

impl Table {
    /// Every row, the header included. A merged cell's text is in its first slot.
    pub fn rows(&self) -> &[Vec<String>] {
        &self.rows
    }

    /// The table's markup, with [`TableBlock::CellsAndHtml`](super::TableBlock::CellsAndHtml).
    pub fn html(&self) -> Option<&str> {
        self.html.as_deref()
    }

    /// The value that DatoCMS's table editor reads: `{"columns":["Name"],"data":[{"Name":"Tea"}]}`.
    pub fn to_editor_json(&self) -> String {
        #[derive(Serialize)]
        struct Editor<'a> {
            columns: &'a [String],
            data: Vec<Row<'a>>,
        }

        struct Row<'a>(&'a [String], &'a [String]);

        impl Serialize for Row<'_> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_map(self.0.iter().zip(self.1))
            }
        }

        let columns = &self.column_names();
        let body = self.rows.iter().skip(self.has_header.into());
        let data = body.map(|cells| Row(columns, cells)).collect();
        serde_json::to_string(&Editor { columns, data }).expect("strings always serialize")
    }

    /// The editor keys each row by column name, so the names must be unique and not empty.
    pub(super) fn column_names(&self) -> Vec<String> {
        let mut taken = HashSet::new();
        let first_row = self.rows.first().into_iter().flatten();
        let names = first_row.zip(1..).map(|(cell, number): (_, usize)| {
            let named = self.has_header && !cell.is_empty();
            let mut name = if named { cell.clone() } else { format!("Column {number}") };
            while !taken.insert(name.clone()) {
                name = format!("{name} ({number})");
            }
            name
        });
        names.collect()
    }
}
