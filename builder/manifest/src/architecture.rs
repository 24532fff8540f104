//! The processor architectures that a board can have.

use crate::version::Version;

/// All that the builder has to know of an architecture. The rest is the board's to say.
#[derive(Debug)]
#[non_exhaustive]
pub struct Architecture {
    /// A board's `cpu.arch`.
    pub name: &'static str,
    /// For messages.
    pub title: &'static str,
    /// Its folder under `arch/` in the kernel's tree.
    pub kernel_folder: &'static str,
    /// `e_machine` in the header of its programs.
    pub elf_machine: u16,
    /// The width of their addresses.
    pub bits: u32,
    /// The first kernel that runs the userspace on it.
    pub since_linux: Version,
    /// Whether its code is x86's, which can be checked against a board's `cpu.features`.
    pub has_x86_code: bool,
    /// Whether a board must list those features, since models differ in what compilers emit.
    pub needs_features: bool,
    /// Files that compiling its kernel takes on the host, with their Debian packages.
    pub kernel_host_files: &'static [(&'static str, &'static str)],
    /// Its name to `uname -m`, CMake and pip, and to Meson.
    pub machine: &'static str,
    pub meson_family: &'static str,
    /// The folder in /lib that glibc's loader looks in.
    pub multiarch: &'static str,
    /// Debian's name for it, if Debian's packages run on it.
    pub debian: Option<&'static str>,
}

impl Architecture {
    /// Whether its programs count seconds in 64 bits though a word has 32. That takes Linux 5.1,
    /// so 32-bit x86, which runs older kernels, does not.
    pub fn widens_time(&self) -> bool {
        self.bits == 32 && self.since_linux >= Version::new(5, 1)
    }
}

pub const ALL: &[Architecture] = &[
    Architecture {
        name: "x86",
        title: "32-bit x86",
        kernel_folder: "x86",
        elf_machine: 3,
        bits: 32,
        since_linux: Version::new(0, 0),
        has_x86_code: true,
        needs_features: true,
        kernel_host_files: &[],
        machine: "i586",
        meson_family: "x86",
        multiarch: "i386-linux-gnu",
        // Debian's i386 packages have instructions that the Geode lacks.
        debian: None,
    },
    Architecture {
        name: "arm64",
        title: "arm64",
        kernel_folder: "arm64",
        elf_machine: 183,
        bits: 64,
        since_linux: Version::new(3, 7),
        has_x86_code: false,
        needs_features: false,
        kernel_host_files: &[],
        machine: "aarch64",
        meson_family: "aarch64",
        multiarch: "aarch64-linux-gnu",
        debian: Some("arm64"),
    },
    Architecture {
        name: "armv7",
        title: "ARMv7",
        kernel_folder: "arm",
        elf_machine: 40,
        bits: 32,
        // The userspace makes the system calls that count seconds in 64 bits.
        since_linux: Version::new(5, 1),
        has_x86_code: false,
        needs_features: false,
        kernel_host_files: &[],
        machine: "armv7l",
        meson_family: "arm",
        multiarch: "arm-linux-gnueabihf",
        debian: Some("armhf"),
    },
    Architecture {
        name: "x86_64",
        title: "x86-64",
        kernel_folder: "x86",
        elf_machine: 62,
        bits: 64,
        since_linux: Version::new(0, 0),
        has_x86_code: true,
        needs_features: false,
        // objtool reads every object.
        kernel_host_files: &[("/usr/include/gelf.h", "libelf-dev")],
        machine: "x86_64",
        meson_family: "x86_64",
        multiarch: "x86_64-linux-gnu",
        debian: Some("amd64"),
    },
];

pub(crate) const NAMES: [&str; ALL.len()] = {
    let (mut names, mut index) = ([""; ALL.len()], 0);
    while index < ALL.len() {
        names[index] = ALL[index].name;
        index += 1;
    }
    names
};

pub fn named(name: &str) -> Option<&'static Architecture> {
    ALL.iter().find(|architecture| architecture.name == name)
}
