//! What editors do to records, and what they believe afterwards.

use std::collections::BTreeSet;

use crate::{
    history::{Edit, Place},
    model::{Belief, Standing, Version},
    project::record_id,
    reading::{Field, Record, Schema, Spot, View, all_words, locales},
    support::*,
    world::{Event, World},
};

/// A record that is larger than this has a long text already.
const SHORT_RECORD: usize = 15_000;

/// An editor who has one record open.
struct Editor<'a> {
    world: &'a mut World,
    place: Place,
    api: Api,
    schema: &'a Schema,
    id: &'a str,
    seen: Record,
    belief: Belief,
    /// Whether the record is not as it was left, as when its draft is parked.
    is_disturbed: bool,
}

impl World {
    /// Returns whether the editor did anything. The API refuses some edits, and others do not apply.
    pub(crate) async fn edit(
        &mut self,
        place: Place,
        id: &str,
        edit: Edit,
        publishes: bool,
    ) -> bool {
        let api = self.api(place);
        let Some(schema) = Schema::read(&api).await else { return false };
        let Some(mut editor) = Editor::open(self, place, &schema, id).await else { return false };
        let Some(deed) = editor.make(edit).await else { return false };
        editor.close(deed);

        let is_a_save =
            !matches!(edit, Edit::Publish | Edit::Unpublish | Edit::Duplicate | Edit::Create);
        if let Some(mut editor) = Editor::open(self, place, &schema, id).await
            && is_a_save
            && (publishes || editor.seen.model == "page")
            && let Some(deed) = editor.publish().await
        {
            editor.close(deed);
        }
        true
    }

    /// Saves a record with each value that `mend` changes, and publishes it if it was published.
    /// No word that people believe in goes or comes.
    pub(crate) async fn mend(&mut self, place: Place, id: &str, mend: impl Fn(&Field, &mut Value)) {
        let api = self.api(place);
        let Some(schema) = Schema::read(&api).await else { return };
        let Some(mut editor) = Editor::open(self, place, &schema, id).await else { return };
        let mut mended = editor.seen.current.clone();
        for spot in schema.spots(&editor.seen.model, &editor.seen.current) {
            if let Some(value) = mended.pointer_mut(&spot.pointer) {
                mend(spot.field, value);
            }
        }
        let was_published = editor.belief.is_published;
        if editor.is_disturbed || editor.save(mended).await.is_none() {
            return;
        }
        if was_published {
            editor.publish().await;
        }
        editor.close("mends".to_owned());
    }
}

impl<'a> Editor<'a> {
    async fn open(
        world: &'a mut World,
        place: Place,
        schema: &'a Schema,
        id: &'a str,
    ) -> Option<Self> {
        let api = world.api(place);
        let seen = schema.record(&api, id).await?;
        let beliefs = world.beliefs(place);
        let belief = beliefs.records.get(id)?.clone();
        let believed = beliefs.certain(&belief, &belief.current.words);
        let shows_it = |view| {
            beliefs.certain(&belief, &schema.words(&seen.model, &seen.current, view)) == believed
        };
        let is_set_aside = belief.standing == Standing::SetAside && beliefs.is_at_rest;
        let is_disturbed =
            !shows_it(View::Shown) && !shows_it(View::ShownOrBeside) && !is_set_aside;
        Some(Self { world, place, api, schema, id, seen, belief, is_disturbed })
    }

    fn close(mut self, deed: String) {
        let environment = self.world.name(self.place).to_owned();
        self.world.tell(format!("In `{environment}`, an editor {deed} {}.", self.id));
        self.belief.was_edited = true;
        self.belief.placement = None;
        if let Some(belief) = self.world.beliefs(self.place).records.get_mut(self.id) {
            *belief = self.belief;
        }
    }

    /// Returns what was done, in words.
    async fn make(&mut self, edit: Edit) -> Option<String> {
        let (model, current) = (self.seen.model.clone(), self.seen.current.clone());
        let mut spots = self.schema.spots(&model, &current);
        spots.retain(|spot| !matches!(spot.field.plain_key(), "tone" | "inner" | "label"));
        let (beside, shown): (Vec<_>, Vec<_>) = spots.iter().partition(|it| it.field.is_beside());
        // Editors mostly work on the fields that are being converted.
        let is_converted =
            |spot: &&Spot| self.world.converted.contains(&spot.field.name().as_str());
        let texts: Vec<_> = shown.iter().copied().filter(is_converted).collect();
        let likely = [&*shown, &texts, &texts, &texts].concat();

        match edit {
            Edit::Write(number) => {
                let spot = pick(&likely, number)?;
                let value = self.fresh_value(spot.field, false);
                self.set_shown(spot, value).await?;
                Some(format!("writes `{}` of", spot.pointer))
            }
            Edit::WriteMuch(number) => {
                let spot = pick(&texts, number)?;
                (current.to_string().len() < SHORT_RECORD).then_some(())?;
                let value = self.fresh_value(spot.field, true);
                self.set_shown(spot, value).await?;
                Some(format!("writes a long text in `{}` of", spot.pointer))
            }
            Edit::Empty(number) => {
                let spot = pick(&texts, number)?;
                self.words_at(spot).first()?;
                self.set_shown(spot, empty_value(spot.field)).await?;
                self.world.reached.insert(Event::ValueEmptiedByEditor);
                Some(format!("empties `{}` of", spot.pointer))
            }
            Edit::ReverseBlocks => {
                let spot = *shown.iter().find(|spot| spot.field.key == "parts")?;
                let mut value = current.pointer(&spot.pointer)?.clone();
                let list = if value.is_array() { "" } else { "/document/children" };
                value.pointer_mut(list)?.as_array_mut().filter(|it| it.len() > 1)?.reverse();
                self.shows_belief(spot).then_some(())?;
                self.set_shown(spot, value).await?;
                Some("reverses the blocks of".to_owned())
            }
            Edit::WriteBeside(number) => {
                let spot = pick(&beside, number)?;
                let value = self.fresh_value(spot.field, false);
                self.set_beside(spot, value, &shown).await?;
                Some(format!("writes `{}` of", spot.pointer))
            }
            Edit::EmptyBeside(number) => {
                let spot = pick(&beside, number)?;
                self.set_beside(spot, empty_value(spot.field), &shown).await?;
                Some(format!("empties `{}` of", spot.pointer))
            }
            Edit::AddLocale => self.add_locale().await,
            Edit::Restore(number) => self.restore(number).await,
            Edit::Publish => self.publish().await,
            Edit::Unpublish => {
                self.send("PUT", "/unpublish", Value::Null).await?;
                self.belief.live = None;
                self.belief.is_published = false;
                Some("unpublishes".to_owned())
            }
            Edit::Duplicate => self.duplicate().await,
            Edit::Delete => {
                self.send("DELETE", "", Value::Null).await?;
                self.world.beliefs(self.place).records.remove(self.id);
                Some("deletes".to_owned())
            }
            Edit::Create => self.create().await,
        }
    }

    fn fresh_value(&mut self, field: &Field, is_long: bool) -> Value {
        let author = &mut self.world.author;
        let text = if is_long { author.long_text() } else { author.word() };
        let html = format!("<p>{text}</p>");
        match (field.kind.as_str(), field.plain_key()) {
            ("structured_text", _) => paragraph(&text),
            ("rich_text", _) => {
                let mut attributes = json!({});
                if let Some(field) = self.schema.shown("note.text") {
                    attributes["text"] =
                        if field.is_structured_text() { paragraph(&text) } else { html.into() };
                }
                json!([block(self.schema.model_id("note").unwrap(), attributes)])
            }
            ("string", _) | (_, "summary") => text.into(),
            _ => html.into(),
        }
    }

    fn words_at(&self, spot: &Spot) -> Vec<String> {
        let value = self.seen.current.pointer(&spot.pointer).unwrap_or(&Value::Null);
        self.schema.words_of(value, View::Shown)
    }

    /// Whether the record's own field in which `spot` lies shows what people believe it to.
    fn shows_belief(&self, spot: &Spot) -> bool {
        let shown = self.schema.words(&self.seen.model, &self.seen.current, View::Shown);
        shown.get(&spot.slot()) == self.belief.current.words.get(&spot.slot())
    }

    async fn set_shown(&mut self, spot: &Spot<'_>, value: Value) -> Option<()> {
        let shows_belief = self.shows_belief(spot);
        if spot.is_in_a_block() && !shows_belief {
            return None;
        }
        self.set(spot, value).await?;
        let mut shown = self.schema.words(&self.seen.model, &self.seen.current, View::Shown);
        match shown.remove(&spot.slot()) {
            Some(words) => self.belief.current.words.insert(spot.slot(), words),
            None => self.belief.current.words.remove(&spot.slot()),
        };
        Some(())
    }

    async fn set_beside(
        &mut self,
        spot: &Spot<'_>,
        value: Value,
        shown: &[&Spot<'_>],
    ) -> Option<()> {
        let written = all_words(&value);
        let before = all_words(&self.seen.current);
        let mut replaceable = self.words_at(spot);
        let key = format!("/{}", spot.field.plain_key());
        let its_pointer = spot.pointer.replace(&format!("/{}", spot.field.key), &key);
        let partner = shown.iter().find(|it| it.pointer == its_pointer);
        replaceable.extend(partner.map(|it| self.words_at(it)).unwrap_or_default());

        self.set(spot, value).await?;
        // The field beside may have had the only copy of some words.
        self.belief.unsure.extend(before.difference(&all_words(&self.seen.current)).cloned());
        // While a run is at work, a new field may be an instant from taking the old one's place.
        let is_about_to_show =
            spot.field.is_structured_text() && !self.world.beliefs(self.place).is_at_rest;
        if !written.is_empty() || is_about_to_show {
            self.belief.unsure.extend(replaceable.into_iter().chain(written.clone()));
            self.belief.current.beside.extend(written);
        }
        self.world.reached.insert(Event::EditBeside);
        Some(())
    }

    async fn set(&mut self, spot: &Spot<'_>, value: Value) -> Option<()> {
        let mut content = self.with_every_locale();
        *content.pointer_mut(&spot.pointer)? = value;
        self.save(content).await
    }

    /// The current version. A localized field that was never written may lack its locales.
    fn with_every_locale(&self) -> Value {
        let mut content = self.seen.current.clone();
        for field in self.schema.fields_of(&self.seen.model).filter(|field| field.is_localized) {
            let value = content[&field.key].take();
            let locales = locales(&self.seen.current).into_iter();
            content[&field.key] = locales.map(|it| (it.clone(), value[it].clone())).collect();
        }
        content
    }

    /// Sends the fields in which `content` differs from the current version.
    async fn save(&mut self, content: Value) -> Option<()> {
        let unchanged = self.with_every_locale();
        let mut attributes = json!({});
        for Field { key, .. } in self.schema.fields_of(&self.seen.model) {
            if content[key] != unchanged[key] && content[key] != self.seen.current[key] {
                attributes[key] = self.payload(&content[key]);
            }
        }
        attributes.as_object().filter(|changed| !changed.is_empty())?;
        let update = json!({ "type": "item", "id": self.id, "attributes": attributes });
        self.send("PUT", "", update).await?;
        self.after_save().await;
        Some(())
    }

    async fn after_save(&mut self) {
        self.seen = self.schema.record(&self.api, self.id).await.unwrap();
        let present = all_words(&self.seen.current);
        self.belief.current.beside.retain(|word| present.contains(word));
        self.belief.is_published = false;
        if self.is_disturbed {
            self.belief.relax_to(Standing::Contested);
        }
    }

    /// A value as it is sent: its blocks have only their fields.
    fn payload(&self, value: &Value) -> Value {
        match value {
            Value::Array(items) => items.iter().map(|item| self.payload(item)).collect(),
            read if read["type"] == "item" => {
                let model = id(&read["relationships"]["item_type"]["data"]);
                let mut attributes = json!({});
                for Field { key, .. } in self.schema.fields_of(&self.schema.models[&model]) {
                    if let Some(value) = read["attributes"].get(key) {
                        attributes[key] = self.payload(value);
                    }
                }
                let mut sent = block(&model, attributes);
                if let Some(id) = read.get("id") {
                    sent["id"] = id.clone();
                }
                sent
            }
            Value::Object(members) => {
                members.iter().map(|(key, value)| (key, self.payload(value))).collect()
            }
            plain => plain.clone(),
        }
    }

    async fn send(&self, method: &str, action: &str, data: Value) -> Option<Value> {
        let path = format!("/items/{}{action}", self.id);
        let (status, mut body) = self.api.attempt(method, &path, data).await;
        (status < 300).then(|| body["data"].take())
    }

    async fn publish(&mut self) -> Option<String> {
        if self.seen.model == "post" {
            self.send("PUT", "/publish", Value::Null).await?;
        }
        self.belief.published.extend(all_words(&self.seen.current));
        if self.is_disturbed {
            let words =
                self.schema.words(&self.seen.model, &self.seen.current, View::ShownOrBeside);
            // The words beside an empty field may have been moved there, or left behind.
            let shown = self.schema.words(&self.seen.model, &self.seen.current, View::Shown);
            let shown = BTreeSet::from_iter(shown.into_values().flatten());
            self.belief
                .unsure
                .extend(words.values().flatten().filter(|it| !shown.contains(*it)).cloned());
            self.belief.live = Some(Version { words, beside: BTreeSet::new() });
            self.belief.relax_to(Standing::Contested);
        } else {
            self.belief.live = Some(self.belief.current.clone());
            self.belief.is_published = true;
        }
        Some("publishes".to_owned())
    }

    async fn add_locale(&mut self) -> Option<String> {
        (locales(&self.seen.current) == ["en"]).then_some(())?;
        let mut content = self.with_every_locale();
        for field in self.schema.fields_of("post").filter(|field| field.is_localized) {
            content[&field.key]["it"] = match field.is_beside() {
                true => empty_value(field),
                false => self.fresh_value(field, false),
            };
        }
        self.save(content).await?;
        let shown = self.schema.words("post", &self.seen.current, View::Shown);
        self.belief.current.words.extend(shown.into_iter().filter(|((_, it), _)| it == "it"));
        self.world.reached.insert(Event::AddedLocale);
        Some("adds Italian to".to_owned())
    }

    async fn restore(&mut self, number: usize) -> Option<String> {
        let history = self.send("GET", "/versions?page[limit]=50", Value::Null).await?;
        let versions: Vec<_> = history.as_array()?.iter().collect();
        let path = format!("/versions/{}/restore", id(pick(&versions, number)?));
        (self.api.attempt("POST", &path, Value::Null).await.0 < 300).then_some(())?;
        self.after_save().await;

        // That version may be from the other side of a swap, and have its words beside.
        let read = |view| self.schema.words(&self.seen.model, &self.seen.current, view);
        let shown: BTreeSet<_> = read(View::Shown).into_values().flatten().collect();
        let present = all_words(&self.seen.current);
        self.belief.current.words = read(View::Shown);
        self.belief.unsure.extend(present.difference(&shown).cloned());
        self.world.reached.insert(Event::RestoredVersion);
        Some(format!("restores version {} of", number % versions.len()))
    }

    async fn duplicate(&mut self) -> Option<String> {
        (!self.is_disturbed).then_some(())?;
        let copy = id(&self.send("POST", "/duplicate", Value::Null).await?);
        let record = self.schema.record(&self.api, &copy).await?;
        let mut belief = Belief::of(self.schema, &record);
        belief.current = self.belief.current.clone();
        belief.live = belief.live.map(|_| self.belief.current.clone());
        belief.unsure = self.belief.unsure.clone();
        belief.standing = self.belief.standing;
        self.add(copy.clone(), belief);
        self.world.reached.insert(Event::Copy);
        Some(format!("makes {copy} as a copy of"))
    }

    async fn create(&mut self) -> Option<String> {
        let mut attributes = json!({});
        for field in self.schema.fields_of("post") {
            let value = match field.is_beside() {
                true => empty_value(field),
                false => self.fresh_value(field, false),
            };
            attributes[&field.key] =
                if field.is_localized { json!({ "en": value }) } else { value };
        }
        let new_id = record_id(self.world.ids.len());
        let mut record = block(self.schema.model_id("post")?, attributes);
        record["id"] = new_id.clone().into();
        (self.api.attempt("POST", "/items", record).await.0 < 300).then_some(())?;
        let belief = Belief::of(self.schema, &self.schema.record(&self.api, &new_id).await?);
        self.add(new_id.clone(), belief);
        Some(format!("creates {new_id}, having looked at"))
    }

    fn add(&mut self, id: String, belief: Belief) {
        let belief = Belief { was_edited: true, placement: None, ..belief };
        self.world.beliefs(self.place).records.insert(id.clone(), belief);
        self.world.ids.push(id);
    }
}

pub(crate) fn pick<T: Copy>(choices: &[T], number: usize) -> Option<T> {
    choices.get(number.checked_rem(choices.len())?).copied()
}

pub(crate) fn empty_value(field: &Field) -> Value {
    if field.kind == "rich_text" { json!([]) } else { Value::Null }
}
