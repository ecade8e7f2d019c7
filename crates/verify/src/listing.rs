//! Disassembly, with the secrets that the analysis finds.

use crate::analysis::{self, Marks, Stale};
use crate::graph::Graph;
use crate::op::{Callee, Op, Reg};
use crate::subject::{Routine, Subject, Unit};
use ctwasm_abi::{Function, Image};
use ctwasm_validate::ModuleInfo;
use std::collections::BTreeMap;

/// One instruction of a function.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Line {
    /// Its offset in the image.
    pub offset: u32,
    /// Its disassembly. Offsets in it are those of the image too.
    pub text: String,
    /// The places from which it reads a secret, or to which it writes one: registers by their full
    /// names, `flags` and `memory`.
    pub secrets: Vec<String>,
    /// The function that it calls directly, in words.
    pub callee: Option<String>,
}

/// The instructions of `function` that control flow reaches, by ascending offset.
///
/// In a function that fails to verify, the marks of secrets may be incomplete.
pub fn disassemble(info: &ModuleInfo, image: &Image, function: &Function) -> Vec<Line> {
    let subject = Subject::new(info, image);
    let (unit, range) = (Unit::Function(function.role), function.range.clone());
    let routine = Routine { unit, range };
    if !subject.fits(&routine) {
        return Vec::new();
    }
    let graph = Graph::new(&subject, &routine);
    let mut marks = vec![0; graph.ops.len()];
    let ty = &subject.obligations(unit)[0];
    // Refused code is listed as far as it was understood, which is when a listing helps most.
    let _ = analysis::run(&subject, &graph, unit, ty, Stale::Public, Some(&mut marks));

    let mut lines: BTreeMap<u32, (Marks, Option<String>)> = graph
        .instructions
        .iter()
        .map(|offset| (*offset, (0, None)))
        .collect();
    for ((op, offset), marks) in graph.ops.iter().zip(&graph.offsets).zip(marks) {
        let Some((secrets, callee)) = lines.get_mut(offset) else {
            continue;
        };
        *secrets |= marks;
        if let Op::Call(Callee::Direct(at)) | Op::TailCall(Callee::Direct(at)) = op {
            *callee = subject
                .function_at(*at)
                .map(|role| subject.name(Unit::Function(role)));
        }
    }
    let line = |(offset, (marks, callee))| Line {
        offset,
        text: subject.text(offset),
        secrets: places(&subject, marks),
        callee,
    };
    lines.into_iter().map(line).collect()
}

fn places(subject: &Subject, marks: Marks) -> Vec<String> {
    let marked = |reg: Reg| marks >> reg.0 & 1 != 0;
    let registers = (0..subject.target.registers).filter(|number| marked(Reg::machine(*number)));
    let others = [(Reg::LOADED, "memory"), (Reg::FLAGS, "flags")];
    let others = others
        .into_iter()
        .filter(|(reg, _)| marked(*reg))
        .map(|(_, name)| name.to_owned());
    registers
        .map(subject.target.register_name)
        .chain(others)
        .collect()
}
