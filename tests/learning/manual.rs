//! The tutorial and its neighbours are run as they are written.
//!
//! A block that begins `// NAME.seq` is saved. In a `console` block each `$` line is run, and must
//! print what follows it, where `...` stands for any text.

use std::path::Path;
use std::process::Command;

use crate::support::{PETRIWIRE, Scratch, project, run};

fn page(name: &str) -> String {
    std::fs::read_to_string(project(&format!("docs/{name}"))).unwrap()
}

/// Spaces and line breaks do not count.
fn is_shown(printed: &str, shown: &str) -> bool {
    let squeezed = |text: &str| text.split_whitespace().collect::<String>();
    let (printed, parts) = (squeezed(printed), shown.split("...").map(squeezed));
    let parts: Vec<_> = parts.collect();
    let [first, middle @ .., last] = &parts[..] else { return printed == parts[0] };
    let mut rest = printed.strip_prefix(first).and_then(|rest| rest.strip_suffix(last));
    for part in middle {
        rest = rest.and_then(|rest| Some(rest.split_once(part)?.1));
    }
    rest.is_some()
}

/// Gives the number of commands.
fn follow(name: &str) -> usize {
    let scratch = Scratch::new();
    let mut copy = Command::new("cp");
    copy.arg("-R").args(["captures", "scenarios"].map(project)).arg(scratch.path(""));
    assert_eq!(run(&mut copy).status, 0);
    let folder = Path::new(PETRIWIRE).parent().unwrap().display();
    let path = format!("{folder}:{}", std::env::var("PATH").unwrap());
    let mut count = 0;
    for block in page(name).split("```").skip(1).step_by(2) {
        let first_line = block.trim_start().lines().next().unwrap_or_default();
        if let Some(file) = first_line.strip_prefix("// ").filter(|file| file.ends_with(".seq")) {
            scratch.write(file, block.trim_start());
        }
        let mut status = 0;
        for entry in block.strip_prefix("console").unwrap_or_default().split("\n$ ").skip(1) {
            let (command, shown) = entry.split_once('\n').unwrap_or((entry, ""));
            assert!(status == 0 || command == "echo $?", "{name} hides a failure before {command}");
            let mut shell = Command::new("sh");
            shell.arg("-c").arg(format!("exec 2>&1; (exit {status}); {command}"));
            let ran = run(shell.current_dir(scratch.path("")).env("PATH", &path));
            assert!(is_shown(&ran.stdout, shown), "docs/{name}: {command}\n{}", ran.stdout);
            (status, count) = (ran.status, count + 1);
        }
        assert_eq!(status, 0, "{name} hides a failure in {block}");
    }
    count
}

#[test]
fn the_tutorial_works() {
    assert!(follow("tutorial.md") >= 12);
}

#[test]
fn the_examples_of_learn_work() {
    assert!(follow("learn.md") >= 3);
}

#[test]
fn the_examples_of_diagnosis_and_verification_work() {
    assert!(follow("diagnosis.md") >= 4);
    assert!(follow("verify.md") >= 9);
}

#[test]
fn every_command_is_described() {
    let text = page("commands.md");
    for command in crate::packaging::commands() {
        assert!(text.contains(&format!("| `{command}")), "{command}");
    }
    assert!(follow("commands.md") >= 2);
}
