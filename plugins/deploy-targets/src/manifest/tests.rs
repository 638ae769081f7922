use super::parse;

#[test]
fn each_mistake_is_named_with_its_place_and_its_fix() {
    for (text, message) in [
        ("", "`targets`: name at least one"),
        (
            "target: {}",
            "`target`: there is no such key; did you mean `targets`?",
        ),
        (
            "targets: {a: {dependsOn: a}}",
            "`targets.a.dependsOn`: there is no such key; did you mean `depends_on`?",
        ),
        (
            "targets: {a: {files: a}}",
            "write one of paths, cargo_workspace",
        ),
        (
            "targets: {api: {depends_on: [apj]}}",
            "found \"apj\": there is no such target; did you mean `api`?",
        ),
        (
            "targets: {a-b: {paths: a}, A_b: {paths: b}}",
            "it and `A_b` would share the output `a_b`",
        ),
        (
            "targets: {Any: {paths: a}}",
            "`any` is one of this step's own outputs",
        ),
        ("targets: {'--': {paths: a}}", "needs an ASCII letter"),
        ("targets: {a: {paths: []}}", "`targets.a`: it is empty"),
        ("targets: {a: [b]}", "`targets.a`: write a mapping"),
        ("targets: {a: {paths: [[b]]}}", "write text"),
        (
            "targets: {a: {cargo_workspace: ../b}}",
            "outside the repository",
        ),
        ("coverage: ['!a']\ntargets: {}", "`coverage`: found \"!a\""),
    ] {
        let error = parse::manifest(text).unwrap_err().to_string();
        assert!(error.contains(message), "{text}: {error}");
    }
}

#[test]
fn anchors_single_values_and_numeric_names_are_taken() {
    let text = "x-core: &core [src]\ntargets: {b: {paths: *core, depends_on: 7}, 7: {cargo_workspace: ./e/Cargo.toml}}";
    let targets = parse::manifest(text).unwrap().targets;
    assert_eq!(targets[0].cargo_workspaces, ["e"]);
    assert_eq!(targets[1].paths[0].text, "src");
    assert_eq!(targets[1].depends_on, [0]);
}
