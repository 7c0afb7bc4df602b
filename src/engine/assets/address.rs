//! Keeps URLs found in content from reaching the network that the runner stands in.

use std::{
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    time::Duration,
};

use reqwest::dns::{Addrs, Name, Resolve, Resolving};

/// Endings that are reserved for private networks, or by custom used only there.
const PRIVATE_DOMAINS: [&str; 10] = [
    "arpa",
    "corp",
    "home",
    "internal",
    "intranet",
    "lan",
    "local",
    "localdomain",
    "localhost",
    "svc",
];
/// Behind a proxy, the local name server may never answer for a public name.
const LOOKUP_PATIENCE: Duration = Duration::from_secs(3);

#[derive(Debug, thiserror::Error)]
#[error("its host is private or loopback")]
pub(super) struct PrivateHost;

/// Resolves names to public addresses only.
///
/// The connection is made to the very addresses that were checked, so a name
/// cannot give one answer to the check and another to the connection.
pub(super) struct PublicResolver;

impl Resolve for PublicResolver {
    fn resolve(&self, name: Name) -> Resolving {
        Box::pin(async move {
            let found = tokio::net::lookup_host((name.as_str().to_owned(), 0)).await?;
            let public: Vec<SocketAddr> = found.filter(|found| is_public(found.ip())).collect();
            if public.is_empty() {
                return Err(PrivateHost.into());
            }
            Ok(Box::new(public.into_iter()) as Addrs)
        })
    }
}

/// Whether a name may be handed to a proxy, which will resolve it out of our sight.
///
/// We cannot choose among its addresses then, so one private address is too many. A name that does
/// not resolve here is judged by its looks alone.
pub(super) async fn seems_public(name: &str) -> bool {
    if !looks_public(name) {
        return false;
    }
    match tokio::time::timeout(LOOKUP_PATIENCE, tokio::net::lookup_host((name, 0))).await {
        Ok(Ok(mut found)) => found.all(|found| is_public(found.ip())),
        Ok(Err(_)) | Err(_) => true,
    }
}

fn looks_public(name: &str) -> bool {
    let last_label = name.trim_end_matches('.').rsplit_once('.').map(|(_, last)| last);
    last_label.is_some_and(|last| !PRIVATE_DOMAINS.contains(&last))
}

pub(super) fn is_public(address: IpAddr) -> bool {
    match address {
        IpAddr::V4(address) => is_public_v4(address),
        IpAddr::V6(address) => is_public_v6(address),
    }
}

fn is_public_v4(address: Ipv4Addr) -> bool {
    // "This network", carrier-grade NAT, protocol use, benchmarking, multicast and reserved.
    let special = matches!(
        address.octets(),
        [0, ..] | [100, 64..=127, ..] | [192, 0, 0, _] | [198, 18 | 19, ..] | [224..=255, ..]
    );
    !(special || address.is_private() || address.is_loopback() || address.is_link_local())
}

fn is_public_v6(address: Ipv6Addr) -> bool {
    let inner = |high: u16, low: u16| Ipv4Addr::from(u32::from(high) << 16 | u32::from(low));
    match address.segments() {
        // IPv4 inside IPv6: mapped, NAT64 and 6to4.
        [0, 0, 0, 0, 0, 0xffff, high, low]
        | [0x64, 0xff9b, 0, 0, 0, 0, high, low]
        | [0x2002, high, low, ..] => is_public_v4(inner(high, low)),
        [first, ..] => (0x2000..0x4000).contains(&first),
    }
}

#[cfg(test)]
mod tests {
    use super::{is_public, looks_public, seems_public};

    #[tokio::test]
    async fn name_that_resolves_to_a_private_address_is_kept_from_the_proxy() {
        // The one dotted name that resolves on every machine, and with no name server.
        assert!(looks_public("127.0.0.1") && !seems_public("127.0.0.1").await);
    }

    #[test]
    fn only_globally_routed_addresses_are_public() {
        let private = "0.0.0.0 10.1.2.3 100.64.0.1 127.0.0.9 169.254.1.1 172.16.0.1 192.168.1.1 \
                       224.0.0.1 :: ::1 fc00::1 fe80::1 ::ffff:127.0.0.1 64:ff9b::a00:1 2002:a00:1::";
        for address in private.split_whitespace() {
            assert!(!is_public(address.parse().unwrap()), "{address}");
        }
        for address in ["203.0.113.7", "172.32.0.1", "2001:db8::1", "::ffff:203.0.113.7"] {
            assert!(is_public(address.parse().unwrap()), "{address}");
        }
    }
}
