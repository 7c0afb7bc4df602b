//! Images and embeds: where each one's address is, and which block it goes to.

use std::sync::LazyLock;

use htmlize::escape_attribute;
use regex::Regex;

use super::{
    Exit, Reader,
    element::{Element, has_words},
    role::Role,
    sizes::{self, LAZY_SOURCES, image_source},
};
use crate::{
    content::convert::{Embed, Image, Kind, Placeholder, finding::quote},
    support::pattern::pattern,
};

impl<'a> Reader<'a> {
    pub(super) fn image(&mut self, element: Element<'a>) {
        match image_source(element) {
            Some(source) => {
                self.place_image(element, source);
                // AMP's fallback, or Confluence's caption.
                if element.texts().any(|text| !text.trim().is_empty()) {
                    self.foreign(element);
                } else if element.node.has_children() {
                    self.cover(element);
                }
            }
            None => {
                let alt = element.get("alt").map(one_line).unwrap_or_default();
                let detail = format!("an image has no address, only the text {}", quote(&alt));
                self.findings.add(Kind::Empty, detail);
                if !alt.is_empty() {
                    self.write_apart(&alt);
                }
            }
        }
    }

    /// WordPress's cover and media blocks may show their image as a background.
    pub(super) fn background_image(&mut self, element: Element<'a>) {
        static BACKGROUND: LazyLock<Regex> =
            LazyLock::new(|| pattern(r#"background(?:-image)?\s*:[^;]*?url\(\s*["']?([^"')\s]+)"#));
        let is_content = element.class_contains("wp-block-") || element.is("role", "img");
        let style = element.get("style").filter(|_| is_content);
        match style.and_then(|style| BACKGROUND.captures(style)?.get(1)).map(|url| url.as_str()) {
            Some(url) if element.children().any(|child| child.get("src") == Some(url)) => {}
            Some(url) => self.place_image(element, url),
            None => self.findings.add(Kind::Styling, "a background image is not kept"),
        }
    }

    fn place_image(&mut self, element: Element<'a>, source: &'a str) {
        self.last_media = Some(source);
        self.note_rich_cell("images");
        let mut src = self.resolve(source);
        if self.options.images.is_none() || element.get("src") != Some(source) {
            self.findings.cover_address(element.get("src").unwrap_or_default());
        }
        if self.options.images.is_none() && self.options.html {
            let is_img = element.name() == "img";
            let html = if is_img {
                element.html()
            } else {
                format!(r#"<img src="{}">"#, escape_attribute(&src))
            };
            return self.raw_html(html, &format!("image {}", quote(&src)));
        }
        let has_link_field = self.options.images.is_some_and(|block| block.link);
        let mut enlarged = None;
        let link = self.current_link().and_then(|(target, uses)| {
            let shown = [Some(source), element.get("src")];
            if shown.into_iter().flatten().any(|url| sizes::is_same_picture(&target.url, url)) {
                uses.is_in_block = true;
                enlarged = Some(target.url.clone());
                return None;
            }
            uses.is_in_block |= has_link_field;
            uses.has_image = true;
            has_link_field.then(|| target.url.clone())
        });
        if let Some(file) = enlarged {
            self.findings.cover_address(&file);
            self.findings.cover_address(element.get("src").unwrap_or_default());
            if !sizes::is_scaled(&file) || sizes::is_scaled(&src) {
                src = file;
            }
        }
        if self.options.images.is_none() {
            self.findings.add(Kind::UnmappedImage, format!("image {} is left out", quote(&src)));
            return self.space();
        }
        let alt = element.get_any(&["alt", "aria-label", "ac:alt"]).map(one_line);
        let title = element.get("title").map(one_line);
        let others = sizes::offered(element, source).into_iter().map(|url| self.resolve(url));
        let other_sizes = others.filter(|url| *url != src).collect();
        let image = Image { src, alt, title, caption: None, link, other_sizes };
        self.push_block(Placeholder::Image(image));
    }

    pub(super) fn embed(&mut self, element: Element<'a>) {
        let Some(source) = embed_source(element) else { return self.embed_without_source(element) };
        self.last_media = Some(source);
        self.note_rich_cell("embeds");
        if self.options.embeds.is_none() && self.options.html {
            return self.foreign(element);
        }
        if let Some(poster) = element.get("poster") {
            self.findings
                .add(Kind::Attribute, format!("a video's poster {} is left out", quote(poster)));
        }
        for track in element.children().filter(|child| child.name() == "track") {
            let file = quote(track.get("src").unwrap_or_default());
            self.findings.add(Kind::Attribute, format!("a video's text track {file} is left out"));
        }
        if element.node.descendants().any(has_words) {
            self.report_unseen(element);
        } else if element.node.has_children() || element.get("src") != Some(source) {
            self.cover(element);
        }
        let url = self.resolve(source);
        self.push_embed(url);
    }

    /// A script may fill it in from its id or its data. With nothing to go on, it shows nothing.
    fn embed_without_source(&mut self, element: Element) {
        let is_clue = |name: &str| matches!(name, "id" | "srcdoc") || name.starts_with("data-");
        if element.children().next().is_some()
            || element.attributes().any(|(name, _)| is_clue(name))
        {
            return self.foreign(element);
        }
        self.report_unseen(element);
        self.findings
            .add(Kind::Empty, format!("<{}> has no address and is left out", element.name()));
    }

    pub(super) fn push_embed(&mut self, url: String) {
        self.note_rich_cell("embeds");
        if let Some((_, uses)) = self.current_link() {
            uses.has_other = true;
        }
        if self.options.embeds.is_some() {
            return self.push_block(Placeholder::Embed(Embed { url, caption: None }));
        }
        self.findings.add(Kind::UnmappedEmbed, format!("embed {} is only a link", quote(&url)));
        self.link_paragraph(url);
    }

    /// A `<noscript>` matters when it holds the only copy of an image or an embed.
    pub(super) fn start_noscript(&mut self, element: Element<'a>) -> Option<Exit<'a>> {
        let inside = element.descendants_outside(|inner| inner.name() == "noscript");
        let source = inside.filter_map(Element::wrap).find_map(|inner| match Role::of(inner) {
            Role::Image if !inner.is("width", "1") => image_source(inner),
            Role::Embed if !inner.is("width", "0") => embed_source(inner),
            _ => None,
        });
        match source {
            Some(source)
                if !self
                    .last_media
                    .is_some_and(|last| last == source || sizes::is_same_picture(last, source)) =>
            {
                Some(Exit::Nothing)
            }
            Some(_) if !element.node.descendants().any(has_words) => {
                self.cover(element);
                None
            }
            _ => {
                self.report_unseen(element);
                None
            }
        }
    }
}

fn one_line(text: &str) -> String {
    text.split_ascii_whitespace().collect::<Vec<_>>().join(" ")
}

fn embed_source(embed: Element<'_>) -> Option<&str> {
    fn own(element: Element<'_>) -> Option<&str> {
        let direct = element.get_any(&["src", "data", "url"]);
        let is_stand_in = |url: &&str| url.starts_with("about:") || url.starts_with("data:image");
        direct.filter(|url| !is_stand_in(url)).or_else(|| element.get_any(LAZY_SOURCES))
    }
    let named = |name| embed.children().filter(move |child| child.name() == name);
    let movie =
        || named("param").find(|param| param.is("name", "movie") || param.is("name", "src"));
    own(embed)
        .or_else(|| named("source").chain(named("embed")).find_map(own))
        .or_else(|| movie()?.get("value"))
}
