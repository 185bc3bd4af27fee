//! The table of feeds: the defaults in `data/feeds.toml`, with the config's `[feeds]` laid over them.

use std::{collections::BTreeMap, num::NonZeroU32, path::PathBuf};

use reqwest::Url;
use schemas::{IpFlag, time::HOUR_MS};
use serde::{Deserialize, Serialize};

use super::{FeedsError, kind::FeedKind};
use crate::{bot::Registry, ip::AsnCategory};

const DEFAULT_REFRESH_HOURS: u32 = 24;
/// A withdrawn key verifies for this long.
const KEYS_REFRESH_HOURS: u32 = 3;

/// The `[feeds]` table, by feed name. A default feed's name changes that feed; another name adds one.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct FeedsConfig(pub BTreeMap<String, FeedConfig>);

/// One feed. A key that is left out keeps its default.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FeedConfig {
    /// `false` turns the feed off, with its built-in copy.
    pub enabled: Option<bool>,
    /// What the feed holds. A new feed must say.
    pub kind: Option<FeedKind>,
    /// Where to download it; empty for nowhere.
    pub url: Option<String>,
    /// A file to read instead.
    pub path: Option<PathBuf>,
    /// Other names, without extension, to look for under `--intel-dir`. One `*` stands for any text.
    pub files: Option<Vec<String>>,
    pub refresh_hours: Option<NonZeroU32>,
    /// The flags that a listed address or AS gets.
    pub flags: Option<Vec<IpFlag>>,
    /// The cloud provider that the addresses belong to.
    pub provider: Option<String>,
    /// The AS that the addresses belong to, for crawler checks where no table knows.
    pub asn: Option<u32>,
    /// The services, in a provider's JSON, whose addresses are CDN edges.
    pub cdn_services: Option<Vec<String>>,
    /// Ignores an address whose second column is a smaller number.
    pub min_count: Option<u32>,
    /// What the listed ASes are for.
    pub category: Option<AsnCategory>,
    /// Listed ASes to ignore.
    pub except_asns: Option<Vec<u32>>,
    /// `url` is a page, and the feed is behind its first link that contains this text.
    pub link: Option<String>,
    /// `url` is a page with the JSON in its text.
    pub in_page: Option<bool>,
    /// The list's length swings widely, so a short copy is no sign of damage.
    pub volatile: Option<bool>,
}

/// A feed that is enabled and whose settings are valid.
#[derive(Debug)]
pub struct Feed {
    pub name: String,
    pub kind: FeedKind,
    pub url: Option<Url>,
    pub config: FeedConfig,
}

impl FeedsConfig {
    /// The feeds that need no configuration.
    pub fn defaults() -> Self {
        toml::from_str(include_str!("../../data/feeds.toml")).expect("the default feeds are valid")
    }

    /// Adds a default feed for each signing agent of `registry`. No other key directory is ever fetched.
    pub fn with_keys_of(mut self, registry: &Registry) -> Self {
        for signer in registry.signers() {
            let default = FeedConfig {
                url: Some(signer.directory_url()),
                refresh_hours: NonZeroU32::new(KEYS_REFRESH_HOURS),
                ..FeedConfig::default()
            };
            let feed = self.0.remove(&signer.feed).unwrap_or_default().over(default);
            self.0.insert(signer.feed.clone(), FeedConfig { kind: Some(FeedKind::SigningKeys), ..feed });
        }
        self
    }

    pub(super) fn resolve(self) -> Result<Vec<Feed>, FeedsError> {
        let mut table = Self::defaults().0;
        for (name, config) in self.0 {
            let merged = config.over(table.remove(&name).unwrap_or_default());
            table.insert(name, merged);
        }
        let mut feeds = Vec::new();
        for (name, config) in table {
            let enabled = config.enabled != Some(false);
            let feed = Feed::new(&name, config).map_err(|problem| FeedsError::Config { name, problem })?;
            feeds.extend(enabled.then_some(feed));
        }
        Ok(feeds)
    }
}

impl FeedConfig {
    fn over(self, default: Self) -> Self {
        Self {
            // The default link is on the default page alone.
            link: self.link.or(default.link.filter(|_| self.url.is_none())),
            enabled: self.enabled.or(default.enabled),
            kind: self.kind.or(default.kind),
            url: self.url.or(default.url),
            path: self.path.or(default.path),
            files: self.files.or(default.files),
            refresh_hours: self.refresh_hours.or(default.refresh_hours),
            flags: self.flags.or(default.flags),
            provider: self.provider.or(default.provider),
            asn: self.asn.or(default.asn),
            cdn_services: self.cdn_services.or(default.cdn_services),
            min_count: self.min_count.or(default.min_count),
            category: self.category.or(default.category),
            except_asns: self.except_asns.or(default.except_asns),
            in_page: self.in_page.or(default.in_page),
            volatile: self.volatile.or(default.volatile),
        }
    }
}

impl Feed {
    fn new(name: &str, config: FeedConfig) -> Result<Self, String> {
        // The name becomes a file's name in the cache.
        if name.is_empty() || !name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '-' | '_')) {
            return Err("a feed's name is made of letters, digits, `-` and `_`".to_owned());
        }
        let kind = config.kind.ok_or(
            "no default feed has this name; `formshield status` lists them. \
             A new feed needs a `kind`: crawler, addresses, asns, networks, mmdb, disposable_domains \
             or free_mail_domains",
        )?;
        let url = config.url.as_deref().filter(|url| !url.is_empty()).map(|url| {
            let url = Url::parse(url).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
            url.ok_or("`url` must be an http:// or https:// address; for a file, use `path`")
        });
        let says_something = config.flags.is_some() || config.provider.is_some() || config.category.is_some();
        if matches!(kind, FeedKind::Addresses | FeedKind::Asns) && !says_something {
            return Err("say what the list means, such as `flags = [\"vpn\"]`".to_owned());
        }
        Ok(Self { name: name.to_owned(), kind, url: url.transpose()?, config })
    }

    /// The feed for a database that was found under `--intel-dir`.
    pub fn found_database(file_name: &str) -> Self {
        Self { name: file_name.to_owned(), kind: FeedKind::Mmdb, url: None, config: FeedConfig::default() }
    }

    pub fn refresh_ms(&self) -> i64 {
        i64::from(self.config.refresh_hours.map_or(DEFAULT_REFRESH_HOURS, NonZeroU32::get)) * HOUR_MS
    }

    /// The address without the password or query, either of which may be a secret.
    pub fn public_url(&self) -> Option<String> {
        self.url.as_ref().map(|url| url.origin().ascii_serialization() + url.path())
    }
}
