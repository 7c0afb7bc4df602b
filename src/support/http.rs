//! What the clients of both APIs need of HTTP: where a token may go, and how long to wait.
//!
//! The only user of the `backoff` crate, and only for its jittered schedule.

use std::{str::FromStr, time::Duration};

use backoff::{ExponentialBackoff, ExponentialBackoffBuilder, backoff::Backoff};
use reqwest::header::{HeaderMap, HeaderValue};
use secrecy::{ExposeSecret, SecretString};
use url::{Host, Url};

use crate::support::pause::pause;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const REQUEST_TIMEOUT: Duration = Duration::from_secs(60);
const FIRST_DELAY: Duration = Duration::from_millis(250);
const LONGEST_DELAY: Duration = Duration::from_secs(8);

pub(crate) fn is_on_the_web(url: &Url) -> bool {
    matches!(url.scheme(), "http" | "https")
}

/// A client for the API at `url`. It follows no redirect, so the token stays with that host.
pub(crate) fn client(url: &Url) -> Result<reqwest::Client, String> {
    let mut http = reqwest::Client::builder()
        .user_agent(concat!("datocms-runner/", env!("CARGO_PKG_VERSION")))
        .connect_timeout(CONNECT_TIMEOUT)
        .timeout(REQUEST_TIMEOUT)
        .redirect(reqwest::redirect::Policy::none());
    if is_loopback(url) && url.scheme() == "http" {
        // The mock must work on a machine with no CA certificates, and behind a proxy.
        http = http.tls_certs_only([]).no_proxy();
    }
    http.build().map_err(|error| root_cause(&error))
}

/// The `Authorization` header, unless the token holds what no header can.
pub(crate) fn bearer(token: &SecretString) -> Option<HeaderValue> {
    let mut value = HeaderValue::from_str(&format!("Bearer {}", token.expose_secret())).ok()?;
    value.set_sensitive(true);
    Some(value)
}

/// `text` without the token in it.
pub(crate) fn redact(text: &str, token: &SecretString) -> String {
    match token.expose_secret() {
        // A token this short is a stand-in for a mock, and would match ordinary words.
        short if short.len() < 12 => text.to_owned(),
        token => text.replace(token, "[token]"),
    }
}

pub(crate) fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

pub(crate) fn header<T: FromStr>(headers: &HeaderMap, name: &str) -> Option<T> {
    headers.get(name)?.to_str().ok()?.trim().parse().ok()
}

/// The innermost cause, which unlike the outer ones never quotes a signed URL.
pub(crate) fn root_cause(error: &reqwest::Error) -> String {
    let causes = std::iter::successors(std::error::Error::source(error), |cause| cause.source());
    causes.last().map_or_else(|| "the request failed".to_owned(), ToString::to_string)
}

/// The growing waits between attempts at one request.
pub(crate) struct Delays(ExponentialBackoff);

impl Delays {
    pub(crate) fn new() -> Self {
        Self(
            ExponentialBackoffBuilder::new()
                .with_initial_interval(FIRST_DELAY)
                .with_multiplier(2.0)
                .with_max_interval(LONGEST_DELAY)
                .with_max_elapsed_time(None)
                .build(),
        )
    }

    pub(crate) async fn wait(&mut self) {
        pause(self.0.next_backoff().unwrap_or(LONGEST_DELAY)).await;
    }
}
