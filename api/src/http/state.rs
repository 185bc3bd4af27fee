//! The state that handlers get.

use std::{ops::Deref, sync::Arc};

use service::Services;

use super::{connections::Connections, decide_faults::DecideFaults, metrics::Metrics};

/// Cheap to clone.
#[derive(Clone)]
pub struct Api(Arc<Shared>);

struct Shared {
    services: Arc<Services>,
    admin_token: String,
    metrics: Metrics,
    connections: Arc<Connections>,
    decide_faults: DecideFaults,
}

/// How a handler asks for the state.
pub(crate) type App = axum::extract::State<Api>;
/// A route that is added with `routes!` appears in the OpenAPI document.
pub(crate) type Routes = utoipa_axum::router::OpenApiRouter<Api>;

impl Api {
    pub fn new(services: Arc<Services>, admin_token: String) -> Self {
        let (metrics, decide_faults, connections) = Default::default();
        Self(Arc::new(Shared { services, admin_token, metrics, decide_faults, connections }))
    }

    pub(crate) fn admin_token(&self) -> &str {
        &self.0.admin_token
    }

    pub(crate) fn connections(&self) -> &Arc<Connections> {
        &self.0.connections
    }

    pub(crate) fn metrics(&self) -> &Metrics {
        &self.0.metrics
    }

    pub(crate) fn decide_faults(&self) -> &DecideFaults {
        &self.0.decide_faults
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
