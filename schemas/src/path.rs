//! A request's path as a web server resolves it.

use std::borrow::Cow;

use percent_encoding::percent_decode_str;

/// The path and the query of a request's target, which may be a whole URL. A fragment is dropped.
pub fn split(target: &str) -> (&str, &str) {
    let target = target.split_once('#').map_or(target, |(before, _)| before);
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    let after_scheme = path.split_once("://").filter(|(scheme, _)| !scheme.contains('/')).map(|(_, rest)| rest);
    (after_scheme.map_or(path, |rest| rest.find('/').map_or("/", |start| &rest[start..])), query)
}

/// The path of `target` as nginx has it in `$uri`: decoded once, with no doubled slash and no `.` or `..` segment.
/// Where nginx would refuse a `..` above the root, other servers stop at the root, and so does this.
pub fn resolve(target: &str) -> Cow<'_, str> {
    let path = decode(split(target).0);
    if !path.starts_with('/') || !path.as_bytes().windows(2).any(|pair| matches!(pair, b"//" | b"/.")) {
        return path;
    }
    let mut segments = Vec::new();
    for segment in path.split('/') {
        match segment {
            "" | "." => {}
            ".." => drop(segments.pop()),
            name => segments.push(name),
        }
    }
    let is_folder = !segments.is_empty() && matches!(path.rsplit('/').next(), Some("" | "." | ".."));
    format!("/{}{}", segments.join("/"), if is_folder { "/" } else { "" }).into()
}

pub fn decode(text: &str) -> Cow<'_, str> {
    if text.contains('%') { percent_decode_str(text).decode_utf8_lossy() } else { text.into() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_gives_the_path_that_is_served() {
        for (target, path) in [
            ("//wp-login.php", "/wp-login.php"),
            ("/%77p-login.php?a=/../b", "/wp-login.php"),
            ("/hooks/%2e%2E%2fx#y", "/x"),
            ("/a/b/..", "/a/"),
            ("/../../a/./.env", "/a/.env"),
            ("/%252e%252e/caf%C3%A9%3F", "/%2e%2e/café?"),
            ("https://shop.example//a/", "/a/"),
            ("/go/https://other.example", "/go/https:/other.example"),
            ("*", "*"),
            ("", ""),
        ] {
            assert_eq!(resolve(target), path, "{target}");
        }
    }
}
