//! Any text, in any format and with any options, is refused or converts to valid Structured Text,
//! and loses no word without a finding.
//!
//! The last two bytes choose the options, and the rest is the text.
#![no_main]

#[path = "../../tests/convert/oracle.rs"]
mod oracle;

use std::sync::LazyLock;

use datocms_runner::convert::{
    Allowed, Anchors, EmbedBlock, Format, ImageBlock, LineBreaks, Options, Rule, Rules, TableBlock,
    convert,
};

static RULES: LazyLock<Rules> = LazyLock::new(|| {
    let rules = [
        Rule::select("div.card", "card").field("title", "h3").field("url", "a@href"),
        Rule::pattern(r"\[media=(?<id>\d+)\]", "media").field("id", "$id"),
        Rule::component("cta", "button").field("url", "link"),
    ];
    Rules::new(&rules).expect("the rules are valid")
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [text @ .., blocks, editor] = data else { return };
    let options = options(*blocks, *editor);
    let text = String::from_utf8_lossy(text);
    for format in [Format::Html, Format::Markdown, Format::Text, Format::Storyblok] {
        let Ok(converted) = convert(&text, format, &options) else { continue };
        if let Some(document) = &converted.document {
            assert_eq!(document.validate(), Ok(()), "from {format:?}");
        }
        if !oracle::admits_a_gap(&converted) {
            assert_eq!(oracle::absent_words(&text, format, &converted), [""; 0], "from {format:?}");
        }
    }
});

fn options(blocks: u8, editor: u8) -> Options {
    let [images, embeds, tables, table_html, html, caption, link, rules] = bits(blocks);
    let mut options = Options::default();
    options.images = images.then_some(ImageBlock { caption, link });
    options.embeds = embeds.then_some(EmbedBlock { caption });
    options.tables =
        tables.then_some(if table_html { TableBlock::CellsAndHtml } else { TableBlock::Cells });
    options.html = html;
    options.allowed = allowed(editor);
    if rules {
        options.rules = RULES.clone();
    }
    // The bits have run out, so these two share theirs with options that they do not bear on.
    options.line_breaks = if caption { LineBreaks::Keep } else { LineBreaks::Join };
    options.anchors = if link { Anchors::Rewrite } else { Anchors::Keep };
    options
}

fn allowed(editor: u8) -> Allowed {
    let [nodes @ .., marks, levels] = bits(editor);
    let names = ["blockquote", "code", "heading", "link", "list", "thematicBreak"];
    let nodes = names.into_iter().zip(nodes).filter(|(_, allowed)| *allowed);
    let nodes: Vec<_> = nodes.map(|(name, _)| name.to_owned()).collect();
    Allowed::from_editor_parameters(
        Some(&nodes),
        (!marks).then_some(&[]),
        (!levels).then_some(&[2, 3]),
    )
}

fn bits(byte: u8) -> [bool; 8] {
    std::array::from_fn(|bit| byte >> bit & 1 == 1)
}
