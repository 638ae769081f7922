//! What holds for every plan, tried on random workspaces with random histories.

use fastrand::Rng;

use super::tests::{member, need};
use super::*;

const COMMITTED: [&str; 5] = ["0.0.3", "0.11.0", "0.11.2", "1.0.0-beta.1", "1.2.0+meta"];

/// A crate depends only on earlier ones, so this is also an order of upload.
fn workspace(rng: &mut Rng) -> Vec<Candidate> {
    let mut crates: Vec<Candidate> = Vec::new();
    for index in 0..rng.usize(1..8) {
        let mut new = member(&format!("c{index}"), rng.choice(COMMITTED).unwrap(), "");
        for sibling in &crates {
            if let Some(operator) = rng.choice([Some("="), Some("^"), None, None]).unwrap() {
                let requirement = format!("{operator}{}", sibling.committed);
                new.needs.push(need(&sibling.name, &requirement));
            }
        }
        crates.push(new);
    }
    crates
}

/// Does to the registry what the first `count` uploads of the plan would.
fn upload(crates: &mut [Candidate], plan: &Plan, count: usize) {
    let versions = plan.versions();
    let raised = |wanted: &Need| {
        let operator = &wanted.requirement.to_string()[..1];
        need(
            &wanted.name,
            &format!("{operator}{}", versions[&wanted.name]),
        )
    };
    for entry in plan.uploads().take(count) {
        let uploaded = crates
            .iter_mut()
            .find(|it| it.name == entry.name())
            .unwrap();
        uploaded.newest = Some(Published {
            version: entry.version.clone(),
            yanked: false,
            needs: uploaded.needs.iter().map(raised).collect(),
            differences: Vec::new(),
            commit: None,
            dirty: false,
        });
    }
}

/// Calls `check` before each of several merges, most of whose runs are cut short.
fn for_each_merge(check: impl Fn(&[Candidate], &Plan, Versioning)) {
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let versioning = rng
            .choice([Versioning::Shared, Versioning::Independent])
            .unwrap();
        let mut crates = workspace(rng);
        for _ in 0..6 {
            let plan = Plan::new(&crates, versioning).unwrap();
            check(&crates, &plan, versioning);
            upload(&mut crates, &plan, rng.usize(..8));
            for release in crates.iter_mut().filter_map(|it| it.newest.as_mut()) {
                if rng.u8(..5) == 0 {
                    release.differences.push("src/lib.rs".into());
                }
            }
        }
    }
}

#[test]
fn every_change_is_released_at_a_free_version_in_the_committed_series() {
    for_each_merge(|crates, plan, versioning| {
        for entry in plan.selected() {
            let Candidate {
                committed, newest, ..
            } = &entry.candidate;
            assert!(
                entry.version.cmp_precedence(committed).is_ge(),
                "{crates:#?}"
            );
            assert!(
                !version::is_later_series(&entry.version, committed),
                "{crates:#?}"
            );
            match (entry.is_upload(), newest) {
                (true, Some(old)) => assert!(entry.version.cmp_precedence(&old.version).is_gt()),
                (true, None) => {}
                (false, _) => assert!(entry.published().unwrap().differences.is_empty()),
            }
            let line = (plan.selected())
                .filter(|it| line::together(&it.candidate, &entry.candidate, versioning));
            line.for_each(|other| assert_eq!(other.version, entry.version, "{crates:#?}"));
        }
    });
}

#[test]
fn every_release_that_is_kept_admits_its_siblings_new_versions() {
    for_each_merge(|crates, plan, _| {
        let versions = plan.versions();
        let kept = plan.selected().filter_map(Entry::published);
        for need in kept.flat_map(|release| &release.needs) {
            assert!(
                need.requirement.matches(&versions[&need.name]),
                "{crates:#?}"
            );
        }
    });
}

#[test]
fn a_run_cut_short_at_any_upload_is_finished_at_the_same_versions() {
    for_each_merge(|crates, plan, versioning| {
        let all = plan.uploads().count();
        for done in 0..=all {
            let mut later = crates.to_vec();
            upload(&mut later, plan, done);
            let resumed = Plan::new(&later, versioning).unwrap();
            assert_eq!(
                resumed.versions(),
                plan.versions(),
                "after {done} of {crates:#?}"
            );
            assert_eq!(resumed.uploads().count(), all - done, "{crates:#?}");
        }
    });
}

#[test]
fn the_order_of_the_members_does_not_matter() {
    for_each_merge(|crates, plan, versioning| {
        let reversed: Vec<_> = crates.iter().rev().cloned().collect();
        assert_eq!(
            Plan::new(&reversed, versioning).unwrap().versions(),
            plan.versions()
        );
    });
}
