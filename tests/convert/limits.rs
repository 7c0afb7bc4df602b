//! Deep, wide and self-multiplying input.

use datocms_runner::{
    convert::{Error, Format, Kind, MAX_ATTRIBUTES, MAX_BYTES, MAX_DEPTH, Options, convert},
    dast::Document,
};
use serde_json::{Value, json};

use crate::notation::{html, markdown};

fn refusal(input: &str, format: Format) -> Option<Error> {
    convert(input, format, &Options::all_blocks()).err()
}

#[test]
fn the_deepest_input_converts_on_a_small_stack() {
    let deep = || {
        html(&format!("{}a", "<div>".repeat(MAX_DEPTH))).is("a");
        html(&format!("{}a", "<b>".repeat(MAX_DEPTH))).is("{b:a}");
        markdown(&format!("{}a", "> ".repeat(512))).reports("quote[a]", &[Kind::Nesting]);
    };

    std::thread::Builder::new().stack_size(256 * 1024).spawn(deep).unwrap().join().unwrap();
}

#[test]
fn deeper_input_is_refused() {
    assert_eq!(refusal(&"<div>".repeat(MAX_DEPTH + 1), Format::Html), Some(Error::TooDeep));
    assert_eq!(refusal(&"<div>".repeat(100_000), Format::Html), Some(Error::TooDeep));
    assert_eq!(refusal(&">".repeat(100_000), Format::Markdown), Some(Error::TooDeep));
}

#[test]
fn an_element_with_too_many_attributes_is_refused() {
    let names = |count, form: &str| (0..count).map(|n| form.replace('#', &n.to_string())).collect();
    let [allowed, one_more, endless, quoted, merged]: [String; 5] = [
        names(MAX_ATTRIBUTES, " a-long-name-#='b c'"),
        names(MAX_ATTRIBUTES + 1, " a#"),
        names(200_000, " a#"),
        names(200_000, "a#='>'"),
        names(2000, "<body a#>"),
    ];

    html(&format!("<p{allowed}>a")).is("a");
    for input in
        [format!("<p{one_more}>"), format!("<p{endless}>"), format!("</p {quoted}"), merged]
    {
        assert_eq!(refusal(&input, Format::Html), Some(Error::TooManyAttributes));
    }
}

#[test]
fn words_in_a_value_a_comment_or_a_script_are_not_attributes() {
    let words = "a ".repeat(20_000);
    for input in
        [format!("<p id='{words}'>"), format!("<!--{words}-->"), format!("<script>a<b {words}")]
    {
        assert_eq!(refusal(&input, Format::Html), None);
    }
}

#[test]
fn longer_input_is_refused() {
    let bytes = MAX_BYTES + 1;

    assert_eq!(refusal(&"a".repeat(bytes), Format::Text), Some(Error::TooLarge { bytes }));
}

#[test]
fn deep_lists_keep_every_item_and_can_be_read_back_inside_nested_blocks() {
    let case = html(&"<ul><li>a".repeat(512));
    let stored = (0..5).fold(
        json!(case.0.document),
        |value, _| json!({"document": {"children": [{"item": {"attributes": {"body": value}}}]}}),
    );

    assert_eq!(case.notation().matches('a').count(), 512);
    assert!(case.notation().ends_with(&format!("a{}", "]".repeat(12))));
    assert_eq!(serde_json::from_str::<Value>(&stored.to_string()).unwrap(), stored);
    assert!(serde_json::from_value::<Document<Value>>(json!(case.0.document)).is_ok());
}

#[test]
fn wide_input_converts_whole() {
    assert_eq!(html(&"<p>a<b>b</b>".repeat(20_000)).nodes().len(), 20_000);
    assert_eq!(markdown(&"a\n\n".repeat(20_000)).nodes().len(), 20_000);
}

#[test]
fn input_that_multiplies_itself_is_refused() {
    let unclosed: String = (0..500).map(|n| format!("<b id={n}>")).collect();
    for input in [
        format!("<p>{unclosed}{}", "<p>a".repeat(2000)),
        format!("<a href={}>{}", "a".repeat(10_000), "<p>a</p>".repeat(2000)),
        format!("<table><tr>{}{}", "<td colspan=1000>a".repeat(50), "<tr><td>a".repeat(1000)),
    ] {
        assert_eq!(refusal(&input, Format::Html), Some(Error::TooRepetitive));
    }
}
