//! PNML export as a place/transition net. Inhibitor and reset arcs get an `arctype` element, which
//! ProM and pm4py read.

use maud::{Markup, html};

use super::{ArcKind, ArcWeight, MAX_DRAWN, NetArc, NetDiagram, NetNode, NodeKind};
use crate::canvas::Point;
use crate::markup::xml_document;

impl NetDiagram {
    /// A complete PNML file. Nodes have positions unless the net is too large to lay out. See also
    /// [`Self::computed_weights`].
    pub fn pnml(&self) -> String {
        let centres = if self.nodes.len() <= MAX_DRAWN { self.centres() } else { Vec::new() };
        let nodes =
            self.nodes.iter().enumerate().map(|(i, node)| node_element(node, centres.get(i)));
        let arcs = self.arcs.iter().filter(|arc| arc.kind != ArcKind::Watch).enumerate();
        let elements = nodes.chain(arcs.map(|(index, arc)| self.arc_element(index, arc)));
        xml_document(html! {
            pnml xmlns="http://www.pnml.org/version-2009/grammar/pnml" {
                "\n  " net id="net" type="http://www.pnml.org/version-2009/grammar/ptnet" {
                    "\n    " name { text { (self.title) } }
                    "\n    " page id="page" {
                        @for element in elements { "\n      " (element) } "\n    "
                    } "\n  "
                } "\n"
            }
        })
    }

    fn arc_element(&self, index: usize, arc: &NetArc) -> Markup {
        html! {
            arc id={ "a" (index) } source=(self.nodes[arc.from].id) target=(self.nodes[arc.to].id) {
                @match (arc.kind, &arc.weight) {
                    (ArcKind::Inhibitor, _) => arctype { text { "inhibitor" } },
                    (ArcKind::Reset, _) => arctype { text { "reset" } },
                    (_, ArcWeight::Fixed(1)) => {},
                    (_, ArcWeight::Fixed(count)) => inscription { text { (count) } },
                    (_, ArcWeight::Computed(source)) =>
                        toolspecific tool="petriwire" version="1" { computed { (source) } },
                }
            }
        }
    }
}

fn node_element(node: &NetNode, centre: Option<&Point>) -> Markup {
    let name = match (node.label.as_str(), node.details.first()) {
        ("", _) => node.id.clone(),
        (message, Some(participants)) => format!("{message}({participants})"),
        (label, None) => label.to_owned(),
    };
    let content = html! {
        name { text { (name) } }
        @if let Some((x, y)) = centre {
            graphics { position x=(format!("{x:.0}")) y=(format!("{y:.0}")) {} }
        }
    };
    let NodeKind::Place { tokens, .. } = node.kind else {
        return html! { transition id=(node.id) { (content) } };
    };
    html! { place id=(node.id) { (content) @if tokens > 0 { initialMarking { text { (tokens) } } } } }
}
