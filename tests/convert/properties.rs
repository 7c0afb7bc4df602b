//! What holds for any input and any options.

use datocms_runner::convert::{
    Allowed, EmbedBlock, Format, ImageBlock, Options, TableBlock, convert,
};
use proptest::{
    prelude::*,
    sample::select,
    test_runner::{Config, RngSeed},
};

use crate::notation::{Case, options};

/// Tags that show their content, however they are nested.
const SHOWING: &str = "p div span b a ul ol li blockquote cite footer h2 pre code table tr td th \
                       caption figure figcaption q details summary dl dt dd button form x-y";
const HIDING: &str = "script noscript svg math video iframe select template sup sub base input";
const ATTRIBUTES: &[&str] = &[
    "",
    "",
    "",
    " href=/a",
    " href=#",
    " src=a.png",
    " start=3",
    " reversed",
    " colspan=2 rowspan=3",
    " style='white-space:pre'",
    " style='mso-list:l0 level2 lfo1'",
    " class=wp-caption",
];
const SCRAPS: &[&str] = &[
    " ",
    "\n",
    "\n\n",
    "\r",
    "\0",
    "é",
    "語",
    "\u{200B}",
    "&nbsp;",
    "&#0;",
    "<",
    "<br>",
    "<hr>",
    "<img src=a>",
    "<!--",
    "-->",
    "<![if !supportLists]>",
    "[caption]",
    "[/caption]",
    "[code]",
    "[/code]",
    "[audio http://a]",
    "https://youtu.be/a",
    "> ",
    "- ",
    "- [x] ",
    "2. ",
    "# ",
    "```",
    "*",
    "[",
    "](/a)",
    "![",
    "[^a]",
    "[^a]: ",
    "|a|b|\n|-|-|\n",
    "---\n",
    "a: b\n",
    "    ",
];

fn tag(names: &'static str) -> impl Strategy<Value = String> {
    let names = select(names.split_whitespace().collect::<Vec<_>>());
    (names, select(ATTRIBUTES), 0..3).prop_map(|(name, attributes, closes)| match closes {
        0 => format!("</{name}>"),
        _ => format!("<{name}{attributes}>"),
    })
}

fn any_input() -> impl Strategy<Value = String> {
    let part = prop_oneof![
        4 => tag(SHOWING),
        1 => tag(HIDING),
        6 => select(SCRAPS).prop_map(str::to_owned),
        2 => any::<char>().prop_map(String::from),
    ];
    prop::collection::vec(part, 0..60).prop_map(|parts| parts.concat())
}

fn any_options() -> impl Strategy<Value = Options> {
    let tables = select(&[None, Some(TableBlock::Cells), Some(TableBlock::CellsAndHtml)][..]);
    (any::<[bool; 6]>(), tables).prop_map(
        |([images, embeds, caption, link, html, strict], tables)| {
            options(|it| {
                it.images = images.then_some(ImageBlock { caption, link });
                it.embeds = embeds.then_some(EmbedBlock { caption });
                it.tables = tables;
                it.html = html;
                it.allowed = Allowed::from_editor_parameters(strict.then_some(&[]), None, None);
            })
        },
    )
}

proptest! {
    #![proptest_config(Config { cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_input_gives_the_same_valid_document_each_time(input in any_input(), options in any_options()) {
        for format in [Format::Html, Format::Markdown, Format::Text] {
            let converted = convert(&input, format, &options)?;
            converted.document.iter().try_for_each(|document| document.validate())?;
            prop_assert_eq!(convert(&input, format, &options)?, converted);
        }
    }

    #[test]
    fn every_word_appears_once_whatever_wraps_it(tags in prop::collection::vec(tag(SHOWING), 0..40), options in any_options()) {
        let word = |index: usize| format!("w{index}z");
        let input: String = tags.iter().enumerate().map(|(index, tag)| format!("{tag} {} ", word(index))).collect();

        let result = Case::of(&input, Format::Html, &options).notation();

        for index in 0..tags.len() {
            prop_assert_eq!(result.matches(&word(index)).count(), 1, "{} in {}", word(index), result);
        }
    }
}
