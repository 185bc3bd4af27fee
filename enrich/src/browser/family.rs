//! The families of operating systems, which a browser names in several places.

/// Systems that pass for each other: an iPad says Macintosh, and Android says Linux to get a desktop site.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Family {
    Windows,
    Apple,
    Unix,
}

impl Family {
    /// From a user agent, `navigator.platform` or the platform hint.
    pub fn of(text: &str) -> Option<Self> {
        const TOKENS: [(Family, &[&str]); 3] = [
            (Family::Windows, &["Windows", "Win32", "Win64"]),
            (Family::Unix, &["Linux", "Android", "X11", "BSD", "Chrome OS", "Chromium OS"]),
            (Family::Apple, &["Mac", "macOS", "iPhone", "iPad", "iPod"]),
        ];
        TOKENS.iter().find(|(_, tokens)| tokens.iter().any(|token| text.contains(token))).map(|(family, _)| *family)
    }

    pub fn of_renderer(name: &str) -> Option<Self> {
        let apple = name.contains("Metal Renderer").then_some(Self::Apple);
        name.contains("Direct3D").then_some(Self::Windows).or(apple)
    }
}
