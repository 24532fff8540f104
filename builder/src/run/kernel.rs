//! The build kind `kernel`: configure from nothing, check the result, compile.

use super::job::{Job, environment};
use super::kconfig::Symbols;
use super::store::Outputs;
use super::workdir::{OBJECTS, Workdir};
use crate::plan::{KERNEL_CONFIG, KERNEL_IMAGE};
use crate::support::{Result, files};

pub fn build(job: &Job<'_>, args: &[String]) -> Result<Outputs> {
    let board = job.board;
    // Left alone, the kernel would record who built it, where, when and how many times.
    let fixed = environment([
        ("KBUILD_BUILD_TIMESTAMP", "Thu Jan  1 00:00:00 UTC 1970"),
        ("KBUILD_BUILD_USER", "vehicle"),
        ("KBUILD_BUILD_HOST", "builder"),
        ("KBUILD_BUILD_VERSION", "1"),
        ("LOCALVERSION", ""),
    ]);
    let common = [
        "make".to_owned(),
        format!("O={OBJECTS}"),
        format!("ARCH={}", board.kernel_arch),
        format!("CROSS_COMPILE={}", board.toolchain.prefix),
    ];
    Workdir::reused(job, |workdir| {
        let make =
            |last: &[String]| job.run(&workdir.source, &[&common, args, last].concat(), &fixed);
        let symbols = Symbols::scan(&workdir.source, board.cpu.arch);
        let settings = symbols.resolve(&job.shared.plan.vehicle.settings)?;
        let wanted = job.folder.join("wanted.config");
        files::write(&wanted, super::kconfig::to_config(&settings))?;
        // Unlike `olddefconfig`, this lets in no driver that merely defaults to on.
        make(&[format!("KCONFIG_ALLCONFIG={}", wanted.display()), "allnoconfig".to_owned()])?;
        let config = files::read(&workdir.objects.join(".config"))?;
        symbols.verify(&settings, &String::from_utf8_lossy(&config))?;

        make(&[board.kernel_image.rsplit('/').next().unwrap_or_default().to_owned()])?;
        let image = files::read(&workdir.objects.join(&board.kernel_image))?;
        Ok([(KERNEL_IMAGE.to_owned(), image), (KERNEL_CONFIG.to_owned(), config)].into())
    })
}
