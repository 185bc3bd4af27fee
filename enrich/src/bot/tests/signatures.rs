//! From a request's headers to a hit's facts.

use std::{fs, sync::Arc};

use base64::{
    Engine,
    engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD},
};
use ingest::signature::{self, Request};
use ring::signature::{Ed25519KeyPair, KeyPair};
use schemas::{
    BotEvidence::{self, *},
    Hit,
};
use serde_json::{Value, json};

use super::entry;
use crate::{
    Enricher, FormSource, Inquiry, Sources, Wait,
    bot::Registry,
    feeds::{FeedOptions, Feeds, FeedsConfig},
};

const CHROME: &str = "Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/138.0.0.0 Safari/537.36";
const AGENT: &str = "https://signature-agent.test";

/// `directories` are those of `own`, whose agent is [`AGENT`], and of `rival`.
async fn enricher(directories: [Value; 2]) -> Enricher {
    let dir = tempfile::tempdir().unwrap();
    for (name, keys) in ["own-keys.json", "rival-keys.json"].into_iter().zip(directories) {
        fs::write(dir.path().join(name), json!({"keys": keys}).to_string()).unwrap();
    }
    let bots = [
        "id = 'own'\nname = 'OwnBot'\nsignature_agent = 'https://Signature-Agent.test/'",
        "id = 'own-ranged'\nname = 'RangedBot'\nsignature_agent = 'https://signature-agent.test'\nranges = ['192.0.2.0/24']",
        "id = 'rival'\nname = 'RivalBot'\nsignature_agent = 'https://rival.test'",
    ];
    let registry = Arc::new(Registry::new(bots.map(entry).into()).unwrap());
    let config = FeedsConfig::default().with_keys_of(&registry);
    let (cache_dir, intel_dir) = (dir.path().join(".cache"), Some(dir.path().into()));
    let feeds = Feeds::new(FeedOptions { cache_dir, intel_dir, offline: true, config }).unwrap();
    feeds.loaded().await;
    let log = Arc::new(stream::EmbeddedLog::open(&dir.path().join("log")).unwrap());
    let control = control::Control::start(log.clone(), None, Default::default()).await.unwrap();
    let lookups = crate::lookups::Lookups::new(feeds.clone(), None, true, Default::default()).unwrap();
    let content_model = crate::content::classifier::Model::built_in();
    Enricher::new(
        Sources { feeds, registry, dns: None, lookups, content_model },
        control,
        crate::findings::Findings::follow(log),
    )
}

/// `signed` has the three headers under the names that the vectors give them.
fn hit(signed: &Value, host: &str, user_agent: &str, occurred_at: i64) -> Hit {
    let headers = |name: &str| Vec::from_iter(signed[name.replace('-', "_")].as_str());
    let request = Request { method: "GET", scheme: "https", host, target: "/path/to/resource", headers: &headers };
    let (ip, user_agent) = ("203.0.113.7".parse().ok(), Some(user_agent.into()));
    Hit { signatures: signature::read(&request), ip, user_agent, occurred_at, ..Hit::default() }
}

async fn named(enricher: &Enricher, hit: Hit) -> Option<(String, BotEvidence)> {
    let inquiry =
        Inquiry { history: Default::default(), wait: Wait::Fully, form: FormSource::Unexamined, stamps: true };
    let facts = enricher.gather(&hit, inquiry).await.facts;
    assert_eq!(facts.agent.bot_name, facts.bot.as_ref().map(|bot| bot.name.clone()));
    facts.bot.map(|bot| (bot.id, bot.evidence))
}

fn altered(signed: &Value, field: &str, part: &str, other: &str) -> Value {
    let mut altered = signed.clone();
    altered[field] = signed[field].as_str().unwrap().replacen(part, other, 1).into();
    assert_ne!(&altered, signed);
    altered
}

async fn holds_only_as_it_was_signed(signed: &Value) {
    let enricher = enricher([json!([signed["key"]]), json!([])]).await;
    let [created, expires] = ["created_ms", "expires_ms"].map(|name| signed[name].as_i64().unwrap());
    let first_byte = &signed["signature"].as_str().unwrap()[5..7];
    let longer = altered(signed, "signature_input", "expires=", "expires=1");
    let forged = altered(signed, "signature", first_byte, ":Z");
    for (signed, host, at, evidence) in [
        (signed, "example.com", created, Signature),
        (signed, "EXAMPLE.com:443", expires, Signature),
        (signed, "example.com", created - 60_000, Signature),
        (signed, "example.com", created - 60_001, SignatureExpired),
        (signed, "example.com", expires + 1, SignatureExpired),
        (signed, "example.org", created, SignatureInvalid),
        (signed, "www.example.com", created, SignatureInvalid),
        (signed, "example.com:8443", created, SignatureInvalid),
        (&longer, "example.com", created, SignatureInvalid),
        (&forged, "example.com", created, SignatureInvalid),
        (&altered(signed, "signature_input", "keyid=\"", "keyid=\"x"), "example.com", created, SignatureKeyUnknown),
        (&altered(signed, "signature_input", "web-bot-auth", "other"), "example.com", created, Unsigned),
    ] {
        let expected = Some(("own".to_owned(), evidence));
        assert_eq!(named(&enricher, hit(signed, host, "OwnBot/1", at)).await, expected, "{host} at {at}: {signed}");
        assert_eq!(named(&enricher, hit(signed, host, CHROME, at)).await, expected.filter(|_| evidence == Signature));
    }
}

#[tokio::test]
async fn the_published_vectors_verify_at_their_own_time_and_host_and_unaltered() {
    let Some(dir) = test_needs::shared("data/web-bot-auth") else { return };
    let files = fs::read_dir(dir).unwrap();
    let read = |file: fs::DirEntry| serde_json::from_slice::<Vec<Value>>(&fs::read(file.path()).unwrap()).unwrap();
    let vectors: Vec<_> = files.flatten().flat_map(read).filter(|vector| vector["key"]["crv"] == "Ed25519").collect();
    assert_eq!(vectors.len(), 4);
    for vector in &vectors {
        holds_only_as_it_was_signed(vector).await;
    }
}

/// Valid from second 1,000 to second 2,000.
fn sign(seed: u8, agent: &str) -> Value {
    let pair = Ed25519KeyPair::from_seed_unchecked(&[seed; 32]).unwrap();
    let input = format!(
        r#"("@authority" "signature-agent";key="sig1");created=1000;expires=2000;keyid="k{seed}";tag="web-bot-auth""#
    );
    let base = format!(
        "\"@authority\": example.com\n\"signature-agent\";key=\"sig1\": \"{agent}\"\n\"@signature-params\": {input}"
    );
    json!({
        "key": {"kty": "OKP", "crv": "Ed25519", "kid": format!("k{seed}"), "x": URL_SAFE_NO_PAD.encode(pair.public_key())},
        "created_ms": 1_000_000,
        "expires_ms": 2_000_000,
        "signature": format!("sig1=:{}:", STANDARD.encode(pair.sign(base.as_bytes()))),
        "signature_input": format!("sig1={input}"),
        "signature_agent": format!("sig1=\"{agent}\""),
    })
}

#[tokio::test]
async fn our_own_signature_does_the_same() {
    holds_only_as_it_was_signed(&sign(1, AGENT)).await;
}

#[tokio::test]
async fn a_signature_proves_only_the_bots_of_its_own_agent() {
    let (own, rival) = (sign(1, AGENT), sign(2, "https://rival.test"));
    // The rival lists a key that is not its own.
    let enricher = enricher([json!([own["key"]]), json!([rival["key"], own["key"]])]).await;
    for (signed, user_agent, expected) in [
        (&rival, CHROME, Some(("rival", Signature))),
        (&own, "RangedBot/1", Some(("own-ranged", Signature))),
        (&rival, "RangedBot/1", Some(("own-ranged", OutsideRanges))),
        (&rival, "OwnBot/1", Some(("own", SignatureKeyUnknown))),
        (&own, "RivalBot/1", Some(("rival", SignatureKeyUnknown))),
        (&own, "Bytespider", Some(("bytespider", NothingPublished))),
        (&sign(2, AGENT), CHROME, None),
        (&sign(1, "https://unlisted.test"), CHROME, None),
        (&altered(&own, "signature_agent", AGENT, "https://rival.test"), CHROME, None),
    ] {
        let found = named(&enricher, hit(signed, "example.com", user_agent, 1_500_000)).await;
        assert_eq!(found, expected.map(|(id, evidence)| (id.to_owned(), evidence)), "{user_agent}: {signed}");
    }
    let in_range = Hit { ip: "192.0.2.1".parse().ok(), ..hit(&own, "example.org", "RangedBot/1", 1_500_000) };
    assert_eq!(named(&enricher, in_range).await.unwrap().1, InRanges);
}

#[tokio::test]
async fn a_key_holds_between_its_own_times() {
    let mut signed = sign(1, AGENT);
    (signed["key"]["nbf"], signed["key"]["exp"]) = (1_200.into(), 1_400.into());
    let enricher = enricher([json!([signed["key"]]), json!([])]).await;
    for (at, evidence) in [(1_100_000, SignatureExpired), (1_300_000, Signature), (1_500_000, SignatureExpired)] {
        assert_eq!(named(&enricher, hit(&signed, "example.com", "OwnBot/1", at)).await.unwrap().1, evidence);
    }
}
