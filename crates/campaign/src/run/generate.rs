//! Generates the scenario of one row, and records the origin of each of its lines.

use itertools::Itertools;

use super::cell::{CellItem, Injection};
use crate::duration;
use crate::table::Column;

/// The start of every generated scenario.
pub const GENERATED: &str = "// Generated from a campaign table";

/// The time limits that all rows share, in nanoseconds.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The limit for each step before the injection.
    pub timeout: i64,
    /// How much longer than its row's time limit a reaction may take.
    pub tolerance: i64,
}

/// The parsed cells from which a row's scenario is generated.
#[derive(Clone, Debug)]
pub(super) struct ParsedCells {
    pub precondition: Vec<CellItem>,
    pub injection_time: Vec<CellItem>,
    pub injection: Injection,
    pub time_limit: i64,
    pub reaction: Vec<CellItem>,
    pub alarm: Vec<CellItem>,
}

/// Why a line of a generated scenario exists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum LineOrigin {
    /// An import, a comment or a fragment marker.
    Structure,
    /// Waits until the signals in this cell have a value.
    ValueGuard(Column),
    /// Checks that the expected state is not present before the fault.
    InitialStateGuard(Column),
    /// A step from this cell.
    Cell(Column),
}

#[derive(Clone, Debug, Default)]
pub(super) struct GeneratedScenario {
    lines: Vec<(String, LineOrigin)>,
    depth: usize,
}

impl GeneratedScenario {
    pub fn new(cells: &ParsedCells, limits: Limits) -> Self {
        let mut generated = Self::default();
        let Injection { forces, length, then } = &cells.injection;
        let (injection, timeout) = (LineOrigin::Cell(Column::Injection), duration(limits.timeout));
        generated.fragment("given", "", |generated| {
            generated.await_values(cells, &timeout);
            generated.cell(Column::Precondition, &cells.precondition, &timeout);
            generated.cell(Column::InjectionTime, &cells.injection_time, &timeout);
        });
        for (signal, value) in forces {
            generated.line(format!("force {signal} = {value}"), injection);
        }
        if !then.is_empty() {
            generated.fragment("given", "", |generated| {
                generated.cell(Column::Injection, then, &timeout)
            });
        }
        let release = |generated: &mut Self| {
            for (signal, _) in forces {
                generated.line(format!("release {signal}"), injection);
            }
        };
        let mut branches = Vec::new();
        for (column, items) in
            [(Column::ExpectedReaction, &cells.reaction), (Column::ExpectedAlarm, &cells.alarm)]
        {
            if !items.is_empty() {
                branches.push_mut(Self::default()).expectation(
                    column,
                    items,
                    cells.time_limit,
                    limits,
                );
            }
        }
        if let Some(length) = length {
            let pulse = branches.push_mut(Self::default());
            pulse.line(format!("wait {}", duration(*length)), injection);
            release(pulse);
        }
        generated.parallel(branches);
        if length.is_none() {
            release(&mut generated);
        }
        generated
    }

    /// Waits for a value of each forced signal, and of each signal that is tested with a short
    /// limit.
    fn await_values(&mut self, cells: &ParsedCells, timeout: &str) {
        self.line("// These must have a value.".into(), LineOrigin::Structure);
        for (signal, _) in &cells.injection.forces {
            let step = format!("when {signal} == {signal} [within={timeout}]");
            self.line(step, LineOrigin::ValueGuard(Column::Injection));
        }
        for (column, items, is_guarded) in [
            (Column::Precondition, &cells.precondition, false),
            (Column::InjectionTime, &cells.injection_time, false),
            (Column::ExpectedReaction, &cells.reaction, true),
            (Column::ExpectedAlarm, &cells.alarm, true),
        ] {
            let condition = match items.first() {
                Some(CellItem::Still(condition)) => condition,
                Some(CellItem::When(condition, _)) if is_guarded => condition,
                _ => continue,
            };
            let step = format!("when ({condition}) || !({condition}) [within={timeout}]");
            self.line(step, LineOrigin::ValueGuard(column));
        }
    }

    fn expectation(&mut self, column: Column, items: &[CellItem], limit: i64, limits: Limits) {
        let (limit, tolerance) = (duration(limit), duration(limits.tolerance));
        // A state that was there before the fault is no reaction to it.
        if let [CellItem::When(condition, _), ..] = items {
            self.fragment("given", "", |generated| {
                let step = format!("when !({condition}) [within={tolerance}]");
                generated.line(step, LineOrigin::InitialStateGuard(column));
            });
        }
        self.cell(column, items, &format!("{limit} + {tolerance}"));
    }

    fn cell(&mut self, column: Column, items: &[CellItem], deadline: &str) {
        if !items.is_empty() {
            self.line(format!("// {}", column.name()), LineOrigin::Structure);
        }
        items.iter().for_each(|item| self.item(item, LineOrigin::Cell(column), Some(deadline)));
    }

    fn item(&mut self, item: &CellItem, origin: LineOrigin, deadline: Option<&str>) {
        let step = |text: &str, options: &[String]| {
            let has_deadline = options.iter().any(|option| option.starts_with("within"));
            let default = deadline.filter(|_| !has_deadline).map(|time| format!("within={time}"));
            let options = options.iter().chain(&default).join(", ");
            if options.is_empty() { text.into() } else { format!("{text} [{options}]") }
        };
        match item {
            CellItem::When(text, options) => {
                self.line(step(&format!("when {text}"), options), origin)
            }
            CellItem::Message(text, options) => self.line(step(text, options), origin),
            CellItem::Still(text) => self.line(format!("when {text} [within=0s]"), origin),
            CellItem::Wait(time) => self.line(format!("wait {}", duration(*time)), origin),
            CellItem::Never(item) => {
                let period = deadline.map(|time| format!(" [for={time}]")).unwrap_or_default();
                let start = self.lines.len();
                self.fragment("neg", &period, |generated| generated.item(item, origin, None));
                self.lines[start].1 = origin;
            }
        }
    }

    /// Appends the branches, inside a `par` fragment if there are several.
    fn parallel(&mut self, branches: Vec<Self>) {
        let is_par = branches.len() > 1;
        for (index, branch) in branches.into_iter().enumerate() {
            if is_par {
                let marker = if index == 0 { "par_begin" } else { "par_next" };
                self.line(marker.into(), LineOrigin::Structure);
            }
            self.depth += usize::from(is_par);
            branch.lines.into_iter().for_each(|(text, origin)| self.line(text, origin));
            self.depth -= usize::from(is_par);
        }
        if is_par {
            self.line("par_end".into(), LineOrigin::Structure);
        }
    }

    fn fragment(&mut self, name: &str, options: &str, body: impl FnOnce(&mut Self)) {
        self.line(format!("{name}_begin{options}"), LineOrigin::Structure);
        self.depth += 1;
        body(self);
        self.depth -= 1;
        self.line(format!("{name}_end"), LineOrigin::Structure);
    }

    fn line(&mut self, text: String, origin: LineOrigin) {
        self.lines.push(("  ".repeat(self.depth) + &text, origin));
    }

    /// The number of lines that [`Self::text`] puts before `lines`.
    const HEAD_LINES: usize = 4;

    /// The complete scenario. `good` is the import path of the scenario that declares the signals.
    pub fn text(&self, good: &str) -> String {
        let good = good.replace('\\', "\\\\").replace('"', "\\\"");
        let head =
            format!("{GENERATED}; edit that, not this.\n#import profinet\n#import \"{good}\"\n\n");
        self.lines.iter().fold(head, |text, (line, _)| text + line + "\n")
    }

    /// `line` counts from 1.
    pub fn origin(&self, line: usize) -> LineOrigin {
        let line = line.checked_sub(Self::HEAD_LINES + 1).and_then(|i| self.lines.get(i));
        line.map_or(LineOrigin::Structure, |line| line.1)
    }
}
