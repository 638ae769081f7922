//! The file that image builders read.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

/// Replaces the file in one move, so that no builder sees half of it. A link is replaced, not followed.
pub fn replace(path: &Path, text: &str) -> io::Result<()> {
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder)?;
    }
    let draft = path.with_file_name(format!(".tags.{:x}", fastrand::u64(..)));
    let mut file = File::create_new(&draft)?;
    file.write_all(text.as_bytes())
        .and_then(|()| fs::rename(&draft, path))
        .inspect_err(|_| drop(fs::remove_file(&draft)))
}
