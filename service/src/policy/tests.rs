use std::sync::{Arc, LazyLock};

use control::{PolicyDocument, PolicyVersion};
use enrich::bot::Registry;

use super::{PolicyEdit, edit::Checked, print};
use crate::ServiceError;

static REGISTRY: LazyLock<Registry> = LazyLock::new(|| Registry::new(Vec::new()).unwrap());

pub(super) fn file(text: &str) -> PolicyEdit {
    PolicyEdit { toml: Some(text.to_owned()), ..PolicyEdit::default() }
}

pub(super) fn check(edit: &PolicyEdit) -> Result<Checked, ServiceError> {
    edit.check(&PolicyDocument::default(), &REGISTRY)
}

fn document(text: &str) -> PolicyDocument {
    check(&file(text)).unwrap().document
}

#[test]
fn a_printed_policy_reads_back_as_itself() {
    let example = include_str!("../../../docs/policy.md").split("```toml\n").nth(1).unwrap().split("```").next();
    let mut full = document(example.unwrap());
    full.weights.insert("bot:spoofed:<id>".into(), 1.0);
    full.block.asns.extend((1..9).map(control::Asn));
    for (n, when) in
        ["path == 'a'\n|| path == \"b\"", "path\t== '\\\\\u{202e}\u{7f}'", "path == '''é\n'''", "true &&\npath == 'a'"]
            .iter()
            .enumerate()
    {
        full.rules.push(control::Rule {
            name: format!("हिन्दी {n}"),
            when: (*when).to_owned(),
            ..full.rules[0].clone()
        });
    }
    for expected in [PolicyDocument::default(), full] {
        let text = print::toml(&PolicyVersion { document: expected.clone(), ..PolicyVersion::default() });
        assert!(text.split('\n').all(|line| schemas::text::printable(line) == line), "{text}");
        assert_eq!(document(&text), expected);
        assert_eq!(document(&text.replace('\n', "\r\n")), expected);
    }
}

#[test]
fn an_editors_line_endings_are_no_part_of_a_policy() {
    let policy = document(r#"rules = [{ name = "a", when = "true\r\r\n&& true", action = "block" }]"#);
    assert_eq!(policy.rules[0].when, "true\n&& true");
    assert_eq!(document(r#"intake.allowed_origins = ["a.example\r\n"]"#).intake.allowed_origins, ["a.example"]);
}

#[test]
fn a_bad_file_is_refused_with_the_line_and_the_cause() {
    const RULE: &str = "[[rules]]\nname = 'a'\nwhen = 'true'\naction = 'block'\n";
    for (text, line, cause) in [
        ("[thresholds]\nblock = 0.5\nreview = 0.6", 3, "(0.6) is above the `block` threshold (0.5)"),
        ("\n[thresholds]\nblock = 0.3", 2, "(0.45) is above"),
        ("[thresholds]\nblock = 80", 2, "for 80% write 0.8"),
        ("[thresholds]\nreview = nan", 2, "must be from 0 to 1"),
        ("[thresholds]\nreview = '0.2'", 2, "expected a number"),
        ("[thresholds]\nreview = 0,2", 2, "expected"),
        ("[thresholds]\nreveiw = 0.2", 2, "did you mean `review`?"),
        ("block = 0.5", 1, "goes under `[thresholds]`"),
        ("[rules]\nname = 'a'", 1, "write `[[rules]]`"),
        (&RULE.replace("'a'", "'a:b'"), 2, "a name is"),
        ("mode = 'enforced'", 1, "did you mean `enforce`?"),
        ("\nversion = 'two'", 2, "whole number"),
        ("[bots]\ngptbot = 'allow'\ngoglebot = 'default'", 3, "no bot `goglebot`; did you mean `googlebot`?"),
        ("[bots]\nGPTBot = 'allow'\ngptbot = 'block'", 3, "both allowed and blocked"),
        ("[groups]\n'AI Crawler' = 'block'", 2, "did you mean `ai_crawler`?"),
        ("[weights]\nip_vnp = 0.3", 2, "did you mean `ip_vpn`?"),
        ("[weights]\n'rule:<name>' = 0.3", 2, "takes no weight"),
        ("[block]\nips = [\n'192.0.2.1',\n'192.0.2',\n]", 4, "is not an address"),
        ("[allow]\nasns = [1]\n[block]\nasns = ['AS1']", 4, "1 is in both"),
        (&format!("{RULE}{RULE}"), 6, "an earlier rule has this name"),
        (&format!("{RULE}shift = 0.1"), 5, "only with the action `score`"),
        (&RULE.replace("block", "score"), 4, "needs a `shift`"),
        (&RULE.replace("true", "pth == \"/\""), 3, "no fact `pth`"),
        (&RULE.replace("when = 'true'\n", ""), 1, "missing key `when`"),
    ] {
        let error = check(&file(text)).err().unwrap_or_else(|| panic!("{text} was taken")).to_string();
        assert!(error.starts_with(&format!("line {line}: ")) && error.contains(cause), "{text}: {error}");
    }
    assert!(check(&file("# nothing\n")).is_err());
}

#[test]
fn bots_and_groups_go_by_name_too_and_default_is_no_rule() {
    let by_name = document(
        "[groups]\n'AI Crawlers' = 'Block'\nai_crawler = 'default'\n[bots]\nGPTBot = 'allow'\nccbot = 'default'",
    );
    assert_eq!(by_name, document("groups.ai_crawler = 'block'\nbots.gptbot = 'allow'"));
}

#[test]
fn a_bot_that_left_the_registry_does_not_bar_other_edits() {
    let mut current = PolicyDocument::default();
    current.bots.insert("gone".into(), control::BotRule::Block);
    let checked = PolicyEdit { review: Some(0.2), ..PolicyEdit::default() }.check(&current, &REGISTRY).unwrap();
    assert_eq!(checked.document.bots, current.bots);
    assert!(checked.warnings[0].contains("no longer in the registry"));
}

#[test]
fn a_stale_file_is_refused_unless_it_undoes_nothing_by_accident() {
    let version = |version, origin: &str, review| {
        let document = document(&format!("thresholds.review = {review}"));
        Arc::new(PolicyVersion { version, origin: origin.into(), document, ..PolicyVersion::default() })
    };
    let history = [version(1, "", 0.45), version(2, "", 0.3), version(3, "/a.toml", 0.2)];
    for (head, review, origin, force, taken) in [
        ("version = 3", 0.1, "", false, true),
        ("", 0.1, "", false, true),
        ("version = 2", 0.1, "/a.toml", false, true),
        ("version = 1", 0.45, "", false, true),
        ("version = 1", 0.1, "", true, true),
        ("version = 1", 0.1, "/a.toml", false, false),
        ("version = 2", 0.1, "/b.toml", false, false),
        ("version = 9", 0.1, "", false, false),
    ] {
        let edit =
            PolicyEdit { origin: origin.into(), force, ..file(&format!("{head}\nthresholds.review = {review}")) };
        assert_eq!(edit.check_base(&check(&edit).unwrap(), &history).is_ok(), taken, "{edit:?}");
    }
}
