//! Decides whether a vehicle takes an update, and installs it. A refusal comes before any write.

use alloc::format;

use crate::card::{Card, State};
use crate::header::{FORMER_BOARDS, FORMER_VEHICLES, Fault, Header, SignedText};
use crate::layout::{File, Slot};
use crate::{Digest, Result, Sink, Span, digest_of, payload};

/// The running system.
pub struct Vehicle<'a> {
    pub name: &'a str,
    pub board: &'a str,
    pub version: u32,
    /// The public key that updates must be signed with.
    pub key: Digest,
    pub slot: Slot,
    /// Whether it has been booted once and not yet kept. The idle slot is then the good one.
    pub on_trial: bool,
}

/// The words for a part that does not fit, which the ground uses too.
pub fn too_large(part: &str, needed: u32, available: u32) -> alloc::string::String {
    format!("the {part} needs {needed} bytes, and its slot has {available}")
}

/// On success the next boot runs the build that the returned header names.
pub fn install(
    card: &Card<'_>,
    vehicle: &Vehicle<'_>,
    file: Span<'_>,
) -> core::result::Result<Header, Fault> {
    let (header, text, packed) = Header::open_with_text(file, Some(&vehicle.key))?;
    let running = card.header(vehicle.slot)?.unwrap_or_default();
    check_addressee(vehicle, &running, &header, &text)?;
    if header.rollback {
        roll_back(card, vehicle, &header)?;
    } else {
        write(card, vehicle, &running, &header, packed)?;
    }
    Ok(header)
}

fn check_addressee(
    vehicle: &Vehicle<'_>,
    running: &Header,
    header: &Header,
    text: &SignedText,
) -> Result<()> {
    let Header { vehicle: name, board, version, base, .. } = header;
    Err(if name != vehicle.name && !text.lists(FORMER_VEHICLES, vehicle.name) {
        format!("the update is for the vehicle {name}, and this is {}", vehicle.name)
    } else if board != vehicle.board && !text.lists(FORMER_BOARDS, vehicle.board) {
        format!("the update is for the board {board}, and this is a {}", vehicle.board)
    } else if !base.is_empty() && *base != running.build {
        format!("the update applies to build {base}, and {} is running", running.build)
    } else if *version < vehicle.version && !header.downgrade {
        format!(
            "the update has version {version}, below {}, and is not signed as a downgrade",
            vehicle.version
        )
    } else {
        return Ok(());
    })
}

fn check_card(card: &Card<'_>, idle: Slot) -> Result<()> {
    card.loader_default()?;
    card.check_files(idle)?;
    if card.has_stray_mark()? {
        return Err(
            "the boot loader has not cleared its boot-once mark, so a trial would not be safe"
                .into(),
        );
    }
    Ok(())
}

fn write(
    card: &Card<'_>,
    vehicle: &Vehicle<'_>,
    running: &Header,
    header: &Header,
    packed: [Span<'_>; 2],
) -> Result<()> {
    let idle = vehicle.slot.other();
    if vehicle.on_trial {
        return Err(format!("build {} is still on trial", running.build));
    }
    check_card(card, idle)?;
    let unpack = |index: usize, sink: Sink<'_>| {
        let old = card.span(vehicle.slot, File::PARTS[index], running.parts[index].bytes)?;
        payload::unpack(&header.parts[index], packed[index], old, sink)
    };
    for (index, part) in header.parts.iter().enumerate() {
        let file = File::PARTS[index];
        let available = card.layout.capacity(idle, file);
        if part.bytes > available {
            return Err(too_large(file.name(), part.bytes, available));
        }
        if part.bytes == 0 || digest_of(&|sink| unpack(index, sink))? != part.sha256 {
            return Err(format!(
                "the {} does not unpack to what was signed; send the whole update",
                file.name()
            ));
        }
    }

    // The loader may have fallen back to this slot, and the other is about to be unbootable.
    card.keep(vehicle.slot)?;
    card.write_slot(idle, header, [&|sink| unpack(0, sink), &|sink| unpack(1, sink)])?;
    card.arm_trial(idle, &header.cmdline, header.require_ground)
}

fn roll_back(card: &Card<'_>, vehicle: &Vehicle<'_>, request: &Header) -> Result<()> {
    let idle = vehicle.slot.other();
    let held = card.header(idle)?.filter(|held| held.build == request.build);
    let held =
        held.ok_or_else(|| format!("the idle slot does not hold build {}", request.build))?;
    if let Some(failure) = card.failure(idle)? {
        return Err(format!("build {} was not kept: {failure}", held.build));
    }
    card.verify(idle, &held)?;
    if vehicle.on_trial {
        return card.set_state(vehicle.slot, State::Abandoned);
    }
    check_card(card, idle)?;
    card.keep(vehicle.slot)?;
    card.arm_trial(idle, &held.cmdline, request.require_ground)
}
