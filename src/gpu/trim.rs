//! Cuts a WGSL module down to what one kernel runs.
//!
//! A driver inlines every call before it drops dead code, so a branch that is never taken costs as much time to compile as
//! one that is. Blocks are found by their indentation.

/// A function of a module. Its first line and its closing brace are not indented.
struct Function<'a> {
    /// Its name and an opening bracket, as a call has them.
    call: &'a str,
    lines: &'a [&'a str],
}

/// The lines of a module that an entry point needs: every declaration, and the functions that it calls.
pub(super) fn needed_lines<'a>(mut lines: &'a [&'a str], entry: &str) -> Vec<&'a str> {
    let mut needed = Vec::new();
    let mut functions = Vec::new();
    while let [line, rest @ ..] = lines {
        if line.starts_with("fn ") || line.starts_with("@compute") {
            let length = lines.iter().position(|&line| line == "}").map_or(lines.len(), |last| last + 1);
            let head = lines.iter().find_map(|line| line.strip_prefix("fn ")).unwrap_or_default();
            functions
                .push(Function { call: head.split_inclusive('(').next().unwrap_or_default(), lines: &lines[..length] });
            lines = &lines[length..];
        } else {
            needed.push(*line);
            lines = rest;
        }
    }
    let mut called: Vec<Function<'_>> =
        functions.extract_if(.., |function| function.call == format!("{entry}(")).collect();
    while let Some(caller) = called.pop() {
        needed.extend(caller.lines);
        called
            .extend(functions.extract_if(.., |function| caller.lines.iter().any(|line| line.contains(function.call))));
    }
    needed
}

/// The value of the condition on a line `if A && !B && … {`, if the flags decide it.
fn decided(line: &str, flags: &[(&str, bool)]) -> Option<bool> {
    let line = line.trim_start();
    let condition = line.strip_prefix("} else ").unwrap_or(line).strip_prefix("if ")?.strip_suffix(" {")?;
    if condition.contains("||") {
        return None;
    }
    let value = |term: &str| {
        let name = term.strip_prefix('!').unwrap_or(term);
        flags.iter().find(|(flag, _)| *flag == name).map(|(_, value)| *value == (name == term))
    };
    // A term in brackets may be part of a negation, so only those before any bracket count.
    let plain_terms = condition.split('(').next().unwrap_or_default();
    if plain_terms.split(" && ").any(|term| value(term) == Some(false)) {
        return Some(false);
    }
    condition.split(" && ").all(|term| value(term) == Some(true)).then_some(true)
}

/// The lines of a module, with every branch emptied that these constant flags rule out.
pub(super) fn live_lines<'a>(lines: &[&'a str], flags: &[(&str, bool)]) -> Vec<&'a str> {
    let indent_of = |line: &str| line.len() - line.trim_start().len();
    let mut is_dead = vec![false; lines.len()];
    for (at, line) in lines.iter().enumerate() {
        let Some(is_taken) = decided(line, flags) else { continue };
        // A branch that is taken rules out those after it. Any other rules out itself.
        let mut is_own_branch = true;
        for (later, is_dead) in lines[at + 1..].iter().zip(&mut is_dead[at + 1..]) {
            if later.trim().is_empty() || indent_of(later) > indent_of(line) {
                *is_dead |= is_own_branch != is_taken;
            } else if later.trim_start().starts_with("} else") {
                is_own_branch = false;
            } else {
                break;
            }
        }
    }
    lines.iter().zip(is_dead).filter(|(_, is_dead)| !is_dead).map(|(line, _)| *line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const MODULE: &str = "const A = true;
fn first() {
}
fn second() {
    third();
}
fn third() {
}
@compute @workgroup_size(1)
fn main() {
    if A && !B {
        first();
    } else if B && ready() {
        if ready() {
            second();
        }
    } else {
        last();
    }
    if !(A && B && A) {
        kept();
    }
}";

    #[test]
    fn dead_branches_and_the_functions_that_only_they_call_are_left_out() {
        let lines: Vec<&str> = MODULE.lines().collect();
        for (a, b, calls) in
            [(true, false, "first kept"), (true, true, "second third last kept"), (false, false, "last kept")]
        {
            let text = needed_lines(&live_lines(&lines, &[("A", a), ("B", b)]), "main").join("\n");
            for name in ["first", "second", "third", "last", "kept"] {
                assert_eq!(text.contains(name), calls.contains(name), "{name} with {a}, {b}");
            }
            assert!(text.starts_with("const A") && text.matches('{').count() == text.matches('}').count());
        }
    }
}
