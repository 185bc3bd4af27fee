//! The address in a profile's URL.

use std::net::IpAddr;

use schemas::{address, text::clip};
use serde::Deserialize;

use crate::{error::PageError, visit::InProject};

#[derive(Deserialize)]
pub(super) struct Named {
    pub(super) ip: String,
}

impl Named {
    pub(super) fn address(&self) -> Result<IpAddr, PageError> {
        address::parse(&self.ip)
            .ok_or_else(|| PageError::invalid(format!("{:?} is not an IP address", clip(&self.ip, 64))))
    }
}

pub(super) fn profile_path(visit: &InProject, ip: IpAddr) -> String {
    visit.path(&format!("/ip/{ip}"))
}
