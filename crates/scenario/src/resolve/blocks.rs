//! Resolves steps and fragments, and inlines each `ref`.

use std::iter::zip;

use petriwire_petri::{QuantityId, StepId};

use super::Resolver;
use super::options::Options;
use crate::definitions::Namespace;
use crate::diagnostic::{Checked, Diagnostic};
use crate::filter::{Arithmetic, LabelScope, Term, Type, TypedExpr, combine};
use crate::model::{Block, Fragment, LoopBounds, Step, StepKind};
use crate::source::Span;
use crate::syntax::ast::{self, BodyItem, DefinitionKind, Setting};
use crate::syntax::{MAX_NESTING, nesting_error};

/// The limit on steps and fragments in one scenario, after inlining.
const MAX_BLOCKS: usize = 50_000;

impl<'a> Resolver<'a> {
    /// Resolves the body of a test or a sequence, in a new label scope.
    pub(super) fn body(&mut self, items: &'a [BodyItem]) -> Vec<Block> {
        let mut labels = LabelScope::new();
        self.collect_labels(items, &mut labels);
        let outer = std::mem::replace(&mut self.checker.labels, labels);
        let blocks = self.blocks(items);
        self.checker.labels = outer;
        blocks
    }

    /// Labels are collected first: above its step, a label refers to the previous iteration.
    pub(super) fn collect_labels(&mut self, items: &'a [BodyItem], labels: &mut LabelScope<'a>) {
        for item in items {
            if let BodyItem::Fragment { branches, .. } = item {
                branches.iter().for_each(|branch| self.collect_labels(branch, labels));
            } else if let Some(label) = item.label()
                && labels.iter().all(|known| known.0 != label.text())
            {
                labels.push((label.text(), self.label_count));
                self.label_count += 1;
            }
        }
    }

    pub(super) fn blocks(&mut self, items: &'a [BodyItem]) -> Vec<Block> {
        let mut blocks = Vec::new();
        for item in items {
            if self.block_count > MAX_BLOCKS || self.errors.is_full() {
                break;
            }
            self.depth += 1;
            let block = self.block(item);
            self.depth -= 1;
            blocks.extend(self.errors.record(block));
        }
        blocks
    }

    fn block(&mut self, item: &'a BodyItem) -> Checked<Block> {
        self.block_count += 1;
        if self.block_count > MAX_BLOCKS {
            let text = format!("the limit is {MAX_BLOCKS} steps and fragments");
            return Err(item.site().error(text));
        }
        if self.depth > MAX_NESTING + 1 {
            return Err(nesting_error(item.site(), "fragments and sequences"));
        }
        match item {
            BodyItem::Step(step) => self.step(step),
            BodyItem::When(when) => self.when(when),
            BodyItem::Force { site, signal, value } => self.force(site, signal, value.as_ref()),
            BodyItem::Wait { site, duration } => {
                Ok(Block::Wait(site.clone(), self.quantity(duration, Type::Time)?))
            }
            BodyItem::Call { site, name, arguments } => {
                Ok(Block::Fragment(site.clone(), Fragment::Ref, vec![self.call(name, arguments)?]))
            }
            BodyItem::Fragment { site, kind, options, branches } => {
                let fragment = self.fragment(kind.text(), options);
                let was_in_neg = self.is_in_neg;
                self.is_in_neg |= kind.text() == "neg";
                let branches = branches.iter().map(|branch| self.blocks(branch)).collect();
                self.is_in_neg = was_in_neg;
                Ok(Block::Fragment(site.clone(), fragment?, branches))
            }
        }
    }

    fn step(&mut self, step: &ast::Step) -> Checked<Block> {
        let mut terms = self.checker.message(&step.message)?;
        let message_terms = terms.len();
        let (sender, receiver) =
            (self.participant_ref(&step.sender)?, self.participant_ref(&step.receiver)?);
        terms.extend(self.terms(step.where_clause.as_ref())?);
        let expectations = self.terms(step.expect_clause.as_ref())?;
        let options = Options::new(&step.options, &["within", "after"])?;
        let resolved = Step {
            sender,
            receiver,
            terms,
            message_terms,
            expectations,
            within: self.option(&options, "within", Type::Time)?,
            after: self.option(&options, "after", Type::Time)?,
            actions: self.actions(&step.actions)?,
            ..Step::new(&step.site, step.message.text(), StepKind::Message)
        };
        Ok(self.add_step(resolved, step.label.as_ref()))
    }

    pub(super) fn add_step(&mut self, mut step: Step, label: Option<&Span>) -> Block {
        let label = label.map(Span::text);
        step.label = label.map(str::to_owned);
        step.signals = std::mem::take(&mut self.checker.signals_read);
        step.signals.sort_unstable();
        step.signals.dedup();
        self.step_labels.push(label.and_then(|name| self.checker.label(name)));
        self.steps.push(step);
        Block::Step(StepId(self.steps.len() as u32 - 1))
    }

    fn terms(&mut self, filter: Option<&ast::Expr>) -> Checked<Vec<Term>> {
        filter.map_or(Ok(Vec::new()), |filter| self.checker.terms(filter))
    }

    fn call(&mut self, name: &Span, arguments: &[Span]) -> Checked<Vec<Block>> {
        let definitions = self.checker.definitions;
        let found = definitions.find(Namespace::Sequence, name.text(), name);
        let Some((sequence, DefinitionKind::Sequence { parameters, body })) =
            found.map(|found| (found, &found.kind))
        else {
            let known = definitions.names(Namespace::Sequence);
            return Err(Diagnostic::unknown(name, "sequence", known));
        };
        if self.calls.iter().any(|call| std::ptr::eq(call.0, sequence)) {
            let error = name.error(format!("the sequence `{}` calls itself", name.text()));
            return Err(error.help("use a loop to repeat"));
        }
        if arguments.len() != parameters.len() {
            let (wanted, given) = (parameters.len(), arguments.len());
            return Err(
                name.error(format!("`{}` takes {wanted} participant(s), not {given}", name.text()))
            );
        }
        let bindings = zip(parameters, arguments)
            .map(|(parameter, argument)| Ok((parameter.text(), self.participant_ref(argument)?)));
        self.calls.push((sequence, bindings.collect::<Checked<_>>()?));
        let blocks = self.body(body);
        self.calls.pop();
        Ok(blocks)
    }

    fn fragment(&mut self, kind: &str, settings: &[Setting]) -> Checked<Fragment> {
        let plain = |fragment| Options::new(settings, &[]).map(|_| fragment);
        match kind {
            "loop" => {
                self.bounds(&Options::new(settings, &["min", "max", "for"])?).map(Fragment::Loop)
            }
            "neg" => Ok(Fragment::Neg {
                period: self.option(&Options::new(settings, &["for"])?, "for", Type::Time)?,
            }),
            "par" => plain(Fragment::Par),
            "alt" => plain(Fragment::Alt),
            "opt" => plain(Fragment::Opt),
            "strict" => plain(Fragment::Strict),
            _ => plain(Fragment::Given),
        }
    }

    fn bounds(&mut self, options: &Options) -> Checked<LoopBounds> {
        let (min, max) =
            (self.option(options, "min", Type::Int)?, self.option(options, "max", Type::Int)?);
        let optional = match (min, max) {
            (Some(min), Some(max)) => Some(self.difference(max, min)?),
            _ => max,
        };
        Ok(LoopBounds { min, max, optional, period: self.option(options, "for", Type::Time)? })
    }

    fn difference(&mut self, max: QuantityId, min: QuantityId) -> Checked<QuantityId> {
        let site = self.quantities[max.index()].site.clone();
        let [max, min] = [max, min]
            .map(|id| TypedExpr::new(self.quantities[id.index()].value.clone(), Type::Int));
        let optional = combine(&site, max, Arithmetic::Subtract, min)?;
        if optional.expr.as_number().is_some_and(|optional| optional < 0) {
            return Err(site.error("`max` is below `min`"));
        }
        Ok(self.add_quantity(&site, optional))
    }
}
