//! The compiler that a kernel is built with: the board's, or one of the kind `compiler`.

use super::job::{Environment, Job, environment};
use super::workdir::Workdir;
use crate::manifest::build::Build;
use crate::support::Result;

/// Does `work`, given what precedes `gcc` and the environment that it needs.
pub fn with<T>(job: &Job<'_>, work: impl FnOnce(&str, Environment) -> Result<T>) -> Result<T> {
    let Some(step) = job.step.compiler.map(|index| &job.shared.plan.steps[index]) else {
        return work(&job.board.toolchain.prefix, Vec::new());
    };
    let Build::Compiler(compiler) = &step.recipe.build else {
        unreachable!("a kernel's compiler is of that kind")
    };
    let own = job.beside(step)?;
    Workdir::reused(&own, |workdir| {
        let inside = |path: &String| format!("{}/{path}", workdir.source.display());
        let libraries: Vec<_> = compiler.libraries.iter().map(inside).collect();
        let path = (!libraries.is_empty()).then(|| ("LD_LIBRARY_PATH", libraries.join(":")));
        let (prefix, needs) = (inside(&compiler.prefix), environment(path));
        // Among the kernel's own checks, a compiler that cannot start gives misleading errors.
        let trial = [&format!("{prefix}gcc"), "-x", "c", "-c", "/dev/null", "-o", "trial.o"];
        own.run(&own.folder, &trial, &needs).map_err(|error| {
            let error = error.at(step.recipe.place_of("build"));
            error.note(
                "`prefix` must lead to a gcc that runs here; `libraries` can add what it lacks",
            )
        })?;
        work(&prefix, needs)
    })
}
