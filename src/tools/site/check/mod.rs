//! Holds a site, and the converted records, against an environment as the delivery API serves it.

mod converted;
mod documents;
mod read_back;
mod selection;

use serde::Serialize;

use self::converted::Converted;
use super::{finding::Findings, sources::Site, types::Types};
use crate::{api::cda, engine::conversion::Conversion};

#[derive(Serialize)]
pub(crate) struct Checked {
    #[serde(flatten)]
    pub(crate) findings: Findings,
    /// How many Structured Text values were read back. Each locale counts.
    pub(crate) values: usize,
}

/// Each conversion comes with the file that asks for it. `types` are those that `client` is served.
pub(crate) async fn check(
    site: &Site,
    types: &Types,
    conversions: &[(String, &Conversion)],
    client: &mut cda::Client,
) -> Result<Checked, cda::Error> {
    let mut findings = Findings { breaks: Vec::new(), warnings: site.warnings.clone() };
    let converted = Converted::all(conversions, types, &mut findings.warnings);
    documents::validate(site, types, &converted, &mut findings);
    let values = read_back::all(client, types, &converted, &mut findings).await?;
    findings.warnings.sort();
    findings.warnings.dedup();
    Ok(Checked { findings, values })
}
