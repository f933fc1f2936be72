//! The entry point: loads files into a suite of compiled scenarios.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use petriwire_wire::FieldTable;
use rustc_hash::FxHashMap;

use crate::builtin;
use crate::diagnostic::{Checked, Diagnostic, ErrorList, LoadError};
use crate::imports::{Imports, canonical};
use crate::model::Scenario;
use crate::participant::StationSelector;
use crate::resolve::rules::{PlannedStructure, Rule, rules};
use crate::resolve::{self, Overrides};
use crate::source::SourceFile;

/// Builder of a [`Suite`]. Call its methods in any order; [`Loader::finish`] reports all errors.
#[derive(Default)]
pub struct Loader {
    imports: Imports,
    overrides: Overrides,
    sources: Vec<(String, Arc<SourceFile>)>,
    errors: ErrorList,
    has_builtin_rules: bool,
    allows_unused_bindings: bool,
}

/// The compiled tests and rules of one run.
pub struct Suite {
    fields: Arc<FieldTable>,
    tests: Vec<Arc<Scenario>>,
    libraries: Vec<Arc<Scenario>>,
    rules: Vec<Arc<Rule>>,
    structure: PlannedStructure,
}

impl Suite {
    /// The built-in fields and those of declared protocols. Decode with this table, because the
    /// scenarios' field IDs refer to it.
    pub fn fields(&self) -> &Arc<FieldTable> {
        &self.fields
    }

    /// The files that have steps, in the order in which they were added.
    pub fn tests(&self) -> &[Arc<Scenario>] {
        &self.tests
    }

    /// The files that were added but have only definitions.
    pub fn libraries(&self) -> &[Arc<Scenario>] {
        &self.libraries
    }

    /// One rule of each name, with the built-in ones first.
    pub fn rules(&self) -> &[Arc<Rule>] {
        &self.rules
    }

    /// The `station` and `cable` lines of all files; empty if there are none.
    pub fn structure(&self) -> &PlannedStructure {
        &self.structure
    }
}

impl Loader {
    /// A loader without files and without the built-in rules.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a folder to search for imports, like `-I`.
    pub fn include(&mut self, folder: impl Into<PathBuf>) -> &mut Self {
        let folder = folder.into();
        if !folder.is_dir() {
            self.errors
                .add(Diagnostic::general(format!("-I {}: no such folder", folder.display())));
        }
        self.imports.folders.push(folder);
        self
    }

    /// Takes `NAME=VALUE`, where the value is a MAC address, an IP address or a station name. It
    /// replaces the selectors that the participant is declared with.
    pub fn bind(&mut self, binding: &str) -> &mut Self {
        let parsed = match binding.split_once('=') {
            Some((name, value)) => {
                StationSelector::parse(value.trim()).map(|value| (name.trim().to_owned(), value))
            }
            None => Err("write it as NAME=VALUE".into()),
        };
        let parsed =
            parsed.map_err(|cause| Diagnostic::general(format!("--bind {binding}: {cause}")));
        self.overrides.bindings.extend(self.errors.record(parsed));
        self
    }

    /// By default, a binding for a participant that no scenario has is an error.
    pub fn allow_unused_bindings(&mut self, on: bool) -> &mut Self {
        self.allows_unused_bindings = on;
        self
    }

    /// Lets scenarios force or modify a locked signal. Takes its name, or `SLOT.SUBSLOT`.
    pub fn unlock(&mut self, name: &str) -> &mut Self {
        self.overrides.unlocked.push(name.to_owned());
        self
    }

    /// Adds a file, every `.seq` file below a folder, or `builtin:NAME`.
    pub fn add_path(&mut self, path: &Path) -> &mut Self {
        let added = match path.to_str().and_then(|text| text.strip_prefix(builtin::PREFIX)) {
            Some(name) => self.add_builtin(name),
            None if path.is_dir() => self.add_folder(path),
            None => self.add_file(path),
        };
        self.errors.record(added);
        self
    }

    /// Adds the built-in rules. A rule of the same name in any file replaces the built-in one.
    pub fn add_builtin_rules(&mut self) -> &mut Self {
        self.has_builtin_rules = true;
        self
    }

    /// Adds a scenario from memory. `name` is its file name in messages.
    pub fn add_text(&mut self, name: &str, text: &str) -> &mut Self {
        self.sources.push((stem(Path::new(name)), SourceFile::new(name, text, None)));
        self
    }

    fn add_builtin(&mut self, name: &str) -> Checked<()> {
        let file = builtin::find(name).ok_or_else(|| {
            Diagnostic::general(format!("there is no built-in scenario `{name}`"))
                .suggest(name, builtin::names())
                .or_help("`petriwire library` lists them")
        })?;
        self.sources.push((builtin::last_part(file.0).to_owned(), SourceFile::builtin(file)));
        Ok(())
    }

    fn add_file(&mut self, path: &Path) -> Checked<()> {
        let source = SourceFile::read(path).map_err(|cause| match suggest_path(path) {
            Some(suggestion) => {
                path_error(path, &cause).help(format!("did you mean `{suggestion}`?"))
            }
            None => path_error(path, &cause),
        })?;
        self.sources.push((stem(path), source));
        Ok(())
    }

    fn add_folder(&mut self, folder: &Path) -> Checked<()> {
        let mut files = Vec::new();
        find_scenarios(folder, &mut Vec::new(), &mut files)?;
        if files.is_empty() {
            return Err(path_error(folder, "this folder holds no .seq file"));
        }
        for file in files {
            let added = self.add_file(&file);
            self.errors.record(added);
        }
        Ok(())
    }

    /// Compiles everything that was added, and resets the loader.
    pub fn finish(&mut self) -> Result<Suite, LoadError> {
        let Self { has_builtin_rules, allows_unused_bindings, .. } = *self;
        let Self { mut imports, overrides, sources, mut errors, .. } = std::mem::take(self);
        let mut table = FieldTable::builtin();
        let (mut scenarios, mut own_rules, mut structure) =
            (Vec::new(), Vec::new(), PlannedStructure::default());
        let mut load = |name, source: &Arc<SourceFile>, structure: &mut PlannedStructure| {
            let files = imports.load(source)?;
            let scenario = Arc::new(resolve::scenario(name, &files, &overrides, &mut table)?);
            Ok((rules(Some(&scenario), &files, &overrides, &table, structure)?, scenario))
        };
        for (name, source) in sources {
            if let Some((rules, scenario)) = errors.record_all(load(name, &source, &mut structure))
            {
                own_rules.extend(rules);
                scenarios.push(scenario);
            }
        }
        let mut rules = Vec::new();
        for file in builtin::rule_files(has_builtin_rules, !structure.stations.is_empty()) {
            let loaded = imports.load(&SourceFile::builtin(file)).and_then(|files| {
                resolve::rules::rules(None, &files, &Overrides::default(), &table, &mut structure)
            });
            rules.extend(errors.record_all(loaded).into_iter().flatten());
        }
        let rules = merge_rules(rules, own_rules, &mut errors);
        let scenarios = errors.into_result(scenarios)?;
        let declared =
            || scenarios.iter().flat_map(|scenario| &scenario.participants).map(|one| &*one.name);
        if let Some((name, _)) =
            overrides.bindings.iter().find(|(name, _)| !declared().any(|known| known == name))
            && !allows_unused_bindings
        {
            let unknown =
                Diagnostic::general(format!("--bind: no scenario has a participant `{name}`"));
            return Err(unknown.suggest(name, declared()).into());
        }
        let (libraries, tests) =
            scenarios.into_iter().partition(|scenario| scenario.outline.is_empty());
        Ok(Suite { fields: Arc::new(table), tests, libraries, rules, structure })
    }
}

/// Keeps one rule of each name. Several files may import the same one.
fn merge_rules(builtin: Vec<Rule>, own: Vec<Rule>, errors: &mut ErrorList) -> Vec<Arc<Rule>> {
    let mut rules: Vec<Arc<Rule>> = Vec::new();
    let mut positions = FxHashMap::default();
    for rule in builtin.into_iter().chain(own) {
        let position = *positions.entry(rule.name.text().to_owned()).or_insert(rules.len());
        match rules.get(position).map(|earlier| &earlier.name) {
            None => rules.push(rule.into()),
            Some(earlier) if earlier.file.is_builtin() => rules[position] = rule.into(),
            Some(earlier)
                if earlier.file.text == rule.name.file.text || rule.name.file.is_builtin() => {}
            Some(earlier) => errors.add(
                rule.name
                    .error(format!("the rule `{}` is defined twice", rule.name.text()))
                    .help(format!("the other one is at {earlier}")),
            ),
        }
    }
    rules
}

fn path_error(path: &Path, cause: &str) -> Diagnostic {
    Diagnostic::general(format!("{}: {cause}", path.display()))
}

/// For a file that does not exist: the same path with `.seq`, or a built-in file of that name.
fn suggest_path(path: &Path) -> Option<String> {
    let name = path.to_str().filter(|_| !path.exists())?;
    let with_extension = Some(format!("{name}.seq")).filter(|file| Path::new(file).is_file());
    with_extension
        .or_else(|| builtin::find(name).map(|file| format!("{}{}", builtin::PREFIX, file.0)))
}

fn is_scenario(path: &Path) -> bool {
    path.extension().is_some_and(|suffix| suffix.eq_ignore_ascii_case("seq"))
}

fn stem(path: &Path) -> String {
    let name = if is_scenario(path) { path.file_stem() } else { path.file_name() };
    name.unwrap_or_default().to_string_lossy().into_owned()
}

/// Sorted by name. Hidden files are skipped, and a linked folder is entered only once.
fn find_scenarios(
    folder: &Path,
    visited: &mut Vec<PathBuf>,
    files: &mut Vec<PathBuf>,
) -> Checked<()> {
    let real = canonical(folder);
    if visited.contains(&real) {
        return Ok(());
    }
    visited.push(real);
    let entries =
        folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> =
        entries.map_err(|error| path_error(folder, &error.to_string()))?;
    paths.retain(|path| !path.file_name().unwrap_or_default().as_encoded_bytes().starts_with(b"."));
    paths.sort();
    for path in paths {
        if path.is_dir() {
            find_scenarios(&path, visited, files)?;
        } else if is_scenario(&path) {
            files.push(path);
        }
    }
    Ok(())
}
