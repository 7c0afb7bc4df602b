//! Plays one history against the real binary.

use std::{collections::BTreeSet, fs, sync::Arc};

use tokio::{sync::Mutex, task::JoinError};

use crate::{
    history::*,
    judge::Testimony,
    model::Standing,
    network::Network,
    project::{RECORD_KILOBYTES, migration_text},
    reading::{Field, Schema},
    support::*,
    world::{Event, Promise, Violation, World},
};

/// How a history has gone.
pub(crate) struct Played {
    pub(crate) violation: Option<Violation>,
    pub(crate) reached: BTreeSet<Event>,
    pub(crate) story: String,
}

impl Played {
    /// The binary has panicked or printed the token, and the harness has panicked in turn.
    pub(crate) fn panicked(error: JoinError) -> Self {
        let violation = Violation { promise: Promise::NoDeadEnd, detail: error.to_string() };
        Self {
            story: format!("Broken: {error}"),
            violation: Some(violation),
            reached: BTreeSet::new(),
        }
    }
}

pub(crate) async fn play(history: History) -> Played {
    let mut game = Game::new(history).await;
    let violation = game.play().await.err();
    let world = game.world.lock().await;
    let mut story = game.history.project.to_string();
    for (name, conversions) in game.file_names.iter().zip(&game.history.files) {
        let conversions = Vec::from_iter(conversions.iter().map(ToString::to_string));
        story += &format!("  {name} converts {}.\n", conversions.join(", "));
    }
    story += &world.story.join("\n");
    if let Some(Violation { promise, detail }) = &violation {
        story += &format!("\nBroken: {promise:?}: {detail}");
    }
    Played { violation, reached: world.reached.clone(), story }
}

pub(crate) struct Game {
    pub(crate) history: History,
    pub(crate) world: Arc<Mutex<World>>,
    /// The one in use comes first.
    folders: [Folder; 2],
    file_names: Vec<String>,
    forks_made: usize,
    /// Where the last command worked.
    pub(crate) place: Place,
}

/// A command with the answers that people have added to it.
#[derive(Clone)]
pub(crate) struct Invocation {
    pub(crate) verb: Verb,
    pub(crate) skipped: BTreeSet<String>,
    pub(crate) flags: BTreeSet<String>,
}

/// How a command has ended.
pub(crate) struct Ending {
    /// `None` if it was killed.
    pub(crate) code: Option<i32>,
    pub(crate) output: String,
    pub(crate) json: Value,
}

impl Invocation {
    pub(crate) fn new(verb: Verb) -> Self {
        Self { verb, skipped: BTreeSet::new(), flags: BTreeSet::new() }
    }
}

impl Ending {
    /// Each object in the report that has the member `key`.
    fn objects_with(&self, key: &str) -> Vec<&Value> {
        let mut found = Vec::new();
        let mut values = vec![&self.json];
        while let Some(value) = values.pop() {
            found.extend(value.get(key).map(|_| value));
            values.extend(value.as_array().into_iter().flatten());
            values.extend(value.as_object().into_iter().flat_map(|members| members.values()));
        }
        found
    }

    /// Each blocked record with its cause.
    pub(crate) fn blocked(&self) -> BTreeSet<(String, String)> {
        let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
        let blocked = self.objects_with("cause").into_iter();
        blocked.map(|it| (text(&it["record"]), text(&it["cause"]))).collect()
    }

    /// Why a record is blocked.
    pub(crate) fn reason(&self, record: &str) -> &str {
        let blocked = self.objects_with("cause").into_iter().find(|it| it["record"] == record);
        blocked.and_then(|it| it["reason"].as_str()).unwrap_or_default()
    }

    pub(crate) fn error(&self) -> &str {
        self.output.lines().find(|line| line.starts_with("error")).unwrap_or_default()
    }
}

impl Game {
    async fn new(history: History) -> Self {
        let world = World::new(&history).await;
        let url = world.mock.base_url();
        let mut folders = [Folder::new(url).await, Folder::new(url).await];
        let file_names =
            Vec::from_iter((1..=history.files.len()).map(|n| format!("{n}0_part{n}.toml")));
        for folder in &mut folders {
            if let Some(program) = std::env::var_os("RUNNER_BIN") {
                folder.program = program.into();
            }
            folder.write("runner.toml", format!("max_record_kilobytes = {RECORD_KILOBYTES}"));
            for (name, conversions) in file_names.iter().zip(&history.files) {
                let text = migration_text(conversions, &history.project);
                folder.write(&format!("migrations/{name}"), text);
            }
        }
        let world = Arc::new(Mutex::new(world));
        Self { history, world, folders, file_names, forks_made: 0, place: Place::Primary }
    }

    async fn play(&mut self) -> Result<(), Violation> {
        for step in self.history.steps.clone() {
            self.take(step).await?;
        }
        self.reach_goal().await
    }

    async fn take(&mut self, step: Step) -> Result<(), Violation> {
        let shared = Arc::clone(&self.world);
        let mut world = shared.lock().await;
        let invocation = |Command { verb, skip }| Invocation {
            skipped: skip.map(|number| world.record(number)).into_iter().collect(),
            ..Invocation::new(verb)
        };
        match step {
            Step::Run { command, mishaps, follows_advice } => {
                let invocation = invocation(command);
                drop(world);
                let ending = self.run(&invocation, &mishaps).await?;
                if follows_advice {
                    self.follow_advice(invocation, ending).await?;
                }
            }
            Step::Rehearse(command) => {
                let invocation = invocation(command);
                drop(world);
                self.rehearse(invocation).await?;
            }
            Step::Act(place, Deed::Editor { record, edit, publishes }) => {
                let id = world.record(record.unwrap_or_default());
                world.edit(place, &id, edit, publishes).await;
            }
            Step::Act(place, Deed::Administrator(change)) => {
                world.change_schema(place, change).await
            }
            Step::LoseJournal => {
                self.folders[0].lose_disk();
                world.tell("The folder `.runner` is lost.");
                world.reached.insert(Event::LostJournal);
            }
            Step::ChangeFolder => {
                self.folders.reverse();
                world.tell("Work goes on in the other folder.");
                world.reached.insert(Event::OtherFolder);
            }
            Step::Renumber(number) => self.renumber(&mut world, number).await,
            Step::RenameEnvironment(place) => world.rename_environment(place).await,
        }
        Ok(())
    }

    /// Gives a file that has not run to its end anywhere the next number, as a rebase does.
    async fn renumber(&mut self, world: &mut World, number: usize) {
        let index = number % self.file_names.len();
        let old = self.file_names[index].clone();
        for place in [Place::Primary, Place::Fork] {
            if world.api(place).applied().await.contains(&old) {
                return;
            }
        }
        let (number, rest) = old.split_once('_').unwrap();
        let new = format!("{}_{rest}", number.parse::<u32>().unwrap() + 1);
        for folder in &self.folders {
            let migrations = folder.path().join("migrations");
            fs::rename(migrations.join(&old), migrations.join(&new)).unwrap();
        }
        world.tell(format!("{old} is renumbered to {new}."));
        world.reached.insert(Event::RenumberedFile);
        self.file_names[index] = new;
    }

    async fn rehearse(&mut self, mut invocation: Invocation) -> Result<(), Violation> {
        invocation.flags.insert("--break-lock".to_owned());
        let mut dry = invocation.clone();
        dry.flags.insert("--dry-run".to_owned());
        let foretold = self.run(&dry, &[]).await?;
        let ending = self.run(&invocation, &[]).await?;
        self.world.lock().await.reached.insert(Event::DryRun);
        let verdict = |ending: &Ending| (ending.code, ending.blocked());
        if verdict(&foretold) == verdict(&ending) {
            return Ok(());
        }
        let (foretold, found) = (verdict(&foretold), verdict(&ending));
        Promise::DryRunForetells.broken(format!("it foretold {foretold:?}, and came to {found:?}"))
    }

    /// Runs one command, and judges the project unless it was killed.
    pub(crate) async fn run(
        &mut self,
        invocation: &Invocation,
        mishaps: &[Mishap],
    ) -> Result<Ending, Violation> {
        let arguments = self.arguments(invocation).await;
        self.world.lock().await.tell(format!("$ runner {arguments}"));

        let folder = &self.folders[0];
        let network =
            Arc::new(Mutex::new(Network::new(&self.history.project, mishaps, folder.process())));
        let (shared_network, shared_world) = (Arc::clone(&network), Arc::clone(&self.world));
        folder.proxy.intercept(move |call| {
            let (network, world) = (Arc::clone(&shared_network), Arc::clone(&shared_world));
            async move { network.lock().await.pass(&mut *world.lock().await, call).await }
        });
        let answers = "--json --accept skipped-records --accept pending-migrations";
        let run = folder.run(&format!("{arguments} {answers}")).await;
        folder.proxy.pass().await;
        folder.proxy.take_log();

        let json = serde_json::from_str(&run.stdout).unwrap_or_default();
        let ending = Ending { code: run.code, output: run.all(), json };
        let shared = Arc::clone(&self.world);
        let (mut world, mut network) = (shared.lock().await, network.lock().await);
        network.close(&mut world).await;
        if let Some(code) = ending.code {
            world.tell(format!("  It exits {code}. {:.300}", ending.error()).trim_end());
            for (record, cause) in ending.blocked() {
                world.tell(format!("    {record} is {cause}: {:.200}", ending.reason(&record)));
            }
        }
        if invocation.flags.contains("--dry-run") {
            return match network.has_written {
                true => Promise::DryRunForetells.broken("a dry run has written"),
                false => Ok(ending),
            };
        }
        self.conclude(&mut world, invocation, &ending).await?;
        Ok(ending)
    }

    async fn arguments(&mut self, invocation: &Invocation) -> String {
        let world = self.world.lock().await;
        self.forks_made += usize::from(world.fork.is_none());
        let fork = world.fork.as_ref().map(|fork| fork.name.clone());
        let fork = fork.unwrap_or_else(|| format!("fork{}", self.forks_made));
        let in_place = |place| format!("--source {} --allow-primary", world.name(place));
        let mut arguments = match invocation.verb {
            Verb::InPlace(place) => format!("migrate --in-place {}", in_place(place)),
            Verb::Fill => format!("migrate --in-place --no-swap {}", in_place(Place::Primary)),
            Verb::Fork => format!("migrate --destination {fork}"),
            Verb::Release => format!("migrate --promote --destination {fork}"),
            Verb::Promote => return format!("promote {fork}"),
            Verb::Rollback(place) => format!("rollback {}", in_place(place)),
        };
        for record in &invocation.skipped {
            arguments += &format!(" --skip-record={record}");
        }
        for flag in &invocation.flags {
            arguments += &format!(" {flag}");
        }
        arguments
    }

    /// Has the model follow what the command says that it has done, and holds it to that.
    async fn conclude(
        &mut self,
        world: &mut World,
        invocation: &Invocation,
        ending: &Ending,
    ) -> Result<(), Violation> {
        let named = world.ids.iter().filter(|id| ending.output.contains(*id));
        world.named.extend(Vec::from_iter(named.cloned()));
        world.reached.extend((!ending.blocked().is_empty()).then_some(Event::BlockedRecord));

        let is_done = ending.code == Some(0);
        let (place, works_there) = match invocation.verb {
            Verb::InPlace(place) | Verb::Rollback(place) => (place, true),
            Verb::Fill => (Place::Primary, true),
            Verb::Fork | Verb::Release | Verb::Promote => (Place::Fork, world.fork.is_some()),
        };
        self.place = place;
        let is_rollback = matches!(invocation.verb, Verb::Rollback(_));
        if is_rollback {
            self.follow_rollback(world, invocation, ending).await?;
        } else if works_there && is_done {
            world.beliefs(place).is_at_rest = true;
        }
        follow_promotion(world, ending).await?;
        if ending.code.is_none() {
            return Ok(());
        }

        let kept = ending.objects_with("keptFieldCanGo");
        let schema = Schema::read(&world.api(place)).await;
        let beside = schema.iter().flat_map(|it| &it.fields).filter(|it| it.is_beside()).count();
        let freed = kept.iter().filter(|it| it["keptFieldCanGo"] == true).count();
        let testimony = Testimony {
            output: &ending.output,
            skipped: &invocation.skipped,
            promise: if is_rollback { Promise::RollbackRestores } else { Promise::ContentStays },
            frees_kept_fields: freed > 0 && freed == beside,
        };
        world.judge(place, &testimony).await?;
        if world.fork.is_some() && place == Place::Fork {
            world
                .judge(Place::Primary, &Testimony { frees_kept_fields: false, ..testimony })
                .await?;
        }
        Ok(())
    }

    async fn follow_rollback(
        &self,
        world: &mut World,
        invocation: &Invocation,
        ending: &Ending,
    ) -> Result<(), Violation> {
        let has_journal = !world.has_reached(&[Event::LostJournal, Event::OtherFolder]);
        let schema = Schema::read(&world.api(self.place)).await.unwrap();
        let beliefs = world.beliefs(self.place);
        if ending.code != Some(0) {
            return Ok(());
        }
        // An earlier migration may be unfinished too.
        let is_unswapped = |field: &&Field| {
            field.is_beside()
                && (field.is_structured_text() || schema.shown(&field.name()).is_none())
        };
        let unswapped = schema.fields.iter().filter(is_unswapped).count();
        let kept = ending.json["keptFields"].as_array().map_or(0, Vec::len);
        beliefs.is_at_rest |= unswapped <= kept;

        let mut has_discarded = invocation.flags.contains("--discard-edits");
        for name in ending.json["restoredFields"].as_array().into_iter().flatten() {
            let name = name.as_str().unwrap();
            if schema.shown(name).is_none_or(|field| field.is_structured_text()) {
                return Promise::RollbackRestores.broken(format!("`{name}` is not back"));
            }
            // What editors had written in a deleted field went with it.
            has_discarded |= beliefs.deleted.contains_key(name);
            if has_journal && beliefs.deleted.len() == 1 {
                beliefs.deleted.remove(name);
            }
        }
        for belief in beliefs.records.values_mut().filter(|it| it.was_edited && has_discarded) {
            belief.relax_to(Standing::Excused);
        }
        if ending.json["migration"].is_string() {
            world.reached.insert(Event::Rollback);
            if world.has_reached(&[Event::Promotion]) {
                world.reached.insert(Event::RollbackAfterRelease);
            }
        }
        Ok(())
    }
}

/// If the fork has become the primary, people work there from now on.
async fn follow_promotion(world: &mut World, ending: &Ending) -> Result<(), Violation> {
    let primary = world.api.primary().await;
    let Some(fork) = world.fork.take_if(|fork| fork.name == primary) else { return Ok(()) };
    world.reached.insert(Event::Promotion);
    if let Some(id) = world.primary.changed_since(&fork.origin).filter(|_| ending.code == Some(0)) {
        return Promise::ContentStays
            .broken(format!("the promotion leaves an edit of {id} behind"));
    }
    world.primary = fork.beliefs;
    world.primary_name = fork.name;
    Ok(())
}
