//! A model with every type of field, plain and localized, for a project in English and Italian.
//!
//! One record is written from typed values, copied through the same types, edited and published.

use datocms_runner::prelude::{dast::*, *};
use serde::{Serialize, de::DeserializeOwned};

const PIXEL: &str = "data:image/png;base64,iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAIAAACQd1PeAAAADElEQVR4nGNQaHAAAAGkAOGt06eBAAAAAElFTkSuQmCC";

pub async fn up(cx: &Context) -> Result<()> {
    create_schema(cx).await?;

    let cook = cx.records("cook").create(Patch::new().set("name", "Ada")).await?;
    let photo = cx.upload(PIXEL).await?.alt("A loaf").focal_point(0.5, 0.25);
    let notes = cx.upload_bytes("notes.txt", "Knead well.").await?;

    let recipes = cx.records("recipe");
    let id = recipes.create(bread(&cook, &photo, &notes)?).await?;
    let stored = recipes.find(&id).await?.ok_or(Error::msg("the recipe is gone"))?;
    recipes.create(copy_of(&stored)?).await?;
    recipes.update(&id, revise).await?;
    recipes.publish(&id).await
}

pub async fn down(cx: &Context) -> Result<()> {
    for model in ["recipe", "cook", "step", "tip"] {
        cx.model(model).destroy().await?;
    }
    Ok(())
}

async fn create_schema(cx: &Context) -> Result<()> {
    let tip = cx.create_block_model("tip", ModelSettings::new()).await?;
    tip.add_field(Field::string("words").required()).await?;
    tip.add_field(Field::string("tone").default_value("calm")).await?;
    let step = cx.create_block_model("step", ModelSettings::new()).await?;
    step.add_field(Field::integer("minutes")).await?;
    step.add_field(Field::modular_content("tips").allow_blocks(["tip"])).await?;
    let cook = cx.create_model("cook", ModelSettings::new().draft_mode(false)).await?;
    cook.add_field(Field::string("name")).await?;

    let recipe = cx.create_model("recipe", ModelSettings::new()).await?;
    for field in fields("").into_iter().chain(fields("local_").map(Field::localized)) {
        recipe.add_field(field).await?;
    }
    Ok(())
}

fn fields(prefix: &str) -> [Field; 20] {
    let key = |name: &str| format!("{prefix}{name}");
    [
        Field::string(&key("title")).required(),
        Field::text(&key("intro")).editor("textarea", []),
        Field::slug(&key("slug")).slug_of(&key("title")),
        Field::integer(&key("serves")),
        Field::float(&key("price")),
        Field::boolean(&key("vegan")),
        Field::date(&key("day")),
        Field::date_time(&key("baked_at")),
        Field::color(&key("crust")),
        Field::location(&key("origin")),
        Field::seo(&key("seo")),
        Field::json(&key("tags")),
        Field::video(&key("clip")),
        Field::file(&key("photo")),
        Field::gallery(&key("extras")),
        Field::link(&key("cook")).allow_records(["cook"]),
        Field::links(&key("tasters")).allow_records(["cook"]),
        Field::single_block(&key("tip")).allow_blocks(["tip"]),
        Field::modular_content(&key("steps")).allow_blocks(["step"]),
        Field::structured_text(&key("story"))
            .allow_blocks(["step"])
            .allow_inline_blocks(["tip"])
            .allow_records(["cook"]),
    ]
}

fn bread(cook: &str, photo: &File, notes: &File) -> Result<Patch> {
    let tip = Block::new("tip").set("words", "Wait");
    let toneless = tip.clone().set("tone", None::<String>);
    let step = Block::new("step").set("minutes", 40).set("tips", [&tip, &toneless]);
    let line = vec![
        Inline::Span(Span::text("By ")),
        Inline::InlineItem(cook.to_owned()),
        Inline::InlineBlock(tip.clone()),
    ];
    let story = vec![Node::Paragraph(Paragraph::new(line)), Node::Block(step.clone())];
    let clip = Video::new(VideoProvider::Vimeo, "1", "https://video.example/1")
        .title("Kneading")
        .thumbnail_url("https://video.example/1.jpg")
        .size(640, 360);

    let values = [
        ("title", json!("Bread")),
        ("intro", json!("Flour.\nWater.")),
        ("slug", json!("bread")),
        ("serves", json!(4)),
        ("price", json!(2.5)),
        ("vegan", json!(true)),
        ("day", json!("2031-03-01".parse::<Date>()?)),
        ("baked_at", json!("2031-03-01T09:30:00+01:00".parse::<DateTime>()?)),
        ("crust", json!(Color::rgb(200, 120, 40))),
        ("origin", json!(Location { latitude: 40.5, longitude: 16.25 })),
        ("seo", json!(Seo::new("Bread", "A loaf").image(photo).twitter_card(TwitterCard::Summary))),
        ("tags", json!(Json(["easy", "slow"]))),
        ("clip", json!(clip)),
        ("photo", json!(photo)),
        ("extras", json!([photo, notes])),
        ("cook", json!(cook)),
        ("tasters", json!([cook])),
        ("tip", json!(tip)),
        ("steps", json!([step])),
        ("story", json!(StructuredText { children: story })),
    ];
    Ok(values.iter().fold(Patch::new(), |patch, (key, value)| {
        let everywhere = Localized::new().with("en", value).with("it", value);
        patch.set(key, value).set(&format!("local_{key}"), everywhere)
    }))
}

fn copy_of(recipe: &Record) -> Result<Patch> {
    type Copier = fn(Patch, &Record, &str) -> Result<Patch>;
    let copiers: [(&str, Copier); 20] = [
        ("title", copy::<String>),
        ("intro", copy::<String>),
        ("slug", copy::<String>),
        ("serves", copy::<i64>),
        ("price", copy::<f64>),
        ("vegan", copy::<bool>),
        ("day", copy::<Date>),
        ("baked_at", copy::<DateTime>),
        ("crust", copy::<Color>),
        ("origin", copy::<Location>),
        ("seo", copy::<Seo>),
        ("tags", copy::<Json<Vec<String>>>),
        ("clip", copy::<Video>),
        ("photo", copy::<File>),
        ("extras", copy::<Vec<File>>),
        ("cook", copy::<String>),
        ("tasters", copy::<Vec<String>>),
        ("tip", copy::<Block>),
        ("steps", copy::<Vec<Block>>),
        ("story", copy::<StructuredText>),
    ];
    copiers.iter().try_fold(Patch::new(), |patch, (key, copy)| copy(patch, recipe, key))
}

fn copy<T: Serialize + DeserializeOwned>(patch: Patch, from: &Record, key: &str) -> Result<Patch> {
    let local = format!("local_{key}");
    Ok(patch.set(key, from.get::<T>(key)?).set(&local, from.get::<Localized<T>>(&local)?))
}

/// Applying this twice would show.
fn revise(recipe: &Record) -> Result<Patch> {
    let mut steps = Vec::new();
    for step in recipe.get::<Vec<Block>>("steps")? {
        let minutes: i64 = step.get("minutes")?;
        steps.push(step.set("minutes", minutes + 5));
    }
    steps.push(Block::new("step").set("tips", [Block::new("tip").set("words", "Cool")]));

    Ok(Patch::new()
        .set("serves", recipe.get::<i64>("serves")? * 2)
        .set("baked_at", "2031-03-02T07:00:00+01:00".parse::<DateTime>()?)
        .set("local_title", Localized::new().with("it", "Pane"))
        .set("steps", steps)
        .clear("local_intro"))
}
