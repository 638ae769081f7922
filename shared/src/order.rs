//! Which uploads each upload waits for.

/// For each package, given by the indexes of its dependencies, the packages that must go out first.
///
/// These are all that it needs, directly or not, except those that need it in turn: the members
/// of a cycle go out together, once everything that any of them needs is there.
pub fn prerequisites(dependencies: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let packages = 0..dependencies.len();
    let needs: Vec<_> = packages
        .clone()
        .map(|package| reachable(dependencies, package))
        .collect();
    let first = |package: usize| {
        packages
            .clone()
            .filter(|&other| needs[package][other] && !needs[other][package])
            .collect()
    };
    packages.clone().map(first).collect()
}

fn reachable(dependencies: &[Vec<usize>], from: usize) -> Vec<bool> {
    let mut reached = vec![false; dependencies.len()];
    let mut pending = vec![from];
    while let Some(package) = pending.pop() {
        if !std::mem::replace(&mut reached[package], true) {
            pending.extend(&dependencies[package]);
        }
    }
    reached
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cycle_goes_out_together_between_what_it_needs_and_what_needs_it() {
        let dependencies = [vec![], vec![0, 2], vec![1], vec![2]];
        assert_eq!(
            prerequisites(&dependencies),
            [vec![], vec![0], vec![0], vec![0, 1, 2]]
        );
    }

    #[test]
    fn any_graph_finishes_and_only_a_cycle_breaks_the_order() {
        let mut rng = fastrand::Rng::with_seed(11);
        for _ in 0..300 {
            let count = rng.usize(1..12);
            let graph: Vec<Vec<_>> = (0..count)
                .map(|_| (0..rng.usize(..3)).map(|_| rng.usize(..count)).collect())
                .collect();
            let first = prerequisites(&graph);
            let mut round_of = vec![None; count];
            for round in 0..count {
                let ready: Vec<_> = (0..count)
                    .filter(|&p| first[p].iter().all(|&q| round_of[q].is_some()))
                    .collect();
                for package in ready {
                    round_of[package].get_or_insert(round);
                }
            }
            assert!(round_of.iter().all(Option::is_some), "{graph:?} hangs");
            for (package, dependencies) in graph.iter().enumerate() {
                for &dependency in dependencies {
                    let in_cycle = reachable(&graph, dependency)[package];
                    assert!(
                        in_cycle || round_of[dependency] < round_of[package],
                        "{graph:?}"
                    );
                }
            }
        }
    }
}
