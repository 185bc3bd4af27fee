//! Runs a person's own SQL, read-only, and passes the answer on as it comes.
//!
//! The `clickhouse` crate is not used here: it takes a result that ends like an error message for one, and a
//! visitor can put such text in a user agent.

use std::time::Duration;

use bytes::{Bytes, BytesMut};
use futures_util::{Stream, stream};
use memchr::memmem;
use reqwest::Response;

use crate::{Store, StoreError, http, options::DATABASE};

const PATIENCE: Duration = Duration::from_secs(3_600);
const MAX_ERROR_BYTES: usize = 64 << 10;

impl Store {
    /// `format` is one of ClickHouse's format names; a `FORMAT` clause in `sql` wins over it. The stream ends with
    /// an error when the query fails after its first rows.
    pub async fn query(
        &self,
        sql: &str,
        format: &str,
    ) -> Result<impl Stream<Item = Result<Bytes, StoreError>> + Send + 'static + use<>, StoreError> {
        let response = match self.while_alive(self.send(sql, format)).await {
            Err(StoreError::Query { name, .. }) if name == "UNKNOWN_DATABASE" || name == "UNKNOWN_TABLE" => {
                self.migrate().await?;
                self.while_alive(self.send(sql, format)).await?
            }
            result => result?,
        };
        let next = |(store, mut answer): (Self, ResultStream)| async move {
            let chunk = store.while_alive(answer.next()).await?;
            Ok(chunk.map(|chunk| (chunk, (store, answer))))
        };
        Ok(Box::pin(stream::try_unfold((self.clone(), ResultStream::new(response)), next)))
    }

    async fn send(&self, sql: &str, format: &str) -> Result<Response, StoreError> {
        let inner = self.inner();
        let mut settings = vec![("database", DATABASE), ("default_format", format)];
        let login = inner.analyst.as_ref().unwrap_or_else(|| {
            settings.extend([("cancel_http_readonly_queries_on_client_close", "1"), ("readonly", "1")]);
            &inner.writer
        });
        let network = |error: reqwest::Error| StoreError::network(&error);
        let mut client = http::byte_client(&login.url, PATIENCE).no_proxy();
        if let Some(authority) = &inner.options.authority {
            client = client.tls_certs_only(authority.certificates.clone());
        }
        let client = client.build().map_err(network)?;
        let request = client.post(&login.url).query(&settings).basic_auth(&login.user, Some(&login.password));
        let mut response = request.body(sql.to_owned()).send().await.map_err(network)?;
        if response.status().is_success() && !response.headers().contains_key("x-clickhouse-exception-code") {
            return Ok(response);
        }
        let body = read_error(&mut response, &[]).await;
        Err(StoreError::from_answer(if body.is_empty() { response.status().to_string() } else { body }.as_str()))
    }
}

/// Once rows have been sent, ClickHouse writes an error into the body, after a marker with a random tag, and then
/// breaks the connection. Servers before 25.11 have no marker.
struct ResultStream {
    response: Response,
    marker: Option<Vec<u8>>,
    /// Not yet passed on. Its end may be the start of the marker.
    held: BytesMut,
}

impl ResultStream {
    fn new(response: Response) -> Self {
        let tag = response.headers().get("x-clickhouse-exception-tag");
        let marker = tag.map(|tag| [b"\r\n__exception__\r\n", tag.as_bytes()].concat());
        Self { response, marker, held: BytesMut::new() }
    }

    async fn next(&mut self) -> Result<Option<Bytes>, StoreError> {
        loop {
            let ready = match &self.marker {
                None => self.held.len(),
                Some(marker) if self.held.starts_with(marker) => {
                    let text = read_error(&mut self.response, &self.held[marker.len()..]).await;
                    // The message is followed by a line with its length and the tag.
                    let message = text.rsplit_once("\r\n__exception__").and_then(|(text, _)| text.rsplit_once('\n'));
                    return Err(StoreError::from_answer(message.map_or(&text, |(message, _)| message)));
                }
                Some(marker) => {
                    memmem::find(&self.held, marker).unwrap_or(self.held.len().saturating_sub(marker.len()))
                }
            };
            if ready > 0 {
                return Ok(Some(self.held.split_to(ready).freeze()));
            }
            match self.response.chunk().await.map_err(|error| StoreError::network(&error))? {
                Some(chunk) => self.held.extend_from_slice(&chunk),
                None => return Ok(Some(self.held.split().freeze()).filter(|rest| !rest.is_empty())),
            }
        }
    }
}

/// `start` and the rest of the body, as far as it can be read.
async fn read_error(response: &mut Response, start: &[u8]) -> String {
    let mut body = start.to_vec();
    while body.len() < MAX_ERROR_BYTES
        && let Ok(Some(chunk)) = response.chunk().await
    {
        body.extend_from_slice(&chunk);
    }
    String::from_utf8_lossy(&body).into_owned()
}
