//! Which editors each field type has, and the one that it gets by default.

use serde_json::{Value, json};

use crate::mock::{
    rules::dast::{MARKS, OPTIONAL_NODES},
    state::{Field, FieldType},
    wire::{
        ApiError, Result,
        Shape::{Between, List, Nullable},
        id,
    },
};

/// The built-in editors of a field type, the default first.
fn editors_of(kind: &FieldType) -> &'static [&'static str] {
    match kind {
        FieldType::Boolean => &["boolean", "boolean_radio_group"],
        FieldType::Color => &["color_picker"],
        FieldType::Date => &["date_picker"],
        FieldType::DateTime => &["date_time_picker"],
        FieldType::File => &["file"],
        FieldType::Float => &["float"],
        FieldType::Gallery => &["gallery"],
        FieldType::Integer => &["integer"],
        FieldType::Json => &["json", "string_multi_select", "string_checkbox_group"],
        FieldType::LatLon => &["map"],
        FieldType::Link => &["link_select", "link_embed"],
        FieldType::Links => &["links_select", "links_embed"],
        FieldType::RichText => &["rich_text"],
        FieldType::Seo => &["seo"],
        FieldType::SingleBlock => &["framed_single_block", "frameless_single_block"],
        FieldType::Slug => &["slug"],
        FieldType::String => &["single_line", "string_radio_group", "string_select"],
        FieldType::StructuredText => &["structured_text"],
        FieldType::Text => &["markdown", "wysiwyg", "textarea"],
        FieldType::Video => &["video"],
        FieldType::Other(_) => &[],
    }
}

fn default_parameters(kind: &FieldType) -> Value {
    match kind {
        FieldType::String => json!({ "heading": false }),
        FieldType::Slug => json!({ "url_prefix": null }),
        FieldType::RichText => json!({ "start_collapsed": false }),
        FieldType::Text => json!({ "toolbar": ["heading", "bold", "italic", "link", "image"] }),
        FieldType::StructuredText => json!({
            "nodes": OPTIONAL_NODES,
            "marks": MARKS,
            "heading_levels": [1, 2, 3, 4, 5, 6],
            "blocks_start_collapsed": false,
            "show_links_target_blank": true,
            "show_links_meta_editor": false,
        }),
        _ => json!({}),
    }
}

pub(super) fn complete(field: &mut Field) -> Result<()> {
    let editors = editors_of(field.kind());
    let Some(editor) = field.attributes.appearance["editor"].as_str() else {
        let parameters = default_parameters(field.kind());
        field.attributes.appearance =
            json!({ "editor": editors.first(), "parameters": parameters, "addons": [] });
        return Ok(());
    };
    let names_plugin = id::is_uuid(editor) || editor.parse::<u64>().is_ok();
    if !editors.contains(&editor) && !names_plugin {
        return Err(ApiError::invalid_value(
            "appearance",
            format!("the editor must be a plugin or one of {editors:?}"),
        ));
    }
    let levels = &field.attributes.appearance["parameters"]["heading_levels"];
    match Nullable(&List(&Between(1, 6))).faults(levels).first().filter(|_| !names_plugin) {
        Some(fault) => {
            Err(ApiError::invalid_value("appearance", format!("heading_levels: {fault}")))
        }
        None => Ok(()),
    }
}
