//! `mode: bump` leaves its edits for later steps.

use crate::*;

fn with_cli() -> Project {
    let needs_upper = needs("upper", "0.11.0");
    let cli = own("cli", "1.0.0") + "[workspace]\n" + &needs_upper;
    pair()
        .file("cli/Cargo.toml", cli)
        .file("cli/src/main.rs", "fn main() {}")
}

fn bump(site: &Site, clone: &Project) -> Step {
    let step = site
        .step()
        .project(clone)
        .woodpecker(Event::PullRequest("main"));
    step.set("mode", "bump")
        .set("dependents", "cli/Cargo.toml")
        .unset("token")
}

#[track_caller]
fn assert_at(clone: &Project, version: &str) {
    for manifest in ["Cargo.toml", "upper/Cargo.toml", "cli/Cargo.toml"] {
        let text = clone.read(manifest);
        assert!(
            text.contains(version),
            "{manifest} lacks {version}:\n{text}"
        );
    }
}

#[test]
fn the_next_version_is_written_once_and_nothing_is_sent() {
    let site = Site::public(&with_cli());
    site.releases_some(site.step());
    site.change("lower");
    let (clone, tags) = (site.forge.woodpecker_clone(), site.forge.tags());
    let before = clone.snapshot();
    site.releases(bump(&site, &clone).set("dry_run", true), &[])
        .says("Would edit cli/Cargo.toml");
    assert!(clone.snapshot() == before, "a dry run edited the checkout");

    let run = site.releases(bump(&site, &clone), &[]);
    assert_eq!(
        [run.output("bumped"), run.output("published")],
        ["true", "false"]
    );
    site.releases(bump(&site, &clone), &[])
        .says("already have these versions");
    assert_at(&clone, "0.11.1");
    assert_eq!(site.forge.tags(), tags);
}

#[test]
fn the_current_versions_are_written_when_there_is_nothing_to_release() {
    let site = Site::public(&with_cli());
    site.releases_some(site.step());
    site.change("lower");
    site.releases(site.step(), &["lower 0.11.1", "upper 0.11.1"]);
    let clone = site.forge.woodpecker_clone();
    // This mode needs no repository.
    std::fs::remove_dir_all(clone.path().join(".git")).unwrap();
    let run = site.releases(bump(&site, &clone), &[]);
    assert_eq!(
        [run.output("bumped"), run.output("version")],
        ["false", "0.11.1"]
    );
    assert_at(&clone, "0.11.1");

    let publish = format!("publish --no-verify --registry {REGISTRY}");
    site.home.run(&clone.path().join("cli"), &publish);
    assert_eq!(site.requirement("cli 1.0.0", "upper"), "^0.11.1");
}
