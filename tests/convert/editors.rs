//! What rich-text editors store, which only their own styles and scripts show rightly.

use datocms_runner::convert::{Kind, Options};

use crate::notation::{html, html_with};

fn quill(items: &[(&str, u8, &str)]) -> String {
    let item = |(kind, indent, text): &(&str, u8, &str)| {
        let class = if *indent > 0 { format!(" class=ql-indent-{indent}") } else { String::new() };
        format!("<li data-list={kind}{class}><span class=ql-ui></span>{text}</li>")
    };
    format!("<ol>{}</ol>", items.iter().map(item).collect::<String>())
}

#[test]
fn quills_items_name_their_own_kind_and_level() {
    let items = [
        ("ordered", 0, "a"),
        ("bullet", 1, "b"),
        ("ordered", 2, "c"),
        ("bullet", 1, "d"),
        ("ordered", 0, "e"),
        ("bullet", 0, "f"),
    ];
    html(&quill(&items)).is("ol[a ¶ ul[b ¶ ol[c]; d]; e] ¶ ul[f]");
    html(&quill(&[("bullet", 2, "a"), ("bullet", 0, "b")])).is("ul[a] ¶ ul[b]");
}

#[test]
fn an_indented_item_of_the_first_quill_is_of_its_lists_kind() {
    html("<ol><li>a<li class=ql-indent-1>b<li class=ql-indent-1>c<li>d</ol><ul><li>e</ul>")
        .is("ol[a ¶ ol[b; c]; d] ¶ ul[e]");
}

#[test]
fn a_task_has_its_checkbox_on_its_own_line() {
    html(&quill(&[("checked", 0, "a"), ("unchecked", 0, "b")]))
        .reports("ul[☑ a; ☐ b]", &[Kind::TaskList]);
    html("<ul><li><label><input type=checkbox checked></label><div><p>a<p>b</div></ul>")
        .reports("ul[☑ a ¶ b]", &[Kind::TaskList]);
}

#[test]
fn quills_code_keeps_its_lines_and_language_and_not_its_menu() {
    let line = |text| format!("<div class=ql-code-block data-language=js>{text}</div>");
    let lines = ["if (a)", "<br>", "  b()"].map(line).concat();
    let menu = "<select class=ql-ui><option>Plain</select>";

    html(&format!("<div class=ql-code-block-container>{menu}{lines}</div>"))
        .reports("code(js):if (a)\n\n  b()", &[Kind::Hidden]);
}

#[test]
fn drupals_caption_attribute_is_a_caption() {
    let image = |caption| format!("<img src=a.png data-entity-type=file data-caption='{caption}'>");

    html(&format!("<p>a</p>{}<p>b", image("Fish &amp;amp; chips")))
        .is("a ¶ img(a.png caption=Fish & chips) ¶ b");
    html(&image("<a href=/b>By Bo</a>")).reports("img(a.png) ¶ [By Bo](/b)", &[Kind::Caption]);
    html(&image("a</figure>b")).is("img(a.png caption=a) ¶ b");
    html("<img src=a.png data-caption='For a lightbox'>").is("img(a.png)");
}

#[test]
fn froalas_spans_are_a_figure() {
    html("<p><span class=fr-img-caption><img src=a.png><span class=fr-inner>a</span></span>b")
        .is("img(a.png caption=a) ¶ b");
}

#[test]
fn a_paragraph_that_says_it_is_a_heading_is_one() {
    html(
        "<p role=heading aria-level=3>a</p><div role=heading>b</div><p role=heading aria-level=9>c",
    )
    .is("h3:a ¶ h2:b ¶ h6:c");
}

#[test]
fn squarespaces_video_is_not_taken_for_an_empty_box() {
    let video = "<div class=sqs-video-wrapper data-html='<iframe src=/v></iframe>'></div>";

    html_with(&Options::default(), video).reports("", &[Kind::Unsupported]);
}
