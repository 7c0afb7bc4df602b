//! What each format writes when there is no callback.

use datocms_runner::render::Format::{Html, Markdown, Text};
use serde_json::Value;

use crate::build::{every_node, line, link, list, paragraph, render, span};

#[test]
fn html_has_an_element_for_every_node() {
    let expected = r#"<h2>Tea</h2>
<p><strong>Hot</strong><br>and <a href="/a">fresh</a></p>
<ol><li><p>Pour</p>
<ul><li><p>Slowly</p></li></ul></li>
<li><p>Stir</p></li></ol>
<pre data-language="js" data-line="1-2"><code>a &lt; b
  c</code></pre>
<blockquote><p>Good</p><footer>Ann</footer></blockquote>
<hr>"#;

    assert_eq!(render(Html, &every_node()), expected);
}

#[test]
fn markdown_has_a_form_for_every_node() {
    let expected = "## Tea\n\n**Hot**\\\nand [fresh](/a)\n\n1. Pour\n   - Slowly\n2. Stir\n\n\
                    ```js {1-2}\na < b\n  c\n```\n\n> Good\n>\n> <cite>Ann</cite>\n\n***";

    assert_eq!(render(Markdown, &every_node()), expected);
}

#[test]
fn plain_text_keeps_the_words_and_their_layout() {
    let expected = "Tea\n\nHot\nand fresh\n\n1. Pour\n   - Slowly\n2. Stir\n\na < b\n  c\n\nGood\n— Ann\n\n* * *";

    assert_eq!(render(Text, &every_node()), expected);
}

fn markdown(inlines: &[Value]) -> String {
    render(Markdown, &[line(inlines)])
}

#[test]
fn a_mark_that_neighbours_share_is_written_once() {
    let spans =
        [span("a", &["emphasis", "strong"]), span(" b ", &["strong"]), span("c", &["emphasis"])];

    assert_eq!(markdown(&spans), "**_a_ b** _c_");
}

#[test]
fn a_tag_is_written_where_delimiters_would_be_misread() {
    assert_eq!(markdown(&[span("a", &["strong"]), span("b", &[])]), "**a**b");
    assert_eq!(markdown(&[span("a:", &["strong"]), span("b", &[])]), "<strong>a:</strong>b");
}

#[test]
fn ordinary_prose_gains_no_backslash() {
    let prose = "3.5 cups (or so) of AT&T's snake_case - it's #1, 2 > 1 + 0!";

    assert_eq!(markdown(&[span(prose, &[])]), prose);
}

#[test]
fn an_exclamation_mark_does_not_make_an_image_of_a_link() {
    assert_eq!(markdown(&[span("Go!", &[]), link("/a", "b")]), r"Go\![b](/a)");
}

#[test]
fn an_empty_item_does_not_make_a_heading_of_the_line_above() {
    let empty = list("bulleted", &[&[paragraph("")]]);

    assert_eq!(
        render(Markdown, &[list("bulleted", &[&[paragraph("a"), empty]])]),
        "- a\n  - <!-- -->"
    );
}
