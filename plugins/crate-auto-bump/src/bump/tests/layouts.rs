use super::{Tree, package};

const MOVING: &str = "version = '«1.0.0→1.0.1»'";

#[tokio::test]
async fn a_member_that_parts_from_the_shared_version_gets_its_own() {
    let root = "[workspace]\nmembers = ['crates/*']\npackage.version = '«1.0.0→1.0.1»'\n";
    let inherits = "version.workspace = true";
    let tree = Tree::new(&[
        ("", root),
        ("crates/a", &package("a", inherits)),
        ("crates/b", &package("b", inherits)),
        (
            "crates/private",
            &package("private", "version.workspace = true\npublish = false"),
        ),
        (
            "crates/ahead",
            &package("ahead", "version«.workspace = true→ = \"1.0.7\"» # why"),
        ),
        (
            "crates/inline",
            &package("inline", "version  = «{ workspace = true }→\"1.0.0\"»"),
        ),
        (
            "crates/table",
            "[package]\n«→version = \"1.0.0\"\n»name = 'table'\n«[package.version]→» # why\n«workspace = true→»\n",
        ),
        (
            "crates/user",
            &package(
                "user",
                "[dependencies]\nprivate = { path = '../private', version = '=«1.0.0→1.0.1»' }\ninline = { path = '../inline', version = '>=0.9' }",
            ),
        ),
    ]);
    tree.assert_bump(&[("a", "1.0.1"), ("b", "1.0.1"), ("ahead", "1.0.7")], &[])
        .await;
    tree.lock("").await;
}

#[tokio::test]
async fn only_a_path_makes_a_sibling() {
    let root = r#"
        [package]
        name = "root"
        version = "«1.0.0→1.0.1»"
        [dependencies]
        old = { package = "a", version = "1.0.0" }
        b = { package = "a", path = "./b/../a/", version = "«1.0.0→1.0.1»" }
        [build-dependencies]
        a = "1.0.0"
        [workspace.dependencies]
        unused = { package = "a", path = "a", version = "«1→1.0.1»" }
        gone = { package = "a", path = "nowhere", version = "1.0.0" }
        [patch.'https://git.example.com/a']
        a = { path = "a", version = "=«1.0.0→1.0.1»" }
        [package.metadata.dependencies]
        a = { path = "a", version = "1.0.0" }
    "#;
    let tree = Tree::new(&[("", root), ("a", &package("a", MOVING))]);
    let workspace = tree.load().await;
    let siblings = workspace.member("root").unwrap().siblings();
    assert_eq!(siblings.count(), 1);
    tree.assert_bump(&[("root", "1.0.1"), ("a", "1.0.1")], &[])
        .await;
}

#[tokio::test]
async fn a_missing_version_is_told_from_a_wildcard() {
    let root = "[dev-dependencies]\na.path = 'a'\nb.workspace = true\n[workspace.dependencies]\nb = { path = 'b', version = '*' }";
    let (root, a, b) = (package("root", root), package("a", ""), package("b", ""));
    let workspace = Tree::new(&[("", &root), ("a", &a), ("b", &b)]).load().await;
    let dependencies = &workspace.member("root").unwrap().dependencies;
    let published: Vec<_> = dependencies.iter().map(|d| d.is_published()).collect();
    assert_eq!(published, [false, true]);
}

#[tokio::test]
async fn a_dev_dependency_moves_only_when_it_no_longer_fits() {
    let root = r#"
        [workspace]
        members = ["user"]
        [workspace.dependencies]
        a = { path = "a", version = "1.0.0" }
        b = { path = "b", version = "=«1.0.0→1.0.1»" }
    "#;
    let user = r#"version = "1.0.0"
        [dev-dependencies]
        a.workspace = true
        b.workspace = true
        [target.'cfg(unix)'.dev-dependencies]
        a = { path = "../a", version = "1" }
        b = { path = "../b", version = "=«1.0.0→1.0.1»" }
    "#;
    let (a, b, user) = (
        package("a", MOVING),
        package("b", MOVING),
        package("user", user),
    );
    let tree = Tree::new(&[("", root), ("a", &a), ("b", &b), ("user", &user)]);
    tree.assert_bump(&[("a", "1.0.1"), ("b", "1.0.1")], &[])
        .await;
    tree.lock("").await;
}

#[tokio::test]
async fn a_dev_dependency_that_closes_a_cycle_still_admits_the_published_version() {
    let spellings = [
        "[dev-dependencies]\nb = { «workspace = true→path = \"../b\", version = \"KEPT\", features = ['x']» }",
        "[dev-dependencies]\n  b.«workspace = true→path = \"../b\"\n  b.version = \"KEPT\"\n  b.features = ['x']» # why",
        "[dev-dependencies.b]\n«workspace = true→path = \"../b\"\nversion = \"KEPT\"»\nfeatures = [«→\"x\", »'y']",
        "[target.'cfg(unix)']\ndev-dependencies = { b.«workspace = true→path = \"../b\", b.version = \"KEPT\", b.features = ['x']» }",
    ];
    let requirements = [("", "1.0.0"), ("=", ">=1.0.0, <=1.0.1")];
    for (spelling, (operator, kept)) in spellings.into_iter().zip(requirements.into_iter().cycle())
    {
        let root = format!(
            "[workspace]\nmembers = ['c']\n[workspace.dependencies]\n\
             b = {{ path = 'b', version = '{operator}«1.0.0→1.0.1»', features = ['x'] }}"
        );
        let a = package(
            "a",
            &format!("{MOVING}\n{}", spelling.replace("KEPT", kept)),
        );
        let b = "[features]\nx = []\ny = []\n[dependencies]\na = { path = '../a', version = '«1.0.0→1.0.1»' }\n\
                 [dev-dependencies]\nc = { path = '../c', version = '«=1.0.0→>=1.0.0, <=1.0.1»' }";
        let b = package("b", &format!("{MOVING}\n{b}"));
        let c = package(
            "c",
            &format!("{MOVING}\n[dependencies]\nb.workspace = true"),
        );
        let tree = Tree::new(&[("", &root), ("a", &a), ("b", &b), ("c", &c)]);
        tree.assert_bump(&[("a", "1.0.1"), ("b", "1.0.1"), ("c", "1.0.1")], &[])
            .await;
        tree.lock("").await;
    }
}
