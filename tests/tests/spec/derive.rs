//! The official scripts in secret form: their modules are [relabelled](ctwasm_tests::relabel), and their
//! expected results stay those of the standard.

use crate::suites::{Script, Setup, assert_none, official, run};
use ctwasm::CpuFeature;
use ctwasm_abi::Arch;
use ctwasm_compile::{Compiler, Options};
use ctwasm_tests::relabel::{relabel, secret};
use ctwasm_validate::{Features, Item, Mnemonic, Opcode, ValidModule, validate};
use ctwasm_wast::{Action, Command, Directive, Source, Tally, parse};
use std::collections::HashSet;
use std::sync::LazyLock;

/// Our own script, which is in secret form as it is.
const SECRECY: &str = include_str!("../../scripts/secrecy.wast");

static DERIVED: LazyLock<Vec<(String, Vec<Command>)>> = LazyLock::new(|| {
    let scripts = official()
        .into_iter()
        .filter(has_secret_form)
        .map(|script| {
            let commands = parse(script.text).into_iter().filter_map(derive).collect();
            (format!("{}/{}", script.suite, script.name), commands)
        });
    scripts.collect()
});

/// Floats have no twins, `spectest` has no secrets, and encodings are not about running anything.
fn has_secret_form(script: &Script) -> bool {
    let name = script.name.trim_start_matches("simd_");
    let left_out = ["f32", "f64", "float", "const.", "binary", "custom", "token"];
    let is_const_of_simd = script.name == "simd_const.wast";
    let is_left_out = !is_const_of_simd && left_out.iter().any(|start| name.starts_with(start));
    !is_left_out && !script.text.contains("\"spectest\"")
}

fn load(source: &Source) -> ValidModule {
    validate(&source.to_binary().unwrap(), Features::ALL).unwrap()
}

fn derive(mut command: Command) -> Option<Command> {
    let secret_arguments = |action: &mut Action| {
        action
            .args
            .iter_mut()
            .flatten()
            .for_each(|arg| arg.ty = secret(arg.ty));
    };
    match &mut command.directive {
        Directive::Module { source, .. }
        | Directive::Definition { source, .. }
        | Directive::AssertUninstantiable(source, _)
        | Directive::AssertUnlinkable(source, _) => {
            *source = Source::Binary(relabel(&load(source)))
        }
        Directive::Action(action) | Directive::AssertTrap(action, _) => secret_arguments(action),
        Directive::AssertReturn(action, results) if action.args.is_some() => {
            secret_arguments(action);
            let patterns = results.iter_mut().flat_map(|result| &mut result.patterns);
            patterns.for_each(|pattern| pattern.ty = secret(pattern.ty));
        }
        Directive::AssertMalformed(..) | Directive::AssertInvalid(..) => return None,
        _ => {}
    }
    Some(command)
}

fn secret_scripts_pass(setup: Setup) -> Tally {
    let executor = setup.executor();
    let mut tally = Tally::default();
    let mut faults = Vec::new();
    for (name, commands) in DERIVED.iter() {
        let failed = run(&executor, commands, &mut tally).into_iter();
        faults.extend(failed.map(|(line, reason)| format!("{name}:{line}: {reason}")));
    }
    assert_none(&faults);
    assert_eq!(run(&executor, &parse(SECRECY), &mut Tally::default()), []);
    tally
}

#[test]
fn secret_scripts_pass_with_the_count_that_the_docs_give() {
    let passed = secret_scripts_pass(Setup::Default).passed;
    let docs = include_str!("../../../docs/conformance.md").replace(',', "");
    let claim = format!("{} scripts with {passed} assertions", DERIVED.len());
    assert!(docs.contains(&claim), "{claim}");
}

#[test]
#[cfg(target_arch = "x86_64")]
fn secret_scripts_pass_with_nothing_above_sse42() {
    secret_scripts_pass(Setup::BaselineCpu);
}

#[test]
fn secret_scripts_pass_with_explicit_bounds_checks() {
    secret_scripts_pass(Setup::ExplicitBounds);
}

#[test]
fn secret_scripts_pass_with_the_optimiser_off() {
    secret_scripts_pass(Setup::Unoptimised);
}

#[test]
fn secret_scripts_pass_in_the_interpreter() {
    secret_scripts_pass(Setup::Interpreted);
}

/// The instructions that a call of `export` runs for certain if it returns: those before its first
/// branch.
fn certainly_run(module: &ValidModule, export: &str) -> Vec<Mnemonic> {
    use Opcode::{Br, BrIf, BrTable, If, Return, ReturnCall, ReturnCallIndirect};
    let info = module.info();
    let item = info
        .exports
        .iter()
        .find(|e| e.name == export)
        .map(|e| e.item);
    let mut ops = match item {
        Some(Item::Func(func)) if func >= info.imported.funcs => module.body(func).ops,
        _ => return Vec::new(),
    };
    let branches = [
        Br,
        BrIf,
        BrTable,
        If,
        Return,
        ReturnCall,
        ReturnCallIndirect,
    ];
    std::iter::from_fn(|| (!ops.is_empty()).then(|| ops.read().unwrap().mnemonic()))
        .take_while(|op| !branches.map(Mnemonic::Public).contains(op))
        .collect()
}

#[test]
fn each_twin_and_conversion_is_run_by_an_assertion() {
    let mut missing: HashSet<Mnemonic> = Mnemonic::labelled().collect();
    let mut module = None;
    for command in DERIVED.iter().flat_map(|(_, commands)| commands) {
        match (&command.directive, &module) {
            (Directive::Module { source, .. }, _) => module = Some(load(source)),
            (Directive::Instance { .. }, _) => module = None,
            (Directive::AssertReturn(action, _), Some(module)) if action.instance.is_none() => {
                for op in certainly_run(module, &action.export) {
                    missing.remove(&op);
                }
            }
            _ => {}
        }
    }
    assert_none(&missing.iter().map(Mnemonic::to_string).collect::<Vec<_>>());
}

fn secret_modules_verify(arch: Arch, disabled: &[CpuFeature]) {
    let options = Options {
        cross: Some(arch),
        disabled: disabled.to_vec(),
        ..Options::default()
    };
    let compiler = Compiler::new(&options).unwrap();
    let own = ("secrecy.wast".to_owned(), parse(SECRECY));
    let (mut functions, mut faults) = (0, Vec::new());
    for (name, commands) in DERIVED.iter().chain([&own]) {
        for Command { line, directive } in commands {
            if let Directive::Module { source, .. } = directive {
                let module = load(source);
                let image = compiler.compile(&module).unwrap();
                match ctwasm_verify::verify(module.info(), &image) {
                    Ok(report) => functions += report.functions.len(),
                    Err(error) => faults.push(format!("{name}:{line}: {error}")),
                }
            }
        }
    }
    assert_none(&faults);
    assert!(functions > 1000, "only {functions} functions were verified");
}

#[test]
fn secret_modules_verify_for_x86_64_with_every_feature() {
    secret_modules_verify(Arch::X86_64, &[]);
}

#[test]
fn secret_modules_verify_for_x86_64_with_no_optional_feature() {
    secret_modules_verify(Arch::X86_64, CpuFeature::OPTIONAL);
}

/// What most machines have, for which Cranelift picks yet other instructions.
#[test]
fn secret_modules_verify_for_x86_64_without_avx512() {
    secret_modules_verify(Arch::X86_64, &[CpuFeature::Avx512]);
}

/// The compiler uses no optional feature of aarch64.
#[test]
fn secret_modules_verify_for_aarch64() {
    secret_modules_verify(Arch::Aarch64, &[]);
}
