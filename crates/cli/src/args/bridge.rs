//! The two ports of a bridge, and its back end.

use petriwire_ports::live::Backend;
use petriwire_runner::LivePorts;

/// The arguments of `bridge` and `campaign run` that choose the ports.
#[derive(clap::Args)]
pub struct BridgeArgs {
    /// The first network interface; `petriwire interfaces` lists them
    #[arg(value_name = "IF_A")]
    pub a: String,
    /// The second network interface
    #[arg(value_name = "IF_B")]
    pub b: String,
    /// How the frames are forwarded
    #[arg(long, value_name = "NAME", default_value = "auto")]
    backend: BackendName,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum BackendName {
    /// Use `kernel` if it is available, otherwise `packet`
    Auto,
    /// The kernel forwards all frames that no action can change (Linux 6.6 or later)
    #[value(alias = "tcx")]
    Kernel,
    /// Every frame goes through packet sockets
    #[value(alias = "socket")]
    Packet,
    /// Every frame goes through libpcap (needs a build with the feature `pcap`)
    Pcap,
}

impl BridgeArgs {
    /// Opens and prepares the ports.
    pub fn open(&self) -> anyhow::Result<LivePorts> {
        let backend = match self.backend {
            BackendName::Auto => None,
            BackendName::Kernel => Some(Backend::Kernel),
            BackendName::Packet => Some(Backend::Packet),
            BackendName::Pcap => Some(Backend::Pcap),
        };
        LivePorts::bridge([&self.a, &self.b], backend)
    }
}
