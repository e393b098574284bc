//! Bytes as people save them, turned into UTF-8. Every input passes through here.
//!
//! Nothing is guessed that could change an answer. Bytes in an encoding that cannot be told are
//! passed on, and the lexer refuses them where they matter, which is outside comments.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::GzDecoder;

const GZIP: &[u8] = b"\x1F\x8B\x08";

/// How the files start that are refused, with `?` for any byte; what they are; and what to do.
const FOREIGN: [(&[u8], &str); 5] = [
    (
        b"\xFD7zXZ\0",
        "compressed with xz; pipe it through `xz -dc`",
    ),
    (
        b"BZh?1AY&SY",
        "compressed with bzip2; pipe it through `bzip2 -dc`",
    ),
    (
        b"\x28\xB5\x2F\xFD",
        "compressed with zstd; pipe it through `zstd -dc`",
    ),
    (
        b"PK\x03\x04",
        "a zip archive or a workbook; unpack it, or save its sheet as CSV",
    ),
    (
        b"\xD0\xCF\x11\xE0\xA1\xB1",
        "a workbook; save its sheet as CSV",
    ),
];

/// The byte-order marks, each before any that is a prefix of it.
const MARKS: [(&[u8], Encoding); 5] = [
    (b"\xEF\xBB\xBF", Encoding::Utf8),
    (b"\xFF\xFE\0\0", Encoding::Utf32(u32::from_le_bytes)),
    (b"\0\0\xFE\xFF", Encoding::Utf32(u32::from_be_bytes)),
    (b"\xFF\xFE", Encoding::Utf16(u16::from_le_bytes)),
    (b"\xFE\xFF", Encoding::Utf16(u16::from_be_bytes)),
];

#[derive(Clone, Copy)]
enum Encoding {
    Utf8,
    Utf16(fn([u8; 2]) -> u16),
    Utf32(fn([u8; 4]) -> u32),
    /// Packed BLC, which becomes one line of `0` and `1` for each term.
    Packed(Unpacker),
}

/// Reads blocks of UTF-8 from bytes that may be compressed, wide or packed.
pub(crate) struct Decoder {
    bytes: Source,
    encoding: Encoding,
    /// Bytes that have been read and not decoded.
    rest: Vec<u8>,
    /// Text that has been decoded, and that [`Read`] has not handed out.
    unread: io::Cursor<Vec<u8>>,
}

/// Bytes that are not asked again once they have ended: a terminal would wait for more.
struct Source(Box<dyn Read + Send>);

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        if count == 0 && !buffer.is_empty() {
            self.0 = Box::new(io::empty());
        }
        Ok(count)
    }
}

impl Decoder {
    const BLOCK: usize = 64 << 10;

    /// Reads enough of `bytes` to tell their encoding, and no more than a first line would bring.
    pub(crate) fn new(bytes: Box<dyn Read + Send>, packed: bool) -> io::Result<Self> {
        let mut bytes = Source(bytes);
        let mut rest = Self::head(&mut bytes)?;
        if rest.starts_with(GZIP) {
            let zipped = BufReader::with_capacity(Self::BLOCK, io::Cursor::new(rest).chain(bytes));
            bytes = Source(Box::new(Gunzip(Some(GzDecoder::new(zipped)))));
            rest = Self::head(&mut bytes)?;
        }
        // Any bytes are packed terms, so for those it takes a long mark to be sure.
        let is_it = |mark: &[u8]| {
            mark.len() <= rest.len() && agrees(mark, &rest) && (!packed || mark.len() > 4)
        };
        if let Some((_, what)) = FOREIGN.iter().find(|it| is_it(it.0)) {
            return Err(io::Error::other(format!("it is {what}")));
        }
        let encoding = if packed {
            Encoding::Packed(Unpacker::START)
        } else if let Some(&(mark, encoding)) = MARKS.iter().find(|it| rest.starts_with(it.0)) {
            rest.drain(..mark.len());
            encoding
        } else {
            unmarked(&rest)
        };
        Ok(Self {
            bytes,
            encoding,
            rest,
            unread: io::Cursor::default(),
        })
    }

    /// Appends a block to `text`, and returns its length: 0 at the end.
    pub(super) fn block(&mut self, text: &mut Vec<u8>) -> io::Result<usize> {
        let before = text.len();
        loop {
            let used = self.encoding.decode(&self.rest, text);
            self.rest.drain(..used);
            if text.len() > before {
                return Ok(text.len() - before);
            } else if let Encoding::Utf8 = self.encoding {
                return Self::append(&mut self.bytes, text);
            } else if Self::append(&mut self.bytes, &mut self.rest)? == 0 {
                if !std::mem::take(&mut self.rest).is_empty() {
                    push(text, None);
                }
                return Ok(text.len() - before);
            }
        }
    }

    fn head(bytes: &mut dyn Read) -> io::Result<Vec<u8>> {
        let mut head = Vec::new();
        let undecided = |head: &[u8]| {
            let marks = MARKS.iter().map(|it| it.0).chain([GZIP]);
            let mut marks = marks.chain(FOREIGN.map(|it| it.0));
            marks.any(|mark| mark.len() > head.len() && agrees(mark, head))
        };
        while undecided(&head) && Self::append(bytes, &mut head)? > 0 {}
        Ok(head)
    }

    /// Appends what one read brings.
    fn append(bytes: &mut dyn Read, to: &mut Vec<u8>) -> io::Result<usize> {
        let before = to.len();
        to.resize(before + Self::BLOCK, 0);
        let read = loop {
            match bytes.read(&mut to[before..]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                read => break read,
            }
        };
        to.truncate(before + read.as_ref().map_or(0, |&count| count));
        read
    }
}

impl Read for Decoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.unread.fill_buf()?.is_empty() {
            let mut text = std::mem::take(&mut self.unread).into_inner();
            text.clear();
            self.block(&mut text)?;
            self.unread = io::Cursor::new(text);
        }
        self.unread.read(buffer)
    }
}

/// The first term of packed BLC, as `0` and `1`, and the bytes after it.
#[cfg(feature = "cli")]
pub(crate) fn first_packed(
    bytes: Box<dyn Read + Send>,
) -> io::Result<(String, Box<dyn Read + Send>)> {
    let Decoder { bytes, rest, .. } = Decoder::new(bytes, true)?;
    let mut bytes = BufReader::new(io::Cursor::new(rest).chain(bytes));
    let (mut unpacker, mut text) = (Unpacker::START, Vec::new());
    for byte in bytes.by_ref().bytes() {
        text.try_reserve(9)?;
        unpacker.unpack(byte?, &mut text);
        if text.pop_if(|last| *last == b'\n').is_some() {
            break;
        }
    }
    Ok((text.into_iter().map(char::from).collect(), Box::new(bytes)))
}

/// Whether `head` has the bytes of `mark`, as far as both go.
fn agrees(mark: &[u8], head: &[u8]) -> bool {
    let mut pairs = mark.iter().zip(head);
    pairs.all(|(&expected, &byte)| byte == expected || expected == b'?' && byte.is_ascii_digit())
}

/// Decompresses one member after another, with errors that say so. It holds none after the last.
struct Gunzip<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Gunzip<R> {
    fn inflate(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            // Tapes and archives fill their last block with zeros.
            let (rest, mut zeros) = (member.get_mut(), 1);
            while zeros > 0 {
                zeros = rest.fill_buf()?.iter().take_while(|&&it| it == 0).count();
                rest.consume(zeros);
            }
            let has_more = !rest.fill_buf()?.is_empty();
            let ended = self.0.take().filter(|_| has_more);
            self.0 = ended.map(|it| GzDecoder::new(it.into_inner()));
        }
        Ok(0)
    }
}

impl<R: BufRead> Read for Gunzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inflate(buffer).map_err(|error| {
            let message = format!("its gzip data is damaged or cut short ({error}); copy it again");
            io::Error::new(error.kind(), message)
        })
    }
}

/// UTF-8 text has no zero bytes, and UTF-16 has one in each ASCII character, always on one side.
fn unmarked(head: &[u8]) -> Encoding {
    let units = head[..head.len().min(4096)].as_chunks::<2>().0;
    let zeros = |side: usize| units.iter().filter(|unit| unit[side] == 0).count();
    let is_high = |side| zeros(side) * 3 > units.len() && zeros(1 - side) * 8 < zeros(side);
    if is_high(1) {
        Encoding::Utf16(u16::from_le_bytes)
    } else if is_high(0) {
        Encoding::Utf16(u16::from_be_bytes)
    } else {
        Encoding::Utf8
    }
}

impl Encoding {
    /// Appends the whole characters in `bytes` to `text`, and returns how many bytes they took.
    fn decode(&mut self, bytes: &[u8], text: &mut Vec<u8>) -> usize {
        match self {
            Self::Utf8 => {
                text.extend_from_slice(bytes);
                bytes.len()
            }
            Self::Utf16(unit) => {
                let mut units = bytes.as_chunks().0;
                if let Some((&last, others)) = units.split_last()
                    && (0xD800..0xDC00).contains(&unit(last))
                {
                    units = others;
                }
                char::decode_utf16(units.iter().map(|&bytes| unit(bytes)))
                    .for_each(|decoded| push(text, decoded.ok()));
                units.len() * 2
            }
            Self::Utf32(unit) => {
                let units = bytes.as_chunks().0;
                for &bytes in units {
                    push(text, char::from_u32(unit(bytes)));
                }
                units.len() * 4
            }
            Self::Packed(unpacker) => {
                bytes.iter().for_each(|&byte| unpacker.unpack(byte, text));
                bytes.len()
            }
        }
    }
}

fn push(text: &mut Vec<u8>, decoded: Option<char>) {
    let decoded = decoded.unwrap_or(char::REPLACEMENT_CHARACTER);
    text.extend_from_slice(decoded.encode_utf8(&mut [0; 4]).as_bytes());
}

/// Finds where each term of packed BLC ends.
#[derive(Clone, Copy)]
struct Unpacker {
    /// The subterms that have yet to end.
    missing: u64,
    /// The first bit of the node being read.
    first: Option<bool>,
}

impl Unpacker {
    const START: Self = Self {
        missing: 1,
        first: None,
    };

    /// The bits after the end of a term are padding, whatever they are.
    fn unpack(&mut self, mut byte: u8, text: &mut Vec<u8>) {
        for _ in 0..8 {
            let bit = byte & 0x80 != 0;
            if self.missing == 0 {
                break;
            }
            text.push(b'0' + u8::from(bit));
            byte <<= 1;
            (self.missing, self.first) = match (self.missing, self.first, bit) {
                (missing, None, _) | (missing, Some(true), true) => (missing, Some(bit)),
                (missing, Some(true), false) => (missing - 1, None),
                (missing, Some(false), _) => (missing + u64::from(bit), None),
            };
        }
        if self.missing == 0 {
            text.push(b'\n');
            *self = Self::START;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Gives one byte at each read, as a slow pipe may.
    struct Trickle(std::vec::IntoIter<u8>);

    impl Read for Trickle {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            Ok(self.0.next().map(|byte| buffer[0] = byte).iter().count())
        }
    }

    fn decode(bytes: Vec<u8>, packed: bool) -> String {
        let mut decoder = Decoder::new(Box::new(Trickle(bytes.into_iter())), packed).unwrap();
        let mut text = Vec::new();
        while decoder.block(&mut text).unwrap() > 0 {}
        String::from_utf8(text).unwrap()
    }

    #[test]
    fn characters_survive_any_division_into_blocks() {
        let (marked, text) = ("\u{FEFF}λ𝑥. é\n", "λ𝑥. é\n");
        let (narrow, wide) = (marked.encode_utf16(), marked.chars().map(u32::from));
        for bytes in [
            marked.as_bytes().to_vec(),
            narrow.clone().flat_map(u16::to_le_bytes).collect(),
            narrow.flat_map(u16::to_be_bytes).collect(),
            wide.clone().flat_map(u32::to_le_bytes).collect(),
            wide.flat_map(u32::to_be_bytes).collect(),
        ] {
            assert_eq!(decode(bytes, false), text);
        }
        assert_eq!(decode(b"\xFF\xFEa\0b".to_vec(), false), "a\u{FFFD}");
    }

    #[test]
    fn each_packed_term_gets_a_line() {
        let bytes = vec![0b0010_0000, 0b0100_1000, 0b1000_0000, 0b0010_0100, 0];
        assert_eq!(decode(bytes, true), "0010\n0100100010\n0010\n00000000");
    }
}
