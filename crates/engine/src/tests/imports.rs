//! Checks that the engine's modules import each other in one direction only.

use std::path::Path;

/// Each module, with those that it may import.
const LAYERS: [(&str, &[&str]); 7] = [
    ("intake", &[]),
    ("participants.rs", &["intake"]),
    ("signals", &["intake", "participants"]),
    ("matching", &["intake", "participants", "signals"]),
    ("run", &["intake", "participants", "signals", "matching"]),
    ("engine.rs", &["intake", "signals", "matching", "run"]),
    ("diagnosis", &["intake", "participants", "signals", "matching", "diagnosis", "deprecated"]),
];

fn check(path: &Path, allowed: &[&str]) {
    if path.is_dir() {
        path.read_dir().unwrap().for_each(|entry| check(&entry.unwrap().path(), allowed));
        return;
    }
    let text = std::fs::read_to_string(path).unwrap();
    for line in text.lines().filter(|line| !line.trim_start().starts_with("//")) {
        for import in line.split("crate::").skip(1) {
            let module = import.split("::").next().unwrap();
            assert!(allowed.contains(&module), "{}: {line}", path.display());
        }
    }
}

#[test]
fn imports_run_one_way() {
    for (module, allowed) in LAYERS {
        check(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(module), allowed);
    }
}
