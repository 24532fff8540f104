//! The build kind `kernel`: configure from nothing, check the result, compile.

use super::job::{Environment, Job, environment};
use super::kconfig::{self, Symbols};
use super::store::Outputs;
use super::workdir::{OBJECTS, Workdir};
use crate::plan::{KERNEL_CONFIG, KERNEL_IMAGE};
use crate::support::{Result, files};

/// Left alone, the kernel would record who built it, where, when and how many times.
fn fixed() -> Environment {
    environment([
        ("KBUILD_BUILD_TIMESTAMP", "Thu Jan  1 00:00:00 UTC 1970"),
        ("KBUILD_BUILD_USER", "vehicle"),
        ("KBUILD_BUILD_HOST", "builder"),
        ("KBUILD_BUILD_VERSION", "1"),
        ("LOCALVERSION", ""),
    ])
}

fn make(job: &Job<'_>, args: &[String], last: &[&str]) -> Vec<String> {
    let common = [
        "make".to_owned(),
        format!("O={OBJECTS}"),
        format!("ARCH={}", job.board.kernel_arch),
        format!("CROSS_COMPILE={}", job.board.toolchain.prefix),
    ];
    common.iter().chain(args).cloned().chain(last.iter().map(|&word| word.to_owned())).collect()
}

fn read_config(workdir: &Workdir<'_>) -> Result<String> {
    Ok(String::from_utf8_lossy(&files::read(&workdir.objects.join(".config"))?).into_owned())
}

fn configure(job: &Job<'_>, args: &[String], workdir: &Workdir<'_>) -> Result<Symbols> {
    let symbols = Symbols::scan(&workdir.source, job.board.cpu.arch);
    let settings = symbols.resolve(&job.shared.plan.vehicle.settings)?;
    let wanted = job.folder.join("wanted.config");
    files::write(&wanted, kconfig::to_config(&settings))?;
    // Unlike `olddefconfig`, this lets in no driver that merely defaults to on.
    let last = [&format!("KCONFIG_ALLCONFIG={}", wanted.display()), "allnoconfig"];
    job.run(&workdir.source, &make(job, args, &last), &fixed())?;
    symbols.verify(&settings, &read_config(workdir)?).map(|()| symbols)
}

pub fn build(job: &Job<'_>, args: &[String]) -> Result<Outputs> {
    Workdir::reused(job, |workdir| {
        configure(job, args, workdir)?;
        let (config, path) = (read_config(workdir)?.into_bytes(), &job.board.kernel_image);
        let target = path.rsplit('/').next().unwrap_or_default();
        job.run(&workdir.source, &make(job, args, &[target]), &fixed())?;
        let image = files::read(&workdir.objects.join(path))?;
        Ok([(KERNEL_IMAGE.to_owned(), image), (KERNEL_CONFIG.to_owned(), config)].into())
    })
}

/// Gives what the user has changed. `before_menus` is called when the terminal is needed.
pub fn menuconfig(job: &Job<'_>, args: &[String], before_menus: &dyn Fn()) -> Result<String> {
    Workdir::reused(job, |workdir| {
        let (symbols, before) = (configure(job, args, workdir)?, read_config(workdir)?);
        before_menus();
        job.run_in_front(&workdir.source, &make(job, args, &["-s", "menuconfig"]), &fixed())?;
        Ok(symbols.changes(&before, &read_config(workdir)?))
    })
}
