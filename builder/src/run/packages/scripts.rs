//! Reads what a package's install scripts would do, as far as programs depend on it.
//!
//! The scripts are not run. A command counts wherever it stands, whatever condition is around it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::unpacked::merged;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Alternative {
    pub priority: i64,
    /// The link, its name and its target: first the main one, and then those that follow it.
    pub links: Vec<[String; 3]>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Effects {
    pub alternatives: Vec<Alternative>,
    pub users: Vec<String>,
    pub groups: Vec<String>,
    /// Where the loader would find libraries, through its cache.
    pub library_folders: Vec<String>,
    /// The packages whose files this one's may take the place of.
    pub replaces: Vec<String>,
    /// Whether it moves other packages' files aside.
    pub diverts: bool,
    /// The commands that only a shell could have made sense of.
    pub unclear: Vec<String>,
    /// For a wheel, the projects that it always needs.
    pub requires: Vec<String>,
}

/// adduser's and useradd's options that a value follows.
const VALUED: &str = "--comment --conf --firstgid --firstuid --gecos --gid --groups --home --home-dir \
    --ingroup --lastgid --lastuid --shell --uid -G -K -c -d -g -s -u";

/// A script could otherwise double a variable's length with each line.
const MAX_LINE_BYTES: usize = 1 << 16;

fn is_variable_letter(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// Puts in the values of those `$NAME` and `${NAME}` that are known.
fn expand(line: &str, variables: &BTreeMap<String, String>) -> String {
    let mut parts = line.split('$');
    let mut expanded = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let (name, rest) = match part.strip_prefix('{') {
            Some(inner) => inner.split_once('}').unwrap_or_default(),
            None => part.split_at(part.find(|c| !is_variable_letter(c)).unwrap_or(part.len())),
        };
        match variables.get(name).filter(|_| expanded.len() < MAX_LINE_BYTES) {
            Some(value) => expanded.extend([value, rest]),
            None => expanded.extend(["$", part]),
        }
    }
    expanded
}

fn is_known(word: &str) -> bool {
    !word.contains(['$', '`'])
}

impl Alternative {
    fn parse(words: &[String]) -> Option<Self> {
        let mut own = Self { priority: 0, links: Vec::new() };
        for (index, word) in words.iter().enumerate() {
            if word == "--install" || word == "--slave" {
                let [link, name, target] = words.get(index + 1..)?.first_chunk()?.clone();
                if word == "--install" {
                    own.priority = words.get(index + 4)?.parse().ok()?;
                }
                if [&link, &name, &target].iter().all(|word| is_known(word))
                    && link.starts_with('/')
                {
                    own.links.push([merged(&link), name, merged(&target)]);
                } else if word == "--install" {
                    return None;
                }
            }
        }
        Some(own)
    }
}

impl Effects {
    pub fn take_control_file(&mut self, name: &str, text: &str) {
        match name {
            "/control" => {
                let list = text
                    .lines()
                    .find_map(|line| line.strip_prefix("Replaces:"))
                    .unwrap_or_default();
                let names = list.split(',').filter_map(|item| item.split_whitespace().next());
                self.replaces = names.map(str::to_owned).collect();
            }
            "/preinst" | "/postinst" => self.take_script(text),
            _ => {}
        }
    }

    /// Files that the scripts hand to ldconfig and to systemd-sysusers.
    pub fn take_configuration(&mut self, path: &str, text: &str) {
        let lines = text.lines().map(str::trim);
        if path.starts_with("/etc/ld.so.conf.d/") {
            self.library_folders.extend(lines.filter(|line| line.starts_with('/')).map(merged));
        } else if path.starts_with("/usr/lib/sysusers.d/") {
            for line in lines {
                match Vec::from_iter(line.split_whitespace())[..] {
                    ["u" | "u!", name, ..] => self.add_account(name, true),
                    ["g", name, ..] => self.add_account(name, false),
                    _ => {}
                }
            }
        }
    }

    fn add_account(&mut self, name: &str, is_user: bool) {
        let is_plain = name.chars().all(|c| is_variable_letter(c) || c == '-');
        match (is_plain && !name.is_empty(), is_user) {
            (true, true) => self.users.push(name.to_owned()),
            (true, false) => self.groups.push(name.to_owned()),
            (false, _) => self.unclear.push(format!("adding the account `{name}`")),
        }
    }

    fn take_script(&mut self, script: &str) {
        let mut variables = BTreeMap::new();
        for line in script.replace("\\\n", " ").lines() {
            let Some(words) = shlex::split(&expand(line, &variables)) else { continue };
            if let [word] = &words[..]
                && let Some((name, value)) = word.split_once('=')
                && name.chars().all(is_variable_letter)
            {
                variables.insert(name.to_owned(), value.to_owned());
                continue;
            }
            let ends_command = |word: &String| {
                word.ends_with(';')
                    || ["&&", "||", "|", "if", "then", "else", "do", "!", "{"]
                        .contains(&word.as_str())
            };
            for command in words.split_inclusive(ends_command) {
                let is_argument = |word: &&String| {
                    !word.contains(['<', '>']) && !["&&", "||", "|", ";"].contains(&word.as_str())
                };
                let words = command
                    .iter()
                    .take_while(is_argument)
                    .map(|word| word.trim_end_matches(';').to_owned());
                self.take_command(&Vec::from_iter(words));
            }
        }
    }

    fn take_command(&mut self, words: &[String]) {
        let Some((program, arguments)) = words.split_first() else { return };
        let has = |option: &str| arguments.iter().any(|word| word == option);
        match program.rsplit('/').next().unwrap_or(program) {
            "update-alternatives" if has("--install") => match Alternative::parse(arguments) {
                Some(alternative) => self.alternatives.push(alternative),
                None => self
                    .unclear
                    .push(format!("`{}`", Vec::from_iter(words.iter().take(5).cloned()).join(" "))),
            },
            "dpkg-divert" => self.diverts = true,
            program @ ("adduser" | "useradd" | "addgroup" | "groupadd") => {
                let is_value = |index: usize| {
                    index > 0 && VALUED.split(' ').any(|option| option == arguments[index - 1])
                };
                let names = arguments
                    .iter()
                    .enumerate()
                    .filter(|(index, word)| !word.starts_with('-') && !is_value(*index));
                // With two names, it puts a user into a group.
                if let [(_, name)] = Vec::from_iter(names)[..] {
                    self.add_account(
                        name,
                        program.contains("user") && (has("--system") || !has("--group")),
                    );
                }
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SCRIPT: &str = "#!/bin/sh\nset -e\nARCH=x\nNAME=\"_chrony\"\ncase \"$1\" in configure)\n\
        update-alternatives --quiet --install /lib/${ARCH}/libblas.so.3 blas-$ARCH \\\n\
        \t/usr/lib/$ARCH/blas/libblas.so.3 10 \\\n --slave /usr/bin/b b /usr/bin/c --slave /$x y /z\n\
        update-alternatives --install /usr/bin/$i $i /usr/bin/vim 30\n\
        if ! getent passwd $NAME >/dev/null; then adduser --system --group --gecos \"Chrony daemon\" \
        --home /var/lib/chrony $NAME >/dev/null 2>&1; fi\n\
        getent group netdev || /usr/sbin/addgroup --quiet --system netdev || true\n\
        adduser $NAME netdev\n# useradd nobody2\necho \"run adduser yourself\"\n;; esac\n";

    fn read(script: &str) -> Effects {
        let mut effects = Effects::default();
        effects.take_control_file("/postinst", script);
        effects
    }

    #[test]
    fn alternatives_and_accounts_are_read_through_variables_and_conditions() {
        let effects = read(SCRIPT);
        let links = [
            ["/usr/lib/x/libblas.so.3", "blas-x", "/usr/lib/x/blas/libblas.so.3"],
            ["/usr/bin/b", "b", "/usr/bin/c"],
        ];
        let links = links.map(|link| link.map(str::to_owned)).to_vec();
        assert_eq!(effects.alternatives, [Alternative { priority: 10, links }]);
        assert_eq!(
            (effects.users, effects.groups),
            (vec!["_chrony".to_owned()], vec!["netdev".to_owned()])
        );
        assert_eq!(
            effects.unclear,
            ["`update-alternatives --install /usr/bin/$i $i /usr/bin/vim`"]
        );
    }

    #[test]
    fn no_script_gives_a_name_that_would_break_a_line_of_passwd() {
        let mut random = fastrand::Rng::with_seed(14);
        for _ in 0..2000 {
            let mut script = SCRIPT.to_owned();
            for _ in 0..4 {
                script.insert(
                    random.usize(..script.len()),
                    char::from(*random.choice(b"$\"'\\{}:;\n =").unwrap()),
                );
            }
            let effects = read(&script);
            assert!(
                effects
                    .users
                    .iter()
                    .chain(&effects.groups)
                    .all(|name| !name.contains([':', '\n', ' ']))
            );
            assert!(
                effects
                    .alternatives
                    .iter()
                    .flat_map(|own| &own.links)
                    .all(|[link, ..]| link.starts_with('/'))
            );
        }
        assert_eq!(read(&format!("A=x\n{}", "A=$A$A\n".repeat(100))), Effects::default());
    }
}
