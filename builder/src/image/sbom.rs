//! `sbom.cdx.json`: what an image is made of, as CycloneDX 1.5. It has no time or serial number, so
//! it is as reproducible as the rest.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::copyright;
use crate::manifest::build::Build;
use crate::manifest::firmware;
use crate::plan::lock::Origin;
use crate::plan::sources::Input;
use crate::plan::{COPYRIGHT, CRATES, Plan, Step};
use crate::run::Results;
use crate::run::packages::Package;
use crate::support::{Result, digest};

fn component(kind: &str, name: &str, reference: &str, license: Option<&str>) -> Value {
    // Old crates write MIT/Apache-2.0.
    let license = license.filter(|it| !it.is_empty()).map(|it| it.replace('/', " OR "));
    let licenses = Vec::from_iter(license.map(|it| json!({ "expression": it })));
    json!({ "type": kind, "name": name, "bom-ref": reference, "licenses": licenses })
}

fn hashes(sha256: &str) -> Value {
    json!([{ "alg": "SHA-256", "content": sha256 }])
}

/// A package URL allows few characters as they are.
fn escaped(version: &str) -> String {
    version.replace('+', "%2B").replace(':', "%3A")
}

/// The version in a name such as `musl-1.2.3.tar.gz`.
fn version_in(file: &str) -> Option<&str> {
    let stem = file.rsplit('/').next()?.split(".tar").next()?.trim_end_matches(".tgz");
    // Debian's names are NAME_VERSION_ARCHITECTURE.deb.
    if stem.ends_with(".deb") {
        return stem.split('_').nth(1);
    }
    let starts = stem.match_indices(['-', '_']).map(|(at, _)| &stem[at + 1..]);
    starts.into_iter().find(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
}

fn of_recipe(step: &Step<'_>) -> Value {
    let recipe = step.recipe;
    let kind = match &recipe.build {
        Build::Kernel { .. } => "operating-system",
        Build::C(build) if build.library => "library",
        build if build.only_copies() => "data",
        _ => "application",
    };
    let license = recipe.license.as_deref();
    let mut it = component(kind, &recipe.name, &format!("recipe:{}", recipe.name), license);
    if matches!(recipe.build, Build::Compiler(_)) {
        it["scope"] = "excluded".into();
    }
    match step.source {
        Input::Folder(folder) => it["version"] = digest::of_value(&folder.entries)[..16].into(),
        Input::Archive(archive) => {
            it["hashes"] = hashes(&archive.pin.sha256);
            match &archive.pin.origin {
                Origin::Debian { package, version } => {
                    it["version"] = version.as_str().into();
                    it["purl"] = format!("pkg:deb/debian/{package}@{}", escaped(version)).into();
                }
                Origin::Url { url: file } | Origin::Path { file } => {
                    it["version"] = version_in(file).unwrap_or(&archive.pin.sha256[..16]).into();
                }
            }
        }
    }
    if let Some(Origin::Url { url }) = step.source.archive().map(|archive| &archive.pin.origin) {
        it["externalReferences"] = json!([{ "type": "distribution", "url": url }]);
    }
    let patches = recipe.patches.iter().map(|patch| (patch.name(), digest::of_bytes(&patch.bytes)));
    let overlay = recipe.overlay.iter().map(|(name, file)| (name.clone(), file.sha256.clone()));
    let files = (1..).zip(patches.chain(overlay)).map(|(number, (name, sha256))| {
        let mut file =
            component("file", &name, &format!("recipe:{}:{number}", recipe.name), license);
        file["hashes"] = hashes(&sha256);
        file
    });
    it["components"] = files.collect();
    if !recipe.patches.is_empty() {
        let patch = |name: String| json!({ "type": "unofficial", "diff": { "url": name.replace(' ', "%20") } });
        it["pedigree"]["patches"] = recipe.patches.iter().map(|it| patch(it.name())).collect();
    }
    it
}

/// The files that are taken from a recipe of firmware, each under its own licence.
fn firmware_files(plan: &Plan<'_>, step: &Step<'_>, results: &Results) -> Result<Vec<Value>> {
    let recipe = step.recipe;
    if recipe.firmware_folder().is_none() {
        return Ok(Vec::new());
    }
    let stored = results.of(plan, &recipe.name);
    let terms = recipe.copyright_file().map(|_| stored.read(COPYRIGHT)).transpose()?;
    let terms = String::from_utf8_lossy(terms.as_deref().unwrap_or_default());
    let files = recipe.install.iter().map(|install| {
        let (path, license) = (&install.path, recipe.license.as_deref());
        let mut file = component("firmware", path, &format!("file:{path}"), license);
        file["hashes"] = hashes(&stored.digests[&install.from]);
        let name = path.trim_start_matches(firmware::FOLDER).trim_start_matches('/');
        if let Some(copyright::Licence { name, text }) = copyright::licence_of(&terms, name) {
            file["licenses"] =
                json!([{ "license": { "name": name, "text": { "content": text } } }]);
        }
        file
    });
    Ok(files.collect())
}

fn of_crate(line: &str) -> Option<(String, Value)> {
    let (package, license) = line.split_once('|')?;
    let (name, rest) = package.split_once(" v")?;
    let version = rest.split(' ').next()?;
    let purl = format!("pkg:cargo/{name}@{}", escaped(version));
    let mut it = component("library", name, &purl, Some(license));
    (it["version"], it["purl"]) = (version.into(), purl.as_str().into());
    Some((purl, it))
}

fn of_package(package: &Package, architecture: &str) -> (String, Value) {
    let (name, version) = (escaped(package.name()), escaped(&package.pin.version));
    let purl = match package.is_wheel() {
        true => format!("pkg:pypi/{name}@{version}"),
        _ if package.pin.file.ends_with("_all.deb") => {
            format!("pkg:deb/debian/{name}@{version}?arch=all")
        }
        _ => format!("pkg:deb/debian/{name}@{version}?arch={architecture}"),
    };
    let mut own = component("library", package.name(), &purl, None);
    own["version"] = package.pin.version.as_str().into();
    own["purl"] = purl.as_str().into();
    own["hashes"] = hashes(&package.pin.sha256);
    own["licenses"] = package
        .unpacked
        .licences
        .iter()
        .map(|name| json!({ "license": { "name": name } }))
        .collect();
    own["properties"] = package
        .pin
        .source
        .iter()
        .map(|source| json!({ "name": "debian:source", "value": source }))
        .collect();
    (purl, own)
}

pub fn make(
    plan: &Plan<'_>,
    results: &Results,
    packages: &[Package],
    build: &str,
) -> Result<Vec<u8>> {
    let vehicle = plan.vehicle;
    let reference = |step: &Step<'_>| format!("recipe:{}", step.recipe.name);
    let architecture = vehicle.board.cpu.architecture().debian.unwrap_or_default();
    let packages =
        BTreeMap::from_iter(packages.iter().map(|package| of_package(package, architecture)));
    let all: Vec<_> = plan.steps.iter().map(reference).chain(packages.keys().cloned()).collect();
    let (mut crates, mut dependencies) =
        (BTreeMap::new(), vec![json!({ "ref": "image", "dependsOn": all })]);
    let mut recipes = Vec::new();
    for step in &plan.steps {
        let mut recipe = of_recipe(step);
        if let Some(files) = recipe["components"].as_array_mut() {
            files.extend(firmware_files(plan, step, results)?);
        }
        recipes.push(recipe);
        let mut needs: Vec<_> = step.needs.iter().map(|&index| all[index].clone()).collect();
        if matches!(step.recipe.build, Build::Cargo(_)) {
            let list = results.of(plan, &step.recipe.name).read(CRATES)?;
            let own: BTreeMap<_, _> =
                String::from_utf8_lossy(&list).lines().filter_map(of_crate).collect();
            needs.extend(own.keys().cloned());
            crates.extend(own);
        }
        dependencies.push(json!({ "ref": reference(step), "dependsOn": needs }));
    }
    let mut image = component("firmware", &vehicle.name, "image", None);
    image["version"] = build.into();
    let document = json!({
        "bomFormat": "CycloneDX",
        "specVersion": "1.5",
        "version": 1,
        "metadata": { "component": image },
        "components": recipes.into_iter().chain(crates.into_values()).chain(packages.into_values()).collect::<Value>(),
        "dependencies": dependencies,
    });
    Ok(format!("{document:#}\n").into_bytes())
}
