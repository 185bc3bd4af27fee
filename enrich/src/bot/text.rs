//! A user agent made ready for matching, and what surrounds a match in it.

use std::borrow::Cow;
use std::ops::Range;

const MAX_NAME: usize = 64;
/// Words after which another bot's name is a comparison: `like FeedFetcher-Google`.
const COMPARISONS: [&str; 8] =
    ["like", "not", "fake", "following", "similar to", "based on", "compatible with", "unlike"];

pub(super) struct AgentText<'a> {
    original: Cow<'a, str>,
    /// Has the same offsets as `original`.
    lower: String,
}

impl<'a> AgentText<'a> {
    pub fn new(ua: &'a str) -> Self {
        let original = restore_spaces(ua.trim_matches(|c: char| c.is_whitespace() || c == '"' || c == '\''));
        let mut lower = original.to_ascii_lowercase();
        // A maker may call a phone anything, and apps repeat the model further on.
        if let Some((field, model)) = android_model(&lower) {
            lower = lower.replace(field, &" ".repeat(field.len())).replace(model, &" ".repeat(model.len()));
        }
        Self { original, lower }
    }

    /// In lower case, with the device's model blanked out.
    pub fn lower(&self) -> &str {
        &self.lower
    }

    pub fn starts_word(&self, span: &Range<usize>) -> bool {
        let is_part = |c: char| c.is_ascii_alphanumeric();
        !(self.lower[..span.start].ends_with(is_part) && self.lower[span.start..].starts_with(is_part))
    }

    /// A version may follow with no gap.
    pub fn ends_word(&self, span: &Range<usize>) -> bool {
        let is_part = |c: char| c.is_ascii_alphabetic();
        !(self.lower[..span.end].ends_with(is_part) && self.lower[span.end..].starts_with(is_part))
    }

    pub fn is_word(&self, span: &Range<usize>) -> bool {
        self.starts_word(span) && self.ends_word(span)
    }

    pub fn is_comparison(&self, span: &Range<usize>) -> bool {
        let before = self.lower[..span.start].trim_end_matches([' ', '-']);
        let mut rests = COMPARISONS.iter().filter_map(|word| before.strip_suffix(word));
        rests.any(|rest| !rest.ends_with(|c: char| c.is_ascii_alphanumeric()))
            || self.lower[span.end..].starts_with("-like")
    }

    /// Whether the match is part of a web or mail address.
    pub fn is_in_contact(&self, span: &Range<usize>) -> bool {
        let is_gap = |c: char| matches!(c, ' ' | ';' | '(' | ')' | ',' | '+');
        let before = self.lower[..span.start].rsplit(is_gap).next().unwrap_or_default();
        let after = self.lower[span.end..].split(is_gap).next().unwrap_or_default();
        before.contains("://") || before.contains("www.") || before.contains('@') || after.contains('@')
    }

    /// The product name around a match, as the agent spells it.
    pub fn name_around(&self, span: &Range<usize>) -> Option<String> {
        let start = self.lower[..span.start].trim_end_matches(is_name_part).len();
        let end = self.lower.len() - self.lower[span.end..].trim_start_matches(is_name_part).len();
        if (start..end) != *span || self.lower[end..].starts_with('/') {
            return self.name_in(start..end);
        }
        // A bare word ends a longer name, as in `Google Web Preview`.
        let before = self.lower[..start].trim_end_matches(|c: char| c == ' ' || c.is_ascii_alphabetic());
        let phrase = self.lower[before.len()..start].find(' ').map_or(start, |gap| before.len() + gap);
        self.name_in(phrase..end)
    }

    /// The name of one or more words that starts at `start`.
    pub fn name_from(&self, start: usize) -> Option<String> {
        let rest = self.lower[start..].trim_start_matches(|c| c == ' ' || is_name_part(c));
        let mut end = self.lower.len() - rest.len();
        if rest.starts_with([':', '@']) || self.lower[start..end].ends_with(" mozilla") {
            // The last word opens an address or a borrowed browser string.
            end = self.lower[start..end].rfind(' ').map_or(end, |gap| start + gap);
        }
        self.name_in(start..end)
    }

    fn name_in(&self, span: Range<usize>) -> Option<String> {
        let is_version = |word: &str| word.trim_start_matches(['v', 'V']).starts_with(|c: char| c.is_ascii_digit());
        let mut words = self.original[span].split('/').next()?.split_whitespace();
        let name = words.next().into_iter().chain(words.take_while(|word| !is_version(word)).take(3));
        let name = name.collect::<Vec<_>>().join(" ");
        let name = schemas::text::clip(&name, MAX_NAME).trim_matches(|c: char| !c.is_alphanumeric());
        let says_nothing =
            ["mozilla", "http", "https", "compatible", "user-agent"].iter().any(|word| name.eq_ignore_ascii_case(word));
        (name.contains(char::is_alphabetic) && !says_nothing).then(|| name.to_owned())
    }
}

fn is_name_part(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '-' | '_' | '.' | '!' | '\'')
}

/// Some servers and CDNs log an agent with `+` or `%20` for each space.
fn restore_spaces(ua: &str) -> Cow<'_, str> {
    if ua.contains(' ') || !(ua.contains('+') || ua.contains("%20")) {
        return ua.into();
    }
    ua.replace("%20", " ").replace('+', " ").into()
}

/// The field that holds the model, and the model, in `(Linux; Android 8.0.0; en-us; CUBOT_P20 Build/O11019)`.
fn android_model(lower: &str) -> Option<(&str, &str)> {
    let (_, comment) = lower.split_once('(')?;
    let mut fields = comment.split(')').next()?.split(';').map(str::trim);
    fields.find(|field| field.starts_with("android"))?;
    let is_locale = |field: &str| field.len() <= 2 || (field.len() == 5 && matches!(field.as_bytes()[2], b'-' | b'_'));
    let field = fields.find(|field| !is_locale(field) && *field != "harmonyos")?;
    let model = field.split("build/").next()?.trim();
    // Blanking a word that the rest of the agent needs would change its meaning.
    let is_other =
        model.contains(['/', '@', ':']) || "compatible mobile tablet android linux chrome safari".contains(model);
    (!is_other).then_some((field, model))
}
