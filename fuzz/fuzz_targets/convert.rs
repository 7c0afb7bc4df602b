//! Any text, in any format and with any options, converts to valid Structured Text or is refused.
//!
//! The first two bytes choose the options, and the rest is the text.
#![no_main]

use datocms_runner::convert::{
    Allowed, EmbedBlock, Format, ImageBlock, Options, TableBlock, convert,
};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [blocks, editor, text @ ..] = data else { return };
    let options = options(*blocks, *editor);
    let text = String::from_utf8_lossy(text);
    for format in [Format::Html, Format::Markdown, Format::Text] {
        if let Some(document) = convert(&text, format, &options).ok().and_then(|it| it.document) {
            assert_eq!(document.validate(), Ok(()), "from {format:?}");
        }
    }
});

fn options(blocks: u8, editor: u8) -> Options {
    let [images, embeds, tables, table_html, html, caption, link, _] = bits(blocks);
    let mut options = Options::default();
    options.images = images.then_some(ImageBlock { caption, link });
    options.embeds = embeds.then_some(EmbedBlock { caption });
    options.tables =
        tables.then_some(if table_html { TableBlock::CellsAndHtml } else { TableBlock::Cells });
    options.html = html;
    options.allowed = allowed(editor);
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
