//! Finds what only shows across clients or over time. In: ClickHouse. Out: [`schemas::Finding`]s on their topic.
//!
//! Hits are partitioned by client, so no enricher sees a whole cohort. [`Watcher::run`] asks the store on a schedule,
//! for `swarms`, `bans` and each project's baseline. [`Watcher::judge_imports`] looks back over each import, and has its
//! swarms' hits scored again. A surge cannot wait for the store, so `enrich` counts that in the process.

mod bans;
mod hindsight;
mod rounds;
mod swarms;
mod watcher;

use watcher::WatchError;
pub use watcher::Watcher;
