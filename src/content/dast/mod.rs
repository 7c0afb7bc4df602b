//! DatoCMS's Structured Text format, *dast*, as a typed tree.
//!
//! The types admit only the nestings that the format allows, and [`Document::validate`] checks the
//! rest. The tree is generic over `B`, the payload of its blocks, so that one document can hold
//! placeholders after conversion, whole blocks when it is sent, and ids when it is read back.
//!
//! ```
//! use datocms_runner::dast::{Document, Node, Paragraph};
//!
//! let document: Document<String> =
//!     Document { children: vec![Node::Paragraph(Paragraph::text("Hello"))] };
//!
//! assert!(document.validate().is_ok());
//! assert_eq!(serde_json::to_value(&document).unwrap()["schema"], "dast");
//! ```

mod inline;
mod node;
mod slug;
pub(crate) mod url;
mod validate;
mod visit;
mod wire;

pub use inline::{Inline, ItemLink, Link, Mark, Meta, Span};
pub use node::{
    Blockquote, Code, Document, Heading, List, ListChild, ListItem, ListStyle, Node, Paragraph,
};
pub(crate) use slug::{Slugs, slug, text_of};
pub use validate::Invalid;
