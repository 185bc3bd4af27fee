//! What holds for any policy file.

use control::{Action, BotRule, Intake, List, Mode, PolicyDocument, PolicyVersion, Rule, Thresholds};
use proptest::{
    collection::{btree_map, vec},
    prelude::*,
    sample::{Index, select},
};
use schemas::text::printable;
use serde_json::json;

use super::{
    PolicyEdit, print,
    tests::{check, file},
};

fn lists() -> impl Strategy<Value = List> {
    let range = (any::<std::net::IpAddr>(), 0..=32_u8).prop_map(|(ip, length)| format!("{ip}/{length}"));
    let emails = vec("[a-zÉİ'\"\\\\+]{1,5}@[a-zÜß]{1,5}\\.example", 0..3);
    let domains = vec("(\\*\\.)?[a-zÜß語]{1,5}\\.example\\.?", 0..7);
    (vec(range, 0..7), vec(any::<u32>(), 0..7), vec("[a-tA-T]{2}", 0..3), emails, domains).prop_map(|entries| {
        let (ips, asns, countries, emails, domains) = entries;
        let list = json!({"ips": ips, "asns": asns, "countries": countries, "emails": emails, "domains": domains});
        serde_json::from_value(list).unwrap()
    })
}

/// Conditions with what TOML's strings find hard: each kind of quote, line ending and control character.
fn rules() -> impl Strategy<Value = Vec<Rule>> {
    let when = "true[ \t\r\n]{0,5}&& true //['\"\\\\#é😀\t\u{1b}\u{7f}\u{202e} ]{0,8}";
    let rule = ("[a-zé語._ -]{0,9}", when, proptest::option::of(-1.0..=1.0), any::<bool>());
    vec(rule, 0..4).prop_map(|rules| {
        let rule = |(index, (name, when, shift, shadow)): (usize, (String, String, Option<f64>, bool))| {
            let action = if shift.is_some() { Action::Score } else { Action::Review };
            Rule { name: format!("{index}{name}"), when, action, shift, shadow }
        };
        rules.into_iter().enumerate().map(rule).collect()
    })
}

prop_compose! {
    /// As they are after a check.
    fn documents()(
        mode in select(&[Mode::Monitor, Mode::Enforce]),
        (review, block) in (0.0..=0.5, 0.5..=1.0),
        bots in btree_map("gptbot|ccbot|googlebot", select(&[BotRule::Allow, BotRule::Block]), 0..3),
        weights in btree_map("ip_vpn|bot:spoofed:<id>", prop_oneof![-1.0..=1.0, -1e-7..1e-7], 0..2),
        list in lists(),
        allowed_origins in vec("(https://)?(\\*\\.)?[a-z]{1,5}\\.example(:8443)?[/\n]?", 0..6),
        (keep_query, llm_daily_budget) in any::<(bool, u32)>(),
        rules in rules(),
    ) -> PolicyDocument {
        let intake = Intake { allowed_origins, keep_query, llm_daily_budget, ..Intake::default() };
        let thresholds = Thresholds { review, block };
        let document =
            PolicyDocument { mode, thresholds, bots, weights, block: list, intake, rules, ..PolicyDocument::default() };
        check(&PolicyEdit { document: Some(document), ..PolicyEdit::default() }).unwrap().document
    }
}

fn printed(document: &PolicyDocument) -> String {
    print::toml(&PolicyVersion { document: document.clone(), ..PolicyVersion::default() })
}

proptest! {
    #[test]
    fn any_policy_is_printable_and_reads_back_as_itself(document in documents()) {
        let text = printed(&document);
        prop_assert!(text.split('\n').all(|line| printable(line) == line), "{}", text);
        prop_assert_eq!(&check(&file(&text)).unwrap().document, &document);
        prop_assert_eq!(&check(&file(&text.replace('\n', "\r\n"))).unwrap().document, &document);
    }

    #[test]
    fn a_damaged_file_is_refused_at_a_line_or_is_a_sound_policy(
        document in documents(),
        at in any::<Index>(),
        removed in 0..6_usize,
        inserted in "[\\[\\]{}\"'=.,#\n é9e-]{0,3}",
    ) {
        let mut text: Vec<char> = printed(&document).chars().collect();
        let at = at.index(text.len());
        text.splice(at..text.len().min(at + removed), inserted.chars());
        let text = String::from_iter(text);
        match check(&file(&text)) {
            Ok(taken) => prop_assert_eq!(check(&file(&printed(&taken.document))).unwrap().document, taken.document),
            Err(refusal) => {
                let refusal = refusal.to_string();
                let line = refusal.strip_prefix("line ").and_then(|rest| rest.split_once(':')?.0.parse::<usize>().ok());
                prop_assert!(line.is_some_and(|line| (1..=text.split('\n').count()).contains(&line)), "{}", refusal);
            }
        }
    }
}
