//! Where two long texts part.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

/// The bytes that are shown on each side of the first difference.
const REACH: u64 = 24;

/// The first place at which the ASCII files `expected` and `found` differ, in words.
pub(super) fn describe(expected: &Path, found: &Path) -> io::Result<String> {
    let open = |path| File::open(path).map(BufReader::new);
    let (mut left, mut right, mut at) = (open(expected)?, open(found)?, 0);
    loop {
        let pairs = left.fill_buf()?.iter().zip(right.fill_buf()?);
        let same = pairs.take_while(|(a, b)| a == b).count();
        if same == 0 {
            break;
        }
        left.consume(same);
        right.consume(same);
        at += same as u64;
    }
    Ok(format!(
        "they part at character {}: `{}` is right, not `{}`",
        at + 1,
        around(left, at)?,
        around(right, at)?
    ))
}

fn around(mut file: impl Read + Seek, at: u64) -> io::Result<String> {
    let (start, mut text) = (at.saturating_sub(REACH), String::new());
    file.seek(SeekFrom::Start(start))?;
    file.by_ref()
        .take(at - start + REACH)
        .read_to_string(&mut text)?;
    let is_whole = matches!(file.read(&mut [0; 2])?, 0 | 1);
    let ellipsis = |is_cut| if is_cut { "…" } else { "" };
    let text = text.trim_end().replace('\n', " ⏎ ");
    Ok(format!(
        "{}{text}{}",
        ellipsis(start > 0),
        ellipsis(!is_whole)
    ))
}
