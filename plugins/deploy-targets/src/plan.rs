//! Which targets to deploy, and why.

use std::collections::VecDeque;

use crate::manifest::{Manifest, Target};
use crate::ownership::Ownership;
use crate::path::Entry;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reason<'a> {
    NoBase,
    ManifestChanged,
    Changed { first: &'a str, others: usize },
    CoupledWith(usize),
    DependsOn(usize),
}

/// For each target, why it is selected, if it is.
pub type Selection<'a> = Vec<Option<Reason<'a>>>;

pub fn everything<'a>(manifest: &Manifest, reason: Reason<'a>) -> Selection<'a> {
    vec![Some(reason); manifest.targets.len()]
}

pub fn select<'a>(
    manifest: &Manifest,
    ownership: &Ownership,
    changes: &'a [Entry],
) -> Selection<'a> {
    let mut selection = vec![None; manifest.targets.len()];
    for change in changes {
        for owner in ownership.owners(change) {
            match &mut selection[owner] {
                Some(Reason::Changed { others, .. }) => *others += 1,
                slot => {
                    *slot = Some(Reason::Changed {
                        first: &change.path,
                        others: 0,
                    })
                }
            }
        }
    }
    expand(&manifest.targets, &mut selection);
    // A new target, or one that gained paths, may never have been deployed with what it now holds.
    if changes
        .iter()
        .any(|change| manifest.path.as_ref() == Some(&change.path))
    {
        for slot in &mut selection {
            slot.get_or_insert(Reason::ManifestChanged);
        }
    }
    selection
}

/// Adds every target that a selected one draws in, each by its shortest chain.
fn expand(targets: &[Target], selection: &mut Selection) {
    let mut drawn_in = vec![Vec::new(); targets.len()];
    for (this, target) in targets.iter().enumerate() {
        for &other in &target.coupled_with {
            drawn_in[this].push((other, Reason::CoupledWith(this)));
            drawn_in[other].push((this, Reason::CoupledWith(other)));
        }
        for &other in &target.depends_on {
            drawn_in[other].push((this, Reason::DependsOn(other)));
        }
    }
    let mut queue: VecDeque<_> = (0..targets.len())
        .filter(|&n| selection[n].is_some())
        .collect();
    while let Some(selected) = queue.pop_front() {
        for &(follower, reason) in &drawn_in[selected] {
            if selection[follower].is_none() {
                selection[follower] = Some(reason);
                queue.push_back(follower);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn expansion_is_the_least_set_that_obeys_every_link_and_its_reasons_are_true() {
        let mut rng = fastrand::Rng::with_seed(5);
        for _ in 0..1000 {
            let count = rng.usize(1..12);
            let mut some = || -> Vec<_> { (0..count).filter(|_| rng.usize(..12) == 0).collect() };
            let targets: Vec<_> = (0..count)
                .map(|_| Target {
                    coupled_with: some(),
                    depends_on: some(),
                    ..Target::default()
                })
                .collect();
            let coupled = |a: usize, b: usize| {
                targets[a].coupled_with.contains(&b) || targets[b].coupled_with.contains(&a)
            };
            let depends = |a: usize, b: usize| targets[a].depends_on.contains(&b);

            let mut expected = some();
            let mut selection: Selection = (0..count)
                .map(|n| expected.contains(&n).then_some(Reason::NoBase))
                .collect();
            while let Some(more) = (0..count).find(|&a| {
                !expected.contains(&a) && expected.iter().any(|&b| coupled(a, b) || depends(a, b))
            }) {
                expected.push(more);
            }
            expand(&targets, &mut selection);
            for (n, reason) in selection.iter().enumerate() {
                assert_eq!(reason.is_some(), expected.contains(&n), "{targets:?}");
                match *reason {
                    Some(Reason::CoupledWith(by)) => {
                        assert!(coupled(n, by) && expected.contains(&by))
                    }
                    Some(Reason::DependsOn(by)) => {
                        assert!(depends(n, by) && expected.contains(&by))
                    }
                    _ => {}
                }
            }
        }
    }
}
