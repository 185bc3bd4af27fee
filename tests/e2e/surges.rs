//! Surges of first-time clients, made up of requests with Chrome's exact headers.

use futures_util::{StreamExt, stream};
use reqwest::RequestBuilder;

use crate::{gate::*, person::Person, support::*};

fn home(n: u32) -> String {
    format!("2001:db8:{:x}:{:x}::1", n >> 8, n & 0xff)
}

/// The cookie of a light challenge. `None` for any other answer.
async fn light_cookie(request: RequestBuilder) -> Option<String> {
    let response = request.send().await.unwrap();
    Some(response.headers().get("set-cookie")?.to_str().unwrap().split(';').next().unwrap().to_owned())
}

async fn one_off_clients_are_challenged_and_those_whom_the_site_needs_are_not(site: Site) {
    let server = site.serve();
    let second = second_ingest(&site, &server);
    let servers = [&server, second.as_ref().map_or(&server, |(_, second)| second)];
    set_policy(&site, CHALLENGING);
    until_status(401, asking(servers[1], CURL, HOME, "GET /")).await;
    assert_eq!(status(browsing(&server, "198.51.100.1", "GET /")).await, 204);

    let asked = stream::iter(0..3_000).map(|n| status(browsing(servers[n as usize % 2], &home(n), "GET /item")));
    let statuses: Vec<u16> = asked.buffered(8).collect().await;
    let count = |wanted: u16| statuses.iter().filter(|status| **status == wanted).count();
    assert!(count(401) >= 2_400 && count(401) + count(204) == 3_000, "{} were challenged", count(401));
    assert!(second.is_some() || count(401) >= 2_700);

    assert_eq!(status(browsing(servers[1], "198.51.100.1", "GET /more")).await, 204, "it came before the surge");
    for (agent, ip, line) in [
        ("git/2.47.3", "198.51.100.2", "GET /shop.git/info/refs"),
        (GOOGLEBOT, "66.249.66.1", "GET /item"),
        (CHROME, "198.51.100.3", "GET /logo.png"),
        (CHROME, "198.51.100.4", "POST /order"),
    ] {
        assert_eq!(status(asking(&server, agent, ip, line)).await, 204, "{line}");
    }
    for dest in ["document", "image"] {
        let claim = asking(&server, CHROME, "198.51.100.6", "GET /item").header("sec-fetch-dest", dest);
        assert_eq!(status(claim).await, 401);
    }
    let person = |server| browsing(server, "198.51.100.5", "GET /item");
    let cookie = light_cookie(person(&server)).await.unwrap();
    assert_eq!(status(person(servers[1]).header("cookie", &cookie)).await, 204);
    assert_eq!(status(browsing(&server, "192.0.2.5", "GET /item").header("cookie", &cookie)).await, 401);

    let server = killed_and_restarted(&site, server);
    for n in 4_000.. {
        if status(browsing(&server, &home(n), "GET /item")).await == 401 {
            break;
        }
        assert!(n < 4_250, "the surge was forgotten");
        tokio::time::sleep(std::time::Duration::from_millis(100)).await;
    }
}
on_both_logs!(one_off_clients_are_challenged_and_those_whom_the_site_needs_are_not);

#[tokio::test(flavor = "multi_thread")]
async fn the_owner_can_force_it_and_it_steps_up_for_a_swarm_that_keeps_cookies_and_never_loops() {
    let site = Site::new();
    let server = site.serve();
    let owner = Person::owner(&site, &server).await;
    set_policy(&site, "mode = 'enforce'");
    let force =
        async |mode| owner.post(&format!("/p/{}/watch/surge", server.project), &[("surge", mode)]).await.status();
    assert_eq!(force("on").await, 303);

    let cookieless = || browsing(&server, HOME, "GET /");
    for is_light in [true, true, true, false] {
        assert_eq!(light_cookie(cookieless()).await.is_some(), is_light);
    }
    assert_eq!(status(cookieless()).await, 401);

    let mut passed = 0;
    for n in 0..200 {
        let request = || browsing(&server, &home(n), "GET /item");
        if let Some(cookie) = light_cookie(request()).await {
            passed += u32::from(status(request().header("cookie", cookie)).await == 204);
        }
    }
    assert_eq!(passed, 151);
    assert!(owner.text(&format!("/p/{}/watch", server.project)).await.contains("get the proof of work"));
    assert_eq!(force("off").await, 303);
    assert_eq!(status(browsing(&server, &home(999), "GET /")).await, 204);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_busy_sites_own_traffic_raises_its_threshold() {
    let site = Site::new();
    let minute_ago = |ago: u32| jiff::Timestamp::now() - jiff::SignedDuration::from_mins(ago.into());
    let minute = |ago: u32| {
        let time = minute_ago(20 + ago).strftime("%d/%b/%Y:%H:%M").to_string();
        (0..150).map(move |n| log_line(&home(ago * 150 + n), 0, "/", 200, CHROME).replace("01/Mar/2026:00:00", &time))
    };
    let first = site.serve();
    site.run(&["import", site.write("access.log", (0..70).rev().flat_map(minute).collect::<String>())]);
    let server = killed_and_restarted(&site, first);
    let owner = Person::owner(&site, &server).await;
    for _ in 0..600 {
        if owner.text(&format!("/p/{}/watch", server.project)).await.contains("Over 450 is a surge") {
            return;
        }
        tokio::time::sleep(std::time::Duration::from_millis(100)).await;
    }
    panic!("no baseline was found");
}
