//! The port: binding it safely, TLS, and stopping cleanly.

use std::io;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use axum::serve::{Listener, ListenerExt};
use tickrig_engine::Problem;
use tickrig_proto::v1::tickrig_server::TickrigServer;
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::{Builder, Runtime};
use tokio::sync::oneshot;
use tokio::task::{JoinHandle, JoinSet};
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::server::TlsStream;
use tokio_rustls::{TlsAcceptor, rustls};

use crate::Bench;
use crate::api::Api;
use crate::guard::{Guard, guard};
use crate::http::MAX_BODY_BYTES;

const SHORTEST_TOKEN: usize = 16;
const HANDSHAKE_PATIENCE: Duration = Duration::from_secs(10);
/// How long clients get to read what is left, once every run has ended.
const FAREWELL: Duration = Duration::from_secs(2);
/// Reading recordings, compiling and opening links all block.
const BLOCKING_THREADS: usize = 40;

/// Where to listen, and for whom.
#[derive(Clone, Debug)]
pub struct Access {
    pub address: SocketAddr,
    pub token: Option<String>,
    /// Names of this host beyond its own, such as a proxy's.
    pub host_names: Vec<String>,
    /// A certificate chain and its key, as PEM files.
    pub tls: Option<(PathBuf, PathBuf)>,
}

pub struct Server {
    runtime: Runtime,
    bench: Arc<Bench>,
    url: String,
    stop: oneshot::Sender<()>,
    serving: JoinHandle<io::Result<()>>,
}

impl Server {
    pub fn start(bench: Arc<Bench>, access: &Access) -> Result<Self, Problem> {
        let address = access.address;
        match &access.token {
            None if !address.ip().is_loopback() => {
                let help = "put a secret in a file and give `--token-file`, or set TICKRIG_TOKEN; `openssl rand -hex 16` makes one";
                return Err(Problem::new(
                    format!("{address} can be reached from other hosts, so it needs a token"),
                    help,
                ));
            }
            Some(token) if token.len() < SHORTEST_TOKEN || !token.bytes().all(|byte| byte.is_ascii_graphic()) => {
                let message =
                    format!("a token needs at least {SHORTEST_TOKEN} characters, all ASCII and with no spaces");
                return Err(Problem::new(message, "`openssl rand -hex 16` makes one"));
            }
            _ => {}
        }
        let tls = access.tls.as_ref().map(|(certificate, key)| acceptor(certificate, key)).transpose()?;
        let failed = |error| {
            Problem::new(
                format!("cannot listen on {address}: {error}"),
                "choose another address with `--listen`; port 0 takes any free one",
            )
        };
        let runtime = Builder::new_multi_thread()
            .worker_threads(2)
            .max_blocking_threads(BLOCKING_THREADS)
            .enable_all()
            .build()
            .map_err(failed)?;
        let listener = runtime.block_on(TcpListener::bind(address)).map_err(failed)?;
        let url =
            format!("{}://{}", if tls.is_some() { "https" } else { "http" }, listener.local_addr().map_err(failed)?);
        if tls.is_none() && !address.ip().is_loopback() {
            tracing::warn!("without TLS, anyone on the network can read the token; see `--tls-cert`");
        }

        let app = runtime.block_on(app(Api::new(bench.clone()), Guard::new(access.token.clone(), &access.host_names)));
        let (stop, stopped) = oneshot::channel();
        let stopped = async { _ = stopped.await };
        let serving = match tls {
            Some(acceptor) => {
                let listener = TlsListener { listener, acceptor, handshakes: JoinSet::new() };
                runtime.spawn(axum::serve(listener, app).with_graceful_shutdown(stopped).into_future())
            }
            None => runtime
                .spawn(axum::serve(listener.tap_io(send_at_once), app).with_graceful_shutdown(stopped).into_future()),
        };
        Ok(Self { runtime, bench, url, stop, serving })
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    /// Stops every run, finishes its recording, and lets clients hear of it.
    pub fn stop(self) {
        let Self { runtime, bench, stop, serving, .. } = self;
        runtime.block_on(async {
            bench.close().await;
            drop(stop);
            let _ = tokio::time::timeout(FAREWELL, serving).await;
        });
        runtime.shutdown_background();
    }
}

async fn app(api: Api, checks: Guard) -> axum::Router {
    let (reporter, health) = tonic_health::server::health_reporter();
    reporter.set_serving::<TickrigServer<Api>>().await;
    let reflection = || {
        let builder = tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(tickrig_proto::DESCRIPTORS);
        builder.register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    // Starting from the web router keeps its fallback. Merging two that each have one would panic.
    tonic::service::Routes::from(crate::http::router(api.clone()))
        .add_service(TickrigServer::new(api).max_decoding_message_size(MAX_BODY_BYTES))
        .add_service(health)
        .add_service(reflection().build_v1().expect("the build made the descriptors"))
        .add_service(reflection().build_v1alpha().expect("the build made the descriptors"))
        .into_axum_router()
        .layer(axum::middleware::from_fn_with_state(Arc::new(checks), guard))
}

fn send_at_once(stream: &mut TcpStream) {
    // Without it a small reply is only slower.
    let _ = stream.set_nodelay(true);
}

fn acceptor(certificate: &Path, key: &Path) -> Result<TlsAcceptor, Problem> {
    let failed = |path: &Path, error: &dyn std::fmt::Display| {
        Problem::new(
            format!("cannot use {}: {error}", path.display()),
            "give a certificate chain and its key, both as PEM",
        )
    };
    let chain = CertificateDer::pem_file_iter(certificate)
        .and_then(Iterator::collect)
        .map_err(|error| failed(certificate, &error))?;
    let secret = PrivateKeyDer::from_pem_file(key).map_err(|error| failed(key, &error))?;
    // ring lacks post-quantum key exchange, but builds in seconds where the alternative takes minutes.
    #[allow(deprecated)]
    let provider = rustls::crypto::ring::default_provider();
    let mut config = rustls::ServerConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, secret))
        .map_err(|error| failed(certificate, &error))?;
    config.alpn_protocols = vec![b"h2".into(), b"http/1.1".into()];
    Ok(Arc::new(config).into())
}

/// Shakes hands with many clients at once, so that a slow one holds up no other.
struct TlsListener {
    listener: TcpListener,
    acceptor: TlsAcceptor,
    handshakes: JoinSet<Option<(TlsStream<TcpStream>, SocketAddr)>>,
}

impl Listener for TlsListener {
    type Io = TlsStream<TcpStream>;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Self::Io, SocketAddr) {
        loop {
            tokio::select! {
                (mut stream, peer) = Listener::accept(&mut self.listener) => {
                    send_at_once(&mut stream);
                    let handshake = tokio::time::timeout(HANDSHAKE_PATIENCE, self.acceptor.accept(stream));
                    self.handshakes.spawn(async move { Some((handshake.await.ok()?.ok()?, peer)) });
                }
                Some(done) = self.handshakes.join_next() => {
                    if let Ok(Some(connection)) = done {
                        return connection;
                    }
                }
            }
        }
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }
}
