//! The three machines, the prover and the conversion check, held to each other on any two terms.

#![no_main]

use knorm::{Engine, Error, Machine, Reduction, Stop, Strategy, Term};
use knorm_fuzz::limits;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&mode, bytes)) = data.split_first() else {
        return;
    };
    let (engine, bytes) = (&mut Engine::new(), &mut bytes.iter().copied());
    let strategy = match mode % 8 {
        7 => Strategy::Cbv,
        6 => Strategy::Weak,
        5 => Strategy::Head,
        _ => Strategy::Normal,
    };
    let how = Reduction::default()
        .with_strategy(strategy)
        .with_eta(mode & 8 != 0);
    let mut decoder = Decoder {
        engine,
        bytes,
        is_open: strategy != Strategy::Cbv,
        parts: Vec::new(),
    };
    let (left, right) = (decoder.term(0).unwrap(), decoder.term(0).unwrap());
    let results = (reduce(engine, left, how), reduce(engine, right, how));
    if strategy == Strategy::Normal {
        let mut check =
            |left, right, expected| match engine.convertible(left, right, how, &limits()) {
                Err(Error::Stopped(stop)) => assert_ne!(stop, Stop::Diverges),
                verdict => assert_eq!(verdict, Ok(expected)),
            };
        if let Some(normal) = results.0 {
            check(left, normal, true);
            results
                .1
                .inspect(|&other| check(left, right, normal == other));
        }
    }
});

/// What the machines agree that `term` reduces to, if any has an answer.
fn reduce(engine: &mut Engine, term: Term, how: Reduction) -> Option<Term> {
    // The reference is slow. The sharing machine needs many steps to collect and to compile.
    let machines = [
        (Machine::Reference, 60),
        (Machine::Kn, 2_000),
        (Machine::Shared, 50_000),
    ];
    let runs = machines.map(|(machine, steps)| {
        // Every proof is then put to the test by at least one machine that runs on.
        let how = how
            .with_machine(machine)
            .with_prove_divergence(machine != Machine::Shared || is_odd(engine, term));
        match engine.reduce(term, how, &limits().with_steps(steps)) {
            Err(Error::Stopped(stop)) => Err(stop),
            result => Ok((result.unwrap(), engine.steps())),
        }
    });
    let &(result, _) = runs.iter().flatten().next()?;
    assert!(runs.iter().flatten().all(|run| run.0 == result), "{runs:?}");
    assert!(!runs.contains(&Err(Stop::Diverges)), "{runs:?}");
    match runs {
        [Ok(reference), Ok(kn), _] => assert_eq!(reference, kn),
        [Err(Stop::Steps), Ok((_, steps)), _] => assert!(steps > machines[0].1),
        [Ok(_), Err(stop), _] => assert_ne!(stop, Stop::Steps),
        _ => {}
    }
    if how.strategy == Strategy::Normal {
        assert!(engine.facts(result).unwrap().is_normal());
    }
    Some(result)
}

fn is_odd(engine: &Engine, term: Term) -> bool {
    engine
        .facts(term)
        .unwrap()
        .size()
        .is_some_and(|size| size % 2 == 1)
}

/// Makes a term of any bytes, a node for each, so that no input is wasted on a syntax error.
struct Decoder<'a> {
    engine: &'a mut Engine,
    bytes: &'a mut dyn Iterator<Item = u8>,
    is_open: bool,
    /// The subterms so far, which a later byte may repeat.
    parts: Vec<Term>,
}

impl Decoder<'_> {
    fn term(&mut self, binders: u32) -> Result<Term, Error> {
        let byte = self.bytes.next().unwrap_or(0);
        let number = u32::from(byte / 8);
        let term = match byte % 8 {
            0..=1 if binders > 0 => self.engine.var(number % binders)?,
            2 | 3 => {
                let body = self.term(binders + 1)?;
                self.engine.lam(body)?
            }
            4 | 5 => {
                let (fun, arg) = (self.term(binders)?, self.term(binders)?);
                self.engine.app(fun, arg)?
            }
            6 if let Some(part) = self.repeat(number, binders) => part,
            7 if self.is_open && number >= 28 => self.engine.var(binders + number % 2)?,
            7 if self.is_open && number >= 24 => {
                self.engine.free(["f", "g"][number as usize % 2])?
            }
            _ => self.engine.parse(&(number % 6).to_string(), &limits())?,
        };
        self.parts.push(term);
        Ok(term)
    }

    fn repeat(&self, age: u32, binders: u32) -> Option<Term> {
        let &part = self.parts.iter().nth_back(age as usize)?;
        let facts = self.engine.facts(part).ok()?;
        (facts.size()? < 500 && (self.is_open || facts.loose() <= binders)).then_some(part)
    }
}
