//! Real feeds, where `../shared/data` holds them.

use schemas::IpFlag::*;

use super::*;

async fn load(below: &str) -> Option<Feeds> {
    let dir = test_needs::shared(&format!("data/{below}"))?;
    let feeds = Feeds::new(offline(&dir, FeedsConfig::default())).unwrap();
    feeds.loaded().await;
    Some(feeds)
}

#[tokio::test]
async fn the_real_feeds_load_and_describe_known_addresses() {
    let Some(feeds) = load("").await else { return };
    let faulty = feeds.status().into_iter().filter(|feed| feed.error.is_some() || !feed.origin.starts_with('/'));
    let absent = "adsbot amzn-searchbot amzn-user duckassistbot ip2asn-combined mistralai-index-ips mistralai-user-ips \
                  pingdom stripe-webhooks uptimerobot";
    let absent = Vec::from_iter(absent.split(' ').map(|name| (name.to_owned(), None)));
    assert_eq!(faulty.map(|feed| (feed.name, feed.error)).collect::<Vec<_>>(), absent);

    let intel = feeds.intel();
    let tor = intel.facts(ip("185.220.101.1"));
    assert_eq!((tor.asn, tor.country.as_deref()), (Some(60729), Some("DE")));
    assert_eq!(tor.flags, [Datacenter, Hosting, Proxy, Vpn, Tor, Scanner]);
    let aws = intel.profile(ip("3.5.1.1"));
    assert_eq!((aws.cloud_provider.as_deref(), aws.cloud_region.as_deref()), (Some("aws"), Some("us-east-1")));
    assert_eq!(flags(&feeds, "73.15.20.30"), [Isp]);
    assert_eq!(flags(&feeds, "172.224.224.1"), [Relay]);
    assert!(intel.facts(ip("162.158.0.1")).has(Cdn));
    assert!(!intel.facts(ip("81.2.69.142")).has(Tor), "only MaxMind's test database calls it Tor");
    assert!(intel.crawler_list("googlebot").unwrap().contains(ip("66.249.73.135")));
    for address in ["192.0.2.1", "198.51.100.4", "203.0.113.42", "2001:db8::7"] {
        assert_eq!(intel.facts(ip(address)), Default::default());
    }
}

#[tokio::test]
async fn maxminds_own_record_shapes_are_read() {
    let Some(feeds) = load("ip-intel/maxmind-test").await else { return };
    assert_eq!(feeds.status().iter().filter(|feed| feed.name.ends_with(".mmdb") && feed.entries > 0).count(), 5);
    let intel = feeds.intel();
    let telstra = intel.facts(ip("1.128.0.1"));
    assert_eq!((telstra.asn, telstra.as_org.as_deref()), (Some(1221), Some("Telstra Pty Ltd")));
    let anonymous = intel.facts(ip("81.2.69.142"));
    assert_eq!(anonymous.country.as_deref(), Some("GB"));
    assert_eq!(anonymous.flags, [Datacenter, Hosting, Proxy, Vpn, Tor, ResidentialProxy]);
    assert_eq!(flags(&feeds, "1.0.1.1"), [Isp, Mobile]);
}
