//! What a site needs is let through, and its name opens nothing else.

use std::fs;

use serde_json::json;

use crate::{gate::*, person::Person, support::*};

const GIT: &str = "git/2.47.3";
const STRIPE: &str = "Stripe/1.0 (+https://stripe.com/docs/webhooks)";
const PREVIEW: &str = "Slackbot-LinkExpanding 1.0 (+https://api.slack.com/robots)";

#[tokio::test(flavor = "multi_thread")]
async fn every_line_of_the_shared_cases_passes_at_the_gate_and_in_an_import() {
    let Some(cases) = test_needs::shared("cases/traffic") else { return };
    let site = Site::new();
    let server = site.serve();
    set_policy(&site, CHALLENGING);
    let mut asked = 0;
    for file in fs::read_dir(cases).unwrap().map(|entry| entry.unwrap().path()) {
        for line in fs::read_to_string(&file).unwrap().lines() {
            let quoted: Vec<&str> = line.split('"').map(|part| if part == "-" { "" } else { part }).collect();
            let (ip, target) = (line.split(' ').next().unwrap(), quoted[1].rsplit_once(' ').unwrap().0);
            let mut request = asking(&server, quoted[5], ip, target).header("referer", quoted[3]);
            if file.ends_with("gallery.log") && !quoted[3].is_empty() {
                request = request.header("sec-fetch-dest", "image");
            }
            assert_eq!(status(request).await, 204, "{line}");
            asked += 1;
        }
        site.run(&["import", file.to_str().unwrap()]);
    }
    assert_eq!(site.sql("SELECT count() FROM observations WHERE source = 'import'"), asked.to_string());
    let flagged = "SELECT DISTINCT path, user_agent, reasons FROM observations WHERE decision != 'allow' LIMIT 9";
    assert_eq!(site.sql(flagged), "");
    assert_eq!(
        site.sql("SELECT min(bot_verified), count() FROM observations WHERE bot_operator = 'Google'"),
        "true\t6"
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn each_service_passes_with_a_reason_until_it_is_switched_off() {
    let site = Site::new();
    let server = site.serve();
    set_policy(&site, CHALLENGING);
    let requests = [
        ("certificates", "lego-cli/4.17", "GET /.well-known/acme-challenge/x7"),
        ("robots_txt", CURL, "GET /robots.txt"),
        ("site_files", CURL, "GET /sitemap_index.xml"),
        ("dav", "rclone/v1.66", "PUT /webdav/notes/.git/HEAD"),
        ("git", GIT, "POST /ann/shop/git-upload-pack"),
        ("feeds", "python-requests/2.32", "GET /news/atom.xml"),
        ("webhooks", "GitHub-Hookshot/5b", "POST /hooks/deploy"),
        ("fediverse", "http.rb/5.2 (Mastodon/4.4)", "POST /users/ann/inbox"),
        ("monitors", "Gatus/1.0", "GET /"),
        ("link_previews", PREVIEW, "GET /news/1"),
    ];
    for (id, agent, line) in requests {
        let response = decided(asking(&server, agent, HOME, line)).await;
        assert_eq!((response.status().as_u16(), &*told(&response, "decision")), (204, "allow"), "{line}");
        site.settle();
        let reasons = site.sql(&format!("SELECT reasons FROM observations WHERE id = '{}'", told(&response, "id")));
        assert!(reasons.contains(&format!("'service:{id}'")), "{line}: {reasons}");
    }

    let owner = Person::owner(&site, &server).await;
    let form = [("version", "2"), ("mode", "enforce"), ("on_review", "challenge"), ("services", "true")];
    let form = [&form[..], &[("service.git", "on")]].concat();
    assert_eq!(owner.post(&format!("/p/{}/settings/enforcement", server.project), &form).await.status(), 303);
    assert!(site.run(&["policy", "get"]).contains("feeds = false"));
    for (number, (id, agent, line)) in requests.into_iter().enumerate() {
        let passes = status(asking(&server, agent, &format!("198.51.100.{number}"), line)).await == 204;
        assert_eq!(passes, id == "git", "{line}");
    }
    let refusal = site.refusal(&["policy", "set", site.write("typo.toml", "[services]\ngti = false")]);
    assert!(refusal.contains("there is no service `gti`"), "{refusal}");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_services_name_gains_nothing_elsewhere_and_a_blocked_crawler_reads_robots_txt() {
    let site = Site::new();
    let server = site.serve();
    set_policy(&site, &format!("{CHALLENGING}[groups]\nai_crawler = 'block'"));
    for (agent, line, expected) in [
        (GIT, "GET /pricing", 401),
        (STRIPE, "POST /login", 401),
        (STRIPE, "POST /webhooks/../login", 401),
        ("Google-Safety", "GET /pricing", 401),
        (BYTESPIDER, "GET /feed.xml", 403),
        (BYTESPIDER, "GET /robots.txt/../pricing", 403),
        (BYTESPIDER, "GET /robots.txt", 204),
    ] {
        assert_eq!(status(asking(&server, agent, HOME, line)).await, expected, "{agent}: {line}");
    }
    let mut passed = 0;
    for number in 0..40 {
        passed +=
            u32::from(status(asking(&server, PREVIEW, "198.51.100.1", &format!("GET /news/{number}"))).await == 204);
    }
    assert_eq!(passed, 15);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_pages_pictures_and_prefetches_are_no_flood_but_a_scraper_cannot_hide_as_one() {
    let site = Site::new();
    let server = site.serve();
    let lines = |ip: &str, opens_page: bool, count: u32, query: &str, dest: &str| {
        let hit = |path: String, dest: &str| json!({"ip": ip, "ua": CHROME, "path": path, "headers": {"sec-fetch-dest": dest}});
        let page = opens_page.then(|| hit("/".into(), "document"));
        json!(Vec::from_iter(page.into_iter().chain((0..count).map(|n| hit(format!("/item/{n}{query}"), dest)))))
    };
    for batch in [
        lines("203.0.113.1", true, 180, "", "image"),
        lines("203.0.113.2", true, 180, "?_rsc=1", "empty"),
        lines("203.0.113.3", false, 180, "", "image"),
        lines("203.0.113.4", true, 180, "?_rsc=1", "document"),
        lines("203.0.113.5", true, 500, "", "image"),
    ] {
        server.report_as(&server.secret_key, &batch).await;
    }
    site.settle();
    let flooding = site.sql("SELECT DISTINCT ip FROM observations WHERE has(reasons, 'ip_flood') ORDER BY ip");
    assert_eq!(flooding, "203.0.113.3\n203.0.113.4\n203.0.113.5");
}
