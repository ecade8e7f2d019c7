//! Checks the lifting against iced's own account of what each instruction reads and writes.

use super::*;
use crate::op::{Op, Reg};
use crate::target::Code;
use iced_x86::{InstructionInfoFactory, Mnemonic, OpAccess};
use std::collections::BTreeSet;

/// The registers that some operations read and write, and whether they load and store.
#[derive(Default)]
struct Effects {
    reads: BTreeSet<u8>,
    writes: BTreeSet<u8>,
    loads: bool,
    stores: bool,
}

fn number(reg: Reg) -> Option<u8> {
    reg.0.checked_sub(Reg::machine(0).0)
}

fn effects(ops: &[Op]) -> Option<Effects> {
    let mut effects = Effects::default();
    for op in ops {
        let (reads, write) = match *op {
            Op::Const { dst, .. } | Op::Constants { dst, .. } => (vec![], dst),
            Op::SetUnlessEqual { dst } => (vec![dst], dst),
            Op::Copy { dst, src, .. } => (vec![src], dst),
            Op::Pick { dst, a, b, .. } => (vec![a, b], dst),
            Op::Compute(compute) => (compute.inputs.to_vec(), compute.dst),
            Op::Load { dst, address, .. } => (vec![address.base, address.index], dst),
            Op::Store { src, address, .. } => {
                (vec![src, address.base, address.index], Reg::DISCARD)
            }
            Op::MayTrap => continue,
            _ => return None,
        };
        effects.loads |= matches!(op, Op::Load { .. });
        effects.stores |= matches!(op, Op::Store { .. });
        effects.reads.extend(reads.into_iter().filter_map(number));
        effects.writes.extend(number(write));
    }
    Some(effects)
}

fn reads(access: OpAccess) -> bool {
    use OpAccess::*;
    matches!(
        access,
        Read | CondRead | CondWrite | ReadWrite | ReadCondWrite
    )
}

fn writes(access: OpAccess) -> bool {
    use OpAccess::*;
    matches!(access, Write | CondWrite | ReadWrite | ReadCondWrite)
}

/// Random bytes after one of the prefixes that select a map of opcodes.
fn random_instruction(rng: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = match rng.u8(..5) {
        0 => vec![0xc5],
        1 => vec![0xc4, 0xe1 + rng.u8(..3)],
        2 => vec![0x62, 0xf1 + rng.u8(..3), rng.u8(..) | 0x04, 0x08],
        _ => {
            let prefix: [&[u8]; 5] = [&[], &[], &[0x66], &[0xf2], &[0xf3]];
            let rex = [0x40 + rng.u8(..16)];
            let map: [&[u8]; 4] = [&[], &[0x0f], &[0x0f, 0x38], &[0x0f, 0x3a]];
            [
                prefix[rng.usize(..5)],
                &rex[..rng.usize(..2)],
                map[rng.usize(..4)],
            ]
            .concat()
        }
    };
    bytes.resize_with(15, || rng.u8(..));
    bytes
}

#[test]
fn lifting_misses_no_operand_that_the_decoder_knows_of() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut factory = InstructionInfoFactory::new();
    let mut mnemonics = BTreeSet::new();
    for _ in 0..1_000_000 {
        let bytes = random_instruction(&mut rng);
        let mut front = Front::new(Code::new(&bytes, 0..15));
        let mut out = Lifted::default();
        let Some(effects) = front.lift(0, &mut out).ok().and_then(|_| effects(&out.ops)) else {
            continue;
        };
        let inst = front.decode(0);
        let text = || text(&bytes, 0).unwrap();
        mnemonics.insert(inst.mnemonic());

        let operands: Vec<_> = (0..inst.op_count()).map(|i| inst.op_register(i)).collect();
        let cancels = matches!(operands[..], [.., a, b] if a == b);
        // The planted leaks check which halves these read.
        let picks_halves = matches!(
            inst.mnemonic(),
            Mnemonic::Vextracti128
                | Mnemonic::Vinserti128
                | Mnemonic::Vperm2i128
                | Mnemonic::Vzeroupper
        );
        let info = factory.info(&inst);
        let mut written = BTreeSet::new();
        for used in info
            .used_registers()
            .iter()
            .filter(|used| !used.register().is_segment_register())
        {
            let full = used.register().full_register();
            let number = full.number() as u8 + if full.is_gpr() { 0 } else { 16 };
            let has_upper = used.register().size() > 16;
            let halves = [number, number + 16].into_iter();
            let halves = halves.take(1 + usize::from(has_upper));
            let missed = halves.clone().any(|half| !effects.reads.contains(&half));
            assert!(
                !(missed && reads(used.access())) || cancels || picks_halves,
                "`{}` reads {full:?}",
                text()
            );
            // Only the upper halves are cleared, but iced has no name for them.
            let kept = usize::from(inst.mnemonic() == Mnemonic::Vzeroupper);
            written.extend(halves.skip(kept).filter(|_| writes(used.access())));
        }
        assert_eq!(effects.writes, written, "what `{}` writes", text());
        if inst.memory_base() != Register::RIP {
            let accesses = |how: fn(OpAccess) -> bool| {
                info.used_memory().iter().any(|used| how(used.access()))
            };
            assert_eq!(
                (effects.loads, effects.stores),
                (accesses(reads), accesses(writes)),
                "`{}`",
                text()
            );
        }
        let sets_flags = out
            .ops
            .iter()
            .any(|op| matches!(op, Op::Compute(c) if c.flags.writes | c.flags.may_write != 0));
        assert_eq!(
            sets_flags,
            inst.rflags_modified() != 0,
            "the flags of `{}`",
            text()
        );
    }
    assert!(mnemonics.len() > 400, "only {} were tried", mnemonics.len());
}
