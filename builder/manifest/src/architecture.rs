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
    /// `e_machine` in the header of its programs.
    pub elf_machine: u16,
    /// The width of their addresses.
    pub bits: u32,
    /// The first kernel that runs on it.
    pub since_linux: Version,
    /// Whether its code is x86's, which can be checked against a board's `cpu.features`.
    pub has_x86_code: bool,
}

pub const ALL: &[Architecture] = &[
    Architecture {
        name: "x86",
        title: "32-bit x86",
        elf_machine: 3,
        bits: 32,
        since_linux: Version::new(0, 0),
        has_x86_code: true,
    },
    Architecture {
        name: "arm64",
        title: "arm64",
        elf_machine: 183,
        bits: 64,
        since_linux: Version::new(3, 7),
        has_x86_code: false,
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
