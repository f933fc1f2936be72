//! From a formula's text to its parts, with every operator put in terms of `EX`, `EU` and `EG`.

use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::ops::Range;

use petriwire_petri::analysis::CtlNode;
use petriwire_scenario::nearest;

use super::tokens::{Token, tokens};
use super::{Atom, Formula, Mistake, Names};

const MAX_DEPTH: usize = 100;
/// A state keeps one bit for each.
const MAX_REMEMBERED: usize = 64;
const OPERATORS: &[&str] =
    &["AG", "AF", "AX", "EG", "EF", "EX", "always", "never", "eventually", "possibly"];
const OTHER_WORDS: &[&str] = &["deadlock", "true", "false", "enabled", "fired", "last"];

type Parsed<T = usize> = Result<T, Mistake>;

struct Parser<'a> {
    tokens: Vec<(Token<'a>, Range<usize>)>,
    position: usize,
    depth: usize,
    names: &'a Names,
    formula: Formula,
}

pub(super) fn parse(text: &str, names: &Names) -> Parsed<Formula> {
    let formula = Formula::default();
    let mut parser = Parser { tokens: tokens(text)?, position: 0, depth: 0, names, formula };
    parser.implication()?;
    match parser.peek(0) {
        Token::End => Ok(parser.formula),
        _ => Err(parser.expected("`&&`, `||`, `->` or the formula's end")),
    }
}

impl<'a> Parser<'a> {
    fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens.get(self.position + ahead).map_or(Token::End, |token| token.0)
    }

    fn here(&self) -> Range<usize> {
        self.tokens[self.position].1.clone()
    }

    fn expected(&self, what: &str) -> Mistake {
        Mistake::new(self.here(), format!("expected {what}"))
    }

    fn take(&mut self, sign: &'static str) -> bool {
        let is_next = self.peek(0) == Token::Sign(sign);
        self.position += usize::from(is_next);
        is_next
    }

    fn demand(&mut self, sign: &'static str) -> Parsed<()> {
        if self.take(sign) { Ok(()) } else { Err(self.expected(&format!("`{sign}`"))) }
    }

    fn add(&mut self, node: CtlNode) -> usize {
        self.formula.ctl.add(node)
    }

    fn not(&mut self, part: usize) -> usize {
        self.add(CtlNode::Not(part))
    }

    fn neither(&mut self, left: usize, right: usize) -> usize {
        let both = CtlNode::And(self.not(left), self.not(right));
        self.add(both)
    }

    fn or(&mut self, left: usize, right: usize) -> usize {
        let neither = self.neither(left, right);
        self.not(neither)
    }

    fn deeper(&mut self, parse: fn(&mut Self) -> Parsed) -> Parsed {
        self.depth += 1;
        if self.depth > MAX_DEPTH || self.formula.ctl.nodes().len() > 20 * MAX_DEPTH {
            return Err(Mistake::new(self.here(), "this formula is too long; split it"));
        }
        let part = parse(self);
        self.depth -= 1;
        part
    }

    fn implication(&mut self) -> Parsed {
        let mut left = self.conjunction()?;
        while self.take("||") {
            let right = self.conjunction()?;
            left = self.or(left, right);
        }
        if !self.take("->") {
            return Ok(left);
        }
        let (unless, then) = (self.not(left), self.deeper(Self::implication)?);
        Ok(self.or(unless, then))
    }

    fn conjunction(&mut self) -> Parsed {
        let mut left = self.deeper(Self::unary)?;
        while self.take("&&") {
            let right = self.deeper(Self::unary)?;
            left = self.add(CtlNode::And(left, right));
        }
        Ok(left)
    }

    fn unary(&mut self) -> Parsed {
        let (first, second) = (self.peek(0), self.peek(1));
        let is_call = second == Token::Sign("(");
        match first {
            Token::Sign("!") => {
                self.position += 1;
                let inner = self.deeper(Self::unary)?;
                Ok(self.not(inner))
            }
            Token::Sign("(") => {
                self.position += 1;
                let inner = self.implication()?;
                self.demand(")").map(|()| inner)
            }
            Token::Word(word) if OPERATORS.contains(&word) => {
                self.position += 1;
                let inner = self.deeper(Self::unary)?;
                Ok(self.temporal(word, inner))
            }
            Token::Word(word @ ("A" | "E")) if second == Token::Sign("[") => {
                self.until(word == "A", "]")
            }
            Token::Word(word @ ("A" | "E")) if is_call && !self.is_at_step() => {
                self.until(word == "A", ")")
            }
            Token::Word(word @ ("true" | "false")) => {
                self.position += 1;
                let truth = self.add(CtlNode::True);
                Ok(if word == "true" { truth } else { self.not(truth) })
            }
            Token::Word("deadlock") => {
                self.position += 1;
                self.atom(Atom::Deadlock)
            }
            Token::Word(word @ ("enabled" | "fired" | "last")) if is_call => {
                self.position += 2;
                let moves = self.moves(self.names.kind_of_move)?;
                self.demand(")")?;
                self.atom(match word {
                    "enabled" => Atom::Enabled(moves),
                    "fired" => Atom::Fired(moves),
                    _ => Atom::Last(moves),
                })
            }
            Token::Word(_) | Token::Quoted(_) if self.place().is_none() => {
                let moves = self.moves(&format!("place or {}", self.names.kind_of_move))?;
                self.atom(Atom::Fired(moves))
            }
            Token::Word(_) | Token::Quoted(_) | Token::Number(_) => self.comparison(),
            _ => Err(self.expected("a name or a formula")),
        }
    }

    fn temporal(&mut self, operator: &str, inner: usize) -> usize {
        let negates_inside = matches!(operator, "AG" | "AF" | "AX" | "always" | "eventually");
        let inner = if negates_inside { self.not(inner) } else { inner };
        let node = match operator {
            "AX" | "EX" => CtlNode::Next(inner),
            "AF" | "EG" | "eventually" => CtlNode::Forever(inner),
            _ => CtlNode::Until(self.add(CtlNode::True), inner),
        };
        let part = self.add(node);
        if negates_inside || operator == "never" { self.not(part) } else { part }
    }

    fn until(&mut self, is_for_all: bool, closing: &'static str) -> Parsed {
        self.position += 2;
        let way = self.implication()?;
        if self.peek(0) != Token::Word("U") {
            return Err(self.expected("`U`"));
        }
        self.position += 1;
        let goal = self.implication()?;
        self.demand(closing)?;
        if !is_for_all {
            return Ok(self.add(CtlNode::Until(way, goal)));
        }
        let (not_yet, astray) = (self.not(goal), self.neither(way, goal));
        let (strays, stalls) = (CtlNode::Until(not_yet, astray), CtlNode::Forever(not_yet));
        let (strays, stalls) = (self.add(strays), self.add(stalls));
        Ok(self.neither(strays, stalls))
    }

    fn atom(&mut self, atom: Atom) -> Parsed {
        let atoms = &mut self.formula.atoms;
        let number = atoms.iter().position(|known| *known == atom).unwrap_or_else(|| {
            atoms.push(atom);
            atoms.len() - 1
        });
        let remembered = atoms.iter().filter(|atom| matches!(atom, Atom::Fired(_) | Atom::Last(_)));
        if remembered.count() > MAX_REMEMBERED {
            let message = format!("a formula may ask about at most {MAX_REMEMBERED} firings");
            return Err(Mistake::new(self.here(), message));
        }
        Ok(self.add(CtlNode::Atom(number)))
    }

    fn place(&self) -> Option<usize> {
        let (Token::Word(name) | Token::Quoted(name)) = self.peek(0) else { return None };
        self.names.places.iter().find(|place| place.0 == name).map(|place| place.1)
    }

    /// At `Message(Sender->Receiver)`.
    fn is_at_step(&self) -> bool {
        [1, 3, 5].map(|ahead| self.peek(ahead)) == ["(", "->", ")"].map(Token::Sign)
    }

    fn moves(&mut self, kind: &str) -> Parsed<Vec<u32>> {
        let text = |ahead| match self.peek(ahead) {
            Token::Word(text) | Token::Quoted(text) | Token::Sign(text) => text,
            _ => "",
        };
        let (name, length): (String, _) = match (self.peek(0), self.peek(1)) {
            (Token::Word("line"), Token::Number(line)) => (format!("line {line}"), 2),
            _ if self.is_at_step() => ((0..6).map(text).collect(), 6),
            (Token::Word(name) | Token::Quoted(name), _) => (name.to_owned(), 1),
            _ => return Err(self.expected(&format!("the name of a {kind}"))),
        };
        let named = self.names.moves.iter().filter(|known| known.0 == name);
        let moves: Vec<u32> = named.map(|known| known.1).collect();
        if moves.is_empty() {
            let at = self.here().start..self.tokens[self.position + length - 1].1.end;
            return Err(self.unknown(at, kind, &name));
        }
        self.position += length;
        Ok(moves)
    }

    fn unknown(&self, at: Range<usize>, kind: &str, name: &str) -> Mistake {
        let places = self.names.places.iter().map(|place| &*place.0);
        let known = places.chain(self.names.moves.iter().map(|known| &*known.0));
        let known = known.chain(OPERATORS.iter().chain(OTHER_WORDS).copied());
        let help = match nearest(name, known.filter(|&known| known != name)) {
            Some(nearest) => format!("did you mean `{nearest}`? {}", self.names.advice),
            None => self.names.advice.to_owned(),
        };
        Mistake { help: Some(help), ..Mistake::new(at, format!("unknown {kind} `{name}`")) }
    }

    /// A sum on its own asks whether there is any token.
    fn comparison(&mut self) -> Parsed {
        let (mut sum, mut constant) = (Vec::new(), 0);
        self.sum(1, &mut sum, &mut constant)?;
        let orderings: &[Ordering] = match self.peek(0) {
            Token::Sign("==") => &[Equal],
            Token::Sign("!=") => &[Less, Greater],
            Token::Sign("<") => &[Less],
            Token::Sign("<=") => &[Less, Equal],
            Token::Sign(">") => &[Greater],
            Token::Sign(">=") => &[Greater, Equal],
            _ if sum.is_empty() => return Err(self.expected("a comparison")),
            _ => return self.atom(Atom::Tokens { sum, constant, orderings: &[Greater] }),
        };
        self.position += 1;
        self.sum(-1, &mut sum, &mut constant)?;
        self.atom(Atom::Tokens { sum, constant, orderings })
    }

    fn sum(&mut self, side: i128, sum: &mut Vec<(i128, usize)>, constant: &mut i128) -> Parsed<()> {
        let mut factor = side;
        loop {
            let mut has_place = true;
            if let Token::Number(number) = self.peek(0) {
                self.position += 1;
                factor *= i128::from(number);
                has_place = self.take("*");
            }
            match (self.place(), self.peek(0)) {
                _ if !has_place => *constant += factor,
                (Some(place), _) => sum.push((factor, place)),
                (_, Token::Word(name) | Token::Quoted(name)) => {
                    return Err(self.unknown(self.here(), "place", name));
                }
                _ => return Err(self.expected("a place or a number")),
            }
            self.position += usize::from(has_place);
            factor = match () {
                () if self.take("+") => side,
                () if self.take("-") => -side,
                () => return Ok(()),
            };
        }
    }
}
