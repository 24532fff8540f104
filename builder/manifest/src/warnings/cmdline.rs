//! Words for the kernel that defeat the trial's guard, the watchdog or the restart after a panic.

use vehicle_support::Error;

use super::built_in;
use crate::Vehicle;

/// A longer wait after a panic is taken for a mistake.
const MAX_PANIC_S: i64 = 60;
const LOADERS_WORDS: &str = "the boot loader's words, which name the slot and the trial";

pub(super) fn warnings(vehicle: &Vehicle) -> Vec<Error> {
    let nodes = [&vehicle.board.manifest, &vehicle.manifest]
        .map(|manifest| manifest.find(&["kernel", "cmdline"]));
    let given =
        nodes.into_iter().flatten().filter_map(|node| Some((node.string().ok()?, &node.place)));
    let compiled = built_in(vehicle, "CONFIG_CMDLINE").map(|setting| {
        let quoted = setting.value.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        (quoted.unwrap_or(&setting.value).to_owned(), &setting.place)
    });
    let guard = vehicle.update.as_ref().map(|update| update.guard.as_str());
    let mut warnings = Vec::new();
    for (line, place) in given.chain(compiled) {
        for word in words(&line) {
            let warn = |harm| place.error(format!("`{word}` on the kernel's command line {harm}"));
            warnings.extend(harm(word, guard).map(warn));
        }
    }
    for symbol in ["CONFIG_CMDLINE_OVERRIDE", "CONFIG_CMDLINE_FORCE"] {
        warnings.extend(built_in(vehicle, symbol).map(|setting| {
            let warning =
                setting.place.error(format!("{symbol} discards the kernel's command line"));
            warning.note(format!("that holds `panic=1`, the trial's guard, and {LOADERS_WORDS}"))
        }));
    }
    warnings
}

/// Splits as the kernel does: at spaces, but not between double quotes.
fn words(line: &str) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    let ends_word = move |letter: char| {
        is_quoted ^= letter == '"';
        letter == ' ' && !is_quoted
    };
    line.split(ends_word).filter(|word| !word.is_empty())
}

/// Reads a number as the kernel does, where a leading 0 means octal.
fn number(text: &str) -> Option<i64> {
    let text = text.strip_prefix('+').unwrap_or(text).to_lowercase();
    match text.strip_prefix("0x") {
        Some(digits) => i64::from_str_radix(digits, 16).ok(),
        None => i64::from_str_radix(&text, if text.starts_with('0') { 8 } else { 10 }).ok(),
    }
}

/// What a word does wrong. `guard` is the program that must run first, if the vehicle takes updates.
fn harm(word: &str, guard: Option<&str>) -> Option<String> {
    let bare = word.replace('"', "");
    let (name, value) = bare.split_once('=').unwrap_or((&bare, ""));
    let is_guarded = guard.is_some();
    let is_off = matches!(value, "n" | "N" | "off") || number(value) == Some(0);
    // The kernel takes a dash in a name for an underscore.
    Some(match name.replace('-', "_").as_str() {
        _ if word.matches('"').count() % 2 == 1 && is_guarded => {
            format!("has an open quote, which swallows {LOADERS_WORDS}")
        }
        _ if bare == "--" && is_guarded => {
            format!("hides {LOADERS_WORDS}, so a new build is neither guarded nor kept")
        }
        "rdinit" if is_guarded && Some(value) != guard => {
            format!("replaces {}, so nothing guards a new build, or keeps it", guard?)
        }
        "init" if is_guarded => {
            "runs only if the guard cannot, in place of the panic that ends a bad trial".to_owned()
        }
        "initrd" | "initrdmem" | "noinitrd" => "takes the place of the image's archive".to_owned(),
        "panic" | "sysctl.kernel.panic" | "sysctl.kernel/panic" => match number(value)? {
            0 => "leaves the vehicle hanging after a panic, where it would restart".to_owned(),
            ..=MAX_PANIC_S => return None,
            seconds => format!("leaves the vehicle hanging for {seconds} s after a panic"),
        },
        "nowatchdog" | "nosoftlockup" => "turns off the kernel's detection of lock-ups".to_owned(),
        "nmi_watchdog" | "watchdog_thresh" if is_off => {
            "turns off the kernel's detection of lock-ups".to_owned()
        }
        "watchdog.open_timeout" if is_off => {
            "has the kernel feed the watchdog for ever, if the boot hangs".to_owned()
        }
        "initcall_blacklist" if value.contains("wdt") || value.contains("watchdog") => {
            "keeps the watchdog's driver from starting".to_owned()
        }
        _ if name.starts_with("BOOT_") && name != "BOOT_IMAGE" && is_guarded => {
            format!("passes for one of {LOADERS_WORDS}")
        }
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const GUARD: Option<&str> = Some("/guard");

    #[test]
    fn each_spelling_that_the_kernel_takes_is_found_among_harmless_words() {
        let harmful = [
            "--",
            "\"--\"",
            "rdinit=/init",
            "\"rdinit=/init\"",
            "init=/bin/sh",
            "panic=0",
            "panic=0x0",
            "panic=\"00\"",
            "panic=3600",
            "sysctl.kernel.panic=0",
            "BOOT_SLOT=a",
            "BOOT_TRIAL=",
            "nowatchdog",
            "watchdog.open-timeout=0",
            "initcall_blacklist=my_wdt_init",
            "initrd=/x",
            "noinitrd",
        ];
        let harmless = [
            "quiet",
            "panic=5",
            "panic=-1",
            "panic=070",
            "rdinit=/guard",
            "motto=\"a -- panic=0\"",
            "--x",
            "panic_on_warn=0",
            "my.init=1",
            "BOOT_IMAGE=x",
            "watchdog.open_timeout=30",
            " ",
        ];
        let mut rng = fastrand::Rng::with_seed(1);
        for bad in harmful.iter().cycle().take(500) {
            let mut line: Vec<_> = (0..4).map(|_| rng.choice(harmless).unwrap()).collect();
            line.insert(rng.usize(..=4), bad);
            let line = line.join(" ");
            let found: Vec<_> = words(&line).filter(|word| harm(word, GUARD).is_some()).collect();
            assert_eq!(found, [*bad], "{line}");
        }
    }

    #[test]
    fn a_vehicle_that_takes_no_updates_has_no_guard_to_defeat() {
        assert_eq!(
            ["--", "rdinit=/init", "a=\"b"].map(|word| harm(word, None)),
            [None, None, None]
        );
        assert!(harm("panic=0", None).is_some() && harm("a=\"b", GUARD).is_some());
    }
}
