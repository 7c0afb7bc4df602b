//! An environment: settings, schema, records and uploads.
//!
//! The large parts sit behind an `Arc`, so a fork shares them with its source until one of the
//! two writes, and goes on sharing every value that neither has changed.

use std::{
    collections::{BTreeMap, HashMap},
    sync::Arc,
};

use serde_json::{Value, json};

use super::{Content, Model, Record, Schema, Settings, Upload, View, records::Records};
use crate::mock::{
    Switches,
    wire::{ApiError, Id, Json, Result, Timestamp, strings},
};

#[derive(Clone)]
pub(crate) struct Environment {
    pub(crate) id: String,
    pub(crate) phase: Phase,
    pub(crate) created_at: Timestamp,
    pub(crate) last_data_change_at: Timestamp,
    pub(crate) forked_from: Option<String>,
    pub(crate) settings: Arc<Settings>,
    pub(crate) site: Site,
    pub(crate) schema: Arc<Schema>,
    pub(crate) records: Arc<Records>,
    pub(crate) uploads: Arc<BTreeMap<Id, Arc<Upload>>>,
    /// The fields of each version that went live, by record.
    pub(crate) live_log: HashMap<Id, Vec<Arc<Json>>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Phase {
    /// A fork is under way. A fast one keeps its source read-only.
    Creating {
        fast: bool,
    },
    Ready,
    Destroying,
}

/// The settings that `GET /site` shows; both parts are JSON objects.
#[derive(Debug, Clone)]
pub(crate) struct Site {
    pub(crate) attributes: Value,
    pub(crate) meta: Value,
}

impl Site {
    pub(crate) fn new(settings: &Settings, now: &Timestamp) -> Self {
        let switches = &settings.options.switches;
        let attributes = json!({
            "name": "Mock project",
            "locales": ["en"],
            "timezone": "Europe/London",
            "imgix_host": settings.base_url.trim_start_matches("http://"),
            "internal_domain": "mock-project.admin.datocms.invalid",
            "domain": null,
            "favicon": null,
            "global_seo": null,
            "google_maps_api_token": null,
            "theme": { "type": "monochromatic", "hue": 16, "logo": null },
            "assets_cdn_default_settings": { "image": {}, "video": {} },
            "no_index": false,
            "require_2fa": false,
            "ip_tracking_enabled": false,
            "force_use_of_sandbox_environments": false,
        });
        let meta = json!({
            "created_at": now.zulu(),
            "improved_timezone_management": false,
            "improved_hex_management": false,
            "improved_gql_multilocale_fields": false,
            "improved_gql_visibility_control": false,
            "improved_boolean_fields": false,
            "improved_exposure_of_inline_blocks_in_cda": false,
            "milliseconds_in_datetime": false,
            "draft_mode_default": switches.draft_mode_default,
            "improved_items_listing": switches.improved_items_listing,
            "improved_validation_at_publishing": switches.improved_validation_at_publishing,
            "non_localized_focal_points": switches.non_localized_focal_points,
        });
        Self { attributes, meta }
    }

    /// The main locale comes first.
    pub(crate) fn locales(&self) -> Vec<Id> {
        strings(&self.attributes["locales"]).map(Id::from).collect()
    }

    pub(crate) fn opted_into(&self, feature: &str) -> bool {
        self.meta[feature] == true
    }

    /// An upload's default metadata for these locales, in whichever of its two shapes the site
    /// uses, with what `old` has set in either shape.
    pub(crate) fn upload_metadata(&self, old: &Value) -> Value {
        let locales = self.locales();
        let kept = |key: &str, locale: &str| {
            let set = [&old[locale][key], &old[key][locale]].into_iter().find(|it| !it.is_null());
            set.cloned().or_else(|| (key == "custom_data").then(|| json!({})))
        };
        let by_locale = |value: &dyn Fn(&str) -> Value| -> Value {
            locales.iter().map(|locale| (locale.to_string(), value(locale))).collect()
        };
        if self.opted_into("non_localized_focal_points") {
            let [alt, title, custom_data] =
                ["alt", "title", "custom_data"].map(|key| by_locale(&|l| json!(kept(key, l))));
            let [focal_point, poster_time] = ["focal_point", "poster_time"]
                .map(|key| old.get(key).cloned().or_else(|| kept(key, locales.first()?)));
            json!({ "alt": alt, "title": title, "custom_data": custom_data, "focal_point": focal_point, "poster_time": poster_time })
        } else {
            let keys = ["alt", "title", "custom_data", "focal_point"];
            by_locale(&|locale| keys.into_iter().map(|key| (key, kept(key, locale))).collect())
        }
    }
}

impl Environment {
    pub(crate) fn new(id: &str, settings: &Arc<Settings>, site: Site, now: &Timestamp) -> Self {
        Self {
            id: id.to_owned(),
            phase: Phase::Ready,
            created_at: now.zulu(),
            last_data_change_at: now.clone(),
            forked_from: None,
            settings: Arc::clone(settings),
            site,
            schema: Arc::default(),
            records: Arc::default(),
            uploads: Arc::default(),
            live_log: HashMap::new(),
        }
    }

    pub(crate) fn fork(&self, id: &str, fast: bool, now: &Timestamp) -> Self {
        let mut fork = Self {
            id: id.to_owned(),
            phase: Phase::Creating { fast },
            created_at: now.zulu(),
            last_data_change_at: now.clone(),
            forked_from: Some(self.id.clone()),
            ..self.clone()
        };
        if !self.switches().fork_copies_history {
            for record in self.records.all().filter_map(|record| record.without_history()) {
                fork.put(record);
            }
        }
        fork
    }

    pub(crate) fn switches(&self) -> &Switches {
        &self.settings.options.switches
    }

    pub(crate) fn schema_mut(&mut self) -> &mut Schema {
        Arc::make_mut(&mut self.schema)
    }

    pub(crate) fn record(&self, id: &str) -> Result<&Record> {
        self.records.get(id).ok_or_else(ApiError::not_found)
    }

    pub(crate) fn upload(&self, id: &str) -> Result<&Upload> {
        self.uploads.get(id).map(Arc::as_ref).ok_or_else(ApiError::not_found)
    }

    /// Stores a record as it is, in place of the one with its id.
    pub(crate) fn put(&mut self, record: Record) {
        if self.settings.options.record_live
            && let Some(live) = record.published()
            && self.records.get(&record.id).is_none_or(|old| old.published != record.published)
        {
            let fields = View::nested(self).fields(&record.model, &live.content.load());
            self.live_log.entry(record.id.clone()).or_default().push(Arc::new(fields));
        }
        Arc::make_mut(&mut self.records).put(record, self.settings.disk.as_ref());
    }

    pub(crate) fn remove(&mut self, id: &str) {
        Arc::make_mut(&mut self.records).remove(id);
    }

    pub(crate) fn put_upload(&mut self, mut upload: Upload) {
        if let Some(disk) = &self.settings.disk {
            upload.attributes = upload.attributes.moved_to(disk);
        }
        Arc::make_mut(&mut self.uploads).insert(upload.id.clone(), Arc::new(upload));
    }

    /// The locales of a version. One written before its model had a localized field has those
    /// that a new record would get.
    pub(crate) fn locales_of(&self, model: &Model, content: &Content) -> Vec<Id> {
        if !content.locales.is_empty() || !model.is_localized() {
            return content.locales.clone();
        }
        let mut locales = self.site.locales();
        if !model.attributes.all_locales_required {
            locales.truncate(1);
        }
        locales
    }
}
