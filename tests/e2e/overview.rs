use std::collections::BTreeSet;

use serde_json::json;

use crate::{person::Person, support::*};

const GOOGLE_IP: &str = "66.249.66.1";
const MARKUP: &str = "<script>alert(1)</script>";

/// Each link to Logs that states a count, in its text or in a bar's tooltip.
fn figures(page: &str) -> BTreeSet<(String, usize)> {
    let figure = |link: &str| {
        let (href, rest) = link.split_once('"').filter(|(href, _)| href.contains("/logs?"))?;
        let text = &rest.split("</a>").next()?[1..];
        let text = text.split_once("<title>").map_or(text, |(_, title)| title.split(": ").nth(1).unwrap());
        Some((href.replace("&amp;", "&"), text.split(' ').next()?.parse().ok()?))
    };
    page.split("<a href=\"").filter_map(figure).collect()
}

fn words(page: &str) -> String {
    page.split('<').filter_map(|part| Some(part.split_once('>')?.1)).collect()
}

/// Two people's visits, and bots of every class. Some paths start with others.
fn mixed_log() -> String {
    let hits = [
        ("198.51.100.1", "/", CHROME, 5),
        ("198.51.100.1", "/shop", CHROME, 3),
        ("198.51.100.2", "/shop/cart", CHROME, 2),
        (GOOGLE_IP, "/shop", GOOGLEBOT, 4),
        ("203.0.113.7", "/", GOOGLEBOT, 2),
        ("203.0.113.7", "/shop", BYTESPIDER, 1),
        ("203.0.113.7", "/<script>alert(1)</script>", "curl/8.5.0 <script>alert(1)</script>", 1),
        ("203.0.113.8", "/", "Google-Extended", 1),
        ("203.0.113.9", "/", "-", 1),
    ];
    let each = hits.into_iter().flat_map(|(ip, path, agent, count)| vec![(ip, path, agent); count]);
    each.zip(0..).map(|((ip, path, agent), nth)| log_line(ip, nth * 1_000, path, 200, agent)).collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn every_figure_leads_to_exactly_its_rows_and_counts_each_hit_once() {
    let site = Site::new();
    let server = site.serve();
    let (person, home) = (Person::owner(&site, &server).await, format!("/p/{}", server.project));
    site.run(&["import", site.write("a.log", mixed_log())]);
    assert!(words(&person.text(&home).await).contains("No hit that may be a person's was marked block."));

    // A replay writes a second version of the rows whose verdict moves.
    let policy = "[block]\nips = [\"198.51.100.2\"]\n[groups]\nai_crawler = \"block\"\n";
    site.run(&["policy", "set", site.write("policy.toml", policy)]);
    site.run(&["replay"]);
    site.settle();
    let overview = words(&person.text(&home).await);
    assert!(overview.contains("2 hits that may be a person's were marked block."), "{overview}");
    assert!(overview.contains("Mostly becauseReviewBlockThe policy's block list holds"), "{overview}");
    // The hit with no user agent is no person's.
    assert!(overview.contains("Of 20 hits, 50.0% named no bot"), "{overview}");

    for path in ["", "?from=2026-03-01T00:20&to=2026-03-01T04:27:13Z", "/bots", "/ip/203.0.113.7"] {
        let page = person.text(&format!("{home}{path}")).await;
        let figures = figures(&page);
        assert!(figures.len() >= 12, "{path}: {figures:?}");
        assert!(!page.contains(MARKUP), "{path}");
        for (href, count) in figures {
            assert_eq!(person.text(&href).await.matches("data-id=\"").count(), count, "{path}: {href}");
        }
    }

    let bots = words(&person.text(&format!("{home}/bots")).await);
    for said in [
        "verified 4 in the operator's published ranges",
        "impostor 2 outside the operator's published ranges",
        "A robots.txt token, which Google never sends",
        "Block, with its group",
        "/&lt;script&gt;",
    ] {
        assert!(bots.contains(said), "{said}: {bots}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn totals_stay_exact_with_more_paths_and_bots_than_a_list_keeps() {
    let site = Site::new();
    let server = site.serve();
    let person = Person::owner(&site, &server).await;
    let line = |n: u32, path: &str| log_line(&format!("2001:db8:{n:x}::1"), n, path, 200, &format!("Made{n}Bot/1.0"));
    let lines = (0..500).map(|n| line(n, &format!("/{n:03}"))).chain((500..502).map(|n| line(n, "/499")));
    site.run(&["import", site.write("a.log", lines.collect::<String>())]);
    let page = words(&person.text(&format!("/p/{}", server.project)).await);
    assert!(page.contains("Of 502 hits") && page.contains("PathHitsReviewBlock/499330/000110/001110"), "{page}");
}

#[tokio::test(flavor = "multi_thread")]
async fn the_overview_opens_where_the_hits_are_and_says_what_is_outside() {
    let site = Site::new();
    let server = site.serve();
    let (person, home) = (Person::owner(&site, &server).await, format!("/p/{}", server.project));
    assert!(person.text(&home).await.contains("Go to Set-up"));

    site.run(&["import", site.write("a.log", calm_log(40).replace("/2026:", "/2015:"))]);
    server.report(&json!({"ua": CHROME})).await;
    site.settle();
    let page = words(&person.text(&home).await);
    assert!(page.contains("Of 40 hits") && page.contains("There are later hits"), "{page}");

    server.report(&json!(vec![json!({"ua": CHROME}); 14])).await;
    site.settle();
    let page = words(&person.text(&home).await);
    assert!(page.contains("Of 15 hits") && page.contains("earlier hits, back to 2015-03-01 00:00"), "{page}");

    for (query, said) in [
        ("from=4000000000w&to=9999-01-01", "Of 55 hits"),
        ("to=2016-01-01", "Of 40 hits"),
        ("from=2016-01-01&to=2016-01-01", "no hits in this range"),
    ] {
        assert!(words(&person.text(&format!("{home}?{query}")).await).contains(said), "{query}");
    }
    for (path, said) in [("?from=soon", "`from`"), ("?from=1h&to=2h", "is after"), ("/ip/nobody", "not an IP address")]
    {
        let response = person.get(&format!("{home}{path}")).await;
        assert_eq!(response.status(), 400);
        assert!(response.text().await.unwrap().contains(said), "{path}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_address_is_listed_and_corrected_from_its_profile() {
    let site = Site::new().with(&["--intel-dir=intel"]);
    site.write("intel/x4b-datacenter-ipv4.txt", "45.10.20.0/24\n");
    site.write("intel/dbip-asn-ipv4.csv", "45.10.20.0,45.10.20.255,64500,Example Hosting\n");
    let server = site.serve();
    let (person, profile) = (Person::owner(&site, &server).await, format!("/p/{}/ip/45.10.20.7", server.project));
    let next_hit = async || {
        let id = server.report(&json!({"ua": CHROME, "ip": "45.10.20.7"})).await["request_id"].take();
        site.settle();
        site.sql(&format!("SELECT decision, reasons FROM observations WHERE id = '{}'", id.as_str().unwrap()))
    };
    let click = async |action: &str, fields: &[(&str, &str)]| {
        assert_eq!(person.post(&format!("{profile}/{action}"), fields).await.status(), 303);
    };
    assert!(person.text(&profile).await.contains("no hit from this address"));
    assert_eq!(next_hit().await, "allow\t['ip_datacenter']");
    let page = person.text(&profile).await;
    for said in ["Example Hosting", "x4b-datacenter-ipv4", "First seen", "Not a datacenter", "https://db-ip.com"] {
        assert!(page.contains(said), "{said}: {page}");
    }
    let viewer = Person::member(&site, &server, "viewer", &server.project).await;
    assert!(!viewer.text(&profile).await.contains(&format!("action=\"{profile}/")));

    click("corrections", &[("feature", "datacenter"), ("value", "false")]).await;
    assert_eq!(next_hit().await, "allow\t[]");
    for (list, verdict) in
        [("block", "block\t['list:block:ip']"), ("allow", "allow\t['list:allow:ip']"), ("none", "allow\t[]")]
    {
        click("list", &[("list", list)]).await;
        assert_eq!(next_hit().await, verdict);
    }
    let page = person.text(&profile).await;
    let id = page.split("name=\"id\" value=\"").nth(1).unwrap().split('"').next().unwrap();
    click("corrections/undo", &[("id", id)]).await;
    assert_eq!(next_hit().await, "allow\t['ip_datacenter']");
}
