//! Writes a policy as commented TOML that reads back as the same policy.

use control::{BotRule, PolicyVersion};
use enrich::{bot::Category, request::services};
use schemas::text::printable;
use serde_json::{Value, json};
use toml_writer::{ToTomlKey, ToTomlValue, TomlStringBuilder};

const VERSION: &str = "Edit this file, then apply it with `formshield policy set FILE`.
`version` is the version that it was made from. It keeps you from undoing someone else's later edit.";

fn comment_on(key: &str) -> &'static str {
    match key {
        "mode" => "\"monitor\" or \"enforce\". Verdicts are recorded alike in both.",
        "on_review" => "What a proxy is told of a `review` in enforce mode: \"pass\", \"challenge\" or \"block\".",
        "thresholds" => "Scores run from 0 to 1. Each decision starts at its threshold.",
        "groups" => {
            "A rule for each group of bots: \"default\" (the score decides), \"allow\" or \"block\".
Allow applies only to a verified bot."
        }
        "bots" => "The same for single bots, by id. A bot's rule beats its group's. For example:\n  gptbot = \"allow\"",
        "services" => "The requests that sites need. One that is false is judged like any other.",
        "weights" => "What a reason adds to the score, from -1 to 1. For example:\n  ip_vpn = 0.3",
        "allow" => {
            "Lists beat every rule, and the most specific entry of the two wins.
`ips` takes addresses and ranges. `domains` are those of email addresses, with their subdomains."
        }
        "intake" => "Which hits the project takes in.",
        "privacy" => {
            "`retention_days`: how long ClickHouse keeps an observation. Lowering it deletes the older ones at once.
`store_fields`: if false, a form's fields and e-mail address are judged, and then written nowhere.
`truncate_addresses`: if true, ClickHouse gets only an address's /24 or /48. The log keeps it whole."
        }
        "watch" => {
            "`surge`: \"auto\", or \"on\" or \"off\" to force the light challenge for unknown browsers.
`challenged_swarms`: the ids of swarms that get a proof of work, whatever `on_review` says.
`shadow`: reasons that are recorded and have no effect, such as \"swarm\" or \"banned\"."
        }
        "rules" => {
            "Rules in CEL. The action is \"allow\", \"review\" or \"block\", of which the first match decides, or \"score\"
with a `shift`. A \"review\" never weakens a block. A rule in shadow is recorded and has no effect.
For example:
  [[rules]]
  name = \"tor-at-login\"
  when = 'path.startsWith(\"/login\") && \"tor\" in ip_flags'
  action = \"review\"
  shadow = true"
        }
        _ => "",
    }
}

pub(super) fn toml(policy: &PolicyVersion) -> String {
    let mut document = policy.document.clone();
    for category in Category::ALL {
        document.groups.entry(category.as_str().to_owned()).or_insert(BotRule::Default);
    }
    for service in services::all() {
        document.services.entry(service.id.clone()).or_insert(true);
    }
    let mut text = format!("{}version = {}\n", comment(VERSION), policy.version);
    let document = json!(document);
    let mut settings: Vec<_> = document.as_object().into_iter().flatten().collect();
    // A plain setting that stood after a table would become part of it.
    settings.sort_by_key(|(_, value)| value.is_object() || value.is_array());
    for (key, value) in settings {
        let body = match value {
            Value::Object(_) => format!("[{key}]\n{}", table(value)),
            Value::Array(tables) => tables.iter().map(|one| format!("\n[[{key}]]\n{}", table(one))).collect(),
            _ => setting(key, value),
        };
        text += &format!("\n{}{body}", comment(comment_on(key)));
    }
    text
}

fn comment(text: &str) -> String {
    text.lines().map(|line| format!("# {line}\n")).collect()
}

fn table(table: &Value) -> String {
    table.as_object().into_iter().flatten().map(|(key, value)| setting(key, value)).collect()
}

fn setting(key: &str, value: &Value) -> String {
    format!("{} = {}\n", key.to_toml_key(), inline(value))
}

fn inline(value: &Value) -> String {
    const ON_ONE_LINE: usize = 4;
    match value {
        Value::String(text) => string(text),
        Value::Array(items) if items.len() <= ON_ONE_LINE => {
            format!("[{}]", items.iter().map(inline).collect::<Vec<_>>().join(", "))
        }
        Value::Array(items) => {
            format!("[\n{}]", items.iter().map(|item| format!("  {},\n", inline(item))).collect::<String>())
        }
        _ => value.to_string(),
    }
}

/// It holds nothing that could steer a terminal, which TOML itself would allow.
fn string(text: &str) -> String {
    let is_printable = |text: &str| printable(text) == text;
    if text.split('\n').all(is_printable) {
        return text.to_toml_value();
    }
    let escaped = |c: char| match c.to_string() {
        plain if is_printable(&plain) => plain,
        _ => format!("\\u{:04X}", u32::from(c)),
    };
    TomlStringBuilder::new(text).as_basic().to_toml_value().chars().map(escaped).collect()
}
