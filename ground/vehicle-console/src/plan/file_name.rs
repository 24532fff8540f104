//! Names for missions' files.

use std::path::{Path, PathBuf};

/// The first of STEM.geojson, STEM-2.geojson and so on that is not in the folder.
pub fn free_name(folder: &Path, stem: &str) -> PathBuf {
    let mut path = folder.join(format!("{stem}.geojson"));
    for number in 2.. {
        if !path.exists() {
            break;
        }
        path.set_file_name(format!("{stem}-{number}.geojson"));
    }
    path
}
