//! Many globs in one tree, so that a path costs about as much as its depth, however many there are.

use std::collections::BTreeMap;

use glob::Pattern;

use super::{Glob, Segment};
use crate::path;

const ROOT: usize = 0;

pub struct GlobSet {
    nodes: Vec<Node>,
}

/// A place between two segments. Edges are indexes into the set's nodes.
#[derive(Default)]
struct Node {
    names: BTreeMap<String, usize>,
    wildcards: Vec<(Pattern, usize)>,
    deep: Option<usize>,
    /// It is a `**`, so any name leads back to it.
    repeats: bool,
    /// The labels of the globs that end here.
    ending: Vec<usize>,
    /// The labels of the globs that end here or further on.
    passing: Vec<usize>,
}

impl GlobSet {
    /// Each glob comes with the label that its matches are given.
    pub fn new<'a>(globs: impl IntoIterator<Item = (usize, &'a Glob)>) -> Self {
        let mut set = Self {
            nodes: vec![Node::default()],
        };
        for (label, glob) in globs {
            for segments in &glob.alternatives {
                let mut at = ROOT;
                for segment in segments {
                    at = set.extend(at, segment);
                    set.nodes[at].passing.push(label);
                }
                set.nodes[at].ending.push(label);
            }
        }
        set
    }

    /// The labels of the globs that match a path. One may come twice.
    pub fn matches(&self, path: &str) -> impl Iterator<Item = usize> {
        (self.walk(path).into_iter()).flat_map(|at| self.nodes[at].ending.iter().copied())
    }

    /// The labels of the globs that could match something in a folder whose files are unknown.
    pub fn reaches(&self, folder: &str) -> impl Iterator<Item = usize> {
        (self.walk(folder).into_iter()).flat_map(|at| self.nodes[at].passing.iter().copied())
    }

    fn extend(&mut self, from: usize, segment: &Segment) -> usize {
        let new = self.nodes.len();
        let node = &mut self.nodes[from];
        let to = match segment {
            Segment::Name(name) => *node.names.entry(name.clone()).or_insert(new),
            Segment::Deep => *node.deep.get_or_insert(new),
            Segment::Wildcard(pattern) => {
                let known = node.wildcards.iter().find(|(known, _)| known == pattern);
                known.map(|&(_, to)| to).unwrap_or_else(|| {
                    node.wildcards.push((pattern.clone(), new));
                    new
                })
            }
        };
        if to == new {
            let repeats = matches!(segment, Segment::Deep);
            self.nodes.push(Node {
                repeats,
                ..Node::default()
            });
        }
        to
    }

    /// Every node that the path can lead to.
    fn walk(&self, path: &str) -> Vec<usize> {
        let (mut current, mut next) = (Vec::new(), Vec::new());
        self.enter(ROOT, &mut current);
        for name in path::composed(path).split_terminator('/') {
            for at in current.drain(..) {
                let node = &self.nodes[at];
                // A folder may really be called `[id]`, as web frameworks like them.
                let fits = |pattern: &Pattern| pattern.as_str() == name || pattern.matches(name);
                let wild = node.wildcards.iter().filter(|(pattern, _)| fits(pattern));
                let named = node.names.get(name).copied();
                for to in wild
                    .map(|&(_, to)| to)
                    .chain(named)
                    .chain(node.repeats.then_some(at))
                {
                    self.enter(to, &mut next);
                }
            }
            std::mem::swap(&mut current, &mut next);
        }
        current
    }

    /// Adds a node, and each `**` after it, since that may match nothing.
    fn enter(&self, node: usize, reached: &mut Vec<usize>) {
        for at in std::iter::successors(Some(node), |&at| self.nodes[at].deep) {
            if reached.contains(&at) {
                return;
            }
            reached.push(at);
        }
    }
}
