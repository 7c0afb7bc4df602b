//! `runner component`. The outside checks render what it writes.

use crate::support::*;

const MIGRATION: &str = r#"
[[convert]]
model = "blog_post"
field = "main_text"
images = { block = "photo", field = "source", caption = "short_caption" }
embeds = { block = "clip", field = "source" }
links = [{ url = "/blog/{slug}", model = "blog_post" }]
rules = [{ shortcode = "button", block = "button_block", fields = { url = "@url" } }]

[[convert]]
model = "author"
field = "bio"
"#;

async fn folder_with(migration: &str) -> Folder {
    let folder = Folder::new("").await;
    folder.write("migrations/1_convert.toml", migration);
    folder
}

/// With no token, and no project behind the base URL.
async fn component(folder: &Folder, arguments: &str) -> Run {
    let mut command = folder.bare(&format!("component {arguments}"));
    folder.finish(command.args(["--base-url", &folder.proxy.url])).await
}

#[tokio::test]
async fn fragments_select_only_lists_that_have_models_and_alias_shared_names() {
    let folder = folder_with(MIGRATION).await;

    let answer = component(&folder, "vue --out site/Body.vue --json").await.exits(0).json();

    assert_eq!(answer["fragments"], json!(["authorBioFragment", "blogPostMainTextFragment"]));
    assert_eq!(answer["ruleBlocks"], json!(["ButtonBlockRecord"]));
    let source = folder.read("site/Body.vue").split_whitespace().collect::<Vec<_>>().join(" ");
    for expected in [
        "fragment AuthorBio on AuthorRecord { bio { value } }",
        "... on ClipRecord { clipSource: source }",
        "... on PhotoRecord { shortCaption photoSource: source { url alt title width height } }",
        "links { ... on RecordInterface { id __typename } ... on BlogPostRecord { slug } }",
        r#"{ kind: "images", block: "PhotoRecord", field: "source", caption: "shortCaption" }"#,
    ] {
        assert!(source.contains(expected), "{expected} is not in {source}");
    }
}

#[tokio::test]
async fn file_is_replaced_only_when_forced() {
    let folder = folder_with(MIGRATION).await;
    folder.write("StructuredContent.tsx", "mine");

    component(&folder, "react").await.exits(2).says("--force");
    assert_eq!(folder.read("StructuredContent.tsx"), "mine");

    component(&folder, "react --force --field author.bio").await.exits(0);
    let source = folder.read("StructuredContent.tsx");
    assert!(source.contains("authorBioFragment") && !source.contains("PhotoRecord"));
}

#[tokio::test]
async fn unknown_field_and_key_that_would_become_code_are_refused() {
    let folder = folder_with(&MIGRATION.replace("\"clip\"", "\"clip`;${x}\"")).await;

    component(&folder, "astro --field author.bios").await.exits(2).says("mean `author.bio`");
    component(&folder, "astro").await.exits(2).says("is not an API key");

    assert!(!folder.path().join("StructuredContent.astro").exists());
}
