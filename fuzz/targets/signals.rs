//! The input is the body of a beacon's call. One that is taken goes on to a verdict.

#![no_main]

use ingest::{
    Signer,
    collect::{Pageview, Visitor},
    json::{self, Object},
    token::Tokens,
};
use schemas::{Event, Facts, Hit, SeenHeaders, TokenState};
use score::{Policy, judge};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Ok(value) = json::parse(input) else { return };
    let Ok(body) = Object::new("the body", &value) else { return };
    let tokens = Tokens { signer: &Signer::new("fuzz"), project_id: "prj_1", now_ms: 5 };
    let ip = Some([203, 0, 113, 7].into());
    let visitor = Visitor { ip, user_agent: "agent".into(), origin: None, seen: SeenHeaders::default() };
    let Ok(pageview) = Pageview::read(&body) else { return };
    let hit = pageview.hit(&tokens, visitor, true);

    // The body has no say in what the server saw for itself.
    let beacon = hit.beacon.as_ref().expect("the signals are kept");
    assert_eq!((hit.ip, hit.user_agent.as_deref(), &*hit.project_id, hit.occurred_at), (ip, Some("agent"), "prj_1", 5));
    assert!(beacon.token.state != TokenState::Valid && beacon.seen == Some(SeenHeaders::default()));
    assert_eq!(Hit::decode(&hit.encode().expect("a hit encodes")).expect("a hit decodes"), hit);

    let mut facts = Facts::default();
    enrich::browser::examine(&hit, 1, &mut facts);
    assert!((0.0..=1.0).contains(&judge(&hit, &facts, &Policy::default()).score));
});
