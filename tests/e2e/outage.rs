//! The dashboard while ClickHouse is away.

use dashboard::Access;
use reqwest::Method;
use serde_json::json;
use tokio::net::TcpListener;

use crate::{person::Person, support::*};

/// The pages that read nothing from ClickHouse, by their paths after `/p/{project}`.
const UNAFFECTED: [&str; 10] = [
    "/watch",
    "/settings/enforcement",
    "/settings/bots",
    "/settings/rules",
    "/settings/toml",
    "/settings/history",
    "/settings/keys",
    "/settings/webhooks",
    "/settings/jobs/{job}",
    "/setup/try",
];

/// The address of a server that hangs up on everyone.
async fn broken_server() -> String {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://writer:password@{}", listener.local_addr().unwrap());
    tokio::spawn(async move { while listener.accept().await.is_ok() {} });
    url
}

#[tokio::test(flavor = "multi_thread")]
async fn every_page_of_data_says_that_clickhouse_is_away_and_hits_are_taken_meanwhile() {
    let site = Site::new();
    let cut_off = site.clone().with(&["--clickhouse", &broken_server().await]);
    let server = cut_off.serve();
    let owner = Person::owner(&cut_off, &server).await;
    server.report(&json!({"ua": CHROME, "ip": "203.0.113.7"})).await;

    let pages = dashboard::table().into_iter().filter(|route| route.method == Method::GET);
    let pages =
        pages.filter(|route| matches!(route.access, Access::Viewer | Access::Admin) || route.path == "/pipeline");
    for route in pages {
        let path = route.path.replace("{project}", &server.project).replace("{ip}", "203.0.113.7");
        let response = owner.get(&path.replace(['{', '}'], "")).await;
        let (status, page) = (response.status(), response.text().await.unwrap());
        let has_data = !UNAFFECTED.contains(&route.path.trim_start_matches("/p/{project}"));
        assert_eq!(page.contains("ClickHouse is unavailable"), has_data, "{path}: {page}");
        assert_eq!(page.contains("Hits are still being taken in"), status == 503, "{path}: {page}");
        assert!(has_data || status == 200 || route.path.ends_with("{job}"), "{path}: {page}");
    }

    let thresholds = [("version", "1"), ("review", "0.3"), ("block", "0.8"), ("mode", "monitor")];
    assert_eq!(owner.post(&format!("/p/{}/settings", server.project), &thresholds).await.status(), 303);
    let submission = json!({"form_id": "contact", "form_data": {"message": "Do you deliver?"}});
    assert_eq!(answer(server.post("/v1/check").bearer_auth(&server.secret_key).json(&submission)).await.0, 200);
    drop(server);

    let _server = site.serve();
    site.settle();
    assert_eq!(site.sql("SELECT source FROM observations ORDER BY source"), "check\nreport");
}
