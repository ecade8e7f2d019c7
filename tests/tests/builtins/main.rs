//! The builtins, in each way that they can run. The verifier cannot see a wrong result, so these
//! tests are all that holds an instruction to its definition.

mod linking;
mod values;

use ctwasm::{Config, CpuFeature, Engine, Instance, Module, Secret, Store, Val};
use ctwasm_tools::{StripOptions, strip};
use ctwasm_validate::Builtin;

/// An import of `builtin` under its own name.
fn import(builtin: Builtin) -> String {
    let ty = builtin.ty().to_string();
    let (name, signature) = (builtin.name(), ty.trim_start_matches("(func"));
    format!(
        r#"(import "{}" "{name}" (func ${name} {signature})"#,
        Builtin::MODULE
    )
}

fn assemble(text: &str) -> Vec<u8> {
    ctwasm_text::assemble(text).unwrap().bytes
}

fn stripped(module: &[u8]) -> Vec<u8> {
    strip(module, &StripOptions::new()).unwrap().into_bytes()
}

/// Calls an export on vectors.
type Machine = Box<dyn FnMut(&str, &[u128]) -> Vec<u128>>;

/// A module without other imports: with this CPU's instructions, with and without the optimiser;
/// with the definitions; and stripped, in wasmi.
fn machines(text: &str) -> [(&'static str, Machine); 4] {
    let module = assemble(text);
    let mut baseline = Config::new();
    for &feature in CpuFeature::OPTIONAL {
        baseline.disable_cpu_feature(feature);
    }
    [
        ("native", ours(&Config::new(), &module)),
        ("unoptimised", ours(Config::new().optimize(false), &module)),
        ("baseline", ours(&baseline, &module)),
        ("stripped", wasmi(&stripped(&module))),
    ]
}

fn ours(config: &Config, module: &[u8]) -> Machine {
    let engine = Engine::new(config).unwrap();
    let mut store = Store::new(&engine, ());
    let instance = Instance::new(&mut store, &Module::new(&engine, module).unwrap(), &[]).unwrap();
    Box::new(move |name, args| {
        let func = instance.get_func(&store, name).unwrap();
        let args: Vec<_> = args.iter().map(|&x| Val::S128(Secret::new(x))).collect();
        let mut results = vec![Val::I32(0); func.ty(&store).results().len()];
        func.call(&mut store, &args, &mut results).unwrap();
        let bits = |result| match result {
            Val::S128(bits) => bits.reveal(),
            other => panic!("{other:?} is no secret vector"),
        };
        results.into_iter().map(bits).collect()
    })
}

fn wasmi(module: &[u8]) -> Machine {
    use wasmi::{Engine, Instance, Module, Store, Val};
    let engine = Engine::default();
    let mut store = Store::new(&engine, ());
    let instance = Instance::new(&mut store, &Module::new(&engine, module).unwrap(), &[]).unwrap();
    Box::new(move |name, args| {
        let func = instance.get_func(&store, name).unwrap();
        let args: Vec<_> = args.iter().map(|&x| Val::V128(x.into())).collect();
        let mut results = vec![Val::I32(0); func.ty(&store).results().len()];
        func.call(&mut store, &args, &mut results).unwrap();
        let bits = |result| match result {
            Val::V128(bits) => bits.as_u128(),
            other => panic!("{other:?} is no vector"),
        };
        results.into_iter().map(bits).collect()
    })
}
