//! Converts the parse tree of an expression to the syntax tree.

use itertools::Itertools;

use super::ast::{Expr, ExprKind, Literal};
use super::{MAX_NESTING, ParseNode, Rule, nesting_error};
use crate::diagnostic::Checked;

pub(super) fn read(node: &ParseNode) -> Checked<Expr> {
    read_at(node, 0)
}

/// `depth` counts the enclosing operators. It is limited because all later passes are recursive.
fn read_at(node: &ParseNode, depth: usize) -> Checked<Expr> {
    let mut node = node.clone();
    while let Some(only) = only_child(&node) {
        node = only;
    }
    if depth > MAX_NESTING {
        return Err(nesting_error(&node.site(), "operators"));
    }
    let inner = |child: &ParseNode| read_at(child, depth + 1);
    let all = |rule| node.all(rule).map(|child| inner(&child)).collect::<Checked<Vec<_>>>();
    let kind = match node.rule() {
        Rule::expr => ExprKind::Or(all(Rule::xor_expr)?),
        Rule::xor_expr => ExprKind::Xor(all(Rule::and_expr)?),
        Rule::and_expr => ExprKind::And(all(Rule::not_expr)?),
        Rule::not_expr => {
            let operand = inner(&node.get(Rule::comparison)?)?;
            let is_negated = node.all(Rule::not).count() % 2 == 1;
            if is_negated { ExprKind::Not(operand.into()) } else { ExprKind::And(vec![operand]) }
        }
        Rule::comparison => return comparison(&node, depth),
        Rule::bitwise | Rule::sum | Rule::product => return arithmetic(&node, depth),
        Rule::unary => ExprKind::Minus(inner(&node.get(Rule::operand)?)?.into()),
        Rule::operand => return operand(&node, depth),
        Rule::function => ExprKind::Function(node.get(Rule::name)?.site(), all(Rule::expr)?),
        Rule::path => ExprKind::Path,
        Rule::string => ExprKind::Literal(Literal::String),
        Rule::character => ExprKind::Literal(Literal::Character),
        Rule::uuid => ExprKind::Literal(Literal::Uuid),
        Rule::bytes => ExprKind::Literal(Literal::Bytes),
        Rule::ipv4 => ExprKind::Literal(Literal::Ipv4),
        Rule::ipv6 => ExprKind::Literal(Literal::Ipv6),
        Rule::number => ExprKind::Literal(Literal::Number),
        _ => ExprKind::Raw,
    };
    Ok(Expr { site: node.site(), kind })
}

/// Skips a level of precedence that has no operator.
fn only_child<'a>(node: &ParseNode<'a>) -> Option<ParseNode<'a>> {
    let mut children = node
        .children()
        .filter(|child| !matches!(child.rule(), Rule::close_paren | Rule::close_set));
    let first = children.next()?;
    (children.next().is_none() && node.rule() != Rule::function).then_some(first)
}

fn arithmetic(node: &ParseNode, depth: usize) -> Checked<Expr> {
    let children: Vec<ParseNode> = node.children().collect();
    let depth = depth + children.len() / 2;
    let mut left = read_at(&children[0], depth)?;
    for (operator, right) in children[1..].iter().tuples() {
        let site = children[0].site().to(&right.site());
        let kind =
            ExprKind::Arithmetic(left.into(), operator.site(), read_at(right, depth)?.into());
        left = Expr { site, kind };
    }
    Ok(left)
}

fn comparison(node: &ParseNode, depth: usize) -> Checked<Expr> {
    let inner = |child: &ParseNode| read_at(child, depth + 1);
    let quantifier = node.find(Rule::quantifier).map(|quantifier| quantifier.site());
    let operands: Vec<ParseNode> = node.all(Rule::bitwise).collect();
    if let Some(set) = node.find(Rule::set) {
        let members = set.all(Rule::member).map(|member| {
            let last = member.all(Rule::bitwise).nth(1);
            Ok((inner(&member.get(Rule::bitwise)?)?, last.as_ref().map(inner).transpose()?))
        });
        let (left, members) = (inner(&operands[0])?.into(), members.collect::<Checked<_>>()?);
        let is_negated = node.find(Rule::not).is_some();
        let kind = ExprKind::In { quantifier, left, is_negated, members };
        return Ok(Expr { site: node.site(), kind });
    }
    // `1 < x < 5` is `1 < x && x < 5`.
    let links = node.all(Rule::compare).zip(operands.windows(2)).map(|(operator, pair)| {
        let (left, right) = (inner(&pair[0])?.into(), inner(&pair[1])?.into());
        let (quantifier, operator) = (quantifier.clone(), operator.site());
        let kind = ExprKind::Compare { quantifier, left, operator, right };
        Ok(Expr { site: pair[0].site().to(&pair[1].site()), kind })
    });
    if operands.len() > 2
        && operands[1..operands.len() - 1].iter().any(|side| side.text().contains(['<', '>', '=']))
    {
        return Err(node.site().error("a chain of comparisons cannot contain another comparison"));
    }
    let mut links = links.collect::<Checked<Vec<_>>>()?;
    match links.len() {
        0 => Err(node.site().error("`any` and `all` need a comparison")),
        1 => Ok(links.remove(0)),
        _ => Ok(Expr { site: node.site(), kind: ExprKind::And(links) }),
    }
}

fn operand(node: &ParseNode, depth: usize) -> Checked<Expr> {
    let children: Vec<ParseNode> = node.children().collect();
    let mut operand = read_at(&children[0], depth + 1)?;
    for suffix in &children[1..] {
        let kind = match suffix.rule() {
            Rule::occurrence => ExprKind::Occurrence(operand.into(), suffix.site()),
            Rule::slice => ExprKind::Slice(
                operand.into(),
                suffix.children().map(|range| range.site()).collect(),
            ),
            _ => continue,
        };
        operand = Expr { site: node.site().to(&suffix.site()), kind };
    }
    Ok(operand)
}
