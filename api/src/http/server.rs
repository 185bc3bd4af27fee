//! Accepts connections, with a bound on their number and on every wait.

use std::{
    io,
    net::SocketAddr,
    pin::pin,
    sync::Arc,
    time::{Duration, Instant},
};

use axum::{Router, body::HttpBody, extract::ConnectInfo};
use futures_util::FutureExt;
use hyper::{
    Request,
    body::Incoming,
    server::conn::http1,
    service::{Service, service_fn},
};
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use tokio::net::{TcpListener, TcpStream};
use tokio_io_timeout::TimeoutWriter;
use tokio_util::sync::CancellationToken;
use web::{envelope::STARTED, extract::BodyWait};

use super::connections::{Connections, CountingSocket, Place};

const MAX_HEAD_BYTES: usize = 128 << 10;
const DRAIN_WAIT: Duration = Duration::from_secs(10);
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// How long a client may keep the server waiting.
#[derive(Clone, Copy)]
pub(crate) struct Waits {
    /// For a whole head. Also ends an idle connection, so it is longer than the minute for which proxies keep one.
    head: Duration,
    /// For a whole body.
    body: Duration,
    /// For room to write more of an answer.
    write: Duration,
}

impl Default for Waits {
    fn default() -> Self {
        Self { head: Duration::from_secs(75), body: BodyWait::default().0, write: Duration::from_secs(75) }
    }
}

pub async fn answer(
    listener: TcpListener,
    router: Router,
    connections: &Arc<Connections>,
    waits: Waits,
    shutdown: CancellationToken,
) {
    let accept = async {
        loop {
            match listener.accept().await {
                Ok((socket, peer)) => {
                    let (place, router, shutdown) = (connections.place().await, router.clone(), shutdown.child_token());
                    tokio::spawn(async move {
                        place
                            .eviction
                            .run_until_cancelled(connection(socket, peer, &place, router, waits, shutdown))
                            .await
                    });
                }
                Err(error) => {
                    tracing::warn!("cannot accept a connection: {error}");
                    tokio::time::sleep(ACCEPT_PAUSE).await;
                }
            }
        }
    };
    shutdown.run_until_cancelled(accept).await;
    drop(listener);
    if tokio::time::timeout(DRAIN_WAIT, connections.drained()).await.is_err() {
        tracing::warn!("stopping with requests unanswered after {DRAIN_WAIT:?}");
    }
}

async fn connection(
    socket: TcpStream,
    peer: SocketAddr,
    place: &Place,
    router: Router,
    waits: Waits,
    shutdown: CancellationToken,
) {
    socket.set_nodelay(true).ok();
    let router = TowerToHyperService::new(router);
    let client = place.client.clone();
    let service = service_fn(move |mut request: Request<Incoming>| {
        let client = client.clone();
        client.end_waiting();
        // The head stays in memory for as long as a body may be on its way.
        if HttpBody::is_end_stream(request.body()) {
            client.release();
        }
        request.extensions_mut().insert(client.clone());
        request.extensions_mut().insert(ConnectInfo(peer));
        request.extensions_mut().insert(BodyWait(waits.body));
        STARTED.scope(Instant::now(), router.call(request)).inspect(move |_| {
            client.release();
            client.begin_waiting();
        })
    });
    let mut builder = http1::Builder::new();
    builder.timer(TokioTimer::new()).header_read_timeout(waits.head).max_buf_size(MAX_HEAD_BYTES);
    // hyper times only the reading of a request's head. This fails a write that has been blocked for too long.
    let mut socket = pin!(TimeoutWriter::new(CountingSocket { socket, place }));
    socket.as_mut().set_timeout_pinned(Some(waits.write));
    let ended = {
        let mut connection = pin!(builder.serve_connection(TokioIo::new(socket.as_mut()), service));
        match shutdown.run_until_cancelled(connection.as_mut()).await {
            Some(ended) => ended,
            None => {
                connection.as_mut().graceful_shutdown();
                connection.await
            }
        }
    };
    // A connection that fails is the client's affair, but the kernel would hold on to a stalled one's unsent bytes.
    if ended.is_err_and(|error| is_stall(&error)) {
        socket.get_ref().socket.set_zero_linger().ok();
    }
}

fn is_stall(error: &hyper::Error) -> bool {
    let cause = std::error::Error::source(error).and_then(|cause| cause.downcast_ref::<io::Error>());
    cause.is_some_and(|cause| cause.kind() == io::ErrorKind::TimedOut)
}

#[cfg(test)]
mod tests {
    use std::{convert::Infallible, io::ErrorKind};

    use axum::{body::Bytes, routing::get};
    use futures_util::{StreamExt, stream};
    use tokio::{
        io::{AsyncReadExt, AsyncWriteExt},
        time::{sleep, timeout},
    };

    use super::*;
    use web::extract::Body;

    const SHORT: Duration = Duration::from_millis(300);
    const PATIENCE: Duration = Duration::from_secs(20);
    /// Each test shortens one, so no other can be what ends its connection.
    const LONG: Waits =
        Waits { head: Duration::from_hours(1), body: Duration::from_hours(1), write: Duration::from_hours(1) };
    const GET: &str = "GET / HTTP/1.1\r\nHost: a\r\n\r\n";

    /// A client that has sent `request`, and a token that is cancelled once the server drops an endless answer.
    async fn client(waits: Waits, request: &str) -> (TcpStream, CancellationToken) {
        let dropped = CancellationToken::new();
        let token = dropped.clone();
        let endless = move || {
            let guard = token.clone().drop_guard();
            let chunks = stream::repeat(Bytes::from_static(&[b'x'; 1 << 16])).map(move |chunk| {
                let _held = &guard;
                Ok::<_, Infallible>(chunk)
            });
            std::future::ready(axum::body::Body::from_stream(chunks))
        };
        let router = Router::new()
            .route("/", get(async || "hello").post(async |_: Body<100_000>| "taken"))
            .route("/endless", get(endless));
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let mut socket = TcpStream::connect(listener.local_addr().unwrap()).await.unwrap();
        socket.write_all(request.as_bytes()).await.unwrap();
        tokio::spawn(async move {
            answer(listener, router, &Arc::new(Connections::new(9)), waits, CancellationToken::new()).await
        });
        (socket, dropped)
    }

    /// All that the server says before it hangs up on a client that sends `drip` again and again.
    async fn last_words(waits: Waits, request: &str, drip: &str) -> String {
        let (mut socket, _) = client(waits, request).await;
        let (mut reader, mut writer) = socket.split();
        let mut said = Vec::new();
        let dripping = async {
            loop {
                sleep(SHORT / 10).await;
                writer.write_all(drip.as_bytes()).await.ok();
            }
        };
        tokio::select! {
            ended = timeout(PATIENCE, reader.read_to_end(&mut said)) => assert!(ended.is_ok(), "it stayed open"),
            () = dripping => {}
        }
        String::from_utf8(said).unwrap()
    }

    #[tokio::test]
    async fn a_client_that_says_nothing_or_drips_its_headers_is_dropped() {
        let waits = Waits { head: SHORT, ..LONG };
        assert_eq!(last_words(waits, "", "").await, "");
        assert_eq!(last_words(waits, "GET / HTTP/1.1\r\nX-Slow: ", "a").await, "");
    }

    #[tokio::test]
    async fn a_kept_connection_serves_again_and_is_dropped_when_idle() {
        let said = last_words(Waits { head: SHORT, ..LONG }, &GET.repeat(2), "").await;
        assert_eq!(said.matches("hello").count(), 2, "{said}");
    }

    #[tokio::test]
    async fn a_body_that_drips_or_stops_is_refused_and_its_connection_dropped() {
        for (framing, drip) in
            [("Content-Length: 99999", "a"), ("Content-Length: 9", ""), ("Transfer-Encoding: chunked", "1\r\na\r\n")]
        {
            let request = format!("POST / HTTP/1.1\r\nHost: a\r\n{framing}\r\n\r\n");
            let said = last_words(Waits { body: SHORT, ..LONG }, &request, drip).await;
            assert!(said.contains("the body did not arrive within 300ms"), "{framing}: {said}");
        }
    }

    #[tokio::test]
    async fn a_body_that_no_route_reads_is_not_waited_for() {
        let said = last_words(LONG, "POST /nowhere HTTP/1.1\r\nHost: a\r\nContent-Length: 99999\r\n\r\n", "a").await;
        assert!(said.starts_with("HTTP/1.1 404"), "{said}");
    }

    #[tokio::test]
    async fn a_client_that_never_reads_is_dropped_with_its_answer() {
        let (mut socket, dropped) = client(Waits { write: SHORT, ..LONG }, &GET.replace("/ ", "/endless ")).await;
        timeout(PATIENCE, dropped.cancelled()).await.expect("the answer was still held");
        let rest = timeout(PATIENCE, socket.read_to_end(&mut Vec::new())).await.unwrap();
        assert_eq!(rest.unwrap_err().kind(), ErrorKind::ConnectionReset);
    }

    #[tokio::test]
    async fn a_client_that_reads_with_pauses_outlasts_every_wait() {
        let waits = Waits { head: SHORT, body: SHORT, write: 5 * SHORT };
        let (mut socket, dropped) = client(waits, &GET.replace("/ ", "/endless ")).await;
        // More than the socket's buffers hold, so the server has to write in each round.
        let mut part = vec![0; 16 << 20];
        for _ in 0..8 {
            sleep(SHORT).await;
            socket.read_exact(&mut part).await.unwrap();
        }
        assert!(!dropped.is_cancelled());
    }
}
