//! A run that stopped half-way is finished by the next, from a fresh clone.

use crate::*;

/// Runs a step that gets only this many of its uploads through.
#[track_caller]
fn cut_short(site: &Site, step: Step, uploads: usize) {
    site.registry.reset();
    let refusal = Response::json(403, json!({ "errors": [{ "detail": "not today" }] }));
    site.registry
        .on("PUT", "/new")
        .after(uploads)
        .answer(refusal);
    let tags = site.forge.tags();
    let run = step.run();
    assert_eq!(run.failed().says("not today").output("published"), "false");
    assert_eq!(site.forge.tags(), tags);
    site.registry.reset();
}

/// Runs a step whose uploads succeed and whose tags are turned away.
#[track_caller]
fn lose_tags(site: &Site, step: Step) {
    site.forge.state().reject_tags = true;
    assert_eq!(step.run().failed().output("published"), "true");
    site.forge.state().reject_tags = false;
}

#[test]
fn a_half_done_release_is_finished_at_the_same_version_and_commit() {
    let site = Site::released(&pair());
    site.change("upper");
    cut_short(&site, site.step(), 1);
    site.releases(site.step(), &["upper 0.11.1"]);
    let tags = site.forge.tags();
    for (tag, release) in [
        ("lower-v0.11.1", "lower 0.11.1"),
        ("upper-v0.11.1", "upper 0.11.1"),
    ] {
        assert_eq!(tags[tag], site.recorded_commit(release));
    }
}

#[test]
fn a_later_merge_finishes_the_release_unless_it_changes_what_is_already_out() {
    let site = Site::released(&pair());
    site.change("lower");
    cut_short(&site, site.step(), 1);
    site.change("upper");
    site.releases(site.step(), &["upper 0.11.1"]);
    // The first run's commit never reached the remote, so this run's stands in for it.
    assert_eq!(
        site.forge.tags()["lower-v0.11.1"],
        site.recorded_commit("upper 0.11.1")
    );

    site.change("lower");
    cut_short(&site, site.step(), 1);
    site.change("lower");
    site.releases(site.step(), &["lower 0.11.3", "upper 0.11.3"]);
}

#[test]
fn a_dependent_that_was_left_behind_by_another_line_is_caught_up() {
    let pinned = own("upper", "1.0.0") + &needs("lower", "=0.11.0");
    let site = Site::released(&workspace(&[shared("lower"), pinned]));
    site.change("lower");
    cut_short(&site, site.step(), 1);
    site.releases(site.step(), &["upper 1.0.1"]);
    assert_eq!(
        site.recorded_commit("upper 1.0.1"),
        site.recorded_commit("lower 0.11.1")
    );
}

#[test]
fn force_finishes_its_own_release_instead_of_starting_another() {
    let top = own("top", "1.0.0") + &needs("upper", "0.11.0");
    let upper = shared("upper") + &needs("lower", "0.11.0");
    let site = Site::released(&workspace(&[shared("lower"), upper, top]));
    let forced = || site.step().set("force", true);
    cut_short(&site, forced(), 1);
    cut_short(&site, forced(), 1);
    lose_tags(&site, forced());
    let run = site.releases(forced(), &[]);
    assert_eq!(
        run.json_output("tags"),
        json!(["lower-v0.11.1", "top-v1.0.1", "upper-v0.11.1"])
    );
    assert_eq!(
        site.uploads()[3..],
        ["lower 0.11.1", "upper 0.11.1", "top 1.0.1"]
    );
}

#[test]
fn missing_tags_go_on_the_commit_that_was_published() {
    let site = Site::new(&pair());
    let first = site.author.head();
    lose_tags(&site, site.step());
    site.merge(
        "notes.txt",
        "A later commit, from which the first must be fetched.",
    );
    site.releases(site.step(), &[]);
    assert_eq!(site.forge.tags()["upper-v0.11.0"], first);

    site.change("lower");
    lose_tags(&site, site.step());
    site.releases(site.step(), &[]);
    assert_eq!(
        site.forge.tags()["upper-v0.11.1"],
        site.recorded_commit("upper 0.11.1")
    );
}

#[test]
fn a_tag_is_never_moved_and_one_in_the_way_stops_the_run_first() {
    let site = Site::released(&pair());
    let elsewhere = site.merge("notes.txt", "Another commit.");
    site.forge
        .git(&["tag", "--force", "lower-v0.11.0", &elsewhere]);
    site.forge.git(&["tag", "upper-v0.11.1", &elsewhere]);
    site.releases(site.step(), &[]);
    assert_eq!(site.forge.tags()["lower-v0.11.0"], elsewhere);

    site.change("lower");
    site.refuses(site.step(), "the tag upper-v0.11.1 is already on commit");
}

#[test]
fn a_new_member_joins_its_line_under_the_tag_that_the_line_shares() {
    let site = Site::new(&workspace(&[shared("first")]));
    let step = || site.step().set("tag_format", "v{version}");
    site.releases(step(), &["first 0.11.0"]);
    let tags = site.forge.tags();
    assert_eq!(Vec::from_iter(tags.keys()), ["v0.11.0"]);

    site.author.project().file("second/src/lib.rs", "");
    site.author
        .project()
        .file("second/Cargo.toml", shared("second"));
    site.edit("Cargo.toml", "members = [", "members = ['second', ");
    site.releases(step(), &["second 0.11.0"]);
    assert_eq!(site.forge.tags(), tags);
}

#[test]
fn two_machines_make_the_same_bytes_from_fresh_clones() {
    let site = Site::released(&pair());
    site.change("lower");
    let sent = |step: Step| {
        step.run();
        let requests = site.registry.requests().into_iter();
        let uploads = requests.filter(|request| request.method == "PUT");
        Vec::from_iter(uploads.map(|request| request.body))
    };
    // Each of the first two runs loses its last upload, so that the next has to make it again.
    let refusal = || Response::json(403, json!({ "errors": [{ "detail": "not today" }] }));
    site.registry.reset();
    site.registry.on("PUT", "/new").answer(refusal());
    let lower = sent(site.step());
    site.registry.reset();
    site.registry.on("PUT", "/new").after(1).answer(refusal());
    let other = Home::new(&site.registry);
    let both = sent(other.point(site.step()).env("TZ", "Asia/Tokyo"));
    site.registry.reset();
    let upper = sent(site.step());
    assert_eq!(both.len(), 2);
    assert!(both == [lower, upper].concat(), "the packages differ");
}
