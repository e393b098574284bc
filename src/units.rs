//! Counts and sizes as people write them.

/// A whole number: `1000000`, `1_000_000`, `1,000,000` or `1e6`.
pub(crate) fn parse_count(text: &str) -> Result<u64, &'static str> {
    let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let is_grouped = digits.split(',').skip(1).all(|group| group.len() == 3);
    let scale = exponent.parse().ok().and_then(|it| 10_u64.checked_pow(it));
    scale
        .filter(|_| is_grouped)
        .and_then(|scale| scaled(&digits.replace(',', ""), scale))
        .and_then(|(count, is_whole)| is_whole.then_some(count))
        .ok_or("write a whole number below 2^64, such as 1000000 or 1e6")
}

/// Bytes: `4096`, `256MiB`, `1.5GB`. `K`, `M`, `G` and `T` alone are powers of 1024.
pub fn parse_size(text: &str) -> Result<u64, &'static str> {
    let (digits, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.to_ascii_uppercase();
    let power = |prefix| {
        ["K", "M", "G", "T"]
            .iter()
            .zip(1..)
            .find(|it| *it.0 == prefix)
    };
    let scale = match unit.split_at_checked(1) {
        None if unit.is_empty() => Some(1),
        Some(("B", "")) => Some(1),
        Some((prefix, "" | "I" | "IB")) => power(prefix).map(|it| 1024_u64.pow(it.1)),
        Some((prefix, "B")) => power(prefix).map(|it| 1000_u64.pow(it.1)),
        _ => None,
    };
    scale
        .and_then(|scale| scaled(digits.trim_end(), scale))
        .map(|(bytes, _)| bytes)
        .ok_or("write bytes, or a number and a unit, such as 256MiB or 2GB")
}

/// A decimal number times `scale`, rounded down, and whether that is exact.
fn scaled(decimal: &str, scale: u64) -> Option<(u64, bool)> {
    let decimal = decimal.replace('_', "");
    let (whole, fraction) = decimal.split_once('.').unwrap_or((&decimal, ""));
    let divisor = 10_u128.checked_pow(fraction.len().try_into().ok()?)?;
    let digits = format!("{whole}{fraction}").parse::<u128>().ok()?;
    let product = digits.checked_mul(scale.into())?;
    Some(((product / divisor).try_into().ok()?, product % divisor == 0))
}

/// `bytes` as [`parse_size`] reads it, in the largest unit that divides it.
pub(crate) fn show_size(bytes: u64) -> String {
    let binary = [("TiB", 1 << 40), ("GiB", 1 << 30), ("MiB", 1 << 20)];
    let others = [("GB", 1_000_000_000), ("MB", 1_000_000), ("KiB", 1 << 10)];
    let mut units = binary.into_iter().chain(others);
    match units.find(|&(_, scale)| bytes > 0 && bytes.is_multiple_of(scale)) {
        Some((unit, scale)) => format!("{}{unit}", bytes / scale),
        None => format!("{bytes}B"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_and_sizes_are_exact_or_refused() {
        for text in ["1500000", "1_500_000", "1,500,000", "1.5e6", "15E5"] {
            assert_eq!(parse_count(text), Ok(1_500_000), "{text}");
        }
        for text in [
            "",
            "-1",
            "1.5",
            "1,5",
            "1e20",
            "ten",
            "18446744073709551616",
        ] {
            assert!(parse_count(text).is_err(), "{text}");
        }
        for (text, bytes) in [
            ("7", 7),
            ("2k", 2048),
            ("1.5 MiB", 3 << 19),
            ("2GB", 2e9 as u64),
        ] {
            assert_eq!(parse_size(text), Ok(bytes), "{text}");
            assert_eq!(parse_size(&show_size(bytes)), Ok(bytes));
        }
        for text in ["", "MiB", "-1K", "1X", "1é", "1KiBs", "99999999999TiB"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}
