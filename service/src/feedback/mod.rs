//! Labels and corrections: `request` checks them, `lessons` records them, and `accuracy` measures thresholds by them.

mod accuracy;
mod lessons;
mod request;

pub use self::{
    accuracy::{Accuracy, Measure},
    lessons::author_of,
    request::{FeedbackRequest, kinds},
};
