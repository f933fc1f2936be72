//! A net for Graphviz.

use super::{Count, Kind, NetDiagram, Shape};
use crate::markup::one_line;

fn quote<'a>(lines: impl IntoIterator<Item = &'a String>) -> String {
    let escape = |line: &String| {
        one_line(line).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
    };
    format!("\"{}\"", lines.into_iter().map(escape).collect::<Vec<_>>().join("\\n"))
}

impl NetDiagram {
    pub fn dot(&self) -> String {
        let mut lines = vec![
            format!("digraph {} {{", quote([&self.title])),
            "  node [fontname=Helvetica, fontsize=11]".into(),
            "  edge [fontname=Helvetica, fontsize=10]".into(),
        ];
        for node in &self.nodes {
            let label = quote(std::iter::once(&node.label).chain(&node.details));
            let looks = match node.shape {
                Shape::Place { tokens, is_last } => format!(
                    "shape={}, width=0.3, fixedsize=true, label=\"{}\", xlabel={label}",
                    if is_last { "doublecircle" } else { "circle" },
                    if tokens > 0 { "&bull;" } else { "" }
                ),
                Shape::Step { .. } => format!("shape=box, label={label}"),
                Shape::Silent => format!("shape=box, style=filled, height=0.2, label={label}"),
            };
            lines.push(format!("  {} [{looks}]", node.id));
        }
        for arc in &self.arcs {
            let looks = match (arc.kind, &arc.weight) {
                (Kind::Inhibitor, _) => " [arrowhead=odot]".into(),
                (Kind::Reset, _) => " [arrowhead=normalnormal, style=dashed]".into(),
                (Kind::Watch, _) => " [arrowhead=none, style=dotted, color=red]".into(),
                (_, Count::Fixed(1)) => String::new(),
                (_, Count::Fixed(count)) => format!(" [label={count}]"),
                (_, Count::Computed(text)) => format!(" [label={}]", quote([text])),
            };
            lines
                .push(format!("  {} -> {}{looks}", self.nodes[arc.from].id, self.nodes[arc.to].id));
        }
        lines.join("\n") + "\n}\n"
    }
}
