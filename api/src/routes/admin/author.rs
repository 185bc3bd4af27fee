//! Who changes are credited to.

/// The author of changes that are made with the token.
pub const AUTHOR: &str = "command line";
