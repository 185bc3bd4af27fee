//! Stands around every route: admits the request, catches a panic, and counts the answer.
//!
//! It is one service, and no stack of middleware, because axum copies each layer for each request.

use std::{
    convert::Infallible,
    net::SocketAddr,
    panic::AssertUnwindSafe,
    sync::{Arc, OnceLock},
    task::{Context, Poll},
    time::Instant,
};

use axum::{
    extract::{ConnectInfo, MatchedPath, Request},
    http::header::{AUTHORIZATION, ORIGIN},
    response::{IntoResponse, Response},
    routing::Route,
};
use futures_util::{FutureExt, future::BoxFuture};
use tower_layer::{Layer, layer_fn};
use tower_service::Service;
use web::{
    ApiError,
    admission::{Admission, Ticket},
};

use super::{metrics::RouteMetrics, state::Api};

pub(crate) fn layer(app: Api) -> impl Layer<Route, Service = Supervised> + Clone {
    let admission = Arc::<Admission>::default();
    layer_fn(move |route| {
        Supervised(Arc::new(Supervisor {
            route,
            app: app.clone(),
            admission: admission.clone(),
            metrics: OnceLock::new(),
        }))
    })
}

#[derive(Clone)]
pub(crate) struct Supervised(Arc<Supervisor>);

/// Of one route.
struct Supervisor {
    route: Route,
    app: Api,
    admission: Arc<Admission>,
    /// The route's name is known from its first request.
    metrics: OnceLock<RouteMetrics>,
}

impl Service<Request> for Supervised {
    type Response = Response;
    type Error = Infallible;
    type Future = BoxFuture<'static, Result<Response, Infallible>>;

    fn poll_ready(&mut self, _: &mut Context) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request) -> Self::Future {
        let supervisor = self.0.clone();
        Box::pin(async move { Ok(supervisor.answer(request).await) })
    }
}

impl Supervisor {
    async fn answer(&self, mut request: Request) -> Response {
        let began = Instant::now();
        let metrics = self.metrics.get_or_init(|| {
            self.app.metrics().of_route(request.extensions().get().map_or("none", MatchedPath::as_str))
        });
        let response = match self.admit(&mut request) {
            Ok(_ticket) => match AssertUnwindSafe(self.route.clone().call(request)).catch_unwind().await {
                Ok(Ok(response)) => response,
                Err(_) => ApiError::internal("a route panicked").into_response(),
            },
            Err(refusal) => refusal.into_response(),
        };
        metrics.count(response.status(), began.elapsed());
        response
    }

    fn admit(&self, request: &mut Request) -> Result<Option<Arc<Ticket>>, ApiError> {
        // To refuse this would open a site's gate. It reads no body and waits only briefly, so connections bound it.
        if request.uri().path() == "/v1/decide" {
            return Ok(None);
        }
        // A page's key is in the body, which has not been read yet, so its site stands for it.
        let headers = request.headers();
        let named =
            headers.get("x-formshield-key").or_else(|| headers.get(AUTHORIZATION)).or_else(|| headers.get(ORIGIN));
        let peer = request.extensions().get::<ConnectInfo<SocketAddr>>().map(|peer| peer.ip());
        let ticket = self.admission.admit((named, peer.filter(|_| named.is_none())))?;
        request.extensions_mut().insert(ticket.clone());
        Ok(Some(ticket))
    }
}
