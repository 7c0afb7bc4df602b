//! The lines of TOML that get a stopped run going, and the files that they go in.

use std::fmt;

use serde::Serialize;

use crate::{
    content::convert::Kind,
    engine::{
        assets::{SettingsFile, Source},
        conversion::{BlockMapping, Conversion, OnInvalid, Outcome},
        migration::{Migration, RunOutcome},
    },
};

/// A line of more bytes than this is too long to be read before it is pasted.
const LONGEST: usize = 400;

#[derive(Debug, Serialize)]
pub(crate) struct Edit {
    /// The name of the migration's file, or of the config.
    file: String,
    /// As `model.field`. `None` for the config.
    conversion: Option<String>,
    line: String,
    /// Whether the conversion has a line with this key already.
    replaces: bool,
    /// Where in the file it goes, unless that is plain.
    #[serde(skip)]
    place: Option<String>,
}

/// One line for a `[[convert]]` table.
#[derive(PartialEq)]
pub(super) struct Setting {
    pub(super) line: String,
    replaces: bool,
}

/// What would answer the questions of `run`. Content is kept wherever a mapping can keep it.
pub(crate) fn edits(
    run: &RunOutcome,
    migrations: &[Migration],
    config: &SettingsFile,
) -> Vec<Edit> {
    let mut outcomes = run.migrations.iter().flat_map(|ran| &ran.conversions);
    let has_private_hosts = outcomes.any(|outcome| outcome.hosts.has_private);
    let mut edits = Vec::from_iter(has_private_hosts.then(|| allow_private_hosts(config)));
    for ran in &run.migrations {
        let file = migrations.iter().find(|migration| migration.name == ran.name);
        let declared = file.map_or(&[][..], Migration::conversions);
        for outcome in &ran.conversions {
            // Rust code may ask for conversions that no file declares.
            let undeclared = Conversion::new(&outcome.model, &outcome.field);
            let asked = declared.iter().find(|it| it.name() == outcome.name());
            let settings = settings(outcome, asked.unwrap_or(&undeclared), migrations);
            let has_siblings = declared.len().max(ran.conversions.len()) > 1;
            edits.extend(settings.into_iter().map(|Setting { line, replaces }| Edit {
                file: ran.name.clone(),
                conversion: Some(outcome.name()),
                line,
                replaces,
                place: has_siblings.then(|| format!("in the [[convert]] of {}", outcome.name())),
            }));
        }
    }
    edits
}

/// `[assets]` is the config's only table, so the end of the file suits either form of the key.
fn allow_private_hosts(config: &SettingsFile) -> Edit {
    let table = if config.has_header { "" } else { "assets." };
    Edit {
        file: config.name.clone(),
        conversion: None,
        line: format!("{table}allow_private_hosts = true"),
        replaces: false,
        place: Some("at the end, or in place of a line with that key".to_owned()),
    }
}

fn settings(outcome: &Outcome, asked: &Conversion, migrations: &[Migration]) -> Vec<Setting> {
    let (mut settings, mut given_up) = (Vec::<Setting>::new(), Vec::new());
    for &kind in &outcome.unaccepted {
        match mapping(kind, asked) {
            Some(setting) if settings.contains(&setting) => {}
            Some(setting) => settings.push(setting),
            None if lacks_site_address(kind, outcome) => {
                settings.extend(site_url(asked, migrations))
            }
            None => given_up.push(kind),
        }
    }
    settings.extend(longer_list("accept", &asked.accept, &given_up));
    // A host that is down as a whole is better waited for, or declared dead.
    let urls = Vec::from_iter(outcome.hosts.unavailable_urls.iter().cloned());
    let urls = longer_list("accept_urls", &asked.accept_urls, &urls);
    settings.extend(urls.filter(|setting| setting.line.len() <= LONGEST));
    let is_liftable = outcome.blocked.iter().any(|blocked| !blocked.validators.is_empty());
    if is_liftable && asked.on_invalid != OnInvalid::Migrate {
        settings.push(Setting { line: r#"on_invalid = "migrate""#.to_owned(), replaces: false });
    }
    settings
}

/// The `site_url` of another conversion, best of the same model.
fn site_url(asked: &Conversion, migrations: &[Migration]) -> Option<Setting> {
    let others = migrations.iter().flat_map(Migration::conversions);
    let sites =
        others.filter_map(|other| Some((other.model != asked.model, other.site_url.as_deref()?)));
    let (_, url) = sites.min_by_key(|(is_of_another_model, _)| *is_of_another_model)?;
    Some(Setting { line: format!("site_url = {}", toml::Value::from(url)), replaces: false })
}

/// Accepting that loss would drop images that are there.
fn lacks_site_address(kind: Kind, outcome: &Outcome) -> bool {
    let mut losses = outcome.findings.losses.iter().map(|loss| &loss.finding);
    kind == Kind::ImageUrl
        && losses.any(|it| it.kind == kind && it.detail.contains(Source::RELATIVE))
}

/// The list under `key`, with `more` after what it `has` already. `None` if there is no more.
fn longer_list<T: Serialize>(key: &str, has: &[T], more: &[T]) -> Option<Setting> {
    let list = toml::Value::try_from(Vec::from_iter(has.iter().chain(more))).ok()?;
    (!more.is_empty())
        .then(|| Setting { line: format!("{key} = {list}"), replaces: !has.is_empty() })
}

/// The setting that keeps content of this `kind`, unless the conversion has it.
pub(super) fn mapping(kind: Kind, asked: &Conversion) -> Option<Setting> {
    let images = |mapping: BlockMapping| {
        let line = format!("images = {}", toml::Value::try_from(mapping).ok()?);
        Some(Setting { line, replaces: true })
    };
    let has_it = match (kind, asked.images.clone()) {
        (Kind::Caption, Some(to)) if to.caption.is_none() => return images(to.caption("caption")),
        (Kind::ImageLink, Some(to)) if to.link.is_none() => return images(to.link("link")),
        (Kind::Caption | Kind::ImageLink | Kind::UnmappedImage, to) => to.is_some(),
        (Kind::UnmappedTable, _) => asked.tables.is_some(),
        (Kind::UnmappedEmbed, _) => asked.embeds.is_some(),
        (Kind::TableContent | Kind::Unsupported, _) => asked.html.is_some(),
        // Its line has an example in place of the site's address.
        (Kind::ImageUrl, _) => return None,
        _ => false,
    };
    kind.toml().filter(|_| !has_it).map(|line| Setting { line: line.to_owned(), replaces: false })
}

/// What follows the file's name can be pasted whole: any remark is a TOML comment.
impl fmt::Display for Edit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { file, conversion, line, .. } = self;
        if let Some(conversion) = conversion.as_ref().filter(|_| !file.ends_with(".toml")) {
            return write!(
                f,
                "in {file}, call on the conversion of {conversion} the method for:  {line}"
            );
        }
        write!(f, "add to {file}:  {line}")?;
        let remarks = [
            self.place.clone(),
            self.replaces.then(|| "in place of the line with that key".to_owned()),
        ];
        match Vec::from_iter(remarks.into_iter().flatten()).join(", ") {
            remarks if remarks.is_empty() => Ok(()),
            remarks => write!(f, "  # {remarks}"),
        }
    }
}
