//! A store that no longer changes, and that threads therefore share.

use std::sync::Arc;

use super::{Constants, Engine, Stamps};
use crate::arena::Budget;
use crate::term::Store;
use crate::{Error, Limits};

/// The terms and definitions of an engine, for any number of new engines to start from.
///
/// ```
/// use knorm::{Engine, Format, Limits};
///
/// let (mut engine, limits) = (Engine::new(), Limits::default());
/// let body = engine.parse(r"\n s. n (n s)", &limits)?;
/// let square = engine.define("square", body)?;
/// let frozen = engine.freeze();
///
/// let square_of = |number: &str| {
///     let mut engine = frozen.engine()?;
///     let number = engine.parse(number, &limits)?;
///     let term = engine.app(square, number)?;
///     let normal = engine.normalize(term, &limits)?;
///     engine.print(normal, Format::Number, &limits)
/// };
/// std::thread::scope(|threads| {
///     threads.spawn(|| assert_eq!(square_of("3").unwrap(), "9"));
///     threads.spawn(|| assert_eq!(square_of("12").unwrap(), "144"));
/// });
/// # Ok::<(), knorm::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Frozen {
    store: Arc<Store>,
    rest: Arc<(Stamps, Constants, Vec<String>)>,
}

impl Engine {
    /// Makes the terms and definitions read-only, so that threads can share them. Values are dropped.
    pub fn freeze(self) -> Frozen {
        Frozen {
            store: Arc::new(self.store),
            rest: Arc::new((self.stamps, self.constants, self.loaded)),
        }
    }
}

impl Frozen {
    /// A new engine in which the frozen terms and definitions are valid. The terms are not copied.
    pub fn engine(&self) -> Result<Engine, Error> {
        let (stamps, constants, loaded) = &*self.rest;
        let store = Store::extending(Arc::clone(&self.store), &Budget::new(usize::MAX));
        let mut engine = Engine::on(store, stamps.inherited(), constants.clone());
        let unlimited = Limits::default().with_memory(usize::MAX);
        for definitions in loaded {
            engine.load(definitions, &unlimited)?;
        }
        Ok(engine)
    }
}
