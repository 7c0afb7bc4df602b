//! Writes a candidate's migration as TOML, with comments for someone who has never seen one.
//!
//! Whatever comes from the project goes through [`Writer::comment`] or [`string`], and so
//! can never become a setting.

use serde::Serialize;

use super::{
    Candidate, candidate::Recurring, census::Sign, old_site::OldSite, permalinks::Permalink, text,
};
use crate::{
    engine::conversion::{BlockKind, BlockMapping, Flatten, Origin},
    support::words::count,
};

const COMMENT_WIDTH: usize = 88;

/// The text of the migration file.
pub(crate) fn toml(candidate: &Candidate) -> String {
    let mut writer = Writer { candidate, lines: Vec::new() };
    writer.opening();
    for (kind, mapping) in candidate.conversion.mappings() {
        writer.mapping(kind, mapping);
    }
    writer.site_url();
    writer.files();
    writer.line_breaks();
    writer.anchors();
    writer.choices();
    writer.blocks();
    writer.links();
    writer.rules();
    writer.lines.join("\n") + "\n"
}

struct Writer<'a> {
    candidate: &'a Candidate,
    lines: Vec<String>,
}

impl Writer<'_> {
    fn line(&mut self, line: impl Into<String>) {
        self.lines.push(line.into());
    }

    fn comment(&mut self, text: &str) {
        let mut line = "#".to_owned();
        for word in text.split_whitespace() {
            if line.len() > 1 && line.chars().count() + word.chars().count() >= COMMENT_WIDTH {
                self.line(std::mem::replace(&mut line, "#".to_owned()));
            }
            line.push(' ');
            line.extend(word.chars().map(|c| if c.is_control() { '\u{FFFD}' } else { c }));
        }
        self.line(line);
    }

    /// A comment after an empty line.
    fn section(&mut self, text: &str) {
        self.line("");
        self.comment(text);
    }

    fn opening(&mut self) {
        let Candidate { model, field, label, format, format_note, records, .. } = self.candidate;
        self.comment(&format!(
            "Converts \"{label}\" ({model}.{field}) from {} to Structured Text, in {}. Drafted by \
             `runner inspect`; edit it freely until it has run.",
            format.label(),
            count(records.total(), "record"),
        ));
        self.line("#");
        self.line("#   runner migrate --dry-run --report review.html   # changes nothing");
        self.line("#   runner migrate --destination sandbox            # migrates a fork");
        self.line("");
        self.line("[[convert]]");
        self.line(format!("model = {}", string(model)));
        self.line(format!("field = {}", string(field)));
        format_note.iter().for_each(|note| self.comment(note));
        self.line(format!("from = {}", string(format)));
    }

    fn mapping(
        &mut self,
        kind: BlockKind,
        BlockMapping { block, field, caption, link }: &BlockMapping,
    ) {
        let Candidate { images, tables, embeds, raw_html, new_blocks, census, .. } = self.candidate;
        let (what, found) = match kind {
            BlockKind::Images => ("Each image becomes an upload in a block", images),
            BlockKind::Tables => {
                ("Each table becomes a block, as JSON for the table editor", tables)
            }
            BlockKind::Embeds => {
                ("Each iframe, video or sound becomes a block with its URL", embeds)
            }
            BlockKind::Html => ("Markup that nothing else can hold is kept in a block", raw_html),
        };
        let whose = match new_blocks.contains(block) {
            true => "The run creates this block model.",
            false => "This block model is the project's own.",
        };
        self.section(&format!("{what} ({found} found). {whose}"));
        let has_captions = match kind {
            BlockKind::Images => census.count(&Sign::ImageCaption) > 0,
            BlockKind::Embeds => census.count(&Sign::EmbedCaption) > 0,
            BlockKind::Tables | BlockKind::Html => false,
        };
        if has_captions && caption.is_none() {
            self.comment("It has no field for captions, so each becomes a paragraph after it.");
        }
        let (block, field) = (Some(block), Some(field));
        let keys = [
            ("block", block),
            ("field", field),
            ("caption", caption.as_ref()),
            ("link", link.as_ref()),
        ];
        self.line(format!("{} = {{ {} }}", kind.key(), pairs(keys)));
    }

    fn site_url(&mut self) {
        let Candidate { old_site, census, .. } = self.candidate;
        if let Some(url) = &old_site.url {
            let evidence = match &old_site.taken_from {
                Some(other) => other.clone(),
                None => format!("{} of its images and links", old_site.count),
            };
            self.section(&format!(
                "The site that this content came from, going by {evidence}. Relative addresses \
                 are looked up there."
            ));
            self.line(format!("site_url = {}", string(url)));
        } else if let Some(seen) = census.get(&Sign::RelativeImage) {
            self.section(&format!(
                "To do: give the address of the site that serves images with a relative URL ({} \
                 found, such as {}). Until then they are losses, and the run stops.",
                seen.count, seen.example
            ));
            self.line("#site_url = \"https://example.com\"");
        }
    }

    fn files(&mut self) {
        let OldSite { files, file_links, .. } = &self.candidate.old_site;
        if !files.is_empty() {
            self.section(&format!(
                "Linked files whose address starts so become uploads, and the links follow them \
                 ({file_links} found)."
            ));
            self.line(format!("files = [{}]", Vec::from_iter(files.iter().map(string)).join(", ")));
        }
    }

    fn line_breaks(&mut self) {
        let Some(seen) = self.candidate.census.get(&Sign::LineBreak) else { return };
        self.section(&format!(
            "Some paragraphs have a single newline that looks meant: in record {}, {}. If your \
             site shows a line break there, change \"join\" to \"keep\".",
            seen.record, seen.example
        ));
        self.line("line_breaks = \"join\"");
    }

    fn anchors(&mut self) {
        let Some(seen) = self.candidate.census.get(&Sign::InPageLink) else { return };
        self.section(&format!(
            "Some links lead to a place in the same text, as in record {}. Structured Text has no \
             ids, so this points each at its heading's slug, or at its words. Your site must give \
             headings those slugs as ids. \"keep\" leaves the links as they are.",
            seen.record
        ));
        self.line("anchors = \"rewrite\"");
    }

    fn choices(&mut self) {
        self.section(
            "If any content would be lost, the run lists it and stops before its first change. \
             Change \"stop\" to \"accept\" only once you have read that list. To accept less, \
             paste the lines that the run suggests just below this one.",
        );
        for loss in &self.candidate.losses {
            self.comment(&format!("Expected: {} {}", text::loss(loss), loss.kind.remedy()));
        }
        self.line("on_loss = \"stop\"");
        if self.candidate.invalid > 0 {
            self.section(&format!(
                "DatoCMS refuses to save a record that fails a validator ({} found), so the run \
                 stops for those. Mend them, or uncomment this to migrate them as they are, which \
                 needs a sandbox.",
                self.candidate.invalid
            ));
            self.line("#on_invalid = \"migrate\"");
        }
    }

    fn blocks(&mut self) {
        if self.candidate.format != Origin::Modular {
            return;
        }
        self.section("Blocks listed here become ordinary text and code. The others stay blocks.");
        self.line("[convert.blocks]");
        for usage in &self.candidate.blocks {
            self.comment(&text::block(usage));
            if let Some(Flatten { shape, field, language, .. }) = &usage.flatten {
                let rest = pairs([("field", Some(field)), ("language", language.as_ref())]);
                self.line(format!("{} = {{ as = {}, {rest} }}", key(&usage.block), string(shape)));
            }
        }
    }

    fn links(&mut self) {
        for Permalink { url, model, count: named, example } in &self.candidate.old_site.links {
            self.section(&format!(
                "Links such as {example} become links to the record with that slug ({} found).{}",
                count(*named, "URL"),
                if url.contains("{#}") { " {#} stands for any number." } else { "" }
            ));
            self.line("[[convert.links]]");
            self.line(format!("url = {}", string(url)));
            self.line(format!("model = {}", string(model)));
        }
    }

    fn rules(&mut self) {
        for Recurring { markup, seen, rule } in &self.candidate.recurring {
            let advice = match rule.doubt {
                _ if rule.is_active => {
                    "Each becomes a block, with its content. Without this rule it stays as text."
                        .to_owned()
                }
                Some(doubt) => format!("It stays as text. This rule is off because {doubt}:"),
                None => "Without a rule it is ordinary content. To make a block of each, \
                         uncomment and adjust this:"
                    .to_owned(),
            };
            self.section(&format!(
                "{markup} occurs {} times, as in {} (record {}). {advice}",
                seen.count, seen.example, seen.record
            ));
            let off = if rule.is_active { "" } else { "#" };
            rule.lines().iter().for_each(|line| self.line(format!("{off}{line}")));
        }
    }
}

/// A TOML string on one line. JSON's escapes are TOML's too, and only DEL needs one more.
fn string(text: &impl Serialize) -> String {
    serde_json::json!(text).to_string().replace('\u{7F}', "\\u007F")
}

fn key(name: &str) -> String {
    let is_bare = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if is_bare { name.to_owned() } else { string(&name) }
}

/// The inside of an inline table.
fn pairs<const N: usize>(keys: [(&str, Option<&String>); N]) -> String {
    let set =
        keys.into_iter().filter_map(|(key, value)| Some(format!("{key} = {}", string(value?))));
    set.collect::<Vec<_>>().join(", ")
}
