//! The product through its front door: the real binary, the real log and real ClickHouse.
#![allow(clippy::unwrap_used, reason = "a helper that panics fails its test")]

mod access;
mod akismet;
mod challenge;
mod check;
mod cluster;
mod collect;
mod commands;
mod crash;
mod decide;
mod docs;
mod email;
mod feedback;
mod import;
mod ip;
mod keys;
mod logs;
mod memory;
mod observations;
mod operations;
mod outage;
mod overview;
mod person;
mod policy;
mod privacy;
mod rates;
mod replay;
mod report;
mod robots;
mod sessions;
mod settings;
mod support;
mod upgrade;
mod webhooks;
