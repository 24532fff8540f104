//! The `[update]` section, and a board's `[disk]`: how a vehicle boots and takes a new build.

use serde::Serialize;

use crate::board::plain_word;
use crate::card::{self, Card};
use crate::fields::Fields;
use crate::keys;
use crate::node::{Merge, Node};
use crate::{Delivery, Service};
use vehicle_support::{Place, Result};

/// What chooses a slot and starts its kernel.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Loader {
    Syslinux,
    /// The board's own firmware, which runs a script from the card.
    UBoot,
}

/// FAT16 with clusters of 4 kB has room for slots of this much.
const MAX_FORMAT_1_SLOT_KB: u32 = 60_000;

#[derive(Debug, Clone, Serialize)]
pub struct Disk {
    pub device: String,
    /// That of a card of format 1. [`Card::loader`] names that of format 2.
    pub loader: Loader,
    pub size_mb: u32,
    /// The room for the kernel, and for the unpacked archive, in each slot.
    pub slot_kb: [u32; 2],
    #[serde(skip)]
    pub place: Place,
}

impl Disk {
    /// A board's `[disk]`, with the vehicle's laid over it.
    pub(crate) fn section(board: &Node, vehicle: &Node) -> Option<Node> {
        let (board, vehicle) = (board.find(&["disk"]), vehicle.find(&["disk"]));
        let mut node = board.or(vehicle)?.clone();
        let rule = |path: &[&str]| match path {
            ["files", _] => Merge::Replace,
            _ => Merge::Usual,
        };
        if let Some(own) = vehicle {
            node.merge(own.clone(), rule, &[]);
        }
        Some(node).filter(|node| !node.is_off())
    }

    pub(crate) fn read(node: &Node) -> Result<Self> {
        let fields = node.table(keys::DISK)?;
        let has_format_2 = Card::read(node)?.is_some();
        let slot = |key| {
            if !has_format_2 {
                fields.require(key)?.integer(4..=MAX_FORMAT_1_SLOT_KB)?;
            }
            match fields.integer::<u32>(key)? {
                kb if kb % 4 == 0 => Ok(kb),
                _ => Err(fields.require(key)?.wanted("a multiple of 4")),
            }
        };
        let slot_kb = [slot("kernel_slot_kb")?, slot("initcpio_slot_kb")?];
        let device = plain_word(fields.require("device")?)?;
        let loader = match fields.choice("loader")? {
            "u-boot" => Loader::UBoot,
            _ => Loader::Syslinux,
        };
        let mut disk = Self { device, loader, size_mb: 0, slot_kb, place: node.key_place.clone() };
        let least_mb =
            if has_format_2 { card::least_size_mb(&disk) } else { disk.log_start_mb() + 4 };
        disk.size_mb = fields.integer_from("size_mb", least_mb.into())?;
        Ok(disk)
    }

    /// For format 1, whose boot partition starts at 1 MB. Under 17 MB it would be FAT12.
    /// [`Vehicle::log_start_mb`](crate::Vehicle::log_start_mb) is for either format.
    pub fn log_start_mb(&self) -> u32 {
        1 + ((2 * self.slot_kb.iter().sum::<u32>()).div_ceil(1024) + 1).max(17)
    }

    pub fn log_device(&self) -> String {
        let separator = if self.device.ends_with(|c: char| c.is_ascii_digit()) { "p" } else { "" };
        format!("{}{separator}2", self.device)
    }
}

#[derive(Debug, Serialize)]
pub struct Update {
    pub deadline_s: u32,
    pub settle_s: u32,
    pub require_ground: bool,
    /// A shell command that must succeed for a new build to be kept.
    pub health: Option<String>,
    /// The program that the kernel starts before /init, to guard a trial.
    #[serde(skip)]
    pub guard: String,
}

impl Update {
    /// Gives `None` unless the service that installs updates is on.
    pub(crate) fn read(
        top: Fields<'_>,
        services: &[Service],
        disk: Option<&Disk>,
    ) -> Result<Option<Self>> {
        let fields = top.subtable("update", keys::vehicle::UPDATE)?;
        Delivery::read(fields)?;
        let name = fields.optional("service", Node::name)?;
        let Some(service) = services.iter().find(|service| Some(&service.name) == name.as_ref())
        else {
            return Ok(None);
        };
        if disk.is_none() {
            let error = service.place.error("updates need a disk, and this vehicle has none");
            return Err(error.note(format!("set `services.{} = false`", service.name)));
        }
        let settle_s = fields.integer("settle_s")?;
        Ok(Some(Self {
            deadline_s: fields.integer_from("deadline_s", i64::from(settle_s) + 5)?,
            settle_s,
            require_ground: fields.boolean("require_ground")?,
            health: fields.optional("health", Node::string)?,
            guard: service.command[0].clone(),
        }))
    }
}
