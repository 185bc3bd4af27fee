//! Default, Allow or Block, for each group of bots and each bot.

use std::collections::BTreeMap;

use control::{BotRule, PolicyDocument};
use enrich::bot::{BotEntry, Category};
use maud::{Markup, html};

use super::{
    draft::Draft,
    fields::{Fields, choice, spelling},
    frame::{BOTS, quoting_code},
};
use crate::{
    Access, Route,
    error::{PageError, Shown},
    visit::{Form, InProject},
};

const GROUP: &str = "group.";
const BOT: &str = "bot.";

pub fn routes() -> Vec<Route> {
    const PATH: &str = "/p/{project}/settings/bots";
    vec![Route::get(PATH, Access::Viewer, show), Route::post(PATH, Access::Admin, submit)]
}

async fn show(visit: InProject) -> Shown {
    let policy = visit.app.control.state().policy(&visit.project.id);
    let mut draft = Draft::of(BOTS, &policy);
    for (prefix, rules) in [(GROUP, &policy.document.groups), (BOT, &policy.document.bots)] {
        for (id, rule) in rules {
            draft.fields.add(format!("{prefix}{id}"), spelling(rule));
        }
    }
    page(&visit, &draft)
}

async fn submit(visit: InProject, Form(fields): Form<Fields>) -> Shown {
    let mut draft = Draft::posted(BOTS, fields);
    draft.submit(&visit, read).await.unwrap_or_else(|| page(&visit, &draft))
}

fn read(fields: &Fields, document: &mut PolicyDocument) -> Result<(), PageError> {
    read_rules(fields, GROUP, &mut document.groups)?;
    read_rules(fields, BOT, &mut document.bots)
}

fn read_rules(fields: &Fields, prefix: &str, rules: &mut BTreeMap<String, BotRule>) -> Result<(), PageError> {
    for (id, word) in fields.under(prefix) {
        match choice("a bot's rule", word)? {
            BotRule::Default => rules.remove(id),
            rule => rules.insert(id.to_owned(), rule),
        };
    }
    Ok(())
}

fn page(visit: &InProject, draft: &Draft) -> Shown {
    let warnings = visit.app.policy_warnings(&visit.app.control.state().policy(&visit.project.id).document);
    let search: Fields = visit.query()?;
    let groups = html! {
        section.card.groups {
            h2 { "Whole groups" }
            ul {
                @for category in Category::ALL {
                    li {
                        b { (category.group()) }
                        (switch(&draft.fields, &format!("{GROUP}{}", category.as_str()), category.group()))
                    }
                }
            }
        }
        @for category in Category::ALL { (group(visit, &draft.fields, category)) }
    };
    let body = html! {
        @for warning in warnings { p.warning { (quoting_code(&warning)) "." } }
        (super::robots::card(visit))
        .bot-intro {
            p.muted {
                "Default leaves a bot to its group's rule, and a group to the score. Block stops every agent that "
                "names the bot. Allow counts only for a hit that is proven to be the bot's, so only for bots with a "
                "shield "
                (shield()) "."
            }
            input #bot-search type="search" value=(search.get("q")) aria-label="Search the bots"
                placeholder="Search by name or operator";
        }
        p.empty #no-bots role="status" hidden { "No bot in the registry matches." }
        (draft.form_with_backtest(visit, groups))
        script type="module" src="/assets/bot-rules.js" {}
    };
    draft.page(visit, body)
}

fn group(visit: &InProject, fields: &Fields, category: Category) -> Markup {
    let mut bots: Vec<_> = visit.app.registry.entries().iter().filter(|bot| bot.category == category).collect();
    bots.sort_by_cached_key(|bot| bot.name.to_lowercase());
    html! {
        section.card.bot-group {
            header.row {
                h2 { (category.group()) }
                span.muted { (bots.len()) " bots" }
            }
            ul { @for bot in bots { (row(fields, bot)) } }
        }
    }
}

fn row(fields: &Fields, bot: &BotEntry) -> Markup {
    html! {
        li data-words={ (bot.name) " " (bot.id) " " (bot.operator) } {
            span { (bot.name) " " @if bot.verifiable() { (shield()) " " } small.muted { (bot.operator) } }
            (switch(fields, &format!("{BOT}{}", bot.id), &bot.name))
            @if let Some(note) = &bot.note { small.muted.bot-note { (note) } }
        }
    }
}

fn switch(fields: &Fields, name: &str, label: &str) -> Markup {
    let chosen = fields.all(name).next().unwrap_or("default");
    html! {
        span.switch role="radiogroup" aria-label=(label) {
            @for (value, text) in [("default", "Default"), ("allow", "Allow"), ("block", "Block")] {
                label { input type="radio" name=(name) value=(value) checked[chosen == value]; (text) }
            }
        }
    }
}

fn shield() -> Markup {
    html! {
        svg.shield role="img" viewBox="0 0 12 14" {
            title { "Can be verified" }
            path d="M6 0 12 2v5c0 3-2.5 5.7-6 7C2.5 12.7 0 10 0 7V2z" {}
        }
    }
}
