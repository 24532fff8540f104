//! Checks a program against the board: its architecture and its instructions.
//!
//! QEMU runs instructions that the real CPU lacks, so no boot test would find them.

use std::collections::BTreeMap;

use iced_x86::{Decoder, DecoderOptions};
use object::elf::{EM_ARM, PF_X, PT_LOAD};
use object::read::elf::{ElfFile, FileHeader, ProgramHeader};
use object::{Architecture, Object, ObjectKind, ObjectSection, SectionKind};

use crate::manifest::Cpu;
use crate::support::{Context, Error, Result};

pub const ELF_MAGIC: &[u8] = b"\x7fELF";

pub fn check(path: &str, bytes: &[u8], cpu: &Cpu, with_instructions: bool) -> Result<()> {
    let file = object::File::parse(bytes).context(damaged(path))?;
    match &file {
        object::File::Elf32(elf) => check_elf(path, elf, cpu, with_instructions),
        object::File::Elf64(elf) => check_elf(path, elf, cpu, with_instructions),
        _ => Err(foreign(path, file.architecture(), cpu)),
    }
}

fn check_elf<Header: FileHeader>(
    path: &str,
    elf: &ElfFile<'_, Header>,
    cpu: &Cpu,
    with_instructions: bool,
) -> Result<()> {
    let architecture = cpu.architecture();
    let (machine, bits) =
        (elf.elf_header().e_machine(elf.endian()), if elf.is_64() { 64 } else { 32 });
    if (machine.0, bits) != (architecture.elf_machine, architecture.bits) {
        return Err(foreign(path, elf.architecture(), cpu));
    }
    if machine == EM_ARM {
        check_arm_abi(path, elf)?;
    }
    if elf.kind() == ObjectKind::Relocatable {
        return Err(Error::new(format!("{path} is an object file, and not statically linked"))
            .note("to carry it as data, give it mode = \"0644\""));
    }
    if !(architecture.has_x86_code && with_instructions) {
        return Ok(());
    }
    check_x86_code(path, &code(elf).context(damaged(path))?, cpu)
}

/// The kernel runs only little-endian EABI programs. A static one may pass floats as it likes.
fn check_arm_abi<Header: FileHeader>(path: &str, elf: &ElfFile<'_, Header>) -> Result<()> {
    let eabi_version = elf.elf_header().e_flags(elf.endian()).0 >> 24;
    let abi = match (elf.is_little_endian(), eabi_version) {
        (false, _) => "big-endian ARM",
        (true, 0) => "ARM's old ABI",
        (true, _) => return Ok(()),
    };
    Err(Error::new(format!("{path} is compiled for {abi}"))
        .note("compile it with arm-linux-gnueabihf-gcc"))
}

fn damaged(path: &str) -> String {
    format!("{path} is a damaged ELF file")
}

fn check_x86_code(path: &str, stretches: &[(u64, &[u8])], cpu: &Cpu) -> Result<()> {
    // For each missing feature: the first instruction that needs it, its address, and how many do.
    let mut lacking = BTreeMap::new();
    for &(address, code) in stretches {
        for instruction in
            Decoder::with_ip(cpu.architecture().bits, code, address, DecoderOptions::NONE)
        {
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

fn foreign(path: &str, found: Architecture, cpu: &Cpu) -> Error {
    let found = format!("{found:?}").to_lowercase();
    Error::new(format!(
        "{path} is compiled for {found}, but the {} is {}",
        cpu.name,
        cpu.architecture().title
    ))
    .note("to carry it as data, give it mode = \"0644\"")
}

/// The address and bytes of each stretch of code.
fn code<'a, Header: FileHeader>(elf: &ElfFile<'a, Header>) -> object::Result<Vec<(u64, &'a [u8])>> {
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
