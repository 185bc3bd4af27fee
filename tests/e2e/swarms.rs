//! Swarms, in imports and live. The made-up ones here are modelled on those that the docs describe.

use std::fs;

use serde_json::json;

use crate::{gate::*, person::Person, support::*};

const RENDERS: &str =
    "SELECT ip FROM observations WHERE match(path, '\\\\.(css|js)($|\\\\?)') AND referrer != '' AND bot_kind IS NULL";

fn hosting_site() -> Site {
    let site = Site::new().with(&["--intel-dir", "intel"]);
    site.write("intel/x4b-datacenter-ipv4.txt", "198.51.100.0/24\n");
    site
}

fn on_day(day: u32, line: String) -> String {
    line.replace("01/Mar", &format!("{:02}/Mar", day + 1))
}

fn chrome(version: u32) -> String {
    CHROME.replace("140", &version.to_string())
}

/// A hundred hosted addresses in four weeks, under thirty agents.
fn swarm() -> String {
    (0..100)
        .map(|n| {
            on_day(
                n % 28,
                log_line(&format!("198.51.100.{n}"), n * 700, &format!("/tag/{}", n % 7), 200, &chrome(110 + n % 30)),
            )
        })
        .collect()
}

fn people(count: u32, asset: &str) -> String {
    let visit = |n: u32| {
        let line = |path| on_day(n * 28 / count, log_line(&format!("203.0.113.{n}"), n * 60, path, 200, CHROME));
        line("/") + &line(asset).replace("\"-\"", "\"https://shop.example/\"")
    };
    (0..count).map(visit).collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn an_import_names_a_swarm_on_a_site_with_hardly_any_visitors_and_replays_keep_it() {
    let site = hosting_site();
    let server = site.serve();
    let log = site.write("access.log", swarm() + &people(3, "/site.css?v=2"));
    let summary = site.run(&["import", log]);
    assert!(summary.contains("100 addresses took 100 pages") && summary.contains("/tag/0"), "{summary}");
    let verdicts =
        "SELECT decision, uniqExact(ip), any(startsWith(ip, '198.')) FROM observations GROUP BY 1 ORDER BY 1";
    for again in [&["status"][..], &["import", log], &["replay"], &["replay", "--re-enrich"]] {
        site.run(again);
        assert_eq!(site.sql(verdicts), "allow\t3\t0\nreview\t100\t1", "{again:?}");
    }
    site.run(&["policy", "set", "--review", "0.3", "--block", "0.3"]);
    site.run(&["replay"]);
    assert_eq!(site.sql("SELECT countIf(decision = 'block') FROM observations"), "0");

    let owner = Person::owner(&site, &server).await;
    let page = owner.text(&format!("/p/{}/watch", server.project)).await;
    assert!(page.contains("A swarm of 100 hosted addresses") && page.contains("found in an import"), "{page}");
    let (_, suspected) =
        answer(server.get("/v1/observations?behaviour=suspected&limit=200").bearer_auth(&server.secret_key)).await;
    assert_eq!(suspected["data"]["observations"].as_array().unwrap().len(), 100);
}

#[test]
fn with_no_data_on_networks_a_swarm_on_todays_browsers_is_found_by_its_subnet() {
    let site = Site::new();
    let log = swarm().replace("Chrome/11", "Chrome/13").replace("Chrome/12", "Chrome/14") + &people(3, "/app.js");
    assert_eq!(site.json(&["import", site.write("access.log", log)])["swarms"][0]["addresses"], 100);
}

#[test]
fn nobody_is_a_swarm_where_the_assets_are_not_visible_or_were_not_at_the_time() {
    let one_stray = people(250, "/logo.png") + &people(1, "/admin.css").replace("203.0.113", "192.0.2");
    let since_yesterday = (0..40).map(|n| on_day(27, log_line(&format!("192.0.2.{n}"), n, "/a.js", 200, &chrome(141))));
    let since_yesterday = since_yesterday.collect::<String>().replace("\"-\"", "\"https://shop.example/\"");
    for log in [swarm() + &people(200, "/logo.png"), one_stray, people(100, "/logo.png") + &since_yesterday] {
        let site = hosting_site();
        assert_eq!(site.json(&["import", site.write("access.log", log)])["swarms"], json!([]));
    }
}

#[test]
fn in_the_public_logs_those_who_render_pages_are_spared_with_and_without_the_asset_lines() {
    let Some(data) = shared_data() else { return };
    let site = || Site::new().with(&["--intel-dir", &format!("{data}/ip-intel")]);
    let disguised = "arrayExists(code -> startsWith(code, 'swarm:') OR code = 'agent_impossible', reasons)";
    for name in ["elastic-apache.log", "erddap-api.log.gz"] {
        let whole = site();
        whole.run(&["import", &format!("{data}/access-logs/{name}")]);
        let renderers = whole.sql(&format!("SELECT DISTINCT ip FROM ({RENDERS})")).lines().count();
        let flagged =
            whole.sql(&format!("SELECT DISTINCT ip FROM observations WHERE {disguised} AND ip IN ({RENDERS})"));
        assert!(
            (renderers > 20 || name.starts_with("erddap")) && flagged.lines().count() * 200 <= renderers,
            "{name}: {flagged} of {renderers}"
        );
    }
    let log = fs::read_to_string(format!("{data}/access-logs/elastic-apache.log")).unwrap();
    let is_page = |line: &&str| ![".css", ".js"].iter().any(|ending| line.split('"').nth(1).unwrap().contains(ending));
    let stripped = site();
    let pages = stripped.write("pages.log", Vec::from_iter(log.lines().filter(is_page)).join("\n"));
    assert_eq!(stripped.json(&["import", pages])["swarms"], json!([]));
}

async fn a_live_swarm_is_found_challenged_at_a_click_and_never_blocked(site: Site) {
    let server = site.serve();
    let second = second_ingest(&site, &server);
    let other = second.as_ref().map_or(&server, |(_, second)| second);
    set_policy(&site, "mode = 'enforce'");
    let old = chrome(99);
    for n in 0..30 {
        let server = if n % 2 == 0 { &server } else { other };
        decided(asking(server, &old, &format!("2001:db8:{n:x}::1"), "GET /prices")).await;
        let ip = format!("203.0.113.{}", n / 3);
        decided(
            asking(server, CHROME, &ip, if n % 3 == 0 { "GET /" } else { "GET /site.css" })
                .header("referer", "https://shop.example/"),
        )
        .await;
    }
    let newcomer = |server: &Server, n: u32| asking(server, &old, &format!("2001:db8:ff:{n:x}::1"), "GET /prices");
    let owner = Person::owner(&site, &server).await;
    let path = format!("/p/{}/watch", server.project);
    let mut page = String::new();
    for _ in 0..1_200 {
        page = owner.text(&path).await;
        if page.contains("Challenge this swarm") {
            break;
        }
        tokio::time::sleep(std::time::Duration::from_millis(100)).await;
    }
    let id = page.split("name=\"id\" value=\"").nth(1).expect(&page).split('"').next().unwrap();
    let response = newcomer(&server, 1).send().await.unwrap();
    assert_eq!((response.status().as_u16(), &*told(&response, "decision")), (204, "review"));

    for _ in 0..2 {
        assert_eq!(owner.post(&format!("{path}/swarm"), &[("id", id), ("challenge", "true")]).await.status(), 303);
    }
    until_status(401, newcomer(other, 2)).await;
    assert_eq!(status(asking(other, &old, "203.0.113.1", "GET /prices")).await, 204, "it has rendered");

    set_policy(&site, "mode = 'enforce'\non_review = 'block'");
    let server = killed_and_restarted(&site, server);
    until_status(401, newcomer(&server, 3)).await;
    let response = newcomer(&server, 4).send().await.unwrap();
    assert_ne!(told(&response, "light-pass"), "", "home addresses get the challenge that costs a person nothing");
}
on_both_logs!(a_live_swarm_is_found_challenged_at_a_click_and_never_blocked);
