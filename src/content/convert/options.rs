//! What the target field can hold.

use serde::{Deserialize, Serialize};

use super::Rules;
use crate::content::dast::Mark;

/// Where content that is not text may go, and which text is allowed. The default maps no block.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// The block for images.
    pub images: Option<ImageBlock>,
    /// The block for tables.
    pub tables: Option<TableBlock>,
    /// The block for iframes, video, audio and WordPress embeds.
    pub embeds: Option<EmbedBlock>,
    /// Whether there is a block for raw HTML, which takes what nothing else can hold.
    pub html: bool,
    /// The nodes, marks and heading levels that the field allows.
    pub allowed: Allowed,
    /// The markup that becomes blocks of the caller's own.
    pub rules: Rules,
    /// What a single newline in a Markdown paragraph means.
    pub line_breaks: LineBreaks,
    /// What becomes of links into the text itself.
    pub anchors: Anchors,
}

/// What a single newline inside a Markdown paragraph becomes. Sites differ on that.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum LineBreaks {
    /// A space, as CommonMark says.
    #[default]
    Join,
    /// A line break.
    Keep,
}

/// What becomes of a link to `#id`. Structured Text has no ids for it to point at.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Anchors {
    /// It stays as it is.
    #[default]
    Keep,
    /// It points at its heading's slug, or else at the words of its target.
    Rewrite,
}

impl Options {
    /// Every kind of block, each with every optional field.
    pub fn all_blocks() -> Self {
        Self {
            images: Some(ImageBlock { caption: true, link: true }),
            tables: Some(TableBlock::CellsAndHtml),
            embeds: Some(EmbedBlock { caption: true }),
            html: true,
            ..Self::default()
        }
    }
}

/// The optional fields of the block for images.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct ImageBlock {
    /// Without this field, a caption becomes a paragraph after the block.
    pub caption: bool,
    /// Without this field, a link around an image is a loss.
    pub link: bool,
}

/// The optional fields of the block for embeds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct EmbedBlock {
    /// Without this field, a caption becomes a paragraph after the block.
    pub caption: bool,
}

/// What the block for tables stores.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TableBlock {
    /// A grid of plain strings, which cannot hold links, images or merged cells.
    Cells,
    /// That grid and the table's HTML, which holds anything.
    CellsAndHtml,
}

/// The nodes, marks and heading levels that a field's editor offers. The default is all of them.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Allowed {
    nodes: Option<Vec<String>>,
    marks: Option<Vec<String>>,
    heading_levels: Option<Vec<u8>>,
}

impl Allowed {
    /// Reads the parameters of a `structured_text` editor. An absent one allows everything.
    pub fn from_editor_parameters(
        nodes: Option<&[String]>,
        marks: Option<&[String]>,
        heading_levels: Option<&[u8]>,
    ) -> Self {
        Self {
            nodes: nodes.map(<[_]>::to_vec),
            marks: marks.map(<[_]>::to_vec),
            heading_levels: heading_levels.map(<[_]>::to_vec),
        }
    }

    pub(super) fn node(&self, node: &str) -> bool {
        lists(self.nodes.as_deref(), node)
    }

    pub(super) fn mark(&self, mark: &Mark) -> bool {
        lists(self.marks.as_deref(), mark.as_str())
    }

    /// The allowed level nearest to `wanted`; of two, the less prominent.
    pub(super) fn heading_level(&self, wanted: u8) -> Option<u8> {
        let allowed =
            |level: &u8| self.heading_levels.as_ref().is_none_or(|all| all.contains(level));
        let nearest = (1..=6).rev().filter(allowed).min_by_key(|level| level.abs_diff(wanted));
        nearest.filter(|_| self.node("heading"))
    }
}

fn lists(names: Option<&[String]>, name: &str) -> bool {
    names.is_none_or(|names| names.iter().any(|listed| listed == name))
}
