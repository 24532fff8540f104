//! Lays out the root file system, checks it, packs it, and writes `out/NAME/`.

mod archive;
pub mod outputs;
mod programs;
mod template;
pub mod tree;

use crate::plan::{Inputs, KERNEL_CONFIG, KERNEL_IMAGE, Plan};
use crate::run::Results;
use crate::run::progress::Progress;
use crate::run::store::{Store, Stored};
use crate::support::{Result, digest};
use outputs::{Artifacts, INITCPIO};
use tree::{Body, Data, Tree};

pub use archive::compressed_size;

/// Goes up whenever the same tree is packed or checked differently.
const PACKING_REVISION: u32 = 1;

/// Gathers a vehicle's files, and tells whether the archive had to be packed anew.
pub fn assemble(
    plan: &Plan<'_>,
    tree: &Tree,
    results: &Results,
    store: &Store<'_>,
    progress: &Progress,
) -> Result<(Artifacts, bool)> {
    let inputs = inputs(plan, tree, results);
    let key = digest::of_value(&inputs);
    let stored = store.get(&key);
    let packed_anew = stored.is_none();
    let stored = match stored {
        Some(stored) => store.remember(INITCPIO, &inputs).map(|()| stored)?,
        None => {
            let task = progress.start(INITCPIO, &store.reason(INITCPIO, &key, &inputs));
            let outputs = [(INITCPIO.to_owned(), pack(plan, tree, results)?)];
            store.put(INITCPIO, &key, &inputs, outputs.into()).inspect(|_| task.finish())?
        }
    };
    let kernel: &Stored = results.of(plan, &plan.vehicle.kernel.name);
    let artifacts = Artifacts {
        kernel: kernel.read(KERNEL_IMAGE)?,
        config: kernel.read(KERNEL_CONFIG)?,
        initcpio: stored.read(INITCPIO)?,
    };
    Ok((artifacts, packed_anew))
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
