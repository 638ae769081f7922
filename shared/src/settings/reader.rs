//! Finds settings among the environment's variables, and notices the ones that nobody asked for.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::Path;

use anyhow::Result;
use tracing::warn;

use super::reference::References;
use super::{Declaration, Problems, Scalar};

/// In order of precedence.
const PREFIXES: [&str; 2] = ["PLUGIN_", "INPUT_"];

struct Given {
    /// The index of its prefix; the lowest wins.
    rank: usize,
    /// `None` when the value is not UTF-8.
    text: Option<String>,
}

/// The settings that were given, and the problems met while reading them.
pub struct Reader {
    given: BTreeMap<String, Vec<Given>>,
    references: References,
    problems: Problems,
}

impl Reader {
    /// `start` is the directory whose `.slipway` folder holds earlier steps' outputs.
    pub(crate) fn new(variables: impl Iterator<Item = (OsString, OsString)>, start: &Path) -> Self {
        let mut given = BTreeMap::<_, Vec<_>>::new();
        for (variable, value) in variables {
            let variable = variable.to_string_lossy();
            let text = value
                .to_str()
                .map(|text| text.trim_start_matches('\u{feff}').trim());
            for (rank, prefix) in PREFIXES.iter().enumerate() {
                if let Some(name) = variable.strip_prefix(prefix).filter(|_| text != Some("")) {
                    let text = text.map(str::to_owned);
                    given
                        .entry(name.to_lowercase().replace('-', "_"))
                        .or_default()
                        .push(Given { rank, text });
                }
            }
        }
        Self {
            given,
            references: References::new(start),
            problems: Problems::default(),
        }
    }

    /// Reads one setting with `parse`, which gets `None` when it is unset and has no default.
    pub(crate) fn read<T>(
        &mut self,
        setting: &Declaration,
        parse: impl FnOnce(Option<&str>, &References) -> Result<T, String>,
    ) -> Option<T> {
        let (name, text) = self.find(setting.name, setting.aliases);
        text.and_then(|text| parse(text.or(setting.default), &self.references))
            .map_err(|message| self.problems.add(name, message))
            .ok()
    }

    /// Looks at a setting ahead of the rest. What is wrong with it is reported when it is read.
    pub(crate) fn peek<T: Scalar>(&self, name: &'static str) -> Option<T> {
        let text = self.find(name, &[]).1.ok()??;
        T::parse(self.references.fill(text).ok()?.trim()).ok()
    }

    /// Whether a setting is missing or empty, as opposed to holding a good or a bad value.
    pub(crate) fn is_unset(&self, name: &'static str) -> bool {
        let text = self.find(name, &[]).1;
        text.and_then(|text| self.references.fill(text.unwrap_or_default()))
            .is_ok_and(|text| text.trim().is_empty())
    }

    /// The name under which a setting was given, and its text.
    fn find(
        &self,
        name: &'static str,
        aliases: &[&'static str],
    ) -> (&'static str, Result<Option<&str>, String>) {
        let mut found: Vec<_> = std::iter::once(&name)
            .chain(aliases)
            .flat_map(|&spelling| {
                self.given
                    .get(spelling)
                    .into_iter()
                    .flatten()
                    .map(move |given| (spelling, given))
            })
            .collect();
        found.sort_by_key(|(_, given)| given.rank);
        let Some(&(name, first)) = found.first() else {
            return (name, Ok(None));
        };
        let rival = found
            .iter()
            .find(|(_, other)| other.rank == first.rank && other.text != first.text);
        let text = match (rival, &first.text) {
            (Some((other, _)), _) => Err(format!(
                "it is also given as `{other}`, with another value; keep one"
            )),
            (None, None) => Err("its value is not UTF-8 text".to_owned()),
            (None, Some(text)) => Ok(Some(text.as_str())),
        };
        (name, text)
    }

    /// Refuses if any setting was bad or misspelt, and warns of other unknown names.
    pub(crate) fn finish(mut self, declared: &[Declaration]) -> Result<()> {
        let known: Vec<&str> = declared
            .iter()
            .flat_map(|setting| std::iter::once(&setting.name).chain(setting.aliases))
            .copied()
            .collect();
        for name in self
            .given
            .keys()
            .filter(|name| !known.contains(&name.as_str()))
        {
            match near_miss(name, &known) {
                Some(meant) => self.problems.add(
                    name,
                    format!("there is no such setting; did you mean `{meant}`?"),
                ),
                None => warn!("`{name}` is not a setting of this plugin, and was ignored."),
            }
        }
        self.problems.finish()
    }
}

/// The known name that `name` is a slip of the fingers away from.
pub fn near_miss<'a>(name: &str, known: &[&'a str]) -> Option<&'a str> {
    let letters = |name: &str| name.replace(['_', '.'], "");
    let slips_allowed = |name: &str| match name.len() {
        0..=2 => 0,
        3..=8 => 1,
        _ => 2,
    };
    known
        .iter()
        .map(|&candidate| {
            (
                strsim::osa_distance(&letters(name), &letters(candidate)),
                candidate,
            )
        })
        .filter(|&(slips, candidate)| slips <= slips_allowed(candidate))
        .min()
        .map(|(_, candidate)| candidate)
}
