//! Fetches a file named by content, which is untrusted.
//!
//! These clients are not the API's and know no token. Redirects are followed
//! by hand, so that every hop is held to the same rules as the first.

use std::{
    cell::{Cell, RefCell},
    collections::HashMap,
    error::Error as _,
    time::Duration,
};

use bytes::BytesMut;
use percent_encoding::percent_decode_str;
use reqwest::{Client, Response, StatusCode, header};
use tokio::sync::Semaphore;
use url::{Host, Url};

use super::{
    Missing, Settings,
    address::{PrivateHost, PublicResolver, is_public, seems_public},
    file::File,
    proxy::{Proxies, Proxy},
};
use crate::{api::cma::ASSET_HOST, support::http::is_loopback};

/// Downloads at one time. Each failure that may be a host's overload takes one away.
const MOST_LANES: usize = 12;
const FEWEST_LANES: usize = 6;
const MOST_REDIRECTS: usize = 5;
const RETRY_DELAYS: [Duration; 3] =
    [Duration::from_millis(100), Duration::from_millis(300), Duration::from_secs(1)];

/// How a host may be reached.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Route {
    /// Directly, and at public addresses only.
    Public,
    /// Through the system's proxy, which may itself be at any address.
    Proxied,
    /// Directly, at any address.
    Private,
}

enum Failure {
    Final(Missing),
    Passing(String),
}

fn refused(reason: impl ToString) -> Failure {
    Failure::Final(Missing::Refused(reason.to_string()))
}

impl From<reqwest::Error> for Failure {
    fn from(error: reqwest::Error) -> Self {
        match std::iter::successors(error.source(), |&cause| cause.source()).last() {
            Some(cause) if cause.is::<PrivateHost>() => Self::Final(Missing::Private),
            Some(cause) => Self::Passing(cause.to_string()),
            None => Self::Passing(error.without_url().to_string()),
        }
    }
}

pub(super) struct Downloader {
    settings: Settings,
    proxies: Proxies,
    /// By route and by whether they are for HTTPS; built on first use.
    clients: RefCell<HashMap<(Route, bool), Client>>,
    lanes: Semaphore,
    open_lanes: Cell<usize>,
}

impl Downloader {
    pub(super) fn new(settings: Settings) -> Self {
        Self {
            settings,
            proxies: Proxies::of_system(),
            clients: RefCell::default(),
            lanes: Semaphore::new(MOST_LANES),
            open_lanes: Cell::new(MOST_LANES),
        }
    }

    pub(super) async fn get(&self, url: &Url) -> Result<File, Missing> {
        let seconds = self.settings.timeout_seconds;
        let mut delays = RETRY_DELAYS.into_iter();
        loop {
            let lane = self.lanes.acquire().await;
            let attempt =
                tokio::time::timeout(Duration::from_secs(seconds.into()), self.follow(url)).await;
            let is_strained = matches!(attempt, Err(_) | Ok(Err(Failure::Passing(_))));
            match lane {
                Ok(lane) if is_strained && self.open_lanes.get() > FEWEST_LANES => {
                    self.open_lanes.update(|lanes| lanes - 1);
                    lane.forget();
                }
                lane => drop(lane),
            }
            let too_slow = |_| {
                Missing::Unavailable(format!(
                    "it took longer than {seconds} s (`[assets] timeout_seconds` in runner.toml)"
                ))
            };
            match (attempt.map_err(too_slow)?, delays.next()) {
                (Ok(file), _) => return Ok(file),
                (Err(Failure::Final(missing)), _) => return Err(missing),
                (Err(Failure::Passing(reason)), None) => return Err(Missing::Unavailable(reason)),
                (Err(Failure::Passing(_)), Some(delay)) => {
                    crate::support::pause::pause(delay).await
                }
            }
        }
    }

    async fn follow(&self, first: &Url) -> Result<File, Failure> {
        let mut url = original(first);
        for _ in 0..=MOST_REDIRECTS {
            let response = self.client(&url).await?.get(url.clone()).send().await?;
            let answered = format!("its server answered {}", response.status());
            match response.status() {
                status if status.is_success() => return self.read(first, response).await,
                status if status.is_redirection() => {
                    let location = response.headers().get(header::LOCATION);
                    let location = location.map(|to| String::from_utf8_lossy(to.as_bytes()));
                    url = location.and_then(|to| url.join(&to).ok()).ok_or(refused(answered))?;
                }
                StatusCode::NOT_FOUND | StatusCode::GONE => {
                    return Err(Failure::Final(Missing::Dead(answered)));
                }
                status if status.is_server_error() || matches!(status.as_u16(), 408 | 429) => {
                    return Err(Failure::Passing(answered));
                }
                _ => return Err(refused(answered)),
            }
        }
        Err(refused(format!("it redirects more than {MOST_REDIRECTS} times")))
    }

    async fn read(&self, url: &Url, mut response: Response) -> Result<File, Failure> {
        let megabytes = self.settings.max_megabytes;
        let mut bytes = BytesMut::new();
        while let Some(chunk) = response.chunk().await? {
            bytes.extend_from_slice(&chunk);
            let size = response.content_length().unwrap_or(0).max(bytes.len() as u64);
            if size > u64::from(megabytes) * 1_000_000 {
                return Err(Failure::Final(Missing::TooLarge(megabytes)));
            }
        }

        let media_type = response.headers().get(header::CONTENT_TYPE);
        let media_type = media_type.and_then(|value| value.to_str().ok()?.split(';').next());
        let name = url.path_segments().and_then(Iterator::last).unwrap_or_default();
        let name = percent_decode_str(name).decode_utf8_lossy();
        Ok(File::new(&name, media_type.unwrap_or_default(), bytes.freeze()))
    }

    async fn client(&self, url: &Url) -> Result<Client, Failure> {
        let key @ (route, https) = (self.route(url).await?, url.scheme() == "https");
        if let Some(client) = self.clients.borrow().get(&key) {
            return Ok(client.clone());
        }
        let builder = Client::builder()
            .user_agent(concat!("datocms-runner/", env!("CARGO_PKG_VERSION")))
            .redirect(reqwest::redirect::Policy::none());
        let proxy = self.proxies.for_url(url).filter(|_| route == Route::Proxied);
        let tls = https || proxy.as_ref().is_some_and(Proxy::speaks_tls);
        let builder = if tls { builder } else { builder.tls_certs_only([]) };
        let client = match (route, proxy) {
            (_, Some(proxy)) => builder.proxy(proxy.for_everything()?),
            (Route::Private, None) => builder.no_proxy(),
            (_, None) => builder.no_proxy().dns_resolver(PublicResolver),
        }
        .build()?;
        self.clients.borrow_mut().insert(key, client.clone());
        Ok(client)
    }

    async fn route(&self, url: &Url) -> Result<Route, Failure> {
        let (Some(host), "http" | "https") = (url.host(), url.scheme()) else {
            return Err(refused("it redirects away from the web"));
        };
        let names = [url.host_str().unwrap_or_default(), url.authority()];
        let is_dead =
            |dead: &String| names.iter().any(|name| name.eq_ignore_ascii_case(dead.trim()));
        if self.settings.dead_hosts.iter().any(is_dead) {
            return Err(Failure::Final(Missing::Dead(
                "its host is in `[assets] dead_hosts`".into(),
            )));
        }

        let same_server = |other: &Url| {
            other.host() == url.host()
                && other.port_or_known_default() == url.port_or_known_default()
        };
        let is_proxied = !is_loopback(url) && self.proxies.for_url(url).is_some();
        if self.settings.allow_private_hosts || self.settings.exempt.iter().any(same_server) {
            return Ok(if is_proxied { Route::Proxied } else { Route::Private });
        }
        let may_be_asked = match host {
            Host::Ipv4(address) => is_public(address.into()),
            Host::Ipv6(address) => is_public(address.into()),
            // Without a proxy, the name is checked as the connection is made.
            Host::Domain(name) => !is_proxied || seems_public(name).await,
        };
        match (may_be_asked, is_proxied) {
            (false, _) => Err(Failure::Final(Missing::Private)),
            (true, true) => Ok(Route::Proxied),
            (true, false) => Ok(Route::Public),
        }
    }
}

/// DatoCMS's own CDN resizes and optimizes unless it is asked for the original.
fn original(url: &Url) -> Url {
    let mut url = url.clone();
    if url.host_str() == Some(ASSET_HOST) {
        url.set_query(Some("skip-default-optimizations=true&svg-sanitize=false"));
    }
    url
}
