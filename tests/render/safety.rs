//! Nothing in a document becomes markup.

use datocms_runner::render::{
    Format::{Html, Markdown},
    Renderer,
};
use serde_json::json;

use crate::build::{document, line, link, render, span};

#[test]
fn a_script_url_is_not_a_link_and_reaches_no_override() {
    for url in [
        "javascript:a()",
        " JaVaScRiPt:a()",
        "java\tscr\nipt\r:a()",
        "\u{1}\u{1f}javascript:a()",
        "java\0script:a()",
        "\u{FEFF}\u{A0}vbscript:a",
        "DATA:text/html,a",
    ] {
        let document = document(&[line(&[link(url, "go")])]);
        for (format, expected) in [(Html, "<p>go</p>"), (Markdown, "go")] {
            let renderer = Renderer::new(format).link(|link, _| link.url.clone());

            assert_eq!(renderer.render(&document).unwrap(), expected, "{url:?}");
            assert_eq!(format.link(url, &[], "go"), "go");
        }
    }
}

#[test]
fn escapes_in_a_url_are_not_decoded_into_a_script() {
    let nodes = [line(&[link("javascript&colon;a", "b"), link(r"javascript\:a", "c")])];

    assert!(render(Html, &nodes).starts_with(r#"<p><a href="javascript&amp;colon;a">"#));
    assert_eq!(render(Markdown, &nodes), r"[b](javascript&amp;colon;a)[c](javascript\\:a)");
}

#[test]
fn meta_gives_only_a_target_a_rel_and_a_title() {
    let meta = [
        ("onclick", "a()"),
        ("href", "/b"),
        ("rel x", "y"),
        ("title", "\" x=\""),
        ("target", "_top"),
    ];
    let mut link = link("/a", "go");
    link["meta"] = meta.map(|(id, value)| json!({"id": id, "value": value})).into();

    assert_eq!(
        render(Html, &[line(&[link])]),
        r#"<p><a href="/a" target="_top" title="&quot; x=&quot;">go</a></p>"#
    );
}

#[test]
fn a_plugins_mark_or_style_is_only_an_attributes_value() {
    let mut paragraph = line(&[span("a", &["script", "\"><b>\n\n"])]);
    paragraph["style"] = "\"><i>".into();
    let marked = r#"<span data-mark="script"><span data-mark="&quot;&gt;&lt;b&gt;&#10;&#10;">a</span></span>"#;
    let nodes = [paragraph];

    assert_eq!(
        render(Html, &nodes),
        format!(r#"<p data-style="&quot;&gt;&lt;i&gt;">{marked}</p>"#)
    );
    assert_eq!(render(Markdown, &nodes), marked);
}

#[test]
fn code_and_its_language_cannot_end_their_fence() {
    let code = json!({"type": "code", "language": "a`\n<b>", "code": "```\n<b>"});

    assert_eq!(render(Markdown, &[code]), "````a&#96;-<b>\n```\n<b>\n````");
}
