//! Timed bans.

use serde_json::json;

use crate::{gate::*, person::Person, support::*};

const PROBES: [&str; 3] = ["GET /.env", "GET /.git/config", "GET /.aws/credentials"];
const TRAP: &str = "GET /formshield-trap";

async fn two_kinds_of_evidence_ban_one_agent_at_one_address_until_it_is_lifted(site: Site) {
    let server = site.serve();
    let second = second_ingest(&site, &server);
    let other = second.as_ref().map_or(&server, |(_, second)| second);
    set_policy(&site, "mode = 'enforce'\n[allow]\nips = ['198.51.100.4']");
    let posing = |ip, line| forwarding_all(asking(&server, CHROME, ip, line));
    // One kind alone; what another site can make a browser load; a CDN's edge; and an address that is allowed.
    for line in PROBES {
        decided(browsing(&server, "198.51.100.1", line)).await;
        decided(asking(&server, CHROME, "198.51.100.3", line)).await;
    }
    decided(posing("198.51.100.2", "GET /")).await;
    decided(asking(&server, CHROME, "198.51.100.3", TRAP).header("sec-fetch-dest", "image")).await;
    for ip in ["162.158.0.7", "198.51.100.4", HOME] {
        decided(posing(ip, TRAP)).await;
    }

    until_status(403, browsing(other, HOME, "GET /")).await;
    assert_eq!(status(asking(other, &CHROME.replace("140", "139"), HOME, "GET /")).await, 204, "a neighbour");
    assert_eq!(status(browsing(other, HOME, "GET /robots.txt")).await, 204);
    let bans = site.json(&["ban", "list"]);
    assert_eq!(
        json!([bans.as_array().unwrap().len(), bans[0]["ip"], bans[0]["evidence"]]),
        json!([1, HOME, ["contradiction", "trap"]])
    );

    let server = killed_and_restarted(&site, server);
    until_status(403, browsing(&server, HOME, "GET /")).await;
    let owner = Person::owner(&site, &server).await;
    let path = format!("/p/{}/watch", server.project);
    assert!(owner.text(&path).await.contains("It posed as a browser and followed the hidden link."));
    assert_eq!(site.run(&["ban", "lift", HOME]).trim(), "Lifted 1 ban.");
    assert!(site.refusal(&["ban", "lift", HOME]).contains("no ban"));
    assert_eq!(owner.post(&format!("{path}/lift"), &[("id", bans[0]["id"].as_str().unwrap())]).await.status(), 303);

    // Another's ban shows that a round has passed, in which the old evidence did not count again.
    for line in [&PROBES[..], &[TRAP]].concat() {
        decided(browsing(&server, "198.51.100.9", line)).await;
    }
    eventually("the next ban", || (site.json(&["ban", "list"])[0]["ip"] == "198.51.100.9").then_some(()));
    assert_eq!(site.json(&["ban", "list"]).as_array().unwrap().len(), 1);
    until_status(204, browsing(second.as_ref().map_or(&server, |(_, second)| second), HOME, "GET /")).await;
}
on_both_logs!(two_kinds_of_evidence_ban_one_agent_at_one_address_until_it_is_lifted);
