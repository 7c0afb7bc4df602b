//! The proxy that this machine is set to use, found as the API's client finds it.

use hyper_util::client::proxy::matcher::{Intercept, Matcher};
use url::{Position, Url};

pub(super) struct Proxies(Matcher);

pub(super) struct Proxy(Intercept);

impl Proxies {
    pub(super) fn of_system() -> Self {
        Self(Matcher::from_system())
    }

    /// `None` if there is none for the URL's scheme, or `NO_PROXY` has its host.
    pub(super) fn for_url(&self, url: &Url) -> Option<Proxy> {
        let server = &url[Position::BeforeHost..Position::AfterPort];
        self.0.intercept(&format!("{}://{server}", url.scheme()).parse().ok()?).map(Proxy)
    }
}

impl Proxy {
    pub(super) fn speaks_tls(&self) -> bool {
        self.0.uri().scheme_str() == Some("https")
    }

    /// Takes every request, so that a client which has it never connects to a host by itself.
    pub(super) fn for_everything(&self) -> reqwest::Result<reqwest::Proxy> {
        let proxy = reqwest::Proxy::all(self.0.uri().to_string())?;
        Ok(match (self.0.basic_auth(), self.0.raw_auth()) {
            (Some(credentials), _) => proxy.custom_http_auth(credentials.clone()),
            // A SOCKS proxy takes no header.
            (None, Some((user, password))) => proxy.basic_auth(user, password),
            (None, None) => proxy,
        })
    }
}
