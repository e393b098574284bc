//! What `:set` changes. Each setting is also an option of `knorm repl`.

use clap::ValueEnum;

use crate::calculus::stepwise::Semantics;
use crate::cli::from::{Reading, SyntaxName};
use crate::cli::options::{self, LimitArgs, MachineName, StrategyName, To};
use crate::{IndexBase, Reduction, Syntax};

#[derive(Debug, clap::Args)]
pub(super) struct Settings {
    /// Which implementation reduces
    #[arg(long, value_enum, default_value_t)]
    machine: MachineName,
    /// Where reduction stops
    #[arg(long, value_enum, default_value_t)]
    strategy: StrategyName,
    /// Reduce and compare with η too
    #[arg(long)]
    eta: bool,
    /// The notation of what is typed and loaded [default: by a file's extension, else lam]
    #[arg(long, value_enum, value_name = "SYNTAX")]
    from: Option<SyntaxName>,
    /// Refuse what would draw a note about a likely misreading
    #[arg(long)]
    pub(super) strict: bool,
    /// The notation of answers
    #[arg(long, value_enum, default_value = "folded", value_name = "FORMAT")]
    pub(super) to: To,
    /// The de Bruijn index of the innermost binder
    #[arg(long, value_name = "0|1", default_value = "1", value_parser = options::parse_index_base)]
    pub(super) index_base: IndexBase,
    /// What `:trace` traces
    #[arg(long, value_enum, default_value = "normal", value_name = "MACHINE")]
    pub(super) trace: Semantics,
    /// Print huge results, and huge states of a trace, in full
    #[arg(long)]
    pub(super) full: bool,
    #[command(flatten)]
    pub(super) limits: LimitArgs,
}

impl Settings {
    pub(super) const NAMES: [&str; 13] = [
        "machine",
        "strategy",
        "eta",
        "from",
        "strict",
        "to",
        "index-base",
        "trace",
        "full",
        "max-steps",
        "max-memory",
        "max-output",
        "timeout",
    ];

    /// The values of the setting `name`, if they can be listed.
    pub(super) fn choices(name: &str) -> Vec<String> {
        match name {
            "machine" => choices::<MachineName>(),
            "strategy" => choices::<StrategyName>(),
            "from" => choices::<SyntaxName>(),
            "to" => choices::<To>(),
            "trace" => choices::<Semantics>(),
            "eta" | "full" | "strict" => vec!["on".into(), "off".into()],
            _ => Vec::new(),
        }
    }

    /// How files are read.
    pub(super) fn reading(&self) -> Reading {
        Reading {
            from: self.from,
            index_base: self.index_base,
            is_strict: self.strict,
        }
    }

    /// The notation of what is typed.
    pub(super) fn syntax(&self) -> Syntax {
        let syntax = self.from.and_then(|from| from.syntax(self.index_base));
        syntax.unwrap_or_default()
    }

    pub(super) fn reduction(&self) -> Reduction {
        Reduction::default()
            .with_machine(self.machine.into())
            .with_strategy(self.strategy.into())
            .with_eta(self.eta)
    }

    /// The value of the setting `key`, as [`set`](Self::set) takes it.
    pub(super) fn get(&self, key: &str) -> String {
        let limits = &self.limits;
        let switch = |is_on| if is_on { "on" } else { "off" }.to_owned();
        match key {
            "machine" => name(&self.machine),
            "strategy" => name(&self.strategy),
            "eta" => switch(self.eta),
            "from" => self.from.as_ref().map_or("auto".into(), name),
            "strict" => switch(self.strict),
            "to" => name(&self.to),
            "index-base" => u8::from(self.index_base == IndexBase::One).to_string(),
            "trace" => name(&self.trace),
            "full" => switch(self.full),
            "max-steps" => limits.limits().steps.to_string(),
            "max-memory" => options::show_size(limits.max_memory),
            "max-output" => options::show_size(limits.max_output),
            "timeout" => limits
                .timeout
                .map_or(switch(false), |time| time.as_secs_f64().to_string()),
            _ => unreachable!("every setting has a value"),
        }
    }

    /// Changes the setting `name`, which is one of [`NAMES`](Self::NAMES), or says what `value` should be.
    pub(super) fn set(&mut self, name: &str, value: &str) -> Result<(), String> {
        let switch = || match value {
            "on" => Ok(true),
            "off" => Ok(false),
            _ => Err("write on or off"),
        };
        match name {
            "machine" => self.machine = choose(value)?,
            "strategy" => self.strategy = choose(value)?,
            "eta" => self.eta = switch()?,
            "from" if value == "auto" => self.from = None,
            "from" => self.from = Some(choose(value)?),
            "strict" => self.strict = switch()?,
            "to" => self.to = choose(value)?,
            "index-base" => self.index_base = options::parse_index_base(value)?,
            "trace" => self.trace = choose(value)?,
            "full" => self.full = switch()?,
            "max-steps" => self.limits.max_steps = Some(options::parse_count(value)?),
            "max-memory" => self.limits.max_memory = options::parse_size(value)?,
            "max-output" => self.limits.max_output = options::parse_size(value)?,
            "timeout" if value == "off" => self.limits.timeout = None,
            "timeout" => self.limits.timeout = Some(options::parse_seconds(value)?),
            _ => unreachable!("every listed setting can be set"),
        }
        Ok(())
    }
}

fn name(value: &impl ValueEnum) -> String {
    let value = value.to_possible_value().expect("no value is hidden");
    value.get_name().to_owned()
}

fn choices<T: ValueEnum>() -> Vec<String> {
    T::value_variants().iter().map(name).collect()
}

fn choose<T: ValueEnum>(value: &str) -> Result<T, String> {
    T::from_str(value, true).map_err(|_| format!("write one of {}", choices::<T>().join(", ")))
}
