use std::collections::BTreeMap;

use control::{BotRule, PolicyDocument, Thresholds};
use proptest::prelude::*;
use schemas::{BotEvidence::*, Decision::*, IpFacts, IpFlag};
use serde_json::{Value, json};

use super::*;
use crate::{Policy, judge};

pub fn compile(document: Value) -> Result<Policy, control::Fault> {
    Policy::compile(&serde_json::from_value(document).unwrap(), 2, 7)
}

pub fn under(document: Value, facts: &Facts) -> schemas::Verdict {
    judge(&hit(), facts, &compile(document).unwrap())
}

#[test]
fn lists_beat_rules_which_beat_the_bot_which_beats_its_group_which_beats_the_thresholds() {
    let gptbot = named("GPTBot", InRanges, &[]);
    let rule = |name, action| json!({"name": name, "when": "true", "action": action});
    let mut document = json!({});
    assert_eq!((under(json!({}), &gptbot).decision, under(json!({}), &gptbot).decided_by), (Review, None));
    for (key, value, decision, decided_by) in [
        ("groups", json!({"ai_crawler": "block"}), Block, "bot_rule:block:ai_crawler"),
        ("bots", json!({"gptbot": "allow"}), Allow, "bot_rule:allow:gptbot"),
        ("rules", json!([rule("first", "review"), rule("second", "allow")]), Review, "rule:first"),
        ("block", json!({"ips": ["203.0.113.0/24"]}), Block, "list:block:ip"),
        ("allow", json!({"ips": ["203.0.113.7"]}), Allow, "list:allow:ip"),
    ] {
        document[key] = value;
        let verdict = under(document.clone(), &gptbot);
        assert_eq!((verdict.decision, verdict.decided_by.as_deref()), (decision, Some(decided_by)));
        assert!(verdict.reasons.contains(&decided_by.into()));
        assert_eq!((verdict.score, verdict.policy_version, verdict.revision), (0.54, 2, 7));
    }
}

#[test]
fn the_most_specific_entry_of_the_lists_wins() {
    let policy = compile(json!({
        "allow": {"emails": ["ann@spam.example"], "ips": ["10.1.0.0/16"], "domains": ["ok.spam.example"], "asns": [1]},
        "block": {"ips": ["10.0.0.0/8", "10.1.1.1", "2001:db8::/32"], "domains": ["spam.example"], "countries": ["DE"]},
    }));
    let lists = policy.unwrap().lists;
    for (email, ip, asn, expected) in [
        (" Ann@SPAM.example", "10.1.1.1", 1, ("email", Allow)),
        ("bob@ok.spam.example", "10.1.1.1", 1, ("ip", Block)),
        ("bob@spam.example", "10.1.1.2", 1, ("ip", Allow)),
        ("", "10.2.0.1", 1, ("ip", Block)),
        ("", "2001:db8::7", 1, ("ip", Block)),
        ("bob@a.ok.spam.example", "192.0.2.1", 1, ("domain", Allow)),
        ("bob@a.spam.example", "192.0.2.1", 1, ("domain", Block)),
        ("bob@nospam.example", "192.0.2.1", 1, ("asn", Allow)),
        ("", "192.0.2.1", 2, ("country", Block)),
    ] {
        let profile = IpFacts { asn: Some(asn), country: Some("DE".into()), ..IpFacts::default() };
        assert_eq!(lists.find(Some(email), ip.parse().ok(), &profile), Some(expected), "{email} {ip}");
    }
    assert_eq!(lists.find(None, None, &IpFacts::default()), None);
}

#[test]
fn allow_without_proof_is_recorded_and_leaves_the_groups_block_standing() {
    for evidence in [OutsideRanges, NothingPublished] {
        let document = json!({"groups": {"ai_crawler": "block"}, "bots": {"gptbot": "allow"}});
        let verdict = under(document, &named("GPTBot", evidence, &[]));
        assert_eq!((verdict.decision, verdict.decided_by.as_deref()), (Block, Some("bot_rule:block:ai_crawler")));
        assert!(verdict.reasons.contains(&"bot_rule:allow_refused:gptbot".into()));
    }
}

#[test]
fn a_weight_replaces_the_default() {
    let verdict = under(json!({"weights": {"ip_vpn": 0.5}}), &person(&[IpFlag::Vpn, IpFlag::Tor]));
    assert_eq!((verdict.score, verdict.decision), (0.6, Review));
}

fn any_thresholds() -> impl Strategy<Value = Thresholds> {
    (0.0..=1.0_f64, 0.0..=1.0_f64).prop_map(|(a, b)| Thresholds { review: a.min(b), block: a.max(b) })
}

fn any_rules(names: &'static [&'static str]) -> impl Strategy<Value = BTreeMap<String, BotRule>> {
    let rule = prop::sample::select(&[BotRule::Default, BotRule::Allow, BotRule::Block]);
    prop::collection::btree_map(prop::sample::select(names).prop_map(str::to_owned), rule, 0..=names.len())
}

fn any_bot_rules() -> impl Strategy<Value = PolicyDocument> {
    let groups = any_rules(&["ai_crawler", "search_crawler", "seo_tool"]);
    (groups, any_rules(&["gptbot", "googlebot", "ahrefsbot"])).prop_map(|(groups, bots)| PolicyDocument {
        groups,
        bots,
        ..PolicyDocument::default()
    })
}

fn verdict(document: &PolicyDocument, facts: &Facts) -> schemas::Verdict {
    judge(&hit(), facts, &Policy::compile(document, 2, 7).unwrap())
}

proptest! {
    #[test]
    fn a_stricter_threshold_never_gives_a_milder_decision(
        facts in any_facts(), rules in any_bot_rules(), mild in any_thresholds(), other in any_thresholds(),
    ) {
        let strict = Thresholds { review: mild.review.min(other.review), block: mild.block.min(other.block) };
        let [mild, strict] = [mild, strict].map(|thresholds| verdict(&PolicyDocument { thresholds, ..rules.clone() }, &facts));
        prop_assert!(strict.decision >= mild.decision);
        prop_assert_eq!((strict.score, strict.reasons), (mild.score, mild.reasons));
    }

    #[test]
    fn with_only_thresholds_the_decision_follows_the_score(facts in any_facts(), thresholds in any_thresholds()) {
        let verdict = verdict(&PolicyDocument { thresholds, ..PolicyDocument::default() }, &facts);
        prop_assert_eq!(verdict.decision == Block, verdict.score >= thresholds.block);
        prop_assert_eq!(verdict.decision == Allow, verdict.score < thresholds.review);
    }

    #[test]
    fn no_group_or_bot_rule_lets_a_spoofed_crawler_through(
        facts in any_named(Just(OutsideRanges)), rules in any_bot_rules(), thresholds in any_thresholds(),
    ) {
        prop_assert_eq!(verdict(&PolicyDocument { thresholds, ..rules }, &facts).decision, Block);
    }
}
