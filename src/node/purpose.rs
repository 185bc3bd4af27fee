//! Why a process runs the pipeline.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Serve,
    OneCommand,
}
