//! What a table or a database says about one address.

use schemas::IpFlag;

/// What a table or a database says about one address.
#[derive(Debug, Default, PartialEq)]
pub struct Record<'a> {
    pub asn: Option<u32>,
    pub org: Option<&'a str>,
    pub country: Option<Country>,
    pub flags: Vec<IpFlag>,
}

/// An ISO 3166-1 alpha-2 code.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Country([u8; 2]);

impl Country {
    pub fn parse(text: &str) -> Option<Self> {
        let code = <[u8; 2]>::try_from(text.as_bytes()).ok()?.map(|letter| letter.to_ascii_uppercase());
        // ZZ stands for "unknown".
        (code.iter().all(u8::is_ascii_uppercase) && &code != b"ZZ").then_some(Self(code))
    }

    pub fn code(self) -> String {
        self.0.into_iter().map(char::from).collect()
    }
}

/// Reads `64500` or `AS64500`.
pub fn parse_asn(text: &str) -> Option<u32> {
    text.trim_start_matches(['A', 'a', 'S', 's']).parse().ok()
}
