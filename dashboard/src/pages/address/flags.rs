//! What the feeds say of an address, and this project's corrections of that.

use std::net::IpAddr;

use axum::extract::Path;
use control::Feedback;
use enrich::{
    feedback::{COUNTRY, correctable_flags},
    ip::IpProfile,
};
use maud::{Markup, html};
use schemas::{Correction, EntityType, IpFacts, IpFlag};
use serde::Deserialize;
use service::FeedbackRequest;

use super::path::{Named, profile_path};
use crate::{
    error::Shown,
    parts::{table, time},
    visit::{Form, InProject},
};

/// `profile` is the feeds' own, and `facts` are after the `corrections`.
pub fn card(visit: &InProject, ip: IpAddr, profile: &IpProfile, facts: &IpFacts, corrections: &[&Feedback]) -> Markup {
    let action = format!("{}/corrections", profile_path(visit, ip));
    let is_corrected = |flag: IpFlag| corrections.iter().any(|given| given.feature() == Some(flag.as_str()));
    let rows = html! {
        @for source in profile.sources.iter().filter(|source| !is_corrected(source.flag)) {
            tr {
                td { (capitalised(noun(source.flag))) }
                td { code { (source.feed) } }
                td {
                    @if visit.is_admin && correctable_flags().any(|flag| flag == source.flag) {
                        form method="post" action=(action) {
                            (visit.csrf())
                            input type="hidden" name="value" value="false";
                            button.link name="feature" value=(source.flag.as_str()) { "Not " (noun(source.flag)) }
                        }
                    }
                }
            }
        }
        @for (given, correction) in corrections.iter().filter_map(|given| Some((given, given.correction.as_ref()?))) {
            tr {
                td { strong { (capitalised(&claim(correction))) } }
                td {
                    (given.author) ", " (time(given.at))
                    @if let Some(source) = profile.sources.iter().find(|source| source.flag.as_str() == correction.feature) {
                        ", overriding " code { (source.feed) }
                    }
                }
                td {
                    @if visit.is_admin {
                        form method="post" action={ (action) "/undo" } { (visit.csrf()) button.link name="id" value=(given.id) { "Undo" } }
                    }
                }
            }
        }
    };
    html! {
        section.card.flags {
            h2 { "Flags" }
            @if profile.sources.is_empty() && corrections.is_empty() { p.muted { "No feed flags this address." } }
            @else { (table("Flags", &["The address is", "According to", ">Correct"], rows)) }
            @if visit.is_admin {
                details {
                    summary { "Add a correction" }
                    form.row method="post" action=(action) {
                        (visit.csrf())
                        input type="hidden" name="value" value="true";
                        label.row { "It is" select name="feature" {
                            @for flag in correctable_flags().filter(|flag| !facts.has(*flag)) { option value=(flag.as_str()) { (noun(flag)) } }
                        } }
                        button { "Add the flag" }
                    }
                    form.row method="post" action=(action) {
                        (visit.csrf())
                        label.row { "Its country is" input name="value" size="3" maxlength="2" placeholder="DE" required; }
                        button name="feature" value=(COUNTRY) { "Set the country" }
                    }
                }
            }
        }
    }
}

fn noun(flag: IpFlag) -> &'static str {
    match flag {
        IpFlag::Datacenter => "a datacenter",
        IpFlag::Hosting => "a hosting provider",
        IpFlag::Isp => "an internet provider",
        IpFlag::Mobile => "a mobile network",
        IpFlag::Cloud => "a cloud",
        IpFlag::Proxy => "a proxy",
        IpFlag::Vpn => "a VPN",
        IpFlag::Tor => "a Tor exit",
        IpFlag::ResidentialProxy => "a residential proxy",
        IpFlag::Scanner => "a scanner",
        IpFlag::Relay => "a privacy relay",
        IpFlag::Cdn => "a CDN's edge",
        IpFlag::Private => "private",
        IpFlag::Unknown => "flagged",
    }
}

fn claim(Correction { feature, value }: &Correction) -> String {
    match IpFlag::parse(feature) {
        Some(flag) if value == "true" => noun(flag).to_owned(),
        Some(flag) => format!("not {}", noun(flag)),
        None => format!("in {value}"),
    }
}

fn capitalised(text: &str) -> String {
    text.split_at_checked(1).map(|(first, rest)| first.to_uppercase() + rest).unwrap_or_default()
}

#[derive(Deserialize)]
pub struct Fields {
    feature: String,
    value: String,
}

pub async fn correct(visit: InProject, Path(named): Path<Named>, Form(fields): Form<Fields>) -> Shown {
    let ip = named.address()?;
    let request = FeedbackRequest {
        model: "ipatlas-reputation".to_owned(),
        entity_type: EntityType::Ip.as_str().to_owned(),
        entity_id: ip.to_string(),
        kind: Some("feature_correction".to_owned()),
        new_label: fields.value,
        target_feature: Some(fields.feature),
        note: None,
    };
    visit.app.give_feedback(&visit.account.name, &visit.project.id, request).await?;
    visit.redirect(&profile_path(&visit, ip), "Corrected. It holds for new hits in this project.")
}

#[derive(Deserialize)]
pub struct Given {
    id: String,
}

pub async fn undo(visit: InProject, Path(named): Path<Named>, Form(given): Form<Given>) -> Shown {
    let ip = named.address()?;
    visit.app.undo_feedback(&visit.account.name, &visit.project.id, &given.id).await?;
    visit.redirect(&profile_path(&visit, ip), "The correction is undone.")
}
