//! From facts to reasons.

use schemas::{BotFacts, Facts, Hit, IpFacts, IpFlag, bot_kind};

use crate::{browser, content, email, rates, reasons::Reason, scale::Points, services::Services, sheet::ScoreSheet};

pub(crate) fn gather(sheet: &mut ScoreSheet, hit: &Hit, facts: &Facts, services: &Services) {
    let for_agent = agent(sheet, hit, facts);
    let for_address = address(sheet, &facts.ip);
    let credited = facts.bot.as_ref().map_or(0, |bot| named_bot(sheet, bot, for_agent, for_address));
    services.apply(sheet, facts, for_agent + for_address - credited);
    rates::gather(sheet, facts);
    crate::form::gather(sheet, hit, facts);
    browser::gather(sheet, hit, facts);
    email::gather(sheet, facts);
    content::gather(sheet, facts);
    crate::feedback::gather(sheet, facts);
}

fn agent(sheet: &mut ScoreSheet, hit: &Hit, facts: &Facts) -> Points {
    match facts.agent.bot_kind.as_deref() {
        Some(bot_kind::AUTOMATION) => sheet.add(Reason::AutomationDetected) + sheet.add(Reason::UaBot),
        Some(bot_kind::SCANNER) => sheet.add(Reason::UaBot) + sheet.add(Reason::UaScanner),
        Some(_) => sheet.add(Reason::UaBot),
        None if hit.user_agent.as_deref() == Some("") => sheet.add(Reason::UaMissing),
        None => 0,
    }
}

/// The lists overlap: one Tor exit is on all of them. Added up they would condemn a person for an address alone.
fn address(sheet: &mut ScoreSheet, ip: &IpFacts) -> Points {
    const REASONS: [(IpFlag, Reason); 5] = [
        (IpFlag::Tor, Reason::IpTor),
        (IpFlag::Scanner, Reason::IpScanner),
        (IpFlag::Proxy, Reason::IpProxy),
        (IpFlag::Vpn, Reason::IpVpn),
        (IpFlag::Datacenter, Reason::IpDatacenter),
    ];
    if ip.has(IpFlag::Relay) || ip.has(IpFlag::Cdn) {
        return 0;
    }
    sheet.add_strongest(REASONS.iter().filter(|(flag, _)| ip.has(*flag)).map(|(_, reason)| *reason))
}

/// Gives what it has credited back.
fn named_bot(sheet: &mut ScoreSheet, bot: &BotFacts, for_agent: Points, for_address: Points) -> Points {
    let for_category = match bot.category.as_str() {
        bot_kind::AI_CRAWLER => sheet.add(Reason::AiCrawler),
        bot_kind::SEARCH_CRAWLER => sheet.add(Reason::SearchCrawler),
        bot_kind::SEO_TOOL => sheet.add(Reason::SeoTool),
        other => sheet.add_named(Reason::BotName, other),
    };
    sheet.add_named(Reason::BotName, &bot.name);
    sheet.add_named(Reason::BotId, &bot.id);
    match bot.evidence.verified() {
        Some(true) => {
            let for_being_a_bot = if bot.category == bot_kind::SEARCH_CRAWLER { for_agent + for_category } else { 0 };
            let credit = for_being_a_bot + for_address;
            sheet.record(Reason::BotVerified.code().into(), sheet.weight(Reason::BotVerified) - credit);
            return credit;
        }
        Some(false) => sheet.add_named(Reason::BotSpoofed, &bot.id),
        None => sheet.add(Reason::BotUnverified),
    };
    0
}
