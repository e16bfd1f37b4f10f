//! Where a server listens, and with what certificate.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener};

use edgelore_net::tls::{self, Identity, TlsAcceptor};
use edgelore_service::{Code, Result, Service};

/// How a server is reached.
#[derive(Clone, Debug)]
pub struct Listening {
    /// An address or a name of this machine.
    pub host: String,
    /// Zero is any free one.
    pub port: u16,
    /// Whether everyone is let in as a superuser.
    pub is_open: bool,
    /// Its use of TLS, with the files that the properties `tls.*` name.
    pub tls: Option<Tls>,
}

/// A server's use of TLS.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tls {
    /// Whether there is no port without it.
    pub is_required: bool,
    /// If none is given, it is the server's own port where TLS is required, and else the next.
    pub port: Option<u16>,
    /// Whether clients must show a certificate too.
    pub checks_clients: bool,
}

pub struct Port {
    pub listener: TcpListener,
    /// Where a client on this machine reaches it.
    pub url: String,
    pub is_loopback: bool,
    /// With the certificate in DER.
    pub tls: Option<(TlsAcceptor, Vec<u8>)>,
}

impl Listening {
    /// Checks the files for TLS, and returns any warning about them.
    pub fn check(&self, service: &Service) -> Result<Option<String>> {
        let own = self.tls.map(|tls| acceptor(service, tls)).transpose()?;
        let problem = own.and_then(|(_, certificate)| tls::check_dates(&certificate));
        Ok(problem.map(|problem| format!("clients will refuse the server's certificate: {problem}")))
    }

    /// The one without TLS is first.
    pub(crate) fn bind(&self, service: &Service) -> Result<Vec<Port>> {
        let Some(tls) = self.tls else { return Ok(vec![self.bind_one(self.port, None)?]) };
        let acceptor = Some(acceptor(service, tls)?);
        if tls.is_required {
            return Ok(vec![self.bind_one(tls.port.unwrap_or(self.port), acceptor)?]);
        }
        let next = if self.port == 0 { Some(0) } else { self.port.checked_add(1) };
        let port =
            tls.port.or(next).ok_or_else(|| Code::BadArgument.fault("there is no next port; give --ssl-port"))?;
        Ok(vec![self.bind_one(self.port, None)?, self.bind_one(port, acceptor)?])
    }

    fn bind_one(&self, port: u16, tls: Option<(TlsAcceptor, Vec<u8>)>) -> Result<Port> {
        let host = self.host.as_str();
        let bound = TcpListener::bind((host, port)).and_then(|listener| Ok((listener.local_addr()?, listener)));
        let (address, listener) = bound.or_else(|cause| {
            Code::Unreachable
                .fail(format!("cannot listen on {host}, port {port}: {cause}; choose another --port or --bind"))
        })?;
        let reachable = match address.ip() {
            IpAddr::V4(Ipv4Addr::UNSPECIFIED) => Ipv4Addr::LOCALHOST.into(),
            IpAddr::V6(Ipv6Addr::UNSPECIFIED) => Ipv6Addr::LOCALHOST.into(),
            ip => ip,
        };
        let url =
            format!("http{}://{}", if tls.is_some() { "s" } else { "" }, SocketAddr::new(reachable, address.port()));
        Ok(Port { listener, url, is_loopback: address.ip().is_loopback(), tls })
    }
}

fn acceptor(service: &Service, tls: Tls) -> Result<(TlsAcceptor, Vec<u8>)> {
    let file = |name| service.properties.given(name).map(|file| service.path().join(file));
    let certificate = service.path().join(service.properties.text("tls.certificate.file"));
    if !certificate.is_file() {
        let advice = "name its PEM file with --ssl-cert or the property tls.certificate.file";
        return Code::BadOption
            .fail(format!("TLS needs a certificate, and there is no {}; {advice}", certificate.display()));
    }
    let missing = || Code::BadOption.fault("--ssl-cert-required needs the property tls.client.ca.file");
    let clients = tls.checks_clients.then(|| file("tls.client.ca.file").ok_or_else(missing)).transpose()?;
    let identity = Identity { key: file("tls.key.file").unwrap_or_else(|| certificate.clone()), certificate };
    let (config, own) = tls::server_config(&identity, clients.as_deref())?;
    Ok((config.into(), own))
}
