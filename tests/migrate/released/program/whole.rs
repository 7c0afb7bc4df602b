//! Never edit: a migration that uses all of the prelude.

use datocms_runner::prelude::*;

pub fn conversions() -> Vec<Conversion> {
    let block = || BlockMapping::new("block", "field");
    let rule: Rule = Rule::select("div", "block")
        .field("key", "@id")
        .field_with("key", |found| found.get("@id"))
        .ignore("span")
        .when(|found| found.get("@id").is_some());
    vec![
        Conversion::new("model", "field").on_loss(OnLoss::Stop).old_field(OldField::Destroy),
        Conversion::markdown("model", "field").on_loss(OnLoss::Accept).old_field(OldField::Keep),
        Conversion::text("model", "field").rule(Rule::pattern("x", "block")),
        Conversion::html("model", "field")
            .base_url("https://example.com")
            .images(block().caption("caption").link("link"))
            .tables(block())
            .embeds(block())
            .raw_html(block())
            .rule(rule)
            .links(LinkRule::new("/blog/{slug}", "post"))
            .links(LinkRule::with("post", "slug", |url: &str| Some(url.to_owned()))),
        Conversion::modular("model", "field")
            .flatten("a", Flatten::markdown("field"))
            .flatten("b", Flatten::html("field"))
            .flatten("c", Flatten::text("field"))
            .flatten("d", Flatten::structured_text("field"))
            .flatten("e", Flatten::heading("field", 2_u8))
            .flatten("f", Flatten::quote("field").attribution("author"))
            .flatten("g", Flatten::code("field").language("language")),
    ]
}

pub async fn up(cx: &Context) -> Result<()> {
    let () = cx.convert(Conversion::html("model", "field")).await?;
    schema(cx).await?;
    records(cx).await
}

pub async fn down(cx: &Context) -> Result<()> {
    let get: Request = Request::get("/items").query("a", 1).query("b", "c");
    let _: Value = cx.request(get).await?;
    cx.request(Request::post(String::from("/items")).body(json!({}))).await?;
    cx.request(Request::put("/items/1")).await?;
    match cx.request(Request::delete("/items/1")).await {
        Err(error) if error.has_code("NOT_FOUND") => Err(Error::msg("gone")),
        Err(_) => Err(Error::from(std::fmt::Error)),
        Ok(_) => Result::<(), Error>::Ok(()),
    }
}

async fn schema(cx: &Context) -> Result<()> {
    let settings: ModelSettings = ModelSettings::new()
        .name("Name")
        .hint("Hint")
        .draft_mode(true)
        .draft_saving(true)
        .singleton(true)
        .sortable(true)
        .tree(true)
        .all_locales_required(true)
        .attribute("a", true)
        .attribute("b", json!(null))
        .title_field("title")
        .image_field("image")
        .excerpt_field("excerpt");
    let _: Model<'_> = cx.create_model("model", settings.clone()).await?;
    let _: Model<'_> = cx.create_block_model("block", settings.clone()).await?;
    let model: Model<'_> = cx.model("model").rename("other").await?;
    let () = model.change(settings).await?;

    for field in [
        Field::string("key"),
        Field::text("key"),
        Field::slug("key").slug_of("title"),
        Field::integer("key").default_value(1),
        Field::float("key"),
        Field::boolean("key"),
        Field::date("key"),
        Field::date_time("key"),
        Field::color("key").default_value(Color::rgb(0, 0, 0)),
        Field::location("key"),
        Field::seo("key"),
        Field::json("key"),
        Field::video("key"),
        Field::file("key"),
        Field::gallery("key"),
        Field::link("key").allow_records(["model"]),
        Field::links("key").allow_records(vec![String::from("model")]),
        Field::single_block("key").allow_blocks(["block"]),
        Field::modular_content("key").allow_blocks(vec![String::from("block")]),
        Field::structured_text("key").allow_inline_blocks(["block"]),
    ] {
        let () = model.add_field(field).await?;
    }
    let label = String::from("Label");
    let once = move |field: Field| {
        let label = label;
        field
            .label(&label)
            .hint("Hint")
            .localized()
            .required()
            .optional()
            .editor("single_line", [("heading", json!(true))])
            .editor("textarea", [])
            .validator("unique", json!({}))
            .without_validator("unique")
    };
    let () = model.change_field("key", once).await?;
    let () = model.rename_field("key", "other").await?;
    let () = model.remove_field("other").await?;
    model.destroy().await
}

async fn records(cx: &Context) -> Result<()> {
    let _: File = cx.upload("https://example.com/a.png").await?;
    let _: File = cx.upload_bytes("a.txt", vec![0_u8]).await?;
    let file: File = cx.upload_bytes("a.txt", "text").await?;
    let body: StructuredText =
        dast::Document { children: vec![dast::Node::Block(Block::new("a"))] };
    let patch: Patch = Patch::new()
        .set("string", "text")
        .set("file", &file)
        .set("date", "2031-03-01".parse::<Date>()?)
        .set("date_time", "2031-03-01T09:30:00+01:00".parse::<DateTime>()?)
        .set("json", Json([1, 2]))
        .set("location", Location { latitude: 0.0, longitude: 0.0 })
        .set("seo", Seo::new("a", "b").twitter_card(TwitterCard::Summary))
        .set("video", Video::new(VideoProvider::Vimeo, "1", "https://example.com"))
        .set("body", Localized::new().with("en", body))
        .clear("other");

    let records: Records<'_> = cx.records("model");
    let id: String = records.create(patch).await?;
    let _: Option<Record> = records.find(&id).await?;
    let _: Vec<Record> = records.list().await?;
    // A closure may borrow, and need not be `Send`.
    let shared = std::rc::Rc::new(id.clone());
    let change = |record: &Record| {
        let _: (&str, bool, bool) =
            (record.id(), record.is_published(), record.has_pending_draft());
        let _: Vec<&str> = record.locales().collect();
        let _: &str = record.text("title")?;
        let _ = record.get::<Option<Localized<StructuredText>>>("body")?;
        let _: &str = Block::new("a").text("title")?;
        Ok(Patch::new().set("link", shared.as_str()))
    };
    let () = records.update_each(change).await?;
    let () = records.update(&id, change).await?;
    records.publish(&id).await
}
