//! Manifests: tab-separated tables of what to run, and of the right answers.

use std::collections::HashSet;
use std::num::NonZero;
use std::path::{Path, PathBuf};

use super::sheet::{Fault, Row, Sheet};
use crate::Limits;
use crate::cli::report::{printable, say};
use crate::cli::{Failure, input};
use crate::generate::Family;
use crate::syntax::lexer::bad_encoding;

/// A closed term to normalize, two to compare, or a file for `knorm tyc`.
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
    /// A file of type constructors, and the arguments of `knorm tyc` for it.
    Constructors(PathBuf, &'static [&'static str]),
}

#[derive(Debug)]
pub(super) enum Answer {
    /// The first 16 or more hex digits of the SHA-256 of the normal form's BLC and a line feed, or of all
    /// that `knorm tyc` writes.
    Digest(String),
    /// `equal` or `different`.
    Verdict(String),
}

impl Entry {
    pub(super) fn is_pair(&self) -> bool {
        matches!(self.answer, Answer::Verdict(_))
    }

    /// The arguments of `knorm tyc`, if the entry is for that.
    pub(super) fn tyc_arguments(&self) -> Option<&'static [&'static str]> {
        match self.source {
            Source::Constructors(_, arguments) => Some(arguments),
            Source::Files(_) | Source::Family(..) => None,
        }
    }

    fn is_called(&self, name: &String) -> bool {
        [&self.name, &self.group].contains(&name)
    }

    /// Every file that the entry is read from.
    pub(super) fn files(&self) -> impl Iterator<Item = &Path> {
        let sources = match &self.source {
            Source::Files(paths) => &paths[..],
            Source::Family(..) => &[],
            Source::Constructors(path, _) => std::slice::from_ref(path),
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
        let is_bad = |line: &str| !line.starts_with('#') && line.contains(['\u{FFFD}', '\0']);
        if let Some(line) = text.lines().position(is_bad) {
            let name = printable(&path.display().to_string()).into_owned();
            say(&format!("note: {name}:{}: {}\n", line + 1, bad_encoding()));
        }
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

/// The entries of a manifest, with a note on the columns that mean nothing here.
fn parse(text: &str, manifest: &Path) -> Result<Vec<Entry>, Fault> {
    let read = |has_quoting| {
        let sheet = Sheet::read(text, has_quoting)?;
        Ok((entries(&sheet, manifest)?, sheet.ignored))
    };
    // In a file that no spreadsheet wrote, a quote may be a character like any other.
    let (entries, ignored) =
        read(true).or_else(|fault: Fault| read(false).map_err(|_: Fault| fault))?;
    if !ignored.is_empty() {
        let note = format!(
            "{}: ignoring the columns {}",
            manifest.display(),
            ignored.join(", ")
        );
        say(&format!("note: {}\n", printable(&note)));
    }
    Ok(entries)
}

fn entries(sheet: &Sheet, manifest: &Path) -> Result<Vec<Entry>, Fault> {
    let (mut entries, mut names) = (Vec::new(), HashSet::new());
    for (line, row) in sheet.rows() {
        let entry = row.entry(manifest).map_err(|message| (line, message))?;
        if !names.insert(entry.name.clone()) {
            return Err((
                line,
                format!("an earlier entry is called `{}`; rename one", entry.name),
            ));
        }
        entries.push(entry);
    }
    if entries.is_empty() {
        return Err((
            1,
            "there are no entries; write a line of column names, then one for each entry".into(),
        ));
    }
    Ok(entries)
}

impl Row<'_> {
    fn entry(&self, manifest: &Path) -> Result<Entry, String> {
        self.check()?;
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
        let (other, lower) = (self.cell("other"), text.to_ascii_lowercase());
        if let Some(rest) = lower.strip_prefix("tyc:") {
            let (task, file) = rest.split_once(':').unwrap_or_default();
            let arguments: &[_] = match (task, other) {
                ("norm", None) => &["norm"],
                ("size", None) => &["norm", "--to", "size"],
                ("kind", None) => &["kind"],
                ("eq", None) => &["eq"],
                _ => {
                    return Err(format!(
                        "`{text}` is no task for `knorm tyc`; write `tyc:TASK:FILE` with norm, size, kind or eq, and leave `other` empty"
                    ));
                }
            };
            let path = directory.join(&text[text.len() - file.len()..]);
            return Ok((Source::Constructors(path, arguments), 1));
        }
        let Some(member) = lower.strip_prefix("family:") else {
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
    let lower = text.to_ascii_lowercase();
    match (terms, &lower[..]) {
        (1, _) if is_digest => Ok(Answer::Digest(lower)),
        (1, _) => Err(format!(
            "`{text}` is no digest; write 16 or more digits of `knorm norm FILE --to blc | sha256sum`"
        )),
        (_, "equal" | "different") => Ok(Answer::Verdict(lower)),
        _ => Err(format!(
            "`{text}` is no answer for a pair; write `equal` or `different`"
        )),
    }
}
