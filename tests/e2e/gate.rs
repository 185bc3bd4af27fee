//! Asking `/v1/decide` as a proxy does.

use std::time::Duration;

use reqwest::{RequestBuilder, Response};
use serde_json::Value;

use crate::support::*;

pub const HOME: &str = "203.0.113.7";
pub const CURL: &str = "curl/8.5.0";
pub const CHALLENGING: &str = "mode = 'enforce'\non_review = 'challenge'\n";

pub fn request(server: &Server, key: &str, agent: &str, forwarded_for: &str, uri: &str) -> RequestBuilder {
    let request = server.get("/v1/decide").header("x-formshield-key", key).header("user-agent", agent);
    request
        .header("x-forwarded-for", forwarded_for)
        .header("x-forwarded-host", "Shop.example:443")
        .header("x-forwarded-uri", uri)
}

/// `line` is a method and a target.
pub fn asking(server: &Server, agent: &str, ip: &str, line: &str) -> RequestBuilder {
    let (method, uri) = line.split_once(' ').unwrap();
    request(server, &server.secret_key, agent, ip, uri).header("x-forwarded-method", method)
}

pub async fn status(request: RequestBuilder) -> u16 {
    let response = request.send().await.unwrap();
    assert_ne!(told(&response, "decision"), "", "it passed unjudged: {}", told(&response, "error"));
    response.status().as_u16()
}

pub fn told(response: &Response, name: &str) -> String {
    response.headers().get(format!("x-formshield-{name}")).map_or("", |value| value.to_str().unwrap()).to_owned()
}

/// An answer whose hit is recorded. On a busy machine the log may be too slow for one request.
pub async fn decided(request: RequestBuilder) -> Response {
    for _ in 0..300 {
        let response = request.try_clone().unwrap().send().await.unwrap();
        if told(&response, "error") != "SERVICE_UNAVAILABLE" {
            return response;
        }
        tokio::time::sleep(Duration::from_millis(200)).await;
    }
    panic!("the log stayed away");
}

pub fn set_policy(site: &Site, toml: &str) {
    site.run(&["policy", "set", site.write("policy.toml", toml)]);
}

pub async fn metric(site: &Site, server: &Server, name: &str) -> f64 {
    let local: Value =
        serde_json::from_slice(&std::fs::read(site.path("formshield-data/local.json")).unwrap()).unwrap();
    let page = server.get("/metrics").bearer_auth(local["admin_token"].as_str().unwrap()).send().await.unwrap();
    let page = page.text().await.unwrap();
    page.lines().find_map(|line| line.strip_prefix(&format!("formshield_{name} "))?.parse().ok()).expect(name)
}

/// The headers with which `CHROME` opens a typed address.
pub const NAVIGATION: [(&str, &str); 8] = [
    ("sec-ch-ua", r#""Chromium";v="140", "Not=A?Brand";v="24", "Google Chrome";v="140""#),
    ("sec-ch-ua-platform", r#""macOS""#),
    ("accept", "text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,image/apng,*/*;q=0.8"),
    ("sec-fetch-site", "none"),
    ("sec-fetch-mode", "navigate"),
    ("sec-fetch-dest", "document"),
    ("accept-encoding", "gzip, deflate, br, zstd"),
    ("accept-language", "en-GB,en;q=0.9"),
];

/// From a proxy that forwards all headers of a visitor on HTTPS.
pub fn forwarding_all(request: RequestBuilder) -> RequestBuilder {
    request.header("x-formshield-visitor-headers", "all").header("x-forwarded-proto", "https")
}

/// Chrome, or a perfect copy of it.
pub fn browsing(server: &Server, ip: &str, line: &str) -> RequestBuilder {
    let request = forwarding_all(asking(server, CHROME, ip, line));
    NAVIGATION.iter().fold(request, |request, (name, value)| request.header(*name, *value))
}

pub async fn until_status(expected: u16, request: RequestBuilder) {
    for _ in 0..1_200 {
        if status(request.try_clone().unwrap()).await == expected {
            return;
        }
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
    panic!("there was never a {expected}");
}

/// A second process that takes hits in for the installation of `site`, if that is on Kafka.
pub fn second_ingest(site: &Site, first: &Server) -> Option<(Site, Server)> {
    let other = site.another_machine()?.with(&["--roles=ingest"]);
    let server = Server { secret_key: first.secret_key.clone(), ..other.serve() };
    Some((other, server))
}

/// The same installation after `kill -9`.
pub fn killed_and_restarted(site: &Site, server: Server) -> Server {
    let Server { process, project, publishable_key, secret_key, .. } = server;
    drop(process);
    Server { project, publishable_key, secret_key, ..site.serve() }
}
