//! Lists of globs, as settings hold them.

use std::fmt;

use glob::{MatchOptions, Pattern};

use crate::settings::{Declaration, Field, Reader, Scalar, expected};

/// A list of globs with `*`, `**`, `?` and `[a-z]`. An unset setting gives the empty list.
#[derive(Clone, Debug, Default)]
pub struct Globs(Vec<Pattern>);

impl Globs {
    /// Whether the setting was left unset.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether any glob matches a name, in which `/` is a character like any other.
    pub fn matches(&self, name: &str) -> bool {
        self.0.iter().any(|glob| glob.matches(name))
    }

    /// The globs that match none of `names`, which usually means a typing mistake.
    pub fn unmatched(&self, names: &[&str]) -> Vec<&str> {
        let idle = |glob: &&Pattern| !names.iter().any(|name| glob.matches(name));
        self.0.iter().filter(idle).map(Pattern::as_str).collect()
    }

    /// Whether any glob matches a branch or tag. As in the hosts' own filters, only `**` crosses a `/`.
    pub(crate) fn matches_ref(&self, name: &str) -> bool {
        let options = MatchOptions {
            require_literal_separator: true,
            ..MatchOptions::new()
        };
        self.0.iter().any(|glob| glob.matches_with(name, options))
    }

    /// A list that matches exactly these names.
    pub fn exactly(names: &[&str]) -> Self {
        let literal = |name: &&str| Pattern::new(&Pattern::escape(name)).ok();
        Self(names.iter().filter_map(literal).collect())
    }

    /// A list that matches every name.
    pub fn everything() -> Self {
        Self(Pattern::new("**").into_iter().collect())
    }
}

impl fmt::Display for Globs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let globs: Vec<_> = self.0.iter().map(Pattern::as_str).collect();
        f.write_str(&globs.join(", "))
    }
}

struct Glob(Pattern);

impl Scalar for Glob {
    const KIND: &str = "glob";

    fn parse(text: &str) -> Result<Self, String> {
        // Other tools read these as negation and alternatives. Taken literally they would match nothing.
        if text.starts_with('!') || text.contains(['{', '}']) {
            return Err(expected(text, "plain globs, without `!` or braces"));
        }
        Pattern::new(text)
            .map(Self)
            .map_err(|error| expected(text, &format!("a valid glob ({})", error.msg)))
    }
}

impl Field for Globs {
    fn declare(setting: Declaration, all: &mut Vec<Declaration>) {
        all.push(setting.of_kind("list of globs"));
    }

    fn read(setting: Declaration, reader: &mut Reader) -> Option<Self> {
        let globs = Vec::<Glob>::read(setting, reader)?;
        Some(Self(globs.into_iter().map(|glob| glob.0).collect()))
    }
}

#[cfg(test)]
impl Globs {
    pub(crate) fn of(globs: &[&str]) -> Self {
        Self(globs.iter().map(|g| Glob::parse(g).unwrap().0).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_star_crosses_a_slash_in_a_name_but_not_in_a_ref() {
        let globs = Globs::of(&["*-x", "release/**"]);
        assert!(globs.matches("@scope/a-x"));
        assert!(!globs.matches_ref("feature/a-x"));
        assert!(globs.matches_ref("release/1/2"));
        assert!(Globs::everything().matches_ref("a/b"));
        assert_eq!(globs.unmatched(&["a-x"]), ["release/**"]);
    }

    #[test]
    fn an_exact_name_is_not_read_as_a_glob() {
        let globs = Globs::exactly(&["a*"]);
        assert!(globs.matches_ref("a*") && !globs.matches_ref("ab"));
    }

    #[test]
    fn syntax_that_would_match_nothing_is_refused() {
        for text in ["!main", "{a", "a[", "a**"] {
            assert!(Glob::parse(text).is_err(), "{text}");
        }
    }
}
