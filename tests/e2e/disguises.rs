//! Headers and agents that give a posing program away, on each way in.

use std::{collections::BTreeSet, fs};

use serde_json::{Map, Value, json};

use crate::{gate::*, support::*};

#[tokio::test(flavor = "multi_thread")]
async fn no_recorded_browser_is_flagged_and_most_recorded_scrapers_are_stopped() {
    let Some(data) = shared_data() else { return };
    let site = Site::new();
    let server = site.serve();
    set_policy(&site, CHALLENGING);
    let text = ["browsers", "recorded"]
        .map(|name| fs::read_to_string(format!("{data}/request-headers/{name}.jsonl")).unwrap());
    let (mut scrapers, mut stopped) = (BTreeSet::new(), BTreeSet::new());
    for (number, line) in text.concat().lines().enumerate() {
        let line: Value = serde_json::from_str(line).unwrap();
        let headers: Vec<(String, String)> = serde_json::from_value(line["headers"].clone()).unwrap();
        let ciphers = match line["tls_grease"].as_bool() {
            Some(has_grease) => json!([if has_grease { 0x2a2a } else { 4867 }, 4865]),
            None => line["tls_ciphers"].clone(),
        };
        let ip = format!("198.51.100.{number}");
        let request =
            server.get("/v1/decide").header("x-formshield-key", &server.secret_key).header("x-forwarded-for", &ip);
        let request = request
            .header("x-forwarded-uri", "/")
            .header("x-forwarded-proto", line["scheme"].as_str().unwrap())
            .header("x-formshield-visitor-headers", "all")
            .header("x-formshield-tls-ciphers", ciphers.to_string());
        let own =
            headers.iter().filter(|(name, _)| !["host", "connection", "upgrade"].contains(&&*name.to_lowercase()));
        let status = status(own.fold(request, |request, (name, value)| request.header(name, value))).await;
        let client = line["client"].as_str().unwrap().to_owned();
        if line["is_person"] == true {
            assert_eq!(status, 204, "{client}");
            let ua = &headers.iter().find(|(name, _)| name.eq_ignore_ascii_case("user-agent")).unwrap().1;
            let headers = Map::from_iter(headers.iter().map(|(name, value)| (name.clone(), json!(value))));
            let report = json!({"ip": ip, "ua": ua, "headers": headers, "visitor_headers": "all", "scheme": line["scheme"], "tls_ciphers": ciphers, "action": "person"});
            server.report_as(&server.secret_key, &report).await;
        } else {
            stopped.extend((status == 401).then(|| client.clone()));
            scrapers.insert(client);
        }
    }
    assert_eq!(Vec::from_iter(scrapers.difference(&stopped)), ["patchright-headful", "patchright-headless"]);
    site.settle();
    assert_eq!(
        site.sql("SELECT count(), sum(length(header_tells)) FROM observations WHERE action = 'person'"),
        "35\t0"
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn a_missing_header_counts_on_each_route_but_only_where_the_caller_forwards_all() {
    let site = Site::new();
    let server = site.serve();
    set_policy(
        &site,
        &format!(
            "{CHALLENGING}[[rules]]\nname = 'tls'\nwhen = 'ja4 == \"t13\" && browser_version == 140'\naction = 'block'"
        ),
    );
    let bare = || asking(&server, CHROME, HOME, "GET /");
    assert_eq!([status(bare()).await, status(forwarding_all(bare())).await], [204, 401]);
    assert_eq!(status(browsing(&server, HOME, "GET /")).await, 204);
    assert_eq!(status(browsing(&server, HOME, "GET /").header("x-formshield-ja4", "t13")).await, 403);

    for (which, decision) in [("some", "allow"), ("all", "review")] {
        let headers = json!({"Accept": "*/*", "Cookie": "sid=hush", "Authorization": "Basic hush"});
        let visitor = json!({"ua": CHROME, "user_agent": CHROME, "headers": headers, "visitor_headers": which, "scheme": "https"});
        let id = server.report(&visitor).await["request_id"].take();
        let body = json!({"form_id": "contact", "form_data": {"name": "Ann"}, "metadata": visitor});
        let (_, checked) = answer(server.post("/v1/check").bearer_auth(&server.secret_key).json(&body)).await;
        site.settle();
        let reported = site.sql(&format!("SELECT decision FROM observations WHERE id = '{}'", id.as_str().unwrap()));
        assert_eq!([checked["data"]["decision"].as_str().unwrap(), &reported], [decision; 2]);
    }
    assert!(!site.sql("SELECT * FROM observations").contains("hush"));

    assert_eq!(site.json(&["replay", "--re-enrich", "--dry-run"])["rescored"], 0);
    set_policy(&site, &format!("{CHALLENGING}[watch]\nshadow = ['headers_contradict_agent']"));
    let response = decided(forwarding_all(bare())).await;
    assert_eq!((response.status().as_u16(), &*told(&response, "score")), (204, "0.1"));
    site.settle();
    let reasons = site.sql(&format!("SELECT reasons FROM observations WHERE id = '{}'", told(&response, "id")));
    assert_eq!(reasons, "['shadow:headers_contradict_agent']");
    assert!(
        site.refusal(&["policy", "set", site.write("typo.toml", "[watch]\nshadow = ['swarms']")]).contains("`swarm`")
    );
}

#[test]
fn a_flood_of_sign_ins_shows_behind_a_cdns_edge_and_spares_the_others_there() {
    let site = Site::new();
    let post =
        |second, agent: &str| log_line("162.158.0.7", second, "/wp-login.php", 200, agent).replace("GET", "POST");
    let flood = (0..60).map(|second| post(second * 5, CHROME)).collect::<String>();
    let others = post(301, &CHROME.replace("140", "139")) + &log_line("162.158.0.7", 302, "/", 200, CHROME);
    site.run(&["import", site.write("edge.log", flood + &others)]);
    let flagged = "SELECT min(line), max(line), any(reasons) FROM observations WHERE decision != 'allow'";
    assert_eq!(site.sql(flagged), "21\t60\t['login_flood']");
}
