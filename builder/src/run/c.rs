//! The build kinds `autotools` and `make`: static C programs and libraries for the board. The kind
//! `files` is such a build with nothing to compile.

use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use super::job::{Job, environment};
use super::libgcc;
use super::store::{Outputs, Stored};
use super::workdir::Workdir;
use crate::manifest::build::CBuild;
use crate::plan::COPYRIGHT;
use crate::plan::sources::Input;
use crate::support::{Context, Error, Result, files, shell_quote};

/// Small, static and stripped, with all that is unused left out.
const COMPILE_FLAGS: &str = "-Os -fno-pie -fno-stack-protector -fno-asynchronous-unwind-tables \
    -fno-ident -ffunction-sections -fdata-sections";
const LINK_FLAGS: &str = "-static -no-pie -s -Wl,--gc-sections,--build-id=none,-z,noseparate-code";

pub fn build(job: &Job<'_>, build: &CBuild, libraries: &[Stored]) -> Result<Outputs> {
    // Few makefiles notice a changed flag, so these always start from nothing.
    Workdir::fresh(job, |workdir| {
        if job.step.recipe.build.only_copies() {
            let mut outputs = job.collect(&workdir.source)?;
            if let Some(file) = job.step.recipe.copyright_file() {
                let text = files::read(&workdir.source.join(file));
                let text = text.map_err(|error| error.at(job.step.recipe.place_of("build")))?;
                outputs.insert(COPYRIGHT.to_owned(), text);
            }
            return Ok(outputs);
        }
        let tools = &job.board.toolchain;
        let (compiler, stage) =
            (compiler(job, &build.cflags, libraries)?, job.folder.join("stage"));

        age_leftovers(job, &workdir.source)?;

        // The board's flags are inside the script, so helpers built for the host never see them.
        let variables = [
            ("CC", compiler.display().to_string()),
            ("AR", format!("{}gcc-ar", tools.prefix)),
            ("RANLIB", format!("{}gcc-ranlib", tools.prefix)),
        ];
        let mut all = environment(variables.clone());
        all.extend(environment([
            ("CFLAGS", "-Os"),
            ("CC_FOR_BUILD", "gcc"),
            ("BUILD_CC", "gcc"),
            ("PKG_CONFIG", "false"),
            ("KERNEL_ARCH", &job.board.kernel_arch),
        ]));
        let mut make = vec!["make".to_owned(), format!("DESTDIR={}", stage.display())];
        match &build.configure {
            Some(args) => {
                // Differing names keep configure from running its test programs on the host.
                let host = format!("--host={}", tools.triple);
                let this = format!("--build={}-unknown-linux-gnu", std::env::consts::ARCH);
                let words = ["sh".into(), "./configure".into(), host, this, "--prefix=".into()];
                job.run(&workdir.source, &[&words, &args[..]].concat(), &all)?;
            }
            // A plain makefile may name its own compiler, which only an argument overrides.
            None => make.extend(variables.map(|(name, value)| format!("{name}={value}"))),
        }
        for args in &build.make {
            job.run(&workdir.source, &[&make[..], args].concat(), &all)?;
        }

        let mut outputs = job.collect(&workdir.source)?;
        if build.library {
            if !stage.is_dir() {
                let error = Error::new("this library installed nothing into $DESTDIR");
                return Err(error.at(job.step.recipe.place_of("build")));
            }
            for name in files::list(&stage)?.iter().filter(|name| stage.join(name).is_file()) {
                outputs
                    .insert(name.to_string_lossy().into_owned(), files::read(&stage.join(name))?);
            }
        }
        Ok(outputs)
    })
}

/// Has make redo what an earlier run left in a source folder. What it has no rule for is kept.
fn age_leftovers(job: &Job<'_>, tree: &Path) -> Result<()> {
    let Input::Folder(folder) = job.step.source else { return Ok(()) };
    for path in folder.entries.keys().map(|name| tree.join(name)).filter(|it| !it.is_symlink()) {
        if files::magic(&path).is_ok_and(|it| matches!(&it, b"\x7fELF" | b"!<ar")) {
            let age = |file: File| file.set_modified(UNIX_EPOCH + Duration::from_secs(1));
            File::open(&path).and_then(age).cannot("write", &path)?;
        }
    }
    Ok(())
}

/// Where [`compiler`] puts the libraries.
pub fn sysroot(job: &Job<'_>) -> PathBuf {
    job.folder.join("sysroot")
}

/// Writes a script that runs gcc for the board, against `libraries` and nothing of the host's.
pub fn compiler(job: &Job<'_>, cflags: &[String], libraries: &[Stored]) -> Result<PathBuf> {
    let (sysroot, script) = (sysroot(job), job.folder.join("cc"));
    for library in libraries {
        for name in library.digests.keys() {
            files::copy(&library.path(name), &sysroot.join(name))?;
        }
    }
    let text = compiler_script(job, cflags, &sysroot)?;
    files::create_parent(&script)?;
    write_script(&script, &text).cannot("write", &script)?;
    Ok(script)
}

/// A child that another thread starts meanwhile has the file open for writing until it execs, and
/// till then the script is "busy". The lock lasts as long as any such copy.
fn write_script(path: &Path, text: &str) -> io::Result<()> {
    let mut file = File::create(path)?;
    file.lock()?;
    file.write_all(text.as_bytes())?;
    drop(file);
    File::open(path)?.lock_shared()?;
    fs::set_permissions(path, Permissions::from_mode(0o755))
}

fn compiler_script(job: &Job<'_>, cflags: &[String], sysroot: &Path) -> Result<String> {
    let tools = &job.board.toolchain;
    let flags: Vec<_> = tools.cflags.iter().chain(cflags).map(|it| shell_quote(it)).collect();
    let (folder, root) = (job.folder.display(), sysroot.display());
    let gcc = format!("{}gcc", tools.prefix);
    let libraries = match &tools.libc {
        Some(libc) if *libc == job.step.recipe.name => String::new(),
        None => format!("-isystem {root}/include -L{root}/lib {LINK_FLAGS}"),
        Some(_) => {
            let host_libgcc = job.shared.plan.host.libgcc.as_ref();
            let host_libgcc = host_libgcc.ok_or_else(|| Error::new("the host has no libgcc"))?;
            files::write(
                &sysroot.join("lib/libgcc.a"),
                libgcc::adapt(host_libgcc, &job.board.cpu)?,
            )?;
            // Without these gcc would find the host's start-up files and libraries first.
            let specs = format!(
                "*startfile:\n{root}/lib/crt1.o {root}/lib/crti.o\n\n*endfile:\n{root}/lib/crtn.o\n\n\
                 *libgcc:\n{root}/lib/libgcc.a\n\n*link_libgcc:\n-nostdlib -L{root}/lib\n\n"
            );
            files::write(&job.folder.join("cc.specs"), specs)?;
            format!(
                "-specs={folder}/cc.specs -nostdinc -isystem {root}/include \
                 -iwithprefix include {LINK_FLAGS}"
            )
        }
    };
    let flags = flags.join(" ");
    Ok(format!(
        "#!/bin/sh\nexec {gcc} {COMPILE_FLAGS} {flags} -ffile-prefix-map={folder}=. {libraries} \"$@\"\n"
    ))
}
