//! Imports, and files that are not scenarios.

use super::{assert_error, folder, load};
use crate::Loader;

#[test]
fn an_import_cycle_is_shown_in_full_and_a_diamond_is_allowed() {
    let folder = folder(&[
        ("a.seq", b"#import b\n#import c\nAny(*->*)"),
        ("b.seq", b"#import d"),
        ("c.seq", b"#import d"),
        ("d.seq", b"participant Device"),
    ]);
    let path = |name| folder.path().join(format!("{name}.seq"));
    let load = || Loader::new().add_path(&path("a")).finish();
    let suite = load().unwrap();
    assert_eq!((suite.tests()[0].imports.len(), suite.tests()[0].participants.len()), (3, 1));

    std::fs::write(path("d"), "\n#import a").unwrap();
    let cycle = ["a", "b", "d", "a"].map(|name| path(name).display().to_string()).join(" -> ");
    assert_error(load(), &["d.seq:2:9", &format!("import cycle: {cycle}")]);
}

#[test]
fn binary_and_damaged_files_are_rejected() {
    assert_error(load(b"PK\x03\x04\x14\0\x06\0word/document.xml"), &["test.seq", "not a text"]);
    assert_error(load(b"\xef\xbb\xbf// a\n// \xe4\n"), &["test.seq", "line 2", "UTF-8"]);
}
