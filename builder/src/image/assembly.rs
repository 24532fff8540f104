//! Makes a vehicle's outputs from its files and from what its steps have built.

use std::path::Path;

use vehicle_update::header::{FORMER_BOARDS, FORMER_VEHICLES, Header};

use super::composite::{Composite, Joined};
use super::device_trees::{self, DeviceTree};
use super::key::Key;
use super::outputs::{self, CONFIG, INITCPIO, KERNEL, Products, Record, SBOM, SIMULATION};
use super::packages::listing;
use super::root::Root;
use super::tree::{Body, Data, Tree};
use super::update::Update;
use super::view::View;
use super::{archive, disk, driver_check, kernel_part, modules, sbom, sealing};
use crate::manifest::Vehicle;
use crate::plan::cache::Cache;
use crate::plan::host::card_tools;
use crate::plan::{Inputs, KERNEL_CONFIG, KERNEL_IMAGE, Plan};
use crate::run::Results;
use crate::run::progress::Progress;
use crate::run::store::Store;
use crate::support::{Result, digest};

/// Goes up whenever the same tree is packed or checked differently.
const PACKING_REVISION: u32 = 2;

enum Archive<'a> {
    /// Gzipped.
    Whole(Vec<u8>),
    Composite(Composite<'a>),
}

pub struct Assembler<'a> {
    pub cache: &'a Cache,
    pub store: &'a Store<'a>,
    pub progress: &'a Progress,
    /// The key that the image trusts comes first, and the one that signs its update last.
    pub keys: &'a [Key],
}

impl Assembler<'_> {
    /// Writes the outputs of a vehicle that has no files but its tree's, and tells whether the
    /// archive had to be packed anew.
    pub fn assemble(
        &self,
        plan: &Plan<'_>,
        tree: &Tree,
        results: &Results,
        folder: &Path,
    ) -> Result<(Record, bool)> {
        let root =
            Root { tree: tree.clone(), packages: None, secrets: Vec::new(), may_look_up: false };
        self.assemble_root(plan, &root, results, folder)
    }

    /// The same for any vehicle.
    pub(crate) fn assemble_root(
        &self,
        plan: &Plan<'_>,
        root: &Root,
        results: &Results,
        folder: &Path,
    ) -> Result<(Record, bool)> {
        let (vehicle, cache, keys) = (plan.vehicle, self.cache, self.keys);
        let (device_trees, modules) =
            (device_trees::of(plan, results)?, modules::of(plan, results)?);
        driver_check::check(plan, results, &device_trees, &modules)?;
        let with_modules = modules::added_to(&root.tree, vehicle, &modules)?;
        let tree = with_modules.as_ref().unwrap_or(&root.tree);
        let (archive, packed_anew) = if root.packages.is_some() || !root.secrets.is_empty() {
            let (own, _) = self.pack(INITCPIO, root.view(vehicle, tree), (plan, results), true)?;
            (Archive::Composite(Composite::new(own, root)?), true)
        } else {
            let (whole, is_new) =
                self.pack(INITCPIO, root.view(vehicle, tree), (plan, results), false)?;
            (Archive::Whole(whole), is_new)
        };
        let is_signed = vehicle.update.is_some() && !keys.is_empty();
        let (archive_digest, sealed_front) = match &archive {
            Archive::Whole(whole) => (digest::of_bytes(whole), None),
            Archive::Composite(composite) if is_signed => {
                (composite.digest(), sealing::sealed_archive(vehicle, keys, &composite.front)?)
            }
            Archive::Composite(composite) => (composite.digest(), None),
        };
        if is_signed {
            self.announce_new_key(vehicle);
        }

        // Making the outputs of a large image takes long, even to find that none has changed.
        let key = (matches!(archive, Archive::Composite(_)) || vehicle.has_card_format_2())
            .then(|| self.key_of_outputs(plan, root, &archive_digest))
            .transpose()?;
        if let Some(record) = key.as_ref().and_then(|key| outputs::current(folder, cache, key)) {
            return Ok((record, false));
        }

        let stored = results.of(plan, &vehicle.kernel.name);
        let (kernel, config) = (stored.read(KERNEL_IMAGE)?, stored.read(KERNEL_CONFIG)?);
        // A slot has the device trees in one file with the kernel, where its loader takes them so.
        let card = vehicle.card();
        let bundle = card.as_ref().map(|card| kernel_part::bundle(card, &kernel, &device_trees));
        let bundle = bundle.transpose()?.flatten();
        let kernel_digest = bundle.as_deref().map(digest::of_bytes);
        let kernel_digest = kernel_digest.as_ref().unwrap_or(&stored.digests[KERNEL_IMAGE]);
        let build =
            digest::of_value(&(kernel_digest, archive_digest, &vehicle.cmdline))[..16].to_owned();
        let (header, in_slot) = (header(vehicle, &build), bundle.as_ref().unwrap_or(&kernel));
        let deflate_bundle = |mut update: Update| {
            if bundle.is_some() {
                kernel_part::deflate_in(&mut update, self.store, self.progress)?;
            }
            Result::Ok(update)
        };
        let Joined { initcpio, clear, sealed } = match archive {
            Archive::Composite(composite) => {
                root.check_size(vehicle, Some(composite.bytes()))?;
                let update = deflate_bundle(Update::of_kernel(header, in_slot)?)?;
                composite.join(sealed_front.as_deref(), update, cache)?
            }
            Archive::Whole(initcpio) => {
                let clear = deflate_bundle(Update::new(header, in_slot, &initcpio)?)?;
                root.check_size(vehicle, Some(clear.parts[1].len()))?;
                let sealed = is_signed.then(|| sealing::seal(vehicle, keys, &clear, cache));
                Joined { sealed: sealed.transpose()?.flatten(), initcpio, clear }
            }
        };

        // The card gets the archive in the clear, so that its first build needs no key to boot.
        let disk = vehicle.disk.as_ref().map(|disk| match &card {
            Some(card) => disk::Planned::of_format_2(
                (disk, card),
                (plan, results),
                &device_trees,
                &clear,
                (keys.first(), cache),
            ),
            None => disk::Planned::new(disk, &clear, self.store, self.progress),
        });
        let packages = root.packages.as_ref();
        let sbom =
            sbom::make(plan, results, packages.map_or(&[], |layout| &layout.packages), &build)?;
        let files = [(KERNEL, kernel), (INITCPIO, initcpio), (CONFIG, config), (SBOM, sbom)];
        let files = files.map(|(name, bytes)| (name.to_owned(), bytes)).into();
        let mut products = Products { files, disk: disk.transpose()?, build, key: None };
        products.files.extend(device_trees.iter().map(DeviceTree::as_output));
        if let Some(layout) = packages {
            products.files.push((listing::FILE_NAME.to_owned(), listing::make(layout)?));
        }
        if let Some(model) = &vehicle.model {
            let tree = Tree::of_model(vehicle, model)?;
            let (archive, _) =
                self.pack(SIMULATION, root.view(vehicle, &tree), (plan, results), false)?;
            products.files.push((SIMULATION.to_owned(), archive));
        }
        if is_signed {
            self.add_update(&mut products, vehicle, &clear, sealed.as_ref())?;
        }
        let record = outputs::write(folder, cache, plan, tree, &products)?;
        key.iter().try_for_each(|key| outputs::note_current(folder, cache, &record, key))?;
        Ok((record, packed_anew))
    }

    /// Changes whenever any output would.
    fn key_of_outputs(&self, plan: &Plan<'_>, root: &Root, archive_digest: &str) -> Result<String> {
        let builder = std::env::current_exe().ok().and_then(|path| outputs::stamp(&path, ""));
        let packages =
            root.packages.iter().flat_map(|layout| &layout.packages).map(|package| &package.pin);
        let keys = Vec::from_iter(self.keys.iter().map(Key::public_hex));
        let tools = disk::digests_of(card_tools(plan.vehicle))?;
        Ok(digest::of_value(&(
            builder,
            outputs::digest_of_plan(plan),
            archive_digest,
            Vec::from_iter(packages),
            keys,
            tools,
        )))
    }

    fn announce_new_key(&self, vehicle: &Vehicle) {
        let [new, old] = [0, self.keys.len() - 1].map(|index| self.keys[index].public_hex());
        if old != new {
            let name = &vehicle.name;
            self.progress.say(&format!("{name}.update replaces the trusted key {old} with {new}"));
        }
    }

    fn add_update(
        &self,
        products: &mut Products<'_>,
        vehicle: &Vehicle,
        clear: &Update,
        sealed: Option<&Update>,
    ) -> Result<()> {
        let (trusted, signer) = (&self.keys[0], &self.keys[self.keys.len() - 1]);
        if let (Some(sealed), Some(disk)) = (sealed, &vehicle.disk) {
            disk::check_sizes(disk, sealed)?;
            let key = trusted.sealing_key(&vehicle.name);
            products.disk = products.disk.take().map(|planned| planned.holding(key));
            sealed.remember(self.cache)?;
        }
        let file = sealed.unwrap_or(clear).sign_with(&former_lines(vehicle)?, signer);
        products.files.push((outputs::update_name(&vehicle.name), file));
        products.key = Some(trusted.public_hex());
        clear.remember(self.cache)
    }

    /// A tree as a gzipped archive, or else as a piece of one, and whether it was not in the store.
    fn pack(
        &self,
        name: &str,
        view: View<'_>,
        (plan, results): (&Plan<'_>, &Results),
        as_piece: bool,
    ) -> Result<(Vec<u8>, bool)> {
        let mut inputs = inputs(plan, view.tree, results);
        inputs.extend(as_piece.then(|| ("joining with other pieces".into(), "yes".into())));
        inputs.extend(view.packages.map(|layout| ("the packages".into(), layout.digest())));
        self.store.get_or_make(name, &inputs, self.progress, || {
            let mut archive =
                if as_piece { archive::Writer::for_piece() } else { archive::Writer::default() };
            for (path, entry) in &view.tree.entries {
                let built;
                let content: &[u8] = match &entry.body {
                    Body::File(Data::Bytes(bytes)) => bytes,
                    Body::File(Data::Built { recipe, name }) => {
                        built = results.of(plan, recipe).read(name)?;
                        view.check_program(path, &built)?;
                        &built
                    }
                    Body::Link(target) => target.as_bytes(),
                    Body::Folder | Body::Device(_) => &[],
                };
                archive.add(path, entry, content)?;
            }
            archive.finish()
        })
    }
}

fn header(vehicle: &Vehicle, build: &str) -> Header {
    Header {
        vehicle: vehicle.name.clone(),
        board: vehicle.board.name.clone(),
        version: vehicle.version,
        build: build.to_owned(),
        cmdline: vehicle.cmdline.clone(),
        ..Header::default()
    }
}

/// The lines of an update's header that let a vehicle take it under a former name.
fn former_lines(vehicle: &Vehicle) -> Result<String> {
    let delivery = vehicle.delivery()?;
    let lists = [(FORMER_VEHICLES, delivery.former_names), (FORMER_BOARDS, delivery.former_boards)];
    let lists = lists.into_iter().filter(|(_, names)| !names.is_empty());
    Ok(lists.map(|(key, names)| format!("{key}={}\n", names.join(" "))).collect())
}

fn inputs(plan: &Plan<'_>, tree: &Tree, results: &Results) -> Inputs {
    let mut inputs = Inputs::new();
    for (path, entry) in &tree.entries {
        let body = match &entry.body {
            Body::File(Data::Bytes(bytes)) => digest::of_bytes(bytes),
            Body::File(Data::Built { recipe, name }) => {
                results.of(plan, recipe).digests[name].clone()
            }
            Body::Folder => "folder".to_owned(),
            Body::Link(target) => format!("link {target}"),
            Body::Device(device) => format!("{device:?}"),
        };
        inputs.insert(path.clone(), format!("{:o} {body}", entry.mode));
    }
    inputs.extend(tree.unchecked.iter().map(|it| (format!("the check of {it}"), "off".into())));
    inputs.insert("the board's CPU".into(), digest::of_value(&plan.vehicle.board.cpu));
    inputs.insert("vehicle-builder".into(), PACKING_REVISION.to_string());
    inputs
}
