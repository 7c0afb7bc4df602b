//! Text pasted from Word and Google Docs.

use datocms_runner::convert::Kind;

use crate::notation::html;

fn word_item(tag: &str, list: u8, level: u8, marker: &str, text: &str) -> String {
    format!(
        "<{tag} style='mso-list:l{list} level{level} lfo1'><![if !supportLists]>\
         <span style='mso-list:Ignore'>{marker}<span>&nbsp; </span></span><![endif]>{text}<o:p></o:p></{tag}>\n\n"
    )
}

fn word_list(items: &[(u8, u8, &str, &str)]) -> String {
    items
        .iter()
        .map(|(list, level, marker, text)| word_item("p", *list, *level, marker, text))
        .collect()
}

#[test]
fn words_paragraphs_with_markers_are_lists() {
    let items = [
        (0, 1, "1.", "a"),
        (0, 2, "o", "b"),
        (0, 2, "o", "c"),
        (0, 1, "2.", "d"),
        (1, 1, "·", "e"),
    ];

    html(&word_list(&items)).is("ol[a ¶ ul[b; c]; d] ¶ ul[e]");
}

#[test]
fn words_letters_become_numbers() {
    html(&word_list(&[(0, 1, "(a)", "x"), (0, 1, "(b)", "y")]))
        .reports("ol[x; y]", &[Kind::ListNumbering]);
}

#[test]
fn a_numbered_heading_keeps_its_number() {
    html(&word_item("h2", 0, 2, "1.2", "Scope")).is("h2:1.2 Scope");
}

#[test]
fn words_settings_and_spacers_leave_no_trace() {
    html(
        "<html><head><!--[if gte mso 9]><xml><w:View>Normal</w:View></xml><![endif]-->\
         <style>p {mso-style-name:x}</style></head><body><!--StartFragment-->\
         <p class=MsoTitle>a</p><p class=MsoNormal><o:p>&nbsp;</o:p></p><p>b\nc</p></body></html>",
    )
    .is("h1:a ¶ b c");
}

#[test]
fn the_wrapper_of_google_docs_is_not_bold() {
    html(
        "<b style='font-weight:normal' id=docs-internal-guid-1><p><span style='font-weight:400'>Thin </span>\
         <span style='font-weight:700'>thick </span><span style='text-decoration:line-through'>gone</span></p></b>",
    )
    .is("Thin {b:thick }{s:gone}");
}

#[test]
fn the_underline_of_a_link_is_not_a_mark() {
    html("<a href=/a><span style='text-decoration:underline'>b</span></a>").is("[b](/a)");
}

#[test]
fn a_list_marker_of_word_that_never_ends_takes_no_words() {
    html("<p><![if !supportLists]>Still here</p>").is("Still here");
}
