//! Reads one statement out of the parser's pairs.

use super::ast::{
    Action, Definition, Expr, Item, Meaning, RuleLine, Setting, Step, StructureLine, When,
};
use super::{Node, Rule, expression, rules};
use crate::diagnostic::Checked;
use crate::source::Span;

pub(super) enum Statement {
    Import(Span),
    Definitions(Vec<Definition>),
    Structure(Span, StructureLine),
    RuleLine(Span, RuleLine),
    Item(Item),
    Field(Span, Vec<Setting>),
    Module(Span, Vec<Setting>),
    /// Opens a definition that has a body. The site is its keyword.
    Header(Span, Definition),
    /// A word that ends in `_begin`, `_next` or `_end`.
    Marker {
        site: Span,
        word: Span,
        options: Vec<Setting>,
    },
}

pub(super) fn read(node: &Node) -> Checked<Statement> {
    let site = node.site();
    let name = || Ok(node.get(Rule::name)?.site());
    let define = |meaning| Ok(Statement::Definitions(vec![Definition { name: name()?, meaning }]));
    let header = |keyword, meaning| {
        Ok(Statement::Header(node.get(keyword)?.site(), Definition { name: name()?, meaning }))
    };
    match node.rule() {
        Rule::import => Ok(Statement::Import(match node.find(Rule::string) {
            Some(quoted) => quoted.site().part(1..quoted.text().len() - 1),
            None => node.get(Rule::import_name)?.site(),
        })),
        Rule::participants => {
            let participants = node.all(Rule::participant).map(|participant| {
                let meaning = Meaning::Participant(options(&participant)?);
                Ok(Definition { name: participant.get(Rule::name)?.site(), meaning })
            });
            Ok(Statement::Definitions(participants.collect::<Checked<_>>()?))
        }
        Rule::message => define(Meaning::Message(value(node)?)),
        Rule::constant => define(Meaning::Constant(value(node)?)),
        Rule::property => define(Meaning::Property(node.get(Rule::formula)?.site())),
        Rule::field => Ok(Statement::Field(name()?, options(node)?)),
        Rule::sequence => header(
            Rule::kw_sequence,
            Meaning::Sequence { parameters: parties(node), body: Vec::new() },
        ),
        Rule::rule_header => header(
            Rule::kw_rule,
            Meaning::Rule { options: options(node)?, body: Vec::new(), lines: Vec::new() },
        ),
        Rule::protocol => header(
            Rule::kw_protocol,
            Meaning::Protocol { options: options(node)?, fields: Vec::new() },
        ),
        Rule::call => {
            Ok(Statement::Item(Item::Call { site, name: name()?, arguments: parties(node) }))
        }
        Rule::wait => Ok(Statement::Item(Item::Wait { site, duration: value(node)? })),
        Rule::signal => define(Meaning::Signal(options(node)?)),
        Rule::module => Ok(Statement::Module(site, options(node)?)),
        Rule::when => {
            let when =
                When { site, filter: value(node)?, label: label(node), options: options(node)? };
            Ok(Statement::Item(Item::When(when.into())))
        }
        Rule::force => Ok(Statement::Item(Item::Force {
            site,
            signal: node.get(Rule::path)?.site(),
            value: value(node)?,
        })),
        Rule::release => {
            Ok(Statement::Item(Item::Release { site, signal: node.get(Rule::path)?.site() }))
        }
        Rule::marker => Ok(Statement::Marker {
            site,
            word: node.get(Rule::marker_word)?.site(),
            options: options(node)?,
        }),
        Rule::step => Ok(Statement::Item(Item::Step(step(node)?.into()))),
        Rule::station | Rule::cable => Ok(Statement::Structure(site, rules::structure_line(node)?)),
        _ => Ok(Statement::RuleLine(site, rules::rule_line(node)?)),
    }
}

pub(super) fn step(node: &Node) -> Checked<Step> {
    let parties = parties(node);
    let filter = |rule| node.find(rule).as_ref().map(value).transpose();
    let actions = node.find(Rule::actions);
    let actions =
        actions.iter().flat_map(Node::children).filter(|child| child.rule() != Rule::colon);
    Ok(Step {
        site: node.site(),
        message: node.get(Rule::name)?.site(),
        sender: parties[0].clone(),
        receiver: parties[1].clone(),
        selects: filter(Rule::selects)?,
        judges: filter(Rule::judges)?,
        label: label(node),
        options: options(node)?,
        actions: actions.map(|node| Ok((node.site(), action(&node)?))).collect::<Checked<_>>()?,
    })
}

fn label(node: &Node) -> Option<Span> {
    Some(node.find(Rule::label)?.find(Rule::name)?.site())
}

fn action(node: &Node) -> Checked<Action> {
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
fn parties(node: &Node) -> Vec<Span> {
    let names = node.children().filter(|child| matches!(child.rule(), Rule::name | Rule::anyone));
    names.skip(1).map(|name| name.site()).collect()
}

pub(super) fn value(node: &Node) -> Checked<Expr> {
    expression::read(&node.get(Rule::expr)?)
}

pub(super) fn options(node: &Node) -> Checked<Vec<Setting>> {
    let list = node.find(Rule::options);
    let settings = list.iter().flat_map(|list| list.all(Rule::option)).map(|option| {
        let value = option.find(Rule::expr).or_else(|| option.find(Rule::raw_value));
        let value = value.as_ref().map(expression::read).transpose()?;
        Ok(Setting { name: option.get(Rule::name)?.site(), value })
    });
    settings.collect()
}
