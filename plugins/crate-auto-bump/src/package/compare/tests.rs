use std::sync::Arc;

use super::*;

const EXPLICIT: &str = r#"
[package]
name = "my-tool"
version = "0.11.0"
edition = "2021"
build = false
autobins = false
autotests = false
readme = "README.md"

[features]
fast = []

[lib]
name = "my_tool"
path = "src/lib.rs"

[[bin]]
name = "my-tool"
path = "src/main.rs"

[[test]]
name = "slow"
path = "tests/slow.rs"
harness = false

[dependencies.engine]
version = "0.11.0"

[dependencies.old]
package = "engine"
version = "0.9.1"
default-features = false

[target.'cfg(unix)'.build-dependencies.engine]
version = "=0.11.0"
"#;

/// The same manifest, as cargo wrote it before it listed what it inferred.
const IMPLICIT: &str = r#"
package = { name = "my-tool", version = "0.11.0", edition = "2021", authors = [] }
features.fast = []
test = [{ name = "slow", harness = false }]
dependencies.engine = "0.11.0"
dependencies.old = { package = "engine", version = "0.9.1", default_features = false }
dev-dependencies = {}
target.'cfg(unix)'.build_dependencies.engine.version = "=0.11.0"
"#;

fn source(manifest: &str, files: &[(&str, &str)]) -> Source {
    let siblings = ["dependencies", "build-dependencies"].map(|table| (table, "engine".to_owned()));
    Source {
        package: Crate::sample(manifest, files),
        siblings: siblings.into(),
        lock: None,
    }
}

#[track_caller]
fn edited(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "{from}");
    text.replace(from, to)
}

#[test]
fn the_versions_that_a_release_writes_do_not_count() {
    let generated = [(VCS_INFO, "{}"), ("Cargo.toml.orig", "x"), (LOCK, "")];
    let released = Crate::sample(&edited(EXPLICIT, "0.11.0", "0.11.7"), &generated);
    assert_eq!(source(EXPLICIT, &[]).differences(&released), [""; 0]);
}

#[test]
fn the_form_of_an_older_cargo_does_not_count() {
    let released = Crate::sample(IMPLICIT, &[]);
    assert_eq!(source(EXPLICIT, &[]).differences(&released), [""; 0]);
}

#[test]
fn every_other_change_to_the_manifest_counts_in_either_form() {
    let changes = [
        ("2021", "2024"),
        ("fast = []", ""),
        ("harness = false", ""),
        ("build = false", "build = 'make.rs'"),
        ("src/lib.rs", "lib.rs"),
        ("default-features = false", ""),
        // An old release of a sibling's name is no sibling.
        ("0.9.1", "0.9.2"),
        // Nor does a release move a sibling to another series.
        ("=0.11.0", "=0.12.0"),
        (
            "[dependencies.engine]",
            "[dependencies.engine]\noptional = true",
        ),
    ];
    for (from, to) in changes {
        let local = source(&edited(EXPLICIT, from, to), &[]);
        for form in [EXPLICIT, IMPLICIT] {
            assert_eq!(
                local.differences(&Crate::sample(form, &[])),
                [MANIFEST],
                "{from} to {to}"
            );
        }
    }
}

#[test]
fn a_file_that_became_executable_counts() {
    let mut local = source(EXPLICIT, &[("run.sh", "")]);
    let released = local.package.clone();
    local.package.executables.insert("run.sh".into());
    assert_eq!(local.differences(&released), ["run.sh"]);
}

#[test]
fn exactly_the_files_that_were_touched_are_named() {
    let paths = [
        ".env",
        "README.md",
        "a/Cargo.lock",
        "a/Cargo.toml.orig",
        "src/lib.rs",
    ];
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..100 {
        let mut draw =
            || paths.map(|_| [None, Some(""), Some("x\n"), Some("x\r\n")][random.usize(..4)]);
        let (before, after) = (draw(), draw());
        let files = |texts: [Option<&'static str>; 5]| -> Vec<_> {
            (paths.into_iter().zip(texts))
                .filter_map(|(path, text)| Some((path, text?)))
                .collect()
        };
        let version = format!("0.11.{}", random.u8(..));
        let released = Crate::sample(&edited(EXPLICIT, "0.11.0", &version), &files(before));
        let touched: Vec<_> = (0..5)
            .filter(|&i| before[i] != after[i])
            .map(|i| paths[i])
            .collect();
        assert_eq!(
            source(EXPLICIT, &files(after)).differences(&released),
            touched
        );
    }
}

/// A lock from lines of `name version source dependency…`, where the source `path` is none.
fn lock(lines: &str) -> String {
    let entry = |line: &str| {
        let words: Vec<_> = line.split_whitespace().collect();
        let (name, version, source, needs) = (words[0], words[1], words[2], &words[3..]);
        let entry = format!(
            "[[package]]\nname = {name:?}\nversion = {version:?}\nsource = {source:?}\ndependencies = {needs:?}\n"
        );
        entry.replace("source = \"path\"\n", "").replace('@', " ")
    };
    lines.lines().map(entry).collect()
}

#[test]
fn only_the_packaged_outside_dependencies_of_a_lock_count() {
    let released = lock(
        "my-tool 0.11.4 path engine log
         engine 0.11.4 registry deep
         log 0.4.1 registry
         deep 1.0.0 registry",
    );
    let released = Crate::sample(EXPLICIT, &[(LOCK, &released)]);
    let tracked = "my-tool 0.11.0 path engine log
         engine 0.11.0 path deep@1.0.0 mock
         server 0.1.0 path deep@2.0.0
         log 0.4.1 registry
         mock 3.0.0 registry
         deep 2.0.0 registry
         deep 1.0.0 registry";
    for (from, to, counts) in [
        ("0.4.1", "0.4.2", true),
        ("1.0.0", "1.1.0", true),
        ("0.11.0", "0.11.1", false),
        ("2.0.0", "2.0.1", false),
        ("3.0.0", "3.0.1", false),
        ("0.4.1 registry", "0.4.2 git", false),
    ] {
        let mut local = source(EXPLICIT, &[]);
        local.lock = Some(Arc::new(
            Lock::parse(&lock(&edited(tracked, from, to))).unwrap(),
        ));
        assert_eq!(
            local.differences(&released) == [LOCK],
            counts,
            "{from} to {to}"
        );
    }
}
