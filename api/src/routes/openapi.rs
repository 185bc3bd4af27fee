//! `GET /openapi.json`. A handler declares its success; what all routes share is added here.
//!
//! A route takes a bearer key unless it declares `security(())`.

use axum::{body::Bytes, http::header::CONTENT_TYPE, routing::get};
use serde_json::{Value, json};
use utoipa::{OpenApi, openapi};
use web::{ErrorBody, envelope::Metadata, error::FAILURES};

use crate::http::state::Routes;

/// The tag of routes that take no input and no key, and so have none of the shared failures.
pub(super) const HEALTH: &str = "health";

#[derive(OpenApi)]
#[openapi(info(title = "FormShield", description = "Bot detection and form protection."))]
#[openapi(components(schemas(ErrorBody, Metadata)))]
struct Base;

pub(crate) fn routes(described: &openapi::OpenApi) -> Routes {
    let text = Bytes::from(document(described).to_string());
    Routes::new().route("/openapi.json", get(async move || ([(CONTENT_TYPE, "application/json")], text)))
}

fn document(described: &openapi::OpenApi) -> Value {
    let mut document = json!(Base::openapi().merge_from(described.clone()));
    document["security"] = json!([{"key": []}]);
    document["components"]["securitySchemes"]["key"] = json!({
        "type": "http",
        "scheme": "bearer",
        "description": "A secret key, `fs_live_…`, or where the route says so a publishable one, `fs_pub_live_…`.",
    });
    for (status, codes) in FAILURES {
        document["components"]["responses"][status.as_str()] = failure(status.as_u16(), codes);
    }
    for (path, item) in members(&mut document["paths"]) {
        for (method, operation) in members(item).filter(|(_, member)| member.get("responses").is_some()) {
            // Handlers' names repeat, and these must not.
            let words = path.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
            operation["operationId"] = json!(words.fold(method.clone(), |id, word| id + "_" + word));
            if ![HEALTH, super::decide::TAG].iter().any(|tag| operation["tags"] == json!([tag])) {
                add_failures(&mut operation["responses"]);
            }
        }
    }
    document
}

fn add_failures(responses: &mut Value) {
    for (status, _) in FAILURES {
        let response = &mut responses[status.as_str()];
        if response.is_null() {
            *response = json!({"$ref": format!("#/components/responses/{}", status.as_str())});
        }
    }
}

fn members(object: &mut Value) -> impl Iterator<Item = (&String, &mut Value)> {
    object.as_object_mut().into_iter().flatten()
}

fn failure(status: u16, codes: &[&str]) -> Value {
    let envelope = json!({
        "type": "object",
        "required": ["version", "data", "error", "metadata"],
        "properties": {
            "version": {"type": "string"},
            "data": {"type": "null"},
            "error": {"allOf": [{"$ref": "#/components/schemas/ErrorBody"}, {"properties": {"code": {"enum": codes}}}]},
            "metadata": {"$ref": "#/components/schemas/Metadata"},
        },
    });
    let mut response = json!({"description": codes.join(", "), "content": {"application/json": {"schema": envelope}}});
    if matches!(status, 429 | 503) {
        response["headers"]["Retry-After"] =
            json!({"description": "Seconds to wait.", "required": true, "schema": {"type": "integer"}});
    }
    response
}
