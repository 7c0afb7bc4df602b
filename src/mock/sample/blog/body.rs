//! The blog's posts, as WordPress's classic editor saves them. A post's number decides all of it.

use md5::{Digest, Md5};

use super::{
    POSTS,
    media::{self, DEAD, MAPS, NO_IMAGE, ONLY_SMALL, PHOTOS, THUMBNAIL},
};

/// Their three locales fit in a record before and after, but not with both fields.
const VERY_LONG: [usize; 2] = [105, 210];
const VERY_LONG_BYTES: usize = 54_000;

const PLACES: [&str; 10] =
    ["Orta", "Lindau", "Tenby", "Merano", "Passau", "Whitby", "Noli", "Goslar", "Rye", "Asolo"];
const AUTHORS: [&str; 3] = ["Ada Fern", "Bruno Salvia", "Cleo Marsh"];

/// The words of one locale. In a template `{}` is the place.
pub(super) struct Language {
    pub(super) locale: &'static str,
    day: &'static str,
    sentences: [&'static str; 3],
    map: &'static str,
    earlier: &'static str,
    book: &'static str,
    columns: [&'static str; 2],
    pub(super) afterthought: &'static str,
}

pub(super) static LANGUAGES: [Language; 3] = [
    Language {
        locale: "en",
        day: "Day",
        sentences: [
            "We reached {} after dark, with wet boots.",
            "The path out of {} is <strong>steeper</strong> than it looks.",
            "Nobody in {} had heard of the shortcut.",
        ],
        map: "Print this before you go",
        earlier: "An earlier stage",
        book: "Book <b>a bed</b>",
        columns: ["Stage", "Hours"],
        afterthought: "The bridge has since reopened.",
    },
    Language {
        locale: "it",
        day: "Giorno",
        sentences: [
            "Siamo arrivati a {} col buio e gli scarponi bagnati.",
            "Il sentiero da {} è <strong>più ripido</strong> di quanto sembri.",
            "A {} nessuno conosceva la scorciatoia.",
        ],
        map: "Da stampare prima di partire",
        earlier: "Una tappa precedente",
        book: "Prenota <b>un letto</b>",
        columns: ["Tappa", "Ore"],
        afterthought: "Nel frattempo il ponte ha riaperto.",
    },
    Language {
        locale: "de",
        day: "Tag",
        sentences: [
            "Wir kamen im Dunkeln und mit nassen Stiefeln in {} an.",
            "Der Weg hinter {} ist <strong>steiler</strong>, als er aussieht.",
            "In {} kannte niemand die Abkürzung.",
        ],
        map: "Vor der Abreise ausdrucken",
        earlier: "Eine frühere Etappe",
        book: "<b>Ein Bett</b> buchen",
        columns: ["Etappe", "Stunden"],
        afterthought: "Die Brücke ist inzwischen wieder offen.",
    },
];

#[derive(Clone, Copy)]
pub(super) struct Post {
    pub(super) number: usize,
}

impl Post {
    pub(super) fn languages(self) -> &'static [Language] {
        &LANGUAGES[..[3, 1, 2][self.number % 3]]
    }

    pub(super) fn is_live(self) -> bool {
        self.number % 10 != 7
    }

    pub(super) fn has_pending_draft(self) -> bool {
        self.is_live() && self.number % 25 == 5
    }

    pub(super) fn author(self) -> Option<&'static str> {
        (self.number % 37 != 18).then(|| self.pick("author", &AUTHORS))
    }

    pub(super) fn title(self, language: &Language) -> String {
        format!("{} {}: {}", language.day, self.number + 1, self.place())
    }

    pub(super) fn slug(self, language: &Language) -> String {
        self.title(language).to_lowercase().replace(':', "").replace(' ', "-")
    }

    /// `site` is the old host's URL.
    pub(super) fn body(self, language: &Language, site: &str) -> String {
        let place = self.place();
        let sentence = self.pick("sentence", &language.sentences).replace("{}", place);
        let mut parts = vec![sentence];
        parts.extend(self.picture(site));
        if self.one_in(12, "map") {
            let url = media::path(self.pick("which map", &MAPS), "", "pdf");
            parts.push(format!("<a href=\"{site}{url}\">{}</a>", language.map));
        }
        if let Some(url) = self.earlier().map(|post| post.permalink(language)) {
            parts.push(format!("<a href=\"{site}{url}\">{}</a>", language.earlier));
        }
        if self.one_in(15, "table") {
            let [stage, hours] = language.columns;
            parts.push(format!(
                "<table><tr><th>{stage}</th><th>{hours}</th></tr><tr><td>{place}</td><td>6</td></tr></table>"
            ));
        }
        if self.one_in(12, "button") {
            let url = format!("https://example.com/beds/{}", place.to_lowercase());
            let attributes = match self.one_in(2, "style") {
                true => format!("url=\"{url}\""),
                false => format!("color=green url='{url}'"),
            };
            parts.push(format!("[button {attributes}]{}[/button]", language.book));
        }
        if VERY_LONG.contains(&self.number) {
            let paragraph = [language.sentences[0]; 60].join(" ").replace("{}", place);
            parts.extend(vec![paragraph.clone(); VERY_LONG_BYTES.div_ceil(paragraph.len())]);
        }
        parts.join("\n\n")
    }

    fn picture(self, site: &str) -> Option<String> {
        let image = |site: &str, name: &str, size: &str| {
            format!("<img src=\"{site}{}\" alt=\"The {name}\" />", media::path(name, size, "png"))
        };
        let photo = self.pick("photo", &PHOTOS);
        let original = media::path(photo, "", "png");
        Some(match self.number % 60 {
            0 | 20 | 40 => image(site, photo, THUMBNAIL),
            // A path alone, as some themes write it.
            5 | 25 | 45 => image("", photo, THUMBNAIL),
            29 => {
                let map = media::path(MAPS[0], "", "pdf");
                format!("<a href=\"{site}{map}\">{}</a>", image(site, photo, THUMBNAIL))
            }
            9 | 49 => {
                format!("<a href=\"{site}{original}\">{}</a>", image(site, photo, THUMBNAIL))
            }
            13 | 43 => format!(
                "[caption align=\"alignleft\" width=\"300\"]{} {}[/caption]",
                image(site, photo, THUMBNAIL),
                self.place()
            ),
            17 | 33 => image(site, self.pick("small", &ONLY_SMALL), THUMBNAIL),
            22 => image(site, self.pick("dead", &DEAD), ""),
            52 if self.number < POSTS / 2 => image(site, NO_IMAGE, ""),
            _ => return None,
        })
    }

    /// A published post that this one links to.
    fn earlier(self) -> Option<Self> {
        let earlier = Self { number: self.roll("earlier").checked_rem(self.number)? };
        (self.one_in(8, "link") && earlier.is_live()).then_some(earlier)
    }

    /// In `language` if the post has it.
    fn permalink(self, language: &Language) -> String {
        let date = format!("{}/{:02}", 2015 + self.number / 60, 1 + self.number / 5 % 12);
        match self.languages()[1..].iter().find(|own| own.locale == language.locale) {
            Some(own) => format!("/{}/{date}/{}/", own.locale, self.slug(own)),
            None => format!("/{date}/{}/", self.slug(&LANGUAGES[0])),
        }
    }

    fn place(self) -> &'static str {
        self.pick("place", &PLACES)
    }

    fn pick(self, what: &str, among: &[&'static str]) -> &'static str {
        among[self.roll(what) % among.len()]
    }

    fn one_in(self, posts: usize, what: &str) -> bool {
        self.roll(what).is_multiple_of(posts)
    }

    /// A number that looks random, and is the same on every start.
    fn roll(self, what: &str) -> usize {
        let digest = Md5::digest(format!("{what} {}", self.number));
        u16::from_be_bytes([digest[0], digest[1]]).into()
    }
}
