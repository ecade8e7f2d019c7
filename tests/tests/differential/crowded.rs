//! Nests of loops whose blocks each keep 15 to 40 values alive, with ways out and ways round in the
//! middle, and with branches that the mid-end folds away.

use crate::generate::FUEL_GLOBAL;
use fastrand::Rng;

const MAX_DEPTH: usize = 3;

struct Writer<'a> {
    rng: &'a mut Rng,
    /// For each variable, the prefixes of its arithmetic and of its bitwise operators.
    variables: Vec<[&'static str; 2]>,
    /// How many loops are open.
    depth: usize,
    /// How many more crowded blocks may be written.
    blocks: usize,
}

/// The text of a module. All its data is secret if `secret` is set.
pub(crate) fn module(rng: &mut Rng, secret: bool) -> String {
    let (types, label) = if secret {
        ([["s32"; 2], ["s64"; 2], ["s32x4", "s128"]], "secret")
    } else {
        ([["i32"; 2], ["i64"; 2], ["i32x4", "v128"]], "")
    };
    // Mostly of one type, so that they crowd one class of registers.
    let (usual, mixed) = (rng.usize(..3), rng.u8(..3) == 0);
    let variables = (0..rng.usize(15..=40))
        .map(|_| types[if mixed { rng.usize(..3) } else { usual }])
        .collect::<Vec<_>>();
    let data: String = (0..640).map(|_| format!("\\{:02x}", rng.u8(..))).collect();
    let (mut locals, mut loads, mut stores) = <(String, String, String)>::default();
    for (k, [_, ty]) in variables.iter().enumerate() {
        locals += &format!("(local $x{k} {ty})");
        if rng.u8(..8) > 0 {
            loads += &format!("(local.set $x{k} ({ty}.load (i32.const {})))\n", 16 * k);
        }
        if rng.u8(..4) > 0 {
            stores += &format!("({ty}.store (i32.const {}) (local.get $x{k}))\n", 16 * k);
        }
    }
    let mut writer = Writer {
        rng,
        variables,
        depth: 0,
        blocks: 6,
    };
    format!(
        "(module (memory (export \"memory\") {label} 1) (data (i32.const 0) \"{data}\")
         (global (export {FUEL_GLOBAL:?}) (mut i32) (i32.const 0))
         (func (export \"f\") (param $n i32) (local $i0 i32) (local $i1 i32) (local $i2 i32) {locals}
         {loads} {} {stores}))",
        writer.repeat()
    )
}

impl Writer<'_> {
    /// A loop. Its counter goes up first, so that every way round makes progress.
    fn repeat(&mut self) -> String {
        let at = self.depth;
        let limit = format!("(i32.and (i32.shr_u (local.get $n) (i32.const {at})) (i32.const 3))");
        let goes_on = format!("(i32.le_u (local.get $i{at}) {limit})");
        self.depth += 1;
        let body: String = (0..self.rng.usize(2..6))
            .map(|_| self.statement())
            .collect();
        self.depth -= 1;
        let last = self.round();
        let leave = format!("(br_if $out{at} (i32.eqz {goes_on}))");
        let (top, bottom) = match self.rng.u8(..5) {
            0 => (String::new(), format!("(br_if $round{at} {goes_on})")),
            1 => (
                String::new(),
                format!("(br_table $out{at} $round{at} {goes_on})"),
            ),
            2 => (
                leave,
                format!("(br_if $round{at} {}) unreachable", self.seldom(true)),
            ),
            _ => (leave, format!("(br $round{at})")),
        };
        format!(
            "(local.set $i{at} (i32.const 0))
             (block $out{at} (loop $round{at} {top}
             (local.set $i{at} (i32.add (local.get $i{at}) (i32.const 1)))
             {body} {last} {bottom}))\n"
        )
    }

    /// A condition that is `usually` for most arguments.
    fn seldom(&mut self, usually: bool) -> String {
        let test = if usually { "ne" } else { "eq" };
        format!(
            "(i32.{test} (i32.and (i32.add (local.get $n) (local.get $i{})) (i32.const 15)) (i32.const {}))",
            self.rng.usize(..self.depth.max(1)),
            self.rng.u8(..16)
        )
    }

    fn statement(&mut self) -> String {
        let target = self.rng.usize(..self.depth);
        match self.rng.u8(..12) {
            0..3 if self.depth < MAX_DEPTH && self.blocks > 1 => self.repeat(),
            3 | 4 => format!("(br_if $out{target} {})\n", self.seldom(false)),
            5 => format!(
                "(br_if $round{target} (i32.eq (local.get $i{target}) (i32.const {})))\n",
                self.rng.u8(..4)
            ),
            6 => format!(
                "(if {} (then {}) (else {}))\n",
                self.seldom(true),
                self.round(),
                self.update(0)
            ),
            // A branch that only the mid-end knows to be never taken.
            7 => format!("(br_if $out{target} (i32.xor (local.get $n) (local.get $n)))\n"),
            _ => format!(
                "{} (br_if $out{target} {})\n",
                self.round(),
                self.seldom(false)
            ),
        }
    }

    /// Straight-line code that uses most of the variables.
    fn round(&mut self) -> String {
        if self.blocks == 0 {
            return self.update(1);
        }
        self.blocks -= 1;
        let mut order: Vec<usize> = (0..self.variables.len()).collect();
        if self.rng.bool() {
            self.rng.shuffle(&mut order);
        }
        order.truncate(self.rng.usize(15..=order.len()));
        if self.rng.u8(..3) > 0 {
            return order.into_iter().map(|k| self.update(k)).collect();
        }
        // Each is read twice, and few are written.
        let twice = order.repeat(2).into_iter();
        twice
            .map(|k| {
                let [arithmetic, bitwise] = self.variables[k];
                let sum = self.like(k, 0);
                format!(
                    "(local.set $x{sum} ({arithmetic}.add (local.get $x{sum}) ({bitwise}.xor (local.get $x{sum}) (local.get $x{k}))))\n"
                )
            })
            .collect()
    }

    /// The first variable from number `from` on that has the type of number `k`.
    fn like(&self, k: usize, from: usize) -> usize {
        let count = self.variables.len();
        let mut all = (from..from + count).map(|other| other % count);
        all.find(|&other| self.variables[other] == self.variables[k])
            .unwrap_or(k)
    }

    fn update(&mut self, k: usize) -> String {
        let [arithmetic, bitwise] = self.variables[k];
        let anywhere = self.rng.usize(..self.variables.len());
        let [a, b] = [k + 1, anywhere].map(|from| format!("(local.get $x{})", self.like(k, from)));
        let value = match self.rng.u8(..16) {
            0 => b,
            1 => format!("({arithmetic}.sub {a} {b})"),
            2 => format!(
                "({arithmetic}.add {a} ({bitwise}.load (i32.and (local.get $n) (i32.const 255))))"
            ),
            _ => format!("({arithmetic}.add (local.get $x{k}) ({bitwise}.xor {a} {b}))"),
        };
        format!("(local.set $x{k} {value})\n")
    }
}
