//! The comments of λ-terms. Those in brackets nest, and may run over lines.

/// The brackets of a comment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Brackets(&'static [u8; 2], &'static [u8; 2]);

pub(super) const HASKELL: Brackets = Brackets(b"{-", b"-}");
pub(super) const ML: Brackets = Brackets(b"(*", b"*)");
pub(super) const SCHEME: Brackets = Brackets(b"#|", b"|#");

/// A comment in brackets, part of the way through.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Block {
    brackets: Brackets,
    depth: usize,
}

impl Block {
    /// The comment that `text` starts with, before its first bracket is read.
    pub(super) fn starting(text: &str, kinds: &[Brackets]) -> Option<Self> {
        let brackets = *kinds.iter().find(|it| text.as_bytes().starts_with(it.0))?;
        Some(Self { brackets, depth: 0 })
    }

    /// The comment that a lexer has found open at the start of `text`, as it stands at the end.
    pub(crate) fn left_open(text: &str) -> Self {
        let block = Self::starting(text, &[HASKELL, ML, SCHEME]);
        let mut block = block.expect("the lexer found its bracket");
        block.end(text);
        block
    }

    /// Reads on in `text`, and tells where the comment ends, if it does.
    pub(crate) fn end(&mut self, text: &str) -> Option<usize> {
        let (Brackets(open, close), mut at) = (self.brackets, 0);
        loop {
            at += memchr::memchr2(open[0], close[0], &text.as_bytes()[at..])?;
            let pair = text.as_bytes()[at..].first_chunk()?;
            at += 1 + usize::from(pair == open || pair == close);
            self.depth = self.depth + usize::from(pair == open) - usize::from(pair == close);
            if self.depth == 0 {
                return Some(at);
            }
        }
    }
}

/// Whether `//` or `#` starts a comment at byte `at`.
///
/// Other tools write `#1` for an index and `x#1` for a name. Taking those for comments would cut a
/// term short in silence, so after other tokens a `#` must stand apart.
pub(super) fn runs_to_line_end(text: &str, at: usize) -> bool {
    let (before, rest) = text.split_at(at);
    let Some(after) = rest.strip_prefix('#') else {
        return rest.starts_with("//");
    };
    let is_numbered = |text: &str| text.starts_with(|c: char| c.is_ascii_digit());
    let is_first = || {
        let before = before.trim_end_matches(|c| !matches!(c, '\n' | '\r') && super::is_space(c));
        before.is_empty()
            || ["\n", "\r", "-}", "*)"]
                .iter()
                .any(|it| before.ends_with(it))
    };
    let is_apart = after
        .chars()
        .next()
        .is_none_or(|c| c == '#' || super::is_space(c));
    // A line is cut where a comment is left open, and must read the same with and without that.
    let is_apart = is_apart || Block::starting(after, &[HASKELL, ML]).is_some();
    is_apart || !is_numbered(after.strip_prefix("graph").unwrap_or(after)) && is_first()
}

/// The length of the first line of `text`.
pub(super) fn line_length(text: &str) -> usize {
    memchr::memchr2(b'\n', b'\r', text.as_bytes()).unwrap_or(text.len())
}
