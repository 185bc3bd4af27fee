//! File locks, which the system frees however their holder ends.

use std::{
    fs::{File, TryLockError},
    path::Path,
    time::Duration,
};

use tokio::time::Instant;

use super::error::EmbeddedError;

const POLL: Duration = Duration::from_millis(25);

/// Opens or creates `path` for appending, and locks it. `None` if it is still held after `patience`.
pub(super) async fn acquire(path: &Path, patience: Duration) -> Result<Option<File>, EmbeddedError> {
    let file = File::options().create(true).append(true).open(path).map_err(EmbeddedError::at(path))?;
    let deadline = Instant::now() + patience;
    loop {
        match file.try_lock() {
            Ok(()) => return Ok(Some(file)),
            Err(TryLockError::WouldBlock) if Instant::now() < deadline => tokio::time::sleep(POLL).await,
            Err(TryLockError::WouldBlock) => return Ok(None),
            Err(TryLockError::Error(cause)) => return Err(EmbeddedError::at(path)(cause)),
        }
    }
}
