//! `/v1/decide`. The proxies in front of it are in `tests/browser/proxies.test.js`.

use std::time::Duration;

use reqwest::{Method, RequestBuilder};

use crate::{gate::*, person::Person, support::*};

const GOOGLE: &str = "66.249.66.1";

async fn monitoring_stops_nobody_and_enforcing_follows_the_policy(site: Site) {
    let server = site.serve();
    let visitors = [(CHROME, HOME), (CURL, HOME), (GOOGLEBOT, HOME), (GOOGLEBOT, GOOGLE)];
    let (mut ids, mut expected) = (Vec::new(), Vec::new());
    for (mode, on_review, statuses) in [
        ("monitor", "block", [204, 204, 204, 204]),
        ("enforce", "pass", [204, 204, 403, 204]),
        ("enforce", "challenge", [204, 401, 403, 204]),
        ("enforce", "block", [204, 403, 403, 204]),
    ] {
        site.run(&["policy", "set", "--mode", mode, "--on-review", on_review]);
        for (((agent, ip), status), decision) in
            visitors.iter().zip(statuses).zip(["allow", "review", "block", "allow"])
        {
            let chain = format!("{GOOGLE}, {ip}");
            let response = decided(request(&server, &server.secret_key, agent, &chain, "/a?mail=ann")).await;
            assert_eq!(
                (response.status().as_u16(), &*told(&response, "decision")),
                (status, decision),
                "{mode} {on_review}"
            );
            let served =
                [(204, "allow"), (401, "review"), (403, "block")].iter().find(|one| one.0 == status).unwrap().1;
            let (id, score) = (told(&response, "id"), told(&response, "score"));
            expected.push(format!("{id}\t{ip}\tshop.example/a\t{score}\t{decision}\t{served}"));
            ids.push(id);
        }
    }
    site.settle();
    expected.sort();
    let columns = "id, ip, hostname || path, score, decision, served_decision";
    let stored = format!(
        "SELECT {columns} FROM observations WHERE source = 'decide' AND id IN ('{}') ORDER BY id",
        ids.join("','")
    );
    assert_eq!(site.sql(&stored), expected.join("\n"));
}
on_both_logs!(monitoring_stops_nobody_and_enforcing_follows_the_policy);

#[tokio::test(flavor = "multi_thread")]
async fn a_fault_of_the_set_up_passes_loudly_and_a_visitor_can_cause_none() {
    let site = Site::new();
    let server = site.serve();
    let policy = "mode = 'enforce'\n[intake]\nallowed_origins = ['shop.example']";
    site.run(&["policy", "set", site.write("policy.toml", policy)]);
    let key = |flags: &[&str]| site.json(&[&["key", "create"], flags].concat())["key"].as_str().unwrap().to_owned();
    let impostor = |key: &str| request(&server, key, GOOGLEBOT, HOME, "/");

    let limited = key(&["--rate-limit", "1"]);
    impostor(&limited).send().await.unwrap();
    for (key, code) in [
        ("", "MISSING_KEY"),
        ("fs_live_unknown", "INVALID_KEY"),
        (&server.publishable_key, "SECRET_KEY_REQUIRED"),
        (&key(&["--scope", "check"]), "SCOPE_REQUIRED"),
        (&limited, "QUOTA_EXCEEDED"),
    ] {
        for _ in 0..2 {
            let response = impostor(key).bearer_auth(&server.secret_key).send().await.unwrap();
            assert_eq!((response.status().as_u16(), &*told(&response, "error")), (204, code));
        }
        assert_eq!(metric(&site, &server, &format!("decide_errors_total{{code=\"{code}\"}}")).await, 2.0);
        assert_eq!(std::fs::read_to_string(site.path("serve.err")).unwrap().matches(code).count(), 1);
    }

    for method in ["GET", "HEAD", "POST", "OPTIONS", "PROPFIND"] {
        let odd = impostor(&server.secret_key).header("origin", "https://other.example").bearer_auth("the site's own");
        let odd =
            odd.header("referer", &b"\xff"[..]).header("x-forwarded-uri", "/é".repeat(9_000).into_bytes()).body("a=b");
        let (client, odd) = odd.build_split();
        let mut odd = odd.unwrap();
        *odd.method_mut() = Method::from_bytes(method.as_bytes()).unwrap();
        assert_eq!(decided(RequestBuilder::from_parts(client, odd)).await.status(), 403, "{method}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_forecast_goes_by_the_policy_as_it_is_now_in_the_dashboard_and_at_the_command_line() {
    let site = Site::new();
    let server = site.serve();
    let owner = Person::owner(&site, &server).await;
    let mut last = String::new();
    for (agent, line) in [(CHROME, "GET /"), (CURL, "GET /"), (CURL, "GET /feed"), (GPTBOT, "GET /<b>")] {
        last = told(&asking(&server, agent, "10.0.0.7", line).send().await.unwrap(), "id");
    }
    eventually("four hits", || (site.sql("SELECT count() FROM observations") == "4").then_some(()));
    let counts = |flags: &[&str]| {
        let forecast = site.json(&[&["policy", "forecast"], flags].concat());
        ["total", "blocked", "challenged"].map(|name| forecast[name].as_u64().unwrap())
    };
    assert_eq!([counts(&[]), counts(&["--on-review", "challenge"])], [[4, 0, 0], [4, 0, 2]]);

    set_policy(&site, "on_review = 'challenge'\n[groups]\nai_crawler = 'block'\n[services]\nfeeds = false");
    assert_eq!(counts(&[]), [4, 1, 2]);
    let page = owner.text(&format!("/p/{}/settings/enforcement", server.project)).await;
    assert!(page.contains("would have blocked 1 of 4 requests") && page.contains("/&lt;b&gt;"), "{page}");
    let example = format!("/p/{}/logs/{last}", server.project);
    assert!(page.contains(&example) && owner.text(&example).await.contains("GPTBot"));

    let switch = || String::from_utf8(site.command(&["policy", "set", "--mode", "enforce"]).output().unwrap().stderr);
    let said = switch().unwrap();
    assert!(said.contains("would have blocked 1 and challenged 2") && said.contains("GPTBot"), "{said}");
    assert!(!switch().unwrap().contains("would have"));
}

#[tokio::test(flavor = "multi_thread")]
async fn the_dashboard_shows_what_enforcing_would_block_and_switches_it_on() {
    let site = Site::new();
    let server = site.serve();
    let owner = Person::owner(&site, &server).await;
    let path = format!("/p/{}/settings/enforcement", server.project);
    server.report(&serde_json::json!({"ua": GOOGLEBOT, "ip": HOME})).await;
    site.settle();
    assert!(owner.text(&path).await.contains("No proxy has asked yet"));

    let ask = |agent, uri| request(&server, &server.secret_key, agent, HOME, uri);
    for agent in [CHROME, GOOGLEBOT, GOOGLEBOT] {
        assert_eq!(ask(agent, "/").send().await.unwrap().status(), 204);
    }
    eventually("three hits", || (site.sql("SELECT count() FROM observations") == "4").then_some(()));
    let page = owner.text(&path).await;
    let claim = page.split("Enforcing would have blocked ").nth(1).unwrap().split("</h2>").next().unwrap();
    assert!(claim.contains("source=decide") && claim.ends_with(">2</a> of 3 requests"), "{claim}");

    assert_eq!(owner.post(&path, &[("version", "1"), ("mode", "enforce"), ("on_review", "maybe")]).await.status(), 400);
    assert_eq!(
        owner.post(&path, &[("version", "1"), ("mode", "enforce"), ("on_review", "challenge")]).await.status(),
        303
    );
    assert_eq!(decided(ask(CURL, "/")).await.status(), 401);
    assert_eq!(decided(ask(CURL, "/robots.txt")).await.status(), 204);
}

#[tokio::test(flavor = "multi_thread")]
async fn reverse_dns_is_asked_in_the_background_and_no_crawler_is_challenged_meanwhile() {
    const YANDEX: &str = "Mozilla/5.0 (compatible; YandexBot/3.0; +http://yandex.com/bots)";
    const REAL: &str = "198.51.100.5";
    let dns = enrich::dns::mock::MockDns::start().await.unwrap();
    dns.host("spider-5.yandex.com", REAL.parse().unwrap());
    let site = Site::new().with(&[format!("--dns={}", dns.addr())]);
    let server = site.serve();
    site.run(&["policy", "set", "--mode", "enforce", "--on-review", "challenge"]);
    let ask = async |ip| {
        let response = request(&server, &server.secret_key, YANDEX, ip, "/").send().await.unwrap();
        format!("{} {}", response.status().as_u16(), told(&response, "decision"))
    };
    // The second is what a slow log leaves of it.
    let is_unsettled = |answer: &str| ["204 review", "204 "].contains(&answer);

    for (ip, settled) in [(REAL, "204 allow"), (HOME, "401 review")] {
        let mut answer = ask(ip).await;
        assert!(is_unsettled(&answer), "{answer}");
        for _ in 0..600 {
            if is_unsettled(&answer) {
                tokio::time::sleep(Duration::from_millis(50)).await;
                answer = ask(ip).await;
            }
        }
        assert_eq!(answer, settled);
    }
}
