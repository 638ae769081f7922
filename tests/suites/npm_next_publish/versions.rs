//! Which version a package goes out as.

use crate::*;

#[test]
fn the_version_is_the_next_patch_and_the_build_number() {
    let registry = seeded(Kind::Gitea);
    let run = publish(&widget(), &registry).run();
    run.succeeded().says(NEXT);
    assert_eq!(run.warnings().count(), 0, "{run}");

    assert_tag(&registry, "widget", "next", NEXT);
    assert_tag(&registry, "widget", "latest", "0.0.48");
    let release = registry.state().release("widget", NEXT);
    assert_eq!(release.packed_manifest()["version"], NEXT);
}

#[test]
fn a_committed_prerelease_keeps_its_patch_and_build_metadata_is_dropped() {
    for (committed, published) in [
        ("2.0.0-beta.1", "2.0.0-next.1626"),
        ("1.4.9+sha.5114f85", "1.4.10-next.1626"),
        ("3.1.0-rc.2+exp", "3.1.0-next.1626"),
    ] {
        let registry = seeded(Kind::Gitea);
        let project = widget_with(json!({ "version": committed }));
        publish(&project, &registry).run().succeeded();
        assert_tag(&registry, "widget", "next", published);
    }
}

#[test]
fn the_preid_follows_the_dist_tag_unless_it_is_set() {
    for (setting, value, tag, version) in [
        ("dist_tag", "canary", "canary", "0.0.49-canary.1626"),
        ("tag", "canary", "canary", "0.0.49-canary.1626"),
        ("preid", "dev", "next", "0.0.49-dev.1626"),
    ] {
        let registry = seeded(Kind::Gitea);
        let step = publish(&widget(), &registry).set(setting, value);
        step.run().succeeded();
        assert_tag(&registry, "widget", tag, version);
        assert_eq!(registry.state().tags("widget").len(), 2);
    }
}

#[test]
fn every_host_gives_the_build_number() {
    for host in [Step::woodpecker, Step::drone, Step::actions] {
        let registry = seeded(Kind::Gitea);
        let step = host(publish(&widget(), &registry), Event::Push("next"));
        step.build(77).run().succeeded();
        assert_tag(&registry, "widget", "next", "0.0.49-next.77");
    }
}

#[test]
fn the_build_number_setting_wins_and_loses_its_leading_zeros() {
    let registry = seeded(Kind::Gitea);
    let step = publish(&widget(), &registry).set("build_number", "0042");
    step.run().succeeded();
    assert_tag(&registry, "widget", "next", "0.0.49-next.42");
}

#[test]
fn settings_that_would_make_an_invalid_or_ambiguous_version_are_refused() {
    let registry = seeded(Kind::Gitea);
    for (setting, value) in [
        ("preid", "next+sha"),
        ("preid", "next.007"),
        ("preid", "my_branch"),
        ("preid", "a..b"),
        ("build_number", "12+1"),
        ("build_number", "-3"),
    ] {
        let step = publish(&widget(), &registry).set(setting, value);
        refused(&step, &registry).says(setting);
    }
}

#[test]
fn a_run_with_no_build_number_is_refused() {
    let registry = seeded(Kind::Gitea);
    let step = publish(&widget(), &registry)
        .without_env("CI_PIPELINE_NUMBER")
        .without_env("DRONE_BUILD_NUMBER");
    refused(&step, &registry).says("build_number");
}

#[test]
fn a_committed_version_that_is_not_semver_is_refused() {
    let registry = seeded(Kind::Gitea);
    let project = widget_with(json!({ "version": "1.2" }));
    refused(&publish(&project, &registry), &registry).says("1.2");
}

#[test]
fn git_tags_in_the_clone_play_no_part() {
    let registry = seeded(Kind::Gitea);
    let commit = slipway_tests::step::COMMIT;
    let project = widget()
        .file(".git/HEAD", commit)
        .file(".git/shallow", commit)
        .file(".git/refs/tags/v9.0.0", commit);
    publish(&project, &registry).run().succeeded();
    assert_tag(&registry, "widget", "next", NEXT);
}

#[test]
fn a_version_below_latest_is_published_with_a_warning() {
    let registry = seeded(Kind::Gitea);
    registry.state().seed("widget", "0.3.0", &["latest"]);
    let run = publish(&widget(), &registry).run();
    run.succeeded().warns("0.3.0");
    assert_tag(&registry, "widget", "next", NEXT);
}

#[test]
fn the_checkout_is_never_edited() {
    let (project, registry) = (monorepo(), seeded(Kind::Gitea));
    let before = project.snapshot();
    publish(&project, &registry).run().succeeded();
    assert_monorepo_published(&registry);
    assert_eq!(project.snapshot(), before);
}
