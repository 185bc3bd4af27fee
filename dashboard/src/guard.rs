//! Stands before every route: the session, the role, forged requests, errors as pages, and the security headers.

use std::sync::Arc;

use axum::{
    extract::{FromRequest, Request, State},
    http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode, header::*},
    middleware::Next,
    response::{IntoResponse, Redirect, Response},
};
use schemas::{Role, time::now_ms};
use service::Services;
use web::extract::Body;

use crate::{
    Access,
    error::{PageError, Shown},
    layout,
    session::Session,
    visit::{CSRF_FIELD, MAX_FORM_BYTES, Visit},
};

const HEADERS: [(HeaderName, &str); 5] = [
    (
        CONTENT_SECURITY_POLICY,
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
         form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    ),
    (X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (X_FRAME_OPTIONS, "DENY"),
    (REFERRER_POLICY, "same-origin"),
    (CACHE_CONTROL, "no-store"),
];

pub async fn guard(State((app, access)): State<(Arc<Services>, Access)>, request: Request, next: Next) -> Response {
    let session = Session::read(&app, request.headers()).filter(|session| !session.is_expired(now_ms()));
    let visit = session.and_then(|session| Visit::new(&app, session, &request));
    let mut response = pass(access, visit.as_ref(), request, next).await.into_response();
    if let Some(error) = response.extensions_mut().remove::<PageError>() {
        response = (error.status, layout::failure(visit.as_ref(), &error)).into_response();
    }
    response.headers_mut().extend(HEADERS.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

async fn pass(access: Access, visit: Option<&Visit>, mut request: Request, next: Next) -> Shown {
    let changes = request.method() == Method::POST;
    if changes && is_from_another_site(request.headers()) {
        return Err(PageError::forbidden("this form was sent from another site"));
    }
    if access != Access::Anyone {
        let Some(visit) = visit else { return to_sign_in(&request) };
        permit(access, visit)?;
        if changes {
            request = with_csrf_token(request, visit).await?;
        }
        request.extensions_mut().insert(visit.clone());
    }
    Ok(next.run(request).await)
}

fn to_sign_in(request: &Request) -> Shown {
    if request.method() == Method::POST {
        return Err(PageError {
            status: StatusCode::UNAUTHORIZED,
            message: "your session has ended; sign in again".into(),
        });
    }
    let wanted = request.uri().path_and_query().map_or("/", |wanted| wanted.as_str());
    Ok(Redirect::to(&crate::parts::link("/sign-in", &[("next", if wanted == "/" { "" } else { wanted })]))
        .into_response())
}

fn permit(access: Access, visit: &Visit) -> Result<(), PageError> {
    match (access, visit.membership.as_ref().map(|(_, role)| *role)) {
        // Whether the project exists is none of a stranger's business.
        (Access::Viewer | Access::Admin, None) => Err(PageError::not_found("project")),
        (Access::Admin, Some(Role::Viewer)) => Err(PageError::forbidden("only an admin of this project can do that")),
        (Access::Owner, _) if !visit.account.is_owner => Err(PageError::forbidden("only an owner can do that")),
        _ => Ok(()),
    }
}

/// This also covers the forms that come before a session, and so have no token.
fn is_from_another_site(headers: &HeaderMap) -> bool {
    let text = |name: &str| headers.get(name).and_then(|value| value.to_str().ok());
    match (text("sec-fetch-site"), text("origin")) {
        (Some(site), _) => !matches!(site, "same-origin" | "none"),
        (None, Some(origin)) => {
            ![text("host"), text("x-forwarded-host")].contains(&origin.split("://").nth(1).or(Some("")))
        }
        (None, None) => false,
    }
}

async fn with_csrf_token(request: Request, visit: &Visit) -> Result<Request, PageError> {
    let (parts, body) = request.into_parts();
    let Body::<MAX_FORM_BYTES>(body) = Body::from_request(Request::new(body), &()).await?;
    let expected = format!("{CSRF_FIELD}={}", visit.session.csrf);
    if body.split(|byte| *byte == b'&').any(|pair| pair == expected.as_bytes()) {
        Ok(Request::from_parts(parts, body.into()))
    } else {
        Err(PageError::forbidden("this form is from an earlier session; load its page again"))
    }
}
