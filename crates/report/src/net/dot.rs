//! Graphviz DOT export of a net.

use itertools::{Itertools, chain};

use super::{ArcKind, ArcWeight, NetDiagram, NodeKind};
use crate::format::one_line;

/// A quoted DOT string with these lines.
fn quote<'a>(lines: impl IntoIterator<Item = &'a String>) -> String {
    let escape =
        |line: String| line.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
    format!("\"{}\"", lines.into_iter().map(|line| escape(one_line(line))).join("\\n"))
}

impl NetDiagram {
    /// A complete DOT file. It has no positions and no size limit.
    pub fn dot(&self) -> String {
        let mut lines = vec![
            format!("digraph {} {{", quote([&self.title])),
            "  node [fontname=Helvetica, fontsize=11]".into(),
            "  edge [fontname=Helvetica, fontsize=10]".into(),
        ];
        for node in &self.nodes {
            let label = quote(chain!([&node.label], &node.details));
            let attributes = match node.kind {
                NodeKind::Place { tokens, is_final } => format!(
                    "shape={}, width=0.3, fixedsize=true, label=\"{}\", xlabel={label}",
                    if is_final { "doublecircle" } else { "circle" },
                    if tokens > 0 { "&bull;" } else { "" }
                ),
                NodeKind::Step { .. } => format!("shape=box, label={label}"),
                NodeKind::Silent => format!("shape=box, style=filled, height=0.2, label={label}"),
            };
            lines.push(format!("  {} [{attributes}]", node.id));
        }
        for arc in &self.arcs {
            let attributes = match (arc.kind, &arc.weight) {
                (ArcKind::Inhibitor, _) => " [arrowhead=odot]".into(),
                (ArcKind::Reset, _) => " [arrowhead=normalnormal, style=dashed]".into(),
                (ArcKind::Watch, _) => " [arrowhead=none, style=dotted, color=red]".into(),
                (_, ArcWeight::Fixed(1)) => String::new(),
                (_, ArcWeight::Fixed(count)) => format!(" [label={count}]"),
                (_, ArcWeight::Computed(text)) => format!(" [label={}]", quote([text])),
            };
            let (from, to) = (&self.nodes[arc.from].id, &self.nodes[arc.to].id);
            lines.push(format!("  {from} -> {to}{attributes}"));
        }
        lines.join("\n") + "\n}\n"
    }
}
