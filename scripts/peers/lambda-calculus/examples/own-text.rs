//! Normal order by the `lambda_calculus` crate, through its own parser and printer.
//!
//! Reads and writes one term a line, with a λ for each binder: `\a.\b.a`.

use std::error::Error;
use std::io::{self, BufWriter, Write};

use lambda_calculus::{Classic, NOR, beta, parse};

fn main() -> Result<(), Box<dyn Error>> {
    let mut out = BufWriter::new(io::stdout().lock());
    for line in io::stdin().lines() {
        writeln!(out, "{}", beta(parse(&line?, Classic)?, NOR, 0))?;
    }
    Ok(out.flush()?)
}
