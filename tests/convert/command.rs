//! `runner convert`, run as a user runs it.

use std::{
    io::{BufRead, BufReader, Write},
    process::{Child, Command, Output, Stdio},
};

use serde_json::{Value, json};

fn start(arguments: &[&str]) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_runner"));
    command.arg("convert").args(arguments);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn finish(mut child: Child, input: &[u8]) -> Output {
    child.stdin.take().unwrap().write_all(input).unwrap();
    child.wait_with_output().unwrap()
}

fn run(arguments: &[&str], input: &[u8]) -> Output {
    finish(start(arguments), input)
}

fn paragraph(text: &str) -> Value {
    let paragraph = json!({"type": "paragraph", "children": [{"type": "span", "value": text}]});
    json!({"schema": "dast", "document": {"type": "root", "children": [paragraph]}})
}

fn stdout(output: &Output) -> Value {
    assert!(output.status.success(), "{}", stderr(output));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn stderr(output: &Output) -> &str {
    std::str::from_utf8(&output.stderr).unwrap()
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn the_value_goes_to_stdout_and_escaped_findings_to_stderr() {
    let output = run(&[], b"a<!-- \x1b[2J -->");

    assert_eq!(stdout(&output), paragraph("a"));
    assert_eq!(stderr(&output), "change [hidden]: the comment \"\\u{1b}[2J\" is left out\n");
}

#[test]
fn json_is_one_document_with_the_findings_in_it() {
    let output = run(&["--json", "--from", "markdown"], b"---\na: b\n---\n");

    assert_eq!(stdout(&output)["value"], Value::Null);
    assert_eq!(stdout(&output)["findings"][0]["kind"], "front-matter");
    assert_eq!(stderr(&output), "");
}

#[test]
fn the_extension_gives_the_format_unless_a_flag_does() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("post.MD");
    std::fs::write(&file, r"a\*").unwrap();
    let file = file.to_str().unwrap();

    assert_eq!(stdout(&run(&[file], b"")), paragraph("a*"));
    assert_eq!(stdout(&run(&[file, "--from", "text"], b"")), paragraph(r"a\*"));
}

#[test]
fn utf8_and_what_a_byte_order_mark_names_are_decoded() {
    for bytes in [
        "\u{FEFF}<p>café</p>".into(),
        utf16("\u{FEFF}<p>café</p>", u16::to_le_bytes),
        utf16("\u{FEFF}<p>café</p>", u16::to_be_bytes),
        "<meta charset=iso-8859-1><p>café</p>".into(),
    ] {
        assert_eq!(stdout(&run(&[], &bytes)), paragraph("café"));
    }
}

#[test]
fn any_other_encoding_is_refused_with_its_line_and_the_remedy() {
    let utf32 = "\u{FEFF}<p>a</p>".chars().flat_map(|letter| u32::from(letter).to_le_bytes());
    let cases: [(Vec<u8>, &str); 6] = [
        (b"a\r\nb\r\ncaf\xe9 noir".into(), "UTF-8 text at line 3"),
        (b"<meta charset=iso-8859-1>\n<p>caf\xe9</p>".into(), "UTF-8 text at line 2"),
        (utf16("<p>plain</p>", u16::to_le_bytes), "UTF-8 text at line 1"),
        (utf16("<p>да</p>", u16::to_be_bytes), "UTF-8 text at line 1"),
        (b"\xff\xfea\0\n\0\0\xd8".into(), "UTF-16LE text at line 2"),
        (utf32.collect(), "UTF-16LE text at line 1"),
    ];
    for (bytes, problem) in cases {
        let output = run(&[], &bytes);

        let message = stderr(&output);
        assert_eq!(output.status.code(), Some(2), "{message}");
        assert!(message.contains(&format!("standard input is not valid {problem}")), "{message}");
        assert!(message.contains("save it as UTF-8"), "{message}");
    }
}

#[test]
fn json_lines_in_utf16_need_a_byte_order_mark() {
    let line = r#"{"id":1,"input":"café"}"#;

    let marked = run(&["--jsonl"], &utf16(&format!("\u{FEFF}{line}"), u16::to_le_bytes));
    let unmarked = run(&["--jsonl"], &utf16(line, u16::to_le_bytes));

    assert_eq!(stdout(&marked)["value"], paragraph("café"));
    assert_eq!(unmarked.status.code(), Some(2));
    assert!(stderr(&unmarked).contains("save it as UTF-8"));
}

#[test]
fn a_missing_file_and_input_past_a_limit_name_their_cause() {
    let missing = run(&["no-such-post.html"], b"");
    let deep = run(&[], "<div>".repeat(2000).as_bytes());

    assert_eq!((missing.status.code(), deep.status.code()), (Some(2), Some(1)));
    assert!(stderr(&missing).contains("cannot read no-such-post.html"));
    assert!(stderr(&deep).contains("nested more than 1200 deep"));
}

#[test]
fn a_bad_line_gets_an_error_and_the_rest_go_on() {
    let lines = [
        "\u{FEFF}{\"id\":1,\"format\":\"rtf\",\"input\":\"\"}\r\n\n".as_bytes(),
        b"\xff\n",
        br#"{"id":"c","format":"html","input":"<img src=a><svg></svg>"}"#,
    ];

    let output = run(&["--jsonl"], &lines.concat());

    let answers: Vec<Value> =
        output.stdout.lines().map(|line| line.unwrap().parse().unwrap()).collect();
    assert_eq!(
        json!(answers.iter().map(|answer| &answer["id"]).collect::<Vec<_>>()),
        json!([1, null, "c"])
    );
    assert!(answers[0]["error"].as_str().unwrap().contains("rtf"));
    assert!(answers[1]["error"].as_str().unwrap().starts_with("line 3"));
    let blocks = json!([
        {"type": "block", "item": {"kind": "image", "src": "a"}},
        {"type": "block", "item": {"kind": "html", "html": "<svg></svg>"}},
    ]);
    assert_eq!(answers[2]["value"]["document"]["children"], blocks);
    assert!(output.status.success());
}

#[test]
fn each_line_is_answered_before_the_next_is_sent() {
    let mut child = start(&["--jsonl"]);
    writeln!(child.stdin.as_mut().unwrap(), r#"{{"id":1,"format":"text","input":"a"}}"#).unwrap();

    let answer = BufReader::new(child.stdout.as_mut().unwrap()).lines().next().unwrap().unwrap();

    assert_eq!(
        answer.parse::<Value>().unwrap(),
        json!({"id": 1, "value": paragraph("a"), "findings": []})
    );
    assert!(finish(child, b"").status.success());
}

#[test]
fn a_long_stream_is_answered_in_order_and_its_lines_are_counted() {
    let request = |id: usize| {
        let length = if id.is_multiple_of(100) { 200_000 } else { 2000 };
        format!("{}\n\n", json!({"id": id, "format": "text", "input": "a".repeat(length)}))
    };
    let mut file = tempfile::NamedTempFile::new().unwrap();
    write!(file, "{}not JSON", (0..400).map(request).collect::<String>()).unwrap();

    let output = run(&["--jsonl", file.path().to_str().unwrap()], b"");

    let mut answers: Vec<Value> =
        output.stdout.lines().map(|line| line.unwrap().parse().unwrap()).collect();
    assert!(answers.pop().unwrap()["error"].as_str().unwrap().starts_with("line 801 "));
    let ids: Vec<_> = answers.iter().map(|answer| answer["id"].as_u64().unwrap()).collect();
    assert_eq!(ids, Vec::from_iter(0..400));
}

#[test]
fn a_line_is_answered_while_the_next_is_still_arriving() {
    let mut child = start(&["--jsonl"]);
    let stdin = child.stdin.as_mut().unwrap();
    stdin.write_all(b"{\"input\":\"a\"}\n{\"input\":").unwrap();

    let first = BufReader::new(child.stdout.as_mut().unwrap()).lines().next().unwrap().unwrap();

    assert_eq!(first.parse::<Value>().unwrap()["value"], paragraph("a"));
    assert_eq!(stdout(&finish(child, b"\"b\"}"))["value"], paragraph("b"));
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    for arguments in [&[][..], &["--jsonl"]] {
        let mut child = start(arguments);
        drop(child.stdout.take());

        let output = finish(child, b"{\"input\":\"a\"}\n");

        assert_eq!((output.status.code(), stderr(&output)), (Some(0), ""));
    }
}

#[test]
fn an_endless_line_is_refused_before_it_ends_and_the_next_line_is_answered() {
    let mut child = start(&["--jsonl"]);
    let mut input = child.stdin.take().unwrap();
    let answers = BufReader::new(child.stdout.take().unwrap()).lines();
    let (sender, answered) = std::sync::mpsc::channel::<Value>();
    std::thread::spawn(move || {
        answers.for_each(|line| sender.send(line.unwrap().parse().unwrap()).unwrap());
    });
    let next = || answered.recv_timeout(std::time::Duration::from_secs(60)).unwrap();

    input.write_all(b"{\"id\":1,\"input\":\"a\"}\n{\"id\":2,\"input\":\"").unwrap();
    input.write_all(&vec![b'a'; 65 << 20]).unwrap();
    assert_eq!(next()["value"], paragraph("a"));
    assert!(next()["error"].as_str().unwrap().starts_with("line 2 is over the limit of 64 MiB"));

    input.write_all(b"\"}\n{\"id\":3,\"input\":\"c\"}\n[]\n").unwrap();
    assert_eq!(next(), json!({ "id": 3, "value": paragraph("c"), "findings": [] }));
    assert!(next()["error"].as_str().unwrap().starts_with("line 4 is not"));
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[test]
fn endless_input_is_refused() {
    let mut child = start(&[]);
    let mut input = child.stdin.take().unwrap();
    let megabyte = vec![b'a'; 1 << 20];

    let taken = (0..100).take_while(|_| input.write_all(&megabyte).is_ok()).count();

    assert!(taken < 100);
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(stderr(&output).contains("too large"), "{}", stderr(&output));
}
