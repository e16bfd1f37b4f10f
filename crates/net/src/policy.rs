//! Which addresses a server may connect to on a user's word.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::LazyLock;

use ipnet::IpNet;

use crate::{NetError, Result};

/// IANA's special-purpose blocks that are not globally reachable, with multicast and the tunnels into IPv4.
const NOT_PUBLIC: &str = "0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12 192.0.0.0/24 \
    192.0.2.0/24 192.88.99.0/24 192.168.0.0/16 198.18.0.0/15 198.51.100.0/24 203.0.113.0/24 224.0.0.0/3 \
    ::/3 2001::/23 2001:db8::/32 2002::/16 3fff::/20 4000::/2 8000::/1";

/// Public addresses, if it says so, and those that it lists.
#[derive(Clone, Debug, Default)]
pub struct Policy {
    allows_public: bool,
    /// Each with its only port, if it has one.
    listed: Vec<(Place, Option<u16>)>,
}

#[derive(Clone, Debug)]
enum Place {
    Name(String),
    Network(IpNet),
}

impl Policy {
    /// `listed` has commas between its entries: networks such as `10.1.0.0/16`, and addresses and host names with or
    /// without a port.
    pub fn new(allows_public: bool, listed: &str) -> Result<Self> {
        let entries = listed.split(',').map(str::trim).filter(|entry| !entry.is_empty());
        let wrong = |number: usize| {
            let forms = "data.example.org, data.example.org:8080, 10.1.2.3 or 10.1.0.0/16";
            NetError::Invalid(format!("its entry number {} is not written like {forms}", number + 1))
        };
        let listed = entries.enumerate().map(|(number, entry)| parse_entry(entry).ok_or_else(|| wrong(number)));
        Ok(Self { allows_public, listed: listed.collect::<Result<_>>()? })
    }

    /// Whether a connection may go to `address`, which the name `host` resolved to.
    pub fn allows(&self, host: &str, address: SocketAddr) -> bool {
        let ip = reached(address.ip());
        let matches = |(place, port): &(Place, Option<u16>)| {
            port.is_none_or(|port| port == address.port())
                && match place {
                    Place::Name(name) => name.eq_ignore_ascii_case(host.trim_end_matches('.')),
                    Place::Network(network) => network.contains(&ip),
                }
        };
        self.allows_public && is_public(ip) || self.listed.iter().any(matches)
    }
}

fn parse_entry(entry: &str) -> Option<(Place, Option<u16>)> {
    if let Ok(network) = entry.parse().or_else(|_| entry.parse::<IpAddr>().map(IpNet::from)) {
        return Some((Place::Network(network), None));
    }
    let (host, port) = match entry.rsplit_once(':').filter(|_| !entry.ends_with(']')) {
        Some((host, port)) => (host, Some(port.parse().ok()?)),
        None => (entry, None),
    };
    let place = match url::Host::parse(host).ok().filter(|_| !host.contains('*'))? {
        url::Host::Domain(name) => Place::Name(name.trim_end_matches('.').to_owned()),
        url::Host::Ipv4(ip) => Place::Network(IpAddr::from(ip).into()),
        url::Host::Ipv6(ip) => Place::Network(IpAddr::from(ip).into()),
    };
    Some((place, port))
}

/// The IPv4 address behind a mapped or NAT64 one.
fn reached(ip: IpAddr) -> IpAddr {
    match ip {
        IpAddr::V6(ip) if ip.segments()[..6] == [0x64, 0xff9b, 0, 0, 0, 0] => {
            Ipv4Addr::from(ip.to_bits() as u32).into()
        }
        ip => ip.to_canonical(),
    }
}

fn is_public(ip: IpAddr) -> bool {
    static BLOCKS: LazyLock<Vec<IpNet>> =
        LazyLock::new(|| NOT_PUBLIC.split_whitespace().map(|block| block.parse().expect("it is a network")).collect());
    !BLOCKS.iter().any(|block| block.contains(&ip))
}

/// These only compute: nothing is sent to any of the addresses.
#[cfg(test)]
mod tests {
    use super::*;

    fn allows(policy: &Policy, host: &str, ip: &str, port: u16) -> bool {
        policy.allows(host, SocketAddr::new(ip.parse().unwrap(), port))
    }

    #[test]
    fn only_public_addresses_pass_by_default() {
        let (usual, closed) = (Policy::new(true, "").unwrap(), Policy::new(false, "").unwrap());
        let inner = "127.0.0.1 127.255.255.254 0.0.0.0 10.0.0.1 172.16.0.0 172.31.255.255 192.168.1.1 169.254.169.254 \
            100.100.100.200 192.0.0.192 198.18.0.1 224.0.0.1 255.255.255.255 :: ::1 fe80::1 fec0::1 fd00:ec2::254 ff02::1 \
            ::ffff:127.0.0.1 ::ffff:10.0.0.1 ::10.0.0.1 64:ff9b::a00:1 64:ff9b:1::1 2002:a00:1:: 2001::1 2001:db8::1";
        for ip in inner.split_whitespace() {
            assert!(!allows(&usual, "any.example", ip, 80), "{ip}");
        }
        for ip in
            "9.255.255.255 11.0.0.0 172.32.0.0 100.128.0.0 223.1.1.1 2a00::1 ::ffff:11.0.0.0 64:ff9b::b00:1".split(' ')
        {
            assert!(allows(&usual, "any.example", ip, 80) && !allows(&closed, "any.example", ip, 80), "{ip}");
        }
    }

    #[test]
    fn an_entry_opens_what_it_names_and_no_more() {
        let policy =
            Policy::new(false, " Wiki.Example , files.example:8080,10.1.0.0/16, 127.0.0.1:9, [::1]:9, fd00::5")
                .unwrap();
        for (host, ip, port, expected) in [
            ("wiki.example.", "192.168.0.9", 443, true),
            ("evil.wiki.example", "192.168.0.9", 443, false),
            ("files.example", "192.168.0.9", 8080, true),
            ("files.example", "192.168.0.9", 22, false),
            ("other", "10.1.255.255", 80, true),
            ("other", "::ffff:10.1.0.1", 80, true),
            ("10.1.0.1.example", "10.2.0.0", 80, false),
            ("localhost", "127.0.0.1", 9, true),
            ("localhost", "127.0.0.1", 10, false),
            ("localhost", "::1", 9, true),
            ("other", "fd00::5", 80, true),
            ("other", "fd00::6", 80, false),
        ] {
            assert_eq!(allows(&policy, host, ip, port), expected, "{host} {ip} {port}");
        }
        for wrong in ["http://a.example", "*", "*.example", "a.example:x", "10.0.0.0/33", "a b"] {
            assert!(Policy::new(true, wrong).is_err(), "{wrong}");
        }
    }
}
