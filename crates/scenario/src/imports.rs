//! Finds and parses what a file imports.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::builtin;
use crate::diagnostic::{Diagnostic, LoadError};
use crate::source::{SourceFile, Span};
use crate::syntax::{self, MAX_NESTING, ast, too_deep};

/// What makes two imports the same file.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Origin {
    Path(PathBuf),
    Builtin(&'static str, &'static str),
}

#[derive(Default)]
pub(crate) struct Imports {
    pub folders: Vec<PathBuf>,
    parsed: FxHashMap<Origin, Arc<ast::File>>,
}

pub(crate) struct Imported {
    pub file: Arc<ast::File>,
    /// The files before it in the list, from this position on, are first imported through it.
    pub first_below: usize,
}

impl Imports {
    /// The file and all that it imports, each once, and each after its own imports.
    pub fn gather(&mut self, source: &Arc<SourceFile>) -> Result<Vec<Imported>, LoadError> {
        let mut files = Vec::new();
        self.visit(Arc::new(syntax::parse_file(source)?), &mut Vec::new(), &mut files)?;
        Ok(files)
    }

    fn visit(
        &mut self,
        file: Arc<ast::File>,
        chain: &mut Vec<Arc<SourceFile>>,
        files: &mut Vec<Imported>,
    ) -> Result<(), LoadError> {
        let first_below = files.len();
        chain.push(file.source.clone());
        for import in &file.imports {
            let (origin, shown) = self.locate(import)?;
            if let Some(start) = chain.iter().position(|source| is_at(source, &origin)) {
                let names: Vec<&str> =
                    chain[start..].iter().chain([&chain[start]]).map(|file| &*file.name).collect();
                return Err(Diagnostic::error(
                    import,
                    format!("import cycle: {}", names.join(" -> ")),
                )
                .into());
            }
            if chain.len() > MAX_NESTING {
                return Err(too_deep(import, "imports").into());
            }
            let imported = self.parse(origin, &shown, import)?;
            if !files.iter().any(|known| Arc::ptr_eq(&known.file, &imported)) {
                self.visit(imported, chain, files)?;
            }
        }
        chain.pop();
        files.push(Imported { file, first_below });
        Ok(())
    }

    /// Beside the importing file, then in the folders, then built in. A test may bear the name of
    /// the library that it imports.
    fn locate(&self, import: &Span) -> Result<(Origin, PathBuf), Diagnostic> {
        let name = import.text().strip_suffix(".seq").unwrap_or(import.text());
        let beside = import.file.path.as_deref().and_then(Path::parent);
        let folders: Vec<&Path> =
            beside.into_iter().chain(self.folders.iter().map(PathBuf::as_path)).collect();
        let paths = folders.iter().map(|folder| folder.join(format!("{name}.seq")));
        let on_disk =
            paths.filter(|path| path.is_file()).map(|path| (Origin::Path(canonical(&path)), path));
        let built_in =
            builtin::find(name).map(|(name, text)| (Origin::Builtin(name, text), PathBuf::new()));
        let found = on_disk.chain(built_in).min_by_key(|(origin, _)| is_at(&import.file, origin));
        found.ok_or_else(|| {
            let neighbours: Vec<String> =
                folders.iter().flat_map(|folder| stems_in(folder)).collect();
            let known = neighbours
                .iter()
                .map(String::as_str)
                .chain(builtin::names().map(|name| -> &str { name }));
            Diagnostic::error(import, format!("cannot find `{name}.seq` to import"))
                .suggest(name, known)
                .or_help("put it beside this file, or name its folder with -I")
        })
    }

    fn parse(
        &mut self,
        origin: Origin,
        shown: &Path,
        import: &Span,
    ) -> Result<Arc<ast::File>, LoadError> {
        if let Some(file) = self.parsed.get(&origin) {
            return Ok(file.clone());
        }
        let source = match origin {
            Origin::Builtin(name, text) => SourceFile::builtin((name, text)),
            Origin::Path(_) => SourceFile::read(shown).map_err(|cause| {
                Diagnostic::error(import, format!("{}: {cause}", shown.display()))
            })?,
        };
        let file = Arc::new(syntax::parse_file(&source)?);
        self.parsed.insert(origin, file.clone());
        Ok(file)
    }
}

pub(crate) fn canonical(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

fn is_at(source: &SourceFile, origin: &Origin) -> bool {
    match origin {
        Origin::Path(path) => source.path.as_deref().is_some_and(|own| canonical(own) == *path),
        Origin::Builtin(name, _) => {
            source.is_builtin() && source.name[builtin::PREFIX.len()..] == **name
        }
    }
}

fn stems_in(folder: &Path) -> Vec<String> {
    let entries = Path::new(".").join(folder).read_dir().into_iter().flatten().flatten();
    entries
        .filter_map(|entry| Some(entry.file_name().to_str()?.strip_suffix(".seq")?.to_owned()))
        .collect()
}
