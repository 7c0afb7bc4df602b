//! `runner convert --to`, run as a user runs it.

use std::process::Command;

use serde_json::{Value, json};

use crate::build::{holding, line, list, paragraph, record_link, value};

/// The exit code, the output and the messages for a file with this name and text.
fn convert(name: &str, text: impl ToString, arguments: &[&str]) -> (i32, String, String) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), text.to_string()).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_runner"));
    let output =
        command.current_dir(&folder).args(["convert", name]).args(arguments).output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    (output.status.code().unwrap(), stdout, stderr)
}

fn rendered(nodes: &[Value], to: &str) -> String {
    let (code, stdout, stderr) = convert("a", value(nodes), &["--from", "dast", "--to", to]);
    assert_eq!(code, 0, "{stderr}");
    stdout
}

fn blocks() -> [Value; 3] {
    [
        json!({"kind": "image", "src": "a.png", "alt": "A [b]", "caption": "1. C", "link": "/d"}),
        json!({"kind": "table", "rows": [["E", "F"], ["g|h", "i\nj"]]}),
        json!({"kind": "embed", "url": "/k"}),
    ]
    .map(|item| holding("block", item))
}

#[test]
fn blocks_become_images_tables_and_embeds() {
    let markdown = "[![A \\[b\\]](a.png)](/d)\n\n1\\. C\n\n\
                    | E | F |\n| --- | --- |\n| g\\|h | i<br>j |\n\n[/k](/k)\n";

    assert_eq!(rendered(&blocks(), "markdown"), markdown);
    assert_eq!(rendered(&blocks(), "text"), "[image: A [b]]\n\n1. C\n\nE\tF\ng|h\ti j\n\n/k\n");
}

#[test]
fn blocks_written_as_html_convert_back() {
    let (_, stdout, _) = convert("a.html", rendered(&blocks(), "html"), &[]);

    let mut back: Value = stdout.parse().unwrap();
    back["document"]["children"][1]["item"].as_object_mut().unwrap().remove("html");
    assert_eq!(back, value(&blocks()));
}

#[test]
fn a_blocks_script_url_is_only_text() {
    let image = json!({"kind": "image", "src": "javascript:a", "link": "javascript:b"});
    let embed = json!({"kind": "embed", "url": "data:text/html,c"});

    assert_eq!(
        rendered(&[image, embed].map(|item| holding("block", item)), "html"),
        "<figure>&#91;image: javascript:a]</figure>\n<figure>data:text/html,c</figure>\n"
    );
}

#[test]
fn a_blocks_markup_is_written_only_when_it_is_trusted() {
    let input = "<script>a()</script><table><tr><td>b<td><a href=/c>c</a></table>";

    let (_, shown, findings) = convert("a.html", input, &["--to", "html"]);
    let (_, trusted, _) = convert("a.html", input, &["--to", "html", "--raw-html"]);

    assert!(shown.contains("&lt;script&gt;a()") && shown.contains("<td>c</td>"), "{shown}");
    assert!(findings.contains("loss [table-content]") && findings.contains("shown as code"));
    assert!(trusted.contains("<script>a()") && trusted.contains(r#"<a href="/c">"#), "{trusted}");
}

#[test]
fn records_and_unknown_blocks_get_a_stand_in() {
    let inlines = [record_link("2", "a"), holding("inlineItem", "3"), holding("inlineBlock", "4")];
    let nodes = [holding("block", json!({"id": "1"})), line(&inlines)];

    assert_eq!(rendered(&nodes, "text"), "[block 1]\n\na [record 2][record 3][block 4]\n");
}

#[test]
fn an_invalid_value_is_refused_with_a_pointer() {
    let in_list = |node| value(&[paragraph("a"), list("bulleted", &[&[paragraph("b"), node]])]);
    let at = "at /document/children/1/children/0/children/1";
    for (input, expected) in [
        (in_list(line(&[])), format!("{at}: it has no children")),
        (in_list(json!({"type": "thematicBreak"})), format!("{at}: unknown variant")),
        (in_list(line(&[json!({"type": "span"})])), format!("{at}/children/0: missing field")),
        (json!({"value": value(&[])}), "at /value/document: it has no children".to_owned()),
        (json!([]), "it is not Structured Text".to_owned()),
    ] {
        let (code, stdout, stderr) = convert("a.json", input, &["--to", "html"]);

        assert_eq!((code, stdout.as_str()), (1, ""));
        assert!(stderr.contains(&expected), "{stderr}");
    }
}

#[test]
fn json_lines_may_hold_any_format() {
    let lines = [
        json!({"id": 1, "format": "dast", "input": value(&[paragraph("*")])}),
        json!({"id": 2, "format": "dast", "input": null}),
        json!({"id": 3, "format": "html", "input": "<b>a</b>"}),
    ];
    let input = lines.map(|line| line.to_string()).join("\n");

    let (_, stdout, _) = convert("a", input, &["--jsonl", "--to", "markdown"]);

    let values = stdout.lines().map(|line| line.parse::<Value>().unwrap()["value"].take());
    assert_eq!(values.collect::<Vec<_>>(), [r"\*", "", "**a**"]);
}
