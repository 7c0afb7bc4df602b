//! The Structured Text tree, and conversion into it from HTML, Markdown and plain text.
#![allow(clippy::unwrap_used)]

mod allowed;
mod code;
mod command;
mod damage;
mod dast;
mod dialects;
mod editors;
mod findings;
mod images;
mod limits;
mod links;
mod lists;
mod markdown;
mod marks;
mod notation;
mod office;
mod oracle;
mod other_markup;
mod properties;
mod quotations;
mod shortcodes;
mod storyblok;
mod tables;
mod text;
mod wordpress;
