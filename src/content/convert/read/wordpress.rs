//! What WordPress adds to a post when it shows it: paragraphs, embeds and dynamic blocks.

use std::sync::LazyLock;

use regex::Regex;

use super::{
    Exit, Reader,
    element::{Element, NodeRef, has_words, text_of},
    role::Role,
};
use crate::{
    content::convert::{
        Kind,
        finding::quote,
        flat::{Marks, Run},
        parse::ParsedFrom,
    },
    support::pattern::pattern,
};

const MAX_URL_BYTES: usize = 2048;

/// The address of one video, sound or post on a site that WordPress embeds from.
static EMBEDDABLE: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?x)\A https?://(?:www\.|m\.|player\.|open\.)?
        (?: youtube\.com/(?:watch|playlist|shorts/|embed/|live/) | youtu\.be/ | vimeo\.com/
          | dailymotion\.com/video/ | wordpress\.tv/ | videopress\.com/v/ | ted\.com/talks/
          | (?:twitter|x)\.com/[^/\s]+/status(?:es)?/ | instagram\.com/(?:p|reel|tv)/
          | tiktok\.com/@[^/\s]+/video/ | flickr\.com/photos/ | soundcloud\.com/ | spotify\.com/
          | mixcloud\.com/ | slideshare\.net/ | speakerdeck\.com/
          | gist\.github\.com/ | codepen\.io/[^/\s]+/pen/ | reddit\.com/r/[^/\s]+/comments/
          | bsky\.app/profile/[^/\s]+/post/ | threads\.(?:net|com)/@[^/\s]+/post/ | pinterest\.com/pin/
          | facebook\.com/[^/\s]+/(?:posts|videos)/ | [\w-]+\.tumblr\.com/post/ | imgur\.com/
          | dai\.ly/ | flic\.kr/ | scribd\.com/doc | issuu\.com/ | kickstarter\.com/projects/
          | animoto\.com/play/ | cloudup\.com/ | reverbnation\.com/ | pca\.st/ | anghami\.com/
          | canva\.com/design/ | loom\.com/share/ | twitch\.tv/videos/ | [\w-]+\.smugmug\.com/ )
        [!-~]+ \z",
    )
});

pub(super) fn is_embeddable(text: &str) -> bool {
    text.starts_with("http") && text.len() <= MAX_URL_BYTES && EMBEDDABLE.is_match(text)
}

/// Whether a post is written as the classic editor saves it: with text that stands in no
/// paragraph, and empty lines in place of the tags.
pub(super) fn is_classic(root: NodeRef) -> bool {
    let body =
        root.descendants().filter_map(Element::wrap).find(|element| element.name() == "body");
    let is_closed = |element: Element| !is_inline(element) && element.name() != "blockquote";
    let loose = || body.into_iter().flat_map(|body| body.descendants_outside(is_closed));
    loose().any(has_words) && loose().filter_map(text_of).any(has_empty_line)
}

fn has_empty_line(text: &str) -> bool {
    let mut inner_lines = text.split_inclusive('\n').skip(1);
    inner_lines.any(|line| line.ends_with('\n') && line.trim_ascii().is_empty())
}

/// The tag settles it for most elements, with no search of the dialects.
fn is_inline(element: Element) -> bool {
    !Role::of_markup(element).is_block()
        && matches!(Role::of(element), Role::Inline(_) | Role::Link)
}

impl<'a> Reader<'a> {
    /// The URL that is all of a top-level paragraph, if WordPress would embed it.
    pub(super) fn bare_url<'r>(&self, runs: &'r [Run]) -> Option<&'r str> {
        let [Run { text, look }] = runs else { return None };
        let is_plain =
            look.link.is_none() && look.marks == Marks::NONE && self.context.heading.is_none();
        let is_top_level = self.container().is_none() && self.grid.is_none();
        (self.parsed_from == ParsedFrom::Fragment
            && is_plain
            && is_top_level
            && is_embeddable(text))
        .then_some(text)
    }

    /// Nothing is lost without a block for embeds, since the source holds only the URL as text.
    pub(super) fn embed_bare_url(&mut self, url: String) {
        let outcome = if self.options.embeds.is_some() { "an embed" } else { "a link" };
        self.findings.add(Kind::BareUrl, format!("{} is {outcome}", quote(&url)));
        if self.options.embeds.is_some() { self.push_embed(url) } else { self.link_paragraph(url) }
    }

    /// The wrapper holds a URL in a saved post, and the embed's own markup in a rendered one.
    pub(super) fn start_embed_wrapper(&mut self, wrapper: Element) -> Option<Exit<'a>> {
        let text = wrapper
            .node
            .first_child()
            .filter(|only| only.next_sibling().is_none())
            .and_then(text_of);
        let is_url = |text: &&str| text.starts_with("http") && !text.contains(char::is_whitespace);
        let Some(url) = text.map(str::trim).filter(is_url) else { return Some(Exit::Nothing) };
        self.push_embed(url.to_owned());
        None
    }

    /// Reads a comment if it is one of WordPress's, and says whether it was.
    pub(super) fn wordpress_comment(&mut self, comment: &str) -> bool {
        let first_word = comment.split_whitespace().next().unwrap_or_default();
        let block = first_word.strip_prefix("wp:");
        let is_dynamic = block.is_some() && comment.ends_with('/');
        if is_dynamic && block.is_some_and(|name| stands_for_content(name, comment)) {
            self.raw_html(format!("<!-- {comment}-->"), &quote(comment));
        } else if is_dynamic || matches!(first_word, "more" | "nextpage" | "noteaser") {
            self.findings.add(Kind::WordPressMarker, format!("{} is left out", quote(first_word)));
        } else {
            return block.is_some() || first_word.starts_with("/wp:");
        }
        true
    }
}

/// A block that is only a comment is drawn by the server. Most draw parts of the site, such as its
/// archives. These hold, or point at, something that an author wrote.
fn stands_for_content(name: &str, comment: &str) -> bool {
    let is_from_plugin = name.contains('/') && comment.contains('{');
    is_from_plugin || name == "block" || comment.contains(r#""url":"http"#)
}
