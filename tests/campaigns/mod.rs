//! Fault-injection campaigns: planning, the table, each operator, and live runs.

mod live;
mod operators;
mod planning;
mod rows;

use std::path::PathBuf;

use crate::support::{Ran, Scratch, petriwire};

/// Signals on the modules of the simulated stamping station.
const SIGNALS: &str = "participant Device [name=\"dev1\"]
signal A [from=Device, slot=1, byte=0, bit=0]
signal B [from=Device, slot=1, byte=0, bit=1]
signal C [from=Device, slot=1, byte=0, bit=2]
signal Start [from=Device, slot=1, byte=0, bit=3]
signal P [from=Device, slot=2, byte=0, type=int16, scale=0.01, unit=bar]
signal Valve [to=Device, slot=3, byte=0, bit=0]
signal Code [to=Device, slot=3, byte=1]
";

/// A good scenario and its table, in a temporary folder.
struct Fixture {
    scratch: Scratch,
    good: PathBuf,
    table: PathBuf,
}

impl Fixture {
    fn new(steps: &str) -> Self {
        let scratch = Scratch::new();
        let fixture =
            Self { good: scratch.path("good.seq"), table: scratch.path("t.csv"), scratch };
        fixture.write_scenario(steps);
        fixture
    }

    fn write_scenario(&self, steps: &str) {
        std::fs::write(&self.good, [SIGNALS, steps].concat()).unwrap();
    }

    fn try_plan(&self) -> Ran {
        petriwire(&[&"campaign", &"plan", &self.good, &self.table])
    }

    #[track_caller]
    fn plan(&self) -> String {
        let ran = self.try_plan();
        assert_eq!(ran.status, 0, "{ran:#?}");
        ran.stdout
    }

    /// Also emits the rows' scenarios.
    fn check(&self) -> Ran {
        petriwire(&[&"campaign", &"check", &self.table, &"--emit", &self.scratch.path("rows")])
    }

    fn emitted(&self, id: &str) -> PathBuf {
        self.scratch.path(&format!("rows/{id}.seq"))
    }

    fn text(&self) -> String {
        std::fs::read_to_string(&self.table).unwrap().replace('\u{feff}', "")
    }

    /// Includes the header. No cell of these tests holds a comma.
    fn cells(&self) -> Vec<Vec<String>> {
        self.text().lines().map(|line| line.split(',').map(String::from).collect()).collect()
    }

    /// These columns of each row, joined by ` | `.
    fn columns(&self, names: &[&str]) -> Vec<String> {
        let cells = self.cells();
        let place = |name: &&str| cells[0].iter().position(|heading| heading == name).unwrap();
        let places: Vec<_> = names.iter().map(place).collect();
        let pick = |row: &Vec<String>| places.iter().map(|&at| row[at].clone()).collect::<Vec<_>>();
        cells[1..].iter().map(|row| pick(row).join(" | ")).collect()
    }

    #[track_caller]
    fn edit(&self, id: &str, column: &str, text: &str) {
        let mut cells = self.cells();
        let place = cells[0].iter().position(|heading| heading == column).unwrap();
        cells.iter_mut().find(|row| row[0] == id).expect(id)[place] = text.into();
        let lines: String = cells.iter().map(|row| row.join(",") + "\n").collect();
        std::fs::write(&self.table, lines).unwrap();
    }
}
