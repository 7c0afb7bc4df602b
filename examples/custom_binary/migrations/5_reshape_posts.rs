//! Turns posts into articles, gives each a topic made from its title, and publishes them all.

use datocms_runner::prelude::*;

pub async fn up(cx: &Context) -> Result<()> {
    let topic = cx.create_model("topic", ModelSettings::new().draft_mode(false)).await?;
    topic.add_field(Field::string("name")).await?;
    let post = cx.model("post");
    post.add_field(Field::link("topic").allow_records(["topic"])).await?;

    let posts = cx.records("post");
    for post in posts.list().await? {
        let title = post.text("title")?;
        let topic = cx.records("topic").create(Patch::new().set("name", title)).await?;
        let patch = Patch::new().set("topic", topic).set("title", format!("On {title}"));
        posts.update(post.id(), |_| Ok(patch.clone())).await?;
        posts.publish(post.id()).await?;
    }

    post.rename_field("title", "headline").await?;
    post.change_field("headline", |field| field.label("Headline").hint("Short").required()).await?;
    post.remove_field("body").await?;
    let article = post.rename("article").await?;
    article.change(ModelSettings::new().name("Article").title_field("headline")).await
}
