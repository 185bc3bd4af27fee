//! Common and combined format: `[host] client ident user [time] "request" status size ["referrer" "agent"] …`.

use std::net::{IpAddr, SocketAddr};

use schemas::address;

use super::{
    entry::{Cause, Entry, Format},
    escapes::{Raw, find_quote},
    fields, time,
};
use crate::access_log::chain::Identity;

/// Room for the longest user name that servers accept.
const MAX_BEFORE_TIME: usize = 16 * 1024;
const MAX_TIME_LENGTH: usize = 48;

pub fn parse(line: &str, terminated: bool, after_combined: bool) -> Result<Entry, Cause> {
    let (head, time, rest) = split_at_time(line)?;
    let (ip, hostname) = client(head).ok_or(Cause::NoClient)?;
    let mut entry = Entry { identity: Identity { ip, time }, time, ip, hostname, ..Entry::default() };
    let mut rest = Rest(rest);
    let has_size = read_request(&mut rest, &mut entry)?;
    if !has_size {
        entry.cut = true;
        return Ok(entry);
    }
    while rest.peek_word().is_some_and(is_number) {
        rest.word();
    }
    match (rest.quoted(), rest.quoted()) {
        (Some(referrer), Some(agent)) => {
            entry.format = Format::Combined;
            entry.referrer = fields::referrer(referrer.text);
            // Traefik writes `-` for every visitor unless it is told to keep the header.
            if agent.text != "-" || !is_traefik_tail(rest.0) {
                entry.user_agent = fields::user_agent(agent);
            }
            entry.cut = !agent.whole;
        }
        // Either a combined line that ends early, or a common line with one more field.
        (Some(only), None) => {
            if only.text.contains("://") {
                entry.referrer = fields::referrer(only.text);
            }
            entry.cut = !only.whole || (rest.is_empty() && after_combined);
        }
        _ => entry.cut = rest.is_empty() && after_combined && !terminated,
    }
    Ok(entry)
}

/// The text before the bracketed time, the time, and the text after it.
fn split_at_time(line: &str) -> Result<(&str, i64, &str), Cause> {
    let mut found = Err(Cause::NoBracketedTime);
    // Brackets come before the time in an IPv6 address or a user name, and after it in whatever a visitor sends.
    for open in memchr::memchr2_iter(b'[', b'"', line.as_bytes()).take_while(|&at| at < MAX_BEFORE_TIME) {
        let (head, inside) = (&line[..open], &line[open + 1..]);
        if line.as_bytes()[open] == b'"' {
            if head.ends_with(' ') && inside.starts_with(|c: char| c.is_ascii_alphabetic()) && head.contains("] ") {
                break;
            }
            continue;
        }
        if !head.ends_with([' ', '\t']) || !inside.starts_with(|c: char| c.is_ascii_digit()) {
            continue;
        }
        let Some(close) = inside.bytes().take(MAX_TIME_LENGTH).position(|byte| byte == b']') else { continue };
        let rest = inside[close + 1..].trim_ascii_start();
        let parsed = time::parse(&inside[..close]).map(|time| (head, time, rest));
        if rest.starts_with('"') {
            return parsed;
        }
        found = parsed.or_else(|cause| found.map_err(|_| cause));
    }
    found
}

/// The client's address and the virtual host, or `None` where the text is not the start of a log line.
fn client(head: &str) -> Option<(Option<IpAddr>, Option<String>)> {
    let mut words = head.split_ascii_whitespace();
    let first = words.next()?;
    if first.matches('"').count() == 1 {
        return None;
    }
    // The client is the word before the ident's `-`. What follows is the user name, which a visitor chooses.
    let (mut count, mut before_last, mut last) = (1, "", first);
    let mut has_ident = false;
    for word in words.by_ref() {
        if word == "-" {
            has_ident = true;
            break;
        }
        (count, before_last, last) = (count + 1, last, word);
    }
    let host = || fields::hostname(first.trim_matches('"'));
    if has_ident && (before_last.ends_with(',') || last.contains(',')) {
        // A forwarded-for list stands in the client's place.
        let list = head.split_ascii_whitespace().take(count).flat_map(|word| word.split(','));
        return Some((Some(fields::forwarded_client(list)?), if first.contains(',') { None } else { host() }));
    }
    let dotted_last = || fields::hostname(last).filter(|name| name.contains('.'));
    if has_ident
        && count == 2
        && let Some(ip) = address::parse(first)
    {
        // lighttpd writes the host in the ident's place, which leaves the `-` to the user.
        if words.clone().next().is_none() {
            return Some((Some(ip), dotted_last()));
        }
        if address::parse(last).is_none() && dotted_last().is_some() {
            // Of an address and a name, the one with a port is the virtual host.
            return Some(if first.parse::<SocketAddr>().is_ok() { (None, host()) } else { (Some(ip), dotted_last()) });
        }
    }
    if has_ident && let Some(ip) = address::parse(last) {
        return Some((Some(ip), if count == 2 { host() } else { None }));
    }
    if let Some(ip) = head.split_ascii_whitespace().nth(1).and_then(address::parse) {
        return Some((Some(ip), host()));
    }
    if let Some(ip) = address::parse(first) {
        return Some((Some(ip), None));
    }
    let names_client = has_ident && (last == "-" || fields::hostname(last).is_some());
    match (count, words.next(), words.next()) {
        (1, Some("-"), Some(_)) | (2, Some(_), _) if names_client => Some((None, host())),
        (1, Some(_), _) if names_client => Some((None, None)),
        _ => None,
    }
}

/// Reads the request, status and size, and returns whether the line reaches that far.
fn read_request(rest: &mut Rest, entry: &mut Entry) -> Result<bool, Cause> {
    let mut displaced = false;
    // Some formats put a host or the TLS version before the request.
    let request = loop {
        match rest.quoted() {
            Some(field) if rest.0.starts_with('"') && !field.text.contains(' ') => {
                entry.hostname = entry.hostname.take().or_else(|| fields::hostname(field.text));
            }
            Some(field) => break field,
            None if rest.word().is_some() => displaced = true,
            None if displaced => return Err(Cause::NoRequest),
            None => return Ok(false),
        }
    };
    match fields::request(request.text) {
        Some((method, target)) => (entry.method, entry.target) = (Some(method), target),
        None if displaced && !rest.peek_word().is_some_and(is_number) => return Err(Cause::NoRequest),
        None => {}
    }
    let Some(status) = rest.word() else { return Ok(!rest.is_empty()) };
    entry.status = fields::status(status);
    Ok(rest.word().is_some() || !rest.is_empty())
}

fn is_number(word: &str) -> bool {
    word.bytes().all(|byte| byte.is_ascii_digit() || matches!(byte, b'.' | b'-'))
}

/// `17 "router" "http://backend" 3ms`
fn is_traefik_tail(tail: &str) -> bool {
    let mut words = tail.split_ascii_whitespace();
    words.next().is_some_and(|count| count.bytes().all(|byte| byte.is_ascii_digit()))
        && words.next_back().and_then(|last| last.strip_suffix("ms")).is_some_and(is_number)
        && words.count() >= 2
}

/// What is left of a line, from the start of a field.
struct Rest<'a>(&'a str);

impl<'a> Rest<'a> {
    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn peek_word(&self) -> Option<&'a str> {
        if self.0.is_empty() || self.0.starts_with('"') {
            return None;
        }
        self.0.split_ascii_whitespace().next()
    }

    fn word(&mut self) -> Option<&'a str> {
        let word = self.peek_word()?;
        self.0 = self.0[word.len()..].trim_ascii_start();
        Some(word)
    }

    fn quoted(&mut self) -> Option<Raw<'a>> {
        let inside = self.0.strip_prefix('"')?;
        let Some(end) = closing_quote(inside) else {
            self.0 = "";
            return Some(Raw { text: inside, whole: false });
        };
        self.0 = inside[end + 1..].trim_ascii_start();
        Some(Raw { text: &inside[..end], whole: true })
    }
}

/// Some servers escape nothing, so a quote ends a field only before a space or the end of the line, and not where
/// the next quote can only be a closing one, as in `"Alba 10" Build"`.
fn closing_quote(inside: &str) -> Option<usize> {
    let bytes = inside.as_bytes();
    let ends_word = |at: usize| bytes.get(at + 1).is_none_or(u8::is_ascii_whitespace);
    let only_closes = |at: usize| ends_word(at) && !matches!(bytes[at - 1], b' ' | b'\t' | b'=' | b':');
    let mut quote = find_quote(inside, 0)?;
    loop {
        let next = find_quote(inside, quote + 1);
        if ends_word(quote) && !next.is_some_and(only_closes) {
            return Some(quote);
        }
        match next {
            Some(next) => quote = next,
            None => return Some(quote),
        }
    }
}
