//! The crates depend on each other only as `docs/architecture.md` says.

use ambit_harness::corpus::repository;

#[test]
fn a_crate_knows_only_those_above_it_in_the_table() {
    let page = std::fs::read_to_string(repository().join("docs/architecture.md")).unwrap();
    let listed = page.lines().filter_map(|it| it.strip_prefix("| `server/")?.split('`').next());
    let layers: Vec<&str> = ["grammar"].into_iter().chain(listed).collect();
    for entry in std::fs::read_dir(repository().join("server")).unwrap().flatten() {
        let own = layers.iter().position(|it| entry.file_name() == *it).expect("the page lists it");
        let manifest: toml::Table =
            std::fs::read_to_string(entry.path().join("Cargo.toml")).unwrap().parse().unwrap();
        let needed = manifest["dependencies"].as_table().unwrap().keys();
        for name in needed.filter_map(|it| it.strip_prefix("ambit-")) {
            assert!(layers[..own].contains(&name), "{} knows {name}", layers[own]);
        }
    }
}
