//! Checks a policy's rules for bots and groups against the registry, and its switches for services.

use std::collections::BTreeMap;

use control::{BotRule, Fault, PolicyDocument, hint};
use enrich::{
    bot::{Category, Registry},
    request::services,
};

type Rules = BTreeMap<String, BotRule>;

/// Puts each group under its category and each bot under its id, and drops the rules that are `default`. A bot
/// that has left the registry may keep the rule that it has in `current`, or no other edit could be made.
pub(super) fn normalise(
    document: &mut PolicyDocument,
    current: &PolicyDocument,
    registry: &Registry,
) -> Result<(), Fault> {
    let groups: Vec<_> = Category::ALL.iter().map(|category| (category.as_str(), category.group())).collect();
    let listed = registry.entries().iter().map(|bot| (bot.id.as_str(), bot.name.as_str()));
    let bots: Vec<_> = listed.chain(current.bots.keys().map(|id| (id.as_str(), id.as_str()))).collect();
    document.groups = by_id("groups", "group", &document.groups, &groups)?;
    let services = || services::all().iter().map(|service| service.id.as_str());
    if let Some(key) =
        document.services.keys().find(|key| services().all(|id| id != *key) && !current.services.contains_key(*key))
    {
        return Err(Fault::new(&["services", key], format!("there is no service `{key}`{}", hint(key, services()))));
    }
    document.services.retain(|_, is_on| !*is_on);
    document.bots = by_id("bots", "bot", &document.bots, &bots)?;
    Ok(())
}

/// `known` holds ids and names.
fn by_id(table: &str, noun: &str, written: &Rules, known: &[(&str, &str)]) -> Result<Rules, Fault> {
    let mut rules = Rules::new();
    for (key, rule) in written {
        let fault = |cause| Fault::new(&[table, key], cause);
        let by_name = || known.iter().find(|(_, name)| name.eq_ignore_ascii_case(key));
        let (id, _) = known.iter().find(|(id, _)| id.eq_ignore_ascii_case(key)).or_else(by_name).ok_or_else(|| {
            fault(format!("there is no {noun} `{key}`{}", hint(key, known.iter().map(|(id, _)| *id))))
        })?;
        if *rule != BotRule::Default && rules.insert((*id).to_owned(), *rule).is_some_and(|other| other != *rule) {
            return Err(fault(format!("the {noun} `{id}` is both allowed and blocked, under two spellings")));
        }
    }
    Ok(rules)
}

/// Rules that will not do what they seem to.
pub(super) fn warnings(document: &PolicyDocument, registry: &Registry) -> Vec<String> {
    let of_bots = document.bots.iter().filter_map(|(id, rule)| match registry.get(id) {
        None => Some(format!("`{id}` is no longer in the registry, so no new hit matches its rule")),
        Some(bot) if *rule == BotRule::Allow && !bot.verifiable() => Some(format!(
            "Allow on `{id}` does nothing: {} cannot be verified, as {} publishes no way to check it",
            bot.name, bot.operator
        )),
        Some(_) => None,
    });
    let of_groups = document.groups.iter().filter(|(_, rule)| **rule == BotRule::Allow).filter_map(|(group, _)| {
        let members = registry.entries().iter().filter(|bot| bot.category.as_str() == group);
        let ids: Vec<&str> = members.filter(|bot| !bot.verifiable()).map(|bot| bot.id.as_str()).collect();
        let (count, first) = (ids.len(), ids.first()?);
        Some(format!(
            "Allow on `{group}` does nothing for bots that cannot be verified: it has {count}, such as `{first}`"
        ))
    });
    of_bots.chain(of_groups).collect()
}
