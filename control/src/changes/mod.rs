//! What [`crate::Control`] can append to the topic, a file for each subject.

mod accounts;
mod erasures;
mod feedback;
mod jobs;
mod keys;
mod policy;
mod projects;
mod secrets;
mod usage;
mod webhooks;
