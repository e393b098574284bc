//! The reader of [`Format::Graph`](crate::Format::Graph). Definitions play no part in it.

use super::Reader;
use crate::arena::Buffer;
use crate::limits::Meter;
use crate::syntax::GRAPH_MARK;
use crate::syntax::lexer::{Lexer, Token};
use crate::term::{Index, Store, TermId};
use crate::{Diagnostic, Error};

/// Reads a text that starts with the mark.
pub(super) fn read(
    reader: &mut Reader,
    store: &mut Store,
    text: &str,
    meter: &mut Meter,
) -> Result<TermId, Error> {
    let mut lexer = Lexer::new(text);
    lexer.rewind(GRAPH_MARK.len());
    let mut built = Buffer::new(store.budget());
    built.reserve(64)?;
    reader.values.clear();
    loop {
        meter.tick()?;
        let stack = &mut reader.values;
        let term = match lexer.next() {
            Token::Name => {
                let index = position(&lexer).and_then(|index| Index::new(index).ok());
                index.map(TermId::var)
            }
            Token::Other('$') if matches!(lexer.next(), Token::Name | Token::Rec) => {
                Some(reader.free(store, &lexer)?)
            }
            Token::Other('^') => {
                lexer.next();
                position(&lexer).and_then(|number| built.get(number as usize).copied())
            }
            token @ (Token::Lambda | Token::Other('@')) => {
                let last = stack.pop().ok_or_else(|| damaged(&lexer))?;
                let term = match token {
                    Token::Lambda => store.lam(last)?,
                    _ => store.app(stack.pop().ok_or_else(|| damaged(&lexer))?, last)?,
                };
                built.push(term)?;
                Some(term)
            }
            Token::End if stack.len() == 1 => return Ok(stack[0]),
            _ => None,
        };
        reader.values.push(term.ok_or_else(|| damaged(&lexer))?)?;
    }
}

/// The last token as a number from 1, counted from 0.
fn position(lexer: &Lexer) -> Option<u32> {
    lexer.text().parse::<u32>().ok()?.checked_sub(1)
}

#[cold]
fn damaged(lexer: &Lexer) -> Error {
    let fault = Diagnostic::new("this graph is damaged or cut short").with_help("copy it again");
    fault.at(lexer.span()).into()
}

#[cfg(test)]
mod tests {
    use crate::{Engine, Error, Format, IndexBase, Limits, Stop, Syntax};

    #[test]
    fn stored_graphs_keep_their_meaning() {
        for (indices, graph) in [
            ("7", "#graph1: 7"),
            (r"\\2 (2 1)", r"#graph1: 2 2 1@@\\"),
            (r"(\1 1) (\1 1) é 3", r"#graph1: 1 1@\^2@$é@ 3@"),
        ] {
            let (mut engine, limits) = (Engine::new(), Limits::default());
            let syntax = Syntax::DeBruijn(IndexBase::One);
            let term = engine.parse_as(indices, syntax, &limits).unwrap();
            assert_eq!(engine.print(term, Format::Graph, &limits).unwrap(), graph);
            engine.load(r"é = \x. x", &limits).unwrap();
            assert_eq!(engine.parse_as(graph, Syntax::Blc, &limits), Ok(term));
            let short = limits.clone().with_output(graph.len() as u64 - 1);
            let refusal = engine.print(term, Format::Graph, &short);
            assert_eq!(refusal, Err(Stop::Output.into()));
        }
    }

    #[test]
    fn a_name_of_digits_is_not_taken_for_an_index() {
        let (mut engine, limits) = (Engine::new(), Limits::default());
        let term = engine.parse_as(r"\x. 1", Syntax::Tromp, &limits).unwrap();
        let graph = engine.print(term, Format::Graph, &limits).unwrap();
        assert_eq!(engine.parse(&graph, &limits), Ok(term));
    }

    #[test]
    fn a_graph_is_as_long_as_its_distinct_subterms_at_any_depth() {
        let (mut engine, limits) = (Engine::new(), Limits::default());
        for (text, most) in [(r"64 (\t. p t t) z", 1_000), ("1000000", 3_000_020)] {
            let term = engine.parse(text, &limits).unwrap();
            let term = engine.normalize(term, &limits).unwrap();
            let graph = engine.print(term, Format::Graph, &limits).unwrap();
            assert!(graph.len() < most, "{text}: {}", graph.len());
            assert_eq!(engine.parse(&graph, &limits), Ok(term));
        }
    }

    #[test]
    fn damage_is_refused() {
        let (mut engine, limits) = (Engine::new(), Limits::default());
        let bodies = [
            "",
            "0",
            "1 1",
            "1@",
            r"\",
            "^",
            "^1",
            r"1\^2@",
            "4294967295",
            "$",
            "a",
        ];
        for text in bodies.map(|body| format!("#graph1:{body}")) {
            let Err(Error::Invalid(fault)) = engine.parse(&text, &limits) else {
                panic!("{text} was not refused");
            };
            assert!(fault.position(&text).is_some(), "{text}");
        }
    }
}
