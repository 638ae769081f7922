use super::*;

/// `published` is a version, then any of `yanked` and `changed`; or empty.
pub fn member(name: &str, committed: &str, published: &str) -> Candidate {
    let release = |version: &str| Published {
        version: version.parse().unwrap(),
        yanked: published.contains("yanked"),
        needs: Vec::new(),
        differences: Vec::from_iter(published.contains("changed").then(|| "src/lib.rs".into())),
        commit: None,
        dirty: false,
    };
    Candidate {
        name: name.to_owned(),
        committed: committed.parse().unwrap(),
        selected: true,
        needs: Vec::new(),
        newest: published.split_whitespace().next().map(release),
        forced: false,
    }
}

pub fn need(name: &str, requirement: &str) -> Need {
    Need {
        name: name.to_owned(),
        requirement: requirement.parse().unwrap(),
    }
}

fn needing(mut candidate: Candidate, name: &str, committed: &str, published: &str) -> Candidate {
    candidate.needs.push(need(name, committed));
    if let Some(release) = &mut candidate.newest {
        release.needs.push(need(name, published));
    }
    candidate
}

/// Each crate's version, after a `+` if it is uploaded.
fn outcome(candidates: &[Candidate], versioning: Versioning) -> String {
    let show = |entry: &Entry| {
        format!(
            "{}{}",
            ["", "+"][usize::from(entry.is_upload())],
            entry.version
        )
    };
    match Plan::new(candidates, versioning) {
        Ok(plan) => plan.0.iter().map(show).collect::<Vec<_>>().join(" "),
        Err(error) => error.downcast::<slipway::Refusal>().unwrap().0,
    }
}

#[test]
fn a_line_moves_as_one_from_its_highest_version() {
    for (a, b, wanted) in [
        ("", "", "+0.11.0 +0.11.0"),
        ("0.10.9", "", "+0.11.0 +0.11.0"),
        ("0.11.0-rc.1", "0.11.0-rc.1", "+0.11.0 +0.11.0"),
        ("0.11.0", "0.11.0", "0.11.0 0.11.0"),
        ("0.11.1", "0.11.1 changed", "+0.11.2 +0.11.2"),
        ("0.11.0+x", "0.11.0", "0.11.0+x 0.11.0"),
        ("0.11.0+x changed", "0.11.0", "+0.11.1 +0.11.1"),
        // Half done.
        ("0.11.1", "0.11.0 changed", "0.11.1 +0.11.1"),
        ("0.11.0", "", "0.11.0 +0.11.0"),
        ("0.11.1 changed", "0.11.0", "+0.11.2 +0.11.2"),
        // Yanked.
        ("0.11.1 yanked", "0.11.1", "0.11.1 0.11.1"),
        ("0.11.1 yanked", "0.11.0", "0.11.1 0.11.0"),
        ("0.11.1 yanked changed", "0.11.1", "+0.11.2 +0.11.2"),
        ("0.11.1 yanked", "0.11.0 changed", "+0.11.2 +0.11.2"),
        ("0.11.1 yanked", "", "+0.11.2 +0.11.2"),
    ] {
        let line = [member("a", "0.11.0", a), member("b", "0.11.0", b)];
        assert_eq!(outcome(&line, Versioning::Shared), wanted, "{a} and {b}");
    }
}

#[test]
fn independent_crates_move_apart() {
    let crates = [
        member("a", "1.0.0", "1.0.4 changed"),
        member("b", "1.0.0", "1.0.1"),
    ];
    assert_eq!(outcome(&crates, Versioning::Independent), "+1.0.5 1.0.1");
}

#[test]
fn a_later_series_in_the_registry_is_refused() {
    for published in ["1.3.0", "2.0.0 yanked", "1.3.0-rc.1 changed"] {
        let said = outcome(&[member("a", "1.2.9", published)], Versioning::Shared);
        assert!(
            said.contains("a later series than the committed 1.2.9"),
            "{said}"
        );
    }
}

#[test]
fn a_dependent_in_another_line_is_released_only_when_its_requirement_is_outgrown() {
    for (a, committed, published, wanted) in [
        ("0.11.0 changed", "0.11.0", "0.11.0", "+0.11.1 2.0.0"),
        ("0.11.0 changed", "=0.11.0", "=0.11.0", "+0.11.1 +2.0.1"),
        ("0.11.0 changed", "=0.11.0", "0.11.0", "+0.11.1 +2.0.1"),
        // An earlier run stopped between the two lines, or got through both.
        ("0.11.1", "=0.11.0", "=0.11.0", "0.11.1 +2.0.1"),
        ("0.11.1", "=0.11.0", "=0.11.1", "0.11.1 2.0.0"),
        ("0.11.1", "0.11.0", "0.10.0", "0.11.1 +2.0.1"),
        ("0.11.1 yanked", "=0.11.0", "=0.11.0", "0.11.1 2.0.0"),
    ] {
        let b = needing(member("b", "2.0.0", "2.0.0"), "a", committed, published);
        let crates = [member("a", "0.11.0", a), b];
        assert_eq!(
            outcome(&crates, Versioning::Shared),
            wanted,
            "{a}, {committed}, {published}"
        );
    }
}

#[test]
fn a_release_ripples_through_every_line_that_it_breaks() {
    let crates = [
        needing(member("a", "0.0.1", "0.0.1"), "b", "0.0.2", "0.0.2"),
        needing(member("b", "0.0.2", "0.0.2"), "c", "0.0.3", "0.0.3"),
        member("c", "0.0.3", "0.0.3 changed"),
    ];
    assert_eq!(outcome(&crates, Versioning::Shared), "+0.0.2 +0.0.3 +0.0.4");
}

#[test]
fn nothing_is_released_on_top_of_a_yanked_sibling() {
    let b = needing(member("b", "2.0.0", "2.0.0 changed"), "a", "1", "1");
    let said = outcome(
        &[member("a", "1.0.0", "1.0.1 yanked"), b],
        Versioning::Shared,
    );
    assert!(
        said.starts_with("b 2.0.1 would depend on a 1.0.1, which is yanked"),
        "{said}"
    );
}

#[test]
fn a_crate_that_is_left_out_stays_at_its_last_release_in_the_committed_series() {
    for (published, wanted) in [
        ("1.0.3 changed", "1.0.3"),
        ("1.1.0", "1.0.0"),
        ("", "1.0.0"),
    ] {
        let mut a = member("a", "1.0.0", published);
        a.selected = false;
        let b = needing(member("b", "1.0.0", "1.0.0 changed"), "a", "1", "1");
        assert_eq!(
            outcome(&[a, b], Versioning::Shared),
            format!("{wanted} +1.0.1")
        );
    }
}
