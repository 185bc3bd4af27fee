//! One module for each group of routes.

pub mod admin;
pub mod akismet;
pub mod challenge;
pub mod check;
pub mod collect;
pub mod content;
pub mod decide;
pub mod drop_in;
pub mod email;
pub mod feedback;
pub mod health;
pub mod interstitial;
pub mod ip;
pub mod metrics;
pub mod observations;
pub mod openapi;
pub mod report;
pub mod robots;
pub mod scripts;
pub mod sessions;
