//! The files under `scenarios/`, built into the binary.

const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/builtin.rs"));

pub(crate) const PREFIX: &str = "builtin:";

/// Each file's path below `scenarios/`, without its ending, and its text.
pub fn builtin_files() -> &'static [(&'static str, &'static str)] {
    FILES
}

/// A file by its whole path, else by its last part; libraries come before other folders.
pub(crate) fn find(name: &str) -> Option<(&'static str, &'static str)> {
    let name = name.strip_suffix(".seq").unwrap_or(name);
    let named = |wanted: &str| FILES.iter().find(|(path, _)| *path == wanted);
    let by_last_part = || FILES.iter().find(|(path, _)| last_part(path) == name);
    named(name).or_else(|| named(&format!("lib/{name}"))).or_else(by_last_part).copied()
}

/// The rules that judge a structure are of use only with one, and then always.
pub(crate) fn rule_files(
    wants_behaviour: bool,
    has_structure: bool,
) -> impl Iterator<Item = (&'static str, &'static str)> {
    FILES.iter().copied().filter(move |(path, _)| match *path {
        "rules/structure" => has_structure,
        _ => wants_behaviour && path.starts_with("rules/"),
    })
}

pub(crate) fn last_part(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

pub(crate) fn names() -> impl Iterator<Item = &'static str> {
    FILES.iter().map(|(path, _)| last_part(path))
}

/// The library to import for a message.
pub(crate) fn library_defining(message: &str) -> Option<&'static str> {
    let definition = format!("\nmessage {message} ");
    FILES
        .iter()
        .filter(|(_, text)| text.contains(&definition))
        .find_map(|(path, _)| path.strip_prefix("lib/"))
}
