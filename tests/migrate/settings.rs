//! An existing repository's settings, in the forms that people save them in.

use crate::support::*;

/// The token that `status` sends with these arguments and variables.
async fn token_sent(folder: &Folder, arguments: &str, variables: &[(&str, &str)]) -> String {
    folder
        .finish(folder.bare(&format!("status {arguments}")).envs(variables.iter().copied()))
        .await
        .exits(0);
    let head = folder.proxy.take_log().remove(0).head;
    head.lines().find_map(|line| line.strip_prefix("authorization: Bearer ")).unwrap().to_owned()
}

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

fn profiles(folder: &Folder, mut profiles: Value) {
    profiles
        .as_object_mut()
        .unwrap()
        .values_mut()
        .for_each(|profile| profile["baseUrl"] = folder.proxy.url.as_str().into());
    folder.write("datocms.config.json", json!({ "profiles": profiles }).to_string());
}

#[tokio::test]
async fn flag_beats_the_environment_which_beats_env_local_which_beats_env() {
    let Project { folder, mock: _mock, .. } = Project::posts().await;
    profiles(&folder, json!({ "default": { "logLevel": "NONE" } }));
    let variable = [("DATOCMS_API_TOKEN", "process")];

    folder.write(".env", "DATOCMS_API_TOKEN=env");
    assert_eq!(token_sent(&folder, "", &[]).await, "env");
    folder.write(".env.local", "DATOCMS_API_TOKEN=local");
    assert_eq!(token_sent(&folder, "", &[]).await, "local");
    assert_eq!(token_sent(&folder, "", &variable).await, "process");
    assert_eq!(token_sent(&folder, "--token flag", &variable).await, "flag");
}

#[tokio::test]
async fn env_file_reads_the_same_however_it_is_written() {
    let Project { folder, mock: _mock, .. } = Project::posts().await;
    profiles(&folder, json!({ "default": {} }));
    let forms = [
        "export DATOCMS_API_TOKEN=\"a$b1\"",
        "  DATOCMS_API_TOKEN = 'a$b1'  # production",
        "\u{feff}DATOCMS_API_TOKEN=a$b1 \r\nOTHER=x\r\n",
        "# Città\nnot an assignment\nEMPTY=\nDATOCMS_API_TOKEN=a$b1#comment",
        "DATOCMS_API_TOKEN=a$b1\nKEY=\"line\nDATOCMS_API_TOKEN=inside\n\"\n",
    ];
    for bytes in forms.iter().map(|form| form.as_bytes().to_vec()).chain([utf16(forms[0])]) {
        folder.write(".env", &bytes);
        assert_eq!(
            token_sent(&folder, "", &[]).await,
            "a$b1",
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[tokio::test]
async fn env_file_in_a_legacy_code_page_is_refused_by_name() {
    let project = Project::posts().await;
    project.folder.write(".env", b"OTHER=x\r\n# Citt\xe0\r\n");

    let run = project.run("status").await;

    run.exits(2).says(".env is not valid UTF-8 text at line 2").says("save it as UTF-8");
}

#[tokio::test]
async fn each_profile_has_its_own_token_and_none_borrows_anothers() {
    let Project { folder, mock: _mock, .. } = Project::posts().await;
    profiles(
        &folder,
        json!({ "default": {}, "shop": {}, "blog": { "apiTokenEnvName": "BLOG" }, "bare": {} }),
    );
    folder
        .write(".env", "DATOCMS_API_TOKEN=default\nDATOCMS_SHOP_PROFILE_API_TOKEN=shop\nBLOG=blog");

    assert_eq!(token_sent(&folder, "--profile default", &[]).await, "default");
    assert_eq!(token_sent(&folder, "--profile shop", &[]).await, "shop");
    assert_eq!(token_sent(&folder, "", &[("DATOCMS_PROFILE", "blog")]).await, "blog");
    for (arguments, words) in [
        ("", "several profiles"),
        ("--profile shpo", "did you mean `shop`"),
        ("--profile bare", "DATOCMS_BARE_PROFILE_API_TOKEN"),
    ] {
        folder.finish(&mut folder.bare(&format!("status {arguments}"))).await.exits(2).says(words);
    }
}

#[tokio::test]
async fn linked_profile_needs_a_token_of_that_very_project() {
    let project = Project::posts().await;
    let folder = &project.folder;
    profiles(folder, json!({ "default": { "siteId": "another" } }));

    folder
        .finish(&mut folder.bare("migrate"))
        .await
        .exits(2)
        .says("stored OAuth login")
        .says("DATOCMS_API_TOKEN");
    folder.run("migrate").await.exits(2).says("linked to project another");
    folder.finish(&mut folder.bare("login")).await.exits(2).says("npx datocms login");

    profiles(folder, json!({ "default": { "siteId": id(&project.get("/site").await) } }));
    folder.run("migrate").await.exits(0);
}

#[tokio::test]
async fn profile_names_the_folder_and_the_ledger_and_runner_toml_overrides_it() {
    let project = Project::posts().await;
    let settings = json!({ "profiles": { "default": { "migrations": { "directory": "./passi è", "modelApiKey": "step" } } } });
    project.folder.write("cms/dato.json", utf16(&format!("{settings:#}").replace('\n', "\r\n")));
    project.folder.write("cms/passi è/1_perché.toml", utf16(BODY));

    let report = project
        .run("migrations:run --config-file cms/dato.json --destination next --json")
        .await
        .exits(0)
        .json();

    assert_eq!(report["environmentId"], "next");
    let script = std::path::Path::new(report["runMigrationScripts"][0].as_str().unwrap());
    assert!(script.is_absolute() && script.ends_with("1_perché.toml"));
    let entries = project.env("next").records("step", "current").await;
    assert!(entries.iter().any(|entry| entry["attributes"]["name"] == "1_perché.toml"));
    project.folder.write("runner.toml", "migrations_dir = \"migrations\"");
    project.run("status --config-file cms/dato.json").await.exits(0).says("1_body.toml");
}

#[tokio::test]
async fn without_node_only_a_pending_script_is_an_error() {
    let project = Project::posts().await;
    let folder = &project.folder;
    let without_node = async || {
        let mut command =
            folder.bare(&format!("{IN_PLACE} --api-token t --base-url {}", folder.proxy.url));
        folder.finish(command.env("PATH", "")).await
    };
    without_node().await.exits(0);
    project.migration("2_old.js", "");
    project.migration("legacyClient/3_older.js", "");
    project.draft("schema_migration", json!({ "name": "2_old.js" })).await;
    project.draft("schema_migration", json!({ "name": "legacyClient/3_older.js" })).await;
    without_node().await.exits(0).says("No migration is pending");
    project.run(ROLLBACK).await.exits(3).says("3_older.js").says("not run by runner");
    folder.proxy.take_log();

    project.migration("4_new.ts", "");
    without_node().await.exits(2).says("4_new.ts is a script").says("install Node");

    assert_eq!(folder.proxy.take_writes(), [""; 0]);
}

#[tokio::test]
async fn new_script_is_named_as_the_official_cli_names_it() {
    let folder = Folder::new("").await;
    folder.write("tsconfig.json", "{}");

    let path = folder
        .finish(folder.bare("migrations:new --json").arg("Add ../the author"))
        .await
        .exits(0)
        .json();

    let (number, name) = path
        .as_str()
        .unwrap()
        .trim_start_matches("migrations")
        .get(1..)
        .unwrap()
        .split_once('_')
        .unwrap();
    assert_eq!((number.len(), name), (10, "addTheAuthor.ts"));
    assert!(folder.read(path.as_str().unwrap()).contains("export default"));
}

#[tokio::test]
async fn closed_pipe_ends_quietly_and_a_migration_all_the_same() {
    let project = Project::posts().await;
    let migrate = format!("{IN_PLACE} --api-token t --base-url {}", project.folder.proxy.url);
    for arguments in ["completions bash", "--help", &migrate] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        project.folder.finish(project.folder.bare(arguments).stdout(writer)).await.exits(0);
    }
    assert_eq!(project.fields("post").await, CONVERTED);
    project.run("completions zsh").await.says("--allow-primary");
    project.run("--version").await.says(env!("CARGO_PKG_VERSION"));
}

/// The SOCKS 5 proxy of one test, which connects every client to `upstream` whatever it asks for.
async fn socks_proxy(upstream: &str) -> String {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};

    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    let upstream = upstream.trim_start_matches("http://").to_owned();
    tokio::spawn(async move {
        while let Ok((mut client, _)) = listener.accept().await {
            let mut server = tokio::net::TcpStream::connect(&upstream).await.unwrap();
            tokio::spawn(async move {
                // The greeting needs no authentication, and the connection is granted.
                for answer in [&[5, 0][..], &[5, 0, 0, 1, 127, 0, 0, 1, 0, 0]] {
                    assert!(client.read(&mut [0; 512]).await? > 0);
                    client.write_all(answer).await?;
                }
                tokio::io::copy_bidirectional(&mut client, &mut server).await
            });
        }
    });
    format!("socks5h://{address}")
}

#[tokio::test]
async fn api_is_reached_through_a_socks_proxy() {
    let project = Project::posts().await;
    // A loopback name on a closed port, which only the proxy can make answer.
    let mut command = project.folder.bare(&format!("{IN_PLACE} --base-url http://api.localhost:1"));
    command
        .env("DATOCMS_API_TOKEN", TOKEN)
        .env("ALL_PROXY", socks_proxy(&project.folder.proxy.url).await);

    project.folder.finish(&mut command).await.exits(0);

    assert_eq!(project.fields("post").await, CONVERTED);
}
