//! Modules that are saved with their machine code.

use ctwasm::internal::Precompiled;
use ctwasm::{
    BoundsChecks, Config, CpuFeature, Engine, ErrorKind, Instance, Module, Secret, Store,
};

/// `stored.cwasm` is this, from `ctwasm-jit compile --target x86_64 --baseline-cpu`.
const SOURCE: &str = include_str!("stored.wat");

fn saved(config: &Config) -> Vec<u8> {
    let module = Module::new(&Engine::new(config).unwrap(), SOURCE).unwrap();
    assert!(!module.is_precompiled());
    module.serialize().unwrap()
}

/// Checks that the file loads and works, and says whether its code was used.
fn is_reused(config: &Config, file: &[u8]) -> bool {
    let engine = Engine::new(config).unwrap();
    let module = Module::deserialize(&engine, file).unwrap();
    let mut store = Store::new(&engine, ());
    let instance = Instance::new(&mut store, &module, &[]).unwrap();
    let add = instance.get_typed_func::<(u32, Secret<u32>), Secret<u32>>(&store, "add");
    let add = add.unwrap();
    assert_eq!(
        add.call(&mut store, (0, Secret::new(2))).unwrap().reveal(),
        42
    );
    let error = add.call(&mut store, (65_536, Secret::new(2))).unwrap_err();
    let names = error
        .backtrace()
        .unwrap()
        .frames()
        .iter()
        .map(|f| f.func_name().unwrap());
    assert_eq!(names.collect::<Vec<_>>(), ["load", "add"]);
    module.is_precompiled()
}

/// An x86-64 CPU from before 2013 compiles every file afresh.
fn cpu_reuses_code() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("lzcnt") && is_x86_feature_detected!("bmi1");
    #[cfg(not(target_arch = "x86_64"))]
    true
}

fn baseline() -> Config {
    let mut config = Config::new();
    for &feature in CpuFeature::OPTIONAL {
        config.disable_cpu_feature(feature);
    }
    config
}

fn refusal(config: &Config, file: &[u8]) -> ctwasm::Error {
    Module::deserialize(&Engine::new(config).unwrap(), file).unwrap_err()
}

/// Replaces the last four bytes by the CRC-32 of the others.
fn seal(file: &mut [u8]) {
    let (body, checksum) = file.split_last_chunk_mut().unwrap();
    *checksum = crc32fast::hash(body).to_le_bytes();
}

#[test]
fn code_is_reused_by_an_engine_like_its_own() {
    let mut explicit = Config::new();
    explicit.bounds_checks(BoundsChecks::Explicit);
    for config in [Config::new(), explicit, baseline()] {
        let file = saved(&config);
        assert_eq!(is_reused(&config, &file), cpu_reuses_code());
        let again = Module::deserialize(&Engine::new(&config).unwrap(), &file).unwrap();
        assert!(again.serialize().unwrap() == file);
    }
    assert_eq!(
        is_reused(&Config::new(), &saved(&baseline())),
        cpu_reuses_code()
    );
}

#[test]
fn any_other_engine_compiles_afresh() {
    let file = saved(&Config::new());
    let changes: [fn(&mut Config) -> &mut Config; 3] = [
        |config| config.bounds_checks(BoundsChecks::Explicit),
        |config| config.optimize(false),
        |config| config.interruptible(true),
    ];
    for change in changes {
        assert!(!is_reused(change(&mut Config::new()), &file));
        assert!(!is_reused(
            &Config::new(),
            &saved(change(&mut Config::new()))
        ));
    }
    let uses_features = file != saved(&baseline());
    assert_eq!(
        is_reused(&baseline(), &file),
        !uses_features && cpu_reuses_code()
    );
}

#[test]
fn code_that_claims_to_poll_is_not_believed() {
    let mut config = Config::new();
    assert!(!is_reused(
        config.interruptible(true),
        &saved(Config::new().interruptible(true))
    ));
}

#[test]
fn code_that_may_declassify_is_not_believed() {
    let engine = Engine::new(&Config::new()).unwrap();
    let text = "(module (func (param s32) (result i32) (i32.declassify (local.get 0))))";
    let file = Module::new(&engine, text).unwrap().serialize().unwrap();
    assert!(!Module::deserialize(&engine, file).unwrap().is_precompiled());
}

/// If its code no longer passes, raise `REVISION` in `precompiled/mod.rs`. Never write it anew.
#[test]
fn the_file_of_the_first_release_opens() {
    is_reused(&Config::new(), include_bytes!("stored.cwasm"));
}

#[test]
fn the_code_of_another_release_is_not_read() {
    let module = ctwasm_text::assemble(SOURCE).unwrap().bytes;
    let mut file = b"\0ctwasm\xff".to_vec();
    for string in [
        &module[..],
        b"99.0.0+1",
        b"a form that nobody has thought of",
    ] {
        file.extend((string.len() as u64).to_le_bytes());
        file.extend(string);
    }
    file.extend([0; 4]);
    seal(&mut file);
    assert!(!is_reused(&Config::new(), &file));
}

#[test]
fn any_damage_is_named() {
    let (engine, file) = (Engine::default(), saved(&Config::new()));
    let cut = (0..file.len()).map(|len| file[..len].to_vec());
    let flipped =
        (0..file.len()).map(|at| [&file[..at], &[file[at] ^ 0x80], &file[at + 1..]].concat());
    for damaged in cut.chain(flipped).chain([[&file[..], b"\n"].concat()]) {
        let error = Module::deserialize(&engine, damaged).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Invalid);
        assert!(error.to_string().contains("precompiled module"), "{error}");
    }
}

#[test]
fn the_code_of_another_module_is_refused() {
    // The same but for its labels, so its code returns the secret memory's bytes as public.
    let leaky = SOURCE
        .replace("(result s32)", "(result i32)")
        .replace("s32.add", "i32.add");
    let leaky = leaky
        .replace("(s32.load (local.get 0))", "(i32.const 0)")
        .replace("(param i32 s32)", "(param i32 i32)");
    let leaky = ctwasm_text::assemble(&leaky).unwrap().bytes;
    let file = saved(&Config::new());
    let (settings, image) = Precompiled::open(&file).unwrap().image().unwrap().unwrap();
    let forged = Precompiled::write(&leaky, &settings, &image, &image.code);
    match Module::deserialize(&Engine::default(), forged) {
        Ok(module) => assert!(!module.is_precompiled() && !cpu_reuses_code()),
        Err(error) => assert_eq!(error.kind(), ErrorKind::Verification, "{error}"),
    }
}

#[test]
fn the_engines_policy_holds() {
    let trusted = Module::new(&Engine::default(), "(module (func))").unwrap();
    let error = refusal(
        Config::new().require_untrusted(true),
        &trusted.serialize().unwrap(),
    );
    assert_eq!(error.kind(), ErrorKind::Invalid);
}

#[test]
fn each_way_of_loading_takes_only_its_own_kind() {
    let error = Module::new(&Engine::default(), saved(&Config::new())).unwrap_err();
    assert!(error.to_string().contains("Module::deserialize"), "{error}");
    let error = refusal(&Config::new(), b"\0asm\x01\0\0\0");
    assert_eq!(error.to_string(), "this is not a precompiled module");
    let error = Module::deserialize_file(&Engine::default(), "/dev/zero").unwrap_err();
    assert_eq!(
        error.to_string(),
        "/dev/zero: this is not a precompiled module"
    );
}
