//! Answers the callers that wait. In: a hit and its [`Purpose`]. Out: an [`Outcome`], and the hit on the log.
//!
//! [`Engine::answer`] is the one way in. It has the `assessor` gather and judge the facts with the code of the stages,
//! then records the hit with that answer, which the stages pass on. `session` adds what a session's earlier hits
//! show, `gate` decides what a proxy is told, and [`Challenges`] uses proofs of work up. It knows no HTTP.

mod answer;
mod assessor;
mod challenges;
mod error;
mod gate;
mod question;
mod recorder;
mod session;

pub use answer::Engine;
pub use challenges::Challenges;
pub use error::EngineError;
pub use gate::{Arrival, GateAction};
pub use question::{Form, LlmBudget, Outcome, Purpose};
pub use session::{SESSION_WINDOW_DAYS, SessionSummary};
