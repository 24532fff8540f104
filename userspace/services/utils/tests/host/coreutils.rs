//! Each script runs with the host's GNU utilities and with ours, and must do the same.

use crate::{fixture, shell};
use fastrand::Rng;

/// In a script, `$U` leads each utility under test.
fn same_as_gnu(scripts: &[&str]) {
    const TREE: &str = "find . -printf '%p %M %n %l\\n' -type f -exec cksum {} + | sort";
    for script in scripts {
        let [gnu, ours] = ["U=env;", ""].map(|choice| {
            let folder = fixture();
            let ran = shell(&folder, &format!("{choice} {script}"));
            (ran.status, ran.stdout, ran.stderr.is_empty(), shell(&folder, TREE).stdout)
        });
        assert_eq!(ours, gnu, "{script}");
    }
}

#[test]
fn ls() {
    same_as_gnu(&[
        "$U ls; $U ls -a d; $U ls -1 dlink; $U ls -d dlink d; $U ls empty big d a d/broken",
        "$U ls a missing 2>&- || echo failed",
        "[ $U = env ] && n=-n; { $U ls $n -l . d; $U ls $n -ld dlink d /dev/null; } | tr -s ' '",
    ]);
}

#[test]
fn cp() {
    same_as_gnu(&[
        "$U cp a b; $U cp big link empty; $U cp a big; $U cp -r d e; $U cp -r d empty/",
        "$U cp -rp d e; $U cp big b -p; $U cp -a link l; find e b l -printf '%p %T@\\n' | sort",
        "$U cp -p big link; stat -c %Y a link",
        "$U cp -r d/. empty; $U cp -r d/sub/ empty; cd d; $U cp - dash",
        "chmod 555 d/sub; $U cp -r d e; stat -c %a e/sub; chmod 755 d/sub e/sub",
        "$U cp a missing big empty",
        "$U cp a link",
        "$U cp -r link a",
        "ln a b; $U cp a b",
        "$U cp d e",
        "$U cp a big b",
        "$U cp -r d a",
    ]);
}

#[test]
fn mv() {
    same_as_gnu(&[
        "$U mv a b; $U mv big link empty; $U mv d/ e; $U mv e empty",
        "$U mv a a",
        "$U mv link a",
        "$U mv d d/sub",
        "$U mv d a",
        "$U mv missing a",
    ]);
}

#[test]
fn mv_between_file_systems() {
    let elsewhere = |script| {
        let distinct = "[ $(stat -c %d .) != $(stat -c %d $X) ]";
        format!(
            "X=$(mktemp -d -p /dev/shm); {distinct} && {{ {script}; }}; s=$?; rm -r $X; exit $s"
        )
    };
    let there_and_back = elsewhere("$U mv d big link $X && ls -A . && $U mv $X/* empty");
    assert_eq!(shell(&fixture(), &there_and_back).status, 0);
    same_as_gnu(&[
        &there_and_back,
        &elsewhere("$U mv big $X/b; stat -c '%a %y' $X/b"),
        &elsewhere("mkdir -p $X/d/full; $U mv d $X; echo $?; ls -A $X; ls $X/d"),
    ]);
}

#[test]
fn rm_mkdir_and_ln() {
    same_as_gnu(&[
        "$U rm a dlink; $U rm -rf d missing; $U rm -f",
        "$U rm -r dlink",
        "$U rm empty missing a",
        "$U rm -r d/sub/..",
        "$U mkdir x y; $U mkdir -p p//q/r/ d dlink/z",
        "$U mkdir d",
        "$U mkdir -p a",
        "$U mkdir -p a/b",
        "$U ln a b; $U ln -s ../a ../big empty; $U ln -s d/sub; $U ln -sf big link",
        "$U ln -sfn empty dlink",
        "$U ln -s a big",
        "$U ln -f a a",
        "$U ln -f missing a",
    ]);
}

#[test]
fn chmod() {
    let mut rng = Rng::with_seed(1);
    let mut script = String::from("umask 027;");
    for _ in 0..100 {
        let mut pick = |choices: &[&'static str]| choices[rng.usize(..choices.len())];
        let mut clause = || {
            let who = pick(&["", "u", "g", "o", "a", "ug"]);
            let what = pick(&["", "r", "w", "x", "X", "rw", "s", "t", "rx", "w+r"]);
            format!("{who}{}{what}", pick(&["+", "-", "="]))
        };
        script += &format!("$U chmod -- {},{} a; stat -c %a a;", clause(), clause());
    }
    same_as_gnu(&[&(script + "$U chmod 640 a d/-; $U chmod -x big"), "$U chmod u+z a"]);
}

#[test]
fn filters() {
    same_as_gnu(&[
        "$U cat a - link <big",
        "$U cat missing d a",
        "$U cat a >/dev/full",
        "$U base64 big; for n in 0 1 2 3 56 57 58 114; do head -c $n big | $U base64; done",
        "$U grep two a; $U grep -v two a; $U grep -in TWO a big; $U grep -c 99 big a",
        "$U grep '' a; $U grep -c 1 <big; $U grep -F . a",
        "$U grep -q one missing a",
        "$U grep one missing a",
        "yes | $U grep -q y",
    ]);
}

#[test]
fn date_and_names() {
    let mut rng = Rng::with_seed(2);
    let dates = (0..40).map(|_| {
        format!("$U date -d @{} '+%a %b %e %F %T %D %R %s %N %Z %z %%%t%n';", rng.u32(..))
    });
    same_as_gnu(&[
        &dates.collect::<String>(),
        "$U date -u -d 2024-02-29T23:59:59Z; $U date -d '2040-01-01 00:01' +%s",
        "$U date -d 2023-02-29",
        "$U uname; $U uname -mrs; $U uname -nv",
        "$U nice -n 3 $U nice -n 2 $U nice; $U nice sh -c 'exit 7'",
        "$U nice missing-program",
        "$U sleep 0.01 .0001m",
        "$U sleep 1x",
    ]);
}
