//! Generated programs compute here, optimised and verified, what `wasmi` computes without labels
//! and what the reference interpreter computes with them.

use crate::interpreted::Interpreted;
use crate::run::{Inputs, Native, Observation, Seen, Wasmi, observe};
use crate::{for_each_seed, profile, seeds, valid};
use ctwasm::{BoundsChecks, Config, CpuFeature, Engine, Module};
use ctwasm_tests::generate::{LIBRARY, program};
use ctwasm_validate::erase;

/// The default configuration, one with explicit bounds checks, and one for an old CPU.
fn engines() -> [(Engine, Module); 3] {
    let mut configs = [(); 3].map(|()| Config::new());
    configs[1]
        .bounds_checks(BoundsChecks::Explicit)
        .interruptible(true);
    for &feature in CpuFeature::OPTIONAL {
        configs[2].disable_cpu_feature(feature);
    }
    configs.map(|mut config| {
        let engine = Engine::new(config.parallel_compilation(false)).unwrap();
        let library = Module::new(&engine, LIBRARY).unwrap();
        (engine, library)
    })
}

fn compare(ours: &[Observation], theirs: &[Observation], other: &str) -> Result<(), String> {
    let Some((a, b)) = ours.iter().zip(theirs).find(|(a, b)| a != b) else {
        return Ok(());
    };
    Err(match (&a.seen, &b.seen) {
        (Seen::Memory(ours), Seen::Memory(theirs)) => {
            let at = ours.iter().zip(theirs).position(|(a, b)| a != b);
            format!("`{}` differs at {at:x?} in {other}", a.what)
        }
        _ => format!("{a:x?} here, {b:x?} in {other}"),
    })
}

#[test]
fn generated_programs_compute_what_wasmi_and_the_interpreter_do() {
    const COUNT: u64 = 300;
    let engines = engines();
    let mut trapping = 0;
    for_each_seed(COUNT, |seed| {
        let module = valid(&program(seed, profile(seed)));
        let (engine, library) = &engines[seed as usize % engines.len()];
        let mut ours =
            Native::new(engine, library, module.bytes()).map_err(|error| error.to_string())?;
        let ours = observe(module.info(), &mut ours, Inputs::new(seed, seed));
        let mut theirs = Wasmi::new(&erase(module.bytes()).unwrap());
        let theirs = observe(module.info(), &mut theirs, Inputs::new(seed, seed));
        let mut defined = Interpreted::new(&module);
        let defined = observe(module.info(), &mut defined, Inputs::new(seed, seed));

        trapping += usize::from(ours.iter().any(|o| matches!(o.seen, Seen::Trap(_))));
        compare(&ours, &theirs, "wasmi")?;
        compare(&ours, &defined, "the interpreter")
    });
    let count = seeds(COUNT).count();
    println!("{trapping} of {count} programs trapped");
    assert!(count < 100 || (1..count / 3).contains(&trapping));
}
