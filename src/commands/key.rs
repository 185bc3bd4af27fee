//! `formshield key`.

use anyhow::{Result, anyhow};
use api::admin::{KeyInUse, KeyRequest, KeyToDisable};
use clap::{
    Subcommand,
    builder::{PossibleValuesParser, TypedValueParser},
};
use control::{KeyTerms, NewKey, Scope};
use schemas::{
    KeyKind,
    time::{now_ms, parse_ahead},
};

use super::project::ProjectFlag;
use crate::{
    client::Client,
    output::{minute, number, table},
    session::with_pipeline,
    settings::Settings,
};

#[derive(Subcommand)]
pub enum Key {
    /// Create a key and print it
    Create {
        #[command(flatten)]
        project: ProjectFlag,
        /// A secret key is for servers, a publishable one for pages
        #[arg(long, default_value = "secret", value_parser = kind_parser())]
        kind: KeyKind,
        /// A note on what the key is for
        #[arg(long, value_name = "TEXT")]
        label: Option<String>,
        /// Limit the key to these routes (repeat it, or use commas)
        #[arg(long = "scope", value_name = "SCOPE", value_delimiter = ',', value_parser = scope_parser())]
        scopes: Vec<Scope>,
        /// When the key stops working: 2027-01-31, 2027-01-31T12:00:00Z, or a span such as 30d
        #[arg(long, value_name = "TIME")]
        expires: Option<String>,
        /// Credits that the key may use in a calendar month, by UTC
        #[arg(long, value_name = "CREDITS")]
        quota: Option<i64>,
        /// Requests that the key may make in a minute
        #[arg(long, value_name = "N_PER_MINUTE")]
        rate_limit: Option<i64>,
    },
    /// List a project's keys
    List {
        #[command(flatten)]
        project: ProjectFlag,
    },
    /// Disable a key for good
    Disable {
        /// The key's id, or the key itself
        key: String,
    },
}

fn kind_parser() -> impl TypedValueParser<Value = KeyKind> {
    let names = KeyKind::ALL.iter().map(|kind| kind.as_str());
    PossibleValuesParser::new(names).try_map(|name| KeyKind::parse(&name).ok_or("not a kind of key"))
}

fn scope_parser() -> impl TypedValueParser<Value = Scope> {
    let names = Scope::ALL.iter().map(|scope| scope.as_str());
    PossibleValuesParser::new(names).try_map(|name| Scope::parse(&name).ok_or("not a scope"))
}

impl Key {
    pub async fn run(self, settings: &Settings) -> Result<()> {
        with_pipeline(settings, async |session| self.ask(&session.client, settings).await).await
    }

    async fn ask(self, client: &Client, settings: &Settings) -> Result<()> {
        match self {
            Self::Create { project, kind, label, scopes, expires, quota, rate_limit } => {
                let path = format!("/projects/{}/keys", project.find(client).await?);
                let expiry = expires.map(|text| parse_ahead(&text, now_ms())).transpose();
                let expires_at = expiry.map_err(|fault| anyhow!("--expires: {fault}"))?;
                let terms = KeyTerms { scopes, expires_at, quota, rate_limit };
                let key: NewKey = client.post(&path, &KeyRequest { kind, label, terms }).await?;
                settings.print(&key, |key| match key.kind {
                    KeyKind::Secret => format!("{}\nSecret key {}, shown only now: keep it.", key.key, key.id),
                    KeyKind::Publishable => format!("{}\nPublishable key {}.", key.key, key.id),
                })
            }
            Self::List { project } => {
                let path = format!("/projects/{}/keys", project.find(client).await?);
                settings.print(&client.get::<Vec<KeyInUse>>(&path).await?, |keys| list(keys))
            }
            Self::Disable { key } => {
                let key: control::Key = client.post("/keys/disable", &KeyToDisable { key }).await?;
                settings.print(&key, |key| format!("Disabled {} ({}).", key.id, key.shown))
            }
        }
    }
}

fn list(keys: &[KeyInUse]) -> String {
    let rows = keys.iter().map(|KeyInUse { key, credits_used }| {
        let used = number(credits_used.unsigned_abs());
        [
            key.id.clone(),
            key.kind.to_string(),
            key.shown.clone(),
            state(key).to_owned(),
            minute(key.created_at),
            key.terms.quota.map_or_else(|| used.clone(), |quota| format!("{used} of {}", number(quota.unsigned_abs()))),
            limits(&key.terms),
            key.label.clone(),
        ]
    });
    let mut text =
        table(["Id", "Kind", "Key", "State", "Created (UTC)", ">Credits this month", "Limits", "Label"], rows);
    if keys.iter().any(|listed| state(&listed.key) == "exposed") {
        text.push_str("\nAn exposed key was sent by a browser, so it is public and works only on /api/v1/check.\n");
    }
    text
}

fn state(key: &control::Key) -> &'static str {
    match key {
        key if key.disabled => "disabled",
        key if key.is_expired(now_ms()) => "expired",
        key if key.exposed => "exposed",
        _ => "active",
    }
}

fn limits(terms: &KeyTerms) -> String {
    let scopes: Vec<&str> = terms.scopes.iter().map(|scope| scope.as_str()).collect();
    let limits = [
        (!scopes.is_empty()).then(|| format!("only {}", scopes.join(","))),
        terms.rate_limit.map(|limit| format!("{} a minute", number(limit.unsigned_abs()))),
        terms.expires_at.map(|expiry| format!("until {}", minute(expiry))),
    ];
    limits.into_iter().flatten().collect::<Vec<_>>().join("; ")
}
