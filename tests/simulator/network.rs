//! Stands between one command and the API, and has the mishaps happen.
//!
//! Requests pass one at a time, so the order of people's deeds and the command's requests is known.

use std::collections::{BTreeMap, BTreeSet};

use crate::{
    history::{Deed, Edit, Luck, Mishap, Place, ProjectPlan, Request, Trait},
    model::Standing,
    reading::{Schema, View},
    support::*,
    world::{Event, Fork, World},
};

#[derive(Default)]
pub(crate) struct Network {
    mishaps: Vec<Mishap>,
    process: Process,
    counts: BTreeMap<Request, usize>,
    is_killed: bool,
    /// A request that is yet to take effect.
    late: Option<Call>,
    /// The records that the command has read since it last saved them.
    looked_at: BTreeSet<String>,
    /// Those of them that an editor has changed since, each with whether that was an unpublishing.
    changed_since_look: BTreeMap<String, bool>,
    /// The records that an editor has changed since the command last listed their model.
    changed_since_listing: BTreeMap<String, String>,
    /// The records on which a request of the command has met an editor in the last instant.
    raced: Vec<(Place, String)>,
    /// Whether a request has gone without its true answer.
    has_lost_an_answer: bool,
    hides_history: bool,
    pub(crate) has_written: bool,
}

impl Network {
    pub(crate) fn new(project: &ProjectPlan, mishaps: &[Mishap], process: Process) -> Self {
        let hides_history = project.has(Trait::NoHistory);
        Self { mishaps: mishaps.to_vec(), process, hides_history, ..Self::default() }
    }

    pub(crate) async fn pass(&mut self, world: &mut World, call: Call) -> Reply {
        if self.is_killed {
            return Reply::Cut;
        }
        let request = kind_of(&call, world);
        let count = self.counts.entry(request).or_default();
        let is_due = |mishap: &&Mishap| (mishap.request, mishap.nth) == (request, *count);
        let due: Vec<_> = self.mishaps.iter().filter(is_due).map(|it| it.luck.clone()).collect();
        *count += 1;

        let line = format!("`{:.70}`", call.line);
        for luck in due {
            match luck {
                Luck::Meanwhile(deed) => self.meanwhile(world, &call, deed).await,
                Luck::KillBefore => return self.kill(world, &call, format!("before {line}")).await,
                Luck::KillAfter => {
                    self.deliver(world, &call).await;
                    return self.kill(world, &call, format!("after {line}")).await;
                }
                Luck::Failure(status) => {
                    world.tell(format!("  {line} fails with {status}."));
                    world.reached.insert(Event::FailedRequest);
                    self.has_lost_an_answer = true;
                    return Reply::json(status, &api_error("EXCEPTION"));
                }
                Luck::LostAnswer => {
                    world.tell(format!("  The answer to {line} is lost."));
                    self.has_lost_an_answer = true;
                    self.deliver(world, &call).await;
                    return Reply::Cut;
                }
                Luck::LateEffect if self.late.is_none() => {
                    world.tell(format!("  {line} is cut off, and takes effect after the next."));
                    world.reached.insert(Event::LateRequest);
                    self.has_lost_an_answer = true;
                    self.late = Some(call);
                    return Reply::Cut;
                }
                Luck::LateEffect => {}
            }
        }
        let reply = self.deliver(world, &call).await;
        self.deliver_late(world).await;
        reply
    }

    /// Settles what the command has left open, once it has ended.
    pub(crate) async fn close(&mut self, world: &mut World) {
        self.deliver_late(world).await;
        // The API shows a race only to a command that lives to read its answers.
        let is_unseen = self.is_killed || self.has_lost_an_answer || self.hides_history;
        let standing = if is_unseen { Standing::Excused } else { Standing::Contested };
        for (place, id) in self.raced.drain(..) {
            relax(world, place, &id, standing);
        }
    }

    async fn deliver_late(&mut self, world: &mut World) {
        if let Some(call) = self.late.take() {
            self.deliver(world, &call).await;
        }
    }

    async fn deliver(&mut self, world: &mut World, call: &Call) -> Reply {
        if self.hides_history && call.line.contains("/versions") {
            return Reply::json(200, &json!({ "data": [], "meta": { "total_count": 0 } }));
        }
        self.watch(world, call);
        let reply = call.forward().await;
        if call.is("POST /environments/") && world.fork.is_none() {
            let body: Value = serde_json::from_str(&call.body).unwrap();
            let (name, beliefs) = (id(&body["data"]), world.primary.clone());
            if world.api.environments().await.contains(&name) {
                world.fork = Some(Fork { name, origin: beliefs.clone(), beliefs });
            }
        }
        reply
    }

    /// Follows which records are in the instant between a last look and a publish or a deletion.
    fn watch(&mut self, world: &mut World, call: &Call) {
        let place = place_of(call, world);
        let records = records_in(call, world);
        self.has_written |= !call.is("GET");
        if !call.is("GET") && (call.line.contains(" /items") || call.line.contains("/fields")) {
            world.beliefs(place).is_at_rest = false;
        }
        match kind_of(call, world) {
            Request::Save => {
                for id in &records {
                    self.looked_at.remove(id);
                    self.changed_since_look.remove(id);
                }
            }
            Request::Publish => {
                world.reached.extend((records.len() > 1).then_some(Event::BulkPublish));
                for id in records {
                    let Some(is_unpublishing) = self.changed_since_look.remove(&id) else {
                        continue;
                    };
                    world.reached.insert(Event::EditBeforePublish);
                    if is_unpublishing && place == Place::Fork {
                        // The manual promises to notice this only in the primary.
                        relax(world, place, &id, Standing::Excused);
                    }
                    self.raced.push((place, id));
                }
            }
            Request::SchemaChange if call.is("DELETE /fields") => {
                let changed = std::mem::take(&mut self.changed_since_listing);
                self.raced.extend(changed.into_keys().map(|id| (place, id)));
            }
            Request::Look | Request::Listing if call.line.contains("version=current") => {
                self.changed_since_listing.retain(|_, model| !call.line.contains(&**model));
                for id in records {
                    self.changed_since_look.remove(&id);
                    self.looked_at.insert(id);
                }
            }
            _ => {}
        }
    }

    async fn meanwhile(&mut self, world: &mut World, call: &Call, deed: Deed) {
        // Once the fork is promoted, nobody works in the former primary.
        let is_promoted = world.api.primary().await != world.primary_name;
        let place = if is_promoted { Place::Fork } else { place_of(call, world) };
        let told = world.story.len();
        match deed {
            Deed::Administrator(change) => world.change_schema(place, change).await,
            Deed::Editor { record, edit, publishes } => {
                let own = records_in(call, world).pop().filter(|_| record.is_none());
                let id = own.unwrap_or_else(|| world.record(record.unwrap_or_default()));
                let known = world.ids.len();
                if world.edit(place, &id, edit, publishes).await {
                    let changed = world.ids.get(known).cloned().unwrap_or(id);
                    self.note_edit(world, place, changed, edit).await;
                }
            }
        }
        if world.story.len() > told {
            world.story.insert(told, format!("  Just before `{:.70}`:", call.line));
            world.story[told + 1..].iter_mut().for_each(|line| line.insert_str(0, "    "));
        }
    }

    async fn note_edit(&mut self, world: &mut World, place: Place, id: String, edit: Edit) {
        world.reached.insert(Event::EditDuringRun);
        if self.looked_at.contains(&id) {
            let is_unpublishing = self.changed_since_look.entry(id.clone()).or_default();
            *is_unpublishing |= matches!(edit, Edit::Unpublish);
        }
        let path = format!("/items/{id}");
        let (_, record) = world.api(place).attempt("GET", &path, Value::Null).await;
        if let Some(model) = record["data"]["relationships"]["item_type"]["data"]["id"].as_str() {
            self.changed_since_listing.insert(id, model.to_owned());
        }
    }

    async fn kill(&mut self, world: &mut World, call: &Call, when: String) -> Reply {
        self.is_killed = true;
        self.process.signal("KILL").await;
        world.tell(format!("  It is killed {when}."));
        world.reached.insert(Event::Kill);

        let place = place_of(call, world);
        let api = world.api(place);
        let Some(schema) = Schema::read(&api).await else { return Reply::Cut };
        if schema.fields.iter().any(|it| it.is_beside() && schema.shown(&it.name()).is_none()) {
            world.reached.insert(Event::KillInMidSwap);
        }
        for (id, record) in schema.records(&api).await {
            let shown = schema.words(&record.model, &record.current, View::ShownOrBeside);
            let is_parked = world.beliefs(place).records.get(&id).is_some_and(|belief| {
                belief.current.words != shown
                    && belief.live.as_ref().is_some_and(|live| live.words == shown)
            });
            world.reached.extend(is_parked.then_some(Event::KillWithDraftParked));
        }
        Reply::Cut
    }
}

fn relax(world: &mut World, place: Place, id: &str, standing: Standing) {
    if let Some(belief) = world.beliefs(place).records.get_mut(id) {
        belief.relax_to(standing);
    }
}

fn place_of(call: &Call, world: &World) -> Place {
    let fork = world.fork.as_ref().map(|fork| fork.name.as_str());
    if fork.is_some() && call.environment() == fork { Place::Fork } else { Place::Primary }
}

/// The posts and pages that a request reads by id, saves or publishes.
fn records_in(call: &Call, world: &World) -> Vec<String> {
    let text = if call.is("POST /items/bulk") { &call.body } else { &call.line };
    world.ids.iter().filter(|id| text.contains(*id)).cloned().collect()
}

fn kind_of(call: &Call, world: &World) -> Request {
    let is_about_content = !records_in(call, world).is_empty();
    let path = call.line.split('?').next().unwrap_or_default();
    match call.is("GET") {
        true if call.is("GET /items?") => Request::Listing,
        true if is_about_content => Request::Look,
        true => Request::OtherRead,
        false if path.ends_with("/publish") => Request::Publish,
        false if call.is("PUT /items/") && is_about_content => Request::Save,
        false if path.contains("/fields") => Request::SchemaChange,
        false => Request::OtherWrite,
    }
}
