//! Log files on the host's disk, written with made-up clocks and read back.

use std::fs;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use vehicle_log::Record;
use vehicle_log::read::Log;
use vehicle_log::records::{Cycle, SCHEMAS};
use vehicle_logger::{Logger, Method, Now, Series};

/// Noon on 1 July 2009.
const NOON: u64 = 1_246_449_600;

fn start(disk: &Path, method: Method) -> Logger {
    let mut series = Series::new(disk.as_os_str().as_bytes(), "control", SCHEMAS);
    series.needs_mount = false;
    Logger::start(method, series).unwrap()
}

fn log(logger: &mut Logger, number: u32, calendar_s: u64, monotonic_ms: u64) -> bool {
    let now = Now {
        calendar: Duration::from_secs(calendar_s),
        monotonic: Duration::from_millis(monotonic_ms),
    };
    logger.write(
        &Cycle { poll_us: number * 1000, lat: -(number as i32), ..Cycle::default() }.framed(),
        now,
    );
    logger.health(now).is_failing
}

fn files(disk: &Path) -> Vec<PathBuf> {
    let folder = fs::read_dir(disk.join("20090701/control")).unwrap();
    let mut paths: Vec<_> = folder.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

fn numbers(file: Vec<u8>) -> Vec<u32> {
    Log::open(file).unwrap().rows().map(|row| row.number("poll_us").unwrap() as u32).collect()
}

#[test]
fn a_new_file_starts_at_a_megabyte_or_ten_minutes() {
    for (method, step_ms, count, names) in [
        (Method::Deflate, 200, 6500, &["120000", "121000", "122000"][..]),
        (Method::Write, 1, 20_000, &["120000", "120014"]),
    ] {
        let disk = tempfile::tempdir().unwrap();
        let mut logger = start(disk.path(), method);
        for number in 0..count {
            let ms = u64::from(number) * step_ms;
            assert!(!log(&mut logger, number, NOON + ms / 1000, ms));
        }
        logger.health(Now { calendar: Duration::ZERO, monotonic: Duration::MAX / 2 });
        let paths = files(disk.path());
        assert!(
            paths.iter().map(|path| path.file_name().unwrap()).eq(names.iter().copied()),
            "{paths:?}"
        );
        assert!(paths.iter().flat_map(|path| numbers(fs::read(path).unwrap())).eq(0..count));
        if method == Method::Deflate {
            let mut unpacked = Vec::new();
            flate2::read::GzDecoder::new(&fs::read(&paths[0]).unwrap()[..])
                .read_to_end(&mut unpacked)
                .unwrap();
            assert_eq!(numbers(unpacked).len(), 3000);
        }
    }
}

#[test]
fn a_clock_that_steps_back_overwrites_nothing() {
    let disk = tempfile::tempdir().unwrap();
    let mut logger = start(disk.path(), Method::Write);
    for (number, (calendar, minutes)) in
        [(NOON, 0), (NOON + 3600, 1), (NOON, 10), (NOON, 20)].into_iter().enumerate()
    {
        log(&mut logger, number as u32, calendar, minutes * 60_000);
    }
    let found: Vec<_> =
        files(disk.path()).iter().map(|path| numbers(fs::read(path).unwrap())).collect();
    assert_eq!(found, [vec![0, 1], vec![2], vec![3]]);
}

#[test]
fn whatever_a_power_cut_leaves_of_a_file_is_read() {
    let mut rng = fastrand::Rng::with_seed(1);
    for method in [Method::Write, Method::Deflate] {
        let disk = tempfile::tempdir().unwrap();
        let (mut logger, mut on_disk) = (start(disk.path(), method), Vec::new());
        for number in 0..=40 {
            log(&mut logger, number, NOON, u64::from(number) * 200);
            on_disk.push(fs::metadata(&files(disk.path())[0]).unwrap().len() as usize);
        }
        let file = fs::read(&files(disk.path())[0]).unwrap();
        for length in 0..=file.len() {
            let found = numbers(file[..length].to_vec());
            // The flushes fall on every tenth record.
            let flushed = (0..=40).step_by(10).filter(|&number| on_disk[number] <= length).last();
            assert!(
                found.iter().copied().eq(0..found.len() as u32)
                    && found.len() >= flushed.map_or(0, |it| it + 1)
            );
            // ext2 may have grown the file before its data arrived.
            let filler = if rng.bool() { 0 } else { rng.u8(..) };
            if length >= on_disk[0] {
                assert!(numbers([&file[..length], &[filler; 300]].concat()).starts_with(&found));
            }
        }
        if method == Method::Write {
            let mut damaged = file.clone();
            damaged[on_disk[20] - 9] ^= 1;
            assert!(numbers(damaged).into_iter().eq((0..=40).filter(|&number| number != 20)));
        }
    }
}

#[test]
fn a_disk_that_fails_is_reported_and_tried_again() {
    let disk = tempfile::tempdir().unwrap();
    fs::write(disk.path().join("20090701"), "in the way").unwrap();
    let mut logger = start(disk.path(), Method::Deflate);
    assert!(log(&mut logger, 0, NOON, 0));
    fs::remove_file(disk.path().join("20090701")).unwrap();
    assert!(!log(&mut logger, 1, NOON, 2000));
    assert_eq!(numbers(fs::read(&files(disk.path())[0]).unwrap()), [0, 1]);
}

/// A vehicle's tree whose /log is not mounted, and is being checked.
fn start_unmounted(method: Method) -> (tempfile::TempDir, PathBuf, Logger) {
    let root = tempfile::tempdir().unwrap();
    let disk = root.path().join("log");
    fs::create_dir(&disk).unwrap();
    fs::create_dir(root.path().join("run")).unwrap();
    fs::write(root.path().join("run/logdisk"), "").unwrap();
    let mut logger = start(&disk, method);
    set_mounted(&mut logger, false);
    (root, disk, logger)
}

fn set_mounted(logger: &mut Logger, is_mounted: bool) {
    let Logger::Direct(series) = logger else { panic!("the child has the series") };
    series.needs_mount = !is_mounted;
}

fn all_numbers(disk: &Path) -> Vec<Vec<u32>> {
    files(disk).iter().map(|path| numbers(fs::read(path).unwrap())).collect()
}

#[test]
fn records_wait_in_ram_for_a_disk_that_is_being_checked() {
    for method in [Method::Write, Method::Deflate] {
        let (_root, disk, mut logger) = start_unmounted(method);
        for number in 0..=700 {
            let ms = u64::from(number) * 200;
            if number == 605 {
                assert_eq!(fs::read_dir(&disk).unwrap().count(), 0);
                set_mounted(&mut logger, true);
            }
            // The clock is set meanwhile.
            let booted = if number < 300 { 0 } else { NOON };
            assert!(!log(&mut logger, number, booted + ms / 1000, ms));
        }
        assert_eq!(files(&disk), [disk.join("20090701/control/120000")]);
        assert_eq!(all_numbers(&disk), [Vec::from_iter(0..=700)]);
    }
}

#[test]
fn a_disk_that_does_not_come_is_reported_and_the_records_still_wait() {
    let (root, disk, mut logger) = start_unmounted(Method::Deflate);
    assert!(!log(&mut logger, 0, NOON, 0));
    fs::remove_file(root.path().join("run/logdisk")).unwrap();
    assert!(log(&mut logger, 1, NOON + 2, 2000));
    set_mounted(&mut logger, true);
    assert!(!log(&mut logger, 2, NOON + 4, 4000));
    assert_eq!(all_numbers(&disk), [[0, 1, 2]]);

    let (_root, _, mut logger) = start_unmounted(Method::Deflate);
    assert!(!log(&mut logger, 0, NOON, 0));
    assert!(log(&mut logger, 1, NOON + 600, 600_000), "a check that never ends");
}

#[test]
fn ram_that_overflows_is_reported_and_its_records_are_kept() {
    for method in [Method::Write, Method::Deflate] {
        let (_root, disk, mut logger) = start_unmounted(method);
        let held = (0..100_000).find(|&number| log(&mut logger, number, NOON, 0)).unwrap();
        assert!(log(&mut logger, 0, NOON + 2, 2000));
        set_mounted(&mut logger, true);
        assert!(!log(&mut logger, 0, NOON + 4, 4000) && !log(&mut logger, 7, NOON + 6, 6000));
        assert_eq!(all_numbers(&disk), [Vec::from_iter(0..held), vec![7]]);
        assert!((256 << 10..352 << 10).contains(&fs::metadata(&files(&disk)[0]).unwrap().len()));
    }
}

#[test]
fn a_disk_that_is_detached_is_let_go_and_gets_a_new_file_when_it_is_back() {
    let (_root, disk, mut logger) = start_unmounted(Method::Deflate);
    let is_open = || {
        let open = fs::read_dir("/proc/self/fd").unwrap().flatten();
        open.filter_map(|entry| fs::read_link(entry.path()).ok()).any(|to| to.starts_with(&disk))
    };
    for (number, is_mounted) in (0..).zip([true, false, false, true]) {
        set_mounted(&mut logger, is_mounted);
        log(&mut logger, number, NOON, u64::from(number) * 2000);
        assert_eq!(is_open(), is_mounted);
    }
    let mut found = all_numbers(&disk);
    found.sort();
    assert_eq!(found, [[0, 1], [2, 3]]);
}
