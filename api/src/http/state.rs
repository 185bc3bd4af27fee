//! The state that handlers get.

use std::{ops::Deref, sync::Arc};

use service::Services;

use super::{fail_open::FailOpen, metrics::Metrics};

/// Cheap to clone.
#[derive(Clone)]
pub struct Api(Arc<Shared>);

struct Shared {
    services: Arc<Services>,
    admin_token: String,
    metrics: Metrics,
    fail_open: FailOpen,
}

/// How a handler asks for the state.
pub(crate) type App = axum::extract::State<Api>;
/// A route that is added with `routes!` appears in the OpenAPI document.
pub(crate) type Routes = utoipa_axum::router::OpenApiRouter<Api>;

impl Api {
    pub fn new(services: Arc<Services>, admin_token: String) -> Self {
        let metrics = Metrics::default();
        Self(Arc::new(Shared {
            services,
            admin_token,
            fail_open: FailOpen::new(metrics.decide_errors.clone()),
            metrics,
        }))
    }

    pub(crate) fn admin_token(&self) -> &str {
        &self.0.admin_token
    }

    pub(crate) fn metrics(&self) -> &Metrics {
        &self.0.metrics
    }

    pub(crate) fn fail_open(&self) -> &FailOpen {
        &self.0.fail_open
    }
}

impl Deref for Api {
    type Target = Services;

    fn deref(&self) -> &Services {
        &self.0.services
    }
}

impl AsRef<Services> for Api {
    fn as_ref(&self) -> &Services {
        self
    }
}
