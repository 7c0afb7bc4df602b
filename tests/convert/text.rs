//! Paragraphs, white space and plain text.

use datocms_runner::convert::{Format, Kind, Options};

use crate::notation::{Case, html, markdown};

#[test]
fn a_source_that_shows_nothing_has_no_document() {
    for input in ["", " \n", "<p></p>", "<p>&nbsp;</p><br><ul><li> </ul>", "<h1>\u{200B}</h1>"] {
        assert_eq!(html(input).0.document, None, "{input}");
    }
}

#[test]
fn white_space_collapses_across_elements() {
    html("<p>  red \n <b> green </b>\t<i>blue</i> </p>").is("red {b:green }{i:blue}");
}

#[test]
fn an_element_holding_only_a_space_keeps_words_apart() {
    html("<p>salt<span> </span>marsh</p>").is("salt marsh");
}

#[test]
fn an_element_inside_a_word_does_not_split_it() {
    html("<p>re<span>wind</span><wbr>ing</p>").is("rewinding");
}

#[test]
fn each_container_of_text_is_a_paragraph() {
    html("<div>Bread</div><div>Jam</div>").is("Bread ¶ Jam");
    html("<section>a<div>b</div>c</section>").is("a ¶ b ¶ c");
    html(r#"a<span style="display:block">b</span>c"#).is("a ¶ b ¶ c");
}

#[test]
fn line_breaks_survive_inside_a_paragraph_but_not_at_its_edges() {
    html("<p><br>a <br> b<br><br>c<br></p>").is("a\nb\n\nc");
}

#[test]
fn two_breaks_outside_a_paragraph_make_one() {
    html("<div>a<br>b<br><br>c</div>").is("a\nb ¶ c");
}

#[test]
fn non_breaking_spaces_survive() {
    html("<p>10&nbsp;&nbsp;km</p>").is("10\u{a0}\u{a0}km");
}

#[test]
fn a_wrapped_line_gains_no_space_between_chinese_or_japanese_characters() {
    markdown("東京\nタワー，\n大阪 と\nTokyo")
        .reports("東京タワー，大阪 と Tokyo", &[Kind::LineBreak]);
    markdown("서울\n타워").reports("서울 타워", &[Kind::LineBreak]);
}

#[test]
fn a_style_can_keep_white_space() {
    html("<p style='white-space: pre-wrap'>a  b\n  c</p>").is("a  b\n  c");
    html("<p style='white-space: pre-line'>a  b\n  c</p>").is("a b\nc");
}

#[test]
fn headings_keep_their_level_whatever_is_inside() {
    html("<h1>a</h1><h4><p>b <i>c</i></p></h4>").is("h1:a ¶ h4:b {i:c}");
}

#[test]
fn content_link_metadata_goes_and_joiners_stay() {
    let metadata = "\u{200B}\u{200B}\u{200B}\u{200B}\u{200C}\u{FEFF}\u{200D}\u{200B}".repeat(3);
    let text = "👩\u{200D}👩\u{200D}👧 می\u{200C}روم";

    html(&format!("<p>{text}{metadata}</p>")).reports(text, &[Kind::InvisibleText]);
    html(&format!("<p>a{}</p>", "&zwnj;&#8203;".repeat(4))).reports("a", &[Kind::InvisibleText]);
}

#[test]
fn the_null_character_never_reaches_the_result() {
    html("<p>a\0b</p>").reports("ab", &[Kind::InvisibleText]);
    markdown("a\0b").reports("a\u{FFFD}b", &[Kind::InvisibleText]);
}

#[test]
fn plain_text_has_only_paragraphs_and_lines() {
    let input = "\u{FEFF}<b>*a*</b>\r\n  b \r\n \r\n\r\nc\n";

    Case::of(input, Format::Text, &Options::default()).is("<b>*a*</b>\n  b ¶ c");
}
