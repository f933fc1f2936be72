//! Puts a filter into the few forms that the logic knows. Each means just what the filter does.

use petriwire_scenario::{
    Comparison, Condition, Expr, Quantifier, Scenario, Term, bytes_of, number_of,
};
use petriwire_wire::{Field, FieldTable, FieldType, Value};
use rustc_hash::FxHashMap;

use super::logic::{Form, Logic, Occurs, Subject};
use super::ranges::Ranges;

pub(super) struct Translator<'a> {
    scenario: &'a Scenario,
    table: &'a FieldTable,
    pub logic: Logic,
    /// By how they are written out.
    subjects: FxHashMap<String, usize>,
    /// Strings and addresses, numbered so that they can be told apart.
    strings: FxHashMap<Vec<u8>, i128>,
}

impl<'a> Translator<'a> {
    pub fn new(scenario: &'a Scenario, table: &'a FieldTable) -> Self {
        let (subjects, strings) = Default::default();
        let mut new = Self { scenario, table, logic: Logic::default(), subjects, strings };
        new.logic.icmp = table.find("icmp").map(|icmp| new.subject(&Expr::Field(icmp)));
        new
    }

    pub fn terms(&mut self, terms: &[Term]) -> Form {
        Form::All(terms.iter().map(|term| self.form(&term.condition)).collect())
    }

    /// A label's slot holds a value.
    pub fn filled(&mut self, slot: usize) -> Form {
        self.present(&Expr::Label(slot))
    }

    fn form(&mut self, condition: &Condition) -> Form {
        let form = match condition {
            Condition::Constant(holds) => return Form::constant(*holds),
            Condition::Not(inner) => return self.form(inner).not(),
            Condition::All(parts) => {
                return Form::All(parts.iter().map(|part| self.form(part)).collect());
            }
            Condition::Any(parts) => return Form::any(parts.iter().map(|part| self.form(part))),
            Condition::Present(value) => self.present(value),
            Condition::FieldIn { field, quantifier, ranges } => {
                self.lies_in(&Expr::Field(*field), *quantifier, Ranges(ranges.clone()))
            }
            Condition::Compare { left, quantifier, comparison, right } => {
                match self.values(left, *comparison, right) {
                    Some(values) => self.lies_in(left, *quantifier, values),
                    None => self.comparison(left, *quantifier, *comparison, right),
                }
            }
            Condition::In { left, quantifier, is_negated, ranges } => {
                match self.members(left, ranges) {
                    Some(values) if *is_negated => self.lies_in(left, *quantifier, values.not()),
                    Some(values) => self.lies_in(left, *quantifier, values),
                    None => Form::All(vec![self.opaque(condition), self.present(left)]),
                }
            }
            Condition::NonZero(signal @ Expr::Signal(_)) => {
                self.lies_in(signal, Quantifier::Any, Ranges::between(0, 0).not())
            }
            Condition::NonZero(value) | Condition::Matches { left: value, .. } => {
                Form::All(vec![self.opaque(condition), self.present(value)])
            }
            _ => self.opaque(condition),
        };
        let carriers = condition.carriers(self.table);
        let known = &mut self.logic.carriers;
        let number = known.iter().position(|known| *known == carriers).unwrap_or_else(|| {
            known.push(carriers);
            known.len() - 1
        });
        Form::All(vec![form, Form::Carried(number)])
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
    fn domain(&self, expr: &Expr) -> Option<Ranges> {
        match self.field_of(expr)?.kind() {
            FieldType::Bool => Some(Ranges::between(0, 1)),
            FieldType::Unsigned { bits } => Some(Ranges::between(0, (1 << bits) - 1)),
            FieldType::Signed { .. } => Some(Ranges::all()),
            _ => None,
        }
    }

    fn occurs(&self, expr: &Expr) -> Occurs {
        match (expr, self.field_of(expr)) {
            (Expr::Occurrence(..) | Expr::Constant(_) | Expr::Signal(_), _) => Occurs::Once,
            (Expr::Slice(of, _), _) => self.occurs(of),
            (Expr::Arithmetic(left, _, right), _) if self.occurs(right) == Occurs::Once => {
                self.occurs(left)
            }
            (_, Some(field)) if field.occurs_once() => {
                match (field.name().split('.').next(), expr) {
                    (Some("ip" | "icmp"), Expr::Field(_)) => Occurs::OnceUnlessQuoted,
                    (Some("ip" | "icmp"), _) => Occurs::Often,
                    _ => Occurs::Once,
                }
            }
            _ => Occurs::Often,
        }
    }

    fn number(&mut self, key: String, subject: Subject) -> usize {
        *self.subjects.entry(key).or_insert_with(|| {
            self.logic.subjects.push(subject);
            self.logic.subjects.len() - 1
        })
    }

    fn subject(&mut self, expr: &Expr) -> usize {
        let domain = self.domain(expr).unwrap_or_else(Ranges::all);
        self.number(format!("{expr:?}"), Subject { occurs: self.occurs(expr), domain })
    }

    fn opaque(&mut self, test: impl std::fmt::Debug) -> Form {
        let subject = Subject { occurs: Occurs::Once, domain: Ranges::all() };
        Form::Has(self.number(format!("test {test:?}"), subject), Ranges::all())
    }

    fn present(&mut self, expr: &Expr) -> Form {
        let parts = match expr {
            Expr::Constant(_) => return Form::constant(true),
            Expr::Occurrence(of, _) | Expr::Slice(of, _) => vec![self.present(of)],
            Expr::Arithmetic(left, _, right) => vec![self.present(left), self.present(right)],
            _ => return Form::Has(self.subject(expr), Ranges::all()),
        };
        Form::All([parts, vec![Form::Has(self.subject(expr), Ranges::all())]].concat())
    }

    fn lies_in(&mut self, expr: &Expr, quantifier: Quantifier, values: Ranges) -> Form {
        let subject = self.subject(expr);
        let test = match quantifier {
            Quantifier::Any => Form::Has(subject, values),
            Quantifier::All => Form::Has(subject, values.not()).not(),
        };
        Form::All(vec![test, self.present(expr)])
    }

    /// Between two expressions, all that we know is that `!=` excludes `==`.
    fn comparison(&mut self, left: &Expr, all: Quantifier, how: Comparison, right: &Expr) -> Form {
        let mut parts = vec![self.present(left), self.present(right)];
        parts.push(match (all, how) {
            (Quantifier::All, Comparison::NotEqual) => {
                self.opaque((left, Quantifier::Any, Comparison::Equal, right)).not()
            }
            _ => self.opaque((left, all, how, right)),
        });
        Form::All(parts)
    }

    /// The values of `left` that meet a comparison with a constant.
    fn values(&mut self, left: &Expr, comparison: Comparison, right: &Expr) -> Option<Ranges> {
        let Expr::Constant(constant) = right else { return None };
        let is_equality = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
        let number = match *constant {
            _ if matches!(left, Expr::Constant(_)) => return None,
            _ if matches!(left, Expr::Signal(_)) => {
                rank(number_of(constant).filter(|x| x.abs() < 1e15)?)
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
        // Beyond these lies what is not a number, and so in no order.
        let end = if matches!(left, Expr::Signal(_)) { rank(f64::INFINITY) } else { i128::MAX };
        let (up_to, from) = (Ranges::between(-end - 1, number), Ranges::between(number, end));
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

    fn members(&mut self, left: &Expr, ranges: &[(Expr, Expr)]) -> Option<Ranges> {
        ranges.iter().try_fold(Ranges(Vec::new()), |all, (low, high)| {
            Some(all.or(&if low == high {
                self.values(left, Comparison::Equal, low)?
            } else {
                let from = self.values(left, Comparison::GreaterOrEqual, low)?;
                from.and(&self.values(left, Comparison::LessOrEqual, high)?)
            }))
        })
    }
}

/// An integer for each number, in the same order.
fn rank(number: f64) -> i128 {
    i128::from(number.abs().to_bits()) * if number < 0.0 { -1 } else { 1 }
}
