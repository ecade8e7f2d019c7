//! Finds the 128-bit product that a function builds from four products of halves, and takes it
//! with one wide multiplication.
//!
//! That is how a C compiler's runtime multiplies `__int128` for a target without wide arithmetic.
//! With M = 2^32 - 1, the shape is Knuth's:
//!
//! ```text
//! p = (a & M) * (b & M)     t = (p >> 32) + (a >> 32) * (b & M)     u = (t & M) + (a & M) * (b >> 32)
//! low  = u << 32 | p & M
//! high = (a >> 32) * (b >> 32) + (t >> 32) + (u >> 32)
//! ```
//!
//! The function must be short and straight, with `a` and `b` among its parameters. It is read into
//! a graph in which equal expressions are one node, and written anew from its stores and results.

use crate::code::{Code, Instr, Int, Tag};
use ctwasm_validate::{Label, ModuleInfo, ValType};
use rustc_hash::FxHashMap;
use wasmparser::Operator;

/// A function of more instructions or locals is no such helper. This also bounds the recursion.
const MAX_INSTRS: usize = 100;
const MAX_LOCALS: usize = 16;

type Id = usize;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    Param(u32),
    Const(i64),
    /// The vector constant at this place in the code, such as the marks that `infer` stores.
    Vector(usize),
    Binary(Binary, Id, Id),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Binary {
    Add,
    Mul,
    And,
    Or,
    Shl,
    Shr,
}

use Binary::*;

impl Binary {
    const OPERATORS: [(Self, Operator<'static>); 6] = [
        (Add, Operator::I64Add),
        (Mul, Operator::I64Mul),
        (And, Operator::I64And),
        (Or, Operator::I64Or),
        (Shl, Operator::I64Shl),
        (Shr, Operator::I64ShrU),
    ];
}

#[derive(Default)]
struct Graph {
    nodes: Vec<Node>,
    ids: FxHashMap<Node, Id>,
}

/// What a function does, in order: each store with its address and value, and then its results.
type Effects<'a> = Vec<(Vec<Id>, Instr<'a>)>;

/// The nodes that make up the product of two parameters.
struct Product {
    factors: [u32; 2],
    low: Id,
    high_terms: [Id; 3],
}

/// `code` with a wide multiplication, if it has the shape and gets no longer.
pub(super) fn run<'a>(info: &ModuleInfo, code: &Code<'a>) -> Option<Code<'a>> {
    if code.instrs.len() > MAX_INSTRS || code.locals.len() > MAX_LOCALS {
        return None;
    }
    let params = info.types[code.ty as usize].params();
    let mut graph = Graph::default();
    let effects = graph.read(code, params.len())?;
    let count = params.len() as u32;
    let mut pairs = (0..count).flat_map(|a| (0..count).map(move |b| [a, b]));
    let product = pairs.find_map(|factors| graph.product(factors))?;

    let is_secret =
        |instr: &Instr| matches!(instr, Instr::Op(_, tag) if tag.label == Label::Secret);
    let (label, word) = match code.instrs.iter().any(is_secret) {
        true => (Label::Secret, ValType::S64),
        false => (Label::Public, ValType::I64),
    };
    let mut writer = Writer {
        original: &code.instrs,
        graph: &graph,
        product: &product,
        low: count,
        tag: Tag { label, ..Tag::NONE },
        instrs: product.factors.map(Instr::Get).into(),
        room: code.instrs.len(),
    };
    let multiply = Instr::Op(Operator::I64MulWideU, writer.tag);
    writer
        .instrs
        .extend([multiply, Instr::Set(count + 1), Instr::Set(count)]);
    for (operands, instr) in effects {
        operands.into_iter().try_for_each(|id| writer.value(id))?;
        writer.instrs.push(instr);
    }
    Some(Code {
        locals: [params, &[word, word]].concat(),
        instrs: writer.instrs,
        ..*code
    })
}

impl Graph {
    fn node(&mut self, node: Node) -> Id {
        *self.ids.entry(ordered(node)).or_insert_with(|| {
            self.nodes.push(node);
            self.nodes.len() - 1
        })
    }

    fn find(&self, node: Node) -> Option<Id> {
        self.ids.get(&ordered(node)).copied()
    }

    /// Nothing unless `code` only computes with [`Binary`] operators and stores words or vectors.
    fn read<'a>(&mut self, code: &Code<'a>, params: usize) -> Option<Effects<'a>> {
        let initial = |(local, ty): (usize, &ValType)| match local < params {
            true => Some(self.node(Node::Param(local as u32))),
            false => (ty.to_public() == ValType::I64).then(|| self.node(Node::Const(0))),
        };
        let mut locals: Vec<_> = code.locals.iter().enumerate().map(initial).collect();
        let (mut stack, mut effects) = (Vec::new(), Vec::new());
        for (at, instr) in code.instrs.iter().enumerate() {
            match *instr {
                Instr::Get(local) => stack.push(locals[local as usize]?),
                Instr::Set(local) => locals[local as usize] = stack.pop(),
                Instr::Tee(local) => locals[local as usize] = stack.last().copied(),
                Instr::Const(Int::I64(value)) => stack.push(self.node(Node::Const(value))),
                Instr::Op(Operator::V128Const { .. }, _) => stack.push(self.node(Node::Vector(at))),
                Instr::Op(Operator::I64Store { .. } | Operator::V128Store { .. }, _) => {
                    let operands = stack.split_off(stack.len().checked_sub(2)?);
                    effects.push((operands, instr.clone()));
                }
                Instr::Op(ref operator, _) => {
                    let (binary, _) = Binary::OPERATORS.into_iter().find(|(_, o)| o == operator)?;
                    let (y, x) = (stack.pop()?, stack.pop()?);
                    stack.push(self.node(Node::Binary(binary, x, y)));
                }
                Instr::End => effects.push((std::mem::take(&mut stack), Instr::End)),
                _ => return None,
            }
        }
        Some(effects)
    }

    /// The product of two parameters, if the function computes all of its parts.
    fn product(&self, factors: [u32; 2]) -> Option<Product> {
        let binary = |binary, x, y| self.find(Node::Binary(binary, x, y));
        let (mask, half) = (
            self.find(Node::Const(0xffff_ffff))?,
            self.find(Node::Const(32))?,
        );
        let (low, high) = (|x| binary(And, x, mask), |x| binary(Shr, x, half));
        let (a, b) = (
            self.find(Node::Param(factors[0]))?,
            self.find(Node::Param(factors[1]))?,
        );
        let p = binary(Mul, low(a)?, low(b)?)?;
        let t = binary(Add, high(p)?, binary(Mul, high(a)?, low(b)?)?)?;
        let u = binary(Add, low(t)?, binary(Mul, low(a)?, high(b)?)?)?;
        Some(Product {
            factors,
            low: binary(Or, binary(Shl, u, half)?, low(p)?)?,
            high_terms: [binary(Mul, high(a)?, high(b)?)?, high(t)?, high(u)?],
        })
    }

    /// Appends the terms of a sum, unless there are too many.
    fn terms(&self, id: Id, terms: &mut Vec<Id>) -> Option<()> {
        if let Node::Binary(Add, x, y) = self.nodes[id] {
            self.terms(x, terms)?;
            return self.terms(y, terms);
        }
        terms.push(id);
        (terms.len() <= MAX_INSTRS).then_some(())
    }
}

/// `node` with its operands in one order, if their order means nothing.
fn ordered(node: Node) -> Node {
    match node {
        Node::Binary(binary @ (Add | Mul | And | Or), x, y) => {
            Node::Binary(binary, x.min(y), x.max(y))
        }
        _ => node,
    }
}

struct Writer<'g, 'a> {
    original: &'g [Instr<'a>],
    graph: &'g Graph,
    product: &'g Product,
    /// The local that holds the product's low word. The next holds its high word.
    low: u32,
    tag: Tag,
    instrs: Vec<Instr<'a>>,
    /// The most instructions to write. A node is written again for each of its uses.
    room: usize,
}

impl Writer<'_, '_> {
    fn value(&mut self, id: Id) -> Option<()> {
        match self.graph.nodes[id] {
            _ if id == self.product.low => self.instrs.push(Instr::Get(self.low)),
            Node::Param(local) => self.instrs.push(Instr::Get(local)),
            Node::Const(value) => self.instrs.push(Instr::Const(Int::I64(value))),
            Node::Vector(at) => self.instrs.push(self.original[at].clone()),
            Node::Binary(binary, x, y) => match self.beside_high_word(id) {
                Some(others) => {
                    self.instrs.push(Instr::Get(self.low + 1));
                    for term in others {
                        self.value(term)?;
                        self.operator(Add);
                    }
                }
                None => {
                    self.value(x)?;
                    self.value(y)?;
                    self.operator(binary);
                }
            },
        }
        (self.instrs.len() < self.room).then_some(())
    }

    fn operator(&mut self, binary: Binary) {
        let (_, operator) = Binary::OPERATORS[binary as usize].clone();
        self.instrs.push(Instr::Op(operator, self.tag));
    }

    /// The other terms of a sum that has all those of the product's high word.
    fn beside_high_word(&self, id: Id) -> Option<Vec<Id>> {
        let mut terms = Vec::new();
        self.graph.terms(id, &mut terms)?;
        for term in self.product.high_terms {
            terms.swap_remove(terms.iter().position(|&other| other == term)?);
        }
        Some(terms)
    }
}
