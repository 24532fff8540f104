//! How a recipe's C and C++ are compiled, beyond what its [`CBuild`](crate::build::CBuild) says.

use std::path::Path;

use vehicle_support::Result;
use walkdir::WalkDir;

use crate::build::c_keys;
use crate::debian::{Wanted, read_packages};
use crate::node::Node;
use crate::recipe::Source;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum System {
    /// With `configure` or without.
    #[default]
    Make,
    /// The same, after `autoreconf`.
    Autoreconf,
    CMake,
    Meson,
}

#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Compiling {
    pub system: System,
    pub has_cxx: bool,
    /// Set if it builds against Debian's glibc and these packages, not the board's C library.
    pub debian_packages: Option<Vec<Wanted>>,
}

pub fn is_cxx_source(path: &Path) -> bool {
    path.extension()
        .is_some_and(|end| ["cc", "cpp", "cxx", "c++", "C"].iter().any(|known| end == *known))
}

/// What CMake leaves in a build folder has C++ of its own.
fn has_cxx_file(folder: &Path) -> bool {
    let is_source = |name: &std::ffi::OsStr| name != ".git" && name != "CMakeFiles";
    let all = WalkDir::new(folder).into_iter().filter_entry(|item| is_source(item.file_name()));
    all.flatten().any(|item| is_cxx_source(item.path()))
}

impl Compiling {
    pub(crate) fn read(build: &Node, source: &Source) -> Result<Self> {
        let kind = build.find(&["kind"]).map(Node::string).transpose()?.unwrap_or_default();
        if !["make", "autotools", "cmake", "meson"].contains(&kind.as_str()) {
            return Ok(Self::default());
        }
        let fields = build.table(c_keys(&kind))?;
        let system = match kind.as_str() {
            "cmake" => System::CMake,
            "meson" => System::Meson,
            "autotools" if fields.boolean("autoreconf")? => System::Autoreconf,
            _ => System::Make,
        };
        let guess = || match source {
            Source::Folder { path, include, .. } if include.is_empty() => has_cxx_file(path),
            Source::Folder { path, include, .. } => {
                include.iter().any(|part| has_cxx_file(&path.join(part)))
            }
            _ => matches!(system, System::CMake | System::Meson),
        };
        Ok(Self {
            system,
            has_cxx: fields.optional("cxx", Node::boolean)?.unwrap_or_else(guess),
            debian_packages: fields
                .given("debian_packages", |fields, key| read_packages(*fields, key))?,
        })
    }
}
