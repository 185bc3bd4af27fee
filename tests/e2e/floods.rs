//! Nothing that a bot can do in bulk opens the gate.

use futures_util::future::join_all;
use serde_json::json;
use tokio::{io::AsyncWriteExt, net::TcpStream};

use crate::{gate::*, support::*};

const BLOCKING: &str = "mode = 'enforce'\n[block]\nips = ['203.0.113.7']";

/// Connections on which `text` was sent and nothing more.
async fn stalled(server: &Server, count: usize, text: &str) -> Vec<TcpStream> {
    rlimit::increase_nofile_limit(30_000).unwrap();
    let mut sockets = Vec::new();
    for _ in 0..count {
        let mut socket = TcpStream::connect(server.url.trim_start_matches("http://")).await.unwrap();
        // The server may have closed it already.
        socket.write_all(text.as_bytes()).await.ok();
        sockets.push(socket);
    }
    sockets
}

async fn still_judges(server: &Server) {
    assert_eq!(status(asking(server, CHROME, HOME, "GET /")).await, 403);
    assert_eq!(status(asking(server, CHROME, "203.0.113.8", "GET /")).await, 204);
    server.report(&json!({})).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn while_the_log_is_away_requests_are_judged_and_counted_as_unrecorded() {
    let site = Site::new();
    let server = site.serve();
    set_policy(&site, BLOCKING);
    assert_eq!(decided(asking(&server, CHROME, HOME, "GET /")).await.status(), 403);
    let before = metric(&site, &server, "decide_unrecorded_total").await;

    let log = rusqlite::Connection::open(site.path("formshield-data/log.sqlite")).unwrap();
    log.execute_batch("BEGIN IMMEDIATE").unwrap();
    for (ip, expected) in [(HOME, 403), ("203.0.113.8", 204), (HOME, 403)] {
        let response = asking(&server, CHROME, ip, "GET /").send().await.unwrap();
        assert_eq!((response.status().as_u16(), &*told(&response, "error")), (expected, "SERVICE_UNAVAILABLE"));
    }
    drop(log);
    assert_eq!(metric(&site, &server, "decide_unrecorded_total").await, before + 3.0);
    assert_eq!(decided(asking(&server, CHROME, HOME, "GET /")).await.status(), 403);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_blocked_address_gains_nothing_by_asking_thousands_of_times_at_once() {
    let site = Site::new();
    let server = site.serve();
    set_policy(&site, BLOCKING);
    rlimit::increase_nofile_limit(30_000).unwrap();
    let request = asking(&server, CHROME, HOME, "GET /");
    let statuses = join_all((0..3_000).map(|_| status(request.try_clone().unwrap()))).await;
    assert!(statuses.iter().all(|status| *status == 403));
}

#[tokio::test(flavor = "multi_thread")]
async fn unfinished_bodies_take_no_place_from_anyone() {
    let site = Site::new();
    let server = site.serve();
    set_policy(&site, BLOCKING);
    let _bodies = stalled(&server, 4_200, "POST /v1/collect HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\n{").await;
    still_judges(&server).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn unfinished_headers_are_closed_before_they_fill_the_memory() {
    let site = Site::new();
    let server = site.serve();
    set_policy(&site, BLOCKING);
    let _heads = stalled(&server, 1_000, &format!("GET / HTTP/1.1\r\nX-Long: {}", "a".repeat(100_000))).await;
    // Of their 100 MB, 24 may be held.
    for _ in 0..600 {
        if metric(&site, &server, "http_connections_evicted_total").await >= 700.0 {
            return still_judges(&server).await;
        }
        tokio::time::sleep(std::time::Duration::from_millis(100)).await;
    }
    panic!("they were kept");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_low_limit_of_open_files_is_raised_and_idle_connections_make_room_at_the_hard_one() {
    let site = Site::new().under("ulimit -Sn 300; ulimit -Hn 1500");
    let server = site.serve();
    set_policy(&site, BLOCKING);
    let _few = stalled(&server, 1_000, "").await;
    assert_eq!(metric(&site, &server, "http_connections_evicted_total").await, 0.0);
    let _more = stalled(&server, 1_000, "").await;
    still_judges(&server).await;
    assert!(metric(&site, &server, "http_connections_evicted_total").await >= 500.0);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_drop_ins_submissions_past_the_limit_are_still_judged_and_recorded() {
    let site = Site::new();
    let server = site.serve();
    let body = json!({"key": server.publishable_key, "fields": {"message": "Hi"}, "honeypot": "filled", "timing": 9});
    let mut refused = 0;
    for _ in 0..40 {
        let (status, answer) =
            answer(server.post("/api/v1/check").header("origin", "https://shop.example").json(&body)).await;
        let verdict = if status == 429 { &answer["metadata"]["flood"] } else { &answer };
        assert_eq!(verdict["verdict"], "spam", "{answer}");
        refused += u32::from(status == 429);
    }
    site.settle();
    assert_eq!((refused, &*site.sql("SELECT count() FROM observations WHERE decision = 'block'")), (10, "40"));
}
