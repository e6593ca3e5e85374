//! Replays the fuzz targets on their seed inputs, which include every input that once failed.

#[path = "../../fuzz/src/lib.rs"]
mod targets;

/// Runs `target` on each file in `fuzz/seeds/<name>`, and names the file that fails.
fn replay(name: &str, target: fn(&[u8])) {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../fuzz/seeds")
        .join(name);
    let paths: Vec<_> = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    assert!(!paths.is_empty());
    for path in paths {
        assert!(
            std::panic::catch_unwind(|| target(&std::fs::read(&path).unwrap())).is_ok(),
            "{}",
            path.display()
        );
    }
}

#[test]
fn each_seed_gives_an_error_or_pieces_that_add_up() {
    replay("wkb", targets::wkb);
    replay("wkt", targets::wkt);
    replay("mesh", targets::mesh);
    replay("cityjson", targets::cityjson);
    replay("cell_rows", targets::cell_rows);
    replay("value_bytes", targets::value_bytes);
    replay("value_text", targets::value_text);
}
