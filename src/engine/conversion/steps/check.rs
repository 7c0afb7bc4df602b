//! Step 1: converts and measures every value, fetches its images, and changes nothing.

use std::{
    cell::RefCell,
    collections::{BTreeSet, HashMap},
    pin::pin,
};

use futures::StreamExt;

use super::{other_hosts::OtherHosts, settings};
use crate::{
    api::cma::{FieldId, Paging, RecordId, Version},
    engine::{
        conversion::{
            error::Result,
            evidence::Part,
            fold::{Fate, Fold, Folded, Mode, RecordFold},
            observer::Checked,
            pass::Pass,
            size::{self, near_limits},
            spec::Origin,
            value::Converted,
        },
        records::{
            self, Blocked, Caching, Cause, Content, Forecast, Obstacle, Place, Stored, Tally,
            blocks,
        },
    },
};

/// What the check has found for one conversion.
#[derive(Default)]
struct Results {
    records: Tally,
    oversized: BTreeSet<RecordId>,
    hosts: OtherHosts,
}

struct Check<'a> {
    fold: &'a Fold<'a>,
    forecast: RefCell<Forecast>,
    /// By the new field's id.
    results: RefCell<HashMap<FieldId, Results>>,
}

/// Puts what it finds into the outcomes, and returns what is expected to hold up records.
///
/// A record that is right already counts as verified, so that no later step reads it again.
#[tracing::instrument(name = "check", skip_all, fields(field = pass.name()))]
pub(in crate::engine::conversion) async fn check(pass: &mut Pass) -> Result<Vec<Blocked>> {
    pass.env.assets.look_afresh().await;
    let fold = Fold::new(pass).await?;
    let check = Check { fold: &fold, forecast: RefCell::default(), results: RefCell::default() };
    let (total, blocked) = check.all_records().await?;

    let mut results = check.results.take();
    let mut concluded = Vec::new();
    for part in fold.parts.iter().filter(|part| !part.purpose.is_undoing()) {
        let Results { records, oversized, hosts } =
            results.remove(&part.job.state.new).unwrap_or_default();
        let hosts = part.converter.as_ref().map(|converter| hosts.conclude(&converter.old_site));
        warn_of_unused_rules(pass, part);
        concluded.push((part.job.state.new.clone(), records, oversized, hosts));
    }
    drop(fold);
    pass.records = total;
    for (new, records, oversized, hosts) in concluded {
        let Some(job) = pass.jobs.iter_mut().find(|job| job.state.new == new) else { continue };
        job.outcome.records = records;
        job.outcome.hosts = hosts.unwrap_or_default();
        job.outcome.oversized = oversized;
    }
    Ok(blocked)
}

impl Check<'_> {
    /// Returns how many there are, and those that are blocked.
    async fn all_records(&self) -> Result<(usize, Vec<Blocked>)> {
        let pass = self.fold.pass;
        let (env, owners) = (&pass.env, pass.owners());
        let all = env.records.select(&owners, &|_| true, Caching::Keep(&pass.cache), Paging::Ahead);
        let mut all = pin!(all.peekable());
        let (total, _) = tokio::join!(env.records.count(&owners), all.as_mut().peek());
        let total = total?;
        pass.announce("check", Some(total));
        for part in self.fold.parts.iter().filter(|part| !part.purpose.is_undoing()) {
            warn_of_settings(pass, part);
        }

        let mut blocked = records::for_each(env, all, async |it| self.record(it).await).await?;
        blocked.extend(self.forecast.take().conclude(env).await?);
        Ok((total, blocked))
    }

    async fn record(&self, record: Stored) -> records::Result<()> {
        let env = &self.fold.pass.env;
        let case = self.fold.case(&record)?;
        for part in &case.parts {
            self.with_results(part, |results| results.records.add(record.status));
        }
        if env.is_skipped(&record.id) {
            return self.forecast.borrow_mut().see(env, &record, &[]);
        }

        let mut work = RecordFold::new(&case, Mode::Check).await?;
        let mut versions = Vec::new();
        let mut changing = Vec::new();
        let mut observed = Vec::from_iter(case.parts.iter().map(|_| Vec::new()));
        let mut obstacles = Vec::new();
        for (version, stored) in record.versions() {
            let mut folded = work.version(version, stored).await?;
            self.take_in_values(&work, version, &mut folded, &mut observed);
            self.measure(&work, version, stored, &mut folded);
            changing.extend((folded.content != *stored).then_some(version));
            obstacles.append(&mut folded.obstacles);
            versions.push(folded);
        }

        let has_loss = |values: &Vec<Checked>, part: &&Part<'_>| {
            let mut findings = values.iter().flat_map(|value| &value.findings);
            findings.any(|finding| !part.job.conversion.accepts(finding.kind))
        };
        let is_right = changing.is_empty()
            && obstacles.is_empty()
            && !observed.iter().zip(&case.parts).any(|(values, part)| has_loss(values, part))
            && case.parts.iter().all(|part| part.has_new_field() && !part.purpose.is_undoing());
        match is_right {
            true => self.fold.accept(&mut work, &versions).await?,
            false => work.store().await?,
        }

        for (part, values) in case.parts.iter().zip(observed) {
            let Some(context) = work.context(part) else { continue };
            self.fold
                .pass
                .observers
                .iter()
                .for_each(|observer| observer.checked(&context, &values));
        }
        let mut forecast = self.forecast.borrow_mut();
        obstacles.into_iter().for_each(|obstacle| forecast.block(env, &record, obstacle));
        forecast.see(env, &record, &changing)
    }

    /// Notes what came up in each conversion, and adds the values to those `observed` for its part.
    fn take_in_values(
        &self,
        work: &RecordFold<'_>,
        version: Version,
        folded: &mut Folded,
        observed: &mut [Vec<Checked>],
    ) {
        let record = &work.case.record.id;
        for value in &mut folded.values {
            let Some((old, converted)) = value.checked.take() else { continue };
            let Converted { value: new, findings, used, mut files } = converted;
            let (part, locale) = (work.case.parts[value.part], value.at.locale.as_deref());
            // A block that a conversion has copied counts once.
            let is_copy = |seen: &Checked| {
                (seen.version, seen.locale.as_deref(), &seen.old) == (version, locale, &old)
            };
            if value.at.place.is_empty() && observed[value.part].iter().any(is_copy) {
                continue;
            }

            let mut found = part.job.found.borrow_mut();
            found.findings.add(record, version, locale, &findings);
            found.used.extend(&used);
            let place = Place::new(&part.job.conversion.field, locale, version);
            for file in &files.unavailable {
                folded.obstacles.push(Obstacle::new(Cause::Image, &file.reason).at(place.clone()));
            }
            let pictures = std::mem::take(&mut files.pictures);
            self.with_results(part, |it| it.hosts.add((record, locale, &value.at.place), files));

            let locale = value.at.locale.clone();
            observed[value.part].push(Checked { version, locale, old, new, findings, pictures });
        }
    }

    /// Holds a version against the API's limits.
    fn measure(
        &self,
        work: &RecordFold<'_>,
        version: Version,
        stored: &Content,
        folded: &mut Folded,
    ) {
        let (record, limits) = (&work.case.record.id, self.fold.pass.env.limits);
        let changes =
            folded.values.iter().filter(|it| it.fate != Fate::InStep && it.fate != Fate::Left);
        let first_change = changes.map(|value| work.case.parts[value.part]).next();
        let Some(part) = first_change.or(work.case.parts.first().copied()) else { return };
        let near = near_limits(&folded.content, limits);
        part.job.found.borrow_mut().findings.add(record, version, None, near.as_slice());

        let depth = blocks::depth(&folded.content.fields);
        if depth > limits.depth && depth > blocks::depth(&stored.fields) {
            let limit = limits.depth;
            let detail =
                format!("its blocks would be {depth} levels deep, over the limit of {limit}");
            folded.obstacles.push(Obstacle::new(Cause::Refused, detail));
        }

        let Some(with_both) = &folded.excess else { return };
        let emptying = Vec::from_iter(work.case.parts.iter().filter(|part| part.job.may_empty));
        let detail = match size::excess(stored, &folded.content, limits) {
            None => {
                for part in emptying {
                    self.with_results(part, |results| results.oversized.insert(record.clone()));
                }
                return;
            }
            Some(alone) if emptying.len() == work.case.parts.len() => {
                format!("even with the new field alone it would have {alone}")
            }
            Some(_) => format!("with both fields it would have {with_both}"),
        };
        let place = Place::new(&part.job.conversion.field, None, version);
        folded.obstacles.push(Obstacle::new(Cause::TooLarge, detail).at(place));
    }

    fn with_results<T>(&self, part: &Part<'_>, add: impl FnOnce(&mut Results) -> T) {
        add(self.results.borrow_mut().entry(part.job.state.new.clone()).or_default());
    }
}

fn warn_of_settings(pass: &Pass, part: &Part<'_>) {
    let old = part.job.state.old_field(&pass.env.schema);
    let Some((old, converter)) = old.zip(part.converter.as_ref()) else { return };
    if Origin::of_editor(old).is_some_and(|implied| implied != converter.origin) {
        pass.env.events.warn(format!(
            "`from` is not the format that the editor of `{}` writes; unless its content is in \
             that other format, markup will end up as text",
            part.job.conversion.name()
        ));
    }
    settings::warn_of_dropped(&pass.env, part.job, old);
}

fn warn_of_unused_rules(pass: &Pass, part: &Part<'_>) {
    let conversion = &part.job.conversion;
    let used = &part.job.found.borrow().used;
    let rules = conversion.rules.iter().enumerate().filter(|(i, _)| !used.rules.contains(i));
    let links = conversion.links.iter().enumerate().filter(|(i, _)| !used.links.contains(i));
    let rules = rules.map(|(_, rule)| format!("the rule `{rule}`"));
    let links = links.map(|(_, rule)| format!("the link rule for `{}`", rule.model));
    for unused in rules.chain(links) {
        pass.env.events.warn(format!("{unused} matches nothing in `{}`", conversion.name()));
    }
}
