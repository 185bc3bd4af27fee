//! The parameters of Akismet's protocol, as a submission.

use std::collections::HashMap;

use encoding_rs::{Encoding, ISO_2022_JP};
use percent_encoding::percent_decode;
use schemas::{
    address,
    text::{MAX_REFERRER, clip},
};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use crate::{
    Invalid,
    check::{Draft, MAX_VALUE_BYTES},
    json,
};

/// WordPress adds one for each header and each posted field.
const MAX_PARAMETERS: usize = 2_000;

/// As in PHP, the last value of a name counts.
pub struct Parameters(HashMap<String, String>);

impl Parameters {
    pub fn read(body: &[u8]) -> Result<Self, Invalid> {
        let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body).trim_ascii();
        let pairs = body.split(|byte| *byte == b'&').filter(|pair| !pair.is_empty());
        let pairs: Vec<[Vec<u8>; 2]> = pairs.take(MAX_PARAMETERS + 1).map(split).collect();
        if pairs.len() > MAX_PARAMETERS {
            return Err(Invalid(format!("the body has over {MAX_PARAMETERS} parameters")));
        }
        let declared = pairs.iter().rfind(|[name, _]| name == b"blog_charset");
        let declared = declared.and_then(|[_, label]| Encoding::for_label(label)).map(Encoding::output_encoding);
        // Many clients pass on the site's charset and send UTF-8 all the same. Of the others, only ISO-2022-JP
        // regularly looks like UTF-8.
        let is_utf8 = pairs.iter().flatten().all(|bytes| str::from_utf8(bytes).is_ok());
        let decode = |bytes: &[u8]| match declared {
            Some(charset) if !is_utf8 || (charset == ISO_2022_JP && bytes.is_ascii()) => {
                charset.decode_without_bom_handling(bytes).0.into_owned()
            }
            _ => json::decode(bytes).into_owned(),
        };
        Ok(Self(pairs.iter().map(|[name, value]| (decode(name), decode(value))).collect()))
    }

    fn filled(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(|value| value.trim()).filter(|value| !value.is_empty())
    }
}

#[derive(ToSchema)]
pub struct AkismetKey<'a> {
    /// A secret key. `key` is another name for it.
    pub api_key: &'a str,
    /// The site's URL.
    #[schema(value_type = String)]
    blog: Option<&'a str>,
}

impl<'a> AkismetKey<'a> {
    pub fn read(parameters: &'a Parameters) -> Result<Self, Invalid> {
        let missing = || Invalid("send the secret key as `api_key` or `key`, in a form-encoded body".to_owned());
        let api_key = parameters.filled("api_key").or(parameters.filled("key")).ok_or_else(missing)?;
        Ok(Self { api_key, blog: parameters.filled("blog") })
    }

    pub fn blog(&self) -> Result<&'a str, Invalid> {
        self.blog.ok_or_else(|| Invalid("`blog` is required".to_owned()))
    }
}

/// Its text is read in the charset that `blog_charset` names, unless it is plainly UTF-8.
#[derive(ToSchema)]
pub struct AkismetComment<'a> {
    #[serde(flatten)]
    site: AkismetKey<'a>,
    user_ip: &'a str,
    user_agent: Option<&'a str>,
    referrer: Option<&'a str>,
    permalink: Option<&'a str>,
    comment_type: Option<&'a str>,
    comment_author: Option<&'a str>,
    comment_author_email: Option<&'a str>,
    comment_author_url: Option<&'a str>,
    comment_content: Option<&'a str>,
    /// A list, separated by commas.
    user_role: Option<&'a str>,
    is_test: Option<&'a str>,
    recheck_reason: Option<&'a str>,
    /// The name of another parameter, which holds the honeypot's value.
    honeypot_field_name: Option<&'a str>,
}

impl<'a> AkismetComment<'a> {
    pub fn read(parameters: &'a Parameters) -> Result<Self, Invalid> {
        let site = AkismetKey::read(parameters)?;
        site.blog()?;
        let filled = |name| parameters.filled(name);
        Ok(Self {
            site,
            user_ip: parameters.0.get("user_ip").ok_or_else(|| Invalid("`user_ip` is required".to_owned()))?,
            user_agent: filled("user_agent"),
            referrer: filled("referrer"),
            permalink: filled("permalink"),
            comment_type: filled("comment_type"),
            comment_author: filled("comment_author"),
            comment_author_email: filled("comment_author_email"),
            comment_author_url: filled("comment_author_url"),
            comment_content: filled("comment_content"),
            user_role: filled("user_role"),
            is_test: filled("is_test"),
            recheck_reason: filled("recheck_reason"),
            honeypot_field_name: filled("honeypot_field_name"),
        })
    }

    pub fn is_test(&self) -> bool {
        self.is_test.is_some_and(|value| !["0", "false", "no"].contains(&&*value.to_ascii_lowercase()))
    }

    pub fn is_by_administrator(&self) -> bool {
        self.user_role.is_some_and(|roles| roles.split(',').any(|role| role.trim() == "administrator"))
    }

    /// What a visitor wrote is cut or passed over, never refused: many clients take a refusal for "not spam".
    pub fn fill(&self, parameters: &Parameters, draft: &mut Draft) -> Result<(), Invalid> {
        draft.hit.ip = address::parse(self.user_ip.trim());
        // Neither is a new visit, so neither may count towards a flood.
        draft.hit.trusted = !self.is_test() && self.recheck_reason.is_none();

        let fields = [
            ("name", self.comment_author, MAX_REFERRER),
            ("email", self.comment_author_email, MAX_REFERRER),
            ("website", self.comment_author_url, MAX_REFERRER),
            ("message", self.comment_content, MAX_VALUE_BYTES),
        ];
        let kept =
            fields.into_iter().filter_map(|(name, text, longest)| Some((name.into(), clip(text?, longest).into())));
        draft.set_fields("the comment", &Value::Object(Map::from_iter(kept)))?;
        draft.set_email(self.comment_author_email);
        draft.set_user_agent(self.user_agent);
        draft.set_form_id(self.comment_type.unwrap_or("comment"));
        draft.set_page(self.permalink.or(self.site.blog), self.referrer);

        let is_filled = |name| parameters.filled(name).or(parameters.filled(&format!("POST_{name}"))).is_some();
        draft.submission.honeypot_filled = self.honeypot_field_name.map(is_filled);
        let spam_tests = [
            (self.comment_author, "akismet-guaranteed-spam"),
            (self.comment_author, "viagra-test-123"),
            (self.comment_author_email, "akismet-guaranteed-spam@example.com"),
        ];
        draft.submission.spam_test =
            spam_tests.iter().any(|(sent, test)| sent.is_some_and(|sent| sent.eq_ignore_ascii_case(test)));
        Ok(())
    }
}

fn split(pair: &[u8]) -> [Vec<u8>; 2] {
    let mut parts = pair.splitn(2, |byte| *byte == b'=');
    [parts.next(), parts.next()].map(|part| {
        let spaced: Vec<u8> =
            part.unwrap_or_default().iter().map(|byte| if *byte == b'+' { b' ' } else { *byte }).collect();
        percent_decode(&spaced).collect()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_read_in_the_blogs_charset_unless_it_is_plainly_utf8() {
        for (sent, charset, text) in [
            ("Zo%EB+B", "ISO-8859-1", "Zoë B"),
            ("Zo%C3%AB%2B", "ISO-8859-1", "Zoë+"),
            ("%CF%F0%E8%E2%E5%F2", "windows-1251", "Привет"),
            ("%97%5C%96%F1", "Shift_JIS", "予約"),
            ("%1B%24BM%3DLs%1B%28B", "ISO-2022-JP", "予約"),
            ("Zo%C3%AB%E2%82", "utf8", "Zoë\u{fffd}"),
            ("Zo%C3%AB", "UTF-16", "Zoë"),
            ("Zo%EB", "unheard-of", "Zoë"),
            ("100%+a=b", "", "100% a=b"),
        ] {
            let parameters = Parameters::read(format!("\u{feff}a={sent}&&blog_charset={charset}\r\n").as_bytes());
            assert_eq!(parameters.unwrap().filled("a"), Some(text), "{charset}");
        }
    }
}
