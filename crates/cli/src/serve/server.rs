//! The HTTP side of the live page. It only answers GET.

use std::net::{Ipv4Addr, TcpListener};
use std::time::Instant;

use anyhow::Context;
use axum::Router;
use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use petriwire_report::html::live::Run;

use super::Board;

/// The server lives until the process ends.
pub(super) fn start(port: u16, board: Board) -> anyhow::Result<()> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))
        .with_context(|| format!("--serve cannot listen on 127.0.0.1:{port}"))?;
    listener.set_nonblocking(true)?;
    let address = listener.local_addr()?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let routes = Router::new().route("/", get(page)).route("/since/{version}", get(update));
    let serve = async {
        axum::serve(tokio::net::TcpListener::from_std(listener)?, routes.with_state(board)).await
    };
    std::thread::Builder::new().name("page".into()).spawn(move || {
        if let Err(error) = runtime.block_on(serve) {
            tracing::warn!("the live page has stopped: {error}; the run goes on");
        }
    })?;
    tracing::info!("the live page is at http://{address}/");
    Ok(())
}

async fn page(State(board): State<Board>, headers: HeaderMap) -> Response {
    answer(&board, &headers, "text/html; charset=utf-8", Run::page)
}

async fn update(
    State(board): State<Board>,
    Path(since): Path<u64>,
    headers: HeaderMap,
) -> Response {
    answer(&board, &headers, "application/json", |run| run.update(since))
}

fn answer(
    board: &Board,
    headers: &HeaderMap,
    kind: &str,
    render: impl FnOnce(&Run) -> String,
) -> Response {
    if !headers.get(header::HOST).is_none_or(|host| host.to_str().is_ok_and(is_loopback)) {
        return (StatusCode::FORBIDDEN, "Open this page as 127.0.0.1 or localhost.\n")
            .into_response();
    }
    let run = board.notice().run.clone();
    let body = render(&run);
    board.notice().fetched = Some((run.version, Instant::now()));
    ([(header::CONTENT_TYPE, kind), (header::CACHE_CONTROL, "no-store")], body).into_response()
}

/// Another site must not read the plant's traffic by pointing its own name at loopback. The port
/// may be any, for a tunnel.
fn is_loopback(host: &str) -> bool {
    let name = host
        .rsplit_once(':')
        .filter(|(_, port)| !port.ends_with(']'))
        .map_or(host, |parts| parts.0);
    ["127.0.0.1", "localhost", "[::1]"].iter().any(|known| name.eq_ignore_ascii_case(known))
}
