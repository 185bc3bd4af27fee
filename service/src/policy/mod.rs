//! A project's policy: `edit` checks a change, `versions` saves it, and `file` and `print` are its text form.

mod bots;
mod edit;
mod file;
mod print;
#[cfg(test)]
mod properties;
mod retention;
#[cfg(test)]
mod tests;
mod versions;

pub use edit::PolicyEdit;
pub use versions::{PolicyRollback, PolicySaved, PolicyStep, PolicyView};
