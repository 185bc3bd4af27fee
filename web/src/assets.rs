//! Files that are built into the binary, served compressed and with validators.

use std::{io::Write, sync::Arc};

use axum::{
    body::Bytes,
    http::{HeaderMap, StatusCode, header::*},
    response::{IntoResponse, Response},
    routing::{MethodRouter, get},
};
use flate2::{Compression, write::GzEncoder};
use ring::digest::{SHA256, digest};

use crate::extract::header;

pub const JAVASCRIPT: &str = "text/javascript; charset=utf-8";

struct Asset {
    content_type: &'static str,
    cache_control: &'static str,
    plain: &'static [u8],
    gzipped: Option<Bytes>,
    etag: String,
}

pub fn asset<S: Clone + Send + Sync + 'static>(
    content: &'static str,
    content_type: &'static str,
    cache_control: &'static str,
) -> MethodRouter<S> {
    let plain = content.as_bytes();
    let mut encoder = GzEncoder::new(Vec::new(), Compression::best());
    let gzipped = encoder.write_all(plain).and_then(|()| encoder.finish()).ok().map(Bytes::from);
    let etag = format!("\"{}\"", hex::encode(&digest(&SHA256, plain).as_ref()[..12]));
    let asset = Arc::new(Asset { content_type, cache_control, plain, gzipped, etag });
    get(move |headers: HeaderMap| std::future::ready(asset.answer(&headers)))
}

impl Asset {
    fn answer(&self, request: &HeaderMap) -> Response {
        let headers = [
            (CONTENT_TYPE, self.content_type),
            (CACHE_CONTROL, self.cache_control),
            (VARY, "accept-encoding"),
            // Weak, because it stands for both encodings.
            (ETAG, &format!("W/{}", self.etag)),
            (X_CONTENT_TYPE_OPTIONS, "nosniff"),
        ];
        if header(request, IF_NONE_MATCH).is_some_and(|known| known.contains(&self.etag)) {
            return (StatusCode::NOT_MODIFIED, headers).into_response();
        }
        match &self.gzipped {
            Some(gzipped) if takes_gzip(request) => {
                (headers, [(CONTENT_ENCODING, "gzip")], gzipped.clone()).into_response()
            }
            _ => (headers, self.plain).into_response(),
        }
    }
}

fn takes_gzip(request: &HeaderMap) -> bool {
    header(request, ACCEPT_ENCODING).unwrap_or_default().split(',').any(|coding| {
        let (name, weight) = coding.split_once(';').unwrap_or((coding, ""));
        name.trim() == "gzip" && weight.trim().strip_prefix("q=").and_then(|q| q.parse::<f32>().ok()) != Some(0.0)
    })
}
