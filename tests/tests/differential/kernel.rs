//! Programs made of what the optimiser rewrites, which `wasm-smith` seldom comes up with: counted
//! loops, small helpers, words put together from bytes, more variables than registers, and pointers
//! that overlap, cross a page, run off the end of the memory or wrap around.

use crate::generate::FUEL_GLOBAL;
use fastrand::Rng;

const END: i32 = 2 << 16;
const HELPERS: usize = 3;

struct Writer<'a> {
    rng: &'a mut Rng,
    /// The first letters of the scalar and the vector types: `i` and `v`, or `s` for both.
    i: char,
    v: char,
    /// How many variables there are of each type.
    variables: usize,
    /// How many helpers may be called, and how many loops are open.
    helpers: usize,
    depth: usize,
}

/// The text of a module. All its data is secret if `secret` is set.
pub(crate) fn module(rng: &mut Rng, secret: bool) -> String {
    let (i, v, label) = if secret {
        ('s', 's', "secret")
    } else {
        ('i', 'v', "")
    };
    let data: String = (0..512).map(|_| format!("\\{:02x}", rng.u8(..))).collect();
    let pages = [1, 2, 2, 2][rng.usize(..4)];
    let mut text = format!(
        "(module (memory (export \"memory\") {label} 2) (memory $marks (export \"marks\") {pages})
         (global (export {FUEL_GLOBAL:?}) (mut i32) (i32.const 0))
         (global $fixed (mut i32) (i32.const 64)) (global $sink (mut {i}32) ({i}32.const 0))
         (func $panic (param i32) (memory.fill (i32.const 900) (local.get 0) (local.get 0)) unreachable)
         (func $check (param i32 i32) (if (i32.ge_u (local.get 0) (local.get 1)) (then (call $panic (local.get 0)) unreachable)))\n"
    );
    for at in [0, END / 2 - 256, END - 512] {
        text += &format!("(data (i32.const {at}) \"{data}\")\n");
    }
    text += &crate::product::helper(rng, i);
    let mut w = Writer {
        rng,
        i,
        v,
        variables: 2,
        helpers: 0,
        depth: 0,
    };
    for helper in 0..HELPERS {
        let count = w.rng.usize(1..5);
        text += &format!(
            "(func $h{helper} (param $p i32) (param $q i32) (param $x {i}32) (param $n i32) (result {i}32) {}
             (local.set $32_0 (local.get $x)) {} {})\n",
            w.locals(),
            w.statements(count),
            w.value(32, 2)
        );
        w.helpers += 1;
    }
    for function in 0..3 {
        w.variables = [3, 9, 20][function];
        text += &format!(
            "(func (export \"f{function}\") (param $p i32) (param $q i32) (param $n i32) (result {i}64) {}\n",
            w.locals()
        );
        for pointer in ["p", "q"] {
            let near = w.pick(&[
                100,
                100,
                120,
                200,
                END / 2 - 30,
                END / 2 - 30,
                END - 200,
                END - 70,
                -20,
            ]);
            text += &format!(
                "(local.set ${pointer} (i32.add (i32.and (local.get ${pointer}) (i32.const 31)) (i32.const {near})))\n"
            );
        }
        let mut sum = format!("({i}64.extend_{i}32_u (global.get $sink))");
        for k in 0..w.variables {
            text += &format!(
                "(local.set $32_{k} ({i}32.load (i32.const {k}))) (local.set $64_{k} ({i}64.load (i32.const 1{k})))
                 (local.set $128_{k} ({v}128.load (i32.const 2{k})))\n"
            );
            sum += &format!(
                "({i}64.rotl ({i}64.const 7)) ({i}64.add (local.get $64_{k})) ({i}64.xor ({i}64.extend_{i}32_u (local.get $32_{k})))
                 ({i}64.add ({i}64x2.extract_lane {} (local.get $128_{k})))\n",
                k % 2
            );
        }
        let count = w.rng.usize(2..10);
        text += &format!("{} {sum})\n", w.statements(count));
    }
    text + ")"
}

impl Writer<'_> {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    fn locals(&self) -> String {
        let Self { i, v, .. } = self;
        let data = (0..self.variables).map(|k| {
            format!("(local $32_{k} {i}32) (local $64_{k} {i}64) (local $128_{k} {v}128)")
        });
        data.collect::<String>() + "(local $i0 i32) (local $i1 i32) (local $i2 i32)"
    }

    fn variable(&mut self, bits: u32) -> String {
        format!("${bits}_{}", self.rng.usize(..self.variables))
    }

    fn get(&mut self, bits: u32) -> String {
        format!("(local.get {})", self.variable(bits))
    }

    /// A small public number.
    fn counter(&mut self) -> String {
        match self.rng.usize(..self.depth + 2) {
            0 => format!("(i32.const {})", self.rng.u8(..8)),
            1 => "(i32.and (local.get $n) (i32.const 3))".into(),
            depth => format!("(local.get $i{})", depth - 2),
        }
    }

    fn index(&mut self) -> String {
        let base = self.pick(&[
            "(local.get $p)",
            "(local.get $p)",
            "(local.get $q)",
            "(global.get $fixed)",
        ]);
        match self.rng.u8(..6) {
            0 => base.into(),
            1 => format!(
                "(i32.add {base} (i32.shl {} (i32.const {})))",
                self.counter(),
                self.rng.u8(..4)
            ),
            2 => format!("(i32.sub {base} (i32.const {}))", 4 * self.rng.u8(..4)),
            _ => format!(
                "(i32.add {base} (i32.const {}))",
                self.pick(&[0, 1, 4, 4, 8, 8, 16, 24])
            ),
        }
    }

    fn place(&mut self) -> String {
        format!("offset={} {}", self.pick(&[0, 0, 0, 2, 4, 8]), self.index())
    }

    /// The places of `count` neighbouring bytes, and how far to shift each.
    fn bytes(&mut self, count: u32) -> Vec<(String, u32)> {
        let (index, spelling, big_endian) = (self.index(), self.rng.u8(..5), self.rng.bool());
        let places = (0..count).map(|at| {
            let offset = [0, 0, at, at, at / 2][usize::from(spelling)];
            let place = format!(
                "offset={offset} (i32.add {index} (i32.const {}))",
                at - offset
            );
            (place, 8 * if big_endian { count - 1 - at } else { at })
        });
        let mut places: Vec<_> = places.collect();
        match self.rng.u8(..8) {
            0 => self.rng.shuffle(&mut places),
            1 => places[0].1 = 8,
            2..5 => places.reverse(),
            _ => {}
        }
        places
    }

    fn value(&mut self, bits: u32, depth: u32) -> String {
        let t = format!("{}{bits}", self.i);
        match if depth == 0 {
            self.rng.u8(..8)
        } else {
            self.rng.u8(..24)
        } {
            0..6 => self.get(bits),
            6 => format!(
                "({t}.const {})",
                self.pick(&[0, 1, 0xff, 0xff00, 0x1234_5678, -1])
            ),
            7 | 8 => format!(
                "({t}.load{} {})",
                self.pick(&["", "", "", "8_u", "8_s", "16_u"]),
                self.place()
            ),
            9 => {
                let (count, join) = (
                    self.pick(&[2, 4, bits / 8]),
                    self.pick(&["or", "or", "add", "xor"]),
                );
                let bytes = self.bytes(count).into_iter();
                let bytes = bytes
                    .map(|(place, by)| format!("({t}.shl ({t}.load8_u {place}) ({t}.const {by}))"));
                bytes
                    .reduce(|sum, byte| format!("({t}.{join} {sum} {byte})"))
                    .unwrap()
            }
            10 => {
                let (x, shift) = (self.get(bits), self.pick(&["shr_u", "shr_s"]));
                let bytes = (0..bits).step_by(8).map(|by| {
                    let byte =
                        format!("({t}.and ({t}.{shift} {x} ({t}.const {by})) ({t}.const 0xff))");
                    format!("({t}.shl {byte} ({t}.const {}))", bits - 8 - by)
                });
                bytes
                    .reduce(|sum, byte| format!("({t}.or {sum} {byte})"))
                    .unwrap()
            }
            11..15 => {
                let shift = self.pick(&["rotl", "rotr", "shl", "shr_u", "shr_s"]);
                format!(
                    "({t}.{shift} {} ({t}.const {}))",
                    self.value(bits, depth - 1),
                    self.pick(&[7, 8, 13, 16, 24])
                )
            }
            _ => {
                let op = self.pick(&["add", "add", "add", "xor", "xor", "sub", "or", "and"]);
                format!(
                    "({t}.{op} {} {})",
                    self.value(bits, depth - 1),
                    self.value(bits, depth - 1)
                )
            }
        }
    }

    fn statements(&mut self, count: usize) -> String {
        (0..count).map(|_| self.statement() + "\n").collect()
    }

    fn statement(&mut self) -> String {
        let (i, v, bits) = (self.i, self.v, self.pick(&[32, 64]));
        let t = format!("{i}{bits}");
        match self.rng.u8(..29) {
            28 => format!("(call $check {} (i32.const {}))", self.counter(), self.pick(&[3, 100, 100, 100])),
            27 => format!("(call $product {} {} {} {})", self.index(), self.value(64, 1), self.value(64, 1), self.get(64)),
            24.. if self.depth < 2 => self.byte_loop(),
            0..4 => format!("({t}.store{} {} {})", self.pick(&["", "", "", "8", "16"]), self.place(), self.value(bits, 2)),
            4 | 5 => {
                let (count, x) = (self.pick(&[2, 4, bits / 8]), self.value(bits, 0));
                let bytes = self.bytes(count).into_iter();
                bytes.map(|(place, by)| format!("({t}.store8 {place} ({t}.shr_u {x} ({t}.const {by})))")).collect()
            }
            6 => {
                let length = self.pick(&[0, 1, 3, 8, 13, 16, 40, 64]);
                let (op, from) = if self.rng.bool() { ("copy", self.index()) } else { ("fill", self.counter()) };
                let more = self.pick(&["(i32.const 0)", "(i32.const 0)", "(i32.and (local.get $n) (i32.const 127))"]);
                format!("(memory.{op} {} {from} (i32.add (i32.const {length}) {more}))", self.index())
            }
            7 => format!(
                "({i}64.add128 ({i}64.mul_wide_u {} {}) {} {}) (local.set {}) (local.set {})",
                self.get(64), self.get(64), self.get(64), self.get(64), self.variable(64), self.variable(64)
            ),
            8 => (0..self.variables).map(|_| {
                let (x, by) = (self.get(128), self.pick(&[7, 8, 16, 24]));
                let lanes = format!("{i}{bits}x{}", 128 / bits);
                let rotated = format!("({v}128.or ({lanes}.shl {x} (i32.const {by})) ({lanes}.shr_u {x} (i32.const {})))", bits - by);
                format!("(local.set {} ({lanes}.add {rotated} {}))", self.variable(128), self.get(128))
            }).collect(),
            9 => format!("({v}128.store {} {})", self.place(), self.get(128)),
            10 => format!("(global.set $sink {}) (drop (i32.div_u (i32.const 1) (i32.xor (local.get $n) (i32.const 1))))", self.value(32, 1)),
            11 | 12 if self.helpers > 0 => format!(
                "(local.set {} (call $h{} {} {} {} {}))",
                self.variable(32), self.rng.usize(..self.helpers), self.index(), self.index(), self.get(32), self.counter()
            ),
            13 if self.depth < 2 => {
                let condition = self.counter();
                format!("(if {condition} (then {}) (else {}))", self.statement(), self.statement())
            }
            14..19 if self.depth < 2 => self.repeat(),
            // A round that updates every variable, so that all are alive at once.
            19..22 => (0..self.variables).map(|k| {
                let op = self.pick(&["add", "xor", "xor", "mul"][..3 + k / 19]);
                format!("(local.set ${bits}_{k} ({t}.{op} (local.get ${bits}_{k}) {}))", self.value(bits, 1))
            }).collect(),
            _ => format!("(local.set {} {})", self.variable(bits), self.value(bits, 3)),
        }
    }

    /// A loop that combines buffers byte by byte, perhaps unrolled, and perhaps not quite regular.
    fn byte_loop(&mut self) -> String {
        let (i, counter) = (self.i, format!("$i{}", self.depth));
        let (stride, by_offset) = (self.pick(&[1, 1, 2, 4]), self.rng.bool());
        let (op, flaw) = (
            self.pick(&["xor", "xor", "add", "and", "sub"]),
            self.rng.u8(..24),
        );
        let buffers = [self.index(), self.index(), self.index()];
        let source = self.pick(&[0, 1]);
        let invariant = self.rng.bool().then(|| self.get(32));
        let mut body = String::new();
        for at in 0..stride {
            let [to, a, b] = [0, source, 2].map(|buffer| {
                let at = at + u8::from(flaw == at && buffer == 2);
                let (offset, addend) = if by_offset { (at, 0) } else { (0, at) };
                let index = format!("(i32.add (local.get {counter}) (i32.const {addend}))");
                format!("offset={offset} (i32.add {} {index})", buffers[buffer])
            });
            let b = invariant.clone().unwrap_or(format!("({i}32.load8_u {b})"));
            body += &format!("({i}32.store8 {to} ({i}32.{op} ({i}32.load8_u {a}) {b}))");
        }
        // As in an inferred module. Two of these overlap, and the later one must win.
        for _ in 0..self.pick(&[0, 0, 1, 1, 1, 2]) {
            let width = self.pick(&[stride, stride, stride, 2]);
            let store = ["store8", "store16", "store"][usize::from(width) / 2];
            let value = self.pick(&["i32.const -2", "local.get $n", "local.get $q"]);
            let varying = format!("local.get {counter}");
            let (value, offset) = (self.pick(&[value, value, &varying]), self.rng.u8(..2));
            let index = format!("(i32.add {} (local.get {counter}))", buffers[0]);
            body += &format!("(i32.{store} $marks offset={offset} {index} ({value}))");
        }
        body +=
            &format!("(local.set {counter} (i32.add (local.get {counter}) (i32.const {stride})))");
        let limit = format!(
            "(i32.add (i32.and (local.get $n) (i32.const 28)) (i32.const {}))",
            self.pick(&[4, 16, 32, 140])
        );
        let now = format!("(local.get {counter})");
        let goes_on = match self.pick(&["ne", "lt_u", "lt_s", "le_u", "gt_u", "ge_s", "sub"]) {
            test @ ("gt_u" | "ge_s" | "sub") => format!("(i32.{test} {limit} {now})"),
            test => format!("(i32.{test} {now} {limit})"),
        };
        let body = match self.rng.u8(..4) {
            0 => format!("(br_if 1 (i32.eqz {goes_on})) {body} (br 0)"),
            1 => format!("(br_if 1 (i32.eq {now} (i32.const 36))) {body} (br_if 0 {goes_on})"),
            _ => format!("{body} (br_if 0 {goes_on})"),
        };
        format!(
            "(local.set {counter} (i32.const 0)) (block (loop {body}))
             (local.set $n (i32.add (local.get $n) {now}))"
        )
    }

    /// A loop with its test at the bottom or at the top, and maybe another way out.
    fn repeat(&mut self) -> String {
        let counter = format!("$i{}", self.depth);
        let limit = if self.rng.bool() {
            format!("(i32.const {})", self.rng.u8(..10))
        } else {
            self.counter()
        };
        self.depth += 1;
        let count = self.rng.usize(1..4);
        let mut body = self.statements(count);
        if self.rng.u8(..6) == 0 {
            body += &format!(
                "(br_if 1 (i32.eq {} {})) {}",
                self.counter(),
                self.counter(),
                self.statement()
            );
        }
        self.depth -= 1;
        let step = format!("(local.set {counter} (i32.add (local.get {counter}) (i32.const 1)))");
        let goes_on = format!("(i32.lt_u (local.get {counter}) {limit})");
        let body = if self.rng.bool() {
            format!("{body} {step} (br_if 0 {goes_on})")
        } else {
            format!("(br_if 1 (i32.eqz {goes_on})) {body} {step} (br 0)")
        };
        format!("(local.set {counter} (i32.const 0)) (block (loop {body}))")
    }
}
