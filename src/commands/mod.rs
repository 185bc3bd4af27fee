//! One module for each command.

pub mod backup;
pub mod ban;
pub mod completions;
pub mod dead_letters;
mod drain;
pub mod erase;
mod forecast;
pub mod health;
pub mod import;
mod input;
pub mod intel;
mod jobs;
pub mod key;
pub mod migrate;
pub mod policy;
pub mod project;
pub mod query;
pub mod rebuild;
pub mod replay;
pub mod robots;
pub mod serve;
pub mod status;
pub mod user;
pub mod webhook;
