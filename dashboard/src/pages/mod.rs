//! One module for each page or group of pages.

mod accounts;
mod address;
mod bots;
mod export;
mod logs;
mod observation;
mod overview;
mod pipeline;
mod projects;
mod review;
mod settings;
mod setup;
mod sign_in;
mod try_it;
mod watch;

pub use sign_in::setup_path;

use crate::Route;

/// Every route of the dashboard but its static files.
pub fn table() -> Vec<Route> {
    let groups = [
        sign_in::routes(),
        accounts::routes(),
        projects::routes(),
        overview::routes(),
        bots::routes(),
        watch::routes(),
        address::routes(),
        logs::routes(),
        export::routes(),
        observation::routes(),
        review::routes(),
        settings::routes(),
        setup::routes(),
        try_it::routes(),
        pipeline::routes(),
    ];
    groups.into_iter().flatten().collect()
}
