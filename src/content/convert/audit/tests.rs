//! A reader that is broken on purpose is caught.

use scraper::{Node, Selector};

use crate::content::convert::{
    Budget, Findings, Format, Kind, Options, assemble::assemble, convert, parse, read::read,
};

const HTML: &str = r#"<p>The ferry leaves the <a href="/quay">quay</a> at six.</p>
<ul><li>the rope</li><li id="item">the spare oar</li></ul>
<figure><img src="a.png"><figcaption>The harbour at dusk</figcaption></figure>
<table><tr><th>Day</th><th>Fare</th></tr><tr><td>Monday</td><td id="cell">9</td></tr></table>
<p class="tail">The crossing takes an hour.</p>"#;

const MARKDOWN: &str = "The ferry leaves the [quay](/quay) at six.\n\n- the rope\n- the spare oar\n\n\
    <figure><img src=a.png><figcaption>The harbour at dusk</figcaption></figure>\n\n\
    | Day | Fare |\n|-|-|\n| Monday | 9 |\n\nThe crossing takes an hour.\n";

/// What is reported when the reader never sees the last element that `selector` matches.
fn without(input: &str, format: Format, selector: &str) -> Vec<String> {
    let (options, mut findings) = (Options::all_blocks(), Findings::default());
    let mut source = match format {
        Format::Html => parse::html(input, &options.rules, &mut findings).unwrap(),
        _ => parse::markdown(input, Default::default(), &mut findings).unwrap(),
    };
    let id = source.tree.select(&Selector::parse(selector).unwrap()).next_back().unwrap().id();
    let mut node = source.tree.tree.get_mut(id).unwrap();
    match node.value() {
        Node::Element(link) if link.name() == "a" => link.attrs.clear(),
        _ => node.detach(),
    }
    let read = read(&source, &options, Budget::for_input(input).unwrap(), &mut findings).unwrap();
    let nodes = assemble(read, &options.allowed, &mut findings);
    findings.audit(input, format, &nodes);
    let missing = findings.into_summary().into_iter().filter(|found| found.kind == Kind::Missing);
    missing.map(|found| found.detail).collect()
}

#[test]
fn each_way_of_dropping_content_is_reported_and_quoted() {
    let faults = [
        ("li", "spare oar"),
        ("figcaption", "harbour at dusk"),
        ("a", "/quay"),
        ("td", "9"),
        ("body > p", "crossing takes an hour"),
        ("img", "a.png"),
    ];
    for (input, format) in [(HTML, Format::Html), (MARKDOWN, Format::Markdown)] {
        let unbroken = convert(input, format, &Options::all_blocks()).unwrap();
        assert_eq!(unbroken.findings, []);
        for (selector, quoted) in faults {
            let expected = format!("\"{quoted}\" is not in the result");
            assert_eq!(without(input, format, selector), [expected], "{format:?}");
        }
    }
}

#[test]
fn word_that_stands_elsewhere_too_is_missed_all_the_same() {
    let missing = without("<p>Row, row</p><p>row</p>", Format::Html, "p");

    assert_eq!(missing, ["\"row\" is not in the result"]);
}
