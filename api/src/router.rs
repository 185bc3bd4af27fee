//! Puts the route groups together, and serves them.

use std::{sync::Arc, time::Duration};

use axum::{
    Router,
    http::{Method, Uri},
    middleware,
};
use schemas::text::clip;
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;
use tower_http::cors::{AllowHeaders, Any, CorsLayer};
use web::ApiError;

use crate::{
    http::{
        auth,
        connections::Connections,
        server::{Waits, answer},
        state::{Api, Routes},
        supervisor,
    },
    routes::{
        admin, akismet, challenge, check, collect, content, decide, drop_in, email, feedback, health, interstitial, ip,
        metrics, observations, openapi, report, robots, scripts, sessions,
    },
};

const METRICS_CONNECTIONS: u32 = 64;

fn router(api: Api, pages: Router) -> Router {
    let admin = Routes::new().nest(admin::PREFIX, admin::routes()).merge(metrics::routes());
    let admin = admin.route_layer(middleware::from_fn_with_state(api.clone(), auth::require_admin));
    let mut public = health::routes().merge(decide::routes());
    if api.takes_hits() {
        public = public.merge(allow_any_origin(for_pages())).merge(robots::routes()).merge(for_servers());
    }
    let document = allow_any_origin(openapi::routes(public.get_openapi()));
    Router::from(public.merge(document).merge(admin))
        .with_state(api.clone())
        .merge(pages)
        .fallback(async |uri: Uri| ApiError::not_found(format!("there is no route {}", clip(uri.path(), 200))))
        .method_not_allowed_fallback(wrong_method)
        .layer(supervisor::layer(api))
        .with_state(())
}

/// The routes that browsers call.
fn for_pages() -> Routes {
    Routes::new()
        .merge(challenge::routes())
        .merge(report::routes())
        .merge(collect::routes())
        .merge(scripts::routes())
        .merge(drop_in::routes())
}

/// The routes that take only a secret key, and so no call from another origin.
fn for_servers() -> Routes {
    Routes::new()
        .merge(interstitial::routes())
        .merge(check::routes())
        .merge(content::routes())
        .merge(email::routes())
        .merge(feedback::routes())
        .merge(ip::routes())
        .merge(observations::routes())
        .merge(sessions::routes())
        .merge(akismet::routes())
}

async fn wrong_method() -> ApiError {
    ApiError::MethodNotAllowed
}

/// No cookie opens these routes, so any origin may call them.
fn allow_any_origin(routes: Routes) -> Routes {
    let cors = CorsLayer::new()
        .allow_origin(Any)
        .allow_methods([Method::GET, Method::POST])
        .allow_headers(AllowHeaders::mirror_request())
        .max_age(Duration::from_secs(86_400));
    let (router, described) = routes.split_for_parts();
    Routes::with_openapi(described).merge(router.method_not_allowed_fallback(wrong_method).layer(cors).into())
}

/// Answers the API's routes and `pages` until `shutdown`, then finishes the requests in hand.
pub async fn serve(listener: TcpListener, api: Api, pages: Router, shutdown: CancellationToken) {
    api.meter
        .record_during(answer(listener, router(api.clone(), pages), api.connections(), Waits::default(), shutdown))
        .await;
}

/// Answers `/metrics` to whoever can reach `listener`, and nothing else.
pub async fn serve_metrics(listener: TcpListener, api: Api, shutdown: CancellationToken) {
    answer(
        listener,
        Router::from(metrics::routes()).with_state(api),
        &Arc::new(Connections::new(METRICS_CONNECTIONS)),
        Waits::default(),
        shutdown,
    )
    .await;
}
