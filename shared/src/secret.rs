//! Credentials, and the net that catches one that a server or a child process echoes.

use std::fmt;
use std::sync::{PoisonError, RwLock};

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use percent_encoding::utf8_percent_encode;
use secrecy::{ExposeSecret, SecretString};

use crate::http::RESERVED;

/// Masking anything shorter would garble ordinary words, and so give the secret away.
pub(crate) const SHORTEST_MASKED: usize = 6;

/// Every spelling of every secret made so far, longest first.
static SPELLINGS: RwLock<Vec<String>> = RwLock::new(Vec::new());

/// A credential. It cannot be displayed or serialised, and from the moment it is made its text is
/// masked in logs and outputs: as it is, in Base64, and escaped for a URL or JSON.
#[derive(Clone)]
pub struct Secret(SecretString);

impl Secret {
    /// Wraps a credential and starts masking it.
    pub fn new(text: impl Into<String>) -> Self {
        let text = text.into();
        if text.len() >= SHORTEST_MASKED {
            let mut known = SPELLINGS.write().unwrap_or_else(PoisonError::into_inner);
            known.extend(spellings(&text));
            known.sort_by(|a, b| b.len().cmp(&a.len()).then_with(|| a.cmp(b)));
            known.dedup();
        }
        Self(text.into())
    }

    /// The credential itself, for the one place that sends it.
    pub fn expose(&self) -> &str {
        self.0.expose_secret()
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("***")
    }
}

impl<'de> serde::Deserialize<'de> for Secret {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer).map(Self::new)
    }
}

fn spellings(text: &str) -> [String; 6] {
    let json = serde_json::Value::from(text).to_string();
    let json = &json[1..json.len() - 1];
    let escaped = || utf8_percent_encode(text, RESERVED);
    let lower_case_escape = |piece: &str| {
        if piece.starts_with('%') {
            piece.to_ascii_lowercase()
        } else {
            piece.to_owned()
        }
    };
    [
        text.to_owned(),
        STANDARD_NO_PAD.encode(text),
        escaped().collect(),
        escaped().map(lower_case_escape).collect(),
        json.to_owned(),
        json.replace('/', r"\/"),
    ]
}

/// Replaces every known secret in `text` with `***`.
pub(crate) fn mask(text: &str) -> String {
    let known = SPELLINGS.read().unwrap_or_else(PoisonError::into_inner);
    known.iter().fold(text.to_owned(), |text, spelling| {
        if text.contains(spelling) {
            text.replace(spelling, "***")
        } else {
            text
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_secret_is_masked_in_each_spelling() {
        let secret = Secret::new("hun/ter\"22");
        assert_eq!(format!("{secret:?}"), "***");
        let echoed = r#"hun/ter"22 aHVuL3RlciIyMg== hun%2Fter%2222 hun/ter\"22"#;
        assert_eq!(mask(echoed), "*** ***== *** ***");
        assert_eq!(mask(r#"hun%2fter%2222 hun\/ter\"22"#), "*** ***");
    }

    #[test]
    fn a_secret_that_holds_another_is_masked_whole() {
        let _ = (Secret::new("inner-part"), Secret::new("an-inner-part-too"));
        assert_eq!(mask("an-inner-part-too"), "***");
    }
}
