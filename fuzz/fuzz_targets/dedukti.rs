//! Dedukti modules: the parser, and the checker behind it.

#![no_main]

use std::io;
use std::path::Path;
use std::sync::Mutex;

use knorm::Limits;
use knorm::dedukti::{self, Host, Kind, Options, Report};

struct OneFile<'a> {
    text: &'a str,
    /// What each `#EVAL` printed.
    normal_forms: Mutex<Vec<String>>,
    is_readable: Mutex<bool>,
}

impl Host for OneFile<'_> {
    fn read(&self, _: &Path) -> io::Result<String> {
        Ok(self.text.into())
    }

    fn has(&self, _: &Path) -> bool {
        false
    }

    fn report(&self, report: &Report) {
        for message in &report.messages {
            let span = message.span.clone().expect("a message has a place");
            assert!(self.text.get(span).is_some(), "{message:?}");
            if message.kind == Kind::Unreadable {
                *self.is_readable.lock().unwrap() = false;
            } else if message.kind == Kind::Output && message.entry.as_deref() == Some("#EVAL") {
                self.normal_forms.lock().unwrap().push(message.text.clone());
            }
        }
    }
}

/// The normal forms that `text` prints, if it is accepted, and whether it can be read.
fn check(text: &str) -> (Option<Vec<String>>, bool) {
    let mut options = Options::default();
    options.limits = Limits::default().with_steps(2_000).with_output(4_000);
    let host = OneFile {
        text,
        normal_forms: Mutex::default(),
        is_readable: Mutex::new(true),
    };
    let is_accepted = dedukti::check(&["m.dk".into()], &options, &host);
    let normal_forms = host.normal_forms.into_inner().unwrap();
    let is_readable = host.is_readable.into_inner().unwrap();
    (is_accepted.then_some(normal_forms), is_readable)
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    for normal in check(text).0.unwrap_or_default() {
        assert!(check(&format!("{text}\n#INFER {normal} .")).1, "{normal}");
    }
});
