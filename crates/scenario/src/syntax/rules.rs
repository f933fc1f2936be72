//! Converts the parse trees of rule lines, `station` and `cable` to the syntax tree.

use super::ast::{BodyItem, Clause, Expr, ExprKind, Guard, RuleLine, StructureLine, When};
use super::statement::{options, step, value};
use super::{ParseNode, Rule, expression};
use crate::diagnostic::Checked;

pub(super) fn rule_line(node: &ParseNode) -> Checked<RuleLine> {
    let values =
        || node.all(Rule::expr).map(|expr| expression::read(&expr)).collect::<Checked<_>>();
    let clause = match node.rule() {
        Rule::per => return Ok(RuleLine::Per(values()?)),
        Rule::fold => return Ok(RuleLine::Fold(values()?)),
        Rule::recall => {
            return Ok(RuleLine::Recall(BodyItem::Step(step(&node.get(Rule::step)?)?.into())));
        }
        Rule::always => return always(node),
        Rule::unless => return Ok(RuleLine::Clause(Guard::If(value(node)?), Clause::Dismiss)),
        Rule::severity => Clause::Severity(node.get(Rule::name)?.site()),
        Rule::caused_by => {
            Clause::CausedBy(node.all(Rule::name).map(|name| name.site()).collect(), options(node)?)
        }
        Rule::evidence => Clause::Evidence(values()?),
        _ if node.find(Rule::kw_text).is_some() => Clause::Text(node.get(Rule::string)?.site()),
        _ => Clause::Advice(node.get(Rule::string)?.site()),
    };
    let guard = match node.find(Rule::guard) {
        None => Guard::Always,
        Some(guard) if guard.find(Rule::kw_if).is_some() => Guard::If(value(&guard)?),
        Some(_) => Guard::Otherwise,
    };
    Ok(RuleLine::Clause(guard, clause))
}

fn always(node: &ParseNode) -> Checked<RuleLine> {
    let when =
        |filter| Box::new(When { site: node.site(), filter, label: None, options: Vec::new() });
    let holds = value(node)?;
    let broken = Expr { site: holds.site.clone(), kind: ExprKind::Not(holds.into()) };
    Ok(RuleLine::Always {
        broken: when(broken),
        restored: when(value(node)?),
        options: options(node)?,
    })
}

pub(super) fn structure_line(node: &ParseNode) -> Checked<StructureLine> {
    if node.rule() == Rule::cable {
        return Ok(StructureLine::Cable(node.all(Rule::string).map(|end| end.site()).collect()));
    }
    let identifier = node.find(Rule::string).map_or_else(|| node.get(Rule::bytes), Ok)?;
    Ok(StructureLine::Station(identifier.site(), options(node)?))
}
