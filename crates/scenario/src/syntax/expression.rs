//! Reads an expression out of the parser's pairs.

use super::ast::{Expr, Form, Literal};
use super::{MAX_NESTING, Node, Rule, too_deep};
use crate::diagnostic::{Checked, Diagnostic};

pub(super) fn read(node: &Node) -> Checked<Expr> {
    read_at(node, 0)
}

/// `depth` counts the operators above, because all later passes recurse on them.
fn read_at(node: &Node, depth: usize) -> Checked<Expr> {
    let mut node = node.clone();
    while let Some(only) = only_child(&node) {
        node = only;
    }
    if depth > MAX_NESTING {
        return Err(too_deep(&node.site(), "operators"));
    }
    let inner = |child: &Node| read_at(child, depth + 1);
    let all = |rule| node.all(rule).map(|child| inner(&child)).collect::<Checked<Vec<_>>>();
    let form = match node.rule() {
        Rule::expr => Form::Or(all(Rule::exclusion)?),
        Rule::exclusion => Form::Xor(all(Rule::conjunction)?),
        Rule::conjunction => Form::And(all(Rule::negation)?),
        Rule::negation => {
            let operand = inner(&node.get(Rule::comparison)?)?;
            let is_negated = node.all(Rule::not).count() % 2 == 1;
            if is_negated { Form::Not(operand.into()) } else { Form::And(vec![operand]) }
        }
        Rule::comparison => return comparison(&node, depth),
        Rule::masked | Rule::sum | Rule::product => return arithmetic(&node, depth),
        Rule::signed => Form::Minus(inner(&node.get(Rule::operand)?)?.into()),
        Rule::operand => return operand(&node, depth),
        Rule::function => Form::Function(node.get(Rule::name)?.site(), all(Rule::expr)?),
        Rule::path => Form::Path,
        Rule::string => Form::Literal(Literal::String),
        Rule::character => Form::Literal(Literal::Character),
        Rule::uuid => Form::Literal(Literal::Uuid),
        Rule::bytes => Form::Literal(Literal::Bytes),
        Rule::ipv4 => Form::Literal(Literal::Ipv4),
        Rule::ipv6 => Form::Literal(Literal::Ipv6),
        Rule::number => Form::Literal(Literal::Number),
        _ => Form::Raw,
    };
    Ok(Expr { site: node.site(), form })
}

/// Most levels of precedence hold just the next one.
fn only_child<'a>(node: &Node<'a>) -> Option<Node<'a>> {
    let mut children =
        node.children().filter(|child| !matches!(child.rule(), Rule::close | Rule::close_set));
    let first = children.next()?;
    (children.next().is_none() && node.rule() != Rule::function).then_some(first)
}

fn arithmetic(node: &Node, depth: usize) -> Checked<Expr> {
    let children: Vec<Node> = node.children().collect();
    let depth = depth + children.len() / 2;
    let mut left = read_at(&children[0], depth)?;
    for (operator, right) in children[1..].iter().zip(&children[2..]).step_by(2) {
        let site = children[0].site().to(&right.site());
        let form = Form::Arithmetic(left.into(), operator.site(), read_at(right, depth)?.into());
        left = Expr { site, form };
    }
    Ok(left)
}

fn comparison(node: &Node, depth: usize) -> Checked<Expr> {
    let inner = |child: &Node| read_at(child, depth + 1);
    let quantifier = node.find(Rule::quantifier).map(|quantifier| quantifier.site());
    let sides: Vec<Node> = node.all(Rule::masked).collect();
    if let Some(set) = node.find(Rule::set) {
        let members = set.all(Rule::member).map(|member| {
            let last = member.all(Rule::masked).nth(1);
            Ok((inner(&member.get(Rule::masked)?)?, last.as_ref().map(inner).transpose()?))
        });
        let (left, members) = (inner(&sides[0])?.into(), members.collect::<Checked<_>>()?);
        let is_negated = node.find(Rule::not).is_some();
        return Ok(Expr {
            site: node.site(),
            form: Form::In { quantifier, left, is_negated, members },
        });
    }
    // `1 < x < 5` is `1 < x && x < 5`.
    let links = node.all(Rule::compare).zip(sides.windows(2)).map(|(operator, pair)| {
        let (left, right) = (inner(&pair[0])?.into(), inner(&pair[1])?.into());
        let form = Form::Compare {
            quantifier: quantifier.clone(),
            left,
            operator: operator.site(),
            right,
        };
        Ok(Expr { site: pair[0].site().to(&pair[1].site()), form })
    });
    if sides.len() > 2
        && sides[1..sides.len() - 1].iter().any(|side| side.text().contains(['<', '>', '=']))
    {
        return Err(Diagnostic::error(&node.site(), "a chain of comparisons cannot hold another"));
    }
    let mut links = links.collect::<Checked<Vec<_>>>()?;
    match links.len() {
        0 => Err(Diagnostic::error(&node.site(), "`any` and `all` need a comparison")),
        1 => Ok(links.remove(0)),
        _ => Ok(Expr { site: node.site(), form: Form::And(links) }),
    }
}

fn operand(node: &Node, depth: usize) -> Checked<Expr> {
    let children: Vec<Node> = node.children().collect();
    let mut operand = read_at(&children[0], depth + 1)?;
    for suffix in &children[1..] {
        let form = match suffix.rule() {
            Rule::occurrence => Form::Occurrence(operand.into(), suffix.site()),
            Rule::slice => {
                Form::Slice(operand.into(), suffix.children().map(|range| range.site()).collect())
            }
            _ => continue,
        };
        operand = Expr { site: node.site().to(&suffix.site()), form };
    }
    Ok(operand)
}
