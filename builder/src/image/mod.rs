//! Lays out the root file system, checks it, packs it, and writes `out/NAME/`.

mod archive;
pub mod compressed;
mod copyright;
pub mod delta;
pub mod device_trees;
pub mod disk;
mod driver_check;
mod joining;
mod kernel_part;
mod modules;
pub mod outputs;
mod programs;
mod sbom;
pub mod sealing;
pub mod secrets;
mod template;
pub mod tree;
pub mod update;

pub use vehicle_support::key;

use std::path::Path;

use vehicle_update::header::{FORMER_BOARDS, FORMER_VEHICLES, Header};

use crate::manifest::Vehicle;
use crate::plan::cache::Cache;
use crate::plan::{Inputs, KERNEL_CONFIG, KERNEL_IMAGE, Plan};
use crate::run::Results;
use crate::run::progress::Progress;
use crate::run::store::Store;
use crate::support::{Result, digest};
use device_trees::DeviceTree;
use key::Key;
use outputs::{CONFIG, INITCPIO, KERNEL, Products, Record, SBOM, SIMULATION};
use tree::{Body, Data, Tree};
use update::Update;

pub use archive::{Member, compressed_size, read_archive};

/// Goes up whenever the same tree is packed or checked differently.
const PACKING_REVISION: u32 = 2;

pub struct Assembler<'a> {
    pub cache: &'a Cache,
    pub store: &'a Store<'a>,
    pub progress: &'a Progress,
    /// The key that the image trusts comes first, and the one that signs its update last.
    pub keys: &'a [Key],
}

impl Assembler<'_> {
    /// Writes a vehicle's outputs, and tells whether the archive had to be packed anew.
    pub fn assemble(
        &self,
        plan: &Plan<'_>,
        tree: &Tree,
        results: &Results,
        folder: &Path,
    ) -> Result<(Record, bool)> {
        let Self { cache, store, progress, keys } = *self;
        let vehicle = plan.vehicle;
        let (device_trees, modules) =
            (device_trees::of(plan, results)?, modules::of(plan, results)?);
        driver_check::check(plan, results, &device_trees, &modules)?;
        let with_modules = modules::added_to(tree, vehicle, &modules)?;
        let tree = with_modules.as_ref().unwrap_or(tree);
        let inputs = inputs(plan, tree, results);
        let (initcpio, packed_anew) =
            store.get_or_make(INITCPIO, &inputs, progress, || pack(plan, tree, results))?;
        let stored = results.of(plan, &vehicle.kernel.name);
        let (kernel, config) = (stored.read(KERNEL_IMAGE)?, stored.read(KERNEL_CONFIG)?);

        // A slot has the device trees in one file with the kernel, where its loader takes them so.
        let card = vehicle.card();
        let bundle = card.as_ref().map(|card| kernel_part::bundle(card, &kernel, &device_trees));
        let bundle = bundle.transpose()?.flatten();
        let kernel_digest = bundle.as_deref().map(digest::of_bytes);
        let kernel_digest = kernel_digest.as_ref().unwrap_or(&stored.digests[KERNEL_IMAGE]);

        let identity = (kernel_digest, digest::of_bytes(&initcpio), &vehicle.cmdline);
        let build = digest::of_value(&identity)[..16].to_owned();
        let header = Header {
            vehicle: vehicle.name.clone(),
            board: vehicle.board.name.clone(),
            version: vehicle.version,
            build: build.clone(),
            cmdline: vehicle.cmdline.clone(),
            ..Header::default()
        };
        let mut update = Update::new(header, bundle.as_ref().unwrap_or(&kernel), &initcpio)?;
        if bundle.is_some() {
            kernel_part::deflate_in(&mut update, store, progress)?;
        }
        let disk = vehicle.disk.as_ref().map(|disk| match &card {
            Some(card) => {
                let (sizes, built) = ((disk, card), (plan, results));
                disk::Planned::of_format_2(sizes, built, &device_trees, &update, keys.first())
            }
            None => disk::Planned::new(disk, &update, store, progress),
        });
        let sbom = sbom::make(plan, results, &build)?;
        let files = [(KERNEL, kernel), (INITCPIO, initcpio), (CONFIG, config), (SBOM, sbom)];
        let files = files.map(|(name, bytes)| (name.to_owned(), bytes)).into();
        let mut products = Products { files, disk: disk.transpose()?, build, key: None };
        products.files.extend(device_trees.iter().map(DeviceTree::as_output));
        if let Some(model) = &vehicle.model {
            let tree = Tree::of_model(vehicle, model)?;
            let inputs = self::inputs(plan, &tree, results);
            let (archive, _) =
                store.get_or_make(SIMULATION, &inputs, progress, || pack(plan, &tree, results))?;
            products.files.push((SIMULATION.to_owned(), archive));
        }
        if let (Some(_), Some(trusted), Some(signer)) = (&vehicle.update, keys.first(), keys.last())
        {
            // The card gets the archive in the clear, so that its first build needs no key to boot.
            let sealed = sealing::seal(vehicle, keys, &update, cache)?;
            if let (Some(sealed), Some(disk)) = (&sealed, &vehicle.disk) {
                disk::check_sizes(disk, sealed)?;
                let key = trusted.sealing_key(&vehicle.name);
                products.disk = products.disk.map(|planned| planned.holding(key));
                sealed.remember(cache)?;
            }
            let file =
                sealed.as_ref().unwrap_or(&update).sign_with(&former_lines(vehicle)?, signer);
            products.files.push((outputs::update_name(&vehicle.name), file));
            if signer.public() != trusted.public() {
                progress.say(&format!(
                    "{}.update replaces the trusted key {} with {}",
                    vehicle.name,
                    signer.public_hex(),
                    trusted.public_hex()
                ));
            }
            products.key = Some(trusted.public_hex());
            update.remember(cache)?;
        }
        Ok((outputs::write(folder, cache, plan, tree, &products)?, packed_anew))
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

fn pack(plan: &Plan<'_>, tree: &Tree, results: &Results) -> Result<Vec<u8>> {
    let mut archive = archive::Writer::default();
    for (path, entry) in &tree.entries {
        let built;
        let content: &[u8] = match &entry.body {
            Body::File(Data::Bytes(bytes)) => bytes,
            Body::File(Data::Built { recipe, name }) => {
                built = results.of(plan, recipe).read(name)?;
                tree.check_program(path, &built, &plan.vehicle.board.cpu)?;
                &built
            }
            Body::Link(target) => target.as_bytes(),
            Body::Folder | Body::Device(_) => &[],
        };
        archive.add(path, entry, content)?;
    }
    archive.finish()
}
