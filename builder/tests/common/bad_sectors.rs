//! Bad sectors in a card that QEMU boots from.

use std::fs::File as HostFile;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::time::Duration;

use vehicle_builder::image::disk::Sparse;
use vehicle_builder::push::Status;
use vehicle_update::layout::{File, Layout, Slot};

use super::aboard::Aboard;
use super::{Project, wait_until};

pub fn layout_of(card: &Path) -> Layout {
    Layout::read(&Sparse::load(card).unwrap()).unwrap()
}

/// Fills the sector that lies `at` bytes into a slot's file with noise.
pub fn spoil(card: &Path, slot: Slot, file: File, at: u32) {
    let (offset, mut noise) = (layout_of(card).offset(slot, file) + at / 512 * 512, [0; 512]);
    fastrand::Rng::with_seed(offset.into()).fill(&mut noise);
    HostFile::options()
        .write(true)
        .open(card)
        .unwrap()
        .write_all_at(&noise, offset.into())
        .unwrap();
}

pub fn start(project: &Project, card: &Path) -> Aboard {
    start_with(project, card, None)
}

/// Each read of the sector that is `unreadable` fails.
fn start_with(project: &Project, card: &Path, unreadable: Option<u32>) -> Aboard {
    Aboard::start(project, |machine| {
        (machine.disk, machine.from_disk) = (unreadable.is_none().then(|| card.to_owned()), true);
        let mut command = machine.command("stdio");
        if let Some(sector) = unreadable {
            let rule = format!("[inject-error]\nevent = \"read_aio\"\nsector = \"{sector}\"\n");
            let rules = project.write("blkdebug.conf", rule).path("blkdebug.conf");
            let file = format!("blkdebug:{}:{}", rules.display(), card.display());
            command.args(["-drive", &format!("if=ide,format=raw,werror=report,file={file}")]);
        }
        command
    })
}

/// Cuts the power as soon as the loader has cleared the mark, which is before any kernel runs.
pub fn cut_early(project: &Project, card: &Path) {
    let (offset, file) = (layout_of(card).boot_once, HostFile::open(card).unwrap());
    let _aboard = start(project, card);
    wait_until("the loader clears the mark", || {
        let mut copies = [[0; 512]; 2];
        file.read_exact_at(copies.as_flattened_mut(), offset.into()).unwrap();
        copies.iter().all(|copy| vehicle_update::boot_once::names_a_label(copy) == Some(false))
    });
}

/// Boots until a build runs and has checked the card, with a power cycle whenever the console has
/// not got there in `patience`. Gives the status and the number of those.
pub fn come_up(
    project: &Project,
    card: &Path,
    unreadable: Option<u32>,
    patience: Duration,
) -> Option<(Status, usize)> {
    (0..3).find_map(|cycles| {
        let mut aboard = start_with(project, card, unreadable);
        // A build that finds itself damaged restarts, perhaps before it answers.
        for _ in 0..2 {
            aboard.guest.wait_until_ready("", patience).ok()?;
            if let Ok(answer) = aboard.guest.run(super::aboard::AWAIT_CHECK, patience / 2) {
                let line = answer.output.lines().find(|line| line.starts_with('{'));
                if let Some(line) = line {
                    return Some((Status::parse(line.as_bytes()).unwrap(), cycles));
                }
            }
        }
        None
    })
}
