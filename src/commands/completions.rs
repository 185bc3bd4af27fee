//! `formshield completions`.

use std::io::{self, Write};

use anyhow::Result;
use clap_complete::Shell;

pub fn run(shell: Shell, mut command: clap::Command) -> Result<()> {
    // The generator panics on a closed pipe, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "formshield", &mut script);
    Ok(io::stdout().write_all(&script)?)
}
