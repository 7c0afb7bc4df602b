//! Every assumption, and the function that tries it, in the order in which they run.

mod blocks;
mod dates;
mod drafts;
mod migration;
mod publishing;
mod saving;
mod schedules;
mod schema;
mod size;

use futures::{FutureExt, future::LocalBoxFuture};

use super::{
    bench::Bench,
    error::Tried,
    report::{Assumption, Guarantee},
};

const NOTHING_LOST: Guarantee = Guarantee { number: 1, name: "Nothing is lost silently" };
const STATE_KEPT: Guarantee = Guarantee { number: 2, name: "Publication state is kept" };
const PROVEN: Guarantee = Guarantee { number: 3, name: "Nothing is destroyed unproven" };
const KILLABLE: Guarantee = Guarantee { number: 4, name: "Any run can be killed" };
const FORESEEN: Guarantee = Guarantee { number: 6, name: "Every question comes before the fork" };

type Trial = for<'a> fn(&'a Bench<'a>) -> LocalBoxFuture<'a, Tried>;

/// Tried while the bench is set up, since no other probe may run without it.
pub(super) const ISOLATION: Assumption = Assumption {
    name: "isolation",
    claim: "what is made in a sandbox stays there",
    guarantee: STATE_KEPT,
    risk: "a trial run in a sandbox could change your live site",
};

pub(super) const MIGRATION: &str = "migration";

/// Each makes its own records. `swap` takes a field from the shared model, so it is the last on that.
pub(super) const PROBES: &[(Assumption, Trial)] = &[
    (
        Assumption {
            name: "fork",
            claim: "a fork has the locales and the fields of its source",
            guarantee: NOTHING_LOST,
            risk: "promoting a migrated sandbox could drop translations or fields",
        },
        |bench| schema::fork(bench).boxed_local(),
    ),
    (
        Assumption {
            name: "saving",
            claim: "a save changes the fields that it sends, and no others",
            guarantee: NOTHING_LOST,
            risk: "filling the new field could wipe other fields or translations",
        },
        |bench| saving::partial(bench).boxed_local(),
    ),
    (
        Assumption {
            name: "version-lock",
            claim: "a save from an outdated version is refused",
            guarantee: STATE_KEPT,
            risk: "a migration could overwrite what an editor has just saved",
        },
        |bench| saving::version_lock(bench).boxed_local(),
    ),
    (
        Assumption {
            name: "chosen-ids",
            claim: "creating a record twice under one id makes it once",
            guarantee: KILLABLE,
            risk: "a restarted run could make things twice, and two runs could share the lock",
        },
        |bench| saving::chosen_ids(bench).boxed_local(),
    ),
    (
        Assumption {
            name: "publishing",
            claim: "a publish sends the newest version live, and a save does not",
            guarantee: STATE_KEPT,
            risk: "your site could show drafts, or outdated or incomplete content",
        },
        |bench| publishing::single(bench).boxed_local(),
    ),
    (
        Assumption {
            name: "history",
            claim: "a record's history shows when each version went live",
            guarantee: STATE_KEPT,
            risk: "an editor's save in the instant of a publish could be misjudged",
        },
        |bench| publishing::history(bench).boxed_local(),
    ),
    (
        Assumption {
            name: "no-draft-mode",
            claim: "without draft mode, a save is live at once",
            guarantee: STATE_KEPT,
            risk: "your site could show an empty field for models without draft mode",
        },
        |bench| publishing::without_draft_mode(bench).boxed_local(),
    ),
    (
        Assumption {
            name: "bulk-publishing",
            claim: "a bulk publish publishes the records named, and no others",
            guarantee: STATE_KEPT,
            risk: "drafts could go live, or live records keep outdated content",
        },
        |bench| publishing::bulk(bench).boxed_local(),
    ),
    (
        Assumption {
            name: "listing",
            claim: "a listing has every record, in the version asked for",
            guarantee: PROVEN,
            risk: "the old field could be deleted while some records are not converted",
        },
        |bench| publishing::listing(bench).boxed_local(),
    ),
    (
        Assumption {
            name: "dates",
            claim: "a record shows when it was last saved and published",
            guarantee: STATE_KEPT,
            risk: "an editor's publish could go unnoticed, and lists could lose their order",
        },
        |bench| dates::order(bench).boxed_local(),
    ),
    (
        Assumption {
            name: "pending-draft",
            claim: "live content can be changed under a pending draft",
            guarantee: STATE_KEPT,
            risk: "an editor's unpublished changes could go live, or be lost",
        },
        |bench| drafts::same_locales(bench).boxed_local(),
    ),
    (
        Assumption {
            name: "locales",
            claim: "that also works when draft and live content differ in locales",
            guarantee: STATE_KEPT,
            risk: "a translation could be lost, or go live before its time",
        },
        |bench| drafts::other_locales(bench).boxed_local(),
    ),
    (
        Assumption {
            name: "schedules",
            claim: "a schedule can be read, removed and put back",
            guarantee: STATE_KEPT,
            risk: "a scheduled publication could be lost, or publish the wrong content",
        },
        |bench| schedules::schedules(bench).boxed_local(),
    ),
    (
        Assumption {
            name: "block-ids",
            claim: "a block keeps its id and content, and each version has its own",
            guarantee: NOTHING_LOST,
            risk: "blocks could be lost, or a draft's block could show on your site",
        },
        |bench| blocks::ids(bench).boxed_local(),
    ),
    (
        Assumption {
            name: "size",
            claim: "a large record is stored whole, or refused whole",
            guarantee: NOTHING_LOST,
            risk: "long content could be cut short",
        },
        |bench| size::whole_or_refused(bench).boxed_local(),
    ),
    (
        Assumption {
            name: "size-limit",
            claim: "a record well under 300 KB is accepted",
            guarantee: FORESEEN,
            risk: "a run could stop at records that its dry run let through",
        },
        |bench| size::limit(bench).boxed_local(),
    ),
    (
        Assumption {
            name: "validators",
            claim: "a validator can be lifted and put back, and live records stay live",
            guarantee: STATE_KEPT,
            risk: "invalid records could go offline, or a field could lose its validation",
        },
        |bench| schema::validators(bench).boxed_local(),
    ),
    (
        Assumption {
            name: "stages",
            claim: "a record can be put back in its workflow stage",
            guarantee: STATE_KEPT,
            risk: "records could end up in another stage of your workflow",
        },
        |bench| schedules::stages(bench).boxed_local(),
    ),
    (
        Assumption {
            name: "swap",
            claim: "adding, renaming and deleting a field leaves the other values alone",
            guarantee: PROVEN,
            risk: "converted content could vanish when the new field takes the old one's place",
        },
        |bench| schema::swap(bench).boxed_local(),
    ),
    (
        Assumption {
            name: MIGRATION,
            claim: "a small real migration and its rollback keep every version",
            guarantee: STATE_KEPT,
            risk: "a migration could stop half-way, or leave records with the wrong content",
        },
        |bench| migration::there_and_back(bench).boxed_local(),
    ),
];
