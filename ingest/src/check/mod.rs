//! The bodies of `/v1/check` and `/api/v1/check`, as hits.
//!
//! `body` decodes a body, `requests` reads it, and a [`Draft`] makes a hit of that, with its `fields` flat.

mod body;
mod draft;
mod fields;
mod requests;
#[cfg(test)]
mod tests;

pub use self::{
    body::{MAX_BODY_BYTES, Shape, read as read_body},
    draft::Draft,
    fields::MAX_VALUE_BYTES,
    requests::{CheckMetadata, CheckRequest, ContentRequest, DropInRequest, EmailRequest, ForwardedForm},
};
