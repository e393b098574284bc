//! Manifests: tab-separated tables of what to run, and of the right answers.

use std::collections::HashSet;
use std::num::NonZero;
use std::path::{Path, PathBuf};

use crate::Limits;
use crate::cli::report::{printable, say};
use crate::cli::{Failure, input};
use crate::generate::Family;

const VERSION_PREFIX: &str = "# knorm corpus ";
const VERSION: &str = "1";
const COLUMNS: [&str; 8] = [
    "name",
    "group",
    "source",
    "other",
    "answer",
    "nodes",
    "normal_order_beta",
    "repeats",
];
/// What an `expected.tsv` calls the column `answer`.
const DIGEST_COLUMN: &str = "sha256_of_blc_line_first_16";

/// A closed term to normalize, or two to compare.
#[derive(Debug)]
pub(super) struct Entry {
    pub(super) name: String,
    /// The entries of a group share a geometric mean.
    pub(super) group: String,
    pub(super) source: Source,
    pub(super) answer: Answer,
    /// The size of the normal form, as a tree.
    pub(super) nodes: Option<u64>,
    pub(super) normal_order_beta: Option<u64>,
    /// The fewest reductions within a process, for an entry that is too quick to time once.
    pub(super) repeats: Option<NonZero<u32>>,
    /// Whether the entry is left out if its files are not there.
    is_optional: bool,
    manifest: PathBuf,
}

#[derive(Debug)]
pub(super) enum Source {
    Files(Vec<PathBuf>),
    Family(Family, u32),
}

#[derive(Debug)]
pub(super) enum Answer {
    /// The first 16 or more hex digits of the SHA-256 of the normal form's BLC and a line feed.
    Digest(String),
    /// `equal` or `different`.
    Verdict(String),
}

impl Entry {
    pub(super) fn is_pair(&self) -> bool {
        matches!(self.answer, Answer::Verdict(_))
    }

    fn is_called(&self, name: &String) -> bool {
        [&self.name, &self.group].contains(&name)
    }

    /// Every file that the entry is read from.
    pub(super) fn files(&self) -> impl Iterator<Item = &Path> {
        let sources = match &self.source {
            Source::Files(paths) => &paths[..],
            Source::Family(..) => &[],
        };
        sources.iter().chain([&self.manifest]).map(PathBuf::as_path)
    }
}

/// The entries of the manifests at `paths` that `only` names, or all if it is empty.
pub(super) fn read(paths: &[PathBuf], only: &[String]) -> Result<Vec<Entry>, Failure> {
    let mut entries = Vec::new();
    for path in paths {
        let path = manifest_at(path)?;
        let text = input::read_whole(input::open(&path)?, &Limits::default())?;
        entries.extend(parse(&text, &path).map_err(|(line, message)| {
            Failure::new(format!(
                "{}:{line}: {}",
                path.display(),
                printable(&message)
            ))
        })?);
    }
    if let Some(name) = only
        .iter()
        .find(|name| !entries.iter().any(|it| it.is_called(name)))
    {
        let names: Vec<_> = entries.iter().map(|it| it.name.as_str()).collect();
        return Err(Failure::new(format!(
            "no entry or group is called `{name}`; the entries are {}",
            names.join(", ")
        )));
    }
    entries.retain(|it| only.is_empty() || only.iter().any(|name| it.is_called(name)));

    let mut present = Vec::new();
    for entry in entries {
        let Some(path) = entry.files().find(|it| !it.exists()) else {
            present.push(entry);
            continue;
        };
        let message = format!(
            "`{}` needs {}, which is not there",
            entry.name,
            path.display()
        );
        if !entry.is_optional {
            return Err(Failure::new(message));
        }
        say(&format!("skipped: {message}\n"));
    }
    Ok(present)
}

fn manifest_at(path: &Path) -> Result<PathBuf, Failure> {
    if path.exists() && !path.is_dir() {
        return Ok(path.into());
    }
    let candidates = ["manifest.tsv", "expected.tsv"].map(|name| path.join(name));
    candidates.into_iter().find(|it| it.exists()).ok_or_else(|| {
        Failure::new(format!(
            "there is no corpus at `{}`; name a manifest, or a directory with a `manifest.tsv`, such as `corpus` in knorm's sources",
            path.display()
        ))
    })
}

/// The entries of a manifest, or the number of a faulty line and its fault.
fn parse(text: &str, manifest: &Path) -> Result<Vec<Entry>, (usize, String)> {
    let (mut columns, mut entries, mut names) = (Vec::new(), Vec::new(), HashSet::new());
    for (line, number) in text.trim_start_matches('\u{FEFF}').lines().zip(1..) {
        let at = |message| (number, message);
        if let Some(version) = line.strip_prefix(VERSION_PREFIX).filter(|_| number == 1) {
            if version.trim() != VERSION {
                return Err(at(format!(
                    "this manifest has version {version}, and this knorm reads version {VERSION}; use a newer knorm"
                )));
            }
        } else if line.starts_with('#') || line.trim().is_empty() {
            continue;
        } else if columns.is_empty() {
            columns = heading(line).map_err(at)?;
        } else {
            let cells: Vec<_> = line.split('\t').map(str::trim).collect();
            let row = Row {
                columns: &columns,
                cells,
            };
            let entry = row.entry(manifest).map_err(at)?;
            if !names.insert(entry.name.clone()) {
                return Err(at(format!(
                    "an earlier entry is called `{}`; rename one",
                    entry.name
                )));
            }
            entries.push(entry);
        }
    }
    if entries.is_empty() {
        return Err((
            1,
            "there are no entries; write a line of column names, then one for each entry".into(),
        ));
    }
    Ok(entries)
}

fn heading(line: &str) -> Result<Vec<&str>, String> {
    let mut columns = Vec::new();
    for name in line.trim_end().split('\t').map(str::trim) {
        let name = if name == DIGEST_COLUMN {
            "answer"
        } else {
            name
        };
        if !COLUMNS.contains(&name) || columns.contains(&name) {
            return Err(format!(
                "`{name}` cannot be a column here; a manifest starts with some of these names, once each and with tabs between: {}",
                COLUMNS.join(", ")
            ));
        }
        columns.push(name);
    }
    Ok(columns)
}

struct Row<'a> {
    columns: &'a [&'a str],
    cells: Vec<&'a str>,
}

impl Row<'_> {
    fn entry(&self, manifest: &Path) -> Result<Entry, String> {
        if self
            .cells
            .iter()
            .skip(self.columns.len())
            .any(|it| !it.is_empty())
        {
            return Err("this line has more cells than there are columns; remove some".into());
        }
        if self
            .cells
            .iter()
            .any(|cell| cell.contains(char::is_control))
        {
            return Err("this line has a control character; remove it".into());
        }
        let required = |column| {
            let missing =
                || format!("this entry has no `{column}`; add it, with tabs between cells");
            self.cell(column).ok_or_else(missing)
        };
        let name = required("name")?;
        let default = format!("{name}.lam");
        let source = self.cell("source").unwrap_or(&default);
        let (source, is_optional) = source
            .strip_prefix('?')
            .map_or((source, false), |it| (it, true));
        let directory = manifest.parent().unwrap_or(Path::new(""));
        let (source, terms) = self.source(source, directory)?;
        Ok(Entry {
            name: name.into(),
            group: self.cell("group").unwrap_or("all").into(),
            source,
            answer: answer(required("answer")?, terms)?,
            nodes: self.number("nodes")?,
            normal_order_beta: self.number("normal_order_beta")?,
            repeats: self.number("repeats")?,
            is_optional,
            manifest: manifest.into(),
        })
    }

    /// The source, and how many terms it has.
    fn source(&self, text: &str, directory: &Path) -> Result<(Source, usize), String> {
        let other = self.cell("other");
        let Some(member) = text.strip_prefix("family:") else {
            let paths: Vec<_> = [text]
                .into_iter()
                .chain(other)
                .map(|it| directory.join(it))
                .collect();
            let terms = paths.len();
            return Ok((Source::Files(paths), terms));
        };
        if other.is_some() {
            return Err("a family brings all of its terms; leave `other` empty".into());
        }
        let found = member.split_once(':').and_then(|(name, size)| {
            let family = Family::ALL.iter().find(|it| it.name() == name)?;
            Some((*family, size.parse().ok()?))
        });
        let (family, size) = found.ok_or_else(|| {
            format!("`{text}` is no family; write `family:NAME:SIZE`, with a name that `knorm gen --family` takes")
        })?;
        Ok((Source::Family(family, size), family.members(0).len()))
    }

    fn cell(&self, column: &str) -> Option<&str> {
        let at = self.columns.iter().position(|&it| it == column)?;
        self.cells
            .get(at)
            .copied()
            .filter(|cell| !matches!(*cell, "" | "-"))
    }

    fn number<T: std::str::FromStr>(&self, column: &str) -> Result<Option<T>, String> {
        let parse = |cell: &str| {
            let fault =
                |_| format!("`{cell}` is no count for `{column}`; write a whole number, or `-`");
            cell.parse().map_err(fault)
        };
        self.cell(column).map(parse).transpose()
    }
}

fn answer(text: &str, terms: usize) -> Result<Answer, String> {
    let is_digest =
        (16..=64).contains(&text.len()) && text.bytes().all(|it| it.is_ascii_hexdigit());
    match (terms, text) {
        (1, _) if is_digest => Ok(Answer::Digest(text.to_ascii_lowercase())),
        (1, _) => Err(format!(
            "`{text}` is no digest; write 16 or more digits of `knorm norm FILE --to blc | sha256sum`"
        )),
        (_, "equal" | "different") => Ok(Answer::Verdict(text.into())),
        _ => Err(format!(
            "`{text}` is no answer for a pair; write `equal` or `different`"
        )),
    }
}
