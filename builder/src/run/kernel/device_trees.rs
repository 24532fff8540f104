//! Compiles a board's device trees and its overlays with the kernel's own tools, and joins them.

use std::path::Path;

use super::Tree;
use super::pins::{self, Clash};
use crate::manifest::device_trees::TreeSource;
use crate::manifest::overlays::Overlay;
use crate::plan::{applied_tree, plain_tree};
use crate::run::fdt::{Fdt, Node};
use crate::run::store::Outputs;
use crate::run::workdir::OBJECTS;
use crate::support::{Error, Place, Result, closest, files, tail};

/// In the kernel's folder for objects.
const SCRATCH: &str = "vehicle-trees";
const INCLUDES: &str = "scripts/dtc/include-prefixes";
const LINES_SHOWN: usize = 8;

pub fn build(kernel: &Tree<'_>) -> Result<Outputs> {
    let wanted = kernel.job.shared.plan.vehicle.device_trees();
    let mut outputs = Outputs::new();
    if wanted.trees.is_empty() {
        return Ok(outputs);
    }
    files::empty_folder(&kernel.workdir.objects.join(SCRATCH))?;
    kernel.make(&["CONFIG_DTC=y", "scripts_dtc"])?;
    let mut trees = Vec::new();
    for source in &wanted.trees {
        let bytes = compile_tree(kernel, source)?;
        outputs.insert(plain_tree(source), bytes.clone());
        let parsed = Fdt::parse(&bytes);
        let clashes = pins::clashes(&parsed).into_iter().map(|clash| (clash, None)).collect();
        trees.push(Compiled { source, bytes, parsed, clashes, added: Vec::new() });
    }
    for overlay in &wanted.overlays {
        let file = compile_overlay(kernel, overlay)?;
        let parsed = Fdt::parse(&files::read(&kernel.workdir.source.join(&file))?);
        let is_named = |tree: &Compiled<'_>| {
            tree.parsed.compatibles().any(|board| parsed.compatibles().any(|own| own == board))
        };
        let names_any = trees.iter().any(is_named);
        for tree in trees.iter_mut().filter(|tree| !names_any || is_named(tree)) {
            tree.check_targets(overlay, &parsed)?;
            tree.apply(kernel, overlay, &file)?;
        }
    }
    trees.iter().try_for_each(|tree| tree.check_pins().and_then(|()| tree.check_buses()))?;
    outputs.extend(trees.into_iter().map(|tree| (applied_tree(tree.source), tree.bytes)));
    Ok(outputs)
}

fn tool(name: &str) -> String {
    format!("{OBJECTS}/scripts/dtc/{name}")
}

/// Runs a command in the kernel's source. `fault` makes an error of what it printed.
fn run(kernel: &Tree<'_>, words: &[&str], fault: impl Fn(&str) -> Error) -> Result<()> {
    // A relative program would be looked for from the builder's own folder.
    let program = kernel.workdir.source.join(words[0]).display().to_string();
    let program = if words[0].contains('/') { &program } else { words[0] };
    let words = [&[program], &words[1..]].concat();
    match kernel.job.try_run(&kernel.workdir.source, &words, &kernel.environment)? {
        (true, _) => Ok(()),
        (false, output) => Err(fault(&output)),
    }
}

/// Preprocesses and compiles as the kernel's makefiles do, but keeps the labels for overlays.
fn compile(
    kernel: &Tree<'_>,
    (from, to): (&str, &str),
    defines: &[String],
    fault: impl Fn(&str) -> Error,
) -> Result<()> {
    let text = format!("{to}.dts");
    let mut gcc = vec!["gcc", "-E", "-nostdinc", "-undef", "-D__DTS__", "-x", "assembler-with-cpp"];
    gcc.extend(defines.iter().map(String::as_str));
    gcc.extend(["-I", INCLUDES, "-o", &text, from]);
    run(kernel, &gcc, &fault)?;
    let folder = from.rsplit_once('/').map_or(".", |(folder, _)| folder);
    let dtc = [&tool("dtc"), "-q", "-@", "-b", "0", "-I", "dts", "-O", "dtb", "-o", to];
    run(kernel, &[&dtc[..], &["-i", folder, "-i", INCLUDES, &text]].concat(), &fault)
}

fn compile_tree(kernel: &Tree<'_>, tree: &TreeSource) -> Result<Vec<u8>> {
    let source = &kernel.workdir.source;
    let folder = format!("arch/{}/boot/dts", kernel.job.board.kernel_arch);
    let path = Path::new(&tree.path).with_extension("dts").display().to_string();
    // Before Linux 6.5, 32-bit Arm had no folders for vendors.
    let names = [&path, path.rsplit('/').next().unwrap_or_default()];
    let paths = names.map(|name| format!("{folder}/{name}"));
    let Some(from) = paths.iter().find(|path| source.join(path).is_file()) else {
        let error = tree.place.error(format!("this kernel has no device tree {}", paths[0]));
        let all = files::list(&source.join(&folder)).unwrap_or_default();
        return Err(with_guess(error, &path, all.iter().filter_map(|known| known.to_str())));
    };
    let to = format!("{OBJECTS}/{SCRATCH}/{}", tree.file_name());
    compile(kernel, (from, &to), &[], |output| {
        tree.place.error(format!("{from} does not compile")).note(tail(output, LINES_SHOWN))
    })?;
    files::read(&source.join(to))
}

/// Gives the compiled file's path in the kernel's source.
fn compile_overlay(kernel: &Tree<'_>, overlay: &Overlay) -> Result<String> {
    let folder = format!("{OBJECTS}/{SCRATCH}/overlays/{}", overlay.name);
    // No included file has such a name.
    let (from, to) = (format!("{folder}/_source.dts"), format!("{folder}/_compiled.dtbo"));
    let included = overlay.included.iter().map(|(name, text)| (format!("{folder}/{name}"), text));
    let texts: Vec<_> = included.chain([(from.clone(), &overlay.source)]).collect();
    for (path, text) in &texts {
        files::write(&kernel.workdir.source.join(path), &text.content)?;
    }
    let defines = overlay.defines.iter().map(|(name, value)| format!("-D{name}={value}"));
    compile(kernel, (&from, &to), &defines.collect::<Vec<_>>(), |output| {
        // gcc and dtc both write FILE:LINE.
        let place = texts.iter().find_map(|(path, text)| {
            let (_, rest) = output.split_once(&format!("{path}:"))?;
            let line: usize = rest.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()?;
            Some(text.lines().nth(line.checked_sub(1)?)?.1)
        });
        let output = texts
            .iter()
            .fold(output.to_owned(), |output, (path, text)| output.replace(path, &text.name));
        place
            .unwrap_or_else(|| overlay.place.clone())
            .error(format!("the overlay {} does not compile", overlay.source.name))
            .note(tail(&output, LINES_SHOWN))
            .note(format!("{} asks for it", overlay.place))
    })?;
    Ok(to)
}

fn with_guess<'a>(error: Error, word: &str, known: impl Iterator<Item = &'a str>) -> Error {
    match closest(word, known) {
        Some(guess) => error.note(format!("did you mean `{guess}`?")),
        None => error,
    }
}

/// The first line of an overlay that has `words`.
fn place_of(overlay: &Overlay, words: &str) -> Place {
    let has_them = |line: &str| {
        let mut rests = line.split(words).skip(1);
        rests.any(|rest| !rest.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_'))
    };
    let texts = [&overlay.source].into_iter().chain(overlay.included.values());
    let found = texts.flat_map(|text| text.lines()).find(|(line, _)| has_them(line));
    found.map_or(overlay.place.clone(), |(_, place)| place)
}

/// A tree with the overlays so far.
struct Compiled<'a> {
    source: &'a TreeSource,
    bytes: Vec<u8>,
    parsed: Fdt,
    /// Each with the overlay that brought it about. A later one may yet resolve it.
    clashes: Vec<(Clash, Option<&'a Overlay>)>,
    /// The paths of the devices that each overlay has added.
    added: Vec<(String, &'a Overlay)>,
}

impl<'a> Compiled<'a> {
    fn check_pins(&self) -> Result<()> {
        let mut brought = self.clashes.iter().filter_map(|(clash, cause)| Some((clash, (*cause)?)));
        let Some(((pin, users), overlay)) = brought.next() else { return Ok(()) };
        let [first, second] = users.each_ref().map(|path| {
            let is_own =
                |label: &&str| self.parsed.find(label).is_some_and(|own| own.path == *path);
            self.parsed.labels().find(is_own).unwrap_or(path)
        });
        let error = self.refusal(overlay, &format!("`{first}` and `{second}` both take pin {pin}"));
        Err(error.at(&overlay.place).note("`false` under [kernel.overlays] takes an overlay back"))
    }

    /// The kernel would pass over a device on a disabled bus in silence.
    fn check_buses(&self) -> Result<()> {
        for (path, overlay) in &self.added {
            let node = self.parsed.find(path).filter(|node| node.is_okay());
            let mut above = node.into_iter().flat_map(|node| self.parsed.lineage(node));
            if let Some(bus) = above.find(|bus| !bus.is_okay()) {
                let error = self.refusal(overlay, &format!("{path} is on a bus that is disabled"));
                let hint = format!("give {} `status = \"okay\";`", bus.path);
                return Err(error.at(&overlay.place).note(hint));
            }
        }
        Ok(())
    }

    fn refusal(&self, overlay: &Overlay, why: &str) -> Error {
        let (file, tree) = (&overlay.source.name, &self.source.name);
        Error::new(format!("the overlay {file} does not apply to {tree}: {why}"))
    }

    /// Finds what fdtoverlay would report only as FDT_ERR_NOTFOUND, or pass over in silence.
    fn check_targets(&self, overlay: &Overlay, parsed: &Fdt) -> Result<()> {
        let tree = &self.parsed;
        if !parsed.nodes().any(|node| node.path.ends_with("/__overlay__")) {
            let error = self.refusal(overlay, "it changes no node").at(&overlay.place);
            return Err(error.note("an overlay has `/plugin/;`, and then `&LABEL { ... };`"));
        }
        if let Some(label) = parsed.names_in("/__fixups__").find(|own| tree.find(own).is_none()) {
            let error = self.refusal(overlay, &format!("it has no label `{label}`"));
            let error = error.at(&place_of(overlay, &format!("&{label}")));
            let hint = "`compatible` at an overlay's root keeps it to some of the board's trees";
            return Err(with_guess(error, label, tree.labels()).note(hint));
        }
        let paths = parsed.nodes().flat_map(|node| node.strings("target-path"));
        match paths.filter(|path| path.starts_with('/')).find(|path| !self.has_path(path)) {
            Some(path) => {
                let error = self.refusal(overlay, &format!("it has no node `{path}`"));
                let known = tree.nodes().map(|node| node.path.as_str());
                Err(with_guess(error.at(&place_of(overlay, path)), path, known))
            }
            None => Ok(()),
        }
    }

    /// A path may leave out the nodes' addresses.
    fn has_path(&self, path: &str) -> bool {
        let wanted = || path.split('/').filter(|part| !part.is_empty());
        self.parsed.nodes().any(|node| {
            let parts: Vec<_> = node.path.split('/').filter(|part| !part.is_empty()).collect();
            let is_same =
                |(own, part): (&&str, &str)| *own == part || own.split('@').next() == Some(part);
            parts.len() == wanted().count() && parts.iter().zip(wanted()).all(is_same)
        })
    }

    fn apply(&mut self, kernel: &Tree<'_>, overlay: &'a Overlay, file: &str) -> Result<()> {
        let path = format!("{OBJECTS}/{SCRATCH}/{}", self.source.file_name());
        run(kernel, &[&tool("fdtoverlay"), "-i", &path, "-o", &path, file], |output| {
            self.refusal(overlay, output.trim()).at(&overlay.place)
        })?;
        let bytes = files::read(&kernel.workdir.source.join(path))?;
        let parsed = Fdt::parse(&bytes);
        let is_new = |node: &&Node| self.parsed.find(&node.path).is_none();
        for node in parsed.nodes().filter(is_new) {
            if node.properties.contains_key("compatible") {
                self.added.push((node.path.clone(), overlay));
            }
            if let Some(rival) = rival_of(&parsed, node) {
                let why = format!("{} has the address of {}", node.path, rival.path);
                return Err(self.refusal(overlay, &why).at(&overlay.place));
            }
        }
        let clashes = pins::clashes(&parsed).into_iter().map(|clash| {
            let earlier = self.clashes.iter().find(|(known, _)| *known == clash);
            (clash, earlier.map_or(Some(overlay), |(_, cause)| *cause))
        });
        self.clashes = clashes.collect();
        self.bytes = bytes;
        self.parsed = parsed;
        Ok(())
    }
}

/// Another device on the same chip select or bus address. The kernel would take only one of them.
fn rival_of<'a>(tree: &'a Fdt, node: &Node) -> Option<&'a Node> {
    let address = |node: &Node| {
        let is_device = node.properties.contains_key("compatible") && node.is_okay();
        let bus = tree.parent(node).filter(|_| is_device)?;
        Some((&bus.path, node.properties.get("reg")?.clone()))
    };
    let own = address(node)?;
    tree.nodes().find(|other| other.path != node.path && address(other).as_ref() == Some(&own))
}
