//! Builds a file's syntax tree from its statements, by matching `_begin` and `_end` lines.

use std::sync::Arc;

use super::ast::{BodyItem, Definition, DefinitionKind, File, Setting};
use super::statement::Statement;
use super::{MAX_NESTING, nesting_error};
use crate::diagnostic::Checked;
use crate::source::{SourceFile, Span};

struct OpenBlock {
    /// The keyword that opened it.
    keyword: Span,
    header: BlockHeader,
    branches: Vec<Vec<BodyItem>>,
    items: Vec<BodyItem>,
}

enum BlockHeader {
    Fragment(Span, Vec<Setting>),
    Definition(Definition),
}

/// Splits `loop_begin` into `loop` and `begin`.
fn split_keyword(keyword: &Span) -> (&str, &str) {
    keyword.text().split_once('_').unwrap_or_default()
}

struct TreeBuilder {
    file: File,
    open: Vec<OpenBlock>,
}

pub(super) fn build_tree(source: &Arc<SourceFile>, statements: Vec<Statement>) -> Checked<File> {
    let file = File {
        source: source.clone(),
        imports: Vec::new(),
        definitions: Vec::new(),
        modules: Vec::new(),
        structure: Vec::new(),
        body: Vec::new(),
    };
    let mut builder = TreeBuilder { file, open: Vec::new() };
    for statement in statements {
        builder.add(statement)?;
    }
    match builder.open.last() {
        Some(OpenBlock { keyword, .. }) => {
            let error = keyword.error(format!("this `{}` is never closed", keyword.text()));
            Err(error.help(format!("end it with `{}_end`", split_keyword(keyword).0)))
        }
        None => Ok(builder.file),
    }
}

impl TreeBuilder {
    fn add(&mut self, statement: Statement) -> Checked<()> {
        match statement {
            Statement::Import(name) => {
                self.require_top_level(&name)?;
                self.file.imports.push(name);
            }
            Statement::Definitions(definitions) => {
                self.require_top_level(&definitions[0].name)?;
                self.file.definitions.extend(definitions);
            }
            Statement::Module(site, options) => {
                self.require_top_level(&site)?;
                self.file.modules.push((site, options));
            }
            Statement::Structure(site, line) => {
                self.require_top_level(&site)?;
                self.file.structure.push(line);
            }
            Statement::RuleLine(site, line) => match self.open_definition() {
                Some(DefinitionKind::Rule { lines, .. }) => lines.push(line),
                _ => {
                    let help = "put it between `rule_begin` and `rule_end`, outside any fragment";
                    return Err(site.error("this belongs in a rule").help(help));
                }
            },
            Statement::Item(item) => self.items().push(item),
            Statement::Field(name, options) => match self.open_definition() {
                Some(DefinitionKind::Protocol { fields, .. }) => fields.push((name, options)),
                _ => return Err(name.error("a `field` belongs inside `protocol_begin`")),
            },
            Statement::Header(keyword, definition) => {
                self.require_top_level(&keyword)?;
                self.begin(keyword, BlockHeader::Definition(definition))?;
            }
            Statement::Delimiter { site, keyword, options }
                if split_keyword(&keyword).1 == "begin" =>
            {
                self.begin(keyword, BlockHeader::Fragment(site, options))?;
            }
            Statement::Delimiter { keyword, options, .. } => match options.first() {
                Some(option) => {
                    let text = format!("`{}` takes no options", keyword.text());
                    return Err(option.name.error(text));
                }
                None => self.next_or_end(&keyword)?,
            },
        }
        Ok(())
    }

    /// The innermost open block, if it is a definition. Definitions are only at the top level.
    fn open_definition(&mut self) -> Option<&mut DefinitionKind> {
        match &mut self.open.last_mut()?.header {
            BlockHeader::Definition(definition) => Some(&mut definition.kind),
            BlockHeader::Fragment(..) => None,
        }
    }

    fn items(&mut self) -> &mut Vec<BodyItem> {
        self.open.last_mut().map_or(&mut self.file.body, |open| &mut open.items)
    }

    fn require_top_level(&self, site: &Span) -> Checked<()> {
        let Some(OpenBlock { keyword, .. }) = self.open.last() else { return Ok(()) };
        let error = site.error(format!("this is not allowed inside `{}`", keyword.text()));
        Err(error.help(format!("move it above line {}", self.open[0].keyword.line())))
    }

    fn begin(&mut self, keyword: Span, header: BlockHeader) -> Checked<()> {
        if self.open.len() == MAX_NESTING {
            return Err(nesting_error(&keyword, "fragments"));
        }
        self.open.push(OpenBlock { keyword, header, branches: Vec::new(), items: Vec::new() });
        Ok(())
    }

    fn next_or_end(&mut self, keyword: &Span) -> Checked<()> {
        let (name, position) = split_keyword(keyword);
        let unmatched = || keyword.error(format!("`{}` has no `{name}_begin`", keyword.text()));
        let mut open = self.open.pop().ok_or_else(unmatched)?;
        if split_keyword(&open.keyword).0 != name {
            let (other, line) = (open.keyword.text(), open.keyword.line());
            return Err(unmatched().help(format!("`{other}` in line {line} is still open")));
        }
        if position == "next" {
            open.branches.push(std::mem::take(&mut open.items));
            self.open.push(open);
            return Ok(());
        }
        match open.header {
            BlockHeader::Fragment(site, options) => {
                open.branches.push(open.items);
                let (kind, branches) = (keyword.part(0..name.len()), open.branches);
                self.items().push(BodyItem::Fragment { site, kind, options, branches });
            }
            BlockHeader::Definition(mut definition) => {
                match &mut definition.kind {
                    DefinitionKind::Sequence { body, .. } | DefinitionKind::Rule { body, .. } => {
                        *body = open.items
                    }
                    _ if open.items.is_empty() => {}
                    _ => {
                        return Err(open.keyword.error("a protocol holds only `field` lines"));
                    }
                }
                self.file.definitions.push(definition);
            }
        }
        Ok(())
    }
}
