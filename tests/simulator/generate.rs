//! Makes a history from a seed.
//!
//! Each seed first switches most features off. A history with a few features uses each of them
//! often, so that two of them meet far more often than if every history had them all.

use fastrand::Rng;

use crate::history::*;

const FIELDS: [&str; 6] =
    ["post.body", "note.text", "post.parts", "page.parts", "page.body", "post.summary"];

/// What a team would do, if nothing went wrong.
const ROUTINES: [&[Verb]; 11] = {
    use Place::{Fork as InFork, Primary};
    use Verb::*;
    [
        &[InPlace(Primary)],
        &[InPlace(Primary), Rollback(Primary)],
        &[InPlace(Primary), InPlace(Primary)],
        &[Fill, Release],
        &[Fill, Release],
        &[Fork],
        &[Fill, Release, InPlace(Primary)],
        &[Fill, InPlace(Primary)],
        &[Fork, Promote],
        &[Fork, InPlace(InFork)],
        &[Fork, Rollback(InFork)],
    ]
};

pub(crate) fn history(seed: u64) -> History {
    let mut generator = Generator::new(seed);
    let mut project = generator.project();
    let files = generator.files();
    let mut steps = generator.steps();
    if generator.one_in(3) {
        generator.cut_the_first_run_short(&mut project, &mut steps);
    }
    let goal = generator.pick(&[Goal::Migrated, Goal::RolledBack]);
    History { project, files, steps, goal }
}

struct Generator {
    rng: Rng,
    /// The kinds of each thing that this seed has switched on.
    edits: Vec<fn(usize) -> Edit>,
    schema_changes: Vec<fn(usize) -> SchemaChange>,
    lucks: Vec<Luck>,
    upheavals: Vec<Step>,
    /// The kinds of request at which things happen, each with how many there are likely to be.
    requests: Vec<(Request, usize)>,
    skips: bool,
    /// The record that people work on most, and skip.
    favourite: usize,
}

/// Each of `all` with a chance of one in `odds`.
fn some_of<T>(rng: &mut Rng, odds: u32, all: impl IntoIterator<Item = T>) -> Vec<T> {
    all.into_iter().filter(|_| rng.u32(..odds) == 0).collect()
}

impl Generator {
    fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let edits: [fn(usize) -> Edit; 14] = [
            Edit::WriteMuch,
            Edit::Empty,
            Edit::Empty,
            Edit::Write,
            |_| Edit::ReverseBlocks,
            Edit::WriteBeside,
            Edit::EmptyBeside,
            |_| Edit::AddLocale,
            Edit::Restore,
            |_| Edit::Publish,
            |_| Edit::Unpublish,
            |_| Edit::Duplicate,
            |_| Edit::Delete,
            |_| Edit::Create,
        ];
        let schema_changes: [fn(usize) -> SchemaChange; 6] = [
            |_| SchemaChange::RenameOtherField,
            |_| SchemaChange::AddFieldWithDefault,
            SchemaChange::DeleteConvertedField,
            SchemaChange::DeleteFieldBeside,
            |_| SchemaChange::DeleteLabelOfBlocks,
            |_| SchemaChange::DeleteFlattenedModel,
        ];
        let failure = Luck::Failure([429, 500, 502, 503][rng.usize(..4)]);
        let lucks = [
            Luck::KillBefore,
            Luck::KillAfter,
            Luck::KillAfter,
            failure,
            Luck::LostAnswer,
            Luck::LateEffect,
        ];
        let upheavals = [
            Step::LoseJournal,
            Step::ChangeFolder,
            Step::Renumber(rng.usize(..3)),
            Step::RenameEnvironment([Place::Primary, Place::Fork][rng.usize(..2)]),
        ];
        let requests = [
            (Request::Save, 4),
            (Request::Save, 8),
            (Request::Publish, 2),
            (Request::Look, 5),
            (Request::Listing, 12),
            (Request::SchemaChange, 4),
            (Request::SchemaChange, 10),
            (Request::OtherWrite, 14),
            (Request::OtherRead, 20),
        ];
        let mut edits = some_of(&mut rng, 5, edits);
        edits.extend(rng.bool().then_some(Edit::Write as fn(usize) -> Edit));
        Self {
            edits,
            requests: some_of(&mut rng, 3, requests),
            favourite: rng.usize(..8),
            schema_changes: some_of(&mut rng, 10, schema_changes),
            lucks: some_of(&mut rng, 2, lucks),
            upheavals: some_of(&mut rng, 6, upheavals),
            skips: rng.u32(..3) == 0,
            rng,
        }
    }

    fn one_in(&mut self, odds: u32) -> bool {
        self.rng.u32(..odds) == 0
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())].clone()
    }

    fn record(&mut self) -> usize {
        if self.one_in(3) { self.rng.usize(..8) } else { self.favourite }
    }

    fn project(&mut self) -> ProjectPlan {
        use Oddity::*;
        use Status::*;
        use Trait::*;
        let mut traits =
            some_of(&mut self.rng, 3, [Localized, RequiredBody, Sortable, Workflow, Losses]);
        traits.extend(self.one_in(5).then_some(NoHistory));
        traits.extend(self.one_in(40).then_some(Crowded));
        let oddities =
            [EmptyValues, OversizedBody, OversizedBody, OversizedBlock, Invalid, Scheduled];
        let oddities = some_of(&mut self.rng, 3, oddities);

        let mut records = Vec::new();
        for _ in 0..self.rng.usize(2..=5) {
            let status =
                self.pick(&[Draft, Published, Published, PendingDraft, PendingDraft, AlwaysLive]);
            let is_odd = !oddities.is_empty() && self.one_in(2);
            let oddity = is_odd.then(|| self.pick(&oddities));
            records.push(RecordPlan { status, oddity, blocks: self.rng.usize(..4) });
        }
        let switches = if self.one_in(2) { self.rng.u32(..1 << 17) } else { 0 };
        ProjectPlan { switches, traits, records }
    }

    fn files(&mut self) -> Vec<Vec<ConversionPlan>> {
        let mut names = some_of(&mut self.rng, 2, FIELDS);
        names.truncate(self.rng.usize(1..=FIELDS.len()));
        if names.is_empty() {
            names.push("post.body");
        }
        self.rng.shuffle(&mut names);
        let fates = self.pick(&[&[None][..], &[None], &[Some("destroy")], &[None, Some("keep")]]);
        let migrates_invalid = self.one_in(2);

        let mut files = vec![Vec::<ConversionPlan>::new()];
        for name in names {
            if files.len() < 3 && !files[files.len() - 1].is_empty() && self.one_in(2) {
                files.push(Vec::new());
            }
            // A rule can put markup into a note only while its `text` is a text field.
            let earlier_files = &files[..files.len() - 1];
            let notes_hold_html = earlier_files.iter().flatten().all(|it| it.name != "note.text");
            let makes_blocks = name.ends_with(".body") && notes_hold_html && self.one_in(2);
            let old_field = self.pick(fates);
            let conversion = ConversionPlan { name, old_field, makes_blocks, migrates_invalid };
            files.last_mut().unwrap().push(conversion);
        }
        files
    }

    fn steps(&mut self) -> Vec<Step> {
        let mut verbs = self.pick(&ROUTINES).to_vec();
        if self.one_in(4) {
            verbs.extend(self.pick(&ROUTINES));
        }
        let mut steps = Vec::new();
        for verb in verbs {
            steps.push(self.command(verb));
            let is_in_fork = matches!(
                verb,
                Verb::Fork | Verb::InPlace(Place::Fork) | Verb::Rollback(Place::Fork)
            );
            for _ in 0..self.rng.usize(..4) {
                let place =
                    if is_in_fork && !self.one_in(4) { Place::Fork } else { Place::Primary };
                let record = Some(self.record());
                steps.extend(self.deed(record).map(|deed| Step::Act(place, deed)));
            }
            steps.extend(some_of(&mut self.rng, 2, self.upheavals.clone()));
        }
        steps
    }

    /// Chance alone seldom kills a run while a draft is parked or a value is emptied.
    fn cut_the_first_run_short(&mut self, project: &mut ProjectPlan, steps: &mut [Step]) {
        let Step::Run { mishaps, follows_advice, .. } = &mut steps[0] else { return };
        let favourite = self.favourite % project.records.len();
        let oddity = self.pick(&[None, Some(Oddity::OversizedBody), Some(Oddity::OversizedBlock)]);
        project.records[favourite].oddity = oddity;
        project.records[0].status = Status::PendingDraft;
        let (request, most) =
            self.pick(&[(Request::Save, 5), (Request::Publish, 2), (Request::SchemaChange, 6)]);
        let luck = self.pick(&[Luck::KillBefore, Luck::KillAfter]);
        *mishaps = vec![Mishap { request, nth: self.rng.usize(..most), luck }];
        *follows_advice = false;
    }

    fn command(&mut self, verb: Verb) -> Step {
        let skip = (self.skips && self.one_in(2)).then(|| self.record());
        let command = Command { verb, skip };
        if matches!(verb, Verb::InPlace(_) | Verb::Fill | Verb::Fork) && self.one_in(8) {
            return Step::Rehearse(command);
        }
        let mishaps = (0..self.rng.usize(..6)).filter_map(|_| self.mishap()).collect();
        Step::Run { command, mishaps, follows_advice: self.one_in(3) }
    }

    fn mishap(&mut self) -> Option<Mishap> {
        let (request, most) = *self.rng.choice(&self.requests)?;
        let luck = if !self.lucks.is_empty() && self.one_in(2) {
            self.pick(&self.lucks.clone())
        } else {
            let record = self.one_in(3).then(|| self.record());
            Luck::Meanwhile(self.deed(record)?)
        };
        Some(Mishap { request, nth: self.rng.usize(..most), luck })
    }

    fn deed(&mut self, record: Option<usize>) -> Option<Deed> {
        let number = self.rng.usize(..60);
        if !self.schema_changes.is_empty() && (self.edits.is_empty() || self.one_in(2)) {
            let change = self.pick(&self.schema_changes.clone());
            return Some(Deed::Administrator(change(number)));
        }
        let edit = self.rng.choice(&self.edits)?(number);
        Some(Deed::Editor { record, edit, publishes: self.one_in(2) })
    }
}
