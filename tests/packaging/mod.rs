//! Tests of the shell completions, the man pages and the Debian package.

use std::path::Path;
use std::process::Command;

use crate::support::{PETRIWIRE, Scratch, petriwire, project, run};

/// The commands that `--help` lists.
pub fn commands() -> Vec<String> {
    let help = petriwire(&[&"--help"]).stdout;
    let listed = help.lines().skip_while(|line| *line != "Commands:").take_while(|l| !l.is_empty());
    let names = listed.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    let names: Vec<_> =
        names.filter(|name| !["", "help"].contains(name)).map(String::from).collect();
    assert!(names.len() > 15, "{help}");
    names
}

#[test]
fn completions_list_every_command_in_every_shell() {
    let commands = commands();
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let ran = petriwire(&[&"completions", &shell]);
        assert_eq!(ran.status, 0, "{ran:?}");
        assert!(commands.iter().all(|name| ran.stdout.contains(name)), "{shell}");
    }
}

#[test]
fn every_command_has_a_man_page() {
    let scratch = Scratch::new();
    assert_eq!(petriwire(&[&"manual", &scratch.path("man1")]).status, 0);
    let page =
        |name: &str| std::fs::read_to_string(scratch.path(&format!("man1/{name}.1"))).unwrap();
    for name in commands() {
        assert!(
            page(&format!("petriwire-{name}")).contains(&format!("petriwire {name}")),
            "{name}"
        );
    }
    assert!(page("petriwire-learn").contains(r"\-\-timing"));
    assert!(page("petriwire").contains("EXIT STATUS"));
    assert_eq!(petriwire(&[&"manual"]).stdout, page("petriwire"));
}

fn succeed(command: &mut Command) -> String {
    let ran = run(command);
    assert_eq!(ran.status, 0, "{command:?}: {ran:#?}");
    ran.stdout
}

/// The completions that bash offers for the last of these words.
fn bash_completions(script: &Path, words: &str) -> String {
    let program = r#". "$0"; COMP_WORDS=($1); COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
        _petriwire petriwire "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}""#;
    succeed(Command::new("bash").args(["-c", program]).arg(script).arg(words))
}

/// dpkg installs into a scratch root, so the machine is not changed. That root gets a copy of the
/// machine's package list, against which dpkg checks the dependencies.
#[test]
#[ignore = "needs dpkg-dev, binutils and bash"]
fn the_package_installs_runs_and_is_purged_completely() {
    let scratch = Scratch::new();
    let mut build = Command::new(project("packaging/build-deb.sh"));
    let package = succeed(build.args(["--binary", PETRIWIRE, "--output"]).arg(scratch.path("a b")));
    let package = package.trim_end();
    assert!(
        succeed(Command::new("dpkg-deb").args(["--field", package, "Depends"])).contains("libc6")
    );

    let root = scratch.path("root");
    scratch.write("root/var/lib/dpkg/status", std::fs::read("/var/lib/dpkg/status").unwrap());
    std::fs::create_dir(root.join("var/lib/dpkg/updates")).unwrap();
    let dpkg = |args: &[&str]| {
        let mut dpkg = Command::new("dpkg");
        dpkg.arg(format!("--root={}", root.display())).arg("--log=/dev/null");
        // Container images often tell dpkg to leave the documentation out.
        dpkg.args([
            "--path-include=*",
            "--force-not-root",
            "--force-bad-path",
            "--force-unsafe-io",
        ]);
        succeed(dpkg.args(args))
    };
    dpkg(&["--install", package]);

    let (binary, share) = (root.join("usr/bin/petriwire"), root.join("usr/share"));
    assert!(succeed(Command::new(&binary).arg("demo").current_dir("/")).contains("erased"));
    let replay = ["replay", "captures/p-net_startup_and_release.pcap", "builtin:clean_startup"];
    succeed(Command::new(&binary).args(replay).current_dir(share.join("doc/petriwire")));
    let page = succeed(Command::new("zcat").arg(share.join("man/man1/petriwire-replay.1.gz")));
    assert!(page.contains("Judge a capture"));
    let script = share.join("bash-completion/completions/petriwire");
    assert_eq!(bash_completions(&script, "petriwire repl"), "replay\n");
    assert_eq!(bash_completions(&script, "petriwire learn --tim"), "--timing\n");

    dpkg(&["--purge", "petriwire"]);
    assert!(!root.join("usr").exists());
}
