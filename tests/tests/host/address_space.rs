//! What the runtime maps, as the kernel sees it. These tests read `/proc` and set resource limits,
//! neither of which an emulator passes on faithfully.

use crate::child::isolated;
use crate::fork::in_fork;
use crate::{assert_traps_work, instantiate};
use ctwasm::{
    BoundsChecks, Config, Engine, ErrorKind, Instance, Label, Linker, Memory, MemoryType, Module,
    Secret, Store,
};
use ctwasm_samples::Sample;
use std::fs;
use std::ops::Range;

const BOTH: [BoundsChecks; 2] = [BoundsChecks::GuardPages, BoundsChecks::Explicit];

fn mappings() -> Vec<String> {
    let maps = fs::read_to_string("/proc/self/maps").unwrap();
    maps.lines().map(str::to_owned).collect()
}

fn status_kib(field: &str) -> u64 {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find(|line| line.starts_with(field)).unwrap();
    line.split_whitespace().nth(1).unwrap().parse().unwrap()
}

/// The addresses of a mapping, if the line starts one.
fn range_of(line: &str) -> Option<Range<usize>> {
    let (start, end) = line.split(' ').next()?.split_once('-')?;
    let parse = |hex| usize::from_str_radix(hex, 16).ok();
    Some(parse(start)?..parse(end)?)
}

/// The kernel's flags for the mapping that holds the last byte of `memory`.
fn flags_of(store: &Store<()>, memory: Memory) -> Vec<String> {
    let address = memory.data_secret(store).unwrap().as_ptr_range().end as usize - 1;
    let smaps = fs::read_to_string("/proc/self/smaps").unwrap();
    let holds = |line| range_of(line).is_some_and(|range| range.contains(&address));
    let mut lines = smaps.lines().skip_while(|line| !holds(line));
    let flags = lines.find_map(|line| line.strip_prefix("VmFlags:"));
    flags.unwrap().split_whitespace().map(Into::into).collect()
}

fn limit_address_space_to_2_gib() {
    let limit = libc::rlimit {
        rlim_cur: 2 << 30,
        rlim_max: 2 << 30,
    };
    // SAFETY: the pointer is to a live structure.
    assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_AS, &limit) }, 0);
}

/// Compiles, instantiates, calls and drops a module whose types no other round has.
fn round(engine: &Engine, round: u32) {
    let params: String = (0..14)
        .map(|bit| ["i32 ", "f64 "][round as usize >> bit & 1])
        .collect();
    let mut linker = Linker::new(engine);
    linker.func_wrap("", "next", |x: u32| x + 1).unwrap();
    let source = format!(
        r#"(module (type (func (param {params}))) (import "" "next" (func $next (param i32) (result i32)))
             (memory secret 1) (table 8 funcref)
             (func (export "run") (result s32) (s32.classify (call $next (i32.const {round})))))"#
    );
    let (mut store, instance) = instantiate(&linker, &source);
    let run = instance.get_typed_func::<(), Secret<u32>>(&store, "run");
    assert_eq!(
        run.unwrap().call(&mut store, ()).unwrap().reveal(),
        round + 1
    );
}

#[test]
fn ten_thousand_rounds_leak_nothing() {
    isolated("address_space::ten_thousand_rounds_leak_nothing", || {
        let engine = Engine::new(Config::new().parallel_compilation(false)).unwrap();
        let measure = || {
            (
                mappings().len(),
                status_kib("VmSize"),
                status_kib("RssAnon"),
            )
        };
        (0..200).for_each(|n| round(&engine, n));
        let before = measure();
        (200..10_200).for_each(|n| round(&engine, n));
        let after = measure();
        // A leak of 32 bytes a round would exceed this.
        let flat = |before: u64, after: u64| after < before + 300;
        assert!(
            after.0 <= before.0 && flat(before.1, after.1) && flat(before.2, after.2),
            "mappings, KiB mapped and KiB resident went from {before:?} to {after:?}"
        );
    });
}

#[test]
fn dropping_the_engine_frees_the_last_reservation() {
    let name = "address_space::dropping_the_engine_frees_the_last_reservation";
    isolated(name, || {
        let before = status_kib("VmSize");
        round(
            &Engine::new(Config::new().parallel_compilation(false)).unwrap(),
            0,
        );
        assert!(status_kib("VmSize") < before + (1 << 20));
    });
}

#[test]
fn ten_thousand_instances_live_at_once() {
    isolated("address_space::ten_thousand_instances_live_at_once", || {
        let engine = Engine::default();
        let source = r#"(module (memory 1)
            (func (export "swap") (param i32) (result i32)
              (i32.load (i32.const 0)) (i32.store (i32.const 0) (local.get 0))))"#;
        let module = Module::new(&engine, source).unwrap();
        let start = |n| {
            let mut store = Store::new(&engine, ());
            let instance = Instance::new(&mut store, &module, &[]).unwrap();
            let swap = instance.get_typed_func::<u32, u32>(&store, "swap").unwrap();
            assert_eq!(swap.call(&mut store, n).unwrap(), 0);
            (store, swap)
        };
        let live: Vec<_> = (0..10_000).map(start).collect();
        for (n, (mut store, swap)) in (0..).zip(live) {
            assert_eq!(swap.call(&mut store, 0).unwrap(), n);
        }
    });
}

#[test]
fn the_samples_run_in_2_gib() {
    isolated("address_space::the_samples_run_in_2_gib", || {
        limit_address_space_to_2_gib();
        let engine = Engine::default();
        assert_eq!(engine.bounds_checks(), BoundsChecks::Explicit);
        let linker = Linker::new(&engine);
        for sample in Sample::ALL {
            instantiate(&linker, sample.source());
        }
        let (mut store, instance) = instantiate(&linker, Sample::Sha256.source());
        let memory = instance.get_memory(&store, "memory").unwrap();
        memory.write(&mut store, 65600, b"abc").unwrap();
        let sha256 = instance.get_typed_func::<(u32, u32, u32), ()>(&store, "sha256");
        sha256.unwrap().call(&mut store, (65536, 65600, 3)).unwrap();
        let mut start = [0; 8];
        memory.read_secret(&store, 65536, &mut start).unwrap();
        // FIPS 180-2, appendix B.1.
        assert_eq!(u64::from_be_bytes(start), 0xba78_16bf_8f01_cfea);
        assert_traps_work(&engine);
    });
}

#[test]
fn a_failed_mapping_is_an_error() {
    isolated("address_space::a_failed_mapping_is_an_error", || {
        limit_address_space_to_2_gib();
        let refusal = |checks, source: &str| {
            let engine = Engine::new(Config::new().bounds_checks(checks)).unwrap();
            let module = Module::new(&engine, source).unwrap();
            let error = Instance::new(Store::new(&engine, ()), &module, &[]).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Resource, "{error}");
        };
        refusal(BoundsChecks::GuardPages, "(module (memory 1))");
        refusal(BoundsChecks::Auto, "(module (memory 40000))");
        let tables = "(table 10000000 funcref)".repeat(30);
        refusal(BoundsChecks::Auto, &format!("(module {tables})"));

        let (mut store, instance) = instantiate(
            &Linker::new(&Engine::default()),
            r#"(module (memory 1)
                 (func (export "grow") (param i32) (result i32) (memory.grow (local.get 0))))"#,
        );
        let grow = instance.get_typed_func::<i32, i32>(&store, "grow").unwrap();
        assert_eq!(grow.call(&mut store, 40_000).unwrap(), -1);
        assert_eq!(grow.call(&mut store, 1).unwrap(), 1);
    });
}

#[test]
fn code_is_never_writable_and_is_freed_with_its_last_user() {
    let name = "address_space::code_is_never_writable_and_is_freed_with_its_last_user";
    isolated(name, || {
        let executable = || {
            let mut maps = mappings();
            maps.retain(|line| line.split(' ').nth(1).unwrap().contains('x'));
            maps
        };
        let before = executable();
        let mut linker = Linker::new(&Engine::default());
        linker.func_wrap("", "host", || ()).unwrap();
        let source = r#"(module (import "" "host" (func)) (func (export "run") (call 0)))"#;
        let (mut store, instance) = instantiate(&linker, source);
        drop(linker);
        crate::call(&mut store, instance, "run").unwrap();
        let during = executable();
        assert!(during.len() > before.len());
        assert!(!during.iter().any(|line| line.contains(" rwx")));
        drop(store);
        assert_eq!(executable(), before);
    });
}

#[test]
fn secret_memories_are_left_out_of_core_dumps_and_can_be_locked() {
    let name = "address_space::secret_memories_are_left_out_of_core_dumps_and_can_be_locked";
    isolated(name, || {
        for (checks, lock) in BOTH.into_iter().flat_map(|c| [(c, false), (c, true)]) {
            let mut config = Config::new();
            let engine = Engine::new(config.bounds_checks(checks).lock_secret_memories(lock));
            let engine = engine.unwrap();
            // The second of each label gets the reservation of the first.
            for label in [Label::Secret, Label::Secret, Label::Public, Label::Public] {
                let mut store = Store::new(&engine, ());
                let memory = Memory::new(&mut store, MemoryType::new(label, 1, None)).unwrap();
                for delta in [0, 1, 6] {
                    memory.grow(&mut store, delta).unwrap();
                    let flags = flags_of(&store, memory);
                    let has = |flag| flags.iter().any(|f| f == flag);
                    assert_eq!(has("dd"), label == Label::Secret);
                    assert_eq!(has("lo"), label == Label::Secret && lock);
                }
            }
        }
    });
}

#[test]
fn a_dropped_secret_memory_cannot_be_read() {
    isolated(
        "address_space::a_dropped_secret_memory_cannot_be_read",
        || {
            use std::os::unix::fs::FileExt;
            let process = fs::File::open("/proc/self/mem").unwrap();
            let holds_key = |address| {
                let mut bytes = [0; 3];
                process.read_exact_at(&mut bytes, address).is_ok() && &bytes == b"key"
            };
            for (checks, pages) in BOTH.into_iter().flat_map(|c| [(c, 1), (c, 100)]) {
                let engine = Engine::new(Config::new().bounds_checks(checks)).unwrap();
                let mut store = Store::new(&engine, ());
                let ty = MemoryType::new(Label::Secret, pages, None);
                let memory = Memory::new(&mut store, ty).unwrap();
                memory.write(&mut store, 0, b"key").unwrap();
                let address = memory.data_secret(&store).unwrap().as_ptr() as u64;
                assert!(holds_key(address));
                drop(store);
                assert!(!holds_key(address));
            }
        },
    );
}

#[test]
fn a_locked_memory_is_locked_in_a_child_of_fork() {
    let name = "address_space::a_locked_memory_is_locked_in_a_child_of_fork";
    isolated(name, || {
        for checks in BOTH {
            let mut config = Config::new();
            let engine = Engine::new(config.bounds_checks(checks).lock_secret_memories(true));
            let mut store = Store::new(&engine.unwrap(), ());
            let ty = MemoryType::new(Label::Secret, 1, None);
            let memory = Memory::new(&mut store, ty).unwrap();
            memory.write_secret(&mut store, 0, b"key").unwrap();
            memory.grow(&mut store, 2).unwrap();
            in_fork(|| {
                assert!(flags_of(&store, memory).iter().any(|flag| flag == "lo"));
                assert_eq!(&memory.data_secret(&store).unwrap()[..3], b"key");
                memory.grow(&mut store, 2).unwrap();
            });
        }
    });
}

#[test]
fn a_gap_follows_each_memory_whether_it_grows_or_not() {
    let name = "address_space::a_gap_follows_each_memory_whether_it_grows_or_not";
    isolated(name, || {
        limit_address_space_to_2_gib();
        let mut store = Store::new(&Engine::default(), ());
        let memories = [Label::Public, Label::Secret]
            .map(|label| Memory::new(&mut store, MemoryType::new(label, 0, None)).unwrap());
        for delta in [0, 1, 1, 40, 40_000, 1, 1, 300] {
            for memory in memories {
                assert_eq!(memory.grow(&mut store, delta).is_ok(), delta < 40_000);
                let end = memory.data_secret(&store).unwrap().as_ptr_range().end as usize;
                let is_gap = |line: &String| {
                    let range = range_of(line).unwrap();
                    line.contains(" ---p ") && range.start <= end && end + (64 << 10) <= range.end
                };
                assert!(mappings().iter().any(is_gap), "after {delta} more pages");
            }
        }
    });
}
