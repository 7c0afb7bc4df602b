//! Images: found, fetched once, and never from where they should not be.

use base64::{Engine, engine::general_purpose::STANDARD};

use crate::support::*;

async fn image_host() -> Proxy {
    Proxy::serving(|call| match call.line.as_str() {
        "GET /gone.png" => Reply::new(410, "", ""),
        "GET /down.png" => Reply::new(503, "", ""),
        "GET /login.png" => Reply::new(403, "", "<!DOCTYPE html><p>Sign in"),
        "GET /huge.png" => Reply::new(200, "", vec![0; 1_100_000]),
        "GET /loop.png" => Reply::new(302, "location: /loop.png\r\n", ""),
        "GET /moved" => Reply::new(301, "location: /a.png\r\n", ""),
        _ => Reply::new(200, "content-type: image/png\r\n", STANDARD.decode(PIXEL).unwrap()),
    })
    .await
}

async fn with_images(sources: &[String]) -> (Project, String) {
    let project = Project::posts().await;
    project
        .folder
        .write("runner.toml", "[assets]\nallow_private_hosts = true\nmax_megabytes = 1\n");
    let images: String = sources
        .iter()
        .map(|src| format!("<img src=\"{src}\" alt=\"Dot\" title=\"A dot\">"))
        .collect();
    let record =
        project.published("post", json!({ "body": format!("<p>before{images}after</p>") })).await;
    (project, record)
}

#[tokio::test]
async fn one_file_under_many_addresses_is_uploaded_once() {
    let host = image_host().await;
    let sources = [
        format!("{}/a.png", host.url),
        "moved".to_owned(),
        format!("data:image/png;base64,{PIXEL}"),
        "/a.png".to_owned(),
    ];
    let (project, record) = with_images(&sources).await;
    project.migration("1_body.toml", &format!("{BODY}{IMAGES}site_url = \"{}\"", host.url));

    project.run(IN_PLACE).await.exits(0);

    let (uploads, body) = (project.uploads().await, project.live(&record).await["body"].take());
    assert_eq!(
        (uploads.len(), outline(&body).as_str()),
        (1, "paragraph block block block block paragraph")
    );
    let file = &body["document"]["children"][2]["item"]["attributes"]["file"];
    assert_eq!(
        (&file["upload_id"], &file["alt"], &file["title"]),
        (&uploads[0]["id"], &json!("Dot"), &json!("A dot"))
    );
    let fetches = host.take_log();
    assert_eq!(fetches.len(), 3);
    assert!(fetches.iter().all(|call| !call.head.contains(TOKEN)));
}

#[tokio::test]
async fn upload_that_the_url_names_is_reused_without_a_download() {
    let (project, _) = with_images(&[format!("data:image/png;base64,{PIXEL}")]).await;
    project.run(IN_PLACE).await.exits(0);
    let (upload, host) = (project.uploads().await.remove(0), image_host().await);
    project.field("post.teaser", "html", json!({})).await;
    let src = format!("{}{}?w=200", host.url, upload["attributes"]["path"].as_str().unwrap());
    let record = project.draft("post", json!({ "teaser": format!("<img src=\"{src}\">") })).await;
    project.migration("2_teaser.toml", &format!("{}{IMAGES}", BODY.replace("body", "teaser")));

    project.run(IN_PLACE).await.exits(0);

    assert!(project.current(&record).await["teaser"].to_string().contains(&id(&upload)));
    assert!(host.take_log().is_empty());
}

#[tokio::test]
async fn private_hosts_are_refused_by_address_by_name_and_after_a_redirect() {
    let host = image_host().await;
    let project = Project::posts().await;
    let (direct, api) = (format!("{}/a.png", host.url), &project.folder.proxy);
    let location = format!("location: {direct}\r\n");
    api.intercept(move |call| {
        let redirect = call.is("GET /hop.png").then(|| Reply::new(302, &location, ""));
        async move { if let Some(redirect) = redirect { redirect } else { call.forward().await } }
    });
    for src in
        [direct.clone(), direct.replace("127.0.0.1", "localhost"), format!("{}/hop.png", api.url)]
    {
        project.draft("post", json!({ "body": format!("<img src=\"{src}\">") })).await;
    }

    let run = project.run(IN_PLACE).await.exits(3);

    assert_eq!(run.stdout.matches("in runner.toml allows that").count(), 3, "{}", run.stdout);
    assert!(host.take_log().is_empty());
    let hops: Vec<_> = api.take_log().into_iter().filter(|call| call.is("GET /hop.png")).collect();
    assert!(hops.len() == 1 && !hops[0].head.contains(TOKEN));
}

#[tokio::test]
async fn dead_image_blocks_its_record_unless_loss_is_accepted() {
    let (host, closed) = (image_host().await, image_host().await);
    let (project, record) =
        with_images(&[format!("{}/gone.png", host.url), format!("{}/a.png", closed.url)]).await;
    let dead_hosts = format!("dead_hosts = [\"{}\"]", closed.url.trim_start_matches("http://"));
    project.folder.write("runner.toml", project.folder.read("runner.toml") + &dead_hosts);

    project.run(IN_PLACE).await.exits(3).says(&record).says("410");
    project.migration("1_body.toml", &format!("{BODY}{IMAGES}on_loss = \"accept\""));
    project.run(IN_PLACE).await.exits(0).says("dead-image (2)");

    assert_eq!(outline(&project.live(&record).await["body"]), "paragraph paragraph");
    assert!(closed.take_log().is_empty());
}

#[tokio::test]
async fn other_failures_block_the_record_whatever_on_loss_says() {
    let host = image_host().await;
    for (name, reason) in
        [("down", "503"), ("login", "403"), ("huge", "max_megabytes"), ("loop", "redirects")]
    {
        let (project, record) = with_images(&[format!("{}/{name}.png", host.url)]).await;
        project.migration("1_body.toml", &format!("{BODY}{IMAGES}on_loss = \"accept\""));

        project.run(IN_PLACE).await.exits(3).says(&record).says(reason);

        assert_eq!(project.fields("post").await, EXPANDED);
    }
}

#[tokio::test]
async fn download_that_never_ends_is_given_up() {
    let host = image_host().await;
    host.intercept(|_| std::future::pending());
    let (project, _) = with_images(&[format!("{}/a.png", host.url)]).await;
    project.folder.write("runner.toml", project.folder.read("runner.toml") + "timeout_seconds = 1");

    project.run(IN_PLACE).await.exits(3).says("longer than 1 s");
}

#[tokio::test]
async fn relative_url_with_no_base_is_a_loss_found_before_any_change() {
    let (project, _) = with_images(&["/a.png".to_owned()]).await;

    project.run(IN_PLACE).await.exits(3).says("site_url");

    assert_eq!(project.fields("post").await, UNCONVERTED);
}

/// A project whose posts each show one of `sources`, and that allows no private hosts.
async fn guarded(sources: &[&str]) -> Project {
    let project = Project::posts().await;
    for src in sources {
        project.draft("post", json!({ "body": format!("<img src=\"{src}\">") })).await;
    }
    project
}

/// Migrates with these proxy variables, and none of this machine's own.
async fn migrate_with(project: &Project, variables: &[(&str, &str)]) -> Run {
    let mut command = project.folder.bare(IN_PLACE);
    for name in ["HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY", "NO_PROXY"] {
        command.env_remove(name).env_remove(name.to_lowercase());
    }
    command.args(["--base-url", &project.folder.proxy.url]).env("DATOCMS_API_TOKEN", TOKEN);
    project.folder.finish(command.envs(variables.iter().copied())).await
}

/// A forward proxy that answers by itself, and opens no tunnels.
async fn company_proxy() -> Proxy {
    Proxy::serving(|call| match call.line.split_once("?to=") {
        _ if call.is("CONNECT") => Reply::new(403, "", ""),
        Some((_, target)) => Reply::new(302, &format!("location: {target}\r\n"), ""),
        None => Reply::new(200, "content-type: image/png\r\n", STANDARD.decode(PIXEL).unwrap()),
    })
    .await
}

#[tokio::test]
async fn name_that_only_the_proxy_can_resolve_is_fetched_through_it() {
    for variable in ["HTTP_PROXY", "all_proxy"] {
        let (project, proxy) =
            (guarded(&["http://cdn.example/a.png"]).await, company_proxy().await);
        let url = proxy.url.replace("127.0.0.1", "user:word@localhost");

        migrate_with(&project, &[(variable, &url)]).await.exits(0);

        assert_eq!(project.uploads().await.len(), 1);
        let [call] = &proxy.take_log()[..] else { panic!("not one request") };
        assert_eq!(call.line, "GET http://cdn.example/a.png");
        assert!(call.head.contains(&STANDARD.encode("user:word")) && !call.head.contains(TOKEN));
    }
}

#[tokio::test]
async fn https_image_asks_the_proxy_for_a_tunnel() {
    let (project, proxy) = (guarded(&["https://cdn.example/a.png"]).await, company_proxy().await);

    migrate_with(&project, &[("HTTPS_PROXY", &proxy.url)]).await.exits(3);

    assert_eq!(proxy.take_log()[0].line, "CONNECT cdn.example:443");
}

#[tokio::test]
async fn private_hosts_are_not_handed_to_the_proxy_even_after_a_redirect() {
    let (host, proxy) = (image_host().await, company_proxy().await);
    let direct = format!("{}/a.png", host.url);
    let (named, hop) =
        (direct.replace("127.0.0.1", "localhost"), format!("http://cdn.example/hop?to={direct}"));
    let names = ["http://wiki/a.png", "http://printer.local/a.png", "http://files.internal./a.png"];
    for source in [&*direct, &named, &hop].into_iter().chain(names) {
        let project = guarded(&[source]).await;

        let run = migrate_with(&project, &[("HTTP_PROXY", &proxy.url)]).await;

        run.exits(3).says("allow_private_hosts");
    }
    assert_eq!(
        Vec::from_iter(proxy.take_log().into_iter().map(|call| call.line)),
        [format!("GET {hop}")]
    );
    assert!(host.take_log().is_empty());
}

#[tokio::test]
async fn host_in_no_proxy_is_kept_from_the_proxy() {
    let proxy = company_proxy().await;
    let project = guarded(&["http://cdn.example/a.png", "http://direct.test/a.png"]).await;
    project.folder.write("runner.toml", "[assets]\ntimeout_seconds = 5\n");

    let variables = [("HTTP_PROXY", &*proxy.url), ("NO_PROXY", "direct.test")];
    migrate_with(&project, &variables).await.exits(3).says("direct.test");

    let asked = Vec::from_iter(proxy.take_log().into_iter().map(|call| call.line));
    assert_eq!(asked, ["GET http://cdn.example/a.png"]);
}
