//! Writes the scenario of one row, and remembers what each of its lines is for.

use super::cell::{Injection, Item};
use crate::duration;
use crate::table::Column;

/// The first line of every such scenario begins like this.
pub const GENERATED: &str = "// Generated from a campaign table";

/// The times that all rows share, in nanoseconds.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// For each step on the way to the injection.
    pub timeout: i64,
    /// What a reaction may take beyond its row's time limit.
    pub tolerance: i64,
}

/// The cells of a row that make its scenario.
#[derive(Clone, Debug)]
pub(super) struct Recipe {
    pub precondition: Vec<Item>,
    pub injection_time: Vec<Item>,
    pub injection: Injection,
    pub time_limit: i64,
    pub reaction: Vec<Item>,
    pub alarm: Vec<Item>,
}

/// What a line is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    Frame,
    /// The cell's signals must be on the cable.
    Presence(Column),
    /// What we await must not be there from the start.
    Absence(Column),
    Cell(Column),
}

#[derive(Clone, Debug, Default)]
pub(super) struct Script {
    lines: Vec<(String, Purpose)>,
    depth: usize,
}

impl Script {
    pub fn new(recipe: &Recipe, limits: Limits) -> Self {
        let mut script = Self::default();
        let Injection { forces, length, then } = &recipe.injection;
        let (injection, timeout) = (Purpose::Cell(Column::Injection), duration(limits.timeout));
        script.fragment("given", "", |script| {
            script.await_values(recipe, &timeout);
            script.cell(Column::Precondition, &recipe.precondition, &timeout);
            script.cell(Column::InjectionTime, &recipe.injection_time, &timeout);
        });
        for (signal, value) in forces {
            script.line(format!("force {signal} = {value}"), injection);
        }
        if !then.is_empty() {
            script.fragment("given", "", |script| script.cell(Column::Injection, then, &timeout));
        }
        let release = |script: &mut Self| {
            forces
                .iter()
                .for_each(|(signal, _)| script.line(format!("release {signal}"), injection));
        };
        let mut branches = Vec::new();
        for (column, items) in
            [(Column::ExpectedReaction, &recipe.reaction), (Column::ExpectedAlarm, &recipe.alarm)]
        {
            if !items.is_empty() {
                branches.push_mut(Self::default()).expect(column, items, recipe.time_limit, limits);
            }
        }
        if let Some(length) = length {
            let pulse = branches.push_mut(Self::default());
            pulse.line(format!("wait {}", duration(*length)), injection);
            release(pulse);
        }
        script.side_by_side(branches);
        if length.is_none() {
            release(&mut script);
        }
        script
    }

    /// What is forced must be on the cable, and so must what is looked at with little or no time.
    fn await_values(&mut self, recipe: &Recipe, timeout: &str) {
        self.line("// These must have a value.".into(), Purpose::Frame);
        for (signal, _) in &recipe.injection.forces {
            let step = format!("when {signal} == {signal} [within={timeout}]");
            self.line(step, Purpose::Presence(Column::Injection));
        }
        for (column, items, is_guarded) in [
            (Column::Precondition, &recipe.precondition, false),
            (Column::InjectionTime, &recipe.injection_time, false),
            (Column::ExpectedReaction, &recipe.reaction, true),
            (Column::ExpectedAlarm, &recipe.alarm, true),
        ] {
            let condition = match items.first() {
                Some(Item::Still(condition)) => condition,
                Some(Item::When(condition, _)) if is_guarded => condition,
                _ => continue,
            };
            let step = format!("when ({condition}) || !({condition}) [within={timeout}]");
            self.line(step, Purpose::Presence(column));
        }
    }

    fn expect(&mut self, column: Column, items: &[Item], limit: i64, limits: Limits) {
        let (limit, tolerance) = (duration(limit), duration(limits.tolerance));
        // A state that was there before the fault is no reaction to it.
        if let [Item::When(condition, _), ..] = items {
            self.fragment("given", "", |script| {
                let step = format!("when !({condition}) [within={tolerance}]");
                script.line(step, Purpose::Absence(column));
            });
        }
        self.cell(column, items, &format!("{limit} + {tolerance}"));
    }

    fn cell(&mut self, column: Column, items: &[Item], deadline: &str) {
        if !items.is_empty() {
            self.line(format!("// {}", column.name()), Purpose::Frame);
        }
        items.iter().for_each(|item| self.item(item, Purpose::Cell(column), Some(deadline)));
    }

    fn item(&mut self, item: &Item, purpose: Purpose, deadline: Option<&str>) {
        let step = |text: &str, options: &[String]| {
            let mut options = options.to_vec();
            if !options.iter().any(|option| option.starts_with("within")) {
                options.extend(deadline.map(|deadline| format!("within={deadline}")));
            }
            if options.is_empty() {
                text.into()
            } else {
                format!("{text} [{}]", options.join(", "))
            }
        };
        match item {
            Item::When(text, options) => self.line(step(&format!("when {text}"), options), purpose),
            Item::Message(text, options) => self.line(step(text, options), purpose),
            Item::Still(text) => self.line(format!("when {text} [within=0s]"), purpose),
            Item::Wait(time) => self.line(format!("wait {}", duration(*time)), purpose),
            Item::Never(item) => {
                let period = deadline.map(|time| format!(" [for={time}]")).unwrap_or_default();
                let start = self.lines.len();
                self.fragment("neg", &period, |script| script.item(item, purpose, None));
                self.lines[start].1 = purpose;
            }
        }
    }

    fn side_by_side(&mut self, branches: Vec<Self>) {
        let (is_par, mut marker) = (branches.len() > 1, "par_begin");
        for branch in branches {
            if is_par {
                self.line(std::mem::replace(&mut marker, "par_next").into(), Purpose::Frame);
            }
            self.depth += usize::from(is_par);
            branch.lines.into_iter().for_each(|(text, purpose)| self.line(text, purpose));
            self.depth -= usize::from(is_par);
        }
        if is_par {
            self.line("par_end".into(), Purpose::Frame);
        }
    }

    fn fragment(&mut self, name: &str, options: &str, body: impl FnOnce(&mut Self)) {
        self.line(format!("{name}_begin{options}"), Purpose::Frame);
        self.depth += 1;
        body(self);
        self.depth -= 1;
        self.line(format!("{name}_end"), Purpose::Frame);
    }

    fn line(&mut self, text: String, purpose: Purpose) {
        self.lines.push(("  ".repeat(self.depth) + &text, purpose));
    }

    const HEAD_LINES: usize = 4;

    /// `good` is how to import the scenario that has the signals.
    pub fn text(&self, good: &str) -> String {
        let good = good.replace('\\', "\\\\").replace('"', "\\\"");
        let head =
            format!("{GENERATED}; edit that, not this.\n#import profinet\n#import \"{good}\"\n\n");
        self.lines.iter().fold(head, |text, (line, _)| text + line + "\n")
    }

    /// Lines count from 1.
    pub fn purpose(&self, line: usize) -> Purpose {
        let line = line.checked_sub(Self::HEAD_LINES + 1).and_then(|at| self.lines.get(at));
        line.map_or(Purpose::Frame, |line| line.1)
    }
}
