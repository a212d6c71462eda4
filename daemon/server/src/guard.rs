//! Decides who may ask. The daemon drives hardware, so a foreign web page must get nowhere.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderName, HeaderValue, header};
use axum::middleware::Next;
use axum::response::Response;
use subtle::ConstantTimeEq;
use tonic::Status;

use crate::http::error_response;

const POLICY: &str = "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'; base-uri 'none'; form-action 'none'";

#[derive(Debug)]
pub struct Guard {
    token: Option<String>,
    /// In lower case. An address needs no entry, since nobody can point one elsewhere.
    host_names: Vec<String>,
}

impl Guard {
    pub fn new(token: Option<String>, more_names: &[String]) -> Self {
        let own = rustix::system::uname().nodename().to_string_lossy().into_owned();
        let names = ["localhost".into(), format!("{own}.local"), own].into_iter().chain(more_names.iter().cloned());
        Self { token, host_names: names.map(|name| name.to_lowercase()).collect() }
    }

    fn check(&self, request: &Request) -> Result<(), Status> {
        let text = |name: HeaderName| request.headers().get(name).map(|value| value.to_str().unwrap_or("?"));
        // HTTP/2 has the host in the URI.
        let authority = request.uri().authority().cloned().or_else(|| text(header::HOST)?.parse::<Authority>().ok());
        let authority = authority.ok_or_else(|| Status::permission_denied("Host: it is missing or malformed"))?;
        let host = authority.host().trim_matches(['[', ']']).to_lowercase();
        if host.parse::<IpAddr>().is_err() && !self.host_names.contains(&host) {
            return Err(Status::permission_denied(format!(
                "Host: `{host}` is not a name of this daemon; allow it with `--allow-host`"
            )));
        }

        // The page and the health checks hold nothing, and a link from elsewhere may lead to the page.
        let path = request.uri().path();
        if !["/v1/", "/tickrig.", "/grpc.reflection.", "/metrics"].iter().any(|guarded| path.starts_with(guarded)) {
            return Ok(());
        }
        let is_own_origin = |origin: &str| {
            origin.split_once("://").is_some_and(|(_, rest)| rest.eq_ignore_ascii_case(authority.as_str()))
        };
        let is_own_site =
            text(HeaderName::from_static("sec-fetch-site")).is_none_or(|site| matches!(site, "same-origin" | "none"));
        if !text(header::ORIGIN).is_none_or(is_own_origin) || !is_own_site {
            return Err(Status::permission_denied("Origin: a page from another site may not use this daemon"));
        }
        let Some(token) = &self.token else { return Ok(()) };
        let given = text(header::AUTHORIZATION)
            .and_then(|value| value.split_once(' '))
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
        if given.is_some_and(|(_, given)| given.trim().as_bytes().ct_eq(token.as_bytes()).into()) {
            Ok(())
        } else {
            Err(Status::unauthenticated("Authorization: send `Bearer` and this daemon's token"))
        }
    }
}

pub async fn guard(State(guard): State<Arc<Guard>>, request: Request, next: Next) -> Response {
    let is_grpc = request
        .headers()
        .get(header::CONTENT_TYPE)
        .is_some_and(|value| value.as_bytes().starts_with(b"application/grpc"));
    let mut response = match guard.check(&request) {
        Ok(()) => next.run(request).await,
        Err(status) if is_grpc => status.into_http(),
        Err(status) => error_response(&status),
    };
    if !is_grpc {
        let fixed = [
            (header::CONTENT_SECURITY_POLICY, POLICY),
            (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
            (header::REFERRER_POLICY, "no-referrer"),
        ];
        response.headers_mut().extend(fixed.map(|(name, value)| (name, HeaderValue::from_static(value))));
    }
    response
}
