//! Starts controllers and devices on a rig, and inspects their frames with tshark.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use crate::rig::{Process, Rig, Side};
use crate::support::{PETRIWIRE, Ran, project, run};

static INDEPENDENT_STACKS: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("interop");
    let ran = run(Command::new("bash").arg(project("tests/interop/install.sh")).arg(&folder));
    assert_eq!(ran.status, 0, "{ran:#?}");
    folder
});

/// Call it before the rig is made, so that no timeout of a test runs while they are built.
pub fn install_independent_stacks() {
    LazyLock::force(&INDEPENDENT_STACKS);
}

/// Returns once the station says that it is ready.
fn start(command: &mut Command, flags: &str) -> Process {
    let mut process = Process::spawn(command.args(flags.split_whitespace()));
    process.await_line("ready");
    process
}

pub fn simulated_controller(rig: &Rig, flags: &str) -> Process {
    start(rig.command(Side::Left, PETRIWIRE).args(["simulate", "controller", "left0"]), flags)
}

pub fn simulated_device(rig: &Rig, flags: &str) -> Process {
    start(rig.command(Side::Right, PETRIWIRE).args(["simulate", "device", "right0"]), flags)
}

/// Needs an address on its side. It releases when it is waited for.
pub fn profinet_py(rig: &Rig, flags: &str) -> Process {
    let mut python = rig.command(Side::Left, INDEPENDENT_STACKS.join("venv/bin/python"));
    start(python.args(["tests/interop/controller.py", "left0"]), flags)
}

/// Needs an address on its side.
pub fn pnio_device(rig: &Rig, flags: &str) -> Process {
    let mut device = rig.command(Side::Right, INDEPENDENT_STACKS.join("debug/echo-device"));
    start(device.arg("right0"), flags)
}

/// Records both directions at the device's end, until it is interrupted.
pub fn record_at_device(rig: &Rig, capture: &Path) -> Process {
    let mut tcpdump = rig.command(Side::Right, "tcpdump");
    let mut process = Process::spawn(
        tcpdump.args(["-i", "right0", "-Z", "root", "-U", "--immediate-mode", "-w"]).arg(capture),
    );
    process.await_line("listening on");
    process
}

/// One field of the frames that a filter selects, as tshark reads them.
pub fn tshark(capture: &Path, filter: &str, field: &str) -> Vec<String> {
    let mut command = Command::new("tshark");
    command.args(["-o", "udp.check_checksum:TRUE", "-o", "ip.check_checksum:TRUE"]);
    let ran = run(command.args(["-Y", filter, "-T", "fields", "-e", field, "-r"]).arg(capture));
    assert_eq!(ran.status, 0, "{ran:#?}");
    ran.stdout.lines().map(String::from).collect()
}

#[track_caller]
pub fn assert_well_formed(capture: &Path) {
    let faults = tshark(capture, "_ws.malformed || _ws.expert.severity >= warning", "frame.number");
    assert!(faults.is_empty(), "tshark objects to the frames {faults:?}");
}

/// Runs `petriwire` with the words of this line, in a folder that holds no scenarios.
pub fn petriwire_with(line: &str) -> Ran {
    run(Command::new(PETRIWIRE).current_dir("/").args(line.split_whitespace()))
}
