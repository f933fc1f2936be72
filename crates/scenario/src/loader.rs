//! From paths to a suite of compiled scenarios.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use petriwire_wire::FieldTable;
use rustc_hash::FxHashMap;

use crate::builtin;
use crate::diagnostic::{Checked, Diagnostic, LoadError, Mistakes};
use crate::imports::{Imports, canonical};
use crate::model::Scenario;
use crate::participant::StationSelector;
use crate::resolve::rules::{PlannedStructure, Rule, rules};
use crate::resolve::{self, Settings};
use crate::source::SourceFile;

#[derive(Default)]
pub struct Loader {
    imports: Imports,
    settings: Settings,
    sources: Vec<(String, Arc<SourceFile>)>,
    mistakes: Mistakes,
    has_builtin_rules: bool,
    allows_unused_bindings: bool,
}

pub struct Suite {
    fields: Arc<FieldTable>,
    tests: Vec<Arc<Scenario>>,
    libraries: Vec<Arc<Scenario>>,
    rules: Vec<Arc<Rule>>,
    structure: PlannedStructure,
}

impl Suite {
    pub fn fields(&self) -> &Arc<FieldTable> {
        &self.fields
    }

    pub fn tests(&self) -> &[Arc<Scenario>] {
        &self.tests
    }

    /// The files that were named but hold only definitions.
    pub fn libraries(&self) -> &[Arc<Scenario>] {
        &self.libraries
    }

    pub fn rules(&self) -> &[Arc<Rule>] {
        &self.rules
    }

    pub fn structure(&self) -> &PlannedStructure {
        &self.structure
    }
}

impl Loader {
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a folder in which imports are looked for.
    pub fn include(&mut self, folder: impl Into<PathBuf>) -> &mut Self {
        let folder = folder.into();
        if !folder.is_dir() {
            self.mistakes
                .add(Diagnostic::general(format!("-I {}: no such folder", folder.display())));
        }
        self.imports.folders.push(folder);
        self
    }

    /// Takes `NAME=VALUE`, where the value is a MAC address, an IP address or a station name.
    pub fn bind(&mut self, binding: &str) -> &mut Self {
        let parsed = match binding.split_once('=') {
            Some((name, value)) => {
                StationSelector::parse(value.trim()).map(|value| (name.trim().to_owned(), value))
            }
            None => Err("write it as NAME=VALUE".into()),
        };
        let parsed =
            parsed.map_err(|cause| Diagnostic::general(format!("--bind {binding}: {cause}")));
        self.settings.bindings.extend(self.mistakes.keep(parsed));
        self
    }

    /// For bindings that are meant for other files as well.
    pub fn allow_unused_bindings(&mut self, on: bool) -> &mut Self {
        self.allows_unused_bindings = on;
        self
    }

    /// Lets scenarios force or modify a locked signal.
    pub fn unlock(&mut self, name: &str) -> &mut Self {
        self.settings.unlocked.push(name.to_owned());
        self
    }

    /// Adds a file, every `.seq` file below a folder, or `builtin:NAME`.
    pub fn add_path(&mut self, path: &Path) -> &mut Self {
        let added = match path.to_str().and_then(|text| text.strip_prefix(builtin::PREFIX)) {
            Some(name) => self.add_builtin(name),
            None if path.is_dir() => self.add_folder(path),
            None => self.add_file(path),
        };
        self.mistakes.keep(added);
        self
    }

    /// Adds the built-in rules. A rule of the same name in any file takes the place of one.
    pub fn add_builtin_rules(&mut self) -> &mut Self {
        self.has_builtin_rules = true;
        self
    }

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
        let source = SourceFile::read(path).map_err(|cause| match meant_by(path) {
            Some(meant) => about(path, &cause).help(format!("did you mean `{meant}`?")),
            None => about(path, &cause),
        })?;
        self.sources.push((stem(path), source));
        Ok(())
    }

    fn add_folder(&mut self, folder: &Path) -> Checked<()> {
        let mut files = Vec::new();
        find_scenarios(folder, &mut Vec::new(), &mut files)?;
        if files.is_empty() {
            return Err(about(folder, "this folder holds no .seq file"));
        }
        for file in files {
            let added = self.add_file(&file);
            self.mistakes.keep(added);
        }
        Ok(())
    }

    pub fn finish(&mut self) -> Result<Suite, LoadError> {
        let Self {
            mut imports,
            settings,
            sources,
            mut mistakes,
            has_builtin_rules,
            allows_unused_bindings,
        } = std::mem::take(self);
        let mut table = FieldTable::builtin();
        let (mut scenarios, mut own_rules, mut structure) =
            (Vec::new(), Vec::new(), PlannedStructure::default());
        let mut load = |name, source: &Arc<SourceFile>, structure: &mut PlannedStructure| {
            let files = imports.gather(source)?;
            let scenario = Arc::new(resolve::scenario(name, &files, &settings, &mut table)?);
            Ok((rules(Some(&scenario), &files, &settings, &table, structure)?, scenario))
        };
        for (name, source) in sources {
            if let Some((rules, scenario)) = mistakes.absorb(load(name, &source, &mut structure)) {
                own_rules.extend(rules);
                scenarios.push(scenario);
            }
        }
        let mut rules = Vec::new();
        for file in builtin::rule_files(has_builtin_rules, !structure.stations.is_empty()) {
            let loaded = imports.gather(&SourceFile::builtin(file)).and_then(|files| {
                resolve::rules::rules(None, &files, &Settings::default(), &table, &mut structure)
            });
            rules.extend(mistakes.absorb(loaded).into_iter().flatten());
        }
        let rules = in_force(rules, own_rules, &mut mistakes);
        let scenarios = mistakes.or(scenarios)?;
        let declared =
            || scenarios.iter().flat_map(|scenario| &scenario.participants).map(|one| &*one.name);
        if let Some((name, _)) =
            settings.bindings.iter().find(|(name, _)| !declared().any(|known| known == name))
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

/// One rule of each name. Several files may import the same one.
fn in_force(builtin: Vec<Rule>, own: Vec<Rule>, mistakes: &mut Mistakes) -> Vec<Arc<Rule>> {
    let mut rules: Vec<Arc<Rule>> = Vec::new();
    let mut positions = FxHashMap::default();
    for rule in builtin.into_iter().chain(own) {
        let position = *positions.entry(rule.name.text().to_owned()).or_insert(rules.len());
        match rules.get(position).map(|earlier| &earlier.name) {
            None => rules.push(rule.into()),
            Some(earlier) if earlier.file.is_builtin() => rules[position] = rule.into(),
            Some(earlier)
                if earlier.file.text == rule.name.file.text || rule.name.file.is_builtin() => {}
            Some(earlier) => mistakes.add(
                Diagnostic::error(
                    &rule.name,
                    format!("the rule `{}` is defined twice", rule.name.text()),
                )
                .help(format!("the other one is at {earlier}")),
            ),
        }
    }
    rules
}

fn about(path: &Path, cause: &str) -> Diagnostic {
    Diagnostic::general(format!("{}: {cause}", path.display()))
}

/// For a file that is not there: the same with its ending, or a built-in one.
fn meant_by(path: &Path) -> Option<String> {
    let name = path.to_str().filter(|_| !path.exists())?;
    let with_ending = Some(format!("{name}.seq")).filter(|file| Path::new(file).is_file());
    with_ending.or_else(|| builtin::find(name).map(|file| format!("{}{}", builtin::PREFIX, file.0)))
}

fn is_scenario(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("seq"))
}

fn stem(path: &Path) -> String {
    let name = if is_scenario(path) { path.file_stem() } else { path.file_name() };
    name.unwrap_or_default().to_string_lossy().into_owned()
}

/// In the order of their names. Hidden files are left out, and linked folders are entered once.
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
    let mut paths: Vec<PathBuf> = entries.map_err(|error| about(folder, &error.to_string()))?;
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
