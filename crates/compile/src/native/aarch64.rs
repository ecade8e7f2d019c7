//! Rewrites placeholders on aarch64, a word for a word.

use super::mark::{Half, Mark, Native, Placeholder, Site, only};
use crate::error::Error;

/// The fields that name the destination, the first source and the second.
const RD: u32 = 0x1f;
const RN: u32 = RD << 5;
const RM: u32 = RD << 16;

/// `bsl vd.16b, vn.16b, vm.16b` and `fdiv vd.2d, vn.2d, vm.2d`.
const BSL: u32 = 0x6e60_1c00;
const FDIV: u32 = 0x6e60_fc00;

pub(super) fn patch(code: &mut [u8], sites: &[Site]) -> Result<(), Error> {
    for Site { range, mark } in sites {
        let unknown = || Error::codegen(format!("aarch64 has no {mark:?}"));
        let Mark::Native(native) = *mark else {
            return Err(unknown());
        };
        let expected = if native.placeholder() == Placeholder::Fdiv {
            FDIV
        } else {
            BSL
        };
        let (words, _) = code[range.clone()].as_chunks_mut::<4>();
        let is_placeholder =
            |word: &&mut [u8; 4]| u32::from_le_bytes(**word) & !(RD | RN | RM) == expected;
        let word = only(words.iter_mut().filter(is_placeholder), *mark)?;
        let new = encode(native, u32::from_le_bytes(*word)).ok_or_else(unknown)?;
        *word = new.to_le_bytes();
    }
    Ok(())
}

/// `native` with the registers of `placeholder`.
fn encode(native: Native, placeholder: u32) -> Option<u32> {
    let (two, three) = (placeholder & (RD | RN), placeholder & (RD | RN | RM));
    // CPUs fuse `aesmc` with the `aese` before it only if it works in place.
    let in_place = placeholder & RD | (placeholder & RD) << 5;
    Some(match native {
        Native::Aese => 0x4e28_4800 | two,
        Native::Aesd => 0x4e28_5800 | two,
        Native::Aesmc => 0x4e28_6800 | in_place,
        Native::Aesimc => 0x4e28_7800 | in_place,
        Native::Pmull(Half::Low) => 0x0ee0_e000 | three,
        Native::Pmull(Half::High) => 0x4ee0_e000 | three,
        Native::Sha256H => 0x5e00_4000 | three,
        Native::Sha256H2 => 0x5e00_5000 | three,
        Native::Sha256Su0 => 0x5e28_2800 | two,
        Native::Sha256Su1 => 0x5e00_6000 | three,
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn patched(words: &[u32]) -> Result<Vec<u8>, Error> {
        let mut code: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        let (range, mark) = (0..code.len(), Mark::Native(Native::Aese));
        patch(&mut code, &[Site { range, mark }]).map(|()| code)
    }

    #[test]
    fn a_site_must_hold_exactly_one_placeholder() {
        // `mov v1.16b, v2.16b`, and `aese v1.16b, v3.16b`.
        let (mov, bsl, aese) = (0x4ea2_1c41_u32, BSL | 0x0003_0061, 0x4e28_4861_u32);
        let expected = [mov.to_le_bytes(), aese.to_le_bytes()].concat();
        assert_eq!(patched(&[mov, bsl]), Ok(expected));
        assert!(patched(&[mov]).is_err());
        assert!(patched(&[mov, FDIV]).is_err());
        assert!(patched(&[bsl, bsl]).is_err());
    }
}
