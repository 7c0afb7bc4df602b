//! Storyblok's rich text.

use datocms_runner::{
    convert::{Error, Format, ImageBlock, Kind, Options, Placeholder, Rule, Rules, convert},
    dast::Node,
};
use serde_json::{Value, json};

use crate::notation::{Case, options};

fn node(name: &str, content: impl IntoIterator<Item = Value>) -> Value {
    json!({"type": name, "content": Vec::from_iter(content)})
}

fn with(name: &str, attrs: Value) -> Value {
    json!({"type": name, "attrs": attrs})
}

fn text(text: &str) -> Value {
    json!({"type": "text", "text": text})
}

fn marked(text: &str, marks: impl IntoIterator<Item = Value>) -> Value {
    json!({"type": "text", "text": text, "marks": Vec::from_iter(marks)})
}

fn paragraph(words: &str) -> Value {
    node("paragraph", [text(words)])
}

fn bloks(body: Value) -> Value {
    with("blok", json!({"id": "1", "body": body}))
}

#[track_caller]
fn story_with(options: &Options, nodes: impl IntoIterator<Item = Value>) -> Case {
    Case::of(&node("doc", nodes).to_string(), Format::Storyblok, options)
}

#[track_caller]
fn story(nodes: impl IntoIterator<Item = Value>) -> Case {
    story_with(&Options::all_blocks(), nodes)
}

#[track_caller]
fn line(inlines: impl IntoIterator<Item = Value>) -> Case {
    story([node("paragraph", inlines)])
}

fn ruled(rule: Rule) -> Options {
    let mut options = Options::all_blocks();
    options.rules = Rules::new(&[rule]).unwrap();
    options
}

fn made(case: &Case) -> Vec<Value> {
    let fields = |node: &Node<Placeholder>| match node {
        Node::Block(Placeholder::Custom(custom)) => Some(json!(custom.fields)),
        _ => None,
    };
    case.nodes().iter().filter_map(fields).collect()
}

fn details(case: &Case) -> Vec<&str> {
    case.0.findings.iter().map(|finding| finding.detail.as_str()).collect()
}

#[test]
fn both_spellings_of_each_node_read_alike() {
    for [bullets, numbers, item, code, br, hr] in [
        ["bullet_list", "ordered_list", "list_item", "code_block", "hard_break", "horizontal_rule"],
        ["bulletList", "orderedList", "listItem", "codeBlock", "hardBreak", "horizontalRule"],
    ] {
        let inner = node(numbers, [node(item, [paragraph("b")])]);
        story([
            node(bullets, [node(item, [paragraph("a"), inner])]),
            node(code, [text("if x {\n  y"), text("\n}")]),
            node("paragraph", [text("c"), node(br, []), text("d")]),
            node(hr, []),
            node("blockquote", [paragraph("e")]),
        ])
        .is("ul[a ¶ ol[b]] ¶ code:if x {\n  y\n} ¶ c\nd ¶ hr ¶ quote[e]");
    }
}

#[test]
fn attributes_may_be_null_missing_or_of_another_type() {
    let of =
        |name, attrs| json!({"type": name, "attrs": attrs, "content": [text("a")], "marks": null});
    story([
        of("heading", json!({"level": 3.0, "textAlign": null})),
        of("heading", json!({"level": "9"})),
        of("heading", json!([])),
        of("code_block", json!({"class": "language-js"})),
        of("code_block", json!({"class": "c"})),
        of("codeBlock", json!({"language": "go"})),
    ])
    .is("h3:a ¶ h6:a ¶ h1:a ¶ code(js):a ¶ code(c):a ¶ code(go):a");
}

#[test]
fn text_keeps_its_white_space_and_is_never_markup() {
    line([text(" a  <b>&amp;\t*c*\r\nd")]).is(" a  <b>&amp;\t*c*\nd");
}

#[test]
fn escaped_invisible_characters_are_removed() {
    let input = format!(r#"[{{"type":"text","text":"a\u0000b{}"}}]"#, r"\u200b".repeat(9));

    Case::of(&input, Format::Storyblok, &Options::default()).reports("ab", &[Kind::InvisibleText]);
}

#[test]
fn marks_become_their_counterparts_and_looks_are_reported() {
    let names = ["bold", "italic", "strike", "underline", "code", "highlight"];
    line(names.map(|name| marked("a", [json!({"type": name})])))
        .is("{b:a}{i:a}{s:a}{u:a}{c:a}{h:a}");
    line([marked("a", [with("textStyle", json!({"color": "#f00"}))])])
        .reports("a", &[Kind::Styling]);
    line([marked("a", [with("styled", json!({"class": "sr-only"}))])])
        .reports("a", &[Kind::Styling]);
    line([text("m"), marked("2", [json!({"type": "superscript"})])])
        .reports("m²", &[Kind::Superscript]);
}

#[test]
fn every_type_of_link_has_its_address() {
    for (attrs, expected) in [
        (
            json!({"linktype": "url", "href": "https://a.test/", "target": "_blank"}),
            "https://a.test/ target=_blank",
        ),
        (json!({"linktype": null, "href": "/b", "custom": {"rel": "me"}}), "/b rel=me"),
        (json!({"linktype": "story", "href": "/c", "uuid": "1", "anchor": "d"}), "/c#d"),
        (json!({"linktype": "email", "href": "e@a.test"}), "mailto:e@a.test"),
        (json!({"linktype": "email", "href": "mailto:e@a.test"}), "mailto:e@a.test"),
        (json!({"linktype": "asset", "href": "//a.test/f.pdf"}), "//a.test/f.pdf"),
    ] {
        line([marked("x", [with("link", attrs)])]).is(&format!("[x]({expected})"));
    }
    line([marked("x", [with("link", json!({"linktype": "story", "uuid": "1"}))])])
        .reports("x", &[Kind::UnmappedBlok]);
}

#[test]
fn neighbours_with_equal_links_are_one_link_and_others_gain_no_space() {
    let to = |href| with("link", json!({"href": href}));
    let bold = json!({"type": "bold"});

    line([marked("a ", [to("/1")]), marked("b", [bold, to("/1")]), marked("c", [to("/2")])])
        .is("[a {b:b}](/1)[c](/2)");
}

#[test]
fn an_emoji_is_its_character_or_else_its_name() {
    line([text("a "), with("emoji", json!({"name": "tea", "emoji": "🍵"}))]).is("a 🍵");
    line([with("emoji", json!({"name": "octocat"}))]).reports(":octocat:", &[Kind::Shortcode]);
}

#[test]
fn images_tables_and_embeds_go_to_their_blocks_or_are_losses() {
    let mut image = with("image", json!({"src": "/a.png", "alt": "A", "id": 7}));
    image["marks"] = json!([with("link", json!({"href": "/b"}))]);
    let row =
        |cell, words: [&str; 2]| node("tableRow", words.map(|it| node(cell, [paragraph(it)])));
    let table = node("table", [row("tableHeader", ["c", "d"]), row("table_cell", ["e", "f"])]);
    let nodes = [node("paragraph", [image]), table, with("youtube", json!({"src": "/g"}))];

    story(nodes.clone()).is("img(/a.png alt=A link=/b) ¶ table[c, d; e, f] ¶ embed(/g)");
    story_with(&options(|it| it.images = Some(ImageBlock::default())), nodes).reports(
        "img(/a.png alt=A) ¶ c | d ¶ e | f ¶ [/g](/g)",
        &[Kind::ImageLink, Kind::UnmappedTable, Kind::UnmappedEmbed],
    );
}

#[test]
fn what_has_no_counterpart_is_a_loss_that_names_it_and_its_words_stay() {
    let case = story([
        bloks(json!([{"component": "cta", "_uid": "1", "label": "Buy"}, {"component": "divider"}])),
        node("callout", [paragraph("a")]),
        node("paragraph", [marked("b", [with("tooltip", json!({"href": "/c"}))])]),
        json!({"type": "paragraph", "children": [text("d")]}),
    ]);

    case.reports("a ¶ b", &[Kind::UnmappedBlok]);
    assert_eq!(
        details(&case),
        [
            "the blok `cta`, with \"Buy\", has no rule",
            "the blok `divider` has no rule",
            "the node `callout` has no counterpart",
            "the mark `tooltip`, with \"/c\", has no counterpart",
            "`children` is no key of the node `paragraph`, and holds \"d\"",
        ]
    );
}

fn card() -> Value {
    json!({
        "component": "card", "_uid": "1", "_editable": "<!--#storyblok#-->", "wide": false, "note": "",
        "title": "Tea  time", "stars": 4,
        "link": {"id": "2", "linktype": "story", "url": "", "cached_url": "tea", "anchor": "pot"},
        "image": {"id": 3, "fieldtype": "asset", "filename": "//a.test/t.png", "alt": "A pot"},
        "body": node("doc", [paragraph("One"), paragraph("Two")]),
    })
}

#[test]
fn a_rule_takes_a_blok_by_its_component() {
    let paths = ["title", "stars", "link", "image", "image.alt", "body", "absent"];
    let rule = paths.iter().fold(Rule::component("card", "teaser"), |rule, it| rule.field(it, it));

    let case = story_with(&ruled(rule), [paragraph("a"), bloks(json!([card(), card()]))]);

    let fields = json!({
        "title": "Tea  time", "stars": "4", "link": "tea#pot", "image": "//a.test/t.png",
        "image.alt": "A pot", "body": "One\nTwo",
    });
    assert_eq!(made(&case), [fields.clone(), fields]);
    assert_eq!(details(&case), [""; 0]);
}

#[test]
fn fields_that_a_rule_neither_takes_nor_ignores_are_losses() {
    let mut card = card();
    card["body"]["content"][0]["content"][0]["marks"] =
        json!([with("link", json!({"href": "/x"}))]);
    let rule = Rule::component("card", "teaser")
        .when(|card| card.get("title").is_some())
        .field("file", "image")
        .field("text", "body")
        .field_with("url", |card| Some(format!("/{}", card.get("link.cached_url")?)))
        .ignore("stars, wide");

    let case = story_with(&ruled(rule), [bloks(json!([card]))]);

    assert_eq!(made(&case)[0]["url"], "/tea");
    assert_eq!(
        details(&case),
        [
            "no field of `teaser` takes \"/x\" in `card.body`",
            "no field of `teaser` takes \"A pot\" in `card.image`",
            "no field of `teaser` takes \"Tea time\" in `card.title`",
        ]
    );
    assert!(case.0.findings.iter().all(|finding| finding.kind == Kind::RuleRemainder));
}

#[test]
fn a_blok_in_a_cell_follows_its_table() {
    let cells = [paragraph("a"), bloks(json!([{"component": "cta", "label": "Buy"}]))];
    let table = node("table", [node("tableRow", cells.map(|it| node("tableCell", [it])))]);

    let case = story_with(&ruled(Rule::component("cta", "button").field("text", "label")), [table]);

    assert_eq!(made(&case), [json!({"text": "Buy"})]);
    assert_eq!(details(&case), ["a `button` follows its table"]);
}

#[test]
fn html_cannot_pose_as_a_block_that_a_rule_has_made() {
    let html = r#"<Made Made='["button",{},0]'>a</Made>"#;

    let case = Case::of(html, Format::Html, &ruled(Rule::component("cta", "button")));

    assert_eq!(made(&case), [Value::Null; 0]);
}

#[test]
fn an_empty_field_converts_to_nothing() {
    for input in ["", "\"\"", "null", r#"{"type":"doc","content":[{"type":"paragraph"}]}"#] {
        Case::of(input, Format::Storyblok, &Options::default()).is("");
    }
}

#[test]
fn other_input_is_refused_with_the_cause() {
    let refusal = |input: &str| convert(input, Format::Storyblok, &Options::default()).unwrap_err();
    for (input, cause) in [
        ("<p>a</p>", "it is not JSON: expected value at line 1, column 1"),
        (r#"{"story":{}}"#, "missing field `type`"),
        (r#"{"type":"root","children":[]}"#, "its `type` is \"root\""),
        (r#"{"type":"doc","content":["a"]}"#, "expected a node"),
        (r#"{"type":"doc","content":[{"type":"text","text":7}]}"#, "expected a string"),
    ] {
        let message = refusal(input).to_string();
        assert!(
            message.contains("not Storyblok rich text") && message.contains(cause),
            "{message}"
        );
    }
    let deep = r#"{"type":"blockquote","content":["#.repeat(100_000);
    assert_eq!(refusal(&deep), Error::JsonTooDeep);
    let heavy = marked("a", vec![json!({"type": "bold"}); 5000]);
    assert_eq!(refusal(&heavy.to_string()), Error::TooDeep);
}
