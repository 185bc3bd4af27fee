//! A row of the route table. There is no way to add a page without saying who may see it.

use std::sync::Arc;

use axum::{
    Router,
    handler::Handler,
    http::Method,
    middleware::from_fn_with_state,
    routing::{self, MethodRouter},
};
use service::Services;

use crate::{access::Access, guard::guard};

pub struct Route {
    pub method: Method,
    pub path: &'static str,
    pub access: Access,
    handler: MethodRouter<Arc<Services>>,
}

impl Route {
    pub(crate) fn get<T: 'static>(path: &'static str, access: Access, handler: impl Handler<T, Arc<Services>>) -> Self {
        Self { method: Method::GET, path, access, handler: routing::get(handler) }
    }

    /// The form needs `visit.csrf()` in it.
    pub(crate) fn post<T: 'static>(
        path: &'static str,
        access: Access,
        handler: impl Handler<T, Arc<Services>>,
    ) -> Self {
        Self { method: Method::POST, path, access, handler: routing::post(handler) }
    }

    pub(crate) fn add_to(self, router: Router<Arc<Services>>, services: &Arc<Services>) -> Router<Arc<Services>> {
        router.route(self.path, self.handler.route_layer(from_fn_with_state((services.clone(), self.access), guard)))
    }
}
