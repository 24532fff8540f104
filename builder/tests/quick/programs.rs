//! Programs are checked against the board before they are packed.

use crate::common::Project;
use crate::{BUILD, TOY, toy};

const SOURCE: &str = "recipes/hello/source/hello.c";

#[test]
fn an_instruction_that_the_cpu_lacks_fails_the_build() {
    let project = toy();
    project.ok(BUILD);
    let (source, before) = (project.read(SOURCE), project.outputs("toy"));
    for (assembly, name) in
        [("endbr32", "ENDBR32"), ("nopl (%eax)", "NOPL"), ("xorps %xmm0,%xmm0", "XORPS")]
    {
        project.write(SOURCE, source.replace("nop", assembly));
        let said = project.fails(BUILD);
        said.has("/bin/hello")
            .has(name)
            .has("AMD Geode LX800")
            .has("--> recipes/hello/recipe.toml:5:");
        assert_eq!(project.outputs("toy"), before);
    }
    let recipe = "recipes/hello/recipe.toml";
    project.edit(recipe, ", links", ", check_instructions = false, links").ok(BUILD);
    project.edit(recipe, "= false", "= true").fails(BUILD).has("XORPS");
    project.write(SOURCE, source.replace("nop", "cmovz %eax,%eax; emms; pause; rep bsf %eax,%eax"));
    assert_eq!(project.ok(BUILD).steps(), ["hello", "initcpio.gz"]);
}

fn with_prebuilt(flags: &[&str]) -> Project {
    let project = toy();
    let args = [flags, &["-nostdlib", "-o", "vehicles/program", SOURCE]].concat();
    duct::cmd("gcc", args).dir(&project.root).run().unwrap();
    project.append(TOY, "files.\"/bin/program\" = { source = \"program\" }");
    project
}

#[test]
fn a_prebuilt_program_must_be_static_and_for_the_board() {
    let check = ["check", "toy"];
    with_prebuilt(&["-m32", "-static"]).ok(&check);
    with_prebuilt(&["-m32", "-pie"]).fails(&check).has("not statically linked").has("toy.toml:3:");
    let foreign = with_prebuilt(&["-m64", "-static"]);
    foreign.fails(&check).has("compiled for x86_64").has("toy.toml:3:");
    foreign.edit(TOY, "\"program\"", "\"program\", mode = \"0644\"").ok(&check);
    let cut = with_prebuilt(&["-m32", "-static"]);
    cut.write("vehicles/program", &std::fs::read(cut.path("vehicles/program")).unwrap()[..100]);
    cut.fails(&check).has("damaged ELF");
}

#[test]
fn the_geode_has_the_parts_of_sse_that_use_none_of_its_registers() {
    let project = toy();
    let source = project.read(SOURCE);
    let extensions =
        "prefetcht0 (%eax); prefetchnta (%eax); sfence; pavgb %mm0,%mm1; pshufw $0,%mm0,%mm1";
    project.write(SOURCE, source.replace("nop", extensions)).ok(BUILD);
    for (assembly, name) in [("pavgb %xmm0,%xmm1", "PAVGB"), ("cvtps2pi (%eax),%mm0", "CVTPS2PI")] {
        project.write(SOURCE, source.replace("nop", assembly)).fails(BUILD).has(name);
    }
    project.append(
        "boards/bare.toml",
        "[cpu]\nfeatures = ['INTEL8086', 'INTEL386', 'MMX', 'D3NOWEXT']",
    );
    project.write(SOURCE, source.replace("nop", extensions)).fails(BUILD).has("PREFETCHT0");
}
