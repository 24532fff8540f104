//! Checks a program against the board: its architecture, its linking and its instructions.
//!
//! QEMU runs instructions that the real CPU lacks, so no boot test would find them.

use std::collections::BTreeMap;

use iced_x86::{Decoder, DecoderOptions};
use object::elf::{PF_X, PT_INTERP, PT_LOAD};
use object::read::elf::{ElfFile32, ProgramHeader};
use object::{Architecture, Object, ObjectKind, ObjectSection, SectionKind};

use crate::manifest::Cpu;
use crate::support::{Context, Error, Result};

pub const ELF_MAGIC: &[u8] = b"\x7fELF";

pub fn check(path: &str, bytes: &[u8], cpu: &Cpu) -> Result<()> {
    let damaged = format!("{path} is a damaged ELF file");
    let file = object::File::parse(bytes).context(&damaged)?;
    let object::File::Elf32(elf) = &file else { return Err(foreign(path, &file, cpu)) };
    if file.architecture() != Architecture::I386 {
        return Err(foreign(path, &file, cpu));
    }
    let endian = elf.endian();
    let has_loader = elf.elf_program_headers().iter().any(|it| it.p_type(endian) == PT_INTERP);
    if has_loader || file.kind() == ObjectKind::Relocatable {
        return Err(Error::new(format!("{path} is not statically linked"))
            .note("the image has no shared libraries; link with -static"));
    }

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
    Err(error.note(format!("the CPU's features are listed at {}", cpu.place)))
}

fn foreign(path: &str, file: &object::File<'_>, cpu: &Cpu) -> Error {
    let found = format!("{:?}", file.architecture()).to_lowercase();
    Error::new(format!(
        "{path} is compiled for {found}, but the {} is 32-bit {}",
        cpu.name, cpu.arch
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
