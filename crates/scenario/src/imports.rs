//! Resolves `#import` lines, depth first, and caches the parsed files.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::builtin;
use crate::diagnostic::{Diagnostic, LoadError};
use crate::source::{SourceFile, Span};
use crate::syntax::{self, MAX_NESTING, ast, nesting_error};

/// Identifies a file, however an import spells its name.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum ImportKey {
    Path(PathBuf),
    Builtin(&'static str, &'static str),
}

#[derive(Default)]
pub(crate) struct Imports {
    pub folders: Vec<PathBuf>,
    parsed: FxHashMap<ImportKey, Arc<ast::File>>,
}

pub(crate) struct ImportedFile {
    pub file: Arc<ast::File>,
    /// The files from this index up to this file's own were first imported through it.
    pub first_import: usize,
}

impl Imports {
    /// Parses the file and all its imports. Each appears once, after its own imports.
    pub fn load(&mut self, source: &Arc<SourceFile>) -> Result<Vec<ImportedFile>, LoadError> {
        let mut files = Vec::new();
        self.visit(Arc::new(syntax::parse_file(source)?), &mut Vec::new(), &mut files)?;
        Ok(files)
    }

    fn visit(
        &mut self,
        file: Arc<ast::File>,
        chain: &mut Vec<Arc<SourceFile>>,
        files: &mut Vec<ImportedFile>,
    ) -> Result<(), LoadError> {
        let first_import = files.len();
        chain.push(file.source.clone());
        for import in &file.imports {
            let (key, path) = self.locate(import)?;
            if let Some(start) = chain.iter().position(|source| is_same_file(source, &key)) {
                let names = chain[start..].iter().chain([&chain[start]]).map(|file| &file.name);
                return Err(import.error(format!("import cycle: {}", names.format(" -> "))).into());
            }
            if chain.len() > MAX_NESTING {
                return Err(nesting_error(import, "imports").into());
            }
            let imported = self.parse(key, &path, import)?;
            if !files.iter().any(|known| Arc::ptr_eq(&known.file, &imported)) {
                self.visit(imported, chain, files)?;
            }
        }
        chain.pop();
        files.push(ImportedFile { file, first_import });
        Ok(())
    }

    /// Searches the importing file's folder, then `folders`, then the built-in files. The importing
    /// file itself comes last, so a test may have the name of the library that it imports.
    fn locate(&self, import: &Span) -> Result<(ImportKey, PathBuf), Diagnostic> {
        let name = import.text().strip_suffix(".seq").unwrap_or(import.text());
        let own_folder = import.file.path.as_deref().and_then(Path::parent);
        let folders: Vec<&Path> =
            own_folder.into_iter().chain(self.folders.iter().map(PathBuf::as_path)).collect();
        let paths = folders.iter().map(|folder| folder.join(format!("{name}.seq")));
        let on_disk = paths
            .filter(|path| path.is_file())
            .map(|path| (ImportKey::Path(canonical(&path)), path));
        let built_in = builtin::find(name)
            .map(|(name, text)| (ImportKey::Builtin(name, text), PathBuf::new()));
        let found = on_disk.chain(built_in).min_by_key(|(key, _)| is_same_file(&import.file, key));
        found.ok_or_else(|| {
            let nearby = folders.iter().flat_map(|folder| scenario_names_in(folder));
            let known = nearby.chain(builtin::names().map(String::from)).collect_vec();
            import
                .error(format!("cannot find `{name}.seq` to import"))
                .suggest(name, known.iter().map(String::as_str))
                .or_help("put it in the folder of this file, or name its folder with -I")
        })
    }

    fn parse(
        &mut self,
        key: ImportKey,
        path: &Path,
        import: &Span,
    ) -> Result<Arc<ast::File>, LoadError> {
        if let Some(file) = self.parsed.get(&key) {
            return Ok(file.clone());
        }
        let source = match key {
            ImportKey::Builtin(name, text) => SourceFile::builtin((name, text)),
            ImportKey::Path(_) => SourceFile::read(path)
                .map_err(|cause| import.error(format!("{}: {cause}", path.display())))?,
        };
        let file = Arc::new(syntax::parse_file(&source)?);
        self.parsed.insert(key, file.clone());
        Ok(file)
    }
}

pub(crate) fn canonical(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

fn is_same_file(source: &SourceFile, key: &ImportKey) -> bool {
    match key {
        ImportKey::Path(path) => source.path.as_deref().is_some_and(|own| canonical(own) == *path),
        ImportKey::Builtin(name, _) => {
            source.is_builtin() && source.name[builtin::PREFIX.len()..] == **name
        }
    }
}

fn scenario_names_in(folder: &Path) -> Vec<String> {
    let entries = Path::new(".").join(folder).read_dir().into_iter().flatten().flatten();
    entries
        .filter_map(|entry| Some(entry.file_name().to_str()?.strip_suffix(".seq")?.to_owned()))
        .collect()
}
