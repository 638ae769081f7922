//! Settings: declared once with [`settings!`](crate::settings!), read from `PLUGIN_*` and `INPUT_*`.
//!
//! A field may be any [`Scalar`], an `Option` or `Vec` of one, a `BTreeMap` from text to one,
//! [`Globs`](crate::Globs), or another settings struct, whose fields then join the list.

mod collection;
mod common;
mod problems;
mod reader;
mod reference;
mod scalar;
#[cfg(test)]
mod tests;

pub(crate) use common::{Common, Id, LogLevel};
pub use problems::Problems;
#[doc(hidden)]
pub use reader::{Reader, near_miss};
pub use scalar::{Scalar, expected};

/// Declares a settings struct. A field's doc comment is its description in `--help`, the docs and
/// `action.yml`; its default is written as a user would write it. A scalar with no default is required.
///
/// ```
/// slipway::settings! {
///     struct Settings {
///         /// How long to wait.
///         #[alias = "wait"]
///         timeout: std::time::Duration = "25m",
///         /// The service's token.
///         token: slipway::Secret,
///         network: slipway::http::Network,
///     }
/// }
/// ```
#[macro_export]
macro_rules! settings {
    (
        $(#[$attribute:meta])*
        $visibility:vis struct $name:ident {$(
            $(#[doc = $doc:literal])*
            $(#[alias = $alias:literal])*
            $field_visibility:vis $field:ident: $type:ty $(= $default:literal)?
        ),* $(,)?}
    ) => {
        $(#[$attribute])*
        $visibility struct $name {
            $($(#[doc = $doc])* $field_visibility $field: $type,)*
        }

        const _: () = {
            use $crate::settings::{Declaration, Field, Reader};

            impl Field for $name {
                fn declare(_: Declaration, all: &mut Vec<Declaration>) {$(
                    let setting = Declaration::new(
                        stringify!($field), concat!($($doc),*), &[$($alias),*], &[$($default)?],
                    );
                    <$type>::declare(setting, all);
                )*}

                fn read(_: Declaration, reader: &mut Reader) -> Option<Self> {
                    // Every field is read before any is given up on, so that all problems are found.
                    $(let $field = <$type as Field>::read(
                        Declaration::new(stringify!($field), "", &[$($alias),*], &[$($default)?]),
                        reader,
                    );)*
                    Some(Self { $($field: $field?,)* })
                }
            }
        };
    };
}

/// Declares an enum that a setting chooses from, with each variant's spelling.
///
/// ```
/// slipway::choices! {
///     enum Mode { Deploy = "deploy", MoveDomain = "move_domain" }
/// }
/// assert_eq!(Mode::MoveDomain.to_string(), "move_domain");
/// ```
#[macro_export]
macro_rules! choices {
    (
        $(#[$attribute:meta])*
        $visibility:vis enum $name:ident {
            $(#[$first_attribute:meta])* $first:ident = $first_word:literal
            $(, $(#[$variant_attribute:meta])* $variant:ident = $word:literal)* $(,)?
        }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        $visibility enum $name {
            $(#[$first_attribute])* $first,
            $($(#[$variant_attribute])* $variant,)*
        }

        impl $crate::settings::Scalar for $name {
            const KIND: &str = concat!("one of ", $first_word $(, ", ", $word)*);

            fn parse(text: &str) -> Result<Self, String> {
                let plain = |word: &str| word.to_lowercase().replace('-', "_");
                [($first_word, Self::$first) $(, ($word, Self::$variant))*]
                    .into_iter()
                    .find_map(|(word, choice)| (plain(word) == plain(text)).then_some(choice))
                    .ok_or_else(|| $crate::settings::expected(text, Self::KIND))
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(match self {
                    Self::$first => $first_word,
                    $(Self::$variant => $word,)*
                })
            }
        }
    };
}

/// What is known of one setting.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct Declaration {
    pub(crate) name: &'static str,
    pub(crate) description: &'static str,
    pub(crate) aliases: &'static [&'static str],
    pub(crate) default: Option<&'static str>,
    pub(crate) kind: String,
    pub(crate) required: bool,
}

impl Declaration {
    pub fn new(
        name: &'static str,
        description: &'static str,
        aliases: &'static [&'static str],
        default: &[&'static str],
    ) -> Self {
        let default = default.first().copied();
        Self {
            name,
            description,
            aliases,
            default,
            ..Self::default()
        }
    }

    pub(crate) fn of_kind(self, kind: &str) -> Self {
        Self {
            kind: kind.to_owned(),
            ..self
        }
    }
}

/// Anything that a settings struct can hold, including another such struct.
#[doc(hidden)]
pub trait Field: Sized {
    fn declare(setting: Declaration, all: &mut Vec<Declaration>);

    /// Gives `None` only after telling `reader` what is wrong.
    fn read(setting: Declaration, reader: &mut Reader) -> Option<Self>;
}

pub(crate) fn declarations<S: Field>() -> Vec<Declaration> {
    let mut all = Vec::new();
    S::declare(Declaration::default(), &mut all);
    all
}
