//! A project's surge, swarms and bans, and the owner's say in each.

use control::{Mode, OnReview, PolicyDocument, SurgeMode};
use enrich::memory::Crowd;
use maud::{Markup, html};
use schemas::{Ban, ChallengeKind, NamedCount, Swarm, time::now_ms};
use score::reasons::Reason;
use serde::Deserialize;

use crate::{
    Access, Route,
    error::{PageError, Shown},
    parts::{link, number, table, time},
    visit::{Form, InProject},
};

const HERE: &str = "/watch";
const SHOWN_SWARMS: usize = 50;
const SHOWN_BANS: usize = 200;
const SURGE_MODES: [(SurgeMode, &str, &str); 3] =
    [(SurgeMode::Auto, "auto", "Automatic"), (SurgeMode::On, "on", "Force on"), (SurgeMode::Off, "off", "Force off")];

pub fn routes() -> Vec<Route> {
    vec![
        Route::get("/p/{project}/watch", Access::Viewer, show),
        Route::post("/p/{project}/watch/surge", Access::Admin, set_surge),
        Route::post("/p/{project}/watch/swarm", Access::Admin, challenge_swarm),
        Route::post("/p/{project}/watch/lift", Access::Admin, lift),
    ]
}

async fn show(visit: InProject) -> Shown {
    let policy = visit.app.control.state().policy(&visit.project.id);
    let (swarms, bans) = (visit.app.swarms(&visit.project.id).await, visit.app.bans(&visit.project.id).await);
    let body = html! {
        @if policy.document.mode == Mode::Monitor {
            p.note { "The project is in monitor mode, so nobody here is stopped. Switch under " a href=(visit.path("/settings/enforcement")) { "Enforcement" } "." }
        }
        @if !policy.document.watch.shadow.is_empty() {
            p.note { "These run in shadow, and have no effect: " (Vec::from_iter(policy.document.watch.shadow.iter().cloned()).join(", ")) "." }
        }
        (surge_card(&visit, &policy.document)?)
        @for swarm in swarms.iter().take(SHOWN_SWARMS) { (swarm_card(&visit, &policy.document, swarm)) }
        @if swarms.len() > SHOWN_SWARMS { p.muted { "Smaller swarms that are not listed: " (swarms.len() - SHOWN_SWARMS) } }
        @if swarms.is_empty() {
            section.card {
                h2 { "No swarm has been found" }
                p.muted { "One can be told from people only where FormShield sees the beacon, or the requests for your styles and scripts." }
            }
        }
        (bans_card(&visit, &bans))
    };
    visit.page("Watch", body)
}

fn surge_card(visit: &InProject, policy: &PolicyDocument) -> Result<Markup, PageError> {
    let crowd = visit.app.engine()?.crowd(&visit.project.id);
    let threshold = Crowd::threshold(visit.app.findings.baseline(&visit.project.id));
    let (surge, mode) = (crowd.surge(threshold), policy.watch.surge);
    let acts =
        policy.mode == Mode::Enforce && !policy.watch.shadow.iter().any(|code| code.starts_with(Reason::Surge.stem()));
    let asked = match mode {
        SurgeMode::On if acts => surge.or(Some(ChallengeKind::Light)),
        SurgeMode::Auto if acts && policy.on_review == OnReview::Challenge => surge,
        _ => None,
    };
    Ok(html! {
        section.card #surge {
            h2 { @if surge.is_some() { "New clients are coming in a surge" } @else { "There is no surge" } }
            p {
                "First-time clients at your proxy in the busiest of the last minutes: " (number(crowd.newcomers.into()))
                ". Over " (number(threshold.into())) " is a surge. "
                @match asked {
                    None if mode == SurgeMode::Auto && policy.on_review != OnReview::Challenge => "Nobody is challenged for one, unless review means a challenge or you force it on.",
                    None => "Unknown browsers are not being challenged for that.",
                    Some(ChallengeKind::Light) => "Unknown browsers get the light challenge, which is one reload.",
                    Some(ChallengeKind::Work) => "Many passed the light challenge and rendered nothing, so unknown browsers get the proof of work.",
                }
            }
            form.row method="post" action=(visit.path("/watch/surge")) {
                (visit.csrf())
                @for (choice, value, label) in SURGE_MODES {
                    button.primary[choice == mode] name="surge" value=(value) aria-pressed=(choice == mode) disabled[!visit.is_admin] { (label) }
                }
            }
        }
    })
}

fn swarm_card(visit: &InProject, policy: &PolicyDocument, swarm: &Swarm) -> Markup {
    let list = |counts: &[NamedCount]| html! { @for it in counts { div { (it.name) " " small.muted { (number(it.count.into())) @if it.count == 1 { " address" } @else { " addresses" } } } } };
    let is_live = !swarm.is_history && swarm.until > now_ms();
    let is_challenged = policy.watch.challenged_swarms.contains(&swarm.id);
    let (from, reason) = (swarm.first_at.to_string(), Reason::Swarm.named(&swarm.id));
    html! {
        section.card.swarm {
            h2 {
                "A swarm of " (number(swarm.addresses.into())) @if swarm.is_hosted { " hosted" } " addresses "
                small.muted { code { (swarm.id) } @if swarm.is_history { " found in an import" } @else if !is_live { " no longer found" } }
            }
            dl.facts {
                dt { "Why" } dd { (swarm.describe()) }
                dt { "When" } dd { (time(swarm.first_at)) " to " (time(swarm.last_at)) }
                dt { "Networks" } dd { (list(&swarm.networks)) }
                dt { "What it took" } dd { (number(swarm.pages.into())) " pages, such as" (list(&swarm.paths)) }
                dt { "More" } dd { a href=(link(&visit.path("/logs"), &[("reason", &reason), ("from", &from)])) { "The hits that were marked for it" } }
            }
            @if is_challenged { p { "In enforce mode its members get the proof of work" @if !is_live { ", should it be found in live traffic" } "." } }
            @if visit.is_admin {
                form.row method="post" action=(visit.path("/watch/swarm")) {
                    (visit.csrf())
                    input type="hidden" name="id" value=(swarm.id);
                    button name="challenge" value=(!is_challenged) { @if is_challenged { "Take that back" } @else { "Challenge this swarm" } }
                }
            }
        }
    }
}

fn bans_card(visit: &InProject, bans: &[Ban]) -> Markup {
    let rows = html! {
        @for ban in bans.iter().take(SHOWN_BANS) {
            tr {
                th scope="row" { (ban.ip) }
                td { span.clip title=(ban.user_agent) { (ban.user_agent) } }
                td { a href=(visit.path(&format!("/logs/{}", ban.example_id))) { (ban.describe()) } }
                td.number { (ban.strike) }
                td { (time(ban.until)) }
                td { @if visit.is_admin {
                    form method="post" action=(visit.path("/watch/lift")) { (visit.csrf()) button name="id" value=(ban.id) { "Lift" } }
                } }
            }
        }
    };
    html! {
        section.card #bans {
            @if bans.is_empty() { h2 { "No ban is in force" } } @else {
                h2 { "Bans in force: " (number(bans.len() as u64)) }
                (table("Bans", &["Address", "Agent", "Why", ">Ban no.", "Until", "Change"], rows))
                @if bans.len() > SHOWN_BANS { p.muted { "These are the newest. " code { "formshield ban list" } " has all." } }
            }
        }
    }
}

async fn save(visit: &InProject, note: &str, change: impl FnOnce(&mut PolicyDocument)) -> Shown {
    visit.change_policy(note, change).await?;
    visit.redirect(&visit.path(HERE), &format!("{note}."))
}

#[derive(Deserialize)]
struct SurgeFields {
    surge: SurgeMode,
}

async fn set_surge(visit: InProject, Form(SurgeFields { surge }): Form<SurgeFields>) -> Shown {
    let note = match surge {
        SurgeMode::Auto => "The challenge for surges is now automatic",
        SurgeMode::On => "The challenge for surges is now forced on",
        SurgeMode::Off => "The challenge for surges is now forced off",
    };
    save(&visit, note, |document| document.watch.surge = surge).await
}

#[derive(Deserialize)]
struct IdFields {
    id: String,
    #[serde(default)]
    challenge: bool,
}

async fn challenge_swarm(visit: InProject, Form(IdFields { id, challenge }): Form<IdFields>) -> Shown {
    if visit.app.swarms(&visit.project.id).await.iter().all(|swarm| swarm.id != id) {
        return Err(PageError::not_found("swarm"));
    }
    let note = format!("Swarm {id} is {} the list of those to challenge", if challenge { "on" } else { "off" });
    let change = |document: &mut PolicyDocument| {
        let swarms = &mut document.watch.challenged_swarms;
        _ = if challenge { swarms.insert(id) } else { swarms.remove(&id) };
    };
    save(&visit, &note, change).await
}

async fn lift(visit: InProject, Form(IdFields { id, .. }): Form<IdFields>) -> Shown {
    let note = match visit.app.lift_bans(&visit.account.name, &visit.project.id, &id).await {
        Err(service::ServiceError::NotFound(_)) => "That ban had ended already.",
        lifted => lifted.map(|_| "The ban is lifted.")?,
    };
    visit.redirect(&visit.path(HERE), note)
}
