use super::*;

/// What is in, then what is out with a `!`, for the workspace in `w`.
fn extent(manifests: &[(&str, &str)], deleted: &[&str]) -> String {
    let entry = |folder: &str| Entry::file(&inside(folder, MANIFEST));
    let files: Vec<_> = manifests.iter().map(|(folder, _)| entry(folder)).collect();
    let changes: Vec<_> = deleted.iter().copied().map(entry).collect();
    let read = |file: &str| {
        let found = manifests
            .iter()
            .find(|(folder, _)| inside(folder, MANIFEST) == file);
        Ok(found.unwrap().1.to_owned())
    };
    let extent = Crates::new(&files, &changes, &read).workspace("w").unwrap();
    let marks = extent
        .iter()
        .map(|(path, &is_in)| format!("{}{path}", if is_in { "" } else { "!" }));
    marks.collect::<Vec<_>>().join(" ")
}

#[test]
fn members_come_from_globs_less_exclude_and_include_the_deleted() {
    let root = "[workspace]\nmembers = ['c/*', 'c/old/kept', '../out']\nexclude = ['c/old']";
    let manifests = [
        ("w", root),
        ("w/c/a", ""),
        ("w/c/old", ""),
        ("w/c/old/kept", ""),
        ("w/other", ""),
        ("out", ""),
    ];
    assert_eq!(
        extent(&manifests, &["w/c/gone", "w/stranger"]),
        "out w/Cargo.lock w/Cargo.toml w/c/a w/c/gone !w/c/old w/c/old/kept"
    );
}

#[test]
fn a_root_package_takes_its_whole_folder() {
    let manifests = [("w", "[package]\n[workspace]\nexclude = ['fuzz']")];
    assert_eq!(
        extent(&manifests, &[]),
        "w w/Cargo.lock w/Cargo.toml !w/fuzz"
    );
}

#[test]
fn path_dependencies_of_every_kind_are_followed_through_cycles_and_other_workspaces() {
    let root = "[workspace]\nmembers = ['a']\nexclude = ['b']\ndependencies.b.path = 'b'\n[patch.mirror]\np = { path = 'p' }";
    let a = "dependencies.b.workspace = true\n[target.'cfg(unix)'.build-dependencies]\nx.path = '../../v/x'\nfar.path = '../../../far'";
    let manifests = [
        ("w", root),
        ("w/a", a),
        ("w/b", "dev-dependencies.a.path = '../a'"),
        (
            "v",
            "[workspace.dependencies]\ny.path = 'y'\nunused.path = 'unused'",
        ),
        ("v/x", "dependencies.y = { workspace = true }"),
    ];
    assert_eq!(
        extent(&manifests, &[]),
        "v/Cargo.toml v/x v/y w/Cargo.lock w/Cargo.toml w/a w/b w/p"
    );
}
