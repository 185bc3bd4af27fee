//! The bodies of the routes that judge a form, a text or an e-mail address. They are also the OpenAPI document's.

use std::net::IpAddr;

use serde::Deserialize;
use serde_json::Value;
use utoipa::{IntoParams, ToSchema};

use super::{
    body::Shape,
    fields::{ALTCHA, MAX_VALUE_BYTES},
};
use crate::{
    Invalid,
    json::{self, Object},
    visitor::VisitorPart,
};

#[derive(ToSchema)]
pub struct CheckRequest<'a> {
    #[schema(min_length = 1, example = "contact")]
    pub form_id: &'a str,
    /// The form's fields. The beacon's `_fs_signals` may be among them.
    #[schema(value_type = Option<BTreeMap<String, Value>>, example = json!({"name": "John", "message": "Do you ship to Norway?"}))]
    pub form_data: Option<&'a Value>,
    pub metadata: Option<CheckMetadata<'a>>,
}

#[derive(Default, ToSchema)]
pub struct CheckMetadata<'a> {
    #[schema(example = "john@example.com")]
    pub email: Option<&'a str>,
    #[schema(value_type = Option<String>, example = "203.0.113.42")]
    pub ip: Option<IpAddr>,
    pub user_agent: Option<&'a str>,
    /// The honeypot's value.
    #[schema(value_type = Option<String>)]
    pub honeypot_field: Option<&'a Value>,
    /// Epoch milliseconds or seconds.
    pub form_loaded_at: Option<f64>,
    pub turnstile_token: Option<&'a str>,
    /// The solution of a challenge, as text or as an object.
    pub altcha: Option<&'a Value>,
    /// The beacon's JSON, as text or as an object.
    pub signals: Option<&'a Value>,
    pub url: Option<&'a str>,
    pub referrer: Option<&'a str>,
    pub action: Option<&'a str>,
    #[serde(flatten)]
    pub visitor: VisitorPart<'a>,
}

impl<'a> CheckRequest<'a> {
    pub const SHAPE: Shape = Shape { fields: "form_data", own: &["form_id", "form_data", "metadata"] };

    pub fn read(body: &'a Value) -> Result<Self, Invalid> {
        let body = Object::new("the body", body)?;
        // PHP writes an empty object as an empty array.
        let metadata = body.value("metadata").filter(|value| !value.as_array().is_some_and(Vec::is_empty));
        let named = |Invalid(cause)| Invalid(cause.replacen('`', "`metadata.", 1));
        let read = |metadata| CheckMetadata::read(&Object::new("`metadata`", metadata)?).map_err(named);
        Ok(Self {
            form_id: body.filled("form_id")?.ok_or_else(|| Invalid("`form_id` is required".to_owned()))?,
            form_data: body.value("form_data"),
            metadata: metadata.map(read).transpose()?,
        })
    }
}

impl<'a> CheckMetadata<'a> {
    /// A back end often sends empty text for what it does not know.
    fn read(metadata: &Object<'a>) -> Result<Self, Invalid> {
        Ok(Self {
            email: metadata.filled("email")?,
            ip: metadata.address("ip")?,
            user_agent: metadata.filled("user_agent")?,
            honeypot_field: metadata.value("honeypot_field"),
            form_loaded_at: metadata.number("form_loaded_at")?,
            turnstile_token: metadata.filled("turnstile_token")?,
            altcha: metadata.value(ALTCHA),
            signals: metadata.value("signals"),
            url: metadata.filled("url")?,
            referrer: metadata.filled("referrer")?,
            action: metadata.filled("action")?,
            // Earlier releases took any value under these names.
            visitor: VisitorPart::read(metadata).unwrap_or_default(),
        })
    }
}

/// What a back end says about a visitor's form that it forwards as it came.
#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct ForwardedForm {
    #[param(min_length = 1, example = "contact")]
    form_id: String,
    /// The visitor's address.
    #[param(example = "203.0.113.42")]
    ip: Option<String>,
    user_agent: Option<String>,
    /// The page that the form is on.
    url: Option<String>,
    /// The name of the form's honeypot field.
    pub(super) honeypot_name: Option<String>,
}

impl ForwardedForm {
    pub(super) fn form_id(&self) -> Result<&str, Invalid> {
        Some(self.form_id.trim()).filter(|id| !id.is_empty()).ok_or_else(|| Invalid("`form_id` is required".to_owned()))
    }

    pub(super) fn metadata<'a>(&'a self, honeypot_field: Option<&'a Value>) -> Result<CheckMetadata<'a>, Invalid> {
        let filled = |text: &'a Option<String>| text.as_deref().map(str::trim).filter(|text| !text.is_empty());
        let ip = filled(&self.ip).map(|text| json::address("ip", text)).transpose()?;
        let (user_agent, url) = (filled(&self.user_agent), filled(&self.url));
        Ok(CheckMetadata { ip, user_agent, url, honeypot_field, ..CheckMetadata::default() })
    }
}

#[derive(ToSchema)]
pub struct DropInRequest<'a> {
    #[schema(value_type = BTreeMap<String, Value>)]
    pub fields: Option<&'a Value>,
    #[schema(value_type = Option<String>)]
    pub honeypot: Option<&'a Value>,
    /// Milliseconds on the page.
    pub timing: Option<f64>,
    pub url: Option<&'a str>,
    pub form_id: Option<&'a str>,
    /// The beacon's JSON, as text or as an object.
    pub signals: Option<&'a Value>,
    /// In place of the `Authorization` header, which would cost a page a preflight.
    pub key: Option<&'a str>,
}

impl<'a> DropInRequest<'a> {
    pub const SHAPE: Shape =
        Shape { fields: "fields", own: &["key", "fields", "honeypot", "timing", "url", "form_id", "signals"] };

    pub fn read(body: &'a Value) -> Result<Self, Invalid> {
        let body = Object::new("the body", body)?;
        Ok(Self {
            fields: body.value("fields"),
            honeypot: body.value("honeypot"),
            timing: body.number("timing")?,
            url: body.filled("url")?,
            form_id: body.filled("form_id")?,
            signals: body.value("signals"),
            key: body.filled("key")?,
        })
    }
}

#[derive(ToSchema)]
pub struct ContentRequest<'a> {
    #[schema(min_length = 1, example = "Do you ship to Norway?")]
    pub content: &'a str,
}

impl<'a> ContentRequest<'a> {
    pub const SHAPE: Shape = Shape { fields: "ignored", own: &["content"] };

    pub fn read(body: &'a Value) -> Result<Self, Invalid> {
        let content = Object::new("the body", body)?.filled("content")?.filter(|text| text.len() <= MAX_VALUE_BYTES);
        let refusal = || Invalid(format!("`content` must be text of 1 to {MAX_VALUE_BYTES} bytes"));
        Ok(Self { content: content.ok_or_else(refusal)? })
    }
}

#[derive(ToSchema)]
pub struct EmailRequest<'a> {
    /// An address or a bare domain.
    #[schema(min_length = 1, example = "ann@example.org")]
    pub email: &'a str,
}

impl<'a> EmailRequest<'a> {
    pub const SHAPE: Shape = Shape { fields: "ignored", own: &["email"] };

    pub fn read(body: &'a Value) -> Result<Self, Invalid> {
        let email = Object::new("the body", body)?.filled("email")?;
        Ok(Self { email: email.ok_or_else(|| Invalid("`email` must be an address or a domain".to_owned()))? })
    }
}
