//! `runner mock`.

use std::process::Stdio;

use tokio::{
    io::{AsyncBufReadExt, BufReader},
    process::Command,
};

use crate::api::{Api, http};

fn mock(args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_runner"));
    command.arg("mock").args(args).stdout(Stdio::piped()).stderr(Stdio::piped()).kill_on_drop(true);
    command
}

#[tokio::test]
async fn the_first_line_is_the_url_of_a_rate_limited_api() {
    let mut child = mock(&["--empty"]).spawn().unwrap();
    let url =
        BufReader::new(child.stdout.take().unwrap()).lines().next_line().await.unwrap().unwrap();
    let response = http().get(format!("{url}/site")).send().await.unwrap();
    assert_eq!(response.headers()["x-ratelimit-limit"], "60");
}

#[tokio::test]
async fn a_taken_port_is_named_with_the_way_out() {
    let other = Api::start().await;
    let port = other.mock.base_url().rsplit(':').next().unwrap();
    let output = mock(&["--port", port]).output().await.unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(message.contains(&format!("port {port}")) && message.contains("--port"), "{message}");
}
