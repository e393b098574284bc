//! What the engine doubts about the text that it read last.

use super::Engine;
use crate::Diagnostic;
use crate::syntax::Doubt;

impl Engine {
    /// The likely misreadings of the text that was last [parsed](Self::parse_as) or
    /// [loaded](Self::load), at most one of a kind. Spans count in that text.
    ///
    /// ```
    /// let mut engine = knorm::Engine::new();
    /// engine.parse("λx.xx", &knorm::Limits::default())?;
    /// let notes = Vec::from_iter(engine.notes().map(|note| note.message()));
    /// assert_eq!(notes, ["`xx` was read as one name, which is free"]);
    /// # Ok::<(), knorm::Error>(())
    /// ```
    pub fn notes(&self) -> impl Iterator<Item = &Diagnostic> {
        self.doubts().iter().map(|doubt| &doubt.fault)
    }

    pub(crate) fn doubts(&self) -> &[Doubt] {
        self.reader.doubts()
    }
}
