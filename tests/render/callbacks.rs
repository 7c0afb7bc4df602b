//! Callbacks for blocks and records, and overrides.

use datocms_runner::{
    dast::Mark,
    render::{Format, Renderer},
};
use serde_json::Value;

use crate::build::{document, every_node, holding, line, list, paragraph, record_link, span};

#[test]
fn blocks_and_records_are_written_by_their_callbacks() {
    let inlines = [holding("inlineBlock", 2), holding("inlineItem", "3"), record_link("4", "<")];
    let renderer = Renderer::html()
        .block(|block: &Value| format!("<div>{block}</div>"))
        .inline_block(|block| format!("<b>{block}</b>"))
        .inline_record(|id| format!("<i>{id}</i>"))
        .record_link(|link, content| Format::Html.link(&link.item, &link.meta, content));

    let html = renderer.render(&document(&[holding("block", 1), line(&inlines)])).unwrap();

    assert_eq!(html, "<div>1</div>\n<p><b>2</b><i>3</i><a href=\"4\">&lt;</a></p>");
}

#[test]
fn a_block_or_record_with_no_callback_is_an_error_that_points_at_it() {
    let in_list = |inline| list("bulleted", &[&[line(&[span("a", &[]), inline])]]);
    let nested = "/document/children/1/children/0/children/0/children/1";
    for (node, pointer, callback) in [
        (holding("block", 1), "/document/children/1", "`block`"),
        (in_list(holding("inlineBlock", 1)), nested, "`inline_block`"),
        (in_list(holding("inlineItem", "1")), nested, "`inline_record`"),
        (in_list(record_link("1", "a")), nested, "`record_link`"),
    ] {
        let error = Renderer::text().render(&document(&[paragraph("a"), node])).unwrap_err();

        assert_eq!(error.pointer(), pointer);
        assert!(error.to_string().contains(callback), "{error}");
    }
}

#[test]
fn a_callback_that_declines_is_as_good_as_none() {
    let renderer = Renderer::html().paragraph(|_, _| None).block(|_| None);

    assert_eq!(renderer.render(&document(&[paragraph("a")])).unwrap(), "<p>a</p>");
    assert!(renderer.render(&document(&[holding("block", 1)])).is_err());
}

#[test]
fn every_node_can_be_overridden() {
    let renderer = Renderer::text()
        .heading(|heading, content| format!("h{}({content})", heading.level))
        .paragraph(|_, content| format!("p({content})"))
        .list(|_, content| format!("list({content})"))
        .list_item(|_, content| format!("item({content})"))
        .blockquote(|_, content| format!("quote({content})"))
        .code(|code| code.language.clone())
        .link(|link, content| format!("{content}<{}>", link.url))
        .thematic_break("rule");

    let text = renderer.render(&document(&every_node())).unwrap();

    assert_eq!(
        text.split_whitespace().collect::<Vec<_>>().join(" "),
        "h2(Tea) p(Hot and fresh</a>) list(item(p(Pour) list(item(p(Slowly)))) item(p(Stir))) js \
         quote(p(Good)) rule"
    );
}

#[test]
fn a_marks_override_gets_escaped_content() {
    let renderer = Renderer::html()
        .mark(Mark::Code, |content| format!("<kbd>{content}</kbd>"))
        .mark(Mark::Custom("small".into()), |content| format!("<small>{content}</small>"));

    let html = renderer.render(&document(&[line(&[span("<", &["code", "small"])])])).unwrap();

    assert_eq!(html, "<p><small><kbd>&lt;</kbd></small></p>");
}
