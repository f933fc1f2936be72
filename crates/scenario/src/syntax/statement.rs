//! Converts the parse tree of one statement to the syntax tree.

use super::ast::{
    Action, BodyItem, Definition, DefinitionKind, Expr, RuleLine, Setting, Step, StructureLine,
    When,
};
use super::{ParseNode, Rule, expression, rules};
use crate::diagnostic::Checked;
use crate::source::Span;

pub(super) enum Statement {
    Import(Span),
    Definitions(Vec<Definition>),
    Structure(Span, StructureLine),
    RuleLine(Span, RuleLine),
    Item(BodyItem),
    Field(Span, Vec<Setting>),
    Module(Span, Vec<Setting>),
    /// Opens a definition that has a body. The span is its keyword.
    Header(Span, Definition),
    /// A keyword that ends in `_begin`, `_next` or `_end`.
    Delimiter {
        site: Span,
        keyword: Span,
        options: Vec<Setting>,
    },
}

pub(super) fn read(node: &ParseNode) -> Checked<Statement> {
    let site = node.site();
    let name = || Ok(node.get(Rule::name)?.site());
    let define = |kind| Ok(Statement::Definitions(vec![Definition { name: name()?, kind }]));
    let item = |item| Ok(Statement::Item(item));
    let header = |keyword, kind| {
        Ok(Statement::Header(node.get(keyword)?.site(), Definition { name: name()?, kind }))
    };
    match node.rule() {
        Rule::import => Ok(Statement::Import(match node.find(Rule::string) {
            Some(quoted) => quoted.site().part(1..quoted.text().len() - 1),
            None => node.get(Rule::import_name)?.site(),
        })),
        Rule::participants => {
            let participants = node.all(Rule::participant).map(|participant| {
                let kind = DefinitionKind::Participant(options(&participant)?);
                Ok(Definition { name: participant.get(Rule::name)?.site(), kind })
            });
            Ok(Statement::Definitions(participants.collect::<Checked<_>>()?))
        }
        Rule::message => define(DefinitionKind::Message(value(node)?)),
        Rule::constant => define(DefinitionKind::Constant(value(node)?)),
        Rule::property => define(DefinitionKind::Property(node.get(Rule::formula)?.site())),
        Rule::field => Ok(Statement::Field(name()?, options(node)?)),
        Rule::sequence => header(
            Rule::kw_sequence,
            DefinitionKind::Sequence { parameters: participant_refs(node), body: Vec::new() },
        ),
        Rule::rule_header => header(
            Rule::kw_rule,
            DefinitionKind::Rule { options: options(node)?, body: Vec::new(), lines: Vec::new() },
        ),
        Rule::protocol => header(
            Rule::kw_protocol,
            DefinitionKind::Protocol { options: options(node)?, fields: Vec::new() },
        ),
        Rule::call => {
            item(BodyItem::Call { site, name: name()?, arguments: participant_refs(node) })
        }
        Rule::wait => item(BodyItem::Wait { site, duration: value(node)? }),
        Rule::signal => define(DefinitionKind::Signal(options(node)?)),
        Rule::module => Ok(Statement::Module(site, options(node)?)),
        Rule::when => {
            let when =
                When { site, filter: value(node)?, label: label(node), options: options(node)? };
            item(BodyItem::When(when.into()))
        }
        Rule::force | Rule::release => {
            let value = node.find(Rule::expr).as_ref().map(expression::read).transpose()?;
            item(BodyItem::Force { site, signal: node.get(Rule::path)?.site(), value })
        }
        Rule::delimiter => Ok(Statement::Delimiter {
            site,
            keyword: node.get(Rule::delimiter_keyword)?.site(),
            options: options(node)?,
        }),
        Rule::step => item(BodyItem::Step(step(node)?.into())),
        Rule::station | Rule::cable => Ok(Statement::Structure(site, rules::structure_line(node)?)),
        _ => Ok(Statement::RuleLine(site, rules::rule_line(node)?)),
    }
}

pub(super) fn step(node: &ParseNode) -> Checked<Step> {
    let participant_refs = participant_refs(node);
    let filter = |rule| node.find(rule).as_ref().map(value).transpose();
    let actions = node.find(Rule::actions);
    let actions =
        actions.iter().flat_map(ParseNode::children).filter(|child| child.rule() != Rule::colon);
    Ok(Step {
        site: node.site(),
        message: node.get(Rule::name)?.site(),
        sender: participant_refs[0].clone(),
        receiver: participant_refs[1].clone(),
        where_clause: filter(Rule::where_clause)?,
        expect_clause: filter(Rule::expect_clause)?,
        label: label(node),
        options: options(node)?,
        actions: actions.map(|node| Ok((node.site(), action(&node)?))).collect::<Checked<_>>()?,
    })
}

fn label(node: &ParseNode) -> Option<Span> {
    Some(node.find(Rule::label)?.find(Rule::name)?.site())
}

fn action(node: &ParseNode) -> Checked<Action> {
    Ok(match node.rule() {
        Rule::erase => Action::Erase,
        Rule::duplicate => Action::Duplicate,
        Rule::delay => Action::Delay(value(node)?),
        _ => Action::Modify {
            target: expression::read(&node.get(Rule::operand)?)?,
            value: value(node)?,
        },
    })
}

/// The names in brackets after a statement's own name.
fn participant_refs(node: &ParseNode) -> Vec<Span> {
    let names = node.children().filter(|child| matches!(child.rule(), Rule::name | Rule::wildcard));
    names.skip(1).map(|name| name.site()).collect()
}

pub(super) fn value(node: &ParseNode) -> Checked<Expr> {
    expression::read(&node.get(Rule::expr)?)
}

pub(super) fn options(node: &ParseNode) -> Checked<Vec<Setting>> {
    let list = node.find(Rule::options);
    let settings = list.iter().flat_map(|list| list.all(Rule::option)).map(|option| {
        let value = option.find(Rule::expr).or_else(|| option.find(Rule::raw_value));
        let value = value.as_ref().map(expression::read).transpose()?;
        Ok(Setting { name: option.get(Rule::name)?.site(), value })
    });
    settings.collect()
}
