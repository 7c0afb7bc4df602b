//! The sample project.

use datocms_runner::mock::{Mock, Options, Switches};
use serde_json::Value;

use crate::api::{Api, each, options, text};

async fn sample(options: Options) -> Api {
    Api::of(Mock::start_sample(options).await.unwrap())
}

async fn records(api: &Api, model: &str) -> Value {
    api.get(&format!("/items?filter[type]={model}&version=current&order_by=id_ASC&page[limit]=500"))
        .await
}

#[tokio::test]
async fn every_model_has_drafts_pending_drafts_and_records_in_one_locale() {
    let api = sample(options(|options| options.switches = Switches::flipped())).await;
    for (model, expected) in [
        ("html_article", [49, 10, 5]),
        ("markdown_article", [49, 10, 5]),
        ("modular_content_article", [49, 10, 5]),
        ("landing_page", [7, 2, 3]),
    ] {
        let records = records(&api, model).await;
        let all = || records.as_array().unwrap().iter();
        let counts = ["published", "draft", "updated"]
            .map(|status| all().filter(|r| r["meta"]["status"] == status).count());
        assert_eq!(counts, expected, "{model}");
        assert!(all().any(|record| record["attributes"]["title"].get("it").is_none()), "{model}");
    }
}

#[tokio::test]
async fn two_samples_are_different_projects_with_the_same_records() {
    let (one, other) = (sample(Options::default()).await, sample(Options::default()).await);
    assert_ne!(one.get("/site").await["id"], other.get("/site").await["id"]);
    for model in ["modular_content_article", "landing_page"] {
        assert_eq!(
            each(&records(&one, model).await, "/attributes"),
            each(&records(&other, model).await, "/attributes")
        );
    }
}

#[tokio::test]
async fn images_are_uploads_other_files_on_the_same_host_and_data_urls() {
    let api = sample(Options::default()).await;
    let html = each(&records(&api, "html_article").await, "/attributes/content/en");
    let html = String::from_iter(html.as_array().unwrap().iter().map(text));
    let uploads = each(&api.get("/uploads").await, "/attributes/url");
    let urls = html.split("<img src=\"").skip(1).map(|rest| rest.split('"').next().unwrap());
    let (inline, hosted): (Vec<_>, Vec<_>) =
        urls.partition(|url| url.starts_with("data:image/png"));
    let uploaded = hosted
        .iter()
        .filter(|url| uploads.as_array().unwrap().contains(&Value::from(**url)))
        .count();

    assert_eq!([uploaded, hosted.len() - uploaded, inline.len()], [12, 6, 4]);
    for url in hosted {
        assert!(url.starts_with(api.mock.base_url()), "{url}");
        let bytes = api.http.get(url).send().await.unwrap().bytes().await.unwrap();
        assert_eq!(imagesize::blob_size(&bytes).unwrap().width, 1);
    }
}
