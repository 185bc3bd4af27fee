//! HTTP for the look-ups: bounded bodies and redirects, and errors that hold no address.

use std::{
    net::IpAddr,
    sync::OnceLock,
    time::{Duration, SystemTime},
};

use quick_cache::sync::Cache;
use reqwest::{Client, RequestBuilder, Response, StatusCode, Url, header::RETRY_AFTER, redirect::Policy};
use serde::de::DeserializeOwned;
use tokio::time::Instant;

const MAX_BODY_BYTES: usize = 1 << 20;
/// For a 429 that does not say how long to wait, and the bounds for one that does.
const USUAL_PAUSE: Duration = Duration::from_secs(60);
const PAUSES: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(3_600)];
const MAX_PAUSED: usize = 1_024;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

/// The client is built on first use: that reads the system's certificates, which most runs never need.
pub struct Http {
    client: OnceLock<Result<Client, String>>,
    redirects: usize,
    /// A proxy from the environment cannot reach a service on this machine.
    is_local: bool,
    /// It never meets TLS, so it works on a system with no certificates.
    is_plain: bool,
    /// By origin, when a server that has asked for a pause may be asked again.
    paused_until: Cache<String, Instant>,
}

pub struct Reply {
    pub status: StatusCode,
    pub body: Vec<u8>,
}

impl Http {
    pub fn new(service: Option<&Url>, redirects: usize) -> Self {
        let host = service.and_then(Url::host_str).unwrap_or_default().trim_matches(['[', ']']);
        let is_local = host == "localhost" || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback());
        let is_plain = redirects == 0 && service.is_some_and(|url| url.scheme() == "http");
        Self { client: OnceLock::new(), redirects, is_local, is_plain, paused_until: Cache::new(MAX_PAUSED) }
    }

    pub async fn send(&self, request: impl FnOnce(&Client) -> RequestBuilder) -> Result<Reply, String> {
        let client = self.client.get_or_init(|| self.build()).as_ref()?;
        let request = request(client).build().map_err(cause)?;
        let origin = request.url().origin().ascii_serialization();
        if self.paused_until.get(&origin).is_some_and(|until| Instant::now() < until) {
            return Err("the server has asked for a pause, so it is not asked".to_owned());
        }
        let mut response = client.execute(request).await.map_err(cause)?;
        if let Some(pause) = pause_asked_for(&response) {
            self.paused_until.insert(origin, Instant::now() + pause);
        }
        let mut body = Vec::new();
        while let Some(chunk) = response.chunk().await.map_err(cause)? {
            if body.len() + chunk.len() > MAX_BODY_BYTES {
                return Err(format!("the answer is larger than {} MB", MAX_BODY_BYTES >> 20));
            }
            body.extend_from_slice(&chunk);
        }
        Ok(Reply { status: response.status(), body })
    }

    fn build(&self) -> Result<Client, String> {
        // It fails only where a provider is already installed.
        #[allow(deprecated, reason = "ring builds without cmake; the notice is about post-quantum key exchange")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let redirects = self.redirects;
        let policy = Policy::custom(move |attempt| {
            let same_server = attempt.previous().last().is_some_and(|from| from.origin() == attempt.url().origin());
            // A certificate for a public name is what a service inside the operator's network lacks.
            let is_public = attempt.url().scheme() == "https" && attempt.url().domain().is_some();
            if attempt.previous().len() <= redirects && (same_server || is_public) {
                attempt.follow()
            } else {
                attempt.stop()
            }
        });
        let builder = Client::builder()
            .user_agent(concat!("FormShield/", env!("CARGO_PKG_VERSION")))
            .connect_timeout(CONNECT_TIMEOUT)
            .redirect(policy);
        let builder = if self.is_plain { builder.tls_certs_only([]) } else { builder };
        (if self.is_local { builder.no_proxy() } else { builder }).build().map_err(cause)
    }
}

/// `Retry-After` is a number of seconds or a date.
fn pause_asked_for(response: &Response) -> Option<Duration> {
    let asked = response.headers().get(RETRY_AFTER).and_then(|value| value.to_str().ok()).and_then(|text| {
        let until =
            || Some(httpdate::parse_http_date(text).ok()?.duration_since(SystemTime::now()).unwrap_or_default());
        text.trim().parse().ok().map(Duration::from_secs).or_else(until)
    });
    let pause = match response.status() {
        StatusCode::TOO_MANY_REQUESTS => asked.unwrap_or(USUAL_PAUSE),
        StatusCode::SERVICE_UNAVAILABLE => asked?,
        _ => return None,
    };
    Some(pause.clamp(PAUSES[0], PAUSES[1]))
}

impl Reply {
    /// The body of a successful answer.
    pub fn json<T: DeserializeOwned>(&self) -> Result<T, String> {
        if !self.status.is_success() {
            return Err(format!("the server answered {}", self.status));
        }
        json(&self.body)
    }
}

/// The error quotes nothing, since an answer can hold a visitor's words.
pub fn json<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    // A byte-order mark, if there is one, chooses the encoding.
    serde_json::from_str(&encoding_rs::UTF_8.decode(bytes).0)
        .map_err(|error| format!("not the expected JSON, at line {}, column {}", error.line(), error.column()))
}

/// Reads the config's `key` as an address.
pub fn url(key: &str, text: &str) -> Result<Url, String> {
    let url = Url::parse(text.trim()).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    url.ok_or_else(|| format!("`{key}` must be an http:// or https:// address"))
}

/// `base` with more path, and with its query kept.
pub fn below(base: &Url, path: &str) -> Url {
    let mut url = base.clone();
    url.set_path(&format!("{}/{path}", base.path().trim_end_matches('/')));
    url
}

fn cause(error: reqwest::Error) -> String {
    schemas::text::root_cause(&error.without_url())
}
