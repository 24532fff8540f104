//! What a dynamic program or library needs at run time.

use object::Object;
use object::elf::{DT_NEEDED, DT_RPATH, DT_RUNPATH, DT_SONAME};
use object::read::elf::{Dyn, ElfFile, FileHeader, ProgramHeader};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Linking {
    /// `e_machine`, and the width of its addresses.
    pub machine: (u16, u32),
    pub loader: Option<String>,
    pub soname: Option<String>,
    pub libraries: Vec<String>,
    /// Where it looks for them first.
    pub folders: Vec<String>,
}

impl Linking {
    /// Gives `None` for what is static, or no ELF file.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        match object::File::parse(bytes).ok()? {
            object::File::Elf32(elf) => Self::read(&elf),
            object::File::Elf64(elf) => Self::read(&elf),
            _ => None,
        }
        .filter(|own| own.loader.is_some() || own.soname.is_some() || !own.libraries.is_empty())
    }

    fn read<Header: FileHeader>(elf: &ElfFile<'_, Header>) -> Option<Self> {
        let (endian, data) = (elf.endian(), elf.data());
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let mut headers = elf.elf_program_headers().iter();
        let mut own = Self {
            machine: (elf.elf_header().e_machine(endian).0, if elf.is_64() { 64 } else { 32 }),
            loader: headers.find_map(|header| header.interpreter(endian, data).ok()?).map(text),
            ..Self::default()
        };
        let sections = elf.elf_section_table();
        let Ok(Some((entries, index))) = sections.dynamic(endian, data) else { return Some(own) };
        let strings = sections.strings(endian, data, index).ok()?;
        for entry in entries {
            let Ok(value) = entry.string(endian, strings).map(text) else { continue };
            match entry.tag(endian) {
                DT_NEEDED => own.libraries.push(value),
                DT_SONAME => own.soname = Some(value),
                DT_RPATH | DT_RUNPATH => own.folders.extend(value.split(':').map(str::to_owned)),
                _ => {}
            }
        }
        Some(own)
    }
}
