use proptest::prelude::*;
use schemas::{BotEvidence, Decision, IpFlag};
use serde_json::{Value, json};

use super::{
    policy::{compile, under},
    *,
};
use crate::{judge, rules::facts};

fn blocking(when: &str) -> Value {
    json!({"rules": [{"name": "r", "when": when, "action": "block"}]})
}

#[test]
fn conditions_read_the_facts() {
    let facts = named("GPTBot", BotEvidence::InRanges, &[IpFlag::Datacenter]);
    for when in [
        r#"bot_id == "gptbot" && bot_verified && type == "page.view""#,
        r#""datacenter" in ip_flags && !("tor" in ip_flags)"#,
        r#"ip.inRange("203.0.113.0/24") && !inRange(ip, "2001:db8::/32")"#,
        r#"user_agent.matches("(?i)^mozilla/\\d") && !matches(path, "php$")"#,
        r#"user_agent.lowerAscii().startsWith("mozilla") && size(path) == 1"#,
        r#"reasons.exists(r, r.startsWith("bot:id:")) && score > 0.5 && score < 1"#,
        r#"["/a", "/"].exists_one(p, path.endsWith(p)) && ip_flags.all(flag, flag.contains("a"))"#,
        r#"ip_flags.map(flag, size(flag))[0] == 10 && ip_flags.filter(flag, flag == "vpn") == []"#,
        "status == null && country != 'DE' && !(asn in [1, 2]) // unknown\n && (trusted ? 1 : 2) == 2",
        "pages_1m < 1 && !is_probe",
        "status >= 400 || int(score * 100.0) == 54",
    ] {
        assert_eq!(under(blocking(when), &facts).decided_by.as_deref(), Some("rule:r"), "{when}");
        let opposite = under(blocking(&format!("!({when})")), &facts);
        assert_eq!(opposite.reasons, under(json!({}), &facts).reasons, "{when}");
    }
}

#[test]
fn a_rule_that_fails_on_a_hit_is_recorded_and_does_not_match() {
    for when in ["status >= 400", "bot_id.matches('a')", "1 / (size(path) - 1) == 0", "ip_flags[3] == 'tor'"] {
        let verdict = under(blocking(when), &person(&[]));
        assert_eq!((verdict.decision, verdict.reasons), (Decision::Allow, vec!["rule_failed:r".into()]), "{when}");
    }
}

#[test]
fn shifts_all_add_up_and_shadow_rules_change_nothing() {
    let document = json!({"rules": [
        {"name": "trial", "when": "true", "action": "block", "shadow": true},
        {"name": "up", "when": "true", "action": "score", "shift": 0.5},
        {"name": "down", "when": "score == 0.1", "action": "score", "shift": -0.1},
        {"name": "maybe", "when": "true", "action": "score", "shift": 0.4, "shadow": true},
    ]});
    let verdict = under(document, &person(&[]));
    assert_eq!((verdict.score, verdict.decision, verdict.decided_by), (0.5, Decision::Review, None));
    assert_eq!(verdict.reasons, ["rule_shadow:trial", "rule:up", "rule:down", "rule_shadow:maybe"]);
    let shares: Vec<_> = verdict.shares.iter().map(|share| (&*share.signal, share.share)).collect();
    assert_eq!(shares, [("base", 0.1), ("rule:up", 0.5), ("rule:down", -0.1)]);
}

#[test]
fn a_wrong_or_costly_condition_is_refused_with_its_cause() {
    let many = vec!["'a'"; 200].join(",");
    for (when, cause) in [
        ("", "does not compile"),
        ("path = '/'", "does not compile, at 1:6"),
        ("contry == 'DE'", "did you mean `country`?"),
        ("false && ip.country == 'DE'", "no fact `ip.country`; did you mean `country`?"),
        ("path.startswith('/')", "did you mean `startsWith`?"),
        ("contains(path, '/')", "is a method"),
        ("path", "must be true or false"),
        ("status == '404'", "`==` does not apply to (int, string)"),
        ("asn in ['AS1']", "`in` does not apply to (int, list of string)"),
        ("has(bot.id)", "`fact != null`"),
        ("{'a': true}['a']", "a rule's values are"),
        ("path.matches('(')", "unclosed group"),
        ("path.matches(referrer)", "must be written out"),
        ("ip.inRange('10.0.0.0/33')", "is not an address or a range"),
        ("path.matches('(a{100}){1000}')", "too costly"),
        ("reasons.exists(a, reasons.exists(b, a == b))", "too costly"),
        ("reasons.map(a, a + a).map(a, a + a) == []", "too costly"),
        (&format!("[{many}].exists(a, a in [{many}])"), "too costly"),
        (&format!("path == '{}'", "a".repeat(2_000)), "too costly"),
        (&format!("{}1 > 0", "1+".repeat(990)), "too costly"),
        (&format!("{}true{}", "[".repeat(900), "]".repeat(900)), "too costly"),
    ] {
        let fault = compile(blocking(when)).err().unwrap_or_else(|| panic!("{when} compiled"));
        assert!(fault.cause.contains(cause), "{when}: {fault}");
        assert_eq!(fault.place, ["rules", "0", "when"]);
    }
}

#[test]
fn the_docs_list_every_fact() {
    let table = facts::markdown_table();
    assert!(include_str!("../../../docs/policy.md").contains(&table), "docs/policy.md should hold:\n{table}");
}

fn any_condition() -> impl Strategy<Value = String> {
    let values =
        &["path", "status", "score", "ip_flags", "bot_verified", "null", "0", "-9223372036854775808", "'é'", "[]", "x"];
    let shapes = &[
        "(A == B)",
        "(A < B)",
        "(A && B)",
        "(A + B)",
        "(A / B)",
        "(A % B)",
        "(A in B)",
        "A[B]",
        "[A, B]",
        "-A",
        "!A",
        "A B",
        "size(A)",
        "int(A)",
        "A.matches(B)",
        "A.exists(x, B)",
        "A.map(x, B)",
        "(true ? A : B)",
        "A.B",
    ];
    prop::sample::select(values).prop_map(str::to_owned).prop_recursive(3, 12, 2, move |inner| {
        (prop::sample::select(shapes), inner.clone(), inner)
            .prop_map(|(shape, a, b)| shape.replace('A', &a).replace('B', &b))
    })
}

/// A condition, and whether it holds for a hit on `/` from a VPN.
fn any_known_condition() -> impl Strategy<Value = (String, bool)> {
    let sum = (-9..9_i64, -9..9_i64, -9..9_i64, -9..9_i64)
        .prop_map(|(a, b, c, d)| (format!("{a} - {b} * {c} - size(path) < {d}"), a - b * c - 1 < d));
    let flag = "vpn|tor".prop_map(|flag| (format!("'{flag}' in ip_flags"), flag == "vpn"));
    let pattern = "[/a]{0,2}".prop_map(|text| (format!("path.matches('^{text}$')"), text == "/"));
    let range = (112..115_u8).prop_map(|block| (format!("ip.inRange('203.0.{block}.0/24')"), block == 113));
    prop_oneof![sum, flag, pattern, range].prop_recursive(2, 8, 3, |inner| {
        (0..4, inner.clone(), inner.clone(), inner).prop_map(|(shape, (a, p), (b, q), (c, r))| match shape {
            0 => (format!("({a} || {b} && {c})"), p || q && r),
            1 => (format!("(!({a}) && {b} || {c})"), !p && q || r),
            2 => (format!("({a} ? {b} : {c})"), if p { q } else { r }),
            _ => (format!("(({a}) != ({b}))"), p != q),
        })
    })
}

proptest! {
    #[test]
    fn a_condition_matches_just_when_it_holds((when, holds) in any_known_condition()) {
        let verdict = under(blocking(&when), &person(&[IpFlag::Vpn]));
        prop_assert_eq!(verdict.decided_by.as_deref(), holds.then_some("rule:r"));
        prop_assert!(!verdict.reasons.contains(&"rule_failed:r".into()));
    }
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(3_000))]

    #[test]
    fn any_condition_is_refused_or_leaves_the_score_alone(when in any_condition(), facts in any_facts()) {
        if let Ok(policy) = compile(blocking(&format!("{when} != null"))) {
            prop_assert_eq!(judge(&hit(), &facts, &policy).score, under(json!({}), &facts).score);
        }
    }
}

#[test]
fn a_stored_policy_with_costly_patterns_still_loads_and_gives_up_on_a_long_text() {
    let rules =
        (0..100).map(|n| json!({"name": format!("r{n}"), "when": r#"path.matches("a[ab]{900}c")"#, "action": "block"}));
    let document = serde_json::from_value(json!({"rules": Vec::from_iter(rules)})).unwrap();
    let policy = crate::Policy::compile(&document, 2, 2).unwrap();
    assert_eq!(policy.costly_rules().len(), 100);
    let verdict = |path: String| judge(&Hit { path, ..hit() }, &person(&[]), &policy);
    assert_eq!(verdict(format!("/{}c", "a".repeat(901))).decided_by.as_deref(), Some("rule:r0"));
    let failed = verdict("a".repeat(8_000)).reasons;
    assert!(failed.len() == 100 && failed.iter().all(|reason| reason.starts_with("rule_failed:")));
}
