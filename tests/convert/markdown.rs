//! What is particular to Markdown.

use datocms_runner::convert::Kind;

use crate::notation::markdown;

const EVERYTHING: &str =
    "# A\n\n*b* **c** ~~d~~ `<e>` [f](/g?h&i \"j\")\nk\n\n- l\n  1. m\n\n> n\n\n---\n\n    <o>\n";

#[test]
fn every_construct_converts() {
    markdown(EVERYTHING).is(
        "h1:A ¶ {i:b} {b:c} {s:d} {c:<e>} [f](/g?h&i title=j) k ¶ ul[l ¶ ol[m]] ¶ quote[n] ¶ hr ¶ code:<o>",
    );
}

#[test]
fn raw_html_elsewhere_changes_nothing() {
    assert_eq!(markdown(&format!("<div></div>\n\n{EVERYTHING}")).0, markdown(EVERYTHING).0);
}

#[test]
fn raw_html_can_enclose_markdown() {
    markdown("<blockquote>\n\na <u>*b*</u>\n\n</blockquote>").is("quote[a {iu:b}]");
}

#[test]
fn bare_urls_are_links() {
    markdown("www.a.example, b@c.example and http://🌵.example.")
        .is("[www.a.example](http://www.a.example), [b@c.example](mailto:b@c.example) and \
         [http://🌵.example](http://🌵.example).");
}

#[test]
fn tasks_show_their_boxes() {
    markdown("- [x] a\n- [ ] b\n- [x]").reports("ul[☑ a; ☐ b; [x]]", &[Kind::TaskList]);
}

#[test]
fn footnotes_close_the_text_in_the_order_of_their_numbers() {
    markdown("[^x]: Spare\n[^b]: Second\n[^a]: First\n\nOne[^a] two[^b] one[^a]")
        .reports("One[1] two[2] one[1] ¶ hr ¶ ol[First; Second; Spare]", &[Kind::Footnote]);
}

#[test]
fn front_matter_is_a_loss() {
    markdown("---\ntitle: A\ntags:\n- b\n---\nc").reports("c", &[Kind::FrontMatter]);
    markdown("+++\r\ntitle = 'A'\r\n+++\r\nc").reports("c", &[Kind::FrontMatter]);
}

#[test]
fn prose_between_two_rules_is_not_front_matter() {
    markdown("---\nA title\n---\nb").is("hr ¶ h2:A title ¶ b");
}

#[test]
fn a_type_that_reads_as_a_tag_is_reported() {
    markdown("a Vec<T> b").reports("a Vec b", &[Kind::UnknownTag]);
}

#[test]
fn template_tags_are_reported_outside_code() {
    markdown("{% include a %}").reports("{% include a %}", &[Kind::Shortcode]);
    markdown("`{% include a %}`").is("{c:{% include a %}}");
}
