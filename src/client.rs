//! Calls a server's admin routes.

use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use api::admin::PREFIX;
use reqwest::{Method, RequestBuilder, Response, StatusCode};
use serde::{Serialize, de::DeserializeOwned};
use web::Envelope;

use crate::node::Local;

const CONNECT_WAIT: Duration = Duration::from_secs(5);
const READY_WAIT: Duration = Duration::from_secs(15);
const READ_WAIT: Duration = Duration::from_secs(600);

/// An error that the server answered with.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Refusal {
    pub status: StatusCode,
    message: String,
}

#[derive(Clone)]
pub struct Client {
    http: reqwest::Client,
    url: String,
    token: String,
}

impl Client {
    pub fn new(local: &Local) -> Result<Self> {
        let http = reqwest::Client::builder().no_proxy().tls_certs_only([]);
        let http = http.connect_timeout(CONNECT_WAIT).read_timeout(READ_WAIT).build()?;
        Ok(Self { http, url: local.url.clone(), token: local.admin_token.clone() })
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    /// The answer of `/readyz`, or an error that holds it.
    pub async fn readiness(&self) -> Result<serde_json::Value> {
        let response = self.http.get(format!("{}/readyz", self.url)).timeout(READY_WAIT).send().await;
        let response = response.with_context(|| format!("the server at {} does not answer", self.url))?;
        let (status, parts) = (response.status(), response.json().await?);
        if status.is_success() { Ok(parts) } else { Err(anyhow!("the server is not ready: {parts}")) }
    }

    pub async fn get<T: DeserializeOwned>(&self, path: &str) -> Result<T> {
        self.data(self.request(Method::GET, path)).await
    }

    pub async fn post<T: DeserializeOwned>(&self, path: &str, body: &impl Serialize) -> Result<T> {
        self.data(self.request(Method::POST, path).json(body)).await
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.http.request(method, format!("{}{PREFIX}{path}", self.url)).bearer_auth(&self.token)
    }

    /// The `data` of the answer's envelope.
    pub async fn data<T: DeserializeOwned>(&self, request: RequestBuilder) -> Result<T> {
        let envelope = self.send(request).await?.json::<Envelope<T>>().await;
        envelope.ok().and_then(|envelope| envelope.data).with_context(|| {
            format!("the answer of the server at {} cannot be read; is it of another version?", self.url)
        })
    }

    /// An answer that is no success becomes a [`Refusal`].
    pub async fn send(&self, request: RequestBuilder) -> Result<Response> {
        let gone = || format!("the server at {} does not answer; start it, and run this again", self.url);
        let response = request.send().await.map_err(reqwest::Error::without_url).with_context(gone)?;
        let status = response.status();
        if status.is_success() {
            return Ok(response);
        }
        let error = response.json::<Envelope<()>>().await.ok().and_then(|envelope| envelope.error);
        let message = error.map_or_else(|| format!("the server answered {status}"), |error| error.message);
        Err(anyhow!(Refusal { status, message }))
    }
}

/// Whether `error` is the server's answer with `status`.
pub fn refused_with(error: &anyhow::Error, status: StatusCode) -> bool {
    error.downcast_ref::<Refusal>().is_some_and(|refusal| refusal.status == status)
}
