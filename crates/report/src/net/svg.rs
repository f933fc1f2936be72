//! A net as SVG.

use super::layout::{Edge, Extent, Layout, lay_out};
use super::{Arc, Count, Kind, MAX_DRAWN, NetDiagram, Node, Shape};
use crate::Tone;
use crate::canvas::{Align, Canvas, Point, Px};
use crate::font::Font;

const RADIUS: f64 = 14.0;
const TEXT_ROOM: f64 = 250.0;
/// The straight end of an arc, which holds its head.
const NECK: f64 = 7.0;

/// A node's text, broken into lines.
struct Caption {
    font: Font,
    label: Vec<String>,
    details: Vec<String>,
}

impl Caption {
    fn size(&self) -> Point {
        let width = self.font.widest(&self.label).max(Font::Code.widest(&self.details));
        (width, self.font.height(&self.label) + Font::Code.height(&self.details))
    }

    fn write(&self, canvas: &mut Canvas, align: Align, (x, middle): Point) {
        let y = canvas.lines(self.font, align, (x, middle - self.size().1 / 2.0), &self.label);
        canvas.lines(Font::Code, align, (x, y), &self.details);
    }

    fn extent(&self, shape: Shape) -> Extent {
        let (width, height) = self.size();
        let half = (width / 2.0 + 8.0).max(26.0).ceil();
        let padding = if shape == Shape::Silent { 6.0 } else { 11.0 };
        match shape {
            Shape::Place { .. } => Extent {
                left: RADIUS,
                right: RADIUS + if width > 0.0 { width + 6.0 } else { 0.0 },
                height: height.max(2.0 * RADIUS),
                reach: RADIUS - 4.0,
                is_round: true,
            },
            _ => Extent {
                left: half,
                right: half,
                height: height + padding,
                reach: half - 9.0,
                is_round: false,
            },
        }
    }
}

impl Count {
    /// What stands at the arc, and what then has to be said beside the place.
    fn notation(&self) -> (String, Option<String>) {
        match self {
            Self::Fixed(1) => (String::new(), None),
            Self::Fixed(count @ ..1000) => (count.to_string(), None),
            Self::Fixed(count) => ("n".into(), Some(format!("n = {count}"))),
            Self::Computed(text) => ("n".into(), Some(format!("n = {text}"))),
        }
    }
}

impl NetDiagram {
    /// The error says that it is too large.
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
            let rim = |node: usize, (x, y): Point, is_below: bool| {
                let depth = match self.nodes[node].shape {
                    Shape::Place { .. } => {
                        (RADIUS.powi(2) - (x - layout.centres[node].0).powi(2)).max(0.0).sqrt()
                    }
                    _ => extents[node].height / 2.0,
                };
                (x, if is_below { y + depth } else { y - depth })
            };
            route[0][0] = rim(arc.from, route[0][0], is_down);
            route[last][1] = rim(arc.to, route[last][1], !is_down);
            draw_arc(&mut canvas, arc, route, if is_down { 1.0 } else { -1.0 });
        }
        for (at, node) in self.nodes.iter().enumerate() {
            draw_node(&mut canvas, node, &captions[at], extents[at], layout.centres[at]);
        }
        Ok(canvas.finish("net", &self.title, layout.size))
    }

    pub(super) fn centres(&self) -> Vec<Point> {
        self.lay_out().2.centres
    }

    fn lay_out(&self) -> (Vec<Caption>, Vec<Extent>, Layout) {
        let caption = |node: &Node| {
            let font =
                if matches!(node.shape, Shape::Step { .. }) { Font::Strong } else { Font::Small };
            let details = Font::Code.wrap_all(&node.details, TEXT_ROOM);
            Caption { font, label: font.wrap(&node.label, TEXT_ROOM), details }
        };
        let mut captions: Vec<Caption> = self.nodes.iter().map(caption).collect();
        for arc in &self.arcs {
            let remark = arc.weight.notation().1.unwrap_or_default();
            captions[arc.to].details.extend(Font::Code.wrap(&remark, TEXT_ROOM));
        }
        let extents: Vec<Extent> = captions
            .iter()
            .zip(&self.nodes)
            .map(|(caption, node)| caption.extent(node.shape))
            .collect();
        let edge = |arc: &Arc| Edge { from: arc.from, to: arc.to, is_main: arc.kind == Kind::Flow };
        let layout = lay_out(&extents, &self.arcs.iter().map(edge).collect::<Vec<_>>());
        (captions, extents, layout)
    }
}

/// `sense` is 1 for an arc that runs down, and -1 for one that runs up.
fn draw_arc(canvas: &mut Canvas, arc: &Arc, mut route: Vec<[Point; 2]>, sense: f64) {
    let last = route.len() - 1;
    let tip = route[last][1];
    let before_tip = |distance: f64| (tip.0, tip.1 - sense * distance);
    let neck = if arc.kind == Kind::Reset { 2.0 * NECK } else { NECK };
    if (tip.1 - route[last][0].1).abs() < neck {
        route[last][0] = before_tip(neck);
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
        Kind::Flow => (Tone::Plain, "stroke"),
        Kind::Tally | Kind::Inhibitor => (Tone::Quiet, "outline"),
        Kind::Reset => (Tone::Quiet, "outline dashed"),
        Kind::Watch => (Tone::Bad, "stroke dotted"),
    };
    canvas.open(&format!("arc {}", tone.class()), &[]);
    canvas.path(class, &path);
    match arc.kind {
        Kind::Inhibitor => canvas.circle("shape", before_tip(4.0), 3.5),
        Kind::Reset => {
            [0.0, NECK].into_iter().for_each(|at| canvas.head(before_tip(at + 1.0), before_tip(at)))
        }
        Kind::Watch => {}
        Kind::Flow | Kind::Tally => canvas.head(before_tip(1.0), tip),
    }
    // On the side that the arc does not come from.
    let (align, x) = if route[last - 1][1].0 > tip.0 {
        (Align::End, tip.0 - 7.0)
    } else {
        (Align::Start, tip.0 + 7.0)
    };
    canvas.lines(
        Font::Small,
        align,
        (x, tip.1 - 17.0),
        &Font::Small.wrap(&arc.weight.notation().0, TEXT_ROOM),
    );
    canvas.close();
}

fn draw_node(canvas: &mut Canvas, node: &Node, caption: &Caption, extent: Extent, (x, y): Point) {
    let (corner, size) =
        ((x - extent.left, y - extent.height / 2.0), (2.0 * extent.left, extent.height));
    let tone = node.tone.class();
    match node.shape {
        Shape::Place { tokens, is_last } => {
            canvas.open(
                &format!("place {tone}"),
                &[("data-place", node.id.clone()), ("data-tokens", tokens.to_string())],
            );
            canvas.circle("shape", (x, y), RADIUS);
            if is_last {
                canvas.circle("shape", (x, y), RADIUS - 3.0);
            }
            draw_tokens(canvas, tokens, (x, y));
            caption.write(canvas, Align::Start, (x + RADIUS + 6.0, y));
        }
        Shape::Step { id, has_fired, is_awaited } => {
            let states = [(has_fired, " fired"), (is_awaited, " awaited")];
            let states: String =
                states.iter().filter(|state| state.0).map(|state| state.1).collect();
            canvas.open(&format!("transition {tone}{states}"), &[("data-step", id.0.to_string())]);
            ["shape", "hit"].iter().for_each(|class| canvas.rect(class, corner, size, 2.0));
            caption.write(canvas, Align::Middle, (x, y));
        }
        Shape::Silent => {
            canvas.open(&format!("silent {tone}"), &[]);
            ["tint", "outline"].iter().for_each(|class| canvas.rect(class, corner, size, 2.0));
            caption.write(canvas, Align::Middle, (x, y));
        }
    }
    canvas.close();
}

fn draw_tokens(canvas: &mut Canvas, tokens: u64, (x, y): Point) {
    if tokens == 0 {
        return;
    }
    canvas.open("token accent", &[]);
    canvas.tooltip(&crate::markup::counted(tokens, "token"));
    match tokens {
        1 => canvas.circle("solid", (x, y), 6.5),
        2..1000 => canvas.text(Font::Small, Align::Middle, (x, y - 6.0), &tokens.to_string()),
        _ => canvas.text(Font::Small, Align::Middle, (x, y - 6.0), "…"),
    }
    canvas.close();
}
