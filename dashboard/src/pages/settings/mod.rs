//! A project's settings: its policy in several forms, the policy's history, its replays and its keys.
//!
//! Each form over the policy is a `draft`, which `merge` reconciles with what others have saved meanwhile.

mod accuracy;
mod bots;
mod draft;
mod enforcement;
mod fields;
mod forecast;
mod frame;
mod history;
mod jobs;
mod keys;
mod merge;
mod robots;
mod rules;
mod thresholds;
mod toml;
mod webhooks;

use crate::Route;

pub fn routes() -> Vec<Route> {
    let policy = [thresholds::routes(), bots::routes(), rules::routes(), toml::routes(), history::routes()];
    policy
        .into_iter()
        .chain([enforcement::routes(), jobs::routes(), keys::routes(), webhooks::routes()])
        .flatten()
        .collect()
}
