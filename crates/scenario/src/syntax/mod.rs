//! Parser: from text to a syntax tree, one statement at a time.

pub(crate) mod ast;
mod blocks;
mod expression;
mod lines;
mod parse_errors;
mod rules;
mod statement;
mod syntax_hints;

use std::sync::Arc;

use pest::Parser;
use pest::iterators::Pair;

use crate::diagnostic::{Checked, Diagnostic, ErrorList, LoadError};
use crate::source::{SourceFile, Span};

/// The nesting limit, applied separately to fragments, brackets, operators and definitions.
pub(crate) const MAX_NESTING: usize = 64;

#[derive(pest_derive::Parser)]
#[grammar = "syntax/grammar.pest"]
struct Grammar;

pub(crate) fn parse_file(source: &Arc<SourceFile>) -> Result<ast::File, LoadError> {
    let mut errors = ErrorList::default();
    let mut statements = Vec::new();
    for line in lines::statements(source) {
        statements.extend(
            errors.record(line.and_then(|site| statement::read(&parse(Rule::line, &site)?))),
        );
        if errors.is_full() {
            break;
        }
    }
    // Check the nesting only if every line parsed; otherwise its errors would be misleading.
    Ok(blocks::build_tree(source, errors.into_result(statements)?)?)
}

pub(crate) fn parse_value(site: &Span) -> Checked<ast::Expr> {
    lines::check_brackets_and_quotes(site)?;
    expression::read(&parse(Rule::filter, site)?)
}

fn parse(rule: Rule, line: &Span) -> Checked<ParseNode<'_>> {
    let mut pairs = Grammar::parse(rule, line.text())
        .map_err(|error| syntax_hints::add_hint(parse_errors::explain(line, &error), line))?;
    let pair = pairs.next().ok_or_else(|| line.error("expected a statement"))?;
    Ok(ParseNode { pair, line })
}

pub(crate) fn nesting_error(site: &Span, what: &str) -> Diagnostic {
    site.error(format!("{what} are nested too deeply: the limit is {MAX_NESTING}"))
}

/// A node of pest's parse tree, with the span of its statement in the file.
#[derive(Clone)]
struct ParseNode<'a> {
    pair: Pair<'a, Rule>,
    line: &'a Span,
}

impl ParseNode<'_> {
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
        self.pair.clone().into_inner().map(|pair| ParseNode { pair, line: self.line })
    }

    fn all(&self, rule: Rule) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.rule() == rule)
    }

    fn find(&self, rule: Rule) -> Option<Self> {
        self.all(rule).next()
    }

    /// A child that the grammar requires.
    fn get(&self, rule: Rule) -> Checked<Self> {
        self.find(rule).ok_or_else(|| self.site().error("this is incomplete"))
    }
}
