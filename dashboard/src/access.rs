//! Who may see a page.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// Only signing in and the first set-up.
    Anyone,
    SignedIn,
    /// Of the project that `{project}` in the path names.
    Viewer,
    Admin,
    Owner,
}
