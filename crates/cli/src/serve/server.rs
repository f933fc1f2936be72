//! The HTTP server of the live page. It only answers GET.

use std::net::{Ipv4Addr, TcpListener};
use std::time::Instant;

use anyhow::Context;
use axum::Router;
use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use petriwire_report::html::live::RunState;

use super::SharedState;

/// The server lives until the process ends.
pub(super) fn start(port: u16, state: SharedState) -> anyhow::Result<()> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))
        .with_context(|| format!("--serve cannot listen on 127.0.0.1:{port}"))?;
    listener.set_nonblocking(true)?;
    let address = listener.local_addr()?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let routes = Router::new().route("/", get(page)).route("/since/{version}", get(update));
    let serve = async {
        axum::serve(tokio::net::TcpListener::from_std(listener)?, routes.with_state(state)).await
    };
    std::thread::Builder::new().name("page".into()).spawn(move || {
        if let Err(error) = runtime.block_on(serve) {
            tracing::warn!("the live page has stopped: {error}; the run continues");
        }
    })?;
    tracing::info!("the live page is at http://{address}/");
    Ok(())
}

async fn page(state: State<SharedState>, headers: HeaderMap) -> Response {
    respond(&state, &headers, "text/html; charset=utf-8", RunState::page)
}

async fn update(state: State<SharedState>, since: Path<u64>, headers: HeaderMap) -> Response {
    respond(&state, &headers, "application/json", |run| run.update(*since))
}

fn respond(
    state: &SharedState,
    headers: &HeaderMap,
    content_type: &str,
    render: impl FnOnce(&RunState) -> String,
) -> Response {
    if !headers.get(header::HOST).is_none_or(|host| host.to_str().is_ok_and(is_loopback)) {
        return (StatusCode::FORBIDDEN, "Open this page as 127.0.0.1 or localhost.\n")
            .into_response();
    }
    let run = state.lock().run.clone();
    let body = render(&run);
    state.lock().fetched = Some((run.version, Instant::now()));
    ([(header::CONTENT_TYPE, content_type), (header::CACHE_CONTROL, "no-store")], body)
        .into_response()
}

/// Prevents DNS rebinding, by which another web site could read the plant's traffic. Any port is
/// allowed, because an SSH tunnel may change it.
fn is_loopback(host: &str) -> bool {
    let name_and_port = host.rsplit_once(':').filter(|(_, port)| !port.ends_with(']'));
    let name = name_and_port.map_or(host, |(name, _)| name);
    ["127.0.0.1", "localhost", "[::1]"].iter().any(|known| name.eq_ignore_ascii_case(known))
}
