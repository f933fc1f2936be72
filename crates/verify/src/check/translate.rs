//! Translates filters into equivalent constraints for the solver.

use petriwire_scenario::{
    Comparison, Condition, Expr, Quantifier, Scenario, Term, bytes_of, number_of,
};
use petriwire_wire::{Field, FieldTable, FieldType, Value};
use rustc_hash::FxHashMap;

use super::interval_set::IntervalSet;
use super::solver::Constraint::{self, All, Has, InClass};
use super::solver::Multiplicity::{self, Often, Once, OnceUnlessQuoted};
use super::solver::{Solver, Variable};

pub(super) struct Translator<'a> {
    scenario: &'a Scenario,
    table: &'a FieldTable,
    pub solver: Solver,

    /// Strings and addresses, numbered so that they can be told apart.
    strings: FxHashMap<Vec<u8>, i128>,
}

impl<'a> Translator<'a> {
    pub fn new(scenario: &'a Scenario, table: &'a FieldTable) -> Self {
        let mut new =
            Self { scenario, table, solver: Solver::default(), strings: FxHashMap::default() };
        new.solver.icmp = table.find("icmp").map(|icmp| new.variable(&Expr::Field(icmp)));
        new
    }

    pub fn terms(&mut self, terms: &[Term]) -> Constraint {
        All(terms.iter().map(|term| self.constraint(&term.condition)).collect())
    }

    /// A label's slot holds a value.
    pub fn filled(&mut self, slot: usize) -> Constraint {
        self.present(&Expr::Label(slot))
    }

    fn constraint(&mut self, condition: &Condition) -> Constraint {
        let constraint = match condition {
            Condition::Constant(holds) => return Constraint::constant(*holds),
            Condition::Not(inner) => return self.constraint(inner).not(),
            Condition::All(parts) => {
                return All(parts.iter().map(|part| self.constraint(part)).collect());
            }
            Condition::Any(parts) => {
                return Constraint::any(parts.iter().map(|part| self.constraint(part)));
            }
            Condition::Present(value) => self.present(value),
            Condition::FieldIn { field, quantifier, ranges } => {
                self.lies_in(&Expr::Field(*field), *quantifier, IntervalSet(ranges.clone()))
            }
            Condition::Compare { left, quantifier, comparison, right } => {
                match self.values(left, *comparison, right) {
                    Some(values) => self.lies_in(left, *quantifier, values),
                    None => self.compare(left, *quantifier, *comparison, right),
                }
            }
            Condition::In { left, quantifier, is_negated, ranges } => {
                match self.members(left, ranges) {
                    Some(values) if *is_negated => self.lies_in(left, *quantifier, values.not()),
                    Some(values) => self.lies_in(left, *quantifier, values),
                    None => All(vec![self.opaque(condition), self.present(left)]),
                }
            }
            Condition::NonZero(signal @ Expr::Signal(_)) => {
                self.lies_in(signal, Quantifier::Any, IntervalSet::between(0, 0).not())
            }
            Condition::NonZero(value) | Condition::Matches { left: value, .. } => {
                All(vec![self.opaque(condition), self.present(value)])
            }
            _ => self.opaque(condition),
        };
        let classes = condition.traffic_classes(self.table);
        let known = &mut self.solver.classes;
        let number = known.iter().position(|known| *known == classes).unwrap_or_else(|| {
            known.push(classes);
            known.len() - 1
        });
        All(vec![constraint, InClass(number)])
    }

    fn field_of(&self, expr: &Expr) -> Option<&'a Field> {
        match expr {
            Expr::Field(field) => Some(self.table.get(*field)),
            Expr::Label(slot) => Some(self.table.get(self.scenario.slots[*slot].field)),
            Expr::Occurrence(of, _) => self.field_of(of),
            _ => None,
        }
    }

    /// The values of an expression that is known to be an integer.
    fn domain(&self, expr: &Expr) -> Option<IntervalSet> {
        match self.field_of(expr)?.kind() {
            FieldType::Bool => Some(IntervalSet::between(0, 1)),
            FieldType::Unsigned { bits } => Some(IntervalSet::between(0, (1 << bits) - 1)),
            FieldType::Signed { .. } => Some(IntervalSet::all()),
            _ => None,
        }
    }

    fn multiplicity(&self, expr: &Expr) -> Multiplicity {
        match (expr, self.field_of(expr)) {
            (Expr::Occurrence(..) | Expr::Constant(_) | Expr::Signal(_), _) => Once,
            (Expr::Slice(of, _), _) => self.multiplicity(of),
            (Expr::Arithmetic(left, _, right), _) if self.multiplicity(right) == Once => {
                self.multiplicity(left)
            }
            (_, Some(field)) if field.occurs_once() => {
                match (field.name().split('.').next(), expr) {
                    (Some("ip" | "icmp"), Expr::Field(_)) => OnceUnlessQuoted,
                    (Some("ip" | "icmp"), _) => Often,
                    _ => Once,
                }
            }
            _ => Often,
        }
    }

    fn variable(&mut self, expr: &Expr) -> usize {
        let domain = self.domain(expr).unwrap_or_else(IntervalSet::all);
        let variable = Variable { multiplicity: self.multiplicity(expr), domain };
        self.solver.variables.insert_full(format!("{expr:?}"), variable).0
    }

    fn opaque(&mut self, test: impl std::fmt::Debug) -> Constraint {
        let variable = Variable { multiplicity: Once, domain: IntervalSet::all() };
        Has(
            self.solver.variables.insert_full(format!("test {test:?}"), variable).0,
            IntervalSet::all(),
        )
    }

    fn present(&mut self, expr: &Expr) -> Constraint {
        let parts = match expr {
            Expr::Constant(_) => return Constraint::constant(true),
            Expr::Occurrence(of, _) | Expr::Slice(of, _) => vec![self.present(of)],
            Expr::Arithmetic(left, _, right) => vec![self.present(left), self.present(right)],
            _ => return Has(self.variable(expr), IntervalSet::all()),
        };
        All([parts, vec![Has(self.variable(expr), IntervalSet::all())]].concat())
    }

    fn lies_in(&mut self, expr: &Expr, quantifier: Quantifier, values: IntervalSet) -> Constraint {
        let variable = self.variable(expr);
        let test = match quantifier {
            Quantifier::Any => Has(variable, values),
            Quantifier::All => Has(variable, values.not()).not(),
        };
        All(vec![test, self.present(expr)])
    }

    /// Between two expressions, the solver only knows that `!=` excludes `==`.
    fn compare(
        &mut self,
        left: &Expr,
        of: Quantifier,
        how: Comparison,
        right: &Expr,
    ) -> Constraint {
        let mut parts = vec![self.present(left), self.present(right)];
        parts.push(match (of, how) {
            (Quantifier::All, Comparison::NotEqual) => {
                self.opaque((left, Quantifier::Any, Comparison::Equal, right)).not()
            }
            _ => self.opaque((left, of, how, right)),
        });
        All(parts)
    }

    /// The values of `left` that meet a comparison with a constant.
    fn values(&mut self, left: &Expr, comparison: Comparison, right: &Expr) -> Option<IntervalSet> {
        let Expr::Constant(constant) = right else { return None };
        let is_equality = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
        let number = match *constant {
            _ if matches!(left, Expr::Constant(_)) => return None,
            _ if matches!(left, Expr::Signal(_)) => {
                ordinal(number_of(constant).filter(|x| x.abs() < 1e15)?)
            }
            Value::Time(time) => time.into(),
            Value::Int(number) if self.domain(left).is_some() => number,
            Value::Bool(set) if self.domain(left).is_some() => set.into(),
            _ if is_equality => {
                let next = self.strings.len() as i128;
                *self.strings.entry(bytes_of(constant)?.to_vec()).or_insert(next)
            }
            _ => return None,
        };
        // The values beyond the infinities stand for NaN, which has no order.
        let end = if matches!(left, Expr::Signal(_)) { ordinal(f64::INFINITY) } else { i128::MAX };
        let up_to = IntervalSet::between(-end - 1, number);
        let from = IntervalSet::between(number, end);
        match comparison {
            Comparison::Equal => Some(up_to.and(&from)),
            Comparison::NotEqual => Some(up_to.and(&from).not()),
            Comparison::Less => Some(up_to.and(&from.not())),
            Comparison::LessOrEqual => Some(up_to),
            Comparison::Greater => Some(from.and(&up_to.not())),
            Comparison::GreaterOrEqual => Some(from),
            Comparison::Contains => None,
        }
    }

    fn members(&mut self, left: &Expr, ranges: &[(Expr, Expr)]) -> Option<IntervalSet> {
        ranges.iter().try_fold(IntervalSet(Vec::new()), |all, (low, high)| {
            Some(all.or(&if low == high {
                self.values(left, Comparison::Equal, low)?
            } else {
                let from = self.values(left, Comparison::GreaterOrEqual, low)?;
                from.and(&self.values(left, Comparison::LessOrEqual, high)?)
            }))
        })
    }
}

/// Maps floats to integers, preserving their order.
fn ordinal(number: f64) -> i128 {
    i128::from(number.abs().to_bits()) * if number < 0.0 { -1 } else { 1 }
}
