//! Work over past hits. In: the topics and a policy. Out: a [`Report`] of what changes, and new verdicts.
//!
//! - `backtest` judges the log's facts again and sets the result beside the stored verdicts, through `spill` files.
//! - `worker` runs the jobs on `control`: it records a backtest, then runs one of the `stages` to write.
//! - [`Replays`] starts dry runs and jobs, and tells how far each has come.

mod backtest;
mod error;
mod moves;
mod parts;
mod report;
mod service;
mod spill;
mod stages;
mod view;
mod worker;

pub use error::ReplayError;
pub use parts::{Parts, Roles};
pub use report::{Count, Example, Labelled, Move, Rebuilt, Report};
pub use service::Replays;
pub use view::{JobView, Phase};
