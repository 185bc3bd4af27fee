//! Credits a request that sites need for what its agent and its address have added.

use std::collections::BTreeSet;

use control::PolicyDocument;
use schemas::{Facts, ServiceFacts, ServiceStanding};

use crate::{reasons::Reason, scale::Points, sheet::ScoreSheet};

/// The services that a policy has switched off.
pub(crate) struct Services(BTreeSet<String>);

impl Services {
    pub fn new(document: &PolicyDocument) -> Self {
        Self(document.services.keys().filter(|id| !document.lets_through(id)).cloned().collect())
    }

    /// `for_client` is what the agent and the address have added.
    pub fn apply(&self, sheet: &mut ScoreSheet, facts: &Facts, for_client: Points) {
        let Some(ServiceFacts { id, standing, is_always_served }) = facts.service.as_deref() else { return };
        if self.0.contains(id) {
            return;
        }
        match standing {
            ServiceStanding::Recognised => {
                sheet.record(Reason::Service.named(id).into(), sheet.weight(Reason::Service) - for_client.max(0));
            }
            ServiceStanding::TooFast | ServiceStanding::TooManyPaths => _ = sheet.add_named(Reason::ServiceLimit, id),
            ServiceStanding::Crawler if *is_always_served => _ = sheet.add_named(Reason::ServiceExempt, id),
            ServiceStanding::Crawler => {}
        }
    }
}
