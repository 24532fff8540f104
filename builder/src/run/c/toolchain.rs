//! Scripts that run gcc, g++ and pkg-config for the board, against a recipe's libraries and nothing
//! of the host's. The flags are inside them, so helpers that are built for the host never see any.

use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};

use crate::run::job::Job;
use crate::run::store::Stored;
use crate::run::{libgcc, packages};
use crate::support::{Context, Error, Result, files, shell_quote};

/// Small and stripped, with all that is unused left out.
const COMPILE_FLAGS: &str = "-Os -fno-pie -fno-stack-protector -fno-asynchronous-unwind-tables \
    -fno-ident -ffunction-sections -fdata-sections";
const LINK_FLAGS: &str = "-static -no-pie -s -Wl,--gc-sections,--build-id=none,-z,noseparate-code";
const DYNAMIC_COMPILE_FLAGS: &str = "-Os -fno-ident -ffunction-sections -fdata-sections";
const DYNAMIC_LINK_FLAGS: &str = "-s -Wl,--gc-sections,--build-id=none";

/// The C++ library's recipe has in this what libgcc's unwinder expects of glibc.
const UNWINDER_SUPPORT: &str = "lib/libunwind-support.a";

/// The paths of the scripts.
pub struct Toolchain {
    pub c: String,
    pub cxx: Option<String>,
    pub pkg_config: String,
    /// What precedes the names of the other tools.
    pub prefix: String,
}

/// Where the libraries are put.
pub fn sysroot(job: &Job<'_>) -> PathBuf {
    job.folder.join("sysroot")
}

/// Writes the scripts, and gives that for C.
pub fn compiler(job: &Job<'_>, cflags: &[String], libraries: &[Stored]) -> Result<PathBuf> {
    Toolchain::new(job, cflags, libraries).map(|tools| tools.c.into())
}

impl Toolchain {
    pub fn new(job: &Job<'_>, cflags: &[String], libraries: &[Stored]) -> Result<Self> {
        let (root, recipe) = (sysroot(job), job.step.recipe);
        if recipe.builds_against_debian() {
            packages::sysroot::lay_out(job.step.debian_packages(), &root, job.shared.runner.cache)?;
        } else if !root.join("usr").is_symlink() {
            // What CMake and Meson install names /usr.
            files::create_folder(&root)?;
            symlink(".", root.join("usr")).cannot("create", &root)?;
        }
        for library in libraries {
            for name in library.digests.keys() {
                files::copy(&library.path(name), &root.join(name))?;
            }
        }
        let write = |name: &str, text: String| {
            let path = job.folder.join(name);
            write_script(&path, &text).cannot("write", &path).map(|()| path.display().to_string())
        };
        let cxx = || write("c++", compiler_script(job, cflags, true)?);
        Ok(Self {
            c: write("cc", compiler_script(job, cflags, false)?)?,
            cxx: recipe.compiling.has_cxx.then(cxx).transpose()?,
            pkg_config: write("pkg-config", pkg_config_script(job))?,
            prefix: job.board.toolchain.prefix.clone(),
        })
    }

    /// By the names that make and configure know them by.
    pub fn variables(&self) -> Vec<(&'static str, String)> {
        let others = [("AR", "gcc-ar"), ("RANLIB", "gcc-ranlib"), ("STRIP", "strip")];
        let mut all = vec![("CC", self.c.clone())];
        all.extend(self.cxx.clone().map(|script| ("CXX", script)));
        all.extend(others.map(|(name, program)| (name, format!("{}{program}", self.prefix))));
        all
    }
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

fn pkg_config_script(job: &Job<'_>) -> String {
    let (root, multiarch) = (sysroot(job), job.board.cpu.architecture().multiarch);
    let root = root.display();
    let linking = if job.step.recipe.builds_against_debian() { "" } else { "--static" };
    format!(
        "#!/bin/sh\nunset PKG_CONFIG_PATH\nexport PKG_CONFIG_SYSROOT_DIR={root}\n\
         export PKG_CONFIG_LIBDIR={root}/lib/pkgconfig:{root}/share/pkgconfig:{root}/lib/{multiarch}/pkgconfig\n\
         exec pkgconf {linking} \"$@\"\n"
    )
}

fn compiler_script(job: &Job<'_>, cflags: &[String], is_cxx: bool) -> Result<String> {
    let (tools, root) = (&job.board.toolchain, sysroot(job));
    let (folder, root) = (job.folder.display(), root.display());
    let (compiling, libraries, linking) = match &tools.libc {
        _ if job.step.recipe.builds_against_debian() => {
            let libraries = format!("{root}/usr/lib/{}", job.board.cpu.architecture().multiarch);
            let linking = format!(
                "{DYNAMIC_LINK_FLAGS} -L{root}/usr/lib -L{libraries} -Wl,-rpath-link,{libraries}"
            );
            (DYNAMIC_COMPILE_FLAGS, format!("--sysroot={root}"), linking)
        }
        Some(libc) if *libc == job.step.recipe.name => {
            (COMPILE_FLAGS, String::new(), String::new())
        }
        None => {
            (COMPILE_FLAGS, format!("-isystem {root}/include -L{root}/lib"), LINK_FLAGS.to_owned())
        }
        Some(_) => {
            let specs = write_specs(job, is_cxx)?;
            let (headers, tables) = match is_cxx {
                true => {
                    (format!("-nostdinc++ -isystem {root}/include/c++ "), " -Wl,--eh-frame-hdr")
                }
                false => (String::new(), ""),
            };
            let libraries = format!(
                "-specs={} -nostdinc {headers}-isystem {root}/include -iwithprefix include",
                specs.display()
            );
            (COMPILE_FLAGS, libraries, format!("{LINK_FLAGS}{tables}"))
        }
    };
    let flags =
        Vec::from_iter(tools.cflags.iter().chain(cflags).map(|flag| shell_quote(flag))).join(" ");
    let program = format!("{}{}", tools.prefix, if is_cxx { "g++" } else { "gcc" });
    // A partial link must keep its symbols, and all its sections.
    Ok(format!(
        "#!/bin/sh\nlinking='{linking}'\ncase \" $* \" in *' -r '*) linking= ;; esac\n\
         exec {program} {compiling} {flags} -ffile-prefix-map={folder}=. {libraries} $linking \"$@\"\n"
    ))
}

/// Without these gcc would find the host's start-up files and libraries first.
fn write_specs(job: &Job<'_>, is_cxx: bool) -> Result<PathBuf> {
    let host_libgcc = job.shared.plan.host.libgcc.as_ref();
    let host_libgcc = host_libgcc.ok_or_else(|| Error::new("the host has no libgcc"))?;
    let (sysroot, mut support) = (sysroot(job), Vec::new());
    for name in ["libgcc.a"].into_iter().chain(is_cxx.then_some("libgcc_eh.a")) {
        let path = sysroot.join("lib").join(name);
        files::write(&path, libgcc::adapt(&host_libgcc.with_file_name(name), &job.board.cpu)?)?;
        support.push(path.display().to_string());
    }
    let unwinder = Some(sysroot.join(UNWINDER_SUPPORT)).filter(|path| is_cxx && path.exists());
    support.extend(unwinder.map(|path| path.display().to_string()));
    let (root, support) = (sysroot.display(), support.join(" "));
    let specs = format!(
        "*startfile:\n{root}/lib/crt1.o {root}/lib/crti.o\n\n*endfile:\n{root}/lib/crtn.o\n\n\
         *libgcc:\n{support}\n\n*link_libgcc:\n-nostdlib -L{root}/lib\n\n"
    );
    let path = job.folder.join(if is_cxx { "c++.specs" } else { "cc.specs" });
    files::write(&path, specs).map(|()| path)
}
