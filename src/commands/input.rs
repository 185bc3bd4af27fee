//! Reads a file that a command was given.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

use anyhow::{Context, Result, bail, ensure};

const MAX_FILE_BYTES: usize = 512 << 10;

/// The text of a policy file. `-` is stdin.
pub fn read_file(path: &Path) -> Result<String> {
    let read = || -> io::Result<Vec<u8>> {
        let source: Box<dyn Read> = if path == "-" { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
        let mut bytes = Vec::new();
        source.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        Ok(bytes)
    };
    let bytes = read().with_context(|| format!("cannot read the policy file {}", path.display()))?;
    ensure!(bytes.len() <= MAX_FILE_BYTES, "{} is over a policy's limit of {MAX_FILE_BYTES} bytes", path.display());
    // To guess a code page would silently change what a rule matches.
    let is_utf16 = matches!(bytes[..], [0xff, 0xfe, ..] | [0xfe, 0xff, ..]);
    if let (Err(error), false) = (str::from_utf8(&bytes), is_utf16) {
        let line = bytes[..error.valid_up_to()].split(|byte| *byte == b'\n').count();
        bail!("line {line} of {} is not UTF-8; save the file as UTF-8", path.display());
    }
    Ok(ingest::json::decode(&bytes).into_owned())
}
