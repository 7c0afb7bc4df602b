//! Every kind of finding, with its severity and its remedy.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Whether a finding means that content is gone.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// Content is gone.
    Loss,
    /// Content is kept in another shape, or what is gone was never shown.
    Change,
}

impl Severity {
    /// Its name in JSON and in messages.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Loss => "loss",
            Self::Change => "change",
        }
    }
}

macro_rules! kinds {
    ($($(#[doc = $doc:literal])* $kind:ident: $severity:ident, $name:literal, $remedy:literal;)*) => {
        /// What happened to a piece of content.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum Kind {
            $($(#[doc = $doc])* #[serde(rename = $name)] $kind,)*
        }

        impl Kind {
            /// Every kind, losses first.
            pub const ALL: &[Self] = &[$(Self::$kind),*];

            /// Its name in JSON and in messages.
            pub fn as_str(self) -> &'static str {
                match self { $(Self::$kind => $name,)* }
            }

            /// Whether it means that content is gone.
            pub fn severity(self) -> Severity {
                match self { $(Self::$kind => Severity::$severity,)* }
            }

            /// What happened, in a sentence.
            pub(crate) fn meaning(self) -> &'static str {
                match self { $(Self::$kind => concat!($($doc),*),)* }.trim_start()
            }

            /// What to do about it, in a sentence.
            pub fn remedy(self) -> &'static str {
                match self { $(Self::$kind => $remedy,)* }
            }
        }
    };
}

kinds! {
    /// An image has no block to go to.
    UnmappedImage: Loss, "unmapped-image", "Map images to a block.";
    /// The link around an image has no field to go to.
    ImageLink: Loss, "image-link", "Give the image block a link field.";
    /// A table has no block to go to; its words are kept as paragraphs.
    UnmappedTable: Loss, "unmapped-table", "Map tables to a block.";
    /// A table has links, images or merged cells, which plain cells cannot hold.
    TableContent: Loss, "table-content", "Map an HTML block, which keeps such a table whole.";
    /// An embed has no block to go to; a link to it is kept.
    UnmappedEmbed: Loss, "unmapped-embed", "Map embeds to a block.";
    /// A script, form, drawing, formula or widget has no block to go to.
    Unsupported: Loss, "unsupported", "Map an HTML block, which keeps such markup as it is.";
    /// Markdown's front matter is left out.
    FrontMatter: Loss, "front-matter", "Move its values to fields of their own, then remove it or set accept = [\"front-matter\"].";
    /// The field allows no links; the link's text is kept.
    LinkNotAllowed: Loss, "link-not-allowed", "Allow links in the field's editor settings.";
    /// An image's server says that it is gone or sends something else, or its host is listed as dead.
    DeadImage: Loss, "dead-image", "Give it another address in [convert.replace_urls], name it in accept_urls, or set accept = [\"dead-image\"].";
    /// A linked file is gone; the link's text is kept.
    DeadFile: Loss, "dead-file", "Give it another address in [convert.replace_urls], name it in accept_urls, or set accept = [\"dead-file\"].";
    /// An image or file that the migration lets go by its URL cannot be fetched, and is left out.
    AcceptedUrl: Loss, "accepted-url", "Nothing is needed.";
    /// An image's URL is relative with nothing to resolve it against, or can never be fetched.
    ImageUrl: Loss, "image-url", "Set site_url if the URL is relative; otherwise replace or remove the image.";
    /// A flattened Modular Content block has a value in another field.
    BlockField: Loss, "block-field", "Keep the block by leaving it out of [convert.blocks], or set accept = [\"block-field\"].";
    /// Markup that a rule matched has words or an address that no field of its block takes.
    RuleRemainder: Loss, "rule-remainder", "Give the rule a field for it, or name it in the rule's ignore.";
    /// A required field converts to nothing, which makes its record invalid.
    RequiredEmpty: Loss, "required-empty", "Give the field some content, or stop requiring it.";
    /// A Storyblok blok or node has no rule and no counterpart.
    UnmappedBlok: Loss, "unmapped-blok", "Give its component a rule, or set accept = [\"unmapped-blok\"].";
    /// Words or an address of the source are not in the result, and nothing else says why.
    Missing: Loss, "missing", "Simplify the markup there, and report it as a bug in runner.";

    /// A rule took the address of a link, and not its label.
    LinkLabel: Change, "link-label", "Give the rule a field for the label if the site does not supply one.";
    /// A link that a link rule matches stays a URL.
    RecordLink: Change, "record-link", "Publish or correct the record that it names, or link it by hand.";
    /// Content stood where dast does not allow it, and was moved out or flattened.
    Nesting: Change, "nesting", "Check that the passage still reads well.";
    /// A list's numbers are written as text, or its letters became numbers.
    ListNumbering: Change, "list-numbering", "Check the list, and any text that refers to its items.";
    /// A checkbox became ☐ or ☑.
    TaskList: Change, "task-list", "Nothing is needed, unless readers must tick the boxes.";
    /// A definition list became bold terms and plain paragraphs.
    DefinitionList: Change, "definition-list", "Check that terms and definitions still read as pairs.";
    /// A collapsible section is always open, under its summary in bold.
    Details: Change, "details", "Check that its content may always be shown.";
    /// Footnotes became bracketed numbers and a list at the end.
    Footnote: Change, "footnote", "Check the notes at the end of the text.";
    /// Raised or lowered text became Unicode characters, or sits on the line.
    Superscript: Change, "superscript", "Check that formulas and references still read correctly.";
    /// A table that only arranged the page became its content, in order.
    LayoutTable: Change, "layout-table", "Check that the content reads well in one column.";
    /// Columns were given names, since the table editor needs unique ones.
    TableHeader: Change, "table-header", "Rename the columns in the table editor.";
    /// A caption became a paragraph after its block.
    Caption: Change, "caption", "Give the block a caption field; a caption with a link always stays a paragraph.";
    /// Colour, alignment or a style sheet is left out, or marks in a plain string are.
    Styling: Change, "styling", "Check that no meaning depended on the look.";
    /// An attribute with no place in dast, such as a tooltip, is left out.
    Attribute: Change, "attribute", "Write it into the text if readers need it.";
    /// Something that the source did not show is left out.
    Hidden: Change, "hidden", "Make it visible in the source if readers need it.";
    /// A link points into the same text, and dast has no ids for it to point at.
    InPageLink: Change, "in-page-link", "Set anchors = \"rewrite\" and have the site give ids to headings, or change the link.";
    /// A link runs a script or holds a document of its own.
    ScriptLink: Change, "script-link", "Remove the link, or make sure that the site does not render it.";
    /// A link has no text, or an image or embed has no address.
    Empty: Change, "empty", "Complete it in the source if it was meant to show.";
    /// A shortcode or template tag stays as text.
    Shortcode: Change, "shortcode", "Give it a rule, or replace it with the content that it stood for.";
    /// A WordPress marker with no content of its own is left out.
    WordPressMarker: Change, "wordpress-marker", "Rebuild it in the site's templates if it is still wanted.";
    /// A URL alone on its line, which WordPress would embed, became an embed or a link.
    BareUrl: Change, "bare-url", "Check that it was meant to be embedded.";
    /// A tag that HTML does not define is left out; its content is kept.
    UnknownTag: Change, "unknown-tag", "Escape its angle brackets if it was meant as text.";
    /// Markup is kept in the HTML block.
    RawHtml: Change, "raw-html", "Check that the site may render it; files that it refers to are uploaded only if files covers them.";
    /// A node, mark or heading level that the field does not allow became the nearest that it does.
    NotAllowed: Change, "not-allowed", "Allow it in the field's editor settings to keep it.";
    /// Invisible characters, such as Content Link's metadata, are removed.
    InvisibleText: Change, "invisible-text", "Nothing is needed.";
    /// A single newline in Markdown became a space, where readers may have seen a break.
    LineBreak: Change, "line-break", "Set line_breaks = \"keep\" if the site shows such breaks.";
    /// Markdown that is mistyped, or of another dialect, was mended or stays as text.
    LiteralSyntax: Change, "literal-syntax", "Check the passage, and correct the source if it reads badly.";
    /// An alert or admonition became a quotation under its title.
    Callout: Change, "callout", "Check that it still stands out enough.";
    /// The target of links into the text has another id.
    Anchor: Change, "anchor", "Update links to it from outside the text.";
    /// What a page shows around its content, such as line numbers, a permalink or an icon, is left out.
    Decoration: Change, "decoration", "Rebuild it in the site's templates if it is still wanted.";
    /// A formula is written as its source or its plain text.
    Formula: Change, "formula", "Check that it still reads correctly.";
    /// A record is near one of the API's size limits.
    NearLimit: Change, "near-limit", "Split the record before editors add much to it.";
}

impl Kind {
    /// Such a loss holds up only its own record.
    pub(crate) fn is_dead_file(self) -> bool {
        matches!(self, Self::DeadImage | Self::DeadFile)
    }

    /// The lines of a `[[convert]]` table that resolve it, if any do.
    pub(crate) fn toml(self) -> Option<&'static str> {
        Some(match self {
            Self::UnmappedImage => r#"images = { block = "image_block", field = "image" }"#,
            Self::ImageLink => {
                r#"images = { block = "image_block", field = "image", link = "link" }"#
            }
            Self::Caption => {
                r#"images = { block = "image_block", field = "image", caption = "caption" }"#
            }
            Self::UnmappedTable => r#"tables = { block = "table_block", field = "table" }"#,
            Self::UnmappedEmbed => r#"embeds = { block = "embed_block", field = "url" }"#,
            Self::TableContent | Self::Unsupported => {
                r#"html = { block = "html_block", field = "html" }"#
            }
            Self::LineBreak => r#"line_breaks = "keep""#,
            Self::InPageLink => r#"anchors = "rewrite""#,
            Self::ImageUrl => r#"site_url = "https://example.com""#,
            _ => return None,
        })
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.as_str())
    }
}
