//! SVG drawing of a net.

use std::iter::zip;

use super::layout::{Extent, GraphLayout, LayoutEdge, lay_out};
use super::{ArcKind, ArcWeight, MAX_DRAWN, NetArc, NetDiagram, NetNode, NodeKind};
use crate::Tone;
use crate::canvas::{Align, Canvas, Point, Px};
use crate::font::{Caption, Font};

const RADIUS: f64 = 14.0;
const MAX_TEXT_WIDTH: f64 = 250.0;
/// The length of the straight end of an arc, where its arrowhead is.
const ARC_END_LENGTH: f64 = 7.0;

/// The space that a node needs, with its caption.
fn extent(caption: &Caption, kind: NodeKind) -> Extent {
    let (width, height) = (caption.width(), caption.height());
    if let NodeKind::Place { .. } = kind {
        let right = RADIUS + if width > 0.0 { width + 6.0 } else { 0.0 };
        let height = height.max(2.0 * RADIUS);
        return Extent { left: RADIUS, right, height, port_range: RADIUS - 4.0, is_round: true };
    }
    let half = (width / 2.0 + 8.0).max(26.0).ceil();
    let height = height + if kind == NodeKind::Silent { 6.0 } else { 11.0 };
    Extent { left: half, right: half, height, port_range: half - 9.0, is_round: false }
}

impl ArcWeight {
    /// The label at the arc, and the legend beside the place if that label is only `n`.
    fn labels(&self) -> (String, Option<String>) {
        match self {
            Self::Fixed(1) => (String::new(), None),
            Self::Fixed(count @ ..1000) => (count.to_string(), None),
            Self::Fixed(count) => ("n".into(), Some(format!("n = {count}"))),
            Self::Computed(text) => ("n".into(), Some(format!("n = {text}"))),
        }
    }
}

impl NetDiagram {
    /// Returns an `svg` element, or an error message if the net has more than 2000 nodes.
    pub fn svg(&self) -> Result<String, String> {
        if self.nodes.len() > MAX_DRAWN {
            let count = self.nodes.len();
            return Err(format!(
                "the net has {count} places and transitions, and a picture is limited to {MAX_DRAWN}"
            ));
        }
        let (captions, extents, layout) = self.lay_out();
        let mut canvas = Canvas::default();
        for (arc, mut route) in self.arcs.iter().zip(layout.routes) {
            let last = route.len() - 1;
            let is_down = route[0][0].1 < route[last][1].1;
            let border_point = |node: usize, (x, y): Point, is_below: bool| {
                let depth = match self.nodes[node].kind {
                    NodeKind::Place { .. } => {
                        (RADIUS.powi(2) - (x - layout.centres[node].0).powi(2)).max(0.0).sqrt()
                    }
                    _ => extents[node].height / 2.0,
                };
                (x, if is_below { y + depth } else { y - depth })
            };
            route[0][0] = border_point(arc.from, route[0][0], is_down);
            route[last][1] = border_point(arc.to, route[last][1], !is_down);
            draw_arc(&mut canvas, arc, route, if is_down { 1.0 } else { -1.0 });
        }
        for (index, node) in self.nodes.iter().enumerate() {
            draw_node(&mut canvas, node, &captions[index], extents[index], layout.centres[index]);
        }
        Ok(canvas.finish("net", &self.title, layout.size))
    }

    pub(super) fn centres(&self) -> Vec<Point> {
        self.lay_out().2.centres
    }

    fn lay_out(&self) -> (Vec<Caption>, Vec<Extent>, GraphLayout) {
        let caption = |node: &NetNode| {
            let font =
                if matches!(node.kind, NodeKind::Step { .. }) { Font::Strong } else { Font::Small };
            Caption::new((font, Font::Code), &node.label, &node.details, MAX_TEXT_WIDTH)
        };
        let mut captions: Vec<Caption> = self.nodes.iter().map(caption).collect();
        for arc in &self.arcs {
            let legend = arc.weight.labels().1.unwrap_or_default();
            captions[arc.to].details.extend(Font::Code.wrap(&legend, MAX_TEXT_WIDTH));
        }
        let extents = zip(&captions, &self.nodes).map(|(text, node)| extent(text, node.kind));
        let extents: Vec<Extent> = extents.collect();
        let is_main = |arc: &NetArc| arc.kind == ArcKind::Flow;
        let edge = |arc: &NetArc| LayoutEdge { from: arc.from, to: arc.to, is_main: is_main(arc) };
        let layout = lay_out(&extents, &Vec::from_iter(self.arcs.iter().map(edge)));
        (captions, extents, layout)
    }
}

/// `direction` is 1 for an arc that points down, and -1 for one that points up.
fn draw_arc(canvas: &mut Canvas, arc: &NetArc, mut route: Vec<[Point; 2]>, direction: f64) {
    let last = route.len() - 1;
    let tip = route[last][1];
    let before_tip = |distance: f64| (tip.0, tip.1 - direction * distance);
    let end_length = if arc.kind == ArcKind::Reset { 2.0 * ARC_END_LENGTH } else { ARC_END_LENGTH };
    if (tip.1 - route[last][0].1).abs() < end_length {
        route[last][0] = before_tip(end_length);
    }
    let mut path = format!("M{} {}V{}", Px(route[0][0].0), Px(route[0][0].1), Px(route[0][1].1));
    for pair in route.windows(2) {
        let ((x0, y0), [(x1, y1), (_, end)]) = (pair[0][1], pair[1]);
        if x0 != x1 {
            let [x0, x1, middle, y1] = [x0, x1, (y0 + y1) / 2.0, y1].map(Px);
            path += &format!("C{x0} {middle} {x1} {middle} {x1} {y1}");
        }
        path += &format!("V{}", Px(end));
    }
    let (tone, class) = match arc.kind {
        ArcKind::Flow => (Tone::Plain, "stroke"),
        ArcKind::Counter | ArcKind::Inhibitor => (Tone::Quiet, "outline"),
        ArcKind::Reset => (Tone::Quiet, "outline dashed"),
        ArcKind::Watch => (Tone::Bad, "stroke dotted"),
    };
    canvas.begin_group(&format!("arc {}", tone.class()), &[]);
    canvas.path(class, &path);
    match arc.kind {
        ArcKind::Inhibitor => canvas.circle("shape", before_tip(4.0), 3.5),
        ArcKind::Reset => {
            canvas.arrowhead(before_tip(1.0), tip);
            canvas.arrowhead(before_tip(ARC_END_LENGTH + 1.0), before_tip(ARC_END_LENGTH));
        }
        ArcKind::Watch => {}
        ArcKind::Flow | ArcKind::Counter => canvas.arrowhead(before_tip(1.0), tip),
    }
    // The weight goes on the side that the arc does not come from.
    let comes_from_right = route[last - 1][1].0 > tip.0;
    let (align, offset) = if comes_from_right { (Align::End, -7.0) } else { (Align::Start, 7.0) };
    let weight = Font::Small.wrap(&arc.weight.labels().0, MAX_TEXT_WIDTH);
    canvas.lines(Font::Small, align, (tip.0 + offset, tip.1 - 17.0), &weight);
    canvas.end_group();
}

fn draw_node(
    canvas: &mut Canvas,
    node: &NetNode,
    caption: &Caption,
    extent: Extent,
    (x, y): Point,
) {
    let (corner, size) =
        ((x - extent.left, y - extent.height / 2.0), (2.0 * extent.left, extent.height));
    let (tone, text_top) = (node.tone.class(), y - caption.height() / 2.0);
    match node.kind {
        NodeKind::Place { tokens, is_final } => {
            let attributes = [("data-place", node.id.clone()), ("data-tokens", tokens.to_string())];
            canvas.begin_group(&format!("place {tone}"), &attributes);
            canvas.circle("shape", (x, y), RADIUS);
            if is_final {
                canvas.circle("shape", (x, y), RADIUS - 3.0);
            }
            draw_tokens(canvas, tokens, (x, y));
            canvas.caption(caption, Align::Start, (x + RADIUS + 6.0, text_top));
        }
        NodeKind::Step { id, has_fired, is_awaited } => {
            let fired = if has_fired { " fired" } else { "" };
            let awaited = if is_awaited { " awaited" } else { "" };
            let class = format!("transition {tone}{fired}{awaited}");
            canvas.begin_group(&class, &[("data-step", id.0.to_string())]);
            canvas.rect(&["shape", "hit"], corner, size, 2.0);
            canvas.caption(caption, Align::Middle, (x, text_top));
        }
        NodeKind::Silent => {
            canvas.begin_group(&format!("silent {tone}"), &[]);
            canvas.rect(&["tint", "outline"], corner, size, 2.0);
            canvas.caption(caption, Align::Middle, (x, text_top));
        }
    }
    canvas.end_group();
}

fn draw_tokens(canvas: &mut Canvas, tokens: u64, (x, y): Point) {
    if tokens == 0 {
        return;
    }
    canvas.begin_group("token accent", &[]);
    canvas.tooltip(&crate::format::pluralize(tokens, "token"));
    match tokens {
        1 => canvas.circle("solid", (x, y), 6.5),
        2..1000 => canvas.text(Font::Small, Align::Middle, (x, y - 6.0), &tokens.to_string()),
        _ => canvas.text(Font::Small, Align::Middle, (x, y - 6.0), "…"),
    }
    canvas.end_group();
}
