//! Looks for credentials in what is about to be published.

use memchr::memmem::Finder;

/// A shorter secret, such as the password `test`, turns up in honest files by chance.
const MIN_SECRET_BYTES: usize = 8;

pub struct Scanner {
    finders: Vec<Finder<'static>>,
    /// The end of what was last scanned, in case a secret straddles two pieces.
    tail: Vec<u8>,
    overlap: usize,
}

impl Scanner {
    pub fn new(secrets: &[&str]) -> Self {
        let mut finders = Vec::new();
        for secret in secrets
            .iter()
            .filter(|secret| secret.len() >= MIN_SECRET_BYTES)
        {
            // As a Windows shell would save it. Without its last zero byte it fits either byte order.
            let mut wide: Vec<u8> = secret.encode_utf16().flat_map(u16::to_le_bytes).collect();
            wide.pop();
            finders
                .extend([secret.as_bytes(), &wide].map(|needle| Finder::new(needle).into_owned()));
        }
        let overlap = finders
            .iter()
            .map(|finder| finder.needle().len())
            .max()
            .unwrap_or(0);
        Self {
            finders,
            tail: Vec::new(),
            overlap,
        }
    }

    pub fn start_file(&mut self) {
        self.tail.clear();
    }

    /// Whether a secret ends within `piece`, the next part of the file.
    pub fn finds_in_next(&mut self, piece: &[u8]) -> bool {
        let (head, rest) = piece.split_at(piece.len().min(self.overlap));
        self.tail.extend_from_slice(head);
        let found = self.finds_in(&self.tail) || self.finds_in(piece);
        self.tail
            .extend_from_slice(&rest[rest.len().saturating_sub(self.overlap)..]);
        self.tail
            .drain(..self.tail.len().saturating_sub(self.overlap));
        found
    }

    pub fn finds_in(&self, bytes: &[u8]) -> bool {
        self.finders
            .iter()
            .any(|finder| finder.find(bytes).is_some())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECRET: &str = "tok_0123456789";

    fn found_in_pieces(bytes: &[u8], rng: &mut fastrand::Rng) -> bool {
        let mut scanner = Scanner::new(&["another secret", SECRET]);
        bytes
            .chunks(rng.usize(1..80))
            .any(|piece| scanner.finds_in_next(piece))
    }

    #[test]
    fn a_secret_is_found_wherever_the_file_is_cut_and_a_near_miss_is_not() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let text = format!(
                "{}{SECRET}{}",
                "t".repeat(rng.usize(..100)),
                "x".repeat(rng.usize(..100))
            );
            assert!(found_in_pieces(text.as_bytes(), &mut rng));
            assert!(!found_in_pieces(
                text.replace('5', "_").as_bytes(),
                &mut rng
            ));
            for unit in [u16::to_le_bytes, u16::to_be_bytes] {
                let wide: Vec<u8> = text.encode_utf16().flat_map(unit).collect();
                assert!(found_in_pieces(&wide, &mut rng));
            }
        }
    }

    #[test]
    fn halves_in_two_files_are_no_secret() {
        let mut scanner = Scanner::new(&[SECRET]);
        assert!(!scanner.finds_in_next(b"tok_012"));
        scanner.start_file();
        assert!(!scanner.finds_in_next(b"3456789"));
    }

    #[test]
    fn empty_and_very_short_secrets_are_not_looked_for() {
        assert!(!Scanner::new(&["", "test"]).finds_in(b"npm test"));
    }
}
