//! Round trips of the samples and of random programs.

use crate::run::{assert_same, assert_vectors};
use crate::{assemble, info, seeds, smith, stripped, try_infer};
use ctwasm_samples::Sample;
use ctwasm_tests::generate::{Profile, program};
use ctwasm_tools::{ConvertErrorKind, InferOptions, StripOptions, strip};
use ctwasm_validate::{Item, Trust};

/// Checks that `inferred` is wholly untrusted, and that no parameter of an export is public in it
/// that is secret in `original`.
fn assert_as_secret(original: &[u8], inferred: &[u8], what: &str) {
    let (original, inferred) = (info(original), info(inferred));
    assert!(
        inferred
            .types
            .iter()
            .all(|ty| ty.trust() == Trust::Untrusted),
        "{what}"
    );
    for (before, after) in original.exports.iter().zip(&inferred.exports) {
        if let (Item::Func(f), Item::Func(g)) = (before.item, after.item) {
            let (f, g) = (original.func_type(f), inferred.func_type(g));
            let mut pairs = f.params().iter().zip(g.params());
            let kept = pairs.all(|(f, g)| g.is_secret() || !f.is_secret());
            assert!(kept, "{what}: {} went from {f} to {g}", before.name);
        }
    }
}

#[test]
fn a_sample_survives_stripping_and_inference() {
    for &sample in Sample::ALL {
        let name = format!("sample:{}", sample.name());
        let module = assemble(sample.source());
        let options = StripOptions::new().lower_wide_arithmetic(true);
        let lowered = strip(&module, &options).unwrap();
        assert_eq!(lowered.warnings(), [], "{name}");
        assert_vectors(&name, lowered.bytes());

        let inferred = try_infer(&stripped(&module), &InferOptions::new()).unwrap();
        assert_as_secret(&module, &inferred, &name);
        assert_vectors(&name, &inferred);
    }
}

#[test]
fn a_generated_program_survives_stripping_and_inference() {
    let mut returns = 0;
    for seed in seeds(60) {
        let module = assemble(&program(seed, Profile::SecretMemory));
        let plain = stripped(&module);
        let inferred = try_infer(&plain, &InferOptions::new());
        let inferred = inferred.unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        assert_as_secret(&module, &inferred, &format!("seed {seed}"));
        returns += assert_same(&plain, &inferred, seed);
    }
    assert!(returns > 0);
}

#[test]
fn a_stripped_program_computes_what_its_erasure_does() {
    let options = StripOptions::new().lower_wide_arithmetic(true);
    let mut returns = 0;
    for seed in seeds(40) {
        let module = assemble(&program(seed, Profile::Untrusted));
        let plain = strip(&module, &options).unwrap().into_bytes();
        returns += assert_same(&ctwasm_validate::erase(&module).unwrap(), &plain, seed);
    }
    assert!(returns > 0);
}

#[test]
fn inference_keeps_the_labels_and_the_declassifications_of_a_valid_program() {
    for seed in seeds(200) {
        let module = assemble(&program(seed, Profile::Mixed));
        let inferred = try_infer(&module, &InferOptions::new());
        let inferred = inferred.unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let (before, after) = (info(&module), info(&inferred));
        assert_eq!(
            before.declassifications.is_empty(),
            after.declassifications.is_empty()
        );
        for func in 0..before.funcs.len() as u32 {
            let (f, g) = (before.func_type(func), after.func_type(func));
            let mut pairs = f
                .params()
                .iter()
                .zip(g.params())
                .chain(f.results().iter().zip(g.results()));
            assert!(
                pairs.all(|(f, g)| g.is_secret() || !f.is_secret()),
                "seed {seed}: {f} to {g}"
            );
            assert!(
                f.trust() == Trust::Trusted || g.trust() == Trust::Untrusted,
                "seed {seed}"
            );
        }
    }
}

#[test]
fn any_module_has_a_labelling_in_which_its_memories_are_public() {
    let (mut returns, mut with_secret_memory) = (0, 0);
    for seed in seeds(150) {
        let module = smith::module(&mut fastrand::Rng::with_seed(seed));
        let memories = 0..info(&module).memories.len() as u32;
        let public = memories.fold(InferOptions::new(), InferOptions::public_memory);
        let inferred = match try_infer(&module, &crate::unchecked()) {
            Ok(inferred) => {
                with_secret_memory += 1;
                Ok(inferred)
            }
            Err(error) if error.kind() == ConvertErrorKind::Leaks => try_infer(&module, &public),
            Err(error) => Err(error),
        };
        let inferred = inferred.unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        assert_eq!(info(&inferred).declassifications, []);
        returns += assert_same(&module, &inferred, seed);
    }
    assert!(returns > 0 && with_secret_memory > 0);
}
