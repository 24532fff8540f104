//! CMake and Meson, which build in a folder of their own. Each function gives that folder.

use std::path::PathBuf;

use super::{Compile, sysroot};
use crate::support::{Result, files};

impl Compile<'_> {
    fn configuration(&self) -> &[String] {
        self.build.configure.as_deref().unwrap_or_default()
    }

    fn targets(&self) -> &[String] {
        self.build.make.first().map_or(&[], Vec::as_slice)
    }

    pub(super) fn with_cmake(&self) -> Result<PathBuf> {
        let (folder, file) =
            (self.job.folder.join("build"), self.job.folder.join("toolchain.cmake"));
        let architecture = self.job.board.cpu.architecture();
        let root = sysroot(self.job).display().to_string();
        let settings = [
            ("CMAKE_SYSTEM_NAME", "Linux"),
            ("CMAKE_SYSTEM_PROCESSOR", architecture.machine),
            ("CMAKE_LIBRARY_ARCHITECTURE", architecture.multiarch),
            ("CMAKE_C_COMPILER", &self.tools.c),
            // A project that names no language has C++ too, if only to try the compiler.
            ("CMAKE_CXX_COMPILER", self.tools.cxx.as_ref().unwrap_or(&self.tools.c)),
            ("CMAKE_CXX_COMPILER_FORCED", if self.tools.cxx.is_some() { "OFF" } else { "ON" }),
            ("CMAKE_FIND_ROOT_PATH", &root),
            ("CMAKE_FIND_ROOT_PATH_MODE_PROGRAM", "NEVER"),
            ("CMAKE_FIND_ROOT_PATH_MODE_LIBRARY", "ONLY"),
            ("CMAKE_FIND_ROOT_PATH_MODE_INCLUDE", "ONLY"),
            ("CMAKE_FIND_ROOT_PATH_MODE_PACKAGE", "ONLY"),
        ];
        let tools =
            [("CMAKE_AR", "gcc-ar"), ("CMAKE_RANLIB", "gcc-ranlib"), ("CMAKE_STRIP", "strip")];
        let tools = tools.map(|(name, program)| {
            format!("find_program({name} {}{program})\n", self.tools.prefix)
        });
        let settings = settings.map(|(name, value)| format!("set({name} \"{value}\")\n"));
        files::write(&file, settings.concat() + &tools.concat())?;
        let (built, toolchain) =
            (folder.display().to_string(), format!("-DCMAKE_TOOLCHAIN_FILE={}", file.display()));
        let defaults = "-DCMAKE_BUILD_TYPE=MinSizeRel -DBUILD_SHARED_LIBS=OFF -DBUILD_TESTING=OFF -DCMAKE_SKIP_RPATH=ON \
            -DCMAKE_INSTALL_PREFIX=/usr -DCMAKE_INSTALL_LIBDIR=lib -DFETCHCONTENT_FULLY_DISCONNECTED=ON --no-warn-unused-cli";
        let words = ["cmake", "-S", ".", "-B", &built, "-G", "Unix Makefiles", &toolchain];
        self.run(
            &Vec::from_iter(words.into_iter().chain(defaults.split(' '))),
            self.configuration(),
        )?;
        self.run(&["make", "-C", &built], self.targets())?;
        if self.build.library {
            self.run(
                &["make", "-C", &built, &format!("DESTDIR={}", self.stage.display()), "install"],
                &[],
            )?;
        }
        Ok(folder)
    }

    pub(super) fn with_meson(&self) -> Result<PathBuf> {
        let (folder, file) = (self.job.folder.join("build"), self.job.folder.join("cross.ini"));
        let architecture = self.job.board.cpu.architecture();
        let (prefix, pkg_config) = (&self.tools.prefix, &self.tools.pkg_config);
        let cross = format!(
            "[binaries]\nc = '{}'\ncpp = '{}'\nar = '{prefix}gcc-ar'\nstrip = '{prefix}strip'\n\
             pkgconfig = '{pkg_config}'\npkg-config = '{pkg_config}'\n\
             [properties]\nneeds_exe_wrapper = true\nsys_root = '{}'\n\
             [host_machine]\nsystem = 'linux'\ncpu_family = '{}'\ncpu = '{}'\nendian = 'little'\n",
            self.tools.c,
            self.tools.cxx.as_deref().unwrap_or("set-cxx-to-true-in-the-recipe"),
            sysroot(self.job).display(),
            architecture.meson_family,
            architecture.machine
        );
        files::write(&file, cross)?;
        let (built, file) = (folder.display().to_string(), file.display().to_string());
        let defaults = "--buildtype=minsize -Ddebug=false --default-library=static --prefix=/usr --libdir=lib --wrap-mode=nodownload";
        let words = ["meson", "setup", &built, "--cross-file", &file];
        self.run(
            &Vec::from_iter(words.into_iter().chain(defaults.split(' '))),
            self.configuration(),
        )?;
        self.run(
            &["meson", "compile", "-C", &built, &format!("-j{}", self.job.shared.runner.jobs)],
            self.targets(),
        )?;
        if self.build.library {
            self.run(
                &[
                    "meson",
                    "install",
                    "--no-rebuild",
                    "-C",
                    &built,
                    "--destdir",
                    &self.stage.display().to_string(),
                ],
                &[],
            )?;
        }
        Ok(folder)
    }
}
