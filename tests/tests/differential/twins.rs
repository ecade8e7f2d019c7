//! Programs that do each step for a low and for a high half, with builtins among the steps, and near
//! misses: a step that differs for one half, halves that cross, and stores between their loads.

use crate::generate::FUEL_GLOBAL;
use ctwasm_validate::Builtin;
use fastrand::Rng;

const END: u32 = 1 << 16;

/// The text of each half of an expression or a statement.
type Both = [String; 2];

struct Writer<'a> {
    rng: &'a mut Rng,
    /// The first letters of the types of lanes and of vectors: `i` and `v`, or `s` for both.
    i: char,
    v: char,
    /// How many variables each half has.
    variables: usize,
    /// One step in so many is not the same for both halves.
    flaws: u32,
    builtins: Vec<Builtin>,
    depth: usize,
}

/// The text of a module. All its data is secret if `secret` is set.
pub(crate) fn module(rng: &mut Rng, secret: bool) -> String {
    let (i, v, label, trust) = if secret {
        ('s', 's', "secret", "untrusted")
    } else {
        ('i', 'v', "", "")
    };
    let mut builtins = Builtin::ALL.to_vec();
    // A function with SHA-256 has no pairs, and wasmi takes long over each definition.
    builtins.retain(|&builtin| {
        rng.u8(..if builtin == Builtin::Sha256Block {
            10
        } else {
            4
        }) == 0
    });
    let mut text = String::from("(module\n");
    for builtin in &builtins {
        let (name, ty) = (builtin.name(), builtin.ty());
        let [params, results] =
            [ty.params(), ty.results()].map(|types| format!(" {v}128").repeat(types.len()));
        text += &format!(
            "(import {:?} {name:?} (func ${name} {trust} (param{params}) (result{results})))\n",
            Builtin::MODULE
        );
    }
    let data: String = (0..1024).map(|_| format!("\\{:02x}", rng.u8(..))).collect();
    text += &format!(
        "(memory (export \"memory\") {label} 1) (global (export {FUEL_GLOBAL:?}) (mut i32) (i32.const 0))
         (data (i32.const 0) \"{data}\") (data (i32.const {}) \"{data}\")
         (table funcref (elem $other))
         (func $other (param {v}128 f64) (result {v}128 f64) ({i}32x4.neg (local.get 0)) (local.get 1))\n",
        END - 1024
    );
    let mut writer = Writer {
        variables: [3, 6, 12, 24][rng.usize(..4)],
        flaws: [8, 30, 1000][rng.usize(..3)],
        rng,
        i,
        v,
        builtins,
        depth: 0,
    };
    text + &writer.function() + ")"
}

fn both(write: impl FnMut(usize) -> String) -> Both {
    [0, 1].map(write)
}

impl Writer<'_> {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    fn flawed(&mut self) -> bool {
        self.rng.u32(..self.flaws) == 0
    }

    fn function(&mut self) -> String {
        let v = self.v;
        let (mut locals, mut loads, mut stores) = <(String, String, String)>::default();
        for (k, half) in (0..self.variables).flat_map(|k| [(k, 0), (k, 1)]) {
            let at = 32 * k + 16 * half;
            locals += &format!("(local $x{k}_{half} {v}128)");
            loads += &format!("(local.set $x{k}_{half} ({v}128.load (i32.const {at})))\n");
            stores += &format!("({v}128.store (i32.const {at}) (local.get $x{k}_{half}))\n");
        }
        // Sometimes so near the end that only a high half is out of bounds.
        let near = self.pick(&[100, 100, 100, END - 128, END - 80]);
        format!(
            "(func (export \"f\") (param $p i32) (param $n i32) (param $float f64) (result {v}128 f64)
             (local $i0 i32) (local $i1 i32) {locals}
             (local.set $p (i32.add (i32.and (local.get $p) (i32.const 63)) (i32.const {near})))
             {loads} {} {} {stores} (local.get $x0_1) (local.get $float))",
            self.statements(),
            self.repeat()
        )
    }

    fn statements(&mut self) -> String {
        (0..self.rng.usize(1..6))
            .map(|_| self.statement())
            .collect()
    }

    fn repeat(&mut self) -> String {
        let counter = format!("$i{}", self.depth);
        self.depth += 1;
        let (body, more) = (self.round(), self.statements());
        self.depth -= 1;
        format!(
            "(local.set {counter} (i32.const 0)) (block (loop {body}
             {} {more}
             (local.set {counter} (i32.add (local.get {counter}) (i32.const 1)))
             (br_if 0 (i32.le_u (local.get {counter}) (i32.and (local.get $n) (i32.const 3))))))\n",
            self.pick(&["", "", "(br_if 1 (i32.eq (local.get $i0) (i32.const 2)))"])
        )
    }

    fn statement(&mut self) -> String {
        let (i, v) = (self.i, self.v);
        match self.rng.u8(..16) {
            0 if self.depth < 2 => self.repeat(),
            1 => format!(
                "(if (i32.and (local.get $n) (i32.const 4)) (then {}))\n",
                self.round()
            ),
            2..6 => {
                let (places, values) = (self.places(), self.variable());
                let mut stores =
                    both(|h| format!("({v}128.store {} (local.get {}))\n", places[h], values[h]));
                stores.rotate_left(self.rng.usize(..2));
                stores.concat()
            }
            6 => {
                let x = &self.variable()[self.rng.usize(..2)];
                format!(
                    "(call_indirect (param {v}128 f64) (result {v}128 f64) (local.get {x}) (local.get $float) (i32.const 0))
                     (local.set $float) (local.set {x})\n"
                )
            }
            7 => {
                let [low, high] = self.variable();
                format!(
                    "(local.set {low} ({i}32x4.replace_lane 1 (local.get {low}) ({i}32x4.extract_lane 2 (local.get {high}))))\n"
                )
            }
            8 if self.builtins.contains(&Builtin::Sha256Block) => {
                let ([abcd, efgh], words) = (self.variable(), [self.value(0), self.value(0)]);
                format!(
                    "(call $sha256_block (local.get {abcd}) (local.get {efgh}) {}) (local.set {efgh}) (local.set {abcd})\n",
                    words.as_flattened().concat()
                )
            }
            _ => self.round(),
        }
    }

    /// Updates most variables, for one half and then the other, a few at a time.
    fn round(&mut self) -> String {
        let mut steps = Vec::new();
        for k in 0..self.variables {
            let (op, value) = (self.pick(&["32x4.add", "64x2.sub"]), self.value(2));
            let i = self.i;
            if self.rng.u8(..4) > 0 {
                steps.push(both(|h| {
                    format!(
                        "(local.set $x{k}_{h} ({i}{op} {} (local.get $x{k}_{h})))\n",
                        value[h]
                    )
                }));
            }
        }
        let runs = steps.chunks(self.pick(&[1, 1, 2, 4]));
        runs.flat_map(|run| both(|h| run.iter().map(|step| &*step[h]).collect()))
            .collect()
    }

    fn variable(&mut self) -> Both {
        let k = self.rng.usize(..self.variables);
        let mut names = both(|h| format!("$x{k}_{h}"));
        if self.flawed() {
            match self.rng.u8(..3) {
                0 => names.reverse(),
                1 => names[1] = names[0].clone(),
                _ => names[0] = format!("$x{}_1", self.rng.usize(..self.variables)),
            }
        }
        names
    }

    fn places(&mut self) -> Both {
        let index = self.pick(&["(local.get $p)", "(local.get $p)", "(i32.const 120)"]);
        let apart = if self.flawed() {
            self.pick(&[0, 8, 32])
        } else {
            16
        };
        let first = self.pick(&[0, 4, 16, 32]);
        both(|h| format!("offset={} {index}", first + apart * h))
    }

    fn value(&mut self, depth: u32) -> Both {
        let (i, v) = (self.i, self.v);
        let constant = |rng: &mut Rng| {
            let word = [0, -1, rng.i64(..), rng.i64(..)][rng.usize(..4)];
            format!("({v}128.const i64x2 {word} {})", word.rotate_left(9))
        };
        match self.rng.u8(..if depth == 0 { 10 } else { 36 }) {
            0..6 => self.variable().map(|name| format!("(local.get {name})")),
            6 => self.places().map(|place| format!("({v}128.load {place})")),
            7 => {
                let [place, _] = self.places();
                both(|_| format!("({v}128.load {place})"))
            }
            8 => {
                let same = constant(self.rng);
                both(|_| same.clone())
            }
            9 => both(|_| constant(self.rng)),
            10..14 => {
                let shift = self.pick(&[
                    "16x8.shl",
                    "32x4.shr_u",
                    "32x4.shr_s",
                    "64x2.shl",
                    "64x2.shr_s",
                    "8x16.shl",
                ]);
                let (x, count) = (self.value(depth - 1), self.rng.usize(..70));
                let skew = usize::from(self.flawed());
                both(|h| format!("({i}{shift} {} (i32.const {}))", x[h], count + skew * h))
            }
            _ => {
                let (first, count) = self.operator();
                let (second, _) = Some(self.operator())
                    .filter(|&(_, other)| other == count && self.flawed())
                    .unwrap_or((first.clone(), count));
                let mut operands: Vec<Both> = (0..count).map(|_| self.value(depth - 1)).collect();
                if self.rng.u8(..6) == 0 {
                    operands[count - 1] = operands[0].clone();
                }
                both(|h| {
                    let operands: String = operands.iter().map(|operand| &*operand[h]).collect();
                    format!("({} {operands})", [&first, &second][h])
                })
            }
        }
    }

    /// An operator on vectors, and how many it takes.
    fn operator(&mut self) -> (String, usize) {
        let (i, v) = (self.i, self.v);
        let builtin = self
            .rng
            .choice(&self.builtins)
            .filter(|&&builtin| builtin != Builtin::Sha256Block);
        match (self.rng.u8(..16), builtin) {
            (0..3, Some(builtin)) => (
                format!("call ${}", builtin.name()),
                builtin.ty().params().len(),
            ),
            (3..6, _) => (format!("{i}8x16.shuffle {}", self.lanes()), 2),
            (6, _) => [
                (format!("{v}128.not"), 1),
                (format!("{i}16x8.neg"), 1),
                (format!("{v}128.bitselect"), 3),
            ][self.rng.usize(..3)]
            .clone(),
            (7..11, _) => {
                let name = self.pick(&[
                    "8x16.add", "16x8.sub", "32x4.add", "64x2.add", "16x8.mul", "32x4.mul",
                    "64x2.mul", "8x16.eq",
                ]);
                (format!("{i}{name}"), 2)
            }
            _ => (
                format!(
                    "{v}128.{}",
                    self.pick(&["xor", "xor", "xor", "and", "or", "andnot"])
                ),
                2,
            ),
        }
    }

    /// A pattern for a shuffle, of one of the kinds that have an instruction of their own, or any.
    fn lanes(&mut self) -> String {
        let (size, start) = (self.pick(&[1, 2, 4, 8]), self.rng.usize(..17));
        let (count, kind) = (16 / size, self.rng.u8(..5));
        let lanes = (0..count).map(|at| match kind {
            0 => at + start % (count + 1),
            1 => at / 2 + at % 2 * count + start % 2 * count / 2,
            2 => at + self.rng.usize(..2) * count,
            3 => self.rng.usize(..count),
            _ => self.rng.usize(..2 * count),
        });
        let bytes = lanes.flat_map(|lane| size * lane..size * (lane + 1));
        bytes.map(|byte| format!("{byte} ")).collect()
    }
}
