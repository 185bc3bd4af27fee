//! Folds a message into the words and links that every layer reads.

use std::{borrow::Cow, sync::LazyLock};

use icu_normalizer::ComposingNormalizerBorrowed;
use regex::Regex;

use super::{lookalikes, markup, pattern::pattern};

/// Of a longer message the start and the end are read, since padding goes before or after a pitch.
const HEAD_BYTES: usize = 12_000;
const TAIL_BYTES: usize = 4_000;

/// An e-mail address, a link, or a bare host under a common top-level domain.
static ADDRESS: LazyLock<Regex> = LazyLock::new(|| {
    pattern(concat!(
        r"(?i-u:[a-z0-9._+-]{1,64}@[a-z0-9-]+(?:\.[a-z0-9-]+)+)",
        r#"|(?i-u:https?://|www\.)[^\s<>"'\[\]\u{3000}-\u{9fff}]+"#,
        r"|(?i-u:(?:[a-z0-9-]+\.)+(?:(?:com|net|org|info|biz|ru|xyz|io)\b(?:/[!#-;=?-Z_a-z~]*)?",
        r"|[a-z]{2,6}/[a-z0-9+@][!#-;=?-Z_a-z~]{3,}))",
    ))
});

pub(super) struct Text {
    /// What a reader sees, less links and addresses, in its own case.
    pub prose: String,
    /// The words of `prose` in lower case, with one space before and after each.
    pub words: String,
    pub word_count: usize,
    /// In lower case, each once.
    pub links: Vec<String>,
    pub markup: markup::Found,
    pub disguise: Disguise,
}

#[derive(Default)]
pub(super) struct Disguise {
    /// Words that mix alphabets.
    pub mixed_words: usize,
    /// Letters from the mathematical and circled alphabets.
    pub styled_letters: usize,
    /// Invisible characters inside words whose script has no use for them.
    pub invisibles: usize,
}

impl Text {
    pub fn read(message: &str) -> Self {
        let (plain, markup, disguise) = unmask(&bounded(message));
        let mut links = Vec::new();
        let prose = ADDRESS.replace_all(&plain, |found: &regex::Captures| {
            let address = found[0].trim_end_matches(['.', ',', ')', '!', '?', ';', ':']);
            if address.contains('/') || !address.contains('@') {
                links.push(address.to_lowercase());
            }
            " "
        });
        links.sort_unstable();
        links.dedup();
        let words = words_of(&prose);
        let word_count = words.split_ascii_whitespace().count();
        Self { prose: prose.into_owned(), words, word_count, links, markup, disguise }
    }

    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.words.split_ascii_whitespace()
    }
}

/// The message with its case, look-alike letters, invisible characters, markup and spacing folded away.
pub fn normalised(message: &str) -> String {
    unmask(message).0.to_lowercase().split_whitespace().collect::<Vec<_>>().join(" ")
}

fn bounded(message: &str) -> Cow<'_, str> {
    if message.len() <= HEAD_BYTES + TAIL_BYTES {
        return message.into();
    }
    let head = &message[..message.floor_char_boundary(HEAD_BYTES)];
    let tail = &message[message.ceil_char_boundary(message.len() - TAIL_BYTES)..];
    [head, tail].join("\n").into()
}

fn unmask(message: &str) -> (String, markup::Found, Disguise) {
    let (plain, markup) = markup::strip(message);
    let mut disguise = Disguise::default();
    if plain.is_ascii() {
        return (plain, markup, disguise);
    }
    let visible = visible(&plain, &mut disguise);
    let composed = ComposingNormalizerBorrowed::new_nfkc().normalize(&visible);
    (lookalikes::fold(&composed, &mut disguise.mixed_words), markup, disguise)
}

/// Emoji, Persian, Indic and right-to-left text need invisible characters. Only one between cased letters hides a word.
fn visible(text: &str, disguise: &mut Disguise) -> String {
    let is_cased = |c: char| c.is_lowercase() || c.is_uppercase();
    let mut kept = String::with_capacity(text.len());
    let mut hidden_after_letter = false;
    for c in text.chars() {
        match c {
            // Soft hyphens, variation selectors, and Arabic's stretching and vowel marks are typography.
            '\u{ad}' | '\u{fe00}'..='\u{fe0f}' | '\u{640}' | '\u{64b}'..='\u{652}' => {}
            '\u{34f}'
            | '\u{61c}'
            | '\u{180e}'
            | '\u{200b}'..='\u{200f}'
            | '\u{202a}'..='\u{202e}'
            | '\u{feff}'
            | '\u{2060}'..='\u{2069}'
            | '\u{e0000}'..='\u{e007f}' => {
                hidden_after_letter = kept.chars().next_back().is_some_and(is_cased);
            }
            _ => {
                disguise.invisibles += usize::from(std::mem::take(&mut hidden_after_letter) && is_cased(c));
                disguise.styled_letters += usize::from(matches!(c, '\u{1d400}'..='\u{1d7cb}' | 'Ⓐ'..='ⓩ'));
                kept.push(c);
            }
        }
    }
    kept
}

/// Thai, Lao, Burmese, Khmer, Japanese and Chinese put no space between words.
pub(super) fn is_unspaced(c: char) -> bool {
    matches!(c, '\u{e00}'..='\u{eff}' | '\u{1000}'..='\u{109f}' | '\u{1780}'..='\u{17ff}' | '\u{3040}'..='\u{9fff}')
}

/// A character of an unspaced script is a word, and so is a currency sign.
pub(super) fn words_of(prose: &str) -> String {
    let mut words = String::with_capacity(prose.len() + 2);
    words.push(' ');
    let end_word = |words: &mut String| {
        if !words.ends_with(' ') {
            words.push(' ');
        }
    };
    for c in prose.chars() {
        match c {
            _ if c.is_ascii_alphanumeric() => words.push(c.to_ascii_lowercase()),
            '\'' | '’' => {}
            'أ' | 'إ' | 'آ' => words.push('ا'),
            'ё' | 'Ё' => words.push('е'),
            _ if is_unspaced(c) || matches!(c, '$' | '€' | '£' | '₽' | '%') => {
                end_word(&mut words);
                words.extend([c, ' ']);
            }
            _ if c.is_alphanumeric() => words.extend(c.to_lowercase().take(1)),
            _ => end_word(&mut words),
        }
    }
    end_word(&mut words);
    words
}
