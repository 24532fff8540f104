//! Works out from a source's files how it is built, and which programs that gives.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use crate::manifest::compiling::is_cxx_source;
use crate::manifest::is_name;
use crate::support::{Error, Result, files};

/// In order of preference: each kind, with a file that tells of it.
const KINDS: [(&str, &str); 9] = [
    ("cargo", "Cargo.toml"),
    ("meson", "meson.build"),
    ("cmake", "CMakeLists.txt"),
    ("autotools", "configure.ac"),
    ("autotools", "configure.in"),
    ("autotools", "configure"),
    ("make", "GNUmakefile"),
    ("make", "Makefile"),
    ("make", "makefile"),
];

/// How the names of folders and programs start that are not the project's product.
const ASIDE: [&str; 10] =
    ["scripts", "test", "example", "demo", "doc", "bench", "fuzz", "contrib", "sample", "."];

/// The CBQ scheduler left the headers in Linux 6.8.
const GONE_FROM_LINUX: &str = "TCA_CBQ_MAX";

pub struct Survey {
    pub kind: &'static str,
    /// Lines for `[build]`, after the kind.
    options: Vec<String>,
    needs_kernel_headers: bool,
    /// By name, where the build leaves each.
    programs: BTreeMap<String, String>,
}

pub fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

fn is_aside(path: &Path) -> bool {
    path.iter().any(|part| {
        ASIDE.iter().any(|start| part.to_string_lossy().to_lowercase().starts_with(start))
    })
}

fn without_comments(text: &str) -> String {
    Vec::from_iter(text.lines().map(|line| line.split('#').next().unwrap_or_default()))
        .join("\n")
        .replace("\\\n", " ")
}

/// The arguments of each call of `function`, as words.
fn calls<'a>(text: &'a str, function: &str) -> Vec<Vec<&'a str>> {
    let lower = text.to_ascii_lowercase();
    let arguments = lower.match_indices(function).filter_map(|(at, _)| {
        let is_whole = !text[..at].ends_with(|c: char| c.is_alphanumeric() || c == '_');
        text[at + function.len()..]
            .trim_start()
            .strip_prefix('(')
            .filter(|_| is_whole)?
            .split(')')
            .next()
    });
    let words = |list: &'a str| {
        list.split(|c: char| c.is_whitespace() || ",'\"".contains(c))
            .filter(|word| !word.is_empty())
            .collect()
    };
    arguments.map(words).collect()
}

/// The words of the variables whose names `is_wanted` takes.
fn assigned(text: &str, is_wanted: impl Fn(&str) -> bool) -> Vec<&str> {
    let values = text.lines().filter_map(|line| line.split_once('='));
    let values =
        values.filter(|(name, _)| is_wanted(name.trim_end_matches([':', '+', '?']).trim()));
    values.flat_map(|(_, words)| words.split_whitespace()).collect()
}

/// The programs that one file of a build system names. `project` is its name in the top file.
fn programs_in<'a>(kind: &str, text: &'a str, project: &'a str) -> Vec<&'a str> {
    let first = |words: Vec<&'a str>| {
        let is_built = !words.contains(&"IMPORTED")
            && !words.contains(&"ALIAS")
            && !words.contains(&"EXCLUDE_FROM_ALL");
        let name = *words.first().filter(|_| is_built)?;
        Some(if name.ends_with("PROJECT_NAME}") || name.starts_with("meson.project_name") {
            project
        } else {
            name
        })
    };
    match kind {
        "cmake" => {
            let named = calls(text, "add_executable").into_iter().filter_map(first);
            // A loop over a list of programs is the next most usual.
            let lists = calls(text, "set")
                .into_iter()
                .filter(|words| words.first().is_some_and(|name| name.starts_with("PROGRAMS")));
            named.chain(lists.flat_map(|words| words.into_iter().skip(1))).collect()
        }
        "meson" => calls(text, "executable").into_iter().filter_map(first).collect(),
        "autotools" => assigned(text, |name| ["bin_PROGRAMS", "sbin_PROGRAMS"].contains(&name)),
        _ => {
            let names = [
                "PROG", "PROGS", "PROGRAM", "PROGRAMS", "TARGET", "TARGETS", "BIN", "BINS", "EXE",
                "EXEC",
            ];
            let listed = assigned(text, |name| names.contains(&name));
            let rules = text
                .lines()
                .filter(|line| !line.contains('=') && !line.starts_with('\t'))
                .filter_map(|line| line.split_once(':'));
            let mut rules = rules.filter(|(target, _)| !target.starts_with('.'));
            match rules.next() {
                _ if !listed.is_empty() => listed,
                Some(("all" | "default", made)) => {
                    made.split_whitespace().filter(|word| !word.contains('.')).collect()
                }
                Some((target, _)) => vec![target.trim()],
                None => Vec::new(),
            }
        }
    }
}

fn cargo_programs(folder: &Path, text: &str) -> Vec<String> {
    let manifest = text.parse::<toml::Table>().unwrap_or_default();
    let name = |table: &toml::Value| Some(table.get("name")?.as_str()?.to_owned());
    let declared =
        manifest.get("bin").and_then(toml::Value::as_array).into_iter().flatten().filter_map(name);
    let main = manifest
        .get("package")
        .and_then(name)
        .filter(|_| folder.join("src/main.rs").exists() && !manifest.contains_key("bin"));
    let others = files::list(&folder.join("src/bin")).unwrap_or_default().into_iter();
    declared
        .chain(main)
        .chain(others.filter_map(|file| Some(file.to_str()?.strip_suffix(".rs")?.to_owned())))
        .collect()
}

impl Survey {
    pub fn of(folder: &Path, name: &str) -> Result<Self> {
        let has = |file: &str| folder.join(file).is_file();
        let Some((kind, marker)) = KINDS.into_iter().find(|(_, file)| has(file)) else {
            let names = KINDS.map(|(_, file)| file).join(", ");
            return Err(Error::new(format!("nothing at the top of {name} tells how it is built"))
                .note(format!("it has none of: {names}")));
        };
        let read = |file: &Path| {
            String::from_utf8_lossy(&fs::read(folder.join(file)).unwrap_or_default())
                .replace('\r', "")
        };
        let all = files::list(folder)?;
        let own = Vec::from_iter(all.iter().filter(|path| {
            !is_aside(path) && !path.starts_with("target") && !path.starts_with("build")
        }));
        let is_code = |path: &&&PathBuf| {
            is_cxx_source(path) || path.extension().is_some_and(|end| end == "c" || end == "h")
        };
        let includes = |header: &str| {
            kind != "cargo" && own.iter().filter(is_code).any(|path| read(path).contains(header))
        };
        let mut survey = Self {
            kind,
            options: Vec::new(),
            needs_kernel_headers: includes("<linux/"),
            programs: BTreeMap::new(),
        };
        let top = without_comments(&read(marker.as_ref()));
        let project = calls(&top, "project").into_iter().flatten().next().unwrap_or(name);
        let describes = |path: &&&PathBuf| match kind {
            "autotools" => path.to_string_lossy().ends_with("akefile.am"),
            "cmake" | "meson" => path.ends_with(marker),
            _ => path.as_os_str() == marker,
        };
        for file in own.iter().filter(describes) {
            let (text, inside) =
                (without_comments(&read(file)), file.parent().unwrap_or(Path::new("")));
            let found = match kind {
                "cargo" => cargo_programs(folder, &text),
                _ => programs_in(kind, &text, project).into_iter().map(str::to_owned).collect(),
            };
            for path in found.iter().map(Path::new).filter(|path| {
                !is_aside(path) && path.iter().all(|part| part.to_str().is_some_and(is_name))
            }) {
                let program = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
                survey.programs.insert(program, inside.join(path).display().to_string());
            }
        }
        // A source with Kconfig, as BusyBox has it, is configured first.
        if kind == "make" && (has("Config.in") || has("Kconfig")) && top.contains("defconfig") {
            let outdated = own
                .iter()
                .filter(is_code)
                .map(|path| read(path))
                .filter(|code| code.contains(GONE_FROM_LINUX));
            let outdated = outdated.filter_map(|code| {
                Some(code.split_once("//config:config ")?.1.split_whitespace().next()?.to_owned())
            });
            let switch_off = outdated.filter(|symbol| is_name(symbol)).map(|symbol| {
                let rule = format!("--eval=off: ; sed -i s/^CONFIG_{symbol}=y/CONFIG_{symbol}=n/ .config");
                format!("    [\"-f\", \"/dev/null\", {}], # Today's kernel headers lack what it needs\n", quoted(&rule))
            });
            survey.options.push(format!(
                "make = [\n    [\"defconfig\"],\n{}    [],\n]",
                String::from_iter(switch_off)
            ));
            survey.programs.clear();
        }
        // This header needs `struct timespec`, which glibc's other headers bring, but not musl's.
        if includes("<linux/errqueue.h>") {
            survey.options.push("cflags = [\"-include\", \"sys/select.h\"]".to_owned());
        }
        if kind == "autotools"
            && all
                .iter()
                .any(|path| path.extension().is_some_and(|end| end == "texi" || end == "texinfo"))
        {
            survey.options.push("make = [[\"MAKEINFO=true\"]] # No image has manuals".to_owned());
        }
        if survey.programs.is_empty() {
            survey.programs.insert(name.to_owned(), name.to_owned());
        }
        if kind != "cargo" {
            let has_cxx = kind == "meson" && top.contains("'cpp'")
                || own.iter().any(|path| is_cxx_source(path));
            survey.options.push(format!("cxx = {has_cxx}"));
        }
        survey.options.extend(
            (kind == "autotools" && !has("configure")).then(|| "autoreconf = true".to_owned()),
        );
        Ok(survey)
    }

    pub fn summary(&self) -> String {
        match Vec::from_iter(self.programs.keys().cloned()) {
            names if names.len() > 4 => {
                format!("{} and {} more", names[..3].join(", "), names.len() - 3)
            }
            names => names.join(", "),
        }
    }

    /// A program whose path in /bin is `taken` goes to /usr/bin.
    pub fn recipe(&self, source_keys: &str, taken: &[String]) -> String {
        let depends =
            if self.needs_kernel_headers { "depends = [\"linux-headers\"]\n" } else { "" };
        let options = String::from_iter(self.options.iter().map(|line| format!("{line}\n")));
        let install = self.programs.iter().map(|(name, from)| {
            match taken.contains(&format!("/bin/{name}")) {
                true => format!(
                    "\"/usr/bin/{name}\".from = {} # /bin has the vehicle's own\n",
                    quoted(from)
                ),
                false => format!("\"/bin/{name}\".from = {}\n", quoted(from)),
            }
        });
        format!(
            "# The bill of materials takes this from here:\n# license = \"MIT\"\n{depends}\n[source]\n{source_keys}\n\
             [build]\nkind = \"{}\"\n{options}\n\
             # These are worked out from the build's own files. If one is wrong, `build` lists what there is.\n[install]\n{}",
            self.kind,
            String::from_iter(install)
        )
    }
}
