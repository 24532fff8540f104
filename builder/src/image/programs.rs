//! Checks a program against the board: its architecture, its linking and its instructions.
//!
//! QEMU runs instructions that the real CPU lacks, so no boot test would find them.

use std::collections::BTreeMap;

use iced_x86::{Decoder, DecoderOptions};
use object::elf::{PF_X, PT_INTERP, PT_LOAD};
use object::read::elf::{ElfFile, ElfFile32, FileHeader, ProgramHeader};
use object::{Architecture, Object, ObjectKind, ObjectSection, SectionKind};

use crate::manifest::Cpu;
use crate::support::{Context, Error, Result};

pub const ELF_MAGIC: &[u8] = b"\x7fELF";

pub fn check(path: &str, bytes: &[u8], cpu: &Cpu, with_instructions: bool) -> Result<()> {
    let damaged = format!("{path} is a damaged ELF file");
    let file = object::File::parse(bytes).context(&damaged)?;
    let has_loader = match (&file, file.architecture(), cpu.is_x86()) {
        (object::File::Elf32(elf), Architecture::I386, true) => has_loader(elf),
        (object::File::Elf64(elf), Architecture::Aarch64, false) => has_loader(elf),
        _ => return Err(foreign(path, &file, cpu)),
    };
    if has_loader || file.kind() == ObjectKind::Relocatable {
        return Err(Error::new(format!("{path} is not statically linked"))
            .note("the image has no shared libraries; link with -static"));
    }

    let (object::File::Elf32(elf), true) = (&file, with_instructions) else { return Ok(()) };

    // For each missing feature: the first instruction that needs it, its address, and how many do.
    let mut lacking = BTreeMap::new();
    for (address, code) in code(elf).context(&damaged)? {
        for instruction in Decoder::with_ip(32, code, address, DecoderOptions::NONE) {
            if let Some(feature) = cpu.lacks(&instruction) {
                lacking
                    .entry(feature)
                    .or_insert((instruction.mnemonic(), instruction.ip(), 0))
                    .2 += 1;
            }
        }
    }
    if lacking.is_empty() {
        return Ok(());
    }
    let mut error = Error::new(format!("{path} holds instructions that the {} lacks", cpu.name));
    for (feature, (mnemonic, address, count)) in lacking {
        let name = match format!("{mnemonic:?}").to_uppercase() {
            nop if nop == "NOP" => "NOPL".to_owned(),
            other => other,
        };
        error = error.note(format!("{name} at {address:#x} needs {feature:?} ({count} in all)"));
    }
    Err(error
        .note(format!("the CPU's features are listed at {}", cpu.place))
        .note("if the program asks the CPU first, a recipe can set `check_instructions = false`"))
}

fn has_loader<Header: FileHeader>(elf: &ElfFile<'_, Header>) -> bool {
    elf.elf_program_headers().iter().any(|it| it.p_type(elf.endian()) == PT_INTERP)
}

fn foreign(path: &str, file: &object::File<'_>, cpu: &Cpu) -> Error {
    let found = format!("{:?}", file.architecture()).to_lowercase();
    Error::new(format!(
        "{path} is compiled for {found}, but the {} is {}",
        cpu.name,
        if cpu.is_x86() { "32-bit x86" } else { cpu.arch }
    ))
    .note("to carry it as data, give it mode = \"0644\"")
}

/// The address and bytes of each stretch of code.
fn code<'a>(elf: &ElfFile32<'a>) -> object::Result<Vec<(u64, &'a [u8])>> {
    let sections = elf.sections().filter(|section| section.kind() == SectionKind::Text);
    let mut found =
        sections.map(|it| Ok((it.address(), it.data()?))).collect::<object::Result<Vec<_>>>()?;
    if found.is_empty() {
        // With its section table stripped, all that is mapped executable has to count as code.
        let endian = elf.endian();
        let headers = elf.elf_program_headers().iter();
        let mapped =
            headers.filter(|it| it.p_type(endian) == PT_LOAD && it.p_flags(endian).contains(PF_X));
        found.extend(
            mapped.filter_map(|it| {
                Some((it.p_vaddr(endian).into(), it.data(endian, elf.data()).ok()?))
            }),
        );
    }
    Ok(found)
}
