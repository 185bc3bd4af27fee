//! The input is a policy file. One that is taken prints as a file that reads back the same.

#![no_main]

use std::sync::{Arc, LazyLock};

use control::{PolicyDocument, PolicyVersion};
use enrich::bot::Registry;
use schemas::text::printable;
use service::{PolicyEdit, PolicyView};

static REGISTRY: LazyLock<Registry> = LazyLock::new(|| Registry::new(Vec::new()).expect("the built-in registry"));

fn read(text: &str) -> Result<PolicyDocument, String> {
    let edit = PolicyEdit { toml: Some(text.to_owned()), ..PolicyEdit::default() };
    let checked = edit.check(&PolicyDocument::default(), &REGISTRY);
    checked.map(|checked| checked.document).map_err(|error| error.to_string())
}

libfuzzer_sys::fuzz_target!(init: { LazyLock::force(&REGISTRY); }, |text: &str| {
    let Ok(document) = read(text) else { return };
    let version = PolicyVersion { document: document.clone(), ..PolicyVersion::default() };
    let printed = PolicyView::of(Arc::new(version)).toml;
    assert!(printed.split('\n').all(|line| printable(line) == line));
    assert_eq!(read(&printed), Ok(document), "{printed}");
});
