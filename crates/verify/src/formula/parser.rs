//! CTL parser. It resolves names and rewrites every operator in terms of `EX`, `EU` and `EG`.

use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::ops::Range;

use pest::Parser as _;
use petriwire_petri::analysis::CtlNode::{self, And, Forever, Next, Not, True, Until};
use petriwire_scenario::closest_match;

use super::{Atom, CtlProperty, Formula, FormulaError, SymbolTable};

/// Limits the nesting, and so the recursion here, in pest and in the counterexample.
const MAX_DEPTH: usize = 100;
const MAX_NODES: usize = 2000;
/// A state stores one bit for each atom about the past.
const MAX_PAST_ATOMS: usize = 64;
const KEYWORDS: &str =
    "AG AF AX EG EF EX always never eventually possibly deadlock true false enabled fired last";
const TOO_LONG: &str = "this formula is too long; split it";

#[derive(pest_derive::Parser)]
#[grammar = "formula/ctl.pest"]
struct CtlGrammar;

type Pair<'a> = pest::iterators::Pair<'a, Rule>;
/// By default, the index of the node that was added last.
type Parsed<T = usize> = Result<T, FormulaError>;

pub(super) fn parse(property: &CtlProperty, symbols: &SymbolTable) -> Parsed<Formula> {
    let text = &*property.text;
    // The grammar accepts any text, so pest can only fail at one of its own limits.
    let run = |rule, text| CtlGrammar::parse(rule, text).or(Err(FormulaError::new(0..0, TOO_LONG)));
    let (mut tokens, mut brackets, mut end) = (Vec::new(), 0_usize, text.len());
    for token in run(Rule::tokens, text)? {
        let range = range_of(&token);
        let error =
            |width, message| Err(FormulaError::new(range.start..range.start + width, message));
        match (token.as_rule(), token.as_str()) {
            (Rule::stray, "\"" | "'") => return error(1, "this quote is not closed"),
            (Rule::stray, _) => return error(range.len(), "this sign has no meaning in a formula"),
            (Rule::number, digits) if digits.parse::<u32>().is_err() => {
                return error(1, "this number is too large");
            }
            (_, "(" | "[") => brackets += 1,
            (_, ")" | "]") => brackets = brackets.saturating_sub(1),
            _ => {}
        }
        // pest gets no text beyond this depth; `nested` reports the error before that point.
        // The margin is for the brackets of `fired(Ping(C->D))`, which do not nest.
        if brackets > MAX_DEPTH + 2 {
            end = end.min(range.start);
        }
        tokens.push(range);
    }
    let formula =
        Formula { property: property.clone(), ctl: Default::default(), atoms: Vec::new() };
    let mut parser = FormulaParser { text, tokens, symbols, depth: 0, terminator: "", formula };
    let parts: Vec<Pair> = run(Rule::formula, &text[..end])?.collect();
    parser.enclosed(&parts, "`&&`, `||`, `->` or the formula's end")?;
    Ok(parser.formula)
}

fn range_of(pair: &Pair) -> Range<usize> {
    pair.as_span().start()..pair.as_span().end()
}

/// The parts of a rule, without the binary operators between them.
fn parts_of<'a>(pair: &Pair<'a>) -> Vec<Pair<'a>> {
    let is_operand = |part: &Pair| !matches!(part.as_rule(), Rule::implies | Rule::or | Rule::and);
    pair.clone().into_inner().filter(is_operand).collect()
}

/// The text of a name without its quotes, or of a `line` or `step` in its standard spelling.
fn name_of(pair: &Pair) -> String {
    let text = pair.as_str();
    match &parts_of(pair)[..] {
        [_, line] => format!("line {}", number_of(line)),
        [name, from, to] => format!("{}({}->{})", name_of(name), name_of(from), name_of(to)),
        _ if text.starts_with(['"', '\'']) => text[1..text.len() - 1].to_owned(),
        _ => text.to_owned(),
    }
}

/// The first pass has checked the range of every number.
fn number_of(pair: &Pair) -> i128 {
    pair.as_str().parse().unwrap_or_default()
}

struct FormulaParser<'a> {
    text: &'a str,
    tokens: Vec<Range<usize>>,
    symbols: &'a SymbolTable,
    depth: usize,
    /// What must follow the innermost implication, as an error message names it.
    terminator: &'static str,
    formula: Formula,
}

impl FormulaParser<'_> {
    /// An error at the first token that starts at `position` or later.
    fn error(&self, position: usize, message: impl Into<String>) -> FormulaError {
        let token = self.tokens.iter().find(|token| token.start >= position).cloned();
        FormulaError::new(token.unwrap_or(self.text.len()..self.text.len()), message)
    }

    fn expected(&self, position: usize, what: &str) -> FormulaError {
        self.error(position, format!("expected {what}"))
    }

    /// Fails if `pair` is the rule `missing`.
    fn require(&self, pair: Option<&Pair>, what: &str) -> Parsed<()> {
        let missing = pair.filter(|pair| pair.as_rule() == Rule::missing);
        missing.map_or(Ok(()), |pair| Err(self.expected(range_of(pair).start, what)))
    }

    fn add(&mut self, node: CtlNode) -> usize {
        self.formula.ctl.add(node)
    }

    fn nor(&mut self, left: usize, right: usize) -> usize {
        let both = And(self.add(Not(left)), self.add(Not(right)));
        self.add(both)
    }

    fn or(&mut self, left: usize, right: usize) -> usize {
        let neither = self.nor(left, right);
        self.add(Not(neither))
    }

    fn nested(&mut self, parts: &[Pair], parse: fn(&mut Self, &[Pair]) -> Parsed) -> Parsed {
        self.depth += 1;
        if self.depth > MAX_DEPTH || self.formula.ctl.nodes().len() > MAX_NODES {
            return Err(self.error(range_of(&parts[0]).start, TOO_LONG));
        }
        let node = parse(self, parts);
        self.depth -= 1;
        node
    }

    /// An implication, and the terminator after it.
    fn enclosed(&mut self, parts: &[Pair], terminator: &'static str) -> Parsed {
        let outer = std::mem::replace(&mut self.terminator, terminator);
        let node = self.implication(&parts_of(&parts[0]))?;
        self.terminator = outer;
        self.require(parts.get(1), terminator).map(|()| node)
    }

    /// `->` groups to the right.
    fn implication(&mut self, disjunctions: &[Pair]) -> Parsed {
        let conjunctions = parts_of(&disjunctions[0]);
        let mut left = self.conjunction(&parts_of(&conjunctions[0]))?;
        for conjunction in &conjunctions[1..] {
            let right = self.conjunction(&parts_of(conjunction))?;
            left = self.or(left, right);
        }
        if disjunctions.len() == 1 {
            return Ok(left);
        }
        let (unless, then) =
            (self.add(Not(left)), self.nested(&disjunctions[1..], Self::implication)?);
        Ok(self.or(unless, then))
    }

    fn conjunction(&mut self, operands: &[Pair]) -> Parsed {
        let mut left = self.nested(&parts_of(&operands[0]), Self::unary)?;
        for operand in &operands[1..] {
            let right = self.nested(&parts_of(operand), Self::unary)?;
            left = self.add(And(left, right));
        }
        Ok(left)
    }

    /// Prefix operators, and then a primary.
    fn unary(&mut self, parts: &[Pair]) -> Parsed {
        let (first, inner) = (&parts[0], parts_of(&parts[0]));
        let node = match (first.as_rule(), first.as_str()) {
            (Rule::not, _) => Not(self.nested(&parts[1..], Self::unary)?),
            (Rule::temporal, operator) => {
                let operand = self.nested(&parts[1..], Self::unary)?;
                self.temporal(operator, operand)
            }
            (Rule::group, _) => return self.enclosed(&inner, "`)`"),
            (Rule::until, text) => return self.until(text, &inner),
            (Rule::constant, "true") => True,
            (Rule::constant, "false") => Not(self.add(True)),
            (Rule::missing, _) => {
                return Err(self.expected(range_of(first).start, "a name or a formula"));
            }
            _ => self.atom(first, &inner)?,
        };
        Ok(self.add(node))
    }

    fn temporal(&mut self, operator: &str, operand: usize) -> CtlNode {
        let is_universal = matches!(operator, "AG" | "AF" | "AX" | "always" | "eventually");
        let operand = if is_universal { self.add(Not(operand)) } else { operand };
        let node = match operator {
            "AX" | "EX" => Next(operand),
            "AF" | "EG" | "eventually" => Forever(operand),
            _ => Until(self.add(True), operand),
        };
        if is_universal || operator == "never" { Not(self.add(node)) } else { node }
    }

    fn until(&mut self, text: &str, parts: &[Pair]) -> Parsed {
        let is_square = text.chars().find(|sign| "[(".contains(*sign)) == Some('[');
        let condition = self.enclosed(&parts[1..], "`U`")?;
        let goal = self.enclosed(&parts[3..], if is_square { "`]`" } else { "`)`" })?;
        if text.starts_with('E') {
            return Ok(self.add(Until(condition, goal)));
        }
        // A[p U q] = !E[!q U (!p && !q)] && !EG !q
        let (not_goal, neither) = (self.add(Not(goal)), self.nor(condition, goal));
        let (fails, never_ends) = (self.add(Until(not_goal, neither)), self.add(Forever(not_goal)));
        Ok(self.nor(fails, never_ends))
    }

    fn atom(&mut self, pair: &Pair, parts: &[Pair]) -> Parsed<CtlNode> {
        let mut end = range_of(pair).end;
        let atom = match pair.as_rule() {
            Rule::constant => Atom::Deadlock,
            Rule::call => self.call(parts)?,
            Rule::comparison => {
                // A name that is no place stands alone, for `fired(name)`.
                let name = &parts_of(&parts_of(&parts[0])[0])[0];
                if name.as_rule() == Rule::name && self.place(name).is_none() {
                    end = range_of(name).end;
                    self.fired(name)?
                } else {
                    self.comparison(parts, end)?
                }
            }
            _ if self.place(&parts[0]).is_some() => {
                return Err(self.expected(range_of(&parts[0]).end, self.terminator));
            }
            _ => self.fired(pair)?,
        };
        let atoms = &mut self.formula.atoms;
        let index = atoms.iter().position(|known| *known == atom).unwrap_or(atoms.len());
        atoms.extend((index == atoms.len()).then_some(atom));
        if atoms.iter().filter(|atom| atom.is_about_past()).count() > MAX_PAST_ATOMS {
            let message = format!("a formula may ask about at most {MAX_PAST_ATOMS} firings");
            return Err(self.error(end, message));
        }
        if self.tokens.iter().any(|token| (end..range_of(pair).end).contains(&token.start)) {
            return Err(self.expected(end, self.terminator));
        }
        Ok(CtlNode::Atom(index))
    }

    fn call(&self, parts: &[Pair]) -> Parsed<Atom> {
        self.require(parts.get(1), &format!("the name of a {}", self.symbols.kind_of_move))?;
        let moves = self.moves(&parts[1], self.symbols.kind_of_move)?;
        self.require(parts.get(2), "`)`")?;
        Ok(match parts[0].as_str() {
            "enabled" => Atom::Enabled(moves),
            "fired" => Atom::Fired(moves),
            _ => Atom::Last(moves),
        })
    }

    fn fired(&self, name: &Pair) -> Parsed<Atom> {
        self.moves(name, &format!("place or {}", self.symbols.kind_of_move)).map(Atom::Fired)
    }

    fn place(&self, name: &Pair) -> Option<usize> {
        let name = name_of(name);
        self.symbols.places.iter().find(|place| place.0 == name).map(|place| place.1)
    }

    fn moves(&self, pair: &Pair, kind: &str) -> Parsed<Vec<u32>> {
        let name = name_of(pair);
        let named = self.symbols.moves.iter().filter(|known| known.0 == name);
        let moves: Vec<u32> = named.map(|known| known.1).collect();
        if moves.is_empty() { Err(self.unknown(pair, kind)) } else { Ok(moves) }
    }

    fn unknown(&self, pair: &Pair, kind: &str) -> FormulaError {
        let (name, SymbolTable { places, moves, advice, .. }) = (name_of(pair), self.symbols);
        let known = places.iter().map(|one| &*one.0).chain(moves.iter().map(|one| &*one.0));
        let known = known.chain(KEYWORDS.split(' ')).filter(|&known| known != name);
        let hint = closest_match(&name, known).map(|closest| format!("did you mean `{closest}`? "));
        let help = Some(hint.unwrap_or_default() + advice);
        FormulaError { at: range_of(pair), message: format!("unknown {kind} `{name}`"), help }
    }

    /// Moves all terms to the left side. A sum on its own means `sum > 0`.
    fn comparison(&self, parts: &[Pair], end: usize) -> Parsed<Atom> {
        let (mut sum, mut constant) = (Vec::new(), 0);
        for (terms, side) in parts.iter().step_by(2).zip([1, -1]) {
            let mut sign = side;
            for term in parts_of(terms) {
                match term.as_rule() {
                    Rule::plus => sign = side,
                    Rule::minus => sign = -side,
                    _ => match self.term(&parts_of(&term))? {
                        (factor, Some(place)) => sum.push((sign * factor, place)),
                        (number, None) => constant += sign * number,
                    },
                }
            }
        }
        let orderings: &[Ordering] = match parts.get(1).map(Pair::as_str) {
            Some("==" | "=") => &[Equal],
            Some("!=") => &[Less, Greater],
            Some("<") => &[Less],
            Some("<=") => &[Less, Equal],
            Some(">=") => &[Greater, Equal],
            None if sum.is_empty() => return Err(self.expected(end, "a comparison")),
            _ => &[Greater],
        };
        Ok(Atom::Tokens { sum, constant, orderings })
    }

    /// A factor and its place, or a constant.
    fn term(&self, parts: &[Pair]) -> Parsed<(i128, Option<usize>)> {
        self.require(parts.last(), "a place or a number")?;
        let find = |rule| parts.iter().find(|part| part.as_rule() == rule);
        let place = |name| self.place(name).ok_or_else(|| self.unknown(name, "place"));
        Ok((find(Rule::number).map_or(1, number_of), find(Rule::name).map(place).transpose()?))
    }
}
