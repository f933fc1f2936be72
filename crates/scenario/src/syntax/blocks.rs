//! Nests a file's statements by their `_begin` and `_end` lines.

use std::sync::Arc;

use super::ast::{Definition, File, FragmentKind, Item, Meaning, Setting};
use super::statement::Statement;
use super::{MAX_NESTING, too_deep};
use crate::diagnostic::{Checked, Diagnostic};
use crate::source::{SourceFile, Span};

struct Open {
    /// The word that opened it.
    word: Span,
    opener: Opener,
    branches: Vec<Vec<Item>>,
    items: Vec<Item>,
}

enum Opener {
    Fragment(Span, Vec<Setting>),
    Definition(Definition),
}

/// `loop` and `begin`, for `loop_begin`.
fn halves(word: &Span) -> (&str, &str) {
    word.text().split_once('_').unwrap_or_default()
}

struct Nester {
    file: File,
    open: Vec<Open>,
}

pub(super) fn nest(source: &Arc<SourceFile>, statements: Vec<Statement>) -> Checked<File> {
    let file = File {
        source: source.clone(),
        imports: Vec::new(),
        definitions: Vec::new(),
        modules: Vec::new(),
        structure: Vec::new(),
        body: Vec::new(),
    };
    let mut nester = Nester { file, open: Vec::new() };
    for statement in statements {
        nester.add(statement)?;
    }
    match nester.open.last() {
        Some(Open { word, .. }) => {
            Err(Diagnostic::error(word, format!("this `{}` is never closed", word.text()))
                .help(format!("end it with `{}_end`", halves(word).0)))
        }
        None => Ok(nester.file),
    }
}

impl Nester {
    fn add(&mut self, statement: Statement) -> Checked<()> {
        match statement {
            Statement::Import(name) => {
                self.demand_top_level(&name)?;
                self.file.imports.push(name);
            }
            Statement::Definitions(definitions) => {
                self.demand_top_level(&definitions[0].name)?;
                self.file.definitions.extend(definitions);
            }
            Statement::Module(site, options) => {
                self.demand_top_level(&site)?;
                self.file.modules.push((site, options));
            }
            Statement::Structure(site, line) => {
                self.demand_top_level(&site)?;
                self.file.structure.push(line);
            }
            Statement::RuleLine(site, line) => match &mut self.open[..] {
                [
                    Open {
                        opener:
                            Opener::Definition(Definition {
                                meaning: Meaning::Rule { lines, .. }, ..
                            }),
                        ..
                    },
                ] => lines.push(line),
                _ => {
                    return Err(Diagnostic::error(&site, "this belongs in a rule")
                        .help("put it between `rule_begin` and `rule_end`, outside any fragment"));
                }
            },
            Statement::Item(item) => self.items().push(item),
            Statement::Field(name, options) => {
                match self.open.last_mut().map(|open| &mut open.opener) {
                    Some(Opener::Definition(Definition {
                        meaning: Meaning::Protocol { fields, .. },
                        ..
                    })) => {
                        fields.push((name, options));
                    }
                    _ => {
                        return Err(Diagnostic::error(
                            &name,
                            "a `field` belongs inside `protocol_begin`",
                        ));
                    }
                }
            }
            Statement::Header(word, definition) => {
                self.demand_top_level(&word)?;
                self.begin(word, Opener::Definition(definition))?;
            }
            Statement::Marker { site, word, options } if halves(&word).1 == "begin" => {
                self.begin(word, Opener::Fragment(site, options))?;
            }
            Statement::Marker { word, options, .. } => match options.first() {
                Some(option) => {
                    return Err(Diagnostic::error(
                        &option.name,
                        format!("`{}` takes no options", word.text()),
                    ));
                }
                None => self.next_or_end(&word)?,
            },
        }
        Ok(())
    }

    fn items(&mut self) -> &mut Vec<Item> {
        self.open.last_mut().map_or(&mut self.file.body, |open| &mut open.items)
    }

    fn demand_top_level(&self, site: &Span) -> Checked<()> {
        let Some(Open { word, .. }) = self.open.last() else { return Ok(()) };
        Err(Diagnostic::error(site, format!("this cannot stand inside `{}`", word.text()))
            .help(format!("move it above line {}", self.open[0].word.line())))
    }

    fn begin(&mut self, word: Span, opener: Opener) -> Checked<()> {
        if self.open.len() == MAX_NESTING {
            return Err(too_deep(&word, "fragments"));
        }
        self.open.push(Open { word, opener, branches: Vec::new(), items: Vec::new() });
        Ok(())
    }

    fn next_or_end(&mut self, word: &Span) -> Checked<()> {
        let (name, position) = halves(word);
        let unmatched =
            || Diagnostic::error(word, format!("`{}` has no `{name}_begin`", word.text()));
        let mut open = self.open.pop().ok_or_else(unmatched)?;
        if halves(&open.word).0 != name {
            let (other, line) = (open.word.text(), open.word.line());
            return Err(unmatched().help(format!("`{other}` in line {line} is still open")));
        }
        if position == "next" {
            open.branches.push(std::mem::take(&mut open.items));
            self.open.push(open);
            return Ok(());
        }
        match open.opener {
            Opener::Fragment(site, options) => {
                open.branches.push(open.items);
                self.items().push(Item::Fragment {
                    site,
                    kind: kind_of(name),
                    options,
                    branches: open.branches,
                });
            }
            Opener::Definition(mut definition) => {
                match &mut definition.meaning {
                    Meaning::Sequence { body, .. } | Meaning::Rule { body, .. } => {
                        *body = open.items
                    }
                    _ if open.items.is_empty() => {}
                    _ => {
                        return Err(Diagnostic::error(
                            &open.word,
                            "a protocol holds only `field` lines",
                        ));
                    }
                }
                self.file.definitions.push(definition);
            }
        }
        Ok(())
    }
}

fn kind_of(name: &str) -> FragmentKind {
    match name {
        "loop" => FragmentKind::Loop,
        "par" => FragmentKind::Par,
        "alt" => FragmentKind::Alt,
        "opt" => FragmentKind::Opt,
        "neg" => FragmentKind::Neg,
        "strict" => FragmentKind::Strict,
        _ => FragmentKind::Given,
    }
}
