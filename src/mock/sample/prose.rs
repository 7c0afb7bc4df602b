//! The sample's text: short gardening notes from a few templates, as HTML or as Markdown.

use super::images::Picture;

/// The words of one locale. In a template `{}` is the plant, and `**`, `_`, `~~`, `` ` `` and
/// `[…]` mark what they mark in Markdown.
pub(super) struct Language {
    pub(super) locale: &'static str,
    plants: [&'static str; 8],
    titles: [&'static str; 8],
    headings: [&'static str; 3],
    sentences: [&'static str; 6],
    steps: [&'static str; 4],
    saying: &'static str,
    afterthought: &'static str,
}

pub(super) const LANGUAGES: [Language; 2] = [
    Language {
        locale: "en",
        plants: ["basil", "rosemary", "garlic", "fennel", "chard", "thyme", "celery", "parsley"],
        titles: [
            "Sowing {} indoors",
            "Growing {} in pots",
            "When to water {}",
            "Keeping {} through the winter",
            "Good neighbours for {}",
            "Why {} turns yellow",
            "Saving seed from {}",
            "A first year with {}",
        ],
        headings: ["Before you start", "Week by week", "What went wrong"],
        sentences: [
            "Give {} a **bright corner** and it will forgive nearly everything else.",
            "We water {} _early in the morning_, before the stones are warm.",
            "Our [planting calendar] says when {} can safely go outside.",
            "Last spring we lost ~~half~~ a third of the {} to slugs.",
            "Write `sown` and the date on each tray of {}, or you will forget.",
            "The best {} we ever grew came from a crack beside the gate.",
        ],
        steps: [
            "Loosen the soil",
            "Sow the {} **thinly**",
            "Cover it and press gently",
            "Wait, and _keep_ waiting",
        ],
        saying: "Nobody ever hurried {} by standing over it.",
        afterthought: "We are trying {} under glass this year, and will report back.",
    },
    Language {
        locale: "it",
        plants: [
            "il basilico",
            "il rosmarino",
            "l’aglio",
            "il finocchio",
            "la bietola",
            "il timo",
            "il sedano",
            "il prezzemolo",
        ],
        titles: [
            "Seminare {} in casa",
            "Coltivare {} in vaso",
            "Quando annaffiare {}",
            "Proteggere {} d’inverno",
            "Buoni vicini per {}",
            "Perché {} ingiallisce",
            "Mandare a seme {}",
            "Un primo anno con {}",
        ],
        headings: ["Prima di cominciare", "Settimana per settimana", "Che cosa è andato storto"],
        sentences: [
            "In un **angolo luminoso** {} perdona quasi tutto il resto.",
            "Annaffiamo {} _di primo mattino_, prima che le pietre si scaldino.",
            "Il nostro [calendario delle semine] dice quando {} può stare fuori.",
            "In primavera le lumache hanno assaggiato {} ~~due~~ tre volte.",
            "Scrivi `seminato` e la data sul vassoio con {}, o te ne scorderai.",
            "Accanto al cancello {} cresce meglio che nell’orto.",
        ],
        steps: [
            "Smuovi la terra",
            "Semina {} **senza esagerare**",
            "Copri e premi piano",
            "Aspetta, e aspetta _ancora_",
        ],
        saying: "Nessuno ha mai fatto crescere {} a furia di guardare.",
        afterthought: "Quest’anno proviamo {} sotto vetro: vi faremo sapere.",
    },
];

const CALENDAR_URL: &str = "https://example.com/calendar";

/// A piece of an article. Its text carries the marks of a template.
pub(super) enum Part<'a> {
    Heading(u8, String),
    Paragraph(String),
    List { numbered: bool, items: Vec<String> },
    Quote(String),
    Code { language: &'static str, code: String },
    Image { picture: &'a Picture, alt: String, title: Option<String> },
}

/// The `number`th article of a model, in one language.
#[derive(Clone, Copy)]
pub(super) struct Article {
    pub(super) language: &'static Language,
    pub(super) number: usize,
}

fn pick<T>(choices: &[T], number: usize) -> Option<&T> {
    choices.get(number.checked_rem(choices.len())?)
}

impl Article {
    fn say(self, templates: &[&str], number: usize) -> String {
        let plant = pick(&self.language.plants, self.number).unwrap_or(&"");
        pick(templates, number).unwrap_or(&"").replace("{}", plant)
    }

    pub(super) fn title(self) -> String {
        self.say(&self.language.titles, self.number / self.language.plants.len())
    }

    pub(super) fn heading(self, offset: usize) -> String {
        self.say(&self.language.headings, self.number + offset)
    }

    pub(super) fn paragraph<'a>(self, offset: usize) -> Part<'a> {
        let sentence = |next| self.say(&self.language.sentences, self.number + offset + next);
        Part::Paragraph(format!("{} {}", sentence(0), sentence(1)))
    }

    /// What a pending draft adds to the published text.
    pub(super) fn afterthought<'a>(self) -> Part<'a> {
        Part::Paragraph(self.say(&[self.language.afterthought], 0))
    }

    pub(super) fn parts(self, pictures: &[Picture]) -> Vec<Part<'_>> {
        let Self { language, number } = self;
        let mut parts =
            vec![self.paragraph(0), Part::Heading(2, self.heading(0)), self.paragraph(2)];
        if let Some(picture) = pick(pictures, number / 3).filter(|_| number % 3 == 0) {
            let title = (number % 2 == 0).then(|| self.title());
            parts.push(Part::Image { picture, alt: picture.name.replace('-', " "), title });
        }
        if number % 2 == 1 {
            let items =
                (0..language.steps.len()).map(|step| self.say(&language.steps, step)).collect();
            parts.extend([
                Part::Heading(3, self.heading(1)),
                Part::List { numbered: number % 4 == 1, items },
            ]);
        }
        if number % 4 == 2 {
            parts.push(Part::Quote(self.say(&[language.saying], 0)));
        }
        if number % 5 == 0 {
            let code = format!("if (moisture < {}) {{\n  valve.open();\n}}", 20 + number);
            parts.extend([Part::Code { language: "js", code }, self.paragraph(4)]);
        }
        parts
    }
}

impl Part<'_> {
    pub(super) fn html(&self) -> String {
        match self {
            Self::Heading(level, text) => format!("<h{level}>{text}</h{level}>"),
            Self::Paragraph(text) => format!("<p>{}</p>", inline_html(text)),
            Self::List { numbered, items } => {
                let tag = if *numbered { "ol" } else { "ul" };
                let items = items.iter().map(|item| format!("<li>{}</li>", inline_html(item)));
                format!("<{tag}>{}</{tag}>", String::from_iter(items))
            }
            Self::Quote(text) => format!("<blockquote><p>{text}</p></blockquote>"),
            Self::Code { language, code } => {
                format!(
                    "<pre><code class=\"language-{language}\">{}</code></pre>",
                    code.replace('<', "&lt;")
                )
            }
            Self::Image { picture, alt, title } => {
                let title =
                    title.as_ref().map(|title| format!(" title=\"{title}\"")).unwrap_or_default();
                format!("<p><img src=\"{}\" alt=\"{alt}\"{title}></p>", picture.url)
            }
        }
    }

    pub(super) fn markdown(&self) -> String {
        match self {
            Self::Heading(level, text) => format!("{} {text}", "#".repeat((*level).into())),
            Self::Paragraph(text) => text.replace(']', &format!("]({CALENDAR_URL})")),
            Self::List { numbered, items } => {
                let marker = if *numbered { "1." } else { "-" };
                Vec::from_iter(items.iter().map(|item| format!("{marker} {item}"))).join("\n")
            }
            Self::Quote(text) => format!("> {text}"),
            Self::Code { language, code } => format!("```{language}\n{code}\n```"),
            Self::Image { picture, alt, title } => {
                let title = title.as_ref().map(|title| format!(" \"{title}\"")).unwrap_or_default();
                format!("![{alt}]({}{title})", picture.url)
            }
        }
    }
}

fn inline_html(text: &str) -> String {
    let mut html = text.replace('[', &format!("<a href=\"{CALENDAR_URL}\">")).replace(']', "</a>");
    for (mark, tag) in [("**", "strong"), ("_", "em"), ("~~", "s"), ("`", "code")] {
        while html.contains(mark) {
            html =
                html.replacen(mark, &format!("<{tag}>"), 1).replacen(mark, &format!("</{tag}>"), 1);
        }
    }
    html
}
