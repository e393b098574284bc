//! The manual: its examples are run, and its links are followed.

use std::fs;
use std::path::{Path, PathBuf};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Each page with its text.
fn pages() -> Vec<(PathBuf, String)> {
    let docs = fs::read_dir(root().join("docs")).unwrap();
    docs.map(|entry| entry.unwrap().path())
        .chain([root().join("README.md")])
        .filter(|path| path.extension().is_some_and(|it| it == "md"))
        .map(|path| (path.clone(), fs::read_to_string(path).unwrap()))
        .collect()
}

/// The fenced blocks of a page, each with its language.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    let fenced = page.split("\n```").skip(1).step_by(2);
    fenced.map(|block| block.split_once('\n').unwrap())
}

/// Each `$ command` of a `console` block, with the output shown under it.
#[cfg(unix)]
fn transcript(block: &str) -> Vec<(&str, String)> {
    let mut runs: Vec<(&str, String)> = Vec::new();
    for line in block.lines() {
        match line.strip_prefix("$ ") {
            Some(command) => runs.push((command, String::new())),
            None => runs.last_mut().unwrap().1 += &format!("{line}\n"),
        }
    }
    runs
}

/// An `sh` block without the lines that build, install or need a peer, whose paths must exist.
#[cfg(unix)]
fn script(block: &str) -> String {
    // The tests' own build stands in for the one that Cargo would make.
    let block = block
        .replace("cargo run --release -- ", "knorm ")
        .replace("\\\n", "");
    let is_ours = |word: &&str| {
        ["scripts/", "examples/", "bindings/", ".ci/"]
            .iter()
            .any(|it| word.starts_with(it))
    };
    let is_run = |line: &&str| {
        let words = || {
            line.split_whitespace()
                .map(|it| it.trim_start_matches("./"))
        };
        for path in words().filter(is_ours) {
            assert!(root().join(path).exists(), "{line}");
        }
        let builds = ["cargo", "pip", "uv", "maturin"];
        !words().any(|word| is_ours(&word) || builds.contains(&word))
    };
    block.lines().filter(is_run).collect::<Vec<_>>().join("\n")
}

#[test]
#[cfg(unix)]
fn commands_print_what_the_manual_shows() {
    let programs = Path::new(env!("CARGO_BIN_EXE_knorm")).parent().unwrap();
    let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
    let (mut checked, mut faults) = (0, String::new());
    for (page, text) in pages() {
        let scratch = tempfile::tempdir().unwrap();
        std::os::unix::fs::symlink(root().join("corpus"), scratch.path().join("corpus")).unwrap();
        let mut run = |options, command: &str, shown: Option<&str>| {
            let mut shell = std::process::Command::new("sh");
            shell.args([options, command]).env("PATH", &path);
            let output = shell.current_dir(scratch.path()).output().unwrap();
            let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
            if shown.map_or(!output.status.success(), |shown| printed != shown) {
                faults += &format!("{}: $ {command}\n{printed}\n", page.display());
            }
            checked += 1;
        };
        for (language, block) in blocks(&text) {
            match language {
                "console" => (transcript(block).iter())
                    .for_each(|(command, shown)| run("-c", command, Some(shown))),
                "sh" => run("-ec", &script(block), None),
                _ => {}
            }
        }
    }
    assert!(
        faults.is_empty(),
        "these fail, or print something else:\n{faults}"
    );
    assert!(checked > 40, "only {checked} commands were found");
}

#[test]
fn each_page_is_listed_and_its_rust_is_a_doctest() {
    let read = |path| fs::read_to_string(root().join(path)).unwrap();
    let (readme, library) = (read("README.md"), read("src/lib.rs"));
    for (page, text) in pages() {
        let path = page.strip_prefix(root()).unwrap().to_str().unwrap();
        assert!(
            path == "README.md" || readme.contains(&format!("]({path})")),
            "{path}"
        );
        if blocks(&text).any(|(language, _)| language == "rust") {
            assert!(
                library.contains(&format!("include_str!(\"../{path}\")")),
                "{path}"
            );
        }
    }
}

#[test]
fn links_lead_to_files_and_headings() {
    let anchor = |heading: &str| -> String {
        let words = heading.trim_start_matches('#').trim().to_lowercase();
        let kept = words
            .chars()
            .filter(|&c| c.is_alphanumeric() || " -_".contains(c));
        kept.map(|c| if c == ' ' { '-' } else { c }).collect()
    };
    for (page, text) in pages() {
        let prose: String = text.split('`').step_by(2).collect();
        for link in prose.split("](").skip(1) {
            let link = link.split_once(')').unwrap().0;
            let (file, section) = link.split_once('#').unwrap_or((link, ""));
            let target = match file {
                "" => page.clone(),
                _ if file.contains("://") => continue,
                _ => page.with_file_name(file),
            };
            let found = match section {
                "" => target.exists(),
                _ => fs::read_to_string(target).is_ok_and(|text| {
                    let mut headings = text.lines().filter(|line| line.starts_with('#'));
                    headings.any(|heading| anchor(heading) == section)
                }),
            };
            assert!(found, "{}: {link}", page.display());
        }
    }
}
