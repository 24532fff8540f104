//! Seeded random input for each reader. None may panic, and each error must be printable.

use std::path::Path;

use fastrand::Rng;
use vehicle_builder::image::key::Key;
use vehicle_builder::image::tree::Tree;
use vehicle_builder::manifest::can::Timing;
use vehicle_builder::manifest::files::{check_image_path, link_destination};
use vehicle_builder::manifest::version::Version;
use vehicle_builder::manifest::{Project, Vehicle, kconfig};
use vehicle_builder::support::{Text, shell_quote};

use crate::common::{Said, checkout};
use crate::{BUILD, toy};

fn pick(rng: &mut Rng, pieces: &[&str], most: usize) -> String {
    (0..rng.usize(..=most)).map(|_| pieces[rng.usize(..pieces.len())]).collect()
}

fn mutate(rng: &mut Rng, original: &[u8]) -> Vec<u8> {
    let pieces = [
        "\"",
        "[",
        "]",
        "{",
        "=",
        ".",
        "\n",
        "é",
        "-1",
        "0x",
        "false",
        "\\u0000",
        "/",
        "9999999999999999999",
        "\r",
    ];
    let mut bytes = original.to_vec();
    let at = rng.usize(..bytes.len());
    let end = bytes.len().min(at + rng.usize(..4));
    let insert =
        if rng.u8(..8) == 0 { vec![rng.u8(..)] } else { pick(rng, &pieces, 2).into_bytes() };
    bytes.splice(at..end, insert);
    bytes
}

#[test]
fn a_damaged_manifest_loads_or_is_refused_with_a_place() {
    let (scratch, mut rng) = (toy(), Rng::with_seed(1));
    let project = Project::open(&scratch.root, &checkout()).unwrap();
    scratch
        .write("boards/pm6100.toml", std::fs::read(checkout().join("boards/pm6100.toml")).unwrap());
    let mut refused = 0;
    for file in ["vehicles/hull.toml", "recipes/hello/recipe.toml", "boards/pm6100.toml"] {
        let original = scratch.read(file);
        for _ in 0..200 {
            scratch.write(file, mutate(&mut rng, original.as_bytes()));
            if let Err(error) = Vehicle::load(&project, "toy", None)
                .and_then(|it| Tree::new(&it, &Key::placeholder()))
            {
                Said(error.to_string()).has("--> ");
                refused += 1;
            }
        }
        scratch.write(file, original);
    }
    assert!((200..600).contains(&refused), "{refused}");
}

#[test]
fn a_damaged_patch_applies_whole_or_is_refused_with_a_place() {
    let (project, mut rng) = (toy(), Rng::with_seed(2));
    let file = "recipes/toy-linux/greeting.patch";
    let original = project.read(file);
    let kernel = || {
        let bytes = std::fs::read(project.path("out/toy/bzImage")).unwrap();
        Said(String::from_utf8_lossy(&bytes).into())
    };
    project.ok(BUILD);
    kernel().has("first\nahoy!\nlast\n").lacks("hello");

    let (mut applied, mut refused) = (0, 0);
    for _ in 0..40 {
        let damaged = mutate(&mut rng, original.as_bytes());
        let output = project.write(file, &damaged).command(BUILD).output().unwrap();
        if output.status.success() {
            // The damage may lie in the line that the patch adds.
            let damaged = String::from_utf8_lossy(&damaged);
            let added = damaged.split('\n').rev().find_map(|line| line.strip_prefix('+')).unwrap();
            kernel().has(&format!("first\n{added}\nlast\n")).lacks("hello");
            applied += 1;
        } else {
            crate::common::expect_status(output, 1).has("greeting.patch:");
            refused += 1;
        }
    }
    assert!(applied >= 5 && refused >= 5, "{applied} applied, and {refused} were refused");
}

#[test]
fn fragments_give_back_their_settings_and_lines() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..300 {
        let (mut text, mut wanted) = (String::new(), Vec::new());
        for line in 1..=rng.usize(..8) {
            let (symbol, value) = (
                format!("CONFIG_S{}", rng.u8(..)),
                rng.choice(["y", "n", "0x10", "\"a #=b\"", ""]).unwrap(),
            );
            text += &match value {
                "" => pick(&mut rng, &["# ", "#CONFIG_X=y "], 3),
                "n" => format!("# {symbol} is not set"),
                _ => format!("{0}{symbol}{0}={value}{0}", pick(&mut rng, &[" ", "\t"], 2)),
            };
            text.push('\n');
            wanted.extend((!value.is_empty()).then(|| format!("{symbol} {value} f:{line}")));
        }
        let settings =
            kconfig::parse_fragment(&Text::new(Path::new("f"), Path::new(""), text)).unwrap();
        let found: Vec<_> = settings
            .iter()
            .map(|(it, _)| format!("{} {} {}", it.symbol, it.value, it.place))
            .collect();
        assert_eq!(found, wanted);
    }
}

#[test]
fn a_condition_holds_between_its_bounds_however_it_is_spaced() {
    let mut rng = Rng::with_seed(9);
    for _ in 0..500 {
        let mut three =
            [(); 3].map(|()| [rng.u16(2..4), rng.u16(8..12), rng.u16(..3), rng.u16(..2)]);
        three[..2].sort();
        let [since, before, kernel] = three.map(|it| {
            let text = it.map(|number| number.to_string()).join(".");
            if rng.bool() { text.trim_end_matches(".0").to_owned() } else { text }
        });
        let gap = pick(&mut rng, &[" ", "\t"], 2);
        let condition = format!("#{gap}linux{gap}>={gap}{since},{gap}<{gap}{before}");
        let text = match rng.u8(..3) {
            0 => format!("CONFIG_A=y {condition}\n"),
            1 => format!("# CONFIG_A is\u{a0}not set {condition}\n"),
            _ => format!("{condition}\n# A remark.\nCONFIG_A=y\n\n"),
        };
        let text = Text::new(Path::new("f"), Path::new(""), text + "CONFIG_B=y # linux needs it");
        let Ok(found) = kconfig::parse_fragment(&text) else {
            assert_eq!(three[0], three[1], "{}", text.content);
            continue;
        };
        let holds = found[0].1.as_ref().unwrap().holds(Version::parse(&kernel).unwrap());
        assert_eq!(holds, (three[0]..three[1]).contains(&three[2]), "{}", text.content);
        assert!(found[1].1.is_none() && found[1].0.value == "y");
    }
}

#[test]
fn a_chosen_timing_gives_its_rate_and_a_refusal_names_one_that_works() {
    let mut rng = Rng::with_seed(4);
    for _ in 0..100 {
        let crystal = rng.choice([8_000_000, 16_000_000, 24_000_000]).unwrap();
        let asked = rng.u32(1..=200) * 5000;
        let (rate, timing) = match Timing::for_bitrate(crystal, asked, 87.5) {
            Ok(timing) => (asked, timing),
            Err(nearest) => (nearest, Timing::for_bitrate(crystal, nearest, 87.5).unwrap()),
        };
        // The data sheet's formula, written out apart from the builder's.
        let [prescaler, before, after] =
            [timing.btr0 % 64, timing.btr1 % 16, timing.btr1 / 16].map(|it| f64::from(it) + 1.0);
        let found = f64::from(crystal) / 2.0 / prescaler / (1.0 + before + after);
        assert!((found / f64::from(rate) - 1.0).abs() <= 1e-4, "{rate} from {crystal}: {timing:?}");
    }
}

#[test]
fn an_accepted_path_names_itself() {
    let mut rng = Rng::with_seed(5);
    let paths = (0..3000).map(|_| pick(&mut rng, &["/", "/", ".", "..", "a", "é ", "\n"], 6));
    let accepted: Vec<_> = paths.filter(|path| check_image_path(path).is_ok()).collect();
    assert!(accepted.len() > 50);
    for path in accepted {
        assert_eq!(link_destination("/x", &path), Some(path));
    }
}

#[test]
fn the_shell_reads_quoted_words_back_unchanged() {
    let mut rng = Rng::with_seed(6);
    let pieces = ["'", "\"", "\\", "$", "`", " ", "\n", "*", "~", "a", "=", "#", ";", "é", "-"];
    let words: Vec<_> = (0..500).map(|_| pick(&mut rng, &pieces, 6)).collect();
    let quoted: Vec<_> = words.iter().map(|word| shell_quote(word)).collect();
    let printed =
        duct::cmd!("sh", "-c", format!("printf '%s|' {}", quoted.join(" "))).read().unwrap();
    assert_eq!(printed, words.join("|") + "|");
}
