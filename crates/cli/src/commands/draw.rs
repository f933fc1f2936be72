//! `draw`: a scenario as a sequence diagram, or as its Petri net.

use std::path::{Path, PathBuf};

use anyhow::{anyhow, bail};
use petriwire_report::net::Drawing;
use petriwire_report::sequence::Sequence;
use petriwire_scenario::Scenario;

use crate::status::Status;
use crate::suite::SuiteArgs;
use crate::{files, output};

#[derive(clap::Args)]
pub struct Args {
    /// A scenario file, or builtin:NAME
    scenario: PathBuf,
    /// Draw the Petri net in place of the sequence diagram
    #[arg(long)]
    net: bool,
    /// Where to save it: FILE.svg, .puml or .mmd; with --net, FILE.svg, .dot or .pnml
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The format, whatever the file's ending [default without -o: text, or dot with --net]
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
        let ending = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        Ok(match ending.as_str() {
            "svg" => Self::Svg,
            "puml" | "plantuml" | "pu" => Self::Plantuml,
            "mmd" | "mermaid" => Self::Mermaid,
            "txt" => Self::Text,
            "dot" | "gv" => Self::Dot,
            "pnml" => Self::Pnml,
            _ => bail!(
                "{}: the ending picks the format: .svg, .puml, .mmd or .txt for a sequence \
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
    let picture = if args.net { net(scenario, format)? } else { sequence(scenario, format)? };
    match path {
        Some(path) => {
            files::refuse_overwrite("-o", path, files::sources(&suite))?;
            output::save(path, &picture)?;
        }
        None => output::print(&picture)?,
    }
    Ok(Status::Passed)
}

fn sequence(scenario: &Scenario, format: Format) -> anyhow::Result<String> {
    let sequence = Sequence::of_scenario(scenario);
    Ok(match format {
        Format::Svg => sequence.svg(),
        Format::Plantuml => sequence.plantuml(),
        Format::Mermaid => sequence.mermaid(),
        Format::Text => sequence.text(),
        Format::Dot | Format::Pnml => bail!("DOT and PNML are formats of the net; add --net"),
    })
}

fn net(scenario: &Scenario, format: Format) -> anyhow::Result<String> {
    let drawing = Drawing::of_scenario(scenario);
    Ok(match format {
        Format::Svg => {
            drawing.svg().map_err(|cause| anyhow!("{cause}; save it as .dot or .pnml"))?
        }
        Format::Dot => drawing.dot(),
        Format::Pnml => {
            for weight in drawing.computed_weights() {
                let weight = weight.escape_debug();
                tracing::warn!("only a run can work out `{weight}`; its arc has the weight 1");
            }
            drawing.pnml()
        }
        Format::Plantuml | Format::Mermaid | Format::Text => {
            bail!("a net is drawn as .svg, .dot or .pnml; leave out --net for a sequence diagram")
        }
    })
}
