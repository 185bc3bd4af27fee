//! Takes HTML and BBCode out of a message, and keeps the addresses that it links to.

use std::sync::LazyLock;

use regex::{Captures, Regex};

use super::pattern::pattern;

static MARKUP: LazyLock<Regex> = LazyLock::new(|| {
    pattern(concat!(
        r#"(?i)<a\s[^<>]*?href\s*=\s*["']?(?<href>[^\s"'<>]+)[^<>]*>(?<label>[^<>]*)"#,
        r#"|\[(?:url|link)(?:=["']?|\])(?<target>(?:http|www\.)[^\s"'\[\]]+)["']?\]?"#,
        r"|</?(?<tag>[a-z][a-z0-9]*)(?:\s[^<>]*)?/?>|\[/?(?<code>url|link|img|b|i|u|color|size|quote)(?:=[^\[\]]*)?\]",
        r"|&(?<entity>#[0-9]{2,6}|#x[0-9a-f]{2,5}|amp|lt|gt|quot|apos|nbsp);",
    ))
});

/// These can sit inside a word, and a reader sees no gap.
const INLINE: [&str; 7] = ["b", "i", "u", "em", "strong", "span", "font"];

#[derive(Default)]
pub(super) struct Found {
    /// HTML links that show words in the place of their address.
    pub anchors: usize,
    pub bbcode_links: usize,
}

pub(super) fn strip(message: &str) -> (String, Found) {
    let mut found = Found::default();
    let plain = MARKUP.replace_all(message, |markup: &Captures| {
        let part = |name| markup.name(name).map(|part| part.as_str());
        if let (Some(href), Some(label)) = (part("href"), part("label")) {
            let shows_address = href.contains(label.trim()) || label.contains("://");
            found.anchors += usize::from(!shows_address && label.contains(char::is_alphabetic));
            if shows_address { format!(" {href} ") } else { format!(" {href} {label}") }
        } else if let Some(entity) = part("entity") {
            character(&entity.to_ascii_lowercase()).unwrap_or(' ').into()
        } else if let Some(name) = part("tag").or(part("code")) {
            if INLINE.iter().any(|inline| name.eq_ignore_ascii_case(inline)) { String::new() } else { " ".into() }
        } else {
            found.bbcode_links += 1;
            format!(" {} ", part("target").unwrap_or_default())
        }
    });
    (plain.into_owned(), found)
}

fn character(entity: &str) -> Option<char> {
    match entity {
        "amp" => Some('&'),
        "lt" => Some('<'),
        "gt" => Some('>'),
        "quot" => Some('"'),
        "apos" => Some('\''),
        _ => match entity.strip_prefix("#x") {
            Some(hex) => char::from_u32(u32::from_str_radix(hex, 16).ok()?),
            None => char::from_u32(entity.strip_prefix('#')?.parse().ok()?),
        },
    }
}
