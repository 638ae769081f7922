//! What the user says.

use std::path::PathBuf;

use slipway::host::Commit;

use crate::image::Image;

slipway::settings! {
    pub struct Settings {
        /// The images' names, without a tag, for the `references` output.
        pub image: Vec<Image>,
        /// The file that the image builder reads its tags from.
        pub tags_file: PathBuf = ".tags",
        /// The commit that is being built. Without it, the host's.
        pub commit: Option<Commit>,
        /// The branch that gets `latest`. Without it, the repository's default branch.
        pub default_branch: Option<String>,
    }
}
