//! A team that does what the messages say, and no more.

use std::collections::BTreeSet;

use crate::{
    editor::empty_value,
    history::{Goal, Place, Trait, Verb},
    model::Standing,
    play::{Ending, Game, Invocation},
    reading::{Field, Schema},
    support::*,
    world::{Event, Promise, Violation, World},
};

/// How often a team tries one command before it gives up on it.
const PATIENCE: usize = 8;

/// After these, a run may be right to doubt a record that no editor has touched.
const UPHEAVALS: [Event; 4] =
    [Event::LostJournal, Event::OtherFolder, Event::DeletedField, Event::DeletedBlockModel];

impl Game {
    /// Takes the environment of the last command to the goal, or else to the other one.
    pub(crate) async fn reach_goal(&mut self) -> Result<(), Violation> {
        // A rollback that gets only part of the way may still have cleared the way forward.
        let goals = match self.history.goal {
            Goal::Migrated => [Goal::Migrated, Goal::RolledBack, Goal::Migrated],
            Goal::RolledBack => [Goal::RolledBack, Goal::Migrated, Goal::RolledBack],
        };
        let mut errors = Vec::new();
        for goal in goals {
            match self.strive_for(goal).await? {
                None => return Ok(()),
                Some(ending) => {
                    self.check_refusal(&ending).await?;
                    errors.push(ending.error().to_owned());
                }
            }
        }
        Promise::NoDeadEnd.broken(errors.join(" And: "))
    }

    /// Returns the ending at which the team is stuck, if it is.
    async fn strive_for(&mut self, goal: Goal) -> Result<Option<Ending>, Violation> {
        let invocation = Invocation::new(match goal {
            Goal::Migrated => Verb::InPlace(self.place),
            Goal::RolledBack => Verb::Rollback(self.place),
        });
        // A renumbered file may count twice, and the last rollback finds nothing to do.
        for _ in 0..self.history.files.len() * 2 + 2 {
            let first = self.run(&invocation, &[]).await?;
            let ending = self.follow_advice(invocation.clone(), first).await?;
            if ending.code != Some(0) {
                return Ok(Some(ending));
            }
            if goal == Goal::Migrated || ending.json["migration"].is_null() {
                return Ok(None);
            }
        }
        Promise::NoDeadEnd.broken("there is always another migration to roll back")
    }

    /// A command that cannot get to its end must have a reason.
    async fn check_refusal(&self, ending: &Ending) -> Result<(), Violation> {
        let world = self.world.lock().await;
        let points_elsewhere = ["only in a sandbox", "a rollback of"];
        if world.has_reached(&UPHEAVALS)
            || points_elsewhere.iter().any(|words| ending.error().contains(words))
        {
            return Ok(());
        }
        Promise::NoDeadEnd.broken(format!("no advice gets past: {}", ending.error()))
    }

    /// Repeats a command until it is done or there is nothing new to try, and returns its ending.
    pub(crate) async fn follow_advice(
        &mut self,
        mut invocation: Invocation,
        mut ending: Ending,
    ) -> Result<Ending, Violation> {
        let mut tried = BTreeSet::new();
        for _ in 0..PATIENCE {
            if ending.code == Some(0) || !self.heed(&mut invocation, &ending, &mut tried).await? {
                break;
            }
            ending = self.run(&invocation, &[]).await?;
        }
        Ok(ending)
    }

    /// Does what `ending` says. Returns whether that is anything which has not been `tried`.
    async fn heed(
        &self,
        invocation: &mut Invocation,
        ending: &Ending,
        tried: &mut BTreeSet<(String, String)>,
    ) -> Result<bool, Violation> {
        let mut world = self.world.lock().await;
        if ending.error().contains("is locked by") {
            return Ok(invocation.flags.insert("--break-lock".to_owned()));
        }
        if ending.error().contains("maintenance mode is on") {
            world.tell("Someone turns maintenance mode off.");
            world.api.send("PUT", "/maintenance-mode/deactivate", Value::Null).await;
        }
        if ending.blocked().is_empty() {
            // "Run the same command again."
            return Ok(tried.insert((String::new(), ending.error().to_owned())));
        }
        let mut has_news = false;
        for (record, cause) in ending.blocked() {
            self.check_cause(&mut world, invocation, &record, &cause).await?;
            if tried.insert((record.clone(), cause.clone())) {
                self.remedy(&mut world, invocation, &record, &cause, ending.reason(&record)).await;
                has_news = true;
            } else {
                has_news |= invocation.skipped.insert(record);
            }
        }
        Ok(has_news)
    }

    async fn remedy(
        &self,
        world: &mut World,
        invocation: &mut Invocation,
        record: &str,
        cause: &str,
        reason: &str,
    ) {
        let place = self.place;
        let Some(belief) = world.beliefs(place).records.get_mut(record) else { return };
        let parked_version = reason.split("is version ").nth(1).and_then(|it| it.split(' ').next());
        match (cause, parked_version) {
            ("stranded-draft", Some(version))
                if !belief.was_edited && !self.history.project.has(Trait::NoHistory) =>
            {
                let path = format!("/versions/{version}/restore");
                world.api(place).attempt("POST", &path, Value::Null).await;
                world.tell(format!("Someone restores that version of {record}."));
                invocation.flags.insert(format!("--keep-current={record}"));
            }
            ("stranded-draft" | "unverified" | "missed-schedule", _) => {
                belief.relax_to(Standing::Excused);
                invocation.flags.insert(format!("--keep-current={record}"));
            }
            ("edited-since", _) => {
                invocation.flags.insert("--discard-edits".to_owned());
                world.reached.insert(Event::DiscardedEdits);
            }
            ("foreign-value", _) => {
                let key = reason.split('`').nth(1).unwrap_or_default();
                let clear = |field: &Field, value: &mut Value| {
                    if field.key == key && field.is_beside() {
                        *value = empty_value(field);
                    }
                };
                world.mend(place, record, clear).await;
            }
            ("too-large", _) => {
                world.mend(place, record, |_, value| shorten(value, "lorem ")).await
            }
            ("invalid", _) => world.mend(place, record, |_, value| shorten(value, "..")).await,
            _ => {}
        }
    }

    /// Fails if a record is blocked for something that has not happened.
    async fn check_cause(
        &self,
        world: &mut World,
        invocation: &Invocation,
        record: &str,
        cause: &str,
    ) -> Result<(), Violation> {
        let has_a_reason = match cause {
            "invalid" => true,
            "too-large" => self.must_keep_both_fields(world, invocation).await,
            // A publish that got no answer cannot be told from an editor's.
            "publish-in-doubt" if world.has_reached(&[Event::LateRequest]) => true,
            _ => {
                let belief = world.beliefs(self.place).records.get(record);
                belief.is_none_or(|belief| belief.was_edited) || world.has_reached(&UPHEAVALS)
            }
        };
        if has_a_reason {
            return Ok(());
        }
        Promise::NoFalseAlarm.broken(format!("{record} is blocked as {cause} for no reason"))
    }

    /// Every record fits once it is converted, but the manual names cases where both fields stay.
    async fn must_keep_both_fields(&self, world: &World, invocation: &Invocation) -> bool {
        let schema = Schema::read(&world.api(self.place)).await.unwrap();
        let is_in_primary = match invocation.verb {
            Verb::Fork | Verb::Release => false,
            _ => self.place == Place::Primary || world.fork.is_none(),
        };
        is_in_primary
            || !invocation.skipped.is_empty()
            || schema.fields.iter().any(|field| field.key.starts_with("legacy_"))
            || self.history.files.iter().flatten().any(|it| it.old_field == Some("keep"))
    }
}

/// Takes `padding` out of every text in `value`.
fn shorten(value: &mut Value, padding: &str) {
    *value = serde_json::from_str(&value.to_string().replace(padding, "")).unwrap();
}
