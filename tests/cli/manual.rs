//! The manual: its `console` blocks are run, and its links are followed.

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

/// Each `$ command` of the `console` blocks, with the output shown under it.
#[cfg(unix)]
fn transcript(page: &str) -> Vec<(&str, String)> {
    let mut runs: Vec<(&str, String)> = Vec::new();
    for block in page.split("```console\n").skip(1) {
        for line in block.lines().take_while(|line| *line != "```") {
            match line.strip_prefix("$ ") {
                Some(command) => runs.push((command, String::new())),
                None => runs.last_mut().unwrap().1 += &format!("{line}\n"),
            }
        }
    }
    runs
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
        for (command, shown) in transcript(&text) {
            // The tests' own build stands in for the one that Cargo would make.
            let command = command.replace("cargo run --release -q --", "knorm");
            let mut shell = std::process::Command::new("sh");
            shell.args(["-c", &command]).env("PATH", &path);
            let output = shell.current_dir(scratch.path()).output().unwrap();
            let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
            if printed != shown {
                faults += &format!("{}: $ {command}\n{printed}\n", page.display());
            }
            checked += 1;
        }
    }
    assert!(faults.is_empty(), "these print something else:\n{faults}");
    assert!(checked > 40, "only {checked} commands were found");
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
