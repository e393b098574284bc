//! A store that no longer changes, and that threads therefore share.

use std::sync::Arc;

use super::Kernel;
use crate::Limits;
use crate::arena::{Budget, Regions};
use crate::machine::shared::{Signature, Tuning};
use crate::term::{Mark, Store};

/// The terms, constants and rules of an engine or a kernel, for any number of new ones to start from.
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
    signature: Arc<Signature>,
    regions: Arc<Regions<Mark>>,
    eta: bool,
    /// The texts whose definitions an engine's reader held.
    pub(crate) loaded: Arc<[String]>,
}

impl Kernel {
    /// Makes the terms, constants and rules read-only, so that threads can share them.
    ///
    /// Values are dropped, and with them the solutions of metavariables: quote what mentions any first.
    pub fn freeze(self) -> Frozen {
        Frozen {
            store: Arc::new(self.store),
            signature: Arc::new(self.machine.signature),
            regions: Arc::new(self.regions),
            eta: self.machine.eta,
            loaded: Arc::default(),
        }
    }
}

impl Frozen {
    /// A new kernel in which the frozen handles are valid. This takes constant time.
    pub fn kernel(&self, limits: Limits) -> Kernel {
        let store = Store::extending(Arc::clone(&self.store), &Budget::new(limits.memory));
        let symbols = store.mark().symbols();
        let signature = Signature::extending(Arc::clone(&self.signature), symbols, store.budget());
        let regions = self.regions.extended(store.mark());
        let mut kernel = Kernel::on(store, regions, signature, limits, Tuning::default());
        kernel.set_eta(self.eta);
        kernel
    }

    /// The kernel that was frozen, without its values, unless a clone or a kernel still uses this store.
    ///
    /// Each freezing of a kernel on a frozen store adds a layer that look-ups pass through. This adds none.
    pub fn thaw(self, limits: Limits) -> Result<Kernel, Self> {
        if Arc::strong_count(&self.store) > 1
            || Arc::strong_count(&self.signature) > 1
            || Arc::strong_count(&self.regions) > 1
        {
            return Err(self);
        }
        let alone = "nobody else can have made a clone meanwhile";
        let (store, signature) = (
            Arc::into_inner(self.store).expect(alone),
            Arc::into_inner(self.signature).expect(alone),
        );
        let regions = Arc::into_inner(self.regions).expect(alone);
        let mut kernel = Kernel::on(store, regions, signature, limits, Tuning::default());
        kernel.set_eta(self.eta);
        Ok(kernel)
    }
}
