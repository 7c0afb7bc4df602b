//! Findings are short, few and documented.

use datocms_runner::convert::{Kind, Options};
use serde_json::json;

use crate::notation::html_with;

#[test]
fn a_finding_has_a_kind_a_severity_and_a_detail() {
    let findings = html_with(&Options::default(), "<img src=a.png>").0.findings;

    let detail = "image \"a.png\" is left out";
    assert_eq!(
        json!(findings),
        json!([{"kind": "unmapped-image", "severity": "loss", "detail": detail}])
    );
}

#[test]
fn a_long_tail_of_one_kind_is_counted_and_hides_no_other() {
    let images: String = (0..500).map(|n| format!("<img src={n}{}>", "é".repeat(200))).collect();

    let findings =
        html_with(&Options::default(), &format!("{images}<iframe src=a></iframe>")).0.findings;

    assert_eq!(findings.len(), 22);
    assert_eq!(findings[20].kind, Kind::UnmappedEmbed);
    assert_eq!(findings[21].detail, "and 480 more of this kind");
    assert!(findings.iter().all(|finding| finding.detail.chars().count() < 120));
}

#[test]
fn words_that_a_parser_takes_for_attributes_are_quoted() {
    let input = "<div><Press x=1 twice</p>Then wait</div>";
    let findings = datocms_runner::convert::convert(
        input,
        datocms_runner::convert::Format::Html,
        &Default::default(),
    )
    .unwrap()
    .findings;
    assert!(findings.iter().any(|it| it.detail.contains("twice")), "{findings:?}");
}

#[test]
fn the_manual_lists_every_kind_with_its_remedy() {
    let manual = include_str!("../../docs/conversion.md");
    for kind in Kind::ALL {
        let start = format!("| `{kind}` | {} |", kind.severity().as_str());
        let row = manual.lines().find(|line| line.starts_with(&start)).unwrap_or_default();
        assert!(row.replace('`', "").contains(kind.remedy()), "{kind}");
    }
}
