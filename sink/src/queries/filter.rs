//! Which observations someone wants to see: read from a URL's query, and turned into a [`Condition`].

use std::str::FromStr;

use control::{Asn, Country, Network};
use schemas::{Decision, HitKind, Source, text::clip, time};

use super::{
    behaviour::{Behaviour, NAMES_NO_BOT},
    condition::{Condition, TIME},
    time_bound,
};

const MAX_VALUES: usize = 100;
const MAX_BYTES: usize = 16_384;

/// An observation must pass each filter that is set, by matching any one of its values.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Filter {
    pub decision: Vec<Decision>,
    pub action: Vec<String>,
    pub ip: Vec<Network>,
    pub bot: Vec<String>,
    pub bot_kind: Vec<String>,
    pub verification: Vec<Verification>,
    pub behaviour: Vec<Behaviour>,
    pub reason: Vec<String>,
    pub source: Vec<Source>,
    pub kind: Vec<HitKind>,
    pub country: Vec<Country>,
    pub asn: Vec<Asn>,
    pub hostname: Vec<String>,
    pub path: Vec<String>,
    pub exact_path: Vec<String>,
    pub user_agent: Vec<String>,
    pub form_id: Vec<String>,
    pub min_score: Option<f64>,
    pub max_score: Option<f64>,
    pub from_ms: Option<i64>,
    /// Not included.
    pub to_ms: Option<i64>,
}

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("filter `{name}`: {why}")]
pub struct FilterError {
    pub name: String,
    pub why: String,
}

/// Each observation is exactly one of these.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verification {
    Verified,
    Spoofed,
    /// A bot, named or not, that is neither proven nor disproven. A client that sent no user agent is one, since every
    /// browser sends it. One whose agent was only not recorded is not.
    Unverified,
    People,
}

impl Verification {
    pub const ALL: &[Self] = &[Self::Verified, Self::Spoofed, Self::Unverified, Self::People];

    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Verified => "verified",
            Self::Spoofed => "spoofed",
            Self::Unverified => "unverified",
            Self::People => "people",
        }
    }

    pub(crate) const fn sql(self) -> &'static str {
        match self {
            Self::Verified => "ifNull(bot_verified, false)",
            Self::Spoofed => "NOT ifNull(bot_verified, true)",
            Self::Unverified => "bot_verified IS NULL AND (bot_kind IS NOT NULL OR has(reasons, 'ua_missing'))",
            Self::People => NAMES_NO_BOT,
        }
    }
}

impl Filter {
    /// The name of each query parameter, and what it takes.
    pub const PARAMETERS: &[(&str, &str)] = &[
        ("decision", "`allow`, `review` or `block`, or a comma list"),
        ("action", "The action's label"),
        ("ip", "An address or a CIDR range, or a comma list"),
        ("bot", "A bot's id or name, in any case, or the kind of one with no name"),
        ("bot_kind", "Such as `ai_crawler` or `automation`, or a comma list"),
        ("verification", "`verified`, `spoofed`, `unverified` or `people`, or a comma list"),
        ("behaviour", "Among `people`: `browser`, `unconfirmed` or `suspected`, or a comma list"),
        ("reason", "One of the verdict's reasons, such as `ip_tor`"),
        ("source", "`beacon`, `report`, `import`, `check` or `decide`, or a comma list"),
        ("type", "`page.view` or `form.submit`"),
        ("country", "A two-letter code, or a comma list"),
        ("asn", "`64500` or `AS64500`, or a comma list"),
        ("hostname", "The whole hostname, in any case"),
        ("path", "The start of the path"),
        ("exact_path", "The whole path"),
        ("user_agent", "The whole user agent"),
        ("form_id", "The form's id"),
        ("min_score", "The lowest score, from 0 to 1"),
        ("max_score", "The highest score, from 0 to 1"),
        ("from", "The earliest time: a date, an RFC 3339 time, epoch seconds or milliseconds, or an age such as `24h`"),
        ("to", "The end, which is not included, written like `from`"),
    ];

    /// Reads decoded query parameters, of which the caller has taken its own out. One that is left empty, as by a
    /// form, is no filter. An unknown one is refused, since a typo would otherwise widen the result.
    pub fn parse<'a>(
        parameters: impl IntoIterator<Item = (&'a str, &'a str)>,
        now_ms: i64,
    ) -> Result<Self, FilterError> {
        let refuse = |name: &str, why| FilterError { name: clip(name, 64).to_owned(), why };
        let (mut filter, mut values, mut bytes) = (Self::default(), 0, 0);
        for (name, text) in parameters.into_iter().filter(|(_, text)| !text.trim().is_empty()) {
            values += text.split(',').count();
            bytes += text.len();
            if values > MAX_VALUES || bytes > MAX_BYTES {
                return Err(refuse(name, format!("filters may hold {MAX_VALUES} values and {MAX_BYTES} bytes in all")));
            }
            filter.add(name, text, now_ms).map_err(|why| refuse(name, why))?;
        }
        if let Some((min, max)) = filter.min_score.zip(filter.max_score).filter(|(min, max)| min > max) {
            return Err(refuse("min_score", format!("{min} is above `max_score`, {max}")));
        }
        if let Some((from, to)) = filter.from_ms.zip(filter.to_ms).filter(|(from, to)| from > to) {
            return Err(refuse("from", format!("{} is after `to`, {}", time::rfc3339(from), time::rfc3339(to))));
        }
        Ok(filter)
    }

    fn add(&mut self, name: &str, text: &str, now_ms: i64) -> Result<(), String> {
        match name {
            "decision" => self.decision.extend(list(text, |item| word(item, Decision::ALL, Decision::as_str))?),
            "action" => self.action.push(text.to_owned()),
            "ip" => self.ip.extend(list(text, Network::from_str)?),
            "bot" => self.bot.push(text.trim().to_owned()),
            "bot_kind" => self.bot_kind.extend(list(text, |item| Ok(item.to_ascii_lowercase()))?),
            "verification" => {
                self.verification.extend(list(text, |item| word(item, Verification::ALL, Verification::as_str))?);
            }
            "behaviour" => self.behaviour.extend(list(text, |item| word(item, Behaviour::ALL, Behaviour::as_str))?),
            "reason" => self.reason.push(text.trim().to_owned()),
            "source" => self.source.extend(list(text, |item| word(item, Source::ALL, Source::as_str))?),
            "type" => self.kind.extend(list(text, |item| word(item, HitKind::ALL, HitKind::type_name))?),
            "country" => self.country.extend(list(text, Country::from_str)?),
            "asn" => self.asn.extend(list(text, Asn::from_str)?),
            "hostname" => self.hostname.push(text.trim().to_owned()),
            "path" => self.path.push(text.to_owned()),
            "exact_path" => self.exact_path.push(text.to_owned()),
            "user_agent" => self.user_agent.push(text.to_owned()),
            "form_id" => self.form_id.push(text.to_owned()),
            "min_score" => set_once(&mut self.min_score, score(text)?)?,
            "max_score" => set_once(&mut self.max_score, score(text)?)?,
            "from" => set_once(&mut self.from_ms, time::parse(text, now_ms)?)?,
            "to" => set_once(&mut self.to_ms, time::parse(text, now_ms)?)?,
            _ => {
                let names: Vec<_> = Self::PARAMETERS.iter().map(|(name, _)| *name).collect();
                return Err(format!("there is no such filter; use {}", names.join(", ")));
            }
        }
        Ok(())
    }

    /// Good for the view `observations` and for its table alike.
    pub(crate) fn condition(&self, project_id: &str) -> Condition {
        let texts = [
            ("action = ?", &self.action),
            ("bot_id = lower(?) OR lower(ifNull(bot_name, bot_kind)) = lower(?)", &self.bot),
            ("bot_kind = ?", &self.bot_kind),
            ("has(reasons, ?)", &self.reason),
            ("lower(hostname) = lower(?)", &self.hostname),
            ("startsWith(path, ?)", &self.path),
            ("path = ?", &self.exact_path),
            ("user_agent = ?", &self.user_agent),
            ("form_id = ?", &self.form_id),
        ];
        let behaves = format!("{} = ?", Behaviour::sql());
        let add = |condition: Condition, (test, values): (&str, &Vec<String>)| {
            condition.and_any(values.iter().map(|value| (test, value.as_str())))
        };
        (texts.into_iter().fold(Condition::project(project_id), add))
            .and_any(self.decision.iter().map(|decision| ("decision = ?", decision.as_str())))
            .and_any(self.ip.iter().map(address_test))
            .and_any(self.verification.iter().map(|verification| (verification.sql(), ())))
            .and_any(self.behaviour.iter().map(|behaviour| (behaves.as_str(), behaviour.as_str())))
            .and_any(self.source.iter().map(|source| ("source = ?", source.as_str())))
            .and_any(self.kind.iter().map(|kind| ("type = ?", kind.type_name())))
            .and_any(self.country.iter().map(|Country(code)| ("country = ?", code.as_str())))
            .and_any(self.asn.iter().map(|Asn(number)| ("asn = ?", *number)))
            .and("score >= ?", self.min_score)
            .and("score <= ?", self.max_score)
            .and(&format!("occurred_at >= {TIME}"), self.from_ms.map(time_bound))
            .and(&format!("occurred_at <= {TIME}"), self.to_ms.map(|to| time_bound(to.saturating_sub(1))))
    }
}

/// One address is compared as text, which lets the index on `ip` do its work.
fn address_test(Network(range): &Network) -> (&'static str, String) {
    if range.prefix_len() == range.max_prefix_len() {
        ("ip = ?", range.addr().to_string())
    } else {
        ("ip IS NOT NULL AND isIPAddressInRange(ifNull(ip, '::'), ?)", range.to_string())
    }
}

fn list<T>(text: &str, read: impl Fn(&str) -> Result<T, String>) -> Result<Vec<T>, String> {
    text.split(',').map(str::trim).filter(|item| !item.is_empty()).map(read).collect()
}

fn word<T: Copy>(text: &str, all: &[T], name: fn(T) -> &'static str) -> Result<T, String> {
    all.iter().copied().find(|&one| name(one).eq_ignore_ascii_case(text)).ok_or_else(|| {
        let names: Vec<_> = all.iter().copied().map(name).collect();
        format!("{:?} is not one of {}", clip(text, 64), names.join(", "))
    })
}

fn score(text: &str) -> Result<f64, String> {
    let score = text.trim().parse::<f64>().ok().filter(|score| (0.0..=1.0).contains(score));
    // ClickHouse cannot read the smallest floats, and scores are far coarser than this.
    let score = score.map(|score| (score * 1e9).round() / 1e9);
    score.ok_or_else(|| format!("{:?} is not a number from 0 to 1", clip(text, 64)))
}

fn set_once<T>(slot: &mut Option<T>, value: T) -> Result<(), String> {
    slot.replace(value).map_or(Ok(()), |_| Err("it is given twice".to_owned()))
}
