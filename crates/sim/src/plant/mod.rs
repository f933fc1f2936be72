//! The simulated processes: the device's modules, and a program for each side.

mod echo;
mod stamp;

use crate::{ControllerConfig, PeerEvent};
use petriwire_wire::build::connect::Submodule;

/// The process that the pair simulates. The comments on the variants are the text of `--help`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Plant {
    /// The device copies its output word to its input word
    #[default]
    Echo,
    /// A stamping station with a slider, a stamp and four sensors
    Stamp,
}

pub trait Program {
    /// Runs before each cyclic frame, and returns the image to send. `received` is None while the
    /// other side's data is not valid.
    fn cycle(&mut self, received: Option<&[u8]>, now: i64, events: &mut Vec<PeerEvent>) -> Vec<u8>;
}

impl Plant {
    /// The device's submodules: the access point in slot 0, then the process data.
    pub fn submodules(self) -> Vec<Submodule> {
        let access_point = [1, 0x8000, 0x8001].map(|subslot| Submodule {
            subslot,
            submodule_ident: subslot.into(),
            ..module(0, 1, 0, 0)
        });
        let modules: &[Submodule] = match self {
            Self::Echo => &echo::MODULES,
            Self::Stamp => &stamp::MODULES,
        };
        [&access_point, modules].concat()
    }

    pub(crate) fn device_program(self) -> Box<dyn Program> {
        match self {
            Self::Echo => Box::new(echo::EchoProgram::new(None)),
            Self::Stamp => Box::new(stamp::StampMachine::default()),
        }
    }

    pub(crate) fn controller_program(self, config: &ControllerConfig) -> Box<dyn Program> {
        match self {
            Self::Echo => Box::new(echo::EchoProgram::new(Some(config.output_word))),
            Self::Stamp => Box::new(stamp::StampSequence::new(config.misbehaviour)),
        }
    }
}

/// A module with one submodule.
const fn module(slot: u16, module_ident: u32, input_len: u16, output_len: u16) -> Submodule {
    Submodule { slot, subslot: 1, module_ident, submodule_ident: 1, input_len, output_len }
}
