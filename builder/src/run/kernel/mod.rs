//! The build kind `kernel`: configure from nothing, check the result, compile.
//!
//! It asks of a tree only what Linux 2.6.30 has.

mod device_trees;
mod modules;
mod pins;

pub use modules::build_external;

use super::compiler;
use super::job::{Environment, Job, environment};
use super::kconfig::{self, Symbols};
use super::match_tables;
use super::store::Outputs;
use super::workdir::{OBJECTS, Workdir};
use crate::manifest::build::KernelBuild;
use crate::manifest::version::Version;
use crate::plan::{COMPATIBLES, KERNEL_CONFIG, KERNEL_IMAGE};
use crate::support::{Result, files};

/// Left alone, the kernel would record who built it, where, when and how many times.
const FIXED: [(&str, &str); 5] = [
    ("KBUILD_BUILD_TIMESTAMP", "Thu Jan  1 00:00:00 UTC 1970"),
    ("KBUILD_BUILD_USER", "vehicle"),
    ("KBUILD_BUILD_HOST", "builder"),
    ("KBUILD_BUILD_VERSION", "1"),
    ("LOCALVERSION", ""),
];

/// A kernel's tree, and how to run make in it.
struct Tree<'a> {
    job: &'a Job<'a>,
    workdir: &'a Workdir<'a>,
    /// What precedes `gcc` in the names of its tools.
    prefix: &'a str,
    make: Vec<String>,
    environment: Environment,
}

fn configured<T>(
    job: &Job<'_>,
    build: &KernelBuild,
    work: impl FnOnce(&Tree<'_>, Symbols) -> Result<T>,
) -> Result<T> {
    compiler::with(job, |prefix, mut all| {
        all.extend(environment(FIXED));
        let mut make = vec![
            "make".to_owned(),
            format!("O={OBJECTS}"),
            format!("ARCH={}", job.board.kernel_arch),
            format!("CROSS_COMPILE={prefix}"),
        ];
        make.extend(build.args.iter().cloned());
        Workdir::reused(job, |workdir| {
            let tree = Tree { job, workdir, prefix, make, environment: all };
            work(&tree, tree.configure()?)
        })
    })
}

impl Tree<'_> {
    fn words(&self, last: &[&str]) -> Vec<String> {
        self.make.iter().cloned().chain(last.iter().map(|&word| word.to_owned())).collect()
    }

    fn make(&self, last: &[&str]) -> Result<()> {
        self.job.run(&self.workdir.source, &self.words(last), &self.environment)
    }

    fn image_target(&self) -> &str {
        self.job.board.kernel_image.rsplit('/').next().unwrap_or_default()
    }

    fn config(&self) -> Result<String> {
        let bytes = files::read(&self.workdir.objects.join(".config"))?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    fn configure(&self) -> Result<Symbols> {
        let (source, vehicle) = (&self.workdir.source, self.job.shared.plan.vehicle);
        let makefile = std::fs::read(source.join("Makefile")).unwrap_or_default();
        if let Some(found) = Version::of_makefile(&String::from_utf8_lossy(&makefile)) {
            vehicle.linux.confirm(found, &vehicle.kernel.name)?;
        }
        let symbols = Symbols::scan(source, vehicle.board.cpu.architecture().kernel_folder);
        let settings = symbols.resolve(&vehicle.settings)?;
        let wanted = self.job.folder.join("wanted.config");
        files::write(&wanted, kconfig::to_config(&settings))?;
        // Old trees do not make this folder themselves.
        files::create_folder(&self.workdir.objects)?;
        // Unlike `olddefconfig`, this lets in no driver that merely defaults to on.
        self.make(&[&format!("KCONFIG_ALLCONFIG={}", wanted.display()), "allnoconfig"])?;
        symbols.verify(&settings, &self.config()?).map(|()| symbols)
    }
}

pub fn build(job: &Job<'_>, build: &KernelBuild) -> Result<Outputs> {
    configured(job, build, |tree, _| {
        let (vehicle, objects) = (job.shared.plan.vehicle, &tree.workdir.objects);
        // A mistake in an overlay should not wait for the compile.
        let mut outputs = device_trees::build(tree)?;
        outputs.insert(KERNEL_CONFIG.to_owned(), tree.config()?.into_bytes());
        if vehicle.has_modular_options() {
            tree.make(&[tree.image_target(), "modules"])?;
            outputs.extend(modules::collect(tree, objects)?);
        } else {
            tree.make(&[tree.image_target()])?;
        }
        if !vehicle.device_trees().trees.is_empty() {
            let found = match_tables::compatibles(&files::read(&objects.join("vmlinux"))?)?;
            outputs.insert(COMPATIBLES.to_owned(), Vec::from_iter(found).join("\n").into());
        }
        outputs
            .insert(KERNEL_IMAGE.to_owned(), files::read(&objects.join(&job.board.kernel_image))?);
        Ok(outputs)
    })
}

/// Gives what the user has changed. `before_menus` is called when the terminal is needed.
pub fn menuconfig(job: &Job<'_>, build: &KernelBuild, before_menus: &dyn Fn()) -> Result<String> {
    configured(job, build, |tree, symbols| {
        let (before, words) = (tree.config()?, tree.words(&["-s", "menuconfig"]));
        before_menus();
        job.run_in_front(&tree.workdir.source, &words, &tree.environment)?;
        Ok(symbols.changes(&before, &tree.config()?))
    })
}
