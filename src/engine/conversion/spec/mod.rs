//! What a migration asks for: the value that a TOML file and a Rust module both build.

mod allow_lists;

mod flatten;
mod link_rule;
mod mappings;
pub(super) mod names;
mod old_site;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub use self::{flatten::Flatten, link_rule::LinkRule, mappings::BlockMapping};
pub(crate) use self::{
    flatten::Shape,
    mappings::BlockKind,
    names::{is_legal_field_key, label_for, legacy_key, provisional_key},
};
pub(super) use self::{
    link_rule::{ID, LOCALE},
    mappings::{TEXTUAL, Types},
    old_site::{OldSite, host_of},
};
use crate::{
    api::cma::Field,
    content::convert::{Anchors, Format, Kind, LineBreaks, Rule, Severity},
    support::named::{Named, serde_by_name},
};

/// The conversion of one field to Structured Text: a `[[convert]]` table.
///
/// ```
/// use datocms_runner::prelude::*;
///
/// let conversion = Conversion::html("article", "body")
///     .images(BlockMapping::new("image_block", "image").caption("caption"))
///     .old_field(OldField::Keep);
/// ```
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[must_use]
pub struct Conversion {
    pub(crate) model: String,
    pub(crate) field: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) from: Option<Origin>,
    #[serde(default)]
    pub(crate) on_loss: OnLoss,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) accept: Vec<Kind>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) accept_urls: Vec<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) on_invalid: OnInvalid,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) old_field: Option<OldField>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) keep_order: Option<bool>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) line_breaks: LineBreaks,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) anchors: Anchors,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) site_url: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) files: Vec<String>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) replace_urls: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) images: Option<BlockMapping>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) tables: Option<BlockMapping>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) embeds: Option<BlockMapping>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) html: Option<BlockMapping>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) blocks: BTreeMap<String, Flatten>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) rules: Vec<Rule>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) links: Vec<LinkRule>,
}

/// A key that is not written leaves a note readable to a release that does not know it.
fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// What the old field holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    Markup(Format),
    Modular,
}

impl Origin {
    /// What a sentence calls it.
    pub(crate) fn label(self) -> &'static str {
        match self {
            Self::Markup(format) => format.label(),
            Self::Modular => "Modular Content",
        }
    }

    /// What a text field's editor writes. A textarea or a plugin may hold anything.
    pub(crate) fn of_editor(field: &Field) -> Option<Self> {
        match field.editor()? {
            "wysiwyg" => Some(Self::Markup(Format::Html)),
            "markdown" => Some(Self::Markup(Format::Markdown)),
            _ => None,
        }
    }

    pub(crate) fn format(self) -> Option<Format> {
        if let Self::Markup(format) = self { Some(format) } else { None }
    }
}

impl Named for Origin {
    fn all() -> impl Iterator<Item = Self> {
        Format::all().map(Self::Markup).chain([Self::Modular])
    }

    fn name(self) -> &'static str {
        self.format().map_or("modular", Format::name)
    }
}

serde_by_name!(Origin);

/// What to do about content that neither Structured Text nor a mapped block can hold.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum OnLoss {
    /// List it, and stop before any change.
    #[default]
    Stop,
    /// List it, and go on without it.
    Accept,
}

/// What to do about records that fail a validator already, which the API refuses to write.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum OnInvalid {
    /// List them, and stop.
    #[default]
    Stop,
    /// In a sandbox, lift the validators in the way, and put them back afterwards.
    Migrate,
}

/// What becomes of the old field after the swap.
///
/// Unless a conversion says, it is kept in the primary environment and destroyed in a sandbox,
/// whose source still has it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum OldField {
    /// Destroyed, with its values kept in the journal.
    Destroy,
    /// Kept as `legacy_<key>`.
    Keep,
}

impl Conversion {
    /// Converts `field` of a model or block model, from the format that its editor implies.
    pub fn new(model: &str, field: &str) -> Self {
        Self {
            model: model.to_owned(),
            field: field.to_owned(),
            from: None,
            on_loss: OnLoss::default(),
            accept: Vec::new(),
            accept_urls: Vec::new(),
            on_invalid: OnInvalid::default(),
            old_field: None,
            keep_order: None,
            line_breaks: LineBreaks::default(),
            anchors: Anchors::default(),
            site_url: None,
            files: Vec::new(),
            replace_urls: BTreeMap::new(),
            images: None,
            tables: None,
            embeds: None,
            html: None,
            blocks: BTreeMap::new(),
            rules: Vec::new(),
            links: Vec::new(),
        }
    }

    /// Converts a text field that holds HTML.
    pub fn html(model: &str, field: &str) -> Self {
        Self::markup(Format::Html, model, field)
    }

    /// Converts a text field that holds Markdown.
    pub fn markdown(model: &str, field: &str) -> Self {
        Self::markup(Format::Markdown, model, field)
    }

    /// Converts a text field that holds plain text.
    pub fn text(model: &str, field: &str) -> Self {
        Self::markup(Format::Text, model, field)
    }

    /// Converts a JSON or text field that holds Storyblok's rich text.
    pub fn storyblok(model: &str, field: &str) -> Self {
        Self::markup(Format::Storyblok, model, field)
    }

    fn markup(format: Format, model: &str, field: &str) -> Self {
        Self { from: Some(Origin::Markup(format)), ..Self::new(model, field) }
    }

    /// Converts a Modular Content field. Blocks stay blocks unless they are [flattened](Self::flatten).
    pub fn modular(model: &str, field: &str) -> Self {
        Self { from: Some(Origin::Modular), ..Self::new(model, field) }
    }

    /// Sets what happens when content would be lost.
    pub fn on_loss(self, on_loss: OnLoss) -> Self {
        Self { on_loss, ..self }
    }

    /// Lets losses of these `kinds` happen.
    pub fn accept(mut self, kinds: impl IntoIterator<Item = Kind>) -> Self {
        self.accept.extend(kinds);
        self
    }

    /// Goes on without the image or file at `url` if it cannot be fetched, for whatever reason.
    pub fn accept_url(mut self, url: &str) -> Self {
        self.accept_urls.push(url.to_owned());
        self
    }

    /// Reads `new` wherever an image or a link has the URL `old`.
    pub fn replace_url(mut self, old: &str, new: &str) -> Self {
        self.replace_urls.insert(old.to_owned(), new.to_owned());
        self
    }

    /// Sets what happens to records that are invalid already.
    pub fn on_invalid(self, on_invalid: OnInvalid) -> Self {
        Self { on_invalid, ..self }
    }

    /// Sets what becomes of the old field.
    pub fn old_field(self, old_field: OldField) -> Self {
        Self { old_field: Some(old_field), ..self }
    }

    /// Sets whether a model's records are written strictly in the order of their old dates.
    ///
    /// Unless a conversion says, they are if the model is ordered by `updated_at` or `published_at`,
    /// or has at most 100 records and is neither sortable nor a tree.
    pub fn keep_order(self, keep_order: bool) -> Self {
        Self { keep_order: Some(keep_order), ..self }
    }

    /// Sets what a single newline inside a Markdown paragraph becomes.
    pub fn line_breaks(self, line_breaks: LineBreaks) -> Self {
        Self { line_breaks, ..self }
    }

    /// Sets what becomes of links into the text itself.
    pub fn anchors(self, anchors: Anchors) -> Self {
        Self { anchors, ..self }
    }

    /// Names the site that the content comes from, against which relative URLs resolve.
    pub fn site_url(self, url: &str) -> Self {
        Self { site_url: Some(url.to_owned()), ..self }
    }

    /// Uploads the linked files whose URL starts with `prefix`, and points the links at the uploads.
    pub fn files(mut self, prefix: &str) -> Self {
        self.files.push(prefix.to_owned());
        self
    }

    /// Turns images into blocks with a file field.
    pub fn images(self, block: BlockMapping) -> Self {
        Self { images: Some(block), ..self }
    }

    /// Turns tables into blocks with a JSON field, in the table editor plugin's shape.
    pub fn tables(self, block: BlockMapping) -> Self {
        Self { tables: Some(block), ..self }
    }

    /// Turns iframes, video and audio into blocks with a URL.
    pub fn embeds(self, block: BlockMapping) -> Self {
        Self { embeds: Some(block), ..self }
    }

    /// Keeps what nothing else can hold as blocks of raw HTML.
    pub fn raw_html(self, block: BlockMapping) -> Self {
        Self { html: Some(block), ..self }
    }

    /// Turns the Modular Content blocks of model `block` into ordinary nodes.
    pub fn flatten(mut self, block: &str, how: Flatten) -> Self {
        self.blocks.insert(block.to_owned(), how);
        self
    }

    /// Turns the markup that `rule` matches into blocks.
    pub fn rule(mut self, rule: Rule) -> Self {
        self.rules.push(rule);
        self
    }

    /// Turns the links that `rule` matches into links to records.
    pub fn links(mut self, rule: LinkRule) -> Self {
        self.links.push(rule);
        self
    }

    /// Whether a finding of this `kind` may happen without a stop.
    pub(crate) fn accepts(&self, kind: Kind) -> bool {
        kind.severity() != Severity::Loss
            || self.on_loss == OnLoss::Accept
            || self.accept.contains(&kind)
            || kind == Kind::AcceptedUrl
    }

    /// Whether the old field goes at the swap, provided that no skipped record needs it.
    pub(crate) fn destroys_old_field(&self, is_primary: bool) -> bool {
        self.old_field.map_or(!is_primary, |choice| choice == OldField::Destroy)
    }

    pub(crate) fn destroys_old_field_in_a_sandbox(&self) -> bool {
        self.old_field != Some(OldField::Keep)
    }

    /// The keys of the models that links may lead to.
    pub(crate) fn linked_models(&self) -> impl Iterator<Item = &str> {
        self.links.iter().map(|rule| rule.model.as_str())
    }

    /// `model.field`.
    pub(crate) fn name(&self) -> String {
        format!("{}.{}", self.model, self.field)
    }
}
