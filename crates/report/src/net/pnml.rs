//! A net as a PNML place/transition net. Inhibitor and reset arcs carry an `arctype`, as ProM and
//! pm4py have it.

use super::{Arc, Count, Kind, MAX_DRAWN, NetDiagram, Node, Shape};
use crate::canvas::Point;
use crate::markup::escape;

fn labelled(element: &str, text: &str) -> String {
    format!("<{element}><text>{}</text></{element}>", escape(text))
}

impl NetDiagram {
    pub fn pnml(&self) -> String {
        let centres = if self.nodes.len() <= MAX_DRAWN { self.centres() } else { Vec::new() };
        let nodes = self.nodes.iter().enumerate().map(|(at, one)| node(one, centres.get(at)));
        let arcs = self.arcs.iter().filter(|arc| arc.kind != Kind::Watch).enumerate();
        let elements = nodes.chain(arcs.map(|(at, arc)| self.arc(at, arc)));
        format!(
            r#"<?xml version="1.0" encoding="UTF-8"?>
<pnml xmlns="http://www.pnml.org/version-2009/grammar/pnml">
  <net id="net" type="http://www.pnml.org/version-2009/grammar/ptnet">
    {}
    <page id="page">
{}    </page>
  </net>
</pnml>
"#,
            labelled("name", &self.title),
            elements.map(|element| format!("      {element}\n")).collect::<String>()
        )
    }

    fn arc(&self, at: usize, arc: &Arc) -> String {
        let content = match (arc.kind, &arc.weight) {
            (Kind::Inhibitor, _) => labelled("arctype", "inhibitor"),
            (Kind::Reset, _) => labelled("arctype", "reset"),
            (_, Count::Fixed(1)) => String::new(),
            (_, Count::Fixed(count)) => labelled("inscription", &count.to_string()),
            (_, Count::Computed(text)) => format!(
                r#"<toolspecific tool="petriwire" version="1"><computed>{}</computed></toolspecific>"#,
                escape(text)
            ),
        };
        let (source, target) = (&self.nodes[arc.from].id, &self.nodes[arc.to].id);
        format!(r#"<arc id="a{at}" source="{source}" target="{target}">{content}</arc>"#)
    }
}

fn node(node: &Node, centre: Option<&Point>) -> String {
    let name = match (node.label.as_str(), node.details.first()) {
        ("", _) => node.id.clone(),
        (message, Some(parties)) => format!("{message}({parties})"),
        (label, None) => label.to_owned(),
    };
    let mut content = labelled("name", &name);
    if let Some((x, y)) = centre {
        content += &format!(r#"<graphics><position x="{x:.0}" y="{y:.0}"/></graphics>"#);
    }
    let Shape::Place { tokens, .. } = node.shape else {
        return format!(r#"<transition id="{}">{content}</transition>"#, node.id);
    };
    if tokens > 0 {
        content += &labelled("initialMarking", &tokens.to_string());
    }
    format!(r#"<place id="{}">{content}</place>"#, node.id)
}
