//! The rules of the target language that types do not express: where code stands, and what it uses.

use super::Language;
use super::names::Names;
use super::tree::{Event, Node, Tree};
use crate::limits::Meter;
use crate::syntax::lexer::abbreviate;
use crate::{Diagnostic, Error};

/// Refuses code that uses a variable from outside it, and in a hoisted program any inner code.
pub(super) fn check(
    tree: &Tree,
    names: &Names,
    language: Language,
    meter: &mut Meter,
) -> Result<(), Error> {
    // Code is known here by its parameter. The two in `code l. code p. …` make one hoisted function.
    let (mut may_stand, mut is_boundary) = match language {
        Language::Source => return Ok(()),
        Language::Target => (tree.per_var(true)?, tree.per_var(true)?),
        Language::Hoisted => (tree.per_var(false)?, tree.per_var(true)?),
    };
    let mut rest = tree.root();
    while language == Language::Hoisted
        && let Node::Let(_, function, body) = tree[rest]
        && let Node::Code(first, inner) = tree[function]
    {
        meter.tick()?;
        may_stand[first] = true;
        if let Node::Code(second, _) = tree[inner] {
            (may_stand[second], is_boundary[second]) = (true, false);
        }
        rest = body;
    }

    let refuse = |expr, message: String, help| {
        let fault = Diagnostic::new(message).with_help(help);
        Err(Error::IllTyped(tree.blame(expr, fault)))
    };
    // How many boundaries surround this point, and each binder.
    let (mut depth, mut depths) = (0, tree.per_var(0_u32)?);
    let mut walk = tree.walk();
    while let Some(event) = walk.next(meter)? {
        match event {
            Event::Bind(expr) => {
                if let Node::Code(x, _) = tree[expr] {
                    if !may_stand[x] {
                        let message = "this code is not at the top of a hoisted program".into();
                        let help = "bind it by one of the first `let`s, or pass `--from target`";
                        return refuse(expr, message, help);
                    }
                    depth += u32::from(is_boundary[x]);
                }
                tree[expr].binders().for_each(|var| depths[var] = depth);
            }
            Event::Exit(expr) => match tree[expr] {
                Node::Code(x, _) => depth -= u32::from(is_boundary[x]),
                Node::Var(var) if depths[var] < depth => {
                    let name = abbreviate(names.spelling(tree.hint(var)));
                    let message = format!("this code uses `{name}`, which is bound outside it");
                    let help = "code may use nothing but its argument: pass it in the environment";
                    return refuse(expr, message, help);
                }
                _ => {}
            },
        }
    }
    Ok(())
}
