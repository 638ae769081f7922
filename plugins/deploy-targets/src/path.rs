//! Paths from the repository's root, with `/` between names. The root itself is the empty path.

use std::borrow::Cow;

use icu_normalizer::ComposingNormalizerBorrowed;

/// Something that git tracks.
#[derive(Debug, PartialEq)]
pub struct Entry {
    pub path: String,
    /// It stands for a folder whose files are in another repository.
    pub submodule: bool,
}

impl Entry {
    #[cfg(test)]
    pub fn file(path: &str) -> Self {
        Self {
            path: path.into(),
            submodule: false,
        }
    }
}

/// One spelling for accents, which some systems store apart from their letters.
pub fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return text.into();
    }
    ComposingNormalizerBorrowed::new_nfc().normalize(text)
}

/// `relative` as seen from `folder`, or `None` if that is outside the repository.
pub fn join(folder: &str, relative: &str) -> Option<String> {
    if relative.starts_with('/') {
        return None;
    }
    let mut names = Vec::new();
    for name in folder.split('/').chain(relative.split('/')) {
        match name {
            "" | "." => {}
            ".." => drop(names.pop()?),
            _ => names.push(name),
        }
    }
    Some(names.join("/"))
}

/// The path itself, then each folder above it, ending with the root.
pub fn upwards(path: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(path), |path| {
        (!path.is_empty()).then(|| path.rsplit_once('/').map_or("", |(parent, _)| parent))
    })
}
