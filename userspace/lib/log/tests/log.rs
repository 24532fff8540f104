//! Seeded records, written and read back: whole, cut short and damaged.

use fastrand::Rng;
use vehicle_log::can::{MESSAGES_SCHEMAS, Message};
use vehicle_log::read::{GZIP_HEADER, Log, Unreadable};
use vehicle_log::records::{SCHEMAS, Sensor};
use vehicle_log::{MAGIC, Record, VERSION, preamble};

fn readings(rng: &mut Rng) -> Vec<Sensor> {
    let reading = |_| {
        let mut name = [0; 16];
        name[..rng.usize(..=16)].fill_with(|| rng.u8(b'a'..=b'z'));
        Sensor { time: rng.i64(..), name, value: rng.i64(..) }
    };
    (0..20).map(reading).collect()
}

fn write(readings: &[Sensor]) -> Vec<u8> {
    let mut file = preamble(SCHEMAS);
    readings.iter().for_each(|reading| file.extend_from_slice(&reading.framed()));
    file
}

fn read(file: &[u8]) -> Vec<Sensor> {
    let log = Log::open(file.to_vec()).unwrap();
    let rows = log.rows().map(|row| {
        let (text, mut name) = (row.bytes("name").unwrap(), [0; 16]);
        name[..text.len()].copy_from_slice(text);
        Sensor {
            time: row.scaled("time", 3).unwrap(),
            name,
            value: row.scaled("value", 7).unwrap(),
        }
    });
    rows.collect()
}

#[test]
fn a_file_cut_anywhere_gives_the_records_before_the_cut() {
    let readings = readings(&mut Rng::with_seed(1));
    let file = write(&readings);
    let (start, each) = (preamble(SCHEMAS).len(), readings[0].framed().len());
    for length in 0..=file.len() {
        assert_eq!(read(&file[..length]), readings[..length.saturating_sub(start) / each]);
    }
}

#[test]
fn a_gzipped_file_cut_anywhere_gives_its_first_records() {
    let readings = readings(&mut Rng::with_seed(2));
    let deflated = miniz_oxide::deflate::compress_to_vec(&write(&readings), 6);
    let file = [&GZIP_HEADER[..], &deflated].concat();
    assert_eq!(read(&file), readings);
    for length in (0..file.len()).step_by(7) {
        assert!(readings.starts_with(&read(&file[..length])));
    }
}

#[test]
fn a_damaged_byte_costs_only_its_own_record() {
    let mut rng = Rng::with_seed(3);
    let start = preamble(SCHEMAS).len();
    for _ in 0..300 {
        let mut readings = readings(&mut rng);
        let (mut file, each) = (write(&readings), readings[0].framed().len());
        let at = rng.usize(start..file.len());
        file[at] ^= rng.u8(1..);
        readings.remove((at - start) / each);
        assert_eq!(read(&file), readings);
    }
}

#[test]
fn a_last_field_of_any_length_is_read_back() {
    let mut rng = Rng::with_seed(4);
    for _ in 0..100 {
        let data: Vec<_> = (0..rng.usize(..=4096)).map(|_| rng.u8(..)).collect();
        let record = Message { id: rng.u32(..), ..Message::default() };
        let log =
            Log::open([preamble(MESSAGES_SCHEMAS), record.framed_with(&data)].concat()).unwrap();
        let found: Vec<_> =
            log.rows().map(|row| (row.scaled("id", 0), row.bytes("data"))).collect();
        assert_eq!(found, [(Some(record.id), Some(&data[..]))]);
    }
}

#[test]
fn a_record_is_read_only_if_its_schema_is_sound_and_fits_it() {
    // Each field's length in bytes, or `None` if it is malformed.
    let fields = [
        (" a:u8:0", Some(1)),
        (" b:i16:2", Some(2)),
        (" c:i64:18", Some(8)),
        (" d:Name:0", Some(16)),
        (" e:u64:0", None),
        (" f:i32:19", None),
        (" g:é:0", None),
        (" h::", None),
        (" ", None),
    ];
    let (mut rng, mut accepted) = (Rng::with_seed(5), 0);
    let record = Message { time: -1, ..Message::default() };
    for _ in 0..2000 {
        let chosen: Vec<_> =
            (0..rng.usize(..5)).map(|_| fields[rng.usize(..fields.len())]).collect();
        let schema = chosen.iter().fold("name".to_owned(), |text, field| text + field.0);
        let wanted: Option<usize> = chosen.iter().map(|field| field.1).sum();
        // The message's own fields take 14 bytes.
        let length = wanted.filter(|_| rng.bool()).unwrap_or(20).max(14);
        let file =
            [preamble(&[(Message::KIND, &schema)]), record.framed_with(&vec![0; length - 14])];
        let log = Log::open(file.concat()).unwrap();
        let counts = log.rows().map(|row| {
            row.schema.fields.iter().map(|field| row.value(field)).collect::<Vec<_>>().len()
        });
        let fits = wanted == Some(length);
        assert!(counts.eq(fits.then_some(chosen.len())), "{schema}");
        accepted += usize::from(fits);
    }
    assert!(accepted > 20, "{accepted}");
}

#[test]
fn another_kind_of_file_and_a_later_format_are_refused() {
    assert_eq!(Log::open(b"time,lat,lon\n".to_vec()).err(), Some(Unreadable::NotALog));
    assert!(matches!(Log::open([MAGIC, &[VERSION + 1]].concat()), Err(Unreadable::Refused(_))));
}

#[test]
fn a_file_that_was_fetched_as_text_on_windows_reads_whole() {
    for seed in 0..50 {
        let readings = readings(&mut Rng::with_seed(seed));
        let plain = write(&readings);
        let deflated = miniz_oxide::deflate::compress_to_vec(&plain, 6);
        for file in [[&GZIP_HEADER[..], &deflated].concat(), plain] {
            let lines: Vec<_> = file.split(|&byte| byte == b'\n').collect();
            assert_eq!(read(&lines.join(&b"\r\n"[..])), readings);
        }
    }
}
