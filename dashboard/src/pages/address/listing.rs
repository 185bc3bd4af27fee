//! Puts an address on the policy's allow or block list, or takes it off.

use std::net::IpAddr;

use axum::extract::Path;
use control::{Asn, List, Network, PolicyDocument};
use maud::{Markup, html};
use schemas::{IpFacts, IpFlag};
use serde::Deserialize;

use super::path::{Named, profile_path};
use crate::{
    error::Shown,
    parts::decision,
    visit::{Form, InProject},
};

/// Many people stand behind one such address.
const SHARED: [IpFlag; 4] = [IpFlag::Cdn, IpFlag::Relay, IpFlag::Mobile, IpFlag::Private];

pub fn card(visit: &InProject, ip: IpAddr, facts: &IpFacts) -> Markup {
    let policy = visit.app.control.state().policy(&visit.project.id);
    let lists = [("allow", &policy.document.allow), ("block", &policy.document.block)];
    let own = lists.iter().find(|(_, list)| list.ips.contains(&Network(ip.into()))).map(|(name, _)| *name);
    let wider = lists.map(|(name, list)| (name, wider_entries(list, ip, facts)));
    html! {
        section.card {
            h2 { "Allow or block" }
            p {
                @if let Some(name) = own { "This address is on the " (decision(name)) " list." }
                @else { "This address is on neither list." }
            }
            @for (name, entries) in wider.iter().filter(|(_, entries)| !entries.is_empty()) {
                p { "The " (decision(name)) " list holds " (entries.join(", ")) ". The narrowest entry decides." }
            }
            @if visit.is_admin {
                @if let Some(flag) = SHARED.iter().find(|flag| facts.flags.contains(flag)) {
                    p.note { "Many people may share this address (" (flag.as_str()) "). A list applies to them all." }
                }
                form.row method="post" action={ (profile_path(visit, ip)) "/list" } {
                    (visit.csrf())
                    @if own != Some("allow") { button name="list" value="allow" { "Allow this address" } }
                    @if own != Some("block") { button.danger name="list" value="block" { "Block this address" } }
                    @if own.is_some() { button name="list" value="none" { "Take it off the list" } }
                }
            }
        }
    }
}

/// The ranges, the network and the country in `list` that hold `ip`.
fn wider_entries(list: &List, ip: IpAddr, facts: &IpFacts) -> Vec<String> {
    let ranges = list.ips.iter().filter(|range| range.0.contains(&ip) && **range != Network(ip.into()));
    let asn = facts.asn.filter(|asn| list.asns.contains(&Asn(*asn))).map(|asn| format!("AS{asn}"));
    let country = facts.country.clone().filter(|code| list.countries.iter().any(|listed| listed.0 == *code));
    ranges.map(|range| range.0.to_string()).chain(asn).chain(country).collect()
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Choice {
    Allow,
    Block,
    None,
}

#[derive(Deserialize)]
pub struct Fields {
    list: Choice,
}

pub async fn change(visit: InProject, Path(named): Path<Named>, Form(fields): Form<Fields>) -> Shown {
    let ip = named.address()?;
    let place = match fields.list {
        Choice::Allow => "the allow list",
        Choice::Block => "the block list",
        Choice::None => "neither list",
    };
    let (note, entry) = (format!("{ip} is now on {place}"), Network(ip.into()));
    let relist = |document: &mut PolicyDocument| {
        document.allow.ips.remove(&entry);
        document.block.ips.remove(&entry);
        match fields.list {
            Choice::Allow => _ = document.allow.ips.insert(entry),
            Choice::Block => _ = document.block.ips.insert(entry),
            Choice::None => {}
        }
    };
    visit.change_policy(&note, relist).await?;
    visit.redirect(&profile_path(&visit, ip), &format!("{note}. Past hits keep their verdicts until a replay."))
}
