//! What the API, the dashboard and the commands all do. In: requests that name their caller. Out: answers, hits on the
//! log and changes on `control`. It knows no HTTP, and every failure is a [`ServiceError`].
//!
//! [`Services`] holds the parts of a process. Each other module adds the methods of one subject to it.

mod checks;
mod erasures;
mod error;
mod feedback;
mod forecast;
mod jobs;
mod limits;
mod meter;
mod observation;
mod policy;
mod services;
mod status;
mod turnstile;
mod watching;

pub use checks::{Allowance, Browser, CommentLabel};
pub use erasures::{Erased, ErasureRequest};
pub use error::{KeyRefusal, ServiceError};
pub use feedback::{Accuracy, FeedbackRequest, Measure, author_of, kinds};
pub use forecast::{Forecast, ForecastRequest, Stopped};
pub use jobs::ReplayRequest;
pub use limits::{RateLimit, RateWindows};
pub use meter::{Bill, Meter, permit};
pub use observation::{Explanation, Observation};
pub use policy::{PolicyEdit, PolicyRollback, PolicySaved, PolicyStep, PolicyView};
pub use services::Services;
pub use status::{Status, StoreStatus};
