//! The rows and columns of a manifest, as editors and spreadsheets save them.

use csv::{ReaderBuilder, StringRecord, Trim};

const VERSION_PREFIX: &str = "# knorm corpus ";
const VERSION: &str = "1";
const REQUIRED: [&str; 2] = ["name", "answer"];
const OPTIONAL: [&str; 6] = [
    "group",
    "source",
    "other",
    "nodes",
    "normal_order_beta",
    "repeats",
];
/// What an `expected.tsv` calls the column `answer`.
const DIGEST_COLUMN: &str = "sha256_of_blc_line_first_16";

/// The number of a line, and what is wrong with it.
pub(super) type Fault = (u64, String);

#[derive(Default)]
pub(super) struct Sheet {
    /// For each column, which of ours it is.
    columns: Vec<Option<&'static str>>,
    /// The headings of the others.
    pub(super) ignored: Vec<String>,
    rows: Vec<(u64, StringRecord)>,
}

pub(super) struct Row<'a> {
    columns: &'a [Option<&'static str>],
    cells: &'a StringRecord,
}

impl Sheet {
    /// Reads `text`, in which a cell may be in double quotes if it `has_quoting`.
    pub(super) fn read(text: &str, has_quoting: bool) -> Result<Self, Fault> {
        let text = text.trim_start_matches('\u{FEFF}');
        let is_comment = |line: &str| line.trim_start_matches('"').starts_with('#');
        let first = text.lines().next().unwrap_or_default().replace('"', "");
        if let Some(version) = first.strip_prefix(VERSION_PREFIX)
            && let version = version.trim_matches([' ', '\t', ',', ';'])
            && version != VERSION
        {
            return Err((
                1,
                format!(
                    "this manifest has version {version}, and this knorm reads version {VERSION}; use a newer knorm"
                ),
            ));
        }
        let mut lines = text.lines();
        let heading = lines.find(|line| !is_comment(line) && line.contains(char::is_alphabetic));
        let separates = |mark: &u8| heading.is_some_and(|it| it.as_bytes().contains(mark));
        let mut reader = ReaderBuilder::new()
            .delimiter(b"\t,;".iter().copied().find(separates).unwrap_or(b'\t'))
            .quoting(has_quoting)
            .has_headers(false)
            .flexible(true)
            .trim(Trim::All)
            .from_reader(text.as_bytes());

        let (mut sheet, mut cells) = (Self::default(), StringRecord::new());
        let (mut start, mut line) = (0, 1);
        while reader
            .read_record(&mut cells)
            .expect("the text is UTF-8, and rows may be ragged")
        {
            // The reader's own positions are those of any blank lines before a row.
            let end = usize::try_from(reader.position().byte()).expect("the text is in memory");
            let (read, row) = (&text[start..end], text[start..end].trim_start_matches('\n'));
            let number = line + (read.len() - row.len()) as u64;
            (start, line) = (end, line + read.matches('\n').count() as u64);
            if row.trim_end().contains('\n') && row.matches('"').count() % 2 == 1 {
                return Err((number, "a quote here is never closed; close it".into()));
            } else if is_comment(row) || cells.iter().all(str::is_empty) {
                continue;
            } else if sheet.columns.is_empty() {
                sheet.head(&cells).map_err(|message| (number, message))?;
            } else {
                sheet.rows.push((number, cells.clone()));
            }
        }
        Ok(sheet)
    }

    /// Each row after the heading, with its line.
    pub(super) fn rows(&self) -> impl Iterator<Item = (u64, Row<'_>)> {
        let columns = &self.columns;
        (self.rows.iter()).map(move |(line, cells)| (*line, Row { columns, cells }))
    }

    fn head(&mut self, cells: &StringRecord) -> Result<(), String> {
        let known = || REQUIRED.into_iter().chain(OPTIONAL);
        for cell in cells {
            let name = cell.to_lowercase().replace([' ', '-'], "_");
            let name = if name == DIGEST_COLUMN {
                "answer"
            } else {
                &name
            };
            let column = known().find(|&it| it == name);
            if column.is_some() && self.columns.contains(&column) {
                return Err(format!("there are two columns for `{name}`; remove one"));
            }
            self.columns.push(column);
            self.ignored
                .extend((column.is_none() && !cell.is_empty()).then(|| cell.into()));
        }
        let missing = REQUIRED
            .into_iter()
            .find(|&it| !self.columns.contains(&Some(it)));
        match missing.zip(self.ignored.first()) {
            Some((missing, other)) => Err(format!(
                "`{other}` cannot be a column in the place of `{missing}`; a manifest starts with a row of names from these: {}",
                known().collect::<Vec<_>>().join(", ")
            )),
            None => Ok(()),
        }
    }
}

impl Row<'_> {
    /// Refuses cells that are in no column, or that no terminal should be shown.
    pub(super) fn check(&self) -> Result<(), String> {
        let mut ours = self
            .cells
            .iter()
            .zip(self.columns)
            .filter(|it| it.1.is_some());
        if self
            .cells
            .iter()
            .skip(self.columns.len())
            .any(|it| !it.is_empty())
        {
            Err("this line has more cells than there are columns; remove some".into())
        } else if ours.any(|(cell, _)| cell.contains(char::is_control)) {
            Err("this line has a control character; remove it".into())
        } else {
            Ok(())
        }
    }

    pub(super) fn cell(&self, column: &str) -> Option<&str> {
        let at = self.columns.iter().position(|&it| it == Some(column))?;
        self.cells.get(at).filter(|cell| !matches!(*cell, "" | "-"))
    }
}
