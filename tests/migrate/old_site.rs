//! Leaving the old host behind: originals, linked files, and decisions about single URLs.

use base64::{Engine, engine::general_purpose::STANDARD};

use crate::support::*;

const HTML: &str = "html = { block = \"raw\", field = \"html\" }\n";
const LINKED_IMAGES: &str = "images = { block = \"picture\", field = \"file\", link = \"link\" }\n";

/// Serves another picture or PDF at each path, unless the path says what is wrong with it.
async fn old_host() -> Proxy {
    Proxy::serving(|call| {
        let path = call.line.trim_start_matches("GET ");
        let sent = |kind: &str, start: &[u8]| {
            Reply::new(200, &format!("content-type: {kind}\r\n"), [start, path.as_bytes()].concat())
        };
        match path {
            _ if path.contains("gone.") || path.contains("gone-9") => Reply::new(404, "", ""),
            _ if path.contains("denied") => Reply::new(403, "", ""),
            _ if path.contains("json") => Reply::new(200, "content-type: image/png\r\n", "{}"),
            _ if path.contains("page") => sent("image/png", b"<!-- --><html><svg></svg>"),
            "/busy.png" => Reply::new(503, "", ""),
            _ if path.ends_with(".svg") => sent("text/plain", b"<?xml version='1.0'?><svg/>"),
            _ if path.ends_with(".pdf") => sent("application/x-download", b"%PDF-1.4"),
            _ => sent("image/png", &STANDARD.decode(PIXEL).unwrap()),
        }
    })
    .await
}

async fn blog(body: &str) -> (Project, Proxy, String) {
    let (project, host) = (Project::posts().await, old_host().await);
    project.folder.write("runner.toml", "[assets]\nallow_private_hosts = true\n");
    let record = project.published("post", json!({ "body": body.replace("OLD", &host.url) })).await;
    migration(&project, &host, IMAGES);
    (project, host, record)
}

fn migration(project: &Project, host: &Proxy, keys: &str) {
    let text = format!("{BODY}site_url = \"OLD/blog/\"\n{keys}");
    project.migration("1_body.toml", &text.replace("OLD", &host.url));
}

async fn file_names(api: &Api) -> String {
    let uploads = api.uploads().await;
    let mut names: Vec<_> =
        uploads.iter().map(|it| it["attributes"]["filename"].as_str().unwrap()).collect();
    names.sort();
    names.join(" ")
}

async fn url_of(api: &Api, name: &str) -> String {
    let upload = api.uploads().await.into_iter().find(|it| it["attributes"]["filename"] == name);
    upload.unwrap()["attributes"]["url"].as_str().unwrap().to_owned()
}

fn asked(host: &Proxy) -> Vec<String> {
    let mut lines: Vec<_> = host.take_log().into_iter().map(|call| call.line).collect();
    lines.sort();
    lines
}

fn conversion(run: Run) -> Value {
    run.json()["migrations"][0]["conversions"][0].take()
}

#[tokio::test]
async fn file_is_fetched_once_across_a_dry_run_and_the_real_run_unless_the_disk_fails() {
    let (project, host, _) = blog("<img src=/a.png><img src=/b.png><img src=/gone.png>").await;
    migration(&project, &host, &format!("{IMAGES}accept = [\"dead-image\"]"));

    project.run("migrate --dry-run").await.exits(0);
    assert_eq!(asked(&host), ["GET /a.png", "GET /b.png", "GET /gone.png"]);
    project.run("migrate --destination one").await.exits(0);
    assert_eq!(asked(&host), ["GET /gone.png"]);

    let downloads = project.folder.path().join(".runner/downloads");
    for entry in std::fs::read_dir(&downloads).unwrap() {
        let file = std::fs::File::options().write(true).open(entry.unwrap().path()).unwrap();
        file.set_len(file.metadata().unwrap().len() - 1).unwrap();
    }
    project.run("migrate --destination two").await.exits(0);
    assert_eq!(asked(&host), ["GET /a.png", "GET /b.png", "GET /gone.png"]);

    std::fs::remove_dir_all(&downloads).unwrap();
    project.folder.write(".runner/downloads", "not a folder");
    project.run("migrate --destination three").await.exits(0);
    assert_eq!(file_names(&project.env("three")).await, "a.png b.png");
}

#[tokio::test]
async fn original_is_uploaded_or_else_the_largest_size_that_is_left() {
    let (project, _host, _) = blog(
        "<img src=/a-300x200.png><img src=/b-scaled.png><img src='/c.png?resize=30,20&ssl=1'>\
         <img src=/x/gone-300x200.png>\
         <img src=/y/gone-30x20.png srcset='/y/gone-30x20.png 30w, /y/gone-900x600.png 900w, \
         /y/gone-600x400.png 600w'>",
    )
    .await;

    project.run(IN_PLACE).await.exits(0);

    assert_eq!(file_names(&project).await, "a.png b.png c.png gone-300x200.png gone-600x400.png");
    let size = STANDARD.decode(PIXEL).unwrap().len() + "/c.png?ssl=1".len();
    let mut uploads = project.uploads().await.into_iter().map(|mut it| it["attributes"].take());
    assert_eq!(uploads.find(|it| it["filename"] == "c.png").unwrap()["size"], size);
}

#[tokio::test]
async fn original_is_found_outside_the_size_folders_of_drupal_and_ghost() {
    let (project, host, _) = blog(
        "<img src='/sites/default/files/styles/medium/public/field/image/a.png?itok=x'>\
         <img src='/files/styles/wide/public/b-30x20.png.webp?h=1&itok=x'>\
         <img src=/content/images/size/w600/2020/c.png>",
    )
    .await;

    project.run(IN_PLACE).await.exits(0);

    let originals = [
        "/content/images/2020/c.png",
        "/files/b-30x20.png",
        "/sites/default/files/field/image/a.png",
    ];
    assert_eq!(asked(&host), originals.map(|path| format!("GET {path}")));
    assert_eq!(file_names(&project).await, "a.png b-30x20.png c.png");
}

#[tokio::test]
async fn private_host_gets_a_line_that_fits_the_config_and_keeps_its_images() {
    for config in ["", "[assets]\nmax_megabytes = 5\n"] {
        let (project, _host, _) = blog("<img src=/a.png>").await;
        project.folder.write("runner.toml", config);

        let run = project.run("migrate --destination next").await.exits(3);

        let offered: Vec<_> = run.stdout.lines().filter(|it| it.starts_with("  add to")).collect();
        let [line] = offered[..] else { panic!("{}", run.stdout) };
        let line = line.strip_prefix("  add to runner.toml:  ").unwrap();
        project.folder.write("runner.toml", format!("{config}{line}"));
        project.run("migrate --destination next").await.exits(0);
        assert_eq!(file_names(&project.env("next")).await, "a.png");
    }
}

#[tokio::test]
async fn stop_for_relative_images_offers_the_site_of_another_conversion() {
    let (project, host, record) = blog("<p>a</p>").await;
    project.field("post.teaser", "html", json!({})).await;
    project.save(&record, json!({ "teaser": "<img src=/a.png>" })).await;
    project.migration("2_teaser.toml", &format!("{}{IMAGES}", BODY.replace("body", "teaser")));

    let run = project.run("migrate --dry-run").await.exits(3);

    run.says(&format!("add to 2_teaser.toml:  site_url = \"{}/blog/\"", host.url));
}

#[tokio::test]
async fn thumbnail_is_not_settled_for_while_its_original_may_come_back() {
    let (project, _host, _) = blog("<img src=/busy-300x200.png>").await;

    let run = project.run(IN_PLACE).await.exits(3).says("503");

    assert!(!run.all().contains("add to"), "{}", run.all());
    assert_eq!(file_names(&project).await, "");
}

#[tokio::test]
async fn one_run_names_every_bad_image_before_the_fork_and_each_has_a_way_out() {
    let names = ["json.png", "page.png", "denied1.png", "denied2.png", "gone.png", "logo.svg"];
    let (project, host, record) = blog(&names.map(|it| format!("<img src=/{it}>")).concat()).await;
    let fork = "migrate --destination sandbox --json";

    let found = conversion(project.run(fork).await.exits(3));

    assert_eq!(found["findings"]["counts"], json!({ "dead-image": 3 }));
    let denied = [1, 2].map(|n| format!("{}/denied{n}.png", host.url));
    assert_eq!(found["unavailableUrls"], json!(denied));
    assert!(denied.iter().all(|url| found["blocked"].to_string().contains(url)));
    assert_eq!(project.environments().await.len(), 1);

    let decisions = "accept_urls = [\"OLD/denied1.png\", \"/json.png#top\"]\n[convert.replace_urls]\n\
                     \"OLD/denied2.png\" = \"/new-30x20.png\"\n\"/gone.png\" = \"OLD/other.png\"";
    migration(&project, &host, &format!("{IMAGES}{decisions}"));
    let found = conversion(project.run(fork).await.exits(3));
    assert_eq!(found["findings"]["counts"], json!({ "dead-image": 1, "accepted-url": 2 }));

    migration(&project, &host, &format!("{IMAGES}accept = [\"dead-image\"]\n{decisions}"));
    project.run(fork).await.exits(0);
    let sandbox = project.env("sandbox");
    assert_eq!(file_names(&sandbox).await, "logo.svg new-30x20.png other.png");
    assert_eq!(outline(&sandbox.live(&record).await["body"]), "block block block");
}

#[tokio::test]
async fn links_to_files_lead_to_uploads_as_the_plan_foresaw_and_the_rest_are_counted() {
    let (project, host, record) = blog(
        "<p><a href='OLD/up/a.pdf#page=2'>a</a> <a href=../up/a.pdf>again</a> \
         <a href=OLD/up/page/>page</a> <a href=OLD/about>about</a> <a href=/moved#top>moved</a></p>\
         <a href=OLD/up/b.pdf><img src=OLD/up/cover.png></a>\
         <table><tr><th>x<th>y<tr><td><a href=OLD/up/c.pdf>c</a><td><img src=/up/d-30x20.png></table>",
    )
    .await;
    project.save(&record, json!({ "title": "DRAFT" })).await;
    let keys = "files = [\"OLD/up/\"]\n[convert.replace_urls]\n\"OLD/moved\" = \"/here\"";
    migration(&project, &host, &format!("{LINKED_IMAGES}{HTML}{keys}"));
    project
        .run("migrate --dry-run --save-plan plan.jsonl")
        .await
        .exits(0)
        .says(&format!("such as {0}/about and {0}/up/page/", host.url))
        .says("[[convert.links]]");

    let run = project.run("migrate --destination sandbox --plan plan.jsonl --json").await.exits(0);

    let old = host.url.trim_start_matches("http://");
    assert_eq!(conversion(run)["oldSiteLinks"], json!({ old: 2 }));
    let sandbox = project.env("sandbox");
    assert_eq!(file_names(&sandbox).await, "a.pdf b.pdf c.pdf cover.png d.png");
    let nodes = sandbox.live(&record).await["body"]["document"]["children"].take();
    let links = nodes[0]["children"].as_array().unwrap().iter().filter_map(|it| it["url"].as_str());
    let a = url_of(&sandbox, "a.pdf").await;
    let wanted = format!("{a}#page=2 {a} {0}/up/page/ {0}/about /here#top", host.url);
    assert_eq!(Vec::from_iter(links).join(" "), wanted);
    assert_eq!(nodes[1]["item"]["attributes"]["link"], url_of(&sandbox, "b.pdf").await);
    let table = nodes[2]["item"]["attributes"]["html"].as_str().unwrap();
    for name in ["c.pdf", "d.png"] {
        assert!(table.contains(&format!("=\"{}\"", url_of(&sandbox, name).await)), "{table}");
    }
}

#[tokio::test]
async fn value_with_linked_files_is_known_as_ours_without_the_journal() {
    let (project, host, record) = blog("<a href=/up/a.pdf>one</a>").await;
    migration(&project, &host, "files = [\"/up/\"]");
    project.run(&format!("{IN_PLACE} --no-swap")).await.exits(0);
    project.folder.lose_disk();
    project.save(&record, json!({ "body": "<a href=/up/a.pdf>two</a>" })).await;

    project.run(IN_PLACE).await.exits(0);

    let body = project.current(&record).await["body"].to_string();
    assert!(body.contains("two") && body.contains(&url_of(&project, "a.pdf").await), "{body}");
    assert_eq!(file_names(&project).await, "a.pdf");
}

#[tokio::test]
async fn dead_file_is_a_loss_of_its_own_kind_that_leaves_the_text() {
    let (project, host, record) =
        blog("<p>See <a href=/up/gone.pdf>this</a> or <a href=/up/page.pdf>that</a>.</p>").await;
    migration(&project, &host, "files = [\"/up/\"]\naccept = [\"dead-image\"]");
    project.run(IN_PLACE).await.exits(3).says("gone.pdf").says("page.pdf");
    migration(&project, &host, "files = [\"/up/\"]\naccept = [\"dead-files\"]");
    project.run(IN_PLACE).await.exits(2).says("did you mean `dead-file`?");
    migration(&project, &host, "files = [\"up\"]");
    project.run(IN_PLACE).await.exits(2).says("in full");
    migration(&project, &host, "[convert.replace_urls]\non_loss = \"accept\"");
    project.run(IN_PLACE).await.exits(2).says("move that line up");

    migration(&project, &host, "files = [\"/up/\"]\naccept = [\"dead-file\"]");
    project.run(IN_PLACE).await.exits(0);

    assert_eq!(project.live(&record).await["body"], paragraph("See this or that."));
}

#[tokio::test]
async fn rule_uploads_a_file_that_is_no_image_and_its_text_field_follows_the_upload() {
    let (project, host, record) = blog("<a class=get href=/up/a.pdf>Get</a>").await;
    project.block_model("download").await;
    for (field, kind) in [("file", "file"), ("url", "string"), ("label", "string")] {
        project.field(&format!("download.{field}"), kind, json!({})).await;
    }
    let rule = "files = [\"OLD\"]\n[[convert.rules]]\nselect = \"a.get\"\nblock = \"download\"\n\
                fields = { file = \"@href\", url = \"@href\", label = \"\" }";
    migration(&project, &host, rule);

    project.run(IN_PLACE).await.exits(0);

    let made =
        &project.live(&record).await["body"]["document"]["children"][0]["item"]["attributes"];
    assert_eq!(made["file"]["upload_id"], project.uploads().await[0]["id"]);
    assert_eq!(made["url"], url_of(&project, "a.pdf").await);
    assert_eq!(asked(&host), ["GET /up/a.pdf"]);
}

#[tokio::test]
async fn block_model_whose_name_is_taken_gets_another() {
    let (project, _host, _) = blog("<img src=/a.png>").await;
    project.model("photo", json!({ "name": "Picture" })).await;

    project.run(IN_PLACE).await.exits(0);

    assert_eq!(project.get("/item-types/picture").await["attributes"]["name"], "Picture 2");
}

#[tokio::test]
async fn preview_replaces_urls_and_says_that_files_need_a_run() {
    let (project, host, _) = blog("").await;
    let keys = "files = [\"/up/\"]\n[convert.replace_urls]\n\"/old\" = \"/new\"";
    migration(&project, &host, &format!("{IMAGES}{keys}"));
    project
        .folder
        .write("a.html", "<a href=/old>a</a> <a href=/up/b.pdf>b</a><img src=/c-3x2.png>");

    let mut command = project.folder.bare("convert a.html --migration migrations/1_body.toml");
    let run = project.folder.finish(&mut command).await.exits(0);

    run.says("\"/new\"").says("\"/up/b.pdf\"").says("/c.png").says("links under `files`");
    assert!(asked(&host).is_empty());
}
