//! From text to a syntax tree. Names are kept as the sites where they stand.

pub(crate) mod ast;
mod blocks;
mod errors;
mod expression;
mod habits;
mod lines;
mod rules;
mod statement;

use std::sync::Arc;

use pest::Parser;
use pest::iterators::Pair;

use crate::diagnostic::{Checked, Diagnostic, LoadError, Mistakes};
use crate::source::{SourceFile, Span};

/// How deep fragments, brackets, operators and definitions may nest, each on their own.
pub(crate) const MAX_NESTING: usize = 64;

#[derive(pest_derive::Parser)]
#[grammar = "syntax/grammar.pest"]
struct Grammar;

pub(crate) fn parse_file(source: &Arc<SourceFile>) -> Result<ast::File, LoadError> {
    let mut mistakes = Mistakes::default();
    let mut statements = Vec::new();
    for line in lines::statements(source) {
        statements.extend(
            mistakes.keep(line.and_then(|site| statement::read(&parse(Rule::line, &site)?))),
        );
        if mistakes.is_full() {
            break;
        }
    }
    // After a line that could not be read, mistakes in the nesting would be guesswork.
    Ok(blocks::nest(source, mistakes.or(statements)?)?)
}

pub(crate) fn parse_filter(source: &Arc<SourceFile>) -> Checked<ast::Expr> {
    parse_value(&Span::whole(source))
}

pub(crate) fn parse_value(site: &Span) -> Checked<ast::Expr> {
    lines::scan(site)?;
    expression::read(&parse(Rule::filter, site)?)
}

fn parse(rule: Rule, line: &Span) -> Checked<Node<'_>> {
    let mut pairs = Grammar::parse(rule, line.text())
        .map_err(|error| habits::advise(errors::explain(line, &error), line))?;
    let pair = pairs.next().ok_or_else(|| Diagnostic::error(line, "expected a statement"))?;
    Ok(Node { pair, line })
}

pub(crate) fn too_deep(site: &Span, what: &str) -> Diagnostic {
    Diagnostic::error(site, format!("{what} are nested too deeply: the limit is {MAX_NESTING}"))
}

/// A parsed rule that knows where its line stands in the file.
#[derive(Clone)]
struct Node<'a> {
    pair: Pair<'a, Rule>,
    line: &'a Span,
}

impl Node<'_> {
    fn rule(&self) -> Rule {
        self.pair.as_rule()
    }

    fn text(&self) -> &str {
        self.pair.as_str().trim_end()
    }

    fn site(&self) -> Span {
        let start = self.pair.as_span().start();
        self.line.part(start..start + self.text().len())
    }

    fn children(&self) -> impl Iterator<Item = Self> {
        self.pair.clone().into_inner().map(|pair| Node { pair, line: self.line })
    }

    fn all(&self, rule: Rule) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.rule() == rule)
    }

    fn find(&self, rule: Rule) -> Option<Self> {
        self.all(rule).next()
    }

    /// A child that the grammar demands.
    fn get(&self, rule: Rule) -> Checked<Self> {
        self.find(rule).ok_or_else(|| Diagnostic::error(&self.site(), "this is incomplete"))
    }
}
