//! The flags that say where the API listens, and for whom.

use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::path::PathBuf;

use tickrig_engine::Problem;
use tickrig_engine::files::read_source;
use tickrig_server::Access;

pub const DEFAULT_ADDRESS: SocketAddr = SocketAddr::new(std::net::IpAddr::V4(Ipv4Addr::LOCALHOST), 7411);

#[derive(Default, clap::Args)]
pub struct AccessArgs {
    /// Serve the API here: HOST:PORT, or a port on 127.0.0.1. Any address but loopback needs a token
    #[arg(long, value_name = "127.0.0.1:PORT", value_parser = parse_address)]
    pub listen: Option<SocketAddr>,
    /// Require the token in this file of every client [default: $TICKRIG_TOKEN, if set]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Accept requests for this host name too, such as a proxy's; may be repeated
    #[arg(long, value_name = "NAME")]
    allow_host: Vec<String>,
    /// Serve TLS with this certificate chain
    #[arg(long, value_name = "F.pem", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The certificate's private key
    #[arg(long, value_name = "F.pem", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
}

fn parse_address(text: &str) -> Result<SocketAddr, String> {
    let on_loopback = text.parse().ok().map(|port| SocketAddr::new(DEFAULT_ADDRESS.ip(), port));
    on_loopback
        .or_else(|| text.to_socket_addrs().ok()?.min())
        .ok_or("write an address and a port, such as `127.0.0.1:7411`".into())
}

impl AccessArgs {
    pub fn at(&self, address: SocketAddr) -> Result<Access, Problem> {
        let from_file = self.token_file.as_deref().map(read_source).transpose()?.map(|source| source.text().to_owned());
        let token = from_file.or_else(|| std::env::var("TICKRIG_TOKEN").ok().filter(|token| !token.is_empty()));
        let tls = self.tls_cert.clone().zip(self.tls_key.clone());
        Ok(Access {
            address,
            token: token.map(|token| token.trim().to_owned()),
            host_names: self.allow_host.clone(),
            tls,
        })
    }
}
