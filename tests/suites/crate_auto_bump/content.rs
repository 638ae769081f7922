//! What counts as a change to a crate.

use crate::*;

#[test]
fn what_cargo_itself_published_is_recognised() {
    let site = Site::new(&pair());
    let checkout = site.author.project().path();
    site.home.run(
        checkout,
        &format!("publish --workspace --no-verify --registry {REGISTRY}"),
    );
    site.releases(site.step(), &[]);
    site.change("lower");
    site.releases(site.step(), &["lower 0.11.1", "upper 0.11.1"]);
}

#[test]
fn only_what_is_packaged_counts() {
    let solo = shared("solo") + "readme = '../README.md'\nexclude = ['notes.txt']\n";
    let site = Site::released(&workspace(&[solo]).file("README.md", "Old."));
    site.merge("solo/notes.txt", "Left out.");
    site.edit("solo/Cargo.toml", "[package]", "# A comment.\n[package]");
    site.releases(site.step(), &[]);

    site.merge("README.md", "It lies outside the crate's folder.");
    site.releases(site.step(), &["solo 0.11.1"])
        .says("README.md");
}

#[test]
fn an_inherited_outside_dependency_counts_and_a_locked_one_counts_for_executables() {
    let member = |name| own(name, "1.0.0") + "[dependencies]\noutsider.workspace = true\n";
    let project =
        workspace(&[member("library"), member("tool")]).file("tool/src/main.rs", "fn main() {}");
    let entry = format!(
        "[workspace.dependencies]\noutsider = {{ version = '2.0', registry = '{REGISTRY}' }}\n"
    );
    let site = Site::new(&project.file("Cargo.toml", project.read("Cargo.toml") + &entry));
    let step = || site.step().set("versioning", "independent");
    let update = || {
        site.home.run(project.path(), "update");
        site.merge("Cargo.lock", &project.read("Cargo.lock"));
    };
    site.registry.state().seed("outsider", "2.0.0");
    update();
    // The package keeps the tracked version, though a later one is out.
    site.registry.state().seed("outsider", "2.1.0");
    site.releases(step(), &["library 1.0.0", "tool 1.0.0"]);
    site.releases(step(), &[]);

    update();
    site.releases(step(), &["tool 1.0.1"]).says("Cargo.lock");
    site.edit("Cargo.toml", "'2.0'", "'2.1'");
    site.releases(step(), &["library 1.0.1", "tool 1.0.2"]);
    site.releases(step(), &[]);
}

#[test]
fn a_tracked_lock_that_is_out_of_date_does_not_release_an_executable_on_every_run() {
    let outsider =
        format!("[dependencies]\noutsider = {{ version = '2.0', registry = '{REGISTRY}' }}\n");
    let project = workspace(&[shared("tool") + &outsider]).file("tool/src/main.rs", "fn main() {}");
    let site = Site::new(&project);
    site.registry.state().seed("outsider", "2.0.0");
    site.home.run(project.path(), "update");
    site.registry.state().seed("outsider", "2.1.0");
    site.edit("tool/Cargo.toml", "'2.0'", "'2.1'");
    site.releases(site.step(), &["tool 0.11.0"]);
    site.releases(site.step(), &[]);
}
