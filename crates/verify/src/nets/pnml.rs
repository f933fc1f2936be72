//! PNML reader for place/transition nets, as the standard and the common editors write them.

use petriwire_petri::analysis::{PtPlace, PtTransition};
use petriwire_wire::printable;
use roxmltree::{Document, Node, ParsingOptions};
use rustc_hash::FxHashMap;

use super::Component;
use crate::formula::CtlProperty;

const MAX_DEPTH: usize = 100;
const COLOURED_TYPES: &[&str] = &["symmetricnet", "highlevelnet", "pt-hlpng", "hlpn", "colo"];
const COLOURED_LABELS: &[&str] = &["hlinitialMarking", "hlinscription", "namedsort"];

type ReadResult<T> = Result<T, String>;

#[derive(Clone, Copy)]
enum PnmlNode<'a> {
    Place(usize),
    Transition(usize),
    Reference(&'a str),
}

/// The nets in a file. `file` is for errors, and `name` for the nets.
pub(super) fn read(file: &str, name: &str, text: &str) -> ReadResult<Vec<Component>> {
    let text = text.trim_start();
    if depth(text) > MAX_DEPTH {
        return Err(format!("{file}: its elements are nested more than {MAX_DEPTH} deep"));
    }
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    let document = Document::parse_with_options(text, options)
        .map_err(|error| format!("{file}: this is not well-formed XML: {error}"))?;
    let nets: Vec<Node> = children(document.root_element(), "net").collect();
    if nets.is_empty() {
        return Err(format!("{file}: there is no <net> in a <pnml> element"));
    }
    let read = |&net: &Node| {
        let mut reader =
            PnmlReader { file, targets: FxHashMap::default(), net: Component::default() };
        reader.net.name = match nets.len() {
            1 => name.to_owned(),
            _ => format!("{name}/{}", net.attribute("id").unwrap_or_default()),
        };
        reader.read(net).map(|()| reader.net)
    };
    nets.iter().map(read).collect()
}

/// Estimates the nesting depth, to keep the XML parser from overflowing its stack.
fn depth(text: &str) -> usize {
    let depths = text.split('<').skip(1).scan(0_usize, |depth, rest| {
        let tag = rest.split('>').next().unwrap_or_default();
        if tag.starts_with('/') {
            *depth = depth.saturating_sub(1);
        } else if !tag.starts_with(['!', '?']) && !tag.ends_with('/') {
            *depth += 1;
        }
        Some(*depth)
    });
    depths.max().unwrap_or(0)
}

fn children<'a>(node: Node<'a, 'a>, name: &str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.children().filter(move |child| child.tag_name().name() == name)
}

fn text_of(node: Node) -> String {
    let parts = node.children().filter(Node::is_text).filter_map(|part| part.text());
    parts.collect::<String>().trim().to_owned()
}

/// A label, as an element with its text inside or as an attribute.
fn label(node: Node, name: &str) -> Option<String> {
    let text = match children(node, name).next() {
        Some(label) => match children(label, "text").chain(children(label, "value")).next() {
            Some(inner) => text_of(inner),
            None => label.attribute("value").map_or_else(|| text_of(label), str::to_owned),
        },
        None => node.attribute(name)?.trim().to_owned(),
    };
    Some(text).filter(|text| !text.is_empty())
}

/// The elements with this name in petriwire's `<toolspecific>` part of a net, a page or an arc.
fn extensions<'a>(node: Node<'a, 'a>, name: &str) -> impl Iterator<Item = Node<'a, 'a>> {
    children(node, "toolspecific")
        .filter(|tool| tool.attribute("tool") == Some("petriwire"))
        .flat_map(move |tool| children(tool, name))
}

fn add_weight(arcs: &mut Vec<(usize, u64)>, place: usize, weight: u64, join: fn(u64, u64) -> u64) {
    match arcs.iter_mut().find(|arc| arc.0 == place) {
        Some(arc) => arc.1 = join(arc.1, weight),
        None => arcs.push((place, weight)),
    }
}

struct PnmlReader<'a> {
    file: &'a str,
    targets: FxHashMap<&'a str, PnmlNode<'a>>,
    net: Component,
}

impl<'a> PnmlReader<'a> {
    fn at(&self, node: Node) -> String {
        format!("{}:{}", self.file, node.document().text_pos_at(node.range().start).row)
    }

    fn error<T>(&self, node: Node, cause: &str) -> ReadResult<T> {
        Err(format!("{}: {}", self.at(node), printable(cause.as_bytes())))
    }

    fn read(&mut self, net: Node<'a, 'a>) -> ReadResult<()> {
        let kind = net.attribute("type").unwrap_or_default().to_lowercase();
        if COLOURED_TYPES.iter().any(|coloured| kind.contains(coloured))
            || net.descendants().any(|node| COLOURED_LABELS.contains(&node.tag_name().name()))
        {
            let id = net.attribute("id").unwrap_or(&self.net.name);
            let kind = kind.rsplit('/').next().unwrap_or_default();
            let cause = format!(
                "`{id}` is a coloured net ({kind}); only place/transition nets can be verified, \
                 so unfold it first"
            );
            return self.error(net, &cause);
        }
        let mut arcs = Vec::new();
        self.page(net, &mut arcs)?;
        arcs.into_iter().try_for_each(|arc| self.arc(arc))?;
        self.disambiguate_places();
        Ok(())
    }

    fn page(&mut self, page: Node<'a, 'a>, arcs: &mut Vec<Node<'a, 'a>>) -> ReadResult<()> {
        for property in extensions(page, "property") {
            let formula = text_of(property);
            let name = property.attribute("name").unwrap_or(&formula);
            self.net.properties.push(CtlProperty::new(name, &formula, &self.at(property)));
        }
        for node in page.children() {
            match node.tag_name().name() {
                "page" => self.page(node, arcs)?,
                "arc" => arcs.push(node),
                "place" => {
                    if self.number(node, "capacity")?.is_some_and(|capacity| capacity > 0) {
                        return self.error(node, "a place with a capacity is not supported");
                    }
                    let tokens = self.number(node, "initialMarking")?.unwrap_or(0);
                    let (id, name) = self.declare(node, PnmlNode::Place(self.net.places.len()))?;
                    self.net.places.push((id, PtPlace { name, tokens }));
                }
                "transition" => {
                    let target = PnmlNode::Transition(self.net.transitions.len());
                    let (id, name) = self.declare(node, target)?;
                    self.net.transitions.push((id, PtTransition { name, ..Default::default() }));
                }
                "referencePlace" | "referenceTransition" => {
                    self.declare(node, PnmlNode::Reference(self.attribute(node, "ref")?))?;
                }
                other if other.ends_with("Arc") || other == "module" || other == "instance" => {
                    return self.error(node, &format!("<{other}> is not supported"));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn attribute(&self, node: Node<'a, 'a>, name: &str) -> ReadResult<&'a str> {
        let lacks = || format!("this <{}> has no `{name}`", node.tag_name().name());
        node.attribute(name).map_or_else(|| self.error(node, &lacks()), |text| Ok(text.trim()))
    }

    /// Registers a node. Returns its id and its name.
    fn declare(
        &mut self,
        node: Node<'a, 'a>,
        target: PnmlNode<'a>,
    ) -> ReadResult<(String, String)> {
        let id = self.attribute(node, "id")?;
        if self.targets.insert(id, target).is_some() {
            return self.error(node, &format!("the id `{id}` is used twice"));
        }
        Ok((id.to_owned(), label(node, "name").unwrap_or_else(|| id.to_owned())))
    }

    fn number(&self, node: Node, name: &str) -> ReadResult<Option<u64>> {
        let Some(text) = label(node, name) else { return Ok(None) };
        // PIPE names the one kind of token that a plain net has.
        match text.strip_prefix("Default,").unwrap_or(&text).trim().parse::<u32>() {
            Ok(number) => Ok(Some(number.into())),
            Err(_) => {
                let most = u32::MAX;
                self.error(node, &format!("the {name} `{text}` is no number from 0 to {most}"))
            }
        }
    }

    fn end(&self, arc: Node<'a, 'a>, side: &str) -> ReadResult<PnmlNode<'a>> {
        let mut id = self.attribute(arc, side)?;
        for _ in 0..MAX_DEPTH {
            match self.targets.get(id) {
                Some(PnmlNode::Reference(next)) => id = next,
                Some(&target) => return Ok(target),
                None => break,
            }
        }
        self.error(arc, &format!("this arc's {side} `{id}` is no place or transition"))
    }

    fn arc(&mut self, arc: Node<'a, 'a>) -> ReadResult<()> {
        let (place, transition, is_input) =
            match (self.end(arc, "source")?, self.end(arc, "target")?) {
                (PnmlNode::Place(place), PnmlNode::Transition(transition)) => {
                    (place, transition, true)
                }
                (PnmlNode::Transition(transition), PnmlNode::Place(place)) => {
                    (place, transition, false)
                }
                _ => return self.error(arc, "an arc must join a place and a transition"),
            };
        let weight = self.number(arc, "inscription")?.or(self.number(arc, "weight")?).unwrap_or(1);
        if extensions(arc, "computed").next().is_some() {
            let note =
                format!("{}: a weight that a run computes was taken as {weight}", self.at(arc));
            self.net.notes.push(note);
        }
        let kind = label(arc, "arctype").or_else(|| label(arc, "type")).unwrap_or_default();
        let joined = &mut self.net.transitions[transition].1;
        let normal = if is_input { &mut joined.inputs } else { &mut joined.outputs };
        match &*kind.to_lowercase() {
            "" | "normal" => add_weight(normal, place, weight, u64::saturating_add),
            "inhibitor" => add_weight(&mut joined.inhibitors, place, weight, u64::min),
            "reset" => joined.resets.push(place),
            _ => return self.error(arc, &format!("an arc of type `{kind}` is not supported")),
        }
        Ok(())
    }

    /// Places that share a name are named by their ids.
    fn disambiguate_places(&mut self) {
        let mut counts = FxHashMap::<String, usize>::default();
        for (_, place) in &self.net.places {
            *counts.entry(place.name.clone()).or_default() += 1;
        }
        for (id, place) in self.net.places.iter_mut().filter(|one| counts[&one.1.name] > 1) {
            place.name.clone_from(id);
        }
    }
}
