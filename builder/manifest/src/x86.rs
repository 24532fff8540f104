//! Which instructions an x86 processor has.

use iced_x86::{CpuidFeature, Instruction, Mnemonic};
use vehicle_support::{Result, suggest};

use crate::Cpu;
use crate::node::Node;

/// AMD's extensions to MMX: the part of SSE that needs none of its registers.
const MMX_EXTENSIONS: [Mnemonic; 19] = {
    use Mnemonic::*;
    [
        Maskmovq,
        Movntq,
        Pavgb,
        Pavgw,
        Pextrw,
        Pinsrw,
        Pmaxsw,
        Pmaxub,
        Pminsw,
        Pminub,
        Pmovmskb,
        Pmulhuw,
        Prefetchnta,
        Prefetcht0,
        Prefetcht1,
        Prefetcht2,
        Psadbw,
        Pshufw,
        Sfence,
    ]
};

impl Cpu {
    /// A feature that `instruction` needs and this CPU is known not to have.
    pub fn lacks(&self, instruction: &Instruction) -> Option<CpuidFeature> {
        if self.features.is_empty() && !self.architecture().needs_features {
            return None;
        }
        // Compilers write BSF with a prefix that newer CPUs read as TZCNT and older ones ignore.
        if instruction.mnemonic() == Mnemonic::Tzcnt {
            return None;
        }
        // With SSE's registers, these instructions need SSE2.
        if instruction.cpuid_features() == [CpuidFeature::SSE]
            && MMX_EXTENSIONS.contains(&instruction.mnemonic())
            && self.has_mmx_extensions()
        {
            return None;
        }
        instruction.cpuid_features().iter().copied().find(|needed| !self.features.contains(needed))
    }

    /// The decoder has no name for them. The Athlon and the Geode have them, and are told by these
    /// two features: the K6-2+ has only the first.
    fn has_mmx_extensions(&self) -> bool {
        [CpuidFeature::D3NOWEXT, CpuidFeature::CMOV].iter().all(|mark| self.features.contains(mark))
    }
}

fn feature_name(feature: CpuidFeature) -> String {
    format!("{feature:?}")
}

pub fn feature_names<S: serde::Serializer>(all: &[CpuidFeature], to: S) -> Result<S::Ok, S::Error> {
    to.collect_seq(all.iter().copied().map(feature_name))
}

pub fn read_features(items: &[Node]) -> Result<Vec<CpuidFeature>> {
    let known: Vec<String> = CpuidFeature::values().map(feature_name).collect();
    let mut features = Vec::new();
    for item in items {
        let name = item.string()?;
        let index = known.iter().position(|known| known.eq_ignore_ascii_case(&name));
        features.push(index.and_then(|index| CpuidFeature::values().nth(index)).ok_or_else(
            || {
                item.place
                    .error(format!("unknown CPU feature `{name}`"))
                    .note(suggest(&name, &known))
            },
        )?);
    }
    Ok(features)
}
