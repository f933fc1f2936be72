//! The files under `scenarios/`, embedded in the binary by `build.rs`.

const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/builtin.rs"));

/// Starts the name of a built-in file, on the command line and in messages.
pub(crate) const PREFIX: &str = "builtin:";

/// Each built-in file's path below `scenarios/`, without `.seq`, and its text. Sorted by path.
pub fn builtin_files() -> &'static [(&'static str, &'static str)] {
    FILES
}

/// Finds a file by its full path, then in `lib/`, then by its file name in any folder.
pub(crate) fn find(name: &str) -> Option<(&'static str, &'static str)> {
    let name = name.strip_suffix(".seq").unwrap_or(name);
    let named = |wanted: &str| FILES.iter().find(|(path, _)| *path == wanted);
    let by_last_part = || FILES.iter().find(|(path, _)| last_part(path) == name);
    named(name).or_else(|| named(&format!("lib/{name}"))).or_else(by_last_part).copied()
}

/// The rule files to load. `rules/structure` is loaded exactly if a structure is declared.
pub(crate) fn rule_files(
    with_behaviour_rules: bool,
    has_structure: bool,
) -> impl Iterator<Item = (&'static str, &'static str)> {
    FILES.iter().copied().filter(move |(path, _)| match *path {
        "rules/structure" => has_structure,
        _ => with_behaviour_rules && path.starts_with("rules/"),
    })
}

pub(crate) fn last_part(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

pub(crate) fn names() -> impl Iterator<Item = &'static str> {
    FILES.iter().map(|(path, _)| last_part(path))
}

/// The built-in library that defines this message, for a hint to import it.
pub(crate) fn library_defining(message: &str) -> Option<&'static str> {
    let definition = format!("\nmessage {message} ");
    FILES
        .iter()
        .filter(|(_, text)| text.contains(&definition))
        .find_map(|(path, _)| path.strip_prefix("lib/"))
}
