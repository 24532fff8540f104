//! Makes the host's libgcc fit for an older CPU.
//!
//! Distributions compile it for a Pentium Pro with control-flow marks. Its ENDBR32s and long NOPs
//! do nothing there, but a CPU that lacks them traps, so they become plain NOPs. So do the
//! unwinder's instructions for a shadow stack, which such a CPU never has.

use std::path::Path;

use iced_x86::{Decoder, DecoderOptions, Mnemonic};
use object::read::archive::ArchiveFile;
use object::{Object, ObjectSection, SectionKind};

use crate::manifest::Cpu;
use crate::support::{Context, Result, files};

const NOP: u8 = 0x90;

pub fn adapt(path: &Path, cpu: &Cpu) -> Result<Vec<u8>> {
    let original = files::read(path)?;
    let architecture = cpu.architecture();
    if !architecture.has_x86_code {
        return Ok(original);
    }
    let mut adapted = original.clone();
    for member in ArchiveFile::parse(&*original).cannot("read", path)?.members() {
        let member = member.cannot("read", path)?;
        let object = member.data(&*original).and_then(object::File::parse).cannot("read", path)?;
        for section in object.sections().filter(|section| section.kind() == SectionKind::Text) {
            let Some((offset, _)) = section.file_range() else { continue };
            let code = section.data().cannot("read", path)?;
            let start = member.file_range().0 + offset;
            for instruction in
                Decoder::with_ip(architecture.bits, code, start, DecoderOptions::NONE)
            {
                let does_nothing = matches!(
                    instruction.mnemonic(),
                    Mnemonic::Nop | Mnemonic::Endbr32 | Mnemonic::Rdsspd | Mnemonic::Incsspd
                );
                if does_nothing && cpu.lacks(&instruction).is_some() {
                    adapted[instruction.ip() as usize..][..instruction.len()].fill(NOP);
                }
            }
        }
    }
    Ok(adapted)
}
