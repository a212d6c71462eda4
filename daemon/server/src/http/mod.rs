//! The API as HTTP and JSON. Every route calls the gRPC service, so the two cannot drift apart.

pub mod json;
mod openapi;

use std::convert::Infallible;
use std::sync::Arc;

use axum::Router;
use axum::body::Body;
use axum::extract::{FromRequestParts, RawPathParams, Request};
use axum::http::{StatusCode, header};
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodFilter, get, on};
use futures_util::{StreamExt, TryStreamExt};
use prost::Message;
use prost_reflect::MethodDescriptor;
use tickrig_proto::v1::tickrig_server::Tickrig;
use tickrig_proto::v1::trace_update::Update;
use tickrig_proto::v1::{RunRequest, StreamTraceRequest};
use tonic::{Code, Status};

use crate::api::{Api, invalid};

pub const MAX_BODY_BYTES: usize = 2 << 20;
const JSON: [(header::HeaderName, &str); 2] =
    [(header::CONTENT_TYPE, "application/json"), (header::CACHE_CONTROL, "no-store")];

struct Route {
    verb: &'static str,
    path: &'static str,
    method: MethodDescriptor,
}

struct Routes {
    api: Api,
    router: Router,
    added: Vec<Route>,
}

impl Routes {
    /// Serves the method `name`: `handle` gets the request's message and its headers.
    fn add<Q, F>(
        &mut self,
        verb: &'static str,
        path: &'static str,
        name: &str,
        handle: fn(Api, MethodDescriptor, Q, header::HeaderMap) -> F,
    ) where
        Q: Message + Default + 'static,
        F: Future<Output = Result<Response, Status>> + Send + 'static,
    {
        let is_named = |method: &MethodDescriptor| method.name().eq_ignore_ascii_case(&name.replace('_', ""));
        let (api, method) = (self.api.clone(), json::methods().into_iter().find(is_named).expect("api.proto has it"));
        self.added.push(Route { verb, path, method: method.clone() });
        let handler = move |request: Request| async move {
            let (mut parts, body) = request.into_parts();
            let in_path =
                RawPathParams::from_request_parts(&mut parts, &()).await.map_err(|error| invalid("path", error))?;
            let too_large = |_| Status::out_of_range(format!("body: it may be at most {MAX_BODY_BYTES} bytes"));
            let body = axum::body::to_bytes(body, MAX_BODY_BYTES).await.map_err(too_large)?;
            let in_query = form_urlencoded::parse(parts.uri.query().unwrap_or_default().as_bytes()).into_owned();
            let message = json::read(
                &method.input(),
                &body,
                in_query.chain(in_path.iter().map(|(name, text)| (name.into(), text.into()))),
            )?;
            handle(api, method, message, parts.headers).await
        };
        let filter = match verb {
            "get" => MethodFilter::GET,
            "post" => MethodFilter::POST,
            _ => MethodFilter::DELETE,
        };
        let handler = move |request| async move {
            handler(request).await.unwrap_or_else(|status: Status| error_response(&status))
        };
        self.router = std::mem::take(&mut self.router).route(path, on(filter, handler));
    }
}

pub fn router(api: Api) -> Router {
    let mut routes = Routes { api: api.clone(), router: Router::new(), added: Vec::new() };
    macro_rules! unary {
        ($($verb:ident $path:literal => $call:ident,)+) => {$(
            routes.add(stringify!($verb), $path, stringify!($call), |api, method, message, _| async move {
                let reply = api.$call(tonic::Request::new(message)).await?;
                Ok((JSON, json::write(method.output(), reply.get_ref()) + "\n").into_response())
            });
        )+};
    }
    unary! {
        get "/v1/rigs" => list_rigs,
        get "/v1/rigs/{rig}" => get_rig,
        post "/v1/check" => check_model,
        post "/v1/runs" => start_run,
        get "/v1/runs" => list_runs,
        get "/v1/runs/{run}" => get_run,
        delete "/v1/runs/{run}" => delete_run,
        get "/v1/runs/{run}/setup" => get_setup,
        get "/v1/runs/{run}/timing" => get_timing,
        post "/v1/runs/{run}/pause" => pause_run,
        post "/v1/runs/{run}/resume" => resume_run,
        post "/v1/runs/{run}/step" => step_run,
        post "/v1/runs/{run}/stop" => stop_run,
        post "/v1/runs/{run}/input" => set_input,
        post "/v1/runs/{run}/force" => force_signal,
        post "/v1/runs/{run}/release" => release_signal,
        post "/v1/runs/{run}/delay" => set_delay,
        get "/v1/runs/{run}/range" => query_range,
        get "/v1/runs/{run}/ticks/{tick}" => get_tick,
        get "/v1/runs/{run}/events" => list_events,
    }
    routes.add("get", "/v1/runs/{run}/stream", "stream_trace", stream);
    routes.add("get", "/v1/runs/{run}/recording", "fetch_recording", recording);

    for asset in &tickrig_dashboards::ASSETS {
        // The names stay the same from release to release, so a browser must ask again.
        let headers = [(header::CONTENT_TYPE, asset.content_type), (header::CACHE_CONTROL, "no-cache")];
        routes.router = routes.router.route(asset.path, get(move || async move { (headers, asset.text) }));
    }

    let document: Arc<str> = format!("{:#}\n", openapi::document(&routes.added)).into();
    routes
        .router
        .route("/openapi.json", get(move || async move { (JSON, document.to_string()) }))
        .route("/healthz", get(|| async { "ok\n" }))
        .route(
            "/metrics",
            get(move || async move { metrics(api).await.unwrap_or_else(|status| error_response(&status)) }),
        )
        .fallback(|| async { error_response(&Status::not_found("path: there is no such route; see /openapi.json")) })
        .method_not_allowed_fallback(|| async {
            error_response(&Status::unimplemented("method: this route does not take it; see /openapi.json"))
        })
}

pub fn error_response(status: &Status) -> Response {
    let (http, code) = match status.code() {
        Code::InvalidArgument => (StatusCode::BAD_REQUEST, "invalid_argument"),
        Code::Unauthenticated => (StatusCode::UNAUTHORIZED, "unauthenticated"),
        Code::PermissionDenied => (StatusCode::FORBIDDEN, "permission_denied"),
        Code::NotFound => (StatusCode::NOT_FOUND, "not_found"),
        Code::Unimplemented => (StatusCode::METHOD_NOT_ALLOWED, "unimplemented"),
        Code::FailedPrecondition => (StatusCode::CONFLICT, "failed_precondition"),
        Code::Aborted => (StatusCode::CONFLICT, "aborted"),
        Code::OutOfRange => (StatusCode::PAYLOAD_TOO_LARGE, "out_of_range"),
        Code::DataLoss => (StatusCode::UNPROCESSABLE_ENTITY, "data_loss"),
        Code::ResourceExhausted => (StatusCode::TOO_MANY_REQUESTS, "resource_exhausted"),
        Code::Unavailable => (StatusCode::SERVICE_UNAVAILABLE, "unavailable"),
        _ => (StatusCode::INTERNAL_SERVER_ERROR, "internal"),
    };
    let mut response =
        (http, JSON, format!("{}\n", serde_json::json!({ "code": code, "message": status.message() }))).into_response();
    response.headers_mut().extend(
        (http == StatusCode::UNAUTHORIZED)
            .then_some((header::WWW_AUTHENTICATE, header::HeaderValue::from_static("Bearer"))),
    );
    response
}

/// Server-sent events. Each batch's id is its last tick, so that a client resumes after it by itself.
async fn stream(
    api: Api,
    method: MethodDescriptor,
    mut request: StreamTraceRequest,
    headers: header::HeaderMap,
) -> Result<Response, Status> {
    let seen = headers.get("last-event-id").and_then(|id| id.to_str().ok()?.parse::<u64>().ok());
    request.from_tick = seen.map_or(request.from_tick, |tick| tick.saturating_add(1));
    let events = api.stream_trace(tonic::Request::new(request)).await?.into_inner().map(move |update| {
        let update = match update {
            Ok(update) => update,
            Err(status) => {
                return Ok::<_, Infallible>(
                    Event::default()
                        .event("error")
                        .data(serde_json::json!({ "message": status.message() }).to_string()),
                );
            }
        };
        let event = Event::default().data(json::write(method.output(), &update));
        Ok(if let Some(Update::Ticks(batch)) = update.update {
            event.id((batch.first_tick + u64::from(batch.count) - 1).to_string())
        } else {
            event
        })
    });
    // The first comment gets the headers out at once, even for a run that is paused.
    let opening = futures_util::stream::iter([Ok(Event::default().comment(""))]);
    Ok(Sse::new(opening.chain(events)).keep_alive(KeepAlive::default()).into_response())
}

async fn recording(
    api: Api,
    _: MethodDescriptor,
    request: RunRequest,
    _: header::HeaderMap,
) -> Result<Response, Status> {
    let name: String =
        request.run.chars().map(|c| if c.is_ascii_alphanumeric() || "-_.".contains(c) { c } else { '_' }).collect();
    let parts = api.fetch_recording(tonic::Request::new(request)).await?.into_inner();
    let headers = [
        (header::CONTENT_TYPE, "application/octet-stream".into()),
        (header::CONTENT_DISPOSITION, format!("attachment; filename=\"{name}.mcap\"")),
    ];
    Ok((headers, Body::from_stream(parts.map_ok(|part| part.data))).into_response())
}

async fn metrics(api: Api) -> Result<Response, Status> {
    api.bench.metrics.streams.set(api.open_streams() as i64);
    let text = api.blocking(|bench| {
        let live = bench.live_runs();
        for name in bench.rigs.keys() {
            bench
                .metrics
                .live_runs
                .with_label_values(&[name])
                .set(live.iter().filter(|(_, rig, _)| rig == name).count() as i64);
        }
        bench.metrics.recording_bytes.set(bench.store.bytes_used() as i64);
        Ok(bench.metrics.render())
    });
    Ok(([(header::CONTENT_TYPE, prometheus::TEXT_FORMAT)], text.await?).into_response())
}
