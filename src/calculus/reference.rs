//! Reduction by substitution.

use crate::Stop;
use crate::machine::Run;
use crate::term::TermId;

pub(crate) fn reduce(_run: &mut Run) -> Result<TermId, Stop> {
    Err(Stop::Depth)
}
