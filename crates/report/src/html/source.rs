//! A scenario's text, in which each line knows its steps.

use std::collections::BTreeMap;
use std::sync::Arc;

use petriwire_engine::Outcome;
use petriwire_scenario::SourceFile;

use crate::escape;

/// The scenario's own file, and those from which it takes steps.
pub fn listing(outcome: &Outcome) -> String {
    let scenario = &outcome.scenario;
    let has_steps = |file: &&Arc<SourceFile>| {
        scenario.steps.iter().any(|step| Arc::ptr_eq(&step.site.file, file))
    };
    let files = [&scenario.source].into_iter().chain(scenario.imports.iter().filter(has_steps));
    files.map(|one| file(outcome, one)).collect()
}

fn file(outcome: &Outcome, file: &Arc<SourceFile>) -> String {
    let mut steps_by_line = BTreeMap::<usize, Vec<usize>>::new();
    for (id, step) in outcome.scenario.steps.iter().enumerate() {
        if Arc::ptr_eq(&step.site.file, file) {
            steps_by_line.entry(step.site.line()).or_default().push(id);
        }
    }
    let culprit = outcome.culprit.as_ref().filter(|site| Arc::ptr_eq(&site.file, file));
    let mut html = format!("<p class=\"file\">{}</p>\n", escape(&file.name));
    for (number, text) in (1..).zip(file.text.lines()) {
        let steps = steps_by_line.remove(&number).unwrap_or_default();
        let state = match steps.iter().map(|&step| outcome.fired[step]).sum::<u64>() {
            _ if culprit.is_some_and(|site| site.line() == number) => " culprit",
            _ if outcome.awaited.iter().any(|step| steps.contains(&step.index())) => " awaited",
            0 => "",
            _ => " fired",
        };
        let ids: Vec<String> = steps.iter().map(usize::to_string).collect();
        let ids = if ids.is_empty() {
            String::new()
        } else {
            format!(" data-step=\"{}\"", ids.join(" "))
        };
        let (code, comment) = text.split_at(comment_start(text));
        let comment =
            if comment.is_empty() { String::new() } else { format!("<i>{}</i>", escape(comment)) };
        html += &format!(
            "<div class=\"line{state}\" data-line=\"{number}\"{ids}><span>{}{comment}</span></div>\n",
            escape(code)
        );
    }
    html
}

fn comment_start(line: &str) -> usize {
    let mut starts = line.match_indices("//").map(|found| found.0);
    starts.find(|&at| line[..at].matches('"').count().is_multiple_of(2)).unwrap_or(line.len())
}
