//! How a plain collection is described, and what follows from that: its bodies and its resources.

use serde_json::{Value, json};

use crate::mock::{
    api::route::Scope,
    state::{Collections, Entry, PARENT, Schema, TOKEN},
    wire::{
        ApiError, Id, Request, Result,
        Shape::{self, Filled},
        id,
        shape::{Keys, OPEN, Pointer, TO_MANY, TO_ONE, TO_ONE_OR_NONE, check_object},
        to_many, to_one,
    },
};

pub(in crate::mock) struct Collection {
    pub(in crate::mock) path: &'static str,
    /// The type of its resources.
    pub(in crate::mock) kind: &'static str,
    /// With [`Scope::Project`] all environments share it; otherwise each has its own.
    pub(super) scope: Scope,
    /// What a role needs to change it.
    pub(in crate::mock::api) ability: &'static str,
    /// Whether reading needs that ability too.
    pub(in crate::mock::api) is_private: bool,
    /// Whether a rehearsal copies it. If not, the copy does not serve it either.
    pub(in crate::mock) is_copied: bool,
    /// Whether ids are UUIDs, which a client may choose. If not they are decimal.
    pub(super) takes_ids: bool,
    /// What a body may hold. A create needs those without `?`.
    pub(super) attributes: Keys,
    pub(super) create_only: &'static [&'static str],
    pub(super) update_only: &'static [&'static str],
    pub(super) update_needs: &'static [&'static str],
    /// A new entry's attributes, before those of the body.
    pub(super) defaults: fn() -> Value,
    /// Attributes whose value, unless null, no two entries share.
    pub(super) unique: &'static [&'static str],
    /// With a link named [`PARENT`] it is a tree, whose entries have positions and children.
    pub(in crate::mock) links: &'static [Link],
    /// If it can hold secrets, the only attributes that are known to hold none.
    pub(in crate::mock) public: Option<&'static [&'static str]>,
    /// Completes or refuses an entry that is about to be saved, given the one it replaces.
    pub(super) settle: fn(&mut Entry, Option<&Entry>, &Request) -> Result<()>,
    /// Refuses to destroy an entry that the environment needs.
    pub(super) check_unused: fn(&Entry, &Schema) -> Result<()>,
    pub(super) meta: Option<fn(&Entry, &Collections) -> Value>,
}

/// A relationship.
pub(in crate::mock) struct Link {
    pub(in crate::mock) name: &'static str,
    /// The resource type that it names.
    pub(super) to: &'static str,
    pub(super) arity: Arity,
    /// Whether the entry goes when what it names is destroyed, or only loses the link.
    pub(super) cascades: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Arity {
    Optional,
    /// A create needs it.
    One,
    Many,
}

impl Collection {
    /// The usual answers, for a row of the table to differ from.
    pub(super) const PLAIN: Self = Self {
        path: "",
        kind: "",
        scope: Scope::Schema,
        ability: "can_edit_schema",
        is_private: false,
        is_copied: true,
        takes_ids: true,
        attributes: &[],
        create_only: &[],
        update_only: &[],
        update_needs: &[],
        defaults: || json!({}),
        unique: &[],
        links: &[],
        public: None,
        settle: |_, _, _| Ok(()),
        check_unused: |_, _| Ok(()),
        meta: None,
    };

    pub(in crate::mock) fn is_project_wide(&self) -> bool {
        self.scope == Scope::Project
    }

    pub(super) fn new_id(&self, held: &mut Collections, chosen: Option<&str>) -> Result<Id> {
        match self.takes_ids {
            true => id::claim(chosen, |id| held.get(self.kind, id).is_ok()),
            // The default token is in no list, and has the first number.
            false => Ok(held.next_number(self.kind, (self.kind == TOKEN).into())),
        }
    }

    pub(super) fn is_tree(&self) -> bool {
        self.links.iter().any(|link| link.name == PARENT)
    }

    pub(super) fn resource(&self, entry: &Entry, held: &Collections) -> Value {
        let mut resource =
            json!({ "id": entry.id, "type": self.kind, "attributes": entry.attributes });
        for link in self.links {
            let mut ids = entry.linked(link.name).iter().map(|id| &**id);
            resource["relationships"][link.name] = match link.arity {
                Arity::Many => to_many(link.to, ids),
                Arity::One | Arity::Optional => to_one(link.to, ids.next()),
            };
        }
        if self.is_tree() {
            let children = self.in_order(held).filter(|it| it.linked(PARENT).contains(&entry.id));
            resource["relationships"]["children"] = to_many(self.kind, children.map(|it| &*it.id));
        }
        if let Some(meta) = self.meta {
            resource["meta"] = meta(entry, held);
        }
        resource
    }

    pub(super) fn in_order<'a>(&self, held: &'a Collections) -> impl Iterator<Item = &'a Entry> {
        let mut entries = Vec::from_iter(held.all(self.kind));
        entries.sort_by_key(|entry| entry.position());
        entries.into_iter()
    }

    /// Holds the `data` of a create or an update to its closed shape.
    pub(super) fn check_body(&self, data: &Value, is_new: bool) -> Result<()> {
        let key = |name: &str, is_needed| format!("{name}{}", if is_needed { "" } else { "?" });
        let barred = if is_new { self.update_only } else { self.create_only };
        let attributes = self.attributes.iter().filter_map(|&(written, shape)| {
            let name = written.trim_end_matches('?');
            let is_needed =
                if is_new { name == written } else { self.update_needs.contains(&name) };
            (!barred.contains(&name)).then(|| (key(name, is_needed), shape))
        });
        let links = self.links.iter().map(|link| match link.arity {
            Arity::Optional => (key(link.name, false), TO_ONE_OR_NONE),
            Arity::One => (key(link.name, is_new), TO_ONE),
            Arity::Many => (key(link.name, false), TO_MANY),
        });
        // A client that sends back what it read includes the children, which change nothing.
        let children = (self.is_tree() && !is_new).then(|| (key("children", false), TO_MANY));
        let mut parts = vec![("type", Filled), ("attributes?", OPEN), ("relationships?", OPEN)];
        parts.extend((self.takes_ids || !is_new).then_some(("id?", Filled)));
        parts.extend(self.meta.map(|_| ("meta?", OPEN)));

        let (at, mut faults) = (Pointer::Key(&Pointer::Root, "data"), Vec::new());
        check_members(&parts, data, &at, &mut faults);
        if data["type"] != self.kind {
            faults.push(format!("{at}/type: expected {:?}", self.kind));
        }
        for (part, keys) in [
            ("attributes", Vec::from_iter(attributes)),
            ("relationships", Vec::from_iter(links.chain(children))),
        ] {
            let keys = Vec::from_iter(keys.iter().map(|(key, shape)| (key.as_str(), *shape)));
            check_members(&keys, &data[part], &Pointer::Key(&at, part), &mut faults);
        }
        if faults.is_empty() { Ok(()) } else { Err(ApiError::invalid_format(&faults)) }
    }
}

/// A part that was left out counts as an empty one.
fn check_members(keys: &[(&str, Shape)], part: &Value, at: &Pointer, faults: &mut Vec<String>) {
    check_object(keys, part.as_object().unwrap_or(&serde_json::Map::new()), at, faults);
}
