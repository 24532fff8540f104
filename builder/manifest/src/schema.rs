//! JSON Schemas of the manifests, for editors.
//!
//! Any key may come from a parent, so none is required. `check` knows more than a schema can.

use serde_json::{Map, Value, json};

use crate::{Kind, Project, Recipe, settings};
use vehicle_support::Result;

fn typed(kind: impl Into<Value>, description: &str) -> Value {
    json!({ "type": kind.into(), "description": description })
}

fn text(description: &str) -> Value {
    typed("string", description)
}

fn switch(description: &str) -> Value {
    typed("boolean", description)
}

fn integer(description: &str) -> Value {
    typed("integer", description)
}

fn texts(description: &str) -> Value {
    json!({ "type": "array", "items": { "type": "string" }, "description": description })
}

fn table<'a>(keys: impl IntoIterator<Item = (&'a str, Value)>) -> Value {
    let keys: Map<_, _> = keys.into_iter().map(|(key, value)| (key.to_owned(), value)).collect();
    json!({ "type": "object", "properties": keys, "additionalProperties": false })
}

/// A table whose keys the user chooses.
fn each(value: Value) -> Value {
    json!({ "type": "object", "additionalProperties": value })
}

/// `false` takes back what a parent has.
fn or_off(mut schema: Value) -> Value {
    schema["type"] = json!([schema["type"], "boolean"]);
    schema
}

fn manifest(title: &str, keys: Vec<(&str, Value)>) -> Value {
    let common = [
        ("extends", text("The parent manifest's name")),
        ("abstract", switch("Whether this is only there to be extended")),
        ("example", switch("Whether this is left out unless it is named")),
        ("description", text("One line for `list`")),
        ("format", integer("The manifest format")),
    ];
    let mut schema = table(common.into_iter().chain(keys));
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema["title"] = format!("A {title} of vehicle-builder").into();
    schema
}

fn kernel_settings() -> [(&'static str, Value); 2] {
    let mut config = each(json!({ "type": ["string", "integer", "boolean"] }));
    config["propertyNames"] = json!({ "pattern": "^CONFIG_[A-Za-z0-9_]+$" });
    [("fragments", texts("Fragments to merge in; \"-NAME\" takes one out")), ("config", config)]
}

fn patches(description: &str) -> Value {
    let mut patch =
        table([("file", text("Plain or gzipped")), ("linux", text("Such as \">= 6.1\""))]);
    patch["type"] = json!(["string", "object"]);
    json!({ "type": "array", "items": patch, "description": description })
}

fn mode() -> Value {
    json!({ "type": "string", "pattern": "^[0-7]+$", "description": "Octal, such as \"0644\"" })
}

fn files() -> Value {
    each(or_off(table([
        ("source", text("A file or folder, relative to this manifest")),
        ("text", text("The content itself")),
        ("link", text("The target of a symbolic link")),
        ("device", text("Such as \"c 4:68\"")),
        ("folder", switch("An empty folder")),
        ("mode", mode()),
        ("template", switch("Whether the content is a Tera template")),
        ("service", text("Only while this service is on")),
    ])))
}

fn disk() -> Value {
    or_off(table([
        ("device", text("Such as /dev/sda")),
        ("loader", json!({ "enum": ["syslinux", "u-boot"] })),
        ("size_mb", integer("The card's size")),
        ("kernel_slot_kb", integer("Room for each kernel")),
        ("initcpio_slot_kb", integer("Room for each unpacked archive")),
    ]))
}

fn service_keys() -> [(&'static str, Value); 2] {
    [
        (
            "command",
            typed(json!(["array", "string"]), "A program and its arguments, or a shell command"),
        ),
        ("nice", json!({ "type": "integer", "minimum": -20, "maximum": 19 })),
    ]
}

/// With the settings of the services that the project's recipes offer.
pub fn vehicle(project: &Project) -> Result<Value> {
    let service = |settings: &[settings::Declared]| {
        let own = settings.iter().map(|it| (it.name.as_str(), it.schema()));
        let enabled = ("enabled", switch("Whether it runs"));
        or_off(table(own.chain(service_keys()).chain([enabled])))
    };
    let mut services = each(service(&[]));
    for name in project.names(Kind::Recipe) {
        if project.load(Kind::Recipe, &name)?.is_abstract.is_none() {
            for offer in Recipe::load(project, &name)?.services {
                services["properties"][&offer.name] = service(&offer.settings);
            }
        }
    }
    let kernel = [
        ("recipe", text("The kernel's recipe")),
        ("patches", patches("Patch files, applied after the recipe's")),
        ("cmdline", text("Words for the kernel's command line")),
    ];
    let can = table([
        ("interface", text("The interface that /init brings up")),
        ("bitrate", json!({ "type": "integer", "minimum": 1, "maximum": 1_000_000 })),
        ("sample_point_percent", json!({ "type": "number", "minimum": 50, "maximum": 90 })),
        ("btr0", integer("The SJA1000's register, instead of a rate")),
        ("btr1", integer("The SJA1000's register, instead of a rate")),
    ]);
    let interface = table([
        ("address", text("Such as 192.168.1.11/24")),
        ("gateway", or_off(text("An address"))),
    ]);
    let check = table([
        ("command", text("Run by the guest's shell")),
        ("expect", text("The whole output")),
        ("contains", text("A part of the output")),
        ("timeout_s", integer("How long it may take")),
    ]);
    let update = table([
        ("service", text("The service that installs updates")),
        ("deadline_s", integer("How long a trial may take")),
        ("settle_s", integer("How long a new build must be healthy")),
        ("require_ground", switch("Whether the ground must get through first")),
        ("health", text("A shell command that must succeed")),
    ]);
    Ok(manifest(
        "vehicle",
        vec![
            ("hostname", text("The manifest's name by default")),
            ("version", integer("A vehicle refuses an update with a lower one")),
            ("colour", text("The boat's colour on the console")),
            ("board", text("The board's name")),
            ("kernel", table(kernel.into_iter().chain(kernel_settings()))),
            ("packages", each(switch("Whether the recipe's files are in the image"))),
            ("can", or_off(can)),
            ("network", each(or_off(interface))),
            ("log", table([("enabled", switch("Whether to mount /log"))])),
            ("services", services),
            ("files", files()),
            ("checks", each(or_off(check))),
            ("vars", typed("object", "Any values, for templates")),
            ("disk", disk()),
            ("update", update),
        ],
    ))
}

pub fn board() -> Value {
    let cpu = table([
        ("name", text("For messages")),
        ("arch", text("The kernel's folder under arch/")),
        ("features", texts("The instruction groups that programs may use")),
    ]);
    let toolchain = table([
        ("prefix", text("What precedes gcc")),
        ("triple", text("The name for configure --host")),
        ("cflags", texts("Flags for all C")),
        ("libc", or_off(text("The C library's recipe"))),
        ("libgcc_package", text("The Debian package with libgcc")),
        ("rust_target", text("For rustc")),
        ("rust_cpu", text("For rustc")),
    ]);
    let kernel = [
        ("arch", text("The kernel's ARCH")),
        ("image", text("The image's path in the kernel's tree")),
        ("cmdline", text("Words for the kernel's command line")),
    ];
    let qemu = table([
        ("program", text("The emulator")),
        ("package", text("Its Debian package")),
        ("args", texts("Its machine and CPU")),
        ("wall_clock_args", texts("More, for a guest that keeps the host's time")),
        (
            "firmware",
            table([
                ("path", text("What starts the disk's loader")),
                ("package", text("Its Debian package")),
            ]),
        ),
        ("disk", text("The disk's bus, such as ide or virtio")),
        ("memory_mb", integer("The guest's RAM")),
        ("ethernet", text("A device model")),
        ("can", text("A device model")),
    ]);
    manifest(
        "board",
        vec![
            ("cpu", cpu),
            ("toolchain", toolchain),
            ("kernel", table(kernel.into_iter().chain(kernel_settings()))),
            ("can", table([("crystal_hz", integer("The controller's crystal"))])),
            (
                "console",
                table([("device", text("Such as ttyS0")), ("baud", integer("Bits a second"))]),
            ),
            ("disk", disk()),
            ("qemu", qemu),
            ("files", files()),
        ],
    )
}

pub fn recipe() -> Value {
    let debian = table([
        ("package", text("A source package, or with `file` a binary one")),
        ("version", text("The pinned version")),
        ("series", text("What the versions that may stand in start with")),
        ("file", text("The archive's path in a binary package")),
        ("sha256", text("The archive's checksum")),
    ]);
    let source = table([
        ("url", text("A tar archive")),
        ("sha256", text("The archive's checksum")),
        ("debian", debian),
        ("path", text("A local archive or folder")),
        ("include", texts("The parts of that folder")),
    ]);
    let build = [
        ("kind", json!({ "enum": crate::build::KINDS })),
        ("version", text("The kernel's version, which fragments and patches can depend on")),
        ("compiler", or_off(text("The recipe of the kernel's own compiler"))),
        ("initial_can_timing", switch("Whether the kernel has CONFIG_SJA1000_BTR0 and BTR1")),
        ("prefix", text("What precedes a compiler's gcc, in its source")),
        ("libraries", texts("Folders with a compiler's shared libraries")),
        ("std", switch("Whether the Rust programs use the standard library")),
        ("args", texts("Arguments for the kernel's make")),
        ("configure", texts("Arguments for configure")),
        ("make", json!({ "type": "array", "items": texts("The arguments of one run") })),
        ("cflags", texts("Flags after the board's")),
        ("library", switch("Whether other recipes build against it")),
        ("crates", texts("The workspace's packages to build")),
        ("profile", text("Cargo's profile")),
        ("rustflags", texts("Flags after the board's")),
    ];
    let install = table([
        ("from", text("The built file")),
        ("mode", mode()),
        ("check_instructions", switch("Whether to refuse instructions that the CPU lacks")),
        ("links", texts("More paths, as symbolic links")),
        ("service", typed(json!(["string", "array"]), "Only while one of these services is on")),
    ]);
    let setting = table([
        ("type", json!({ "enum": settings::KINDS })),
        ("default", json!({})),
        ("min", typed("number", "The least value")),
        ("max", typed("number", "The greatest value")),
        ("at_most", text("Another setting, which this one may not exceed")),
        ("choices", typed("array", "The values that are allowed")),
        ("min_items", integer("A list's least length")),
        ("max_items", integer("A list's greatest length")),
        ("forward", text("A port's name in `boot --json`")),
        ("count", text("The setting that counts the ports of a range")),
        ("link", text("An address's name for --via")),
    ]);
    let offer = [
        ("simulation", switch("Whether it runs only in QEMU")),
        ("settings", each(or_off(setting))),
    ];
    manifest(
        "recipe",
        vec![
            ("license", text("An SPDX expression")),
            (
                "untested",
                or_off(text("Marks a recipe that was never built, and says what it lacks")),
            ),
            ("source", source),
            ("overlays", texts("Folders that are laid over the source")),
            ("patches", patches("Patch files, in order")),
            ("depends", texts("Library recipes")),
            ("host", each(or_off(text("The program's Debian package")))),
            ("build", table(build.into_iter().chain(kernel_settings()))),
            ("install", each(or_off(install))),
            ("services", each(or_off(table(offer.into_iter().chain(service_keys()))))),
        ],
    )
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;
    use crate::{DISTRIBUTION, recipe, vehicle};

    #[test]
    fn no_top_level_key_is_forgotten() {
        let root = Path::new(DISTRIBUTION);
        let vehicles = vehicle(&Project::open(root, root).unwrap()).unwrap();
        for (schema, keys) in [(vehicles, vehicle::KEYS), (recipe(), recipe::KEYS)] {
            assert!(keys.iter().all(|&key| schema["properties"][key].is_object()), "{keys:?}");
        }
    }
}
