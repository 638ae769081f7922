//! Keeps tarballs between packing and upload without holding them all in memory.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, Result};
use bytes::Bytes;

const MEMORY_BUDGET: u64 = 10 << 20;

/// Holds the first few megabytes in memory and the rest in one temporary file. The file has no
/// name, so a killed run leaves nothing behind. Where it cannot be written, memory takes over.
#[derive(Debug)]
pub struct Spool {
    budget: u64,
    folder: PathBuf,
    total: AtomicU64,
    file: OnceLock<Option<File>>,
    file_end: AtomicU64,
}

/// A receipt for [`Spool::get`]. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Stored(Place);

#[derive(Clone, Debug)]
enum Place {
    Memory(Bytes),
    File { offset: u64, len: usize },
}

impl Stored {
    pub fn size(&self) -> usize {
        match &self.0 {
            Place::Memory(bytes) => bytes.len(),
            Place::File { len, .. } => *len,
        }
    }
}

impl Default for Spool {
    fn default() -> Self {
        Self::new(MEMORY_BUDGET, std::env::temp_dir())
    }
}

impl Spool {
    fn new(budget: u64, folder: PathBuf) -> Self {
        Self {
            budget,
            folder,
            total: AtomicU64::new(0),
            file: OnceLock::new(),
            file_end: AtomicU64::new(0),
        }
    }

    pub fn put(&self, bytes: Vec<u8>) -> Stored {
        let len = bytes.len() as u64;
        let over_budget = self.total.fetch_add(len, Ordering::Relaxed) + len > self.budget;
        let spilled = over_budget.then(|| self.spill(&bytes)).flatten();
        Stored(spilled.unwrap_or_else(|| Place::Memory(bytes.into_boxed_slice().into())))
    }

    pub fn get(&self, stored: &Stored) -> Result<Bytes> {
        match &stored.0 {
            Place::Memory(bytes) => Ok(bytes.clone()),
            Place::File { offset, len } => {
                let file = self
                    .file
                    .get()
                    .and_then(Option::as_ref)
                    .context("the temporary file is gone")?;
                let mut bytes = vec![0; *len];
                file.read_exact_at(&mut bytes, *offset)
                    .context("cannot read back from the temporary file")?;
                Ok(bytes.into())
            }
        }
    }

    fn spill(&self, bytes: &[u8]) -> Option<Place> {
        let file = self
            .file
            .get_or_init(|| tempfile::tempfile_in(&self.folder).ok())
            .as_ref()?;
        let offset = self
            .file_end
            .fetch_add(bytes.len() as u64, Ordering::Relaxed);
        file.write_all_at(bytes, offset).ok()?;
        Some(Place::File {
            offset,
            len: bytes.len(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Stores 200 blobs from four threads, checks each, and returns the bytes that stayed in memory.
    fn bytes_kept_in_memory(spool: &Spool) -> usize {
        let fill = |seed| {
            let mut rng = fastrand::Rng::with_seed(seed);
            let blobs: Vec<Vec<u8>> = (0..50)
                .map(|_| (0..1000).map(|_| rng.u8(..)).collect())
                .collect();
            let receipts: Vec<_> = blobs.iter().map(|blob| spool.put(blob.clone())).collect();
            for (blob, receipt) in blobs.iter().zip(&receipts) {
                assert_eq!(spool.get(receipt).unwrap(), blob);
            }
            receipts
                .iter()
                .filter(|receipt| matches!(receipt.0, Place::Memory(_)))
                .map(Stored::size)
                .sum::<usize>()
        };
        std::thread::scope(|scope| {
            let threads = [1, 2, 3, 4].map(|seed| scope.spawn(move || fill(seed)));
            threads
                .into_iter()
                .map(|thread| thread.join().unwrap())
                .sum()
        })
    }

    #[test]
    fn what_exceeds_the_budget_goes_to_a_file_with_no_name() {
        let folder = tempfile::tempdir().unwrap();
        let spool = Spool::new(10_000, folder.path().to_owned());
        assert_eq!(bytes_kept_in_memory(&spool), 10_000);
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }

    #[test]
    fn memory_takes_over_when_there_is_no_temporary_folder() {
        let folder = tempfile::tempdir().unwrap();
        let spool = Spool::new(10_000, folder.path().join("missing"));
        assert_eq!(bytes_kept_in_memory(&spool), 200_000);
    }
}
