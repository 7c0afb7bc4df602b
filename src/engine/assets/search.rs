//! The addresses at which a file is looked for, best first, and what must be found there.

use std::sync::LazyLock;

use regex::Regex;
use url::Url;

use super::{content::Content, file::is_document, source::Source};
use crate::support::pattern::pattern;

/// Query parameters by which WordPress and image CDNs scale a picture down.
const SIZING: [&str; 9] = ["w", "h", "width", "height", "resize", "fit", "crop", "zoom", "quality"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Wanted {
    Image,
    /// A PDF or the like, in whose place a server may send an error.
    Document,
    /// Anything but a web page.
    File,
}

impl Wanted {
    pub(super) fn takes(self, content: Content) -> bool {
        match content {
            Content::Image(_) => true,
            Content::Other => self != Self::Image,
            Content::Json => self == Self::File,
            Content::Page | Content::Nothing => false,
        }
    }

    fn by_name(source: &Source) -> Self {
        let Source::Remote(url) = source else { return Self::File };
        let extension = url.path().rsplit_once('.').map_or("", |(_, extension)| extension);
        match mime_guess::from_ext(extension).first() {
            Some(guess) if guess.type_() == "image" => Self::Image,
            _ if is_document(extension) => Self::Document,
            _ => Self::File,
        }
    }
}

pub(crate) struct Search {
    /// As the content has it.
    pub(crate) source: Source,
    /// `source` is among them.
    pub(super) candidates: Vec<Source>,
    pub(super) wanted: Wanted,
}

impl Search {
    /// For a file of any type at this very address.
    pub(crate) fn exact(source: Source) -> Self {
        Self { candidates: vec![source.clone()], source, wanted: Wanted::File }
    }

    /// For an image: its original, else `source`, else the first of its `smaller` sizes.
    pub(crate) fn image(source: Source, smaller: impl IntoIterator<Item = Source>) -> Self {
        let mut candidates = match &source {
            Source::Remote(url) if Wanted::by_name(&source) == Wanted::Image => larger(url),
            _ => Vec::new(),
        };
        candidates.push(source.clone());
        candidates.extend(smaller);
        Self { source, candidates, wanted: Wanted::Image }
    }

    /// For whatever the name in `source` promises.
    pub(crate) fn file(source: Source) -> Self {
        match Wanted::by_name(&source) {
            Wanted::Image => Self::image(source, []),
            wanted => Self { wanted, ..Self::exact(source) },
        }
    }

    /// Tries no other size.
    pub(crate) fn in_this_size(self) -> Self {
        Self { wanted: self.wanted, ..Self::exact(self.source) }
    }

    pub(crate) fn best(&self) -> &Source {
        self.candidates.first().unwrap_or(&self.source)
    }
}

/// What `url` may have been scaled down from, largest first.
fn larger(url: &Url) -> Vec<Source> {
    static SCALED: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"^(.*[^/])-(?:\d{1,5}x\d{1,5}|scaled)(\.[A-Za-z]+)$"));
    if let Some(original) = outside_size_folder(url) {
        return vec![Source::Remote(original)];
    }
    let (mut larger, mut url) = (Vec::new(), url.clone());
    let is_sizing = |pair: &&str| pair.split_once('=').is_some_and(|it| SIZING.contains(&it.0));
    let (sizing, others): (Vec<_>, Vec<_>) =
        url.query().unwrap_or("").split('&').partition(is_sizing);
    if !sizing.is_empty() {
        let query = others.join("&");
        url.set_query(Some(query.as_str()).filter(|query| !query.is_empty()));
        larger.push(Source::Remote(url.clone()));
    }
    // Twice, for `photo-scaled-300x200.jpg`.
    for _ in 0..2 {
        let Some(parts) = SCALED.captures(url.path()) else { break };
        let path = format!("{}{}", &parts[1], &parts[2]);
        url.set_path(&path);
        larger.push(Source::Remote(url.clone()));
    }
    larger.reverse();
    larger
}

/// Drupal and Ghost keep each size in a folder of its own, under the name of the original.
fn outside_size_folder(url: &Url) -> Option<Url> {
    static FOLDER: LazyLock<Regex> = LazyLock::new(|| {
        pattern(r"/(?:styles/[^/]+/(?:public|private)|size/w\d+(?:h\d+)?(?:/format/[a-z]+)?)/")
    });
    // A Drupal style that changes the format adds its extension: `a.png.webp`.
    static ADDED: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"(?i)(\.(?:jpe?g|png|gif))\.(?:webp|avif)$"));
    let mut original = FOLDER.is_match(url.path()).then(|| url.clone())?;
    original.set_path(&ADDED.replace(&FOLDER.replace(url.path(), "/"), "$1"));
    // The query, such as Drupal's `itok`, is about the size.
    original.set_query(None);
    Some(original)
}
