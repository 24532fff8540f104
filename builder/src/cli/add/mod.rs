//! `add`

mod survey;

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use super::{Context, print};
use crate::manifest::recipe::{Checksum, Debian, is_git_url};
use crate::manifest::{Kind, NAME_RULE, Project, is_debian_package, is_name};
use crate::plan::cache::Cache;
use crate::plan::host::{Findings, presence};
use crate::run::apt::Apt;
use crate::run::fetch::partial_download;
use crate::run::{git, unpack};
use crate::support::{Context as _, Error, Result, Text, digest, files, url};
use survey::{Survey, quoted};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A folder, an archive, a git repository's URL, or the name of a Debian source package
    source: String,
    /// The recipe's name [default: the source's]
    #[arg(long)]
    name: Option<String>,
    /// Take the source for a git repository, at this commit, tag or branch [default: HEAD]
    #[arg(long, value_name = "REVISION")]
    rev: Option<String>,
}

/// A source that is ready to be looked through.
struct Fetched {
    /// What goes under `[source]`.
    keys: String,
    folder: PathBuf,
}

fn default_name(source: &str) -> String {
    let whole = Path::new(source)
        .canonicalize()
        .map_or(source.to_owned(), |path| path.display().to_string());
    let last = whole.trim_end_matches('/').rsplit(['/', ':']).next().unwrap_or_default();
    let stem = last.split(".tar").next().unwrap_or(last);
    [".git", ".zip", ".tgz"]
        .iter()
        .fold(stem, |stem, end| stem.trim_end_matches(end))
        .replace('+', "x")
}

/// The way from `folder` to `path`, both of which are absolute.
fn relative(path: &Path, folder: &Path) -> String {
    let shared = path.iter().zip(folder).take_while(|(one, other)| one == other).count();
    let up = folder.iter().skip(shared).map(|_| "..".as_ref());
    Path::new(".")
        .join(PathBuf::from_iter(up.chain(path.iter().skip(shared))))
        .display()
        .to_string()
        .replacen("./..", "..", 1)
}

/// The paths that the packages of every vehicle install.
fn taken_paths(project: &Project) -> Vec<String> {
    let json = |kind, name: &str| {
        project.load(kind, name).map(|merged| merged.root.to_json()).unwrap_or_default()
    };
    let mut taken = Vec::new();
    for recipe in json(Kind::Vehicle, "base")["packages"]
        .as_object()
        .into_iter()
        .flat_map(|table| table.keys())
    {
        for (path, install) in
            json(Kind::Recipe, recipe)["install"].as_object().into_iter().flatten()
        {
            let links =
                install["links"].as_array().into_iter().flatten().filter_map(|link| link.as_str());
            taken.extend(links.chain([path.as_str()]).map(str::to_owned));
        }
    }
    taken
}

fn unpacked(archive: &Path, scratch: &Path) -> Result<PathBuf> {
    unpack::unpack(archive, scratch, |folder, words| {
        duct::cmd(words[0], &words[1..])
            .dir(folder)
            .stdin_null()
            .run()
            .map(drop)
            .cannot("unpack", archive)
    })
}

fn from_debian(package: &str, cache: &Cache, scratch: &Path) -> Result<Fetched> {
    if !is_debian_package(package) || !Apt::is_present() {
        return Err(Error::new(format!("there is no file or folder {package}")));
    }
    let apt = Apt::open(cache)?;
    let place = Text::new(Path::new(package), Path::new(""), String::new()).place(0..0);
    let checksum = Checksum { sha256: String::new(), place };
    let debian = Debian {
        package: package.to_owned(),
        version: String::new(),
        series: None,
        file: None,
        checksum,
    };
    // The oldest is that of the release itself, which is served for longest.
    let Some(version) = apt.versions(&debian)?.pop() else {
        let error = Error::new(format!(
            "`{package}` is neither a file, a folder nor a Debian source package"
        ));
        return Err(apt
            .source_like(package)
            .into_iter()
            .fold(error, |error, meant| error.note(format!("did you mean `{meant}`?"))));
    };
    let file = scratch.join("download");
    apt.fetch(&debian, &version, &file)?;
    let sha256 = digest::of_file(&file)?;
    files::copy(&file, &cache.download(&sha256))?;
    let series =
        version.rsplit_once('-').map_or(version.clone(), |(upstream, _)| format!("{upstream}-"));
    let (package, version, series) = (quoted(package), quoted(&version), quoted(&series));
    let keys = format!(
        "debian = {{ package = {package}, version = {version}, series = {series} }}\nsha256 = \"{sha256}\"\n"
    );
    Ok(Fetched { keys, folder: unpacked(&file, scratch)? })
}

fn fetch(
    context: &Context,
    Arguments { source, rev, .. }: &Arguments,
    recipe_folder: &Path,
    scratch: &Path,
) -> Result<Fetched> {
    let local = Path::new(source).canonicalize().ok();
    let written = local.as_ref().map(|path| relative(path, recipe_folder));
    let is_bare = local
        .as_ref()
        .is_some_and(|path| path.join("HEAD").is_file() && path.join("objects").is_dir());
    if rev.is_some() || is_bare || local.is_none() && is_git_url(source) {
        context.require(|| Findings::from([presence("git", "git")]), |findings| findings)?;
        let repository = local.map_or(source.clone(), |path| path.display().to_string());
        let folder = scratch.join("checkout");
        let commit = git::check_out(&repository, rev.as_deref().unwrap_or("HEAD"), &folder)?;
        // `git@` is no secret, but a password or a token would be committed with the recipe.
        let url =
            if source.starts_with("http") { url::without_secrets(source) } else { source.clone() };
        return Ok(Fetched {
            keys: format!("git = {}\nrev = \"{commit}\"\n", quoted(&written.unwrap_or(url))),
            folder,
        });
    }
    match local.zip(written) {
        Some((folder, written)) if folder.is_dir() => {
            Ok(Fetched { keys: format!("path = {}\n", quoted(&written)), folder })
        }
        Some((file, written)) => {
            let keys =
                format!("path = {}\nsha256 = \"{}\"\n", quoted(&written), digest::of_file(&file)?);
            Ok(Fetched { keys, folder: unpacked(&file, scratch)? })
        }
        None => from_debian(source, &Cache::open()?, scratch),
    }
}

pub(super) fn run(context: &Context, arguments: &Arguments) -> Result<()> {
    let name = arguments.name.clone().unwrap_or_else(|| default_name(&arguments.source));
    if !is_name(&name) {
        return Err(
            Error::new(format!("{name:?} cannot name a recipe; give --name")).note(NAME_RULE)
        );
    }
    let path = Kind::Recipe.path(&context.project.root, &name);
    let shown = files::below(&context.project.root, &path).display();
    if path.exists() {
        return Err(Error::new(format!("{shown} exists already")).note("give another --name"));
    }
    let scratch = partial_download(&Cache::open()?)?;
    let Fetched { keys, folder } =
        fetch(context, arguments, path.parent().unwrap_or(&path), scratch.path())?;
    let survey = Survey::of(&folder, &name)?;
    if context.project.find(Kind::Recipe, &name).is_ok() {
        eprintln!(
            "warning: this takes the place of the built-in recipe `{name}`; --name gives another"
        );
    }
    files::create_parent(&path)?;
    File::create_new(&path)
        .and_then(|mut file| {
            file.write_all(survey.recipe(&keys, &taken_paths(&context.project)).as_bytes())
        })
        .cannot("create", &path)?;
    print(&format!(
        "wrote {shown}, of the kind {}, which installs {}\nLook it over, and add `packages.{} = true` to a vehicle.\n",
        survey.kind,
        survey.summary(),
        crate::manifest::node::quote_key(&name)
    ));
    Ok(())
}
