//! What we tell a registry about a crate is what real `cargo publish` tells it.

use super::*;

const ROOT: &str = r#"
[workspace]
resolver = "2"
members = ["crates/*"]

[workspace.package]
authors = ["The Example Team <team@example.com>"]
readme = "docs/INTRO.md"
license-file = "COPYING"
rust-version = "1.70"

[workspace.dependencies]
inherited = { package = "local", version = "~1.0", registry = "acme", features = ["a"] }
"#;

const RICH: &str = r#"
description = """Two
lines, “quoted”"""
authors.workspace = true
readme.workspace = true
license-file.workspace = true
rust-version.workspace = true
documentation = "https://docs.example.com/rich"
homepage = "https://example.com"
repository = "https://git.example.com/rich"
keywords = ["z", "a"]
categories = ["parsing"]
links = "z"

[badges]
maintenance = { status = "experimental" }

[features]
default = ["extra"]
extra = ["dep:alias", "public?/a", "foreign/a"]
empty = []

[dependencies]
public = { version = "1", optional = true }
alias = { package = "bare", path = "../bare", version = "1.0.0", registry = "acme", optional = true }
foreign = { version = ">= 1.0,<2", registry = "other", default-features = false, features = ["b", "a"] }

[dev-dependencies]
usual = { path = "../usual" }
public = "1.*"

[build_dependencies]
foreign = { version = "=1.0.0", registry = "other", default_features = false }

[target.'cfg(any(unix,target_os="wasi"))'.dependencies]
inherited = { workspace = true, features = ["b"] }

[target.x86_64-pc-windows-msvc]
dev-dependencies.public = "*"
build-dependencies.public = "1.0"
"#;

fn with_features(name: &str) -> Release {
    let mut release = Release::library(name, "1.0.0", "");
    release.metadata["features"] = json!({ "a": [], "b": [] });
    release
}

#[test]
fn the_upload_says_what_cargo_publish_says() {
    let [public, other] = [Kind::Default, Kind::Kellnr].map(Registry::start);
    public.state().seed_release(with_features("public"));
    other.state().seed_release(with_features("foreign"));
    let config = format!(
        "registries.other.index = '{}'\nregistries.public.index = '{}'\nsource.crates-io.replace-with = 'public'",
        other.index(),
        public.index()
    );
    let unread = format!("{DESCRIBED}readme = false");
    let project = crates(&[
        ("bare", ""),
        ("rich", RICH),
        ("unread", &unread),
        ("usual", DESCRIBED),
    ])
    .file("Cargo.toml", ROOT)
    .file(".cargo/config.toml", config)
    .file("COPYING", "Terms")
    .file("docs/INTRO.md", "\u{feff}# Héllo\r\n")
    .file("crates/rich/build.rs", "fn main() {}")
    .file("crates/unread/README.md", "Not this")
    .file("crates/usual/README.md", "Found unasked");

    let [ours, cargos] = [Kind::Gitea; 2].map(Rig::new);
    for rig in [&ours, &cargos] {
        rig.registry.state().seed_release(with_features("local"));
    }
    ours.step(&project).run().succeeded();
    (cargos.home).run(
        project.path(),
        "publish --workspace --no-verify --registry acme",
    );

    for name in ["bare", "rich", "unread", "usual"] {
        let sent = |rig: &Rig| rig.registry.state().release(name, "1.0.0").metadata;
        assert_eq!(sent(&ours), sent(&cargos), "{name}");
    }
    let rich = ours.registry.state().release("rich", "1.0.0");
    assert_eq!(rich.metadata["deps"].as_array().unwrap().len(), 8);
}
