//! `draw`: a scenario as a sequence diagram, or as its Petri net.

use std::path::{Path, PathBuf};

use anyhow::{anyhow, bail};
use petriwire_report::net::NetDiagram;
use petriwire_report::sequence::SequenceDiagram;
use petriwire_scenario::Scenario;

use crate::args::SuiteArgs;
use crate::files;
use crate::output::{Status, print};

#[derive(clap::Args)]
pub struct Args {
    /// A scenario file, or builtin:NAME
    scenario: PathBuf,
    /// Draw the Petri net instead of the sequence diagram
    #[arg(long)]
    net: bool,
    /// The output file: FILE.svg, .puml or .mmd; with --net, FILE.svg, .dot or .pnml
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Use this format, and ignore the file extension [default without -o: text, or dot with --net]
    #[arg(long, value_name = "NAME")]
    format: Option<Format>,
    #[command(flatten)]
    suite: SuiteArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Svg,
    Plantuml,
    Mermaid,
    Text,
    Dot,
    Pnml,
}

impl Format {
    fn of(path: &Path) -> anyhow::Result<Self> {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        Ok(match extension.as_str() {
            "svg" => Self::Svg,
            "puml" | "plantuml" | "pu" => Self::Plantuml,
            "mmd" | "mermaid" => Self::Mermaid,
            "txt" => Self::Text,
            "dot" | "gv" => Self::Dot,
            "pnml" => Self::Pnml,
            _ => bail!(
                "{}: the extension selects the format: .svg, .puml, .mmd or .txt for a sequence \
                 diagram; .svg, .dot or .pnml with --net",
                path.display()
            ),
        })
    }
}

pub fn run(args: Args) -> anyhow::Result<Status> {
    let path = args.output.as_deref().filter(|path| path.as_os_str() != "-");
    let format = match (args.format, path) {
        (Some(format), _) => format,
        (None, Some(path)) => Format::of(path)?,
        (None, None) if args.net => Format::Dot,
        (None, None) => Format::Text,
    };
    let suite = args.suite.load(std::slice::from_ref(&args.scenario))?;
    let [scenario] = suite.tests() else {
        bail!("{}: `draw` takes one scenario; name its file", args.scenario.display());
    };
    let picture = draw(scenario, args.net, format)?;
    match path {
        Some(path) => {
            files::refuse_overwrite("-o", path, &args.suite.inputs(&suite))?;
            files::save(path, &picture)?;
        }
        None => print(&picture)?,
    }
    Ok(Status::Passed)
}

fn draw(scenario: &Scenario, is_net: bool, format: Format) -> anyhow::Result<String> {
    let (net, sequence) = (NetDiagram::of_scenario, SequenceDiagram::of_scenario);
    Ok(match (is_net, format) {
        (false, Format::Svg) => sequence(scenario).svg(),
        (false, Format::Plantuml) => sequence(scenario).plantuml(),
        (false, Format::Mermaid) => sequence(scenario).mermaid(),
        (false, Format::Text) => sequence(scenario).text(),
        (false, _) => bail!("DOT and PNML are formats of the net; add --net"),
        (true, Format::Svg) => {
            net(scenario).svg().map_err(|cause| anyhow!("{cause}; save it as .dot or .pnml"))?
        }
        (true, Format::Dot) => net(scenario).dot(),
        (true, Format::Pnml) => {
            let diagram = net(scenario);
            for weight in diagram.computed_weights() {
                let weight = weight.escape_debug();
                tracing::warn!("`{weight}` is known only at run time; its arc has the weight 1");
            }
            diagram.pnml()
        }
        (true, _) => {
            bail!("a net is drawn as .svg, .dot or .pnml; leave out --net for a sequence diagram")
        }
    })
}
