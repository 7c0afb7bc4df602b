//! A run's findings by kind, each with the lines of TOML that resolve it.

use std::collections::BTreeMap;

use crate::{
    convert::{Kind, Severity},
    field_conversion::{Conversion, Located, OnLoss, label_for},
    report::Report,
};

const EXAMPLES: usize = 3;

#[derive(Default)]
pub(super) struct Group<'a> {
    pub(super) count: usize,
    pub(super) examples: Vec<&'a Located>,
    /// Empty if no setting bears on it.
    pub(super) toml: String,
}

/// Losses come first.
pub(super) fn groups<'a>(
    report: &Report<'a>,
    conversions: &BTreeMap<String, Conversion>,
) -> BTreeMap<Kind, Group<'a>> {
    let mut groups = BTreeMap::<Kind, Group<'a>>::new();
    for outcome in report.conversions() {
        let findings = &outcome.findings;
        for (&kind, count) in &findings.counts {
            let group = groups.entry(kind).or_default();
            group.count += count;
            group.toml.extend(conversions.get(&outcome.name()).and_then(|to| resolution(kind, to)));
        }
        for found in findings.losses.iter().chain(&findings.changes) {
            let examples = &mut groups.entry(found.finding.kind).or_default().examples;
            if examples.len() < EXAMPLES && examples.iter().all(|e| e.finding != found.finding) {
                examples.push(found);
            }
        }
    }
    groups
}

/// A loss is accepted only where no mapping would keep the content.
fn resolution(kind: Kind, conversion: &Conversion) -> Option<String> {
    let stops = kind.severity() == Severity::Loss && conversion.on_loss == OnLoss::Stop;
    let line = match (kind, conversion.images.clone()) {
        (Kind::Caption, Some(images)) if images.caption.is_some() => return None,
        (Kind::Caption, Some(images)) => images_line(&images.caption("caption"))?,
        (Kind::ImageLink, Some(images)) => images_line(&images.link("link"))?,
        _ => kind.toml().or(stops.then_some(ACCEPT))?.to_owned(),
    };
    Some(format!("# In the [[convert]] table of {}\n{line}\n", conversion.name()))
}

const ACCEPT: &str = r#"on_loss = "accept"  # gives up every loss in this field"#;

fn images_line(mapping: &impl serde::Serialize) -> Option<String> {
    Some(format!("images = {}", toml::Value::try_from(mapping).ok()?))
}

/// `dead-image` reads "Dead image".
pub(super) fn title(kind: &Kind) -> String {
    label_for(&kind.as_str().replace('-', "_"))
}
