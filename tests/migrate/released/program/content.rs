//! Never edit: `convert`, `render`, `dast` and `value`.
//!
//! A struct literal or a `match` without a wildcard is there because users can write one too.

use std::{collections::BTreeMap, error::Error};

use datocms_runner::{
    convert::{
        self, Allowed, Converted, Custom, Embed, EmbedBlock, Finding, Image, ImageBlock, Kind,
        Match, Options, Placeholder, Rule, RuleError, Rules, Severity, Table, TableBlock,
    },
    dast::{
        Blockquote, Code, Document, Heading, Inline, Invalid, ItemLink, Link, List, ListChild,
        ListItem, ListStyle, Mark, Meta, Node, Paragraph, Span,
    },
    render::{self, Renderer, Unrendered},
    value::{
        self, Block, Color, Date, DateTime, File, FocalPoint, Json, Localized, Location, Seo,
        StructuredText, TwitterCard, Value, Video, VideoProvider, json,
    },
};

type Text = Option<String>;

fn converting() -> Result<(), Box<dyn Error>> {
    const _: [usize; 3] = [convert::MAX_BYTES, convert::MAX_DEPTH, convert::MAX_ATTRIBUTES];
    let rule = Rule::select("a", "b").field_with("c", |found: &Match<'_>| found.get("@href"));
    let rules: Result<Rules, RuleError> = Rules::new(&[rule]);
    let names = [String::new()];
    let mut options: Options = Options::all_blocks();
    options.images = Some(ImageBlock { caption: true, link: true });
    options.tables = Some(TableBlock::Cells);
    options.embeds = Some(EmbedBlock { caption: true });
    options.html = true;
    options.allowed = Allowed::from_editor_parameters(Some(&names), Some(&names), Some(&[1_u8]));
    options.rules = rules?;
    let (TableBlock::Cells | TableBlock::CellsAndHtml) = TableBlock::Cells;

    let [format, ..] = [convert::Format::Html, convert::Format::Markdown, convert::Format::Text];
    let Converted { document, findings, .. } = match convert::convert("", format, &options) {
        Ok(converted) => converted,
        Err(convert::Error::TooLarge { bytes }) => return Err(usize::to_string(&bytes).into()),
        Err(convert::Error::TooDeep | convert::Error::TooManyAttributes) => return Ok(()),
        Err(convert::Error::TooRepetitive) => return Ok(()),
        Err(other) => return Err(other.into()),
    };
    let _: (Option<Document<Placeholder>>, &Vec<Finding>) = (document, &findings);
    for Finding { kind, severity, detail, .. } in findings {
        let _: [&'static str; 3] = [kind.as_str(), kind.remedy(), severity.as_str()];
        let _: (Kind, Severity, String) = (kind, kind.severity(), detail);
        let (Severity::Loss | Severity::Change) = severity;
    }
    let _: &'static [Kind] = Kind::ALL;
    let _ = [
        Kind::UnmappedImage,
        Kind::ImageLink,
        Kind::UnmappedTable,
        Kind::TableContent,
        Kind::UnmappedEmbed,
        Kind::Unsupported,
        Kind::FrontMatter,
        Kind::LinkNotAllowed,
        Kind::DeadImage,
        Kind::ImageUrl,
        Kind::BlockField,
        Kind::RuleRemainder,
        Kind::LinkLabel,
        Kind::RecordLink,
        Kind::Nesting,
        Kind::ListNumbering,
        Kind::TaskList,
        Kind::DefinitionList,
        Kind::Details,
        Kind::Footnote,
        Kind::Superscript,
        Kind::LayoutTable,
        Kind::TableHeader,
        Kind::Caption,
        Kind::Styling,
        Kind::Attribute,
        Kind::Hidden,
        Kind::InPageLink,
        Kind::ScriptLink,
        Kind::Empty,
        Kind::Shortcode,
        Kind::WordPressMarker,
        Kind::BareUrl,
        Kind::UnknownTag,
        Kind::RawHtml,
        Kind::NotAllowed,
        Kind::InvisibleText,
        Kind::NearLimit,
        Kind::RequiredEmpty,
    ];
    Ok(())
}

fn placeholder(placeholder: Placeholder) {
    match placeholder {
        Placeholder::Image(Image { src, alt, title, caption, link, .. }) => {
            let _: (String, [Text; 4]) = (src, [alt, title, caption, link]);
        }
        Placeholder::Table(table) => {
            let _: (&[Vec<String>], Option<&str>) = (table.rows(), table.html());
            let _: String = Table::to_editor_json(&table);
        }
        Placeholder::Embed(Embed { url, caption, .. }) => {
            let _: (String, Text) = (url, caption);
        }
        Placeholder::Html(html) => drop::<String>(html),
        Placeholder::Custom(Custom { block, fields, rule, .. }) => {
            let _: (String, BTreeMap<String, String>, usize) = (block, fields, rule);
        }
        _ => {}
    }
}

fn tree(text: fn() -> String) -> Document<u8> {
    let spans = || vec![Span { marks: vec![Mark::Custom(text())], value: text() }, Span::text("a")];
    let meta = || vec![Meta { id: text(), value: text() }];
    let inlines = vec![
        Inline::Span(Span::text(text())),
        Inline::Link(Link { url: text(), meta: meta(), children: spans() }),
        Inline::ItemLink(ItemLink { item: text(), meta: meta(), children: spans() }),
        Inline::InlineItem(text()),
        Inline::InlineBlock(0),
    ];
    let inner = List { style: ListStyle::Numbered, children: Vec::new() };
    let item = ListItem {
        children: vec![ListChild::Paragraph(Paragraph::text("a")), ListChild::List(inner)],
    };
    let quoted = vec![Paragraph::new(inlines.clone()), Paragraph::text(text())];
    Document {
        children: vec![
            Node::Paragraph(Paragraph { style: Some(text()), children: inlines.clone() }),
            Node::Heading(Heading { level: 1_u8, style: Some(text()), children: inlines }),
            Node::List(List { style: ListStyle::Bulleted, children: vec![item] }),
            Node::Code(Code { code: text(), language: Some(text()), highlight: vec![0_u32] }),
            Node::Blockquote(Blockquote { attribution: Some(text()), children: quoted }),
            Node::Block(0),
            Node::ThematicBreak,
        ],
    }
}

fn walking(document: Document<u8>, child: ListChild<u8>, style: ListStyle, mark: Mark) {
    let _: Result<(), String> =
        document.validate().map_err(|invalid: Invalid| invalid.pointer().to_owned());
    for mut node in document.children {
        node.inlines_mut(&mut |inline: &mut Inline<u8>| match inline {
            Inline::Span(_) | Inline::Link(_) | Inline::ItemLink(_) => {}
            Inline::InlineItem(_) | Inline::InlineBlock(_) => {}
        });
        match node.map_blocks::<u32>(&mut |block: u8| block.into()) {
            Node::Paragraph(_) | Node::Heading(_) | Node::List(_) | Node::Code(_) => {}
            Node::Blockquote(_) | Node::Block(_) | Node::ThematicBreak => {}
        }
    }
    let (ListChild::Paragraph(_) | ListChild::List(_)) = child;
    let (ListStyle::Bulleted | ListStyle::Numbered) = style;
    let _: &str = mark.as_str();
    match mark {
        Mark::Strong | Mark::Emphasis | Mark::Underline | Mark::Strikethrough => {}
        Mark::Code | Mark::Highlight | Mark::Custom(_) => {}
    }
}

fn rendering(document: &Document<u8>, borrowed: &std::rc::Rc<str>) -> Result<String, String> {
    let [format, ..] = [render::Format::Html, render::Format::Markdown, render::Format::Text];
    let meta: &[Meta] = &[];
    let _: [String; 2] = [format.escape("a"), format.link("/a", meta, "a")];
    let _: bool = render::is_script_url("/a");
    let _: [Renderer<'_, u8>; 3] = [Renderer::html(), Renderer::markdown(), Renderer::text()];
    Renderer::new(format)
        .block(|_: &u8| borrowed.to_string())
        .inline_block(|_: &u8| None::<String>)
        .inline_record(|id: &str| id.to_owned())
        .record_link(|_: &ItemLink, content: &str| content.to_owned())
        .link(|_: &Link, content: &str| Some(content.to_owned()))
        .paragraph(|_: &Paragraph<u8>, content: &str| content.to_owned())
        .heading(|_: &Heading<u8>, content: &str| content.to_owned())
        .list(|_: &List<u8>, content: &str| content.to_owned())
        .list_item(|_: &ListItem<u8>, content: &str| content.to_owned())
        .blockquote(|_: &Blockquote<u8>, content: &str| content.to_owned())
        .code(|code: &Code| code.code.clone())
        .thematic_break("<hr>")
        .mark(Mark::Strong, |content: &str| content.to_owned())
        .render(document)
        .map_err(|error: Unrendered| error.pointer().to_owned())
}

fn values(date: Date, instant: DateTime, body: StructuredText) -> Result<(), value::Error> {
    let _: (chrono::NaiveDate, chrono::DateTime<chrono::FixedOffset>) = (date, instant);
    let _: (Document<Block>, serde_json::Value) = (body, json!(null));
    const _: [Color; 2] = [Color::rgb(0, 0, 0), Color { red: 0_u8, green: 0, blue: 0, alpha: 0 }];
    let _ = Location { latitude: 0_f64, longitude: 0_f64 };
    let _: (Json, Json<u8>) = (Json(Value::Null), Json(0));

    let block: Block = Block::new("model").set("a", 1).set("b", "text");
    let _: (Option<&str>, &str, &str) = (block.id(), block.model(), block.text("b")?);
    let _ = block.get::<i64>("a")?;

    let localized: Localized<u8> = Localized::new().with("en", 1);
    let _: (Option<&u8>, Vec<(&str, &u8)>) = (localized.get("en"), localized.iter().collect());
    let pairs: Vec<(String, u32)> = localized.map(u32::from).into_iter().collect();
    let _: [Localized<u32>; 2] = [pairs.into_iter().collect(), Localized::from_iter([("en", 1)])];

    let file: File = File::new("id").alt("Alt").title(String::new()).focal_point(0.5, 0.5);
    let seo = Seo::new("a", String::new()).image(&file).twitter_card(TwitterCard::Summary);
    let Seo { title, description, image, twitter_card, no_index, .. } = seo.no_index();
    let _: ([Text; 3], bool) = ([title, description, image], no_index);
    let _ = twitter_card == Some(TwitterCard::SummaryLargeImage);

    let File { upload_id, alt, title, custom_data, focal_point, poster_time, .. } = file;
    let _: (String, [Text; 2], Option<f64>) = (upload_id, [alt, title], poster_time);
    let _: serde_json::Map<String, Value> = custom_data;
    let _ = focal_point == Some(FocalPoint { x: 0_f64, y: 0_f64 });

    let video = Video::new(VideoProvider::YouTube, "id", "url").title("a").thumbnail_url("url");
    let Video { provider, provider_uid, url, title, thumbnail_url, width, height, .. } =
        video.size(1, 1);
    let _ = [provider, VideoProvider::Vimeo, VideoProvider::Facebook];
    let _: ([String; 2], [Text; 2]) = ([provider_uid, url], [title, thumbnail_url]);
    let _: [Option<u32>; 2] = [width, height];
    Ok(())
}
