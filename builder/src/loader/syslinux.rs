//! Syslinux, which a PC's BIOS starts from the card.

use std::path::Path;

use super::{BootLoader, BootPartition, HostNeed};
use crate::support::{Result, files};

pub const MBR_CODE: &str = "/usr/lib/syslinux/mbr/mbr.bin";

pub struct Syslinux;

impl BootLoader for Syslinux {
    fn host_needs(&self) -> &'static [HostNeed] {
        &[HostNeed::Program("syslinux", "syslinux"), HostNeed::File(MBR_CODE, "syslinux-common")]
    }

    fn debian_source(&self) -> Option<&'static str> {
        Some("syslinux")
    }

    fn mbr_code(&self) -> Result<Vec<u8>> {
        files::read(Path::new(MBR_CODE))
    }

    fn install(&self, partition: &dyn BootPartition) -> Result<()> {
        let (image, offset) = partition.location();
        partition.run(&format!("syslinux --offset {offset} --install {image}")).map(drop)
    }

    fn boot_once_file(&self) -> &'static str {
        "ldlinux.sys"
    }
}
