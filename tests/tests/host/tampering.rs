//! A precompiled module whose machine code has been changed at random is refused, or stays in its
//! sandbox. `CTWASM_TAMPER_SECONDS=1800` makes this a long run, and `CTWASM_TAMPER_SEED` another.
//!
//! Each one that loads runs in a child of `fork`. That child must live, each of its faults must be
//! in a guard of its own or near null, and the bytes around it must be neither changed nor copied.

use crate::child::isolated;
use crate::fork::in_fork;
use ctwasm::internal::Precompiled;
use ctwasm::{BoundsChecks, Config, Engine, Extern, Instance, Label, Memory, MemoryType};
use ctwasm::{Module, Store, Val};
use ctwasm_abi::{EXPLICIT_GUARD_SIZE, GUARD_SIZE, Image};
use ctwasm_tests::generate::{self, Profile};
use fastrand::Rng;
use libc::{SIGALRM, SIGSEGV, c_int, c_void, siginfo_t};
use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{env, mem, ptr};

/// What fills the memory that is not the module's, and what fills its secret memory.
const FOREIGN: u8 = 0xa7;
const SECRET: u8 = 0x5c;

const MUTANTS_PER_PROGRAM: usize = 150;

fn mutate(image: &mut Image, rng: &mut Rng) {
    let code = &mut image.code;
    let at = rng.usize(..code.len());
    let nudge =
        |value: &mut u32, rng: &mut Rng| *value = value.wrapping_add_signed(rng.i32(-8..=8));
    match rng.u32(..16) {
        0..6 => code[at] ^= 1 << rng.u32(..8),
        6..9 => code[at] = rng.u8(..),
        9 => code[at] = code[at].wrapping_add(rng.choice([8, 16, 248, 240]).unwrap()),
        10 | 11 => {
            let from = rng.usize(..code.len());
            let len = rng.usize(1..=12).min(code.len() - at.max(from));
            code.copy_within(from..from + len, at);
        }
        12 => {
            let function = rng.choice(&mut image.functions).unwrap();
            match rng.bool() {
                true => nudge(&mut function.range.start, rng),
                false => nudge(&mut function.range.end, rng),
            }
        }
        13 => {
            let [a, b] = [(); 2].map(|()| rng.usize(..image.functions.len()));
            let role = image.functions[a].role;
            image.functions[a].role = mem::replace(&mut image.functions[b].role, role);
        }
        14 => {
            let [a, b] = [(); 2].map(|()| rng.usize(..image.entries.len()));
            image.entries.swap(a, b);
            image.entries[a].iter_mut().for_each(|at| nudge(at, rng));
        }
        _ => nudge(&mut rng.choice(&mut image.traps).unwrap().0, rng),
    }
}

/// The file with a few bytes changed anywhere after its module, and its checksum put right.
fn scribble(file: &[u8], rng: &mut Rng) -> Vec<u8> {
    let mut file = file[..file.len() - 4].to_vec();
    // The tables are at the end.
    let at = file.len() - 1 - rng.usize(..file.len() / 4);
    file[at] = rng.choice([0, 1, 0x40, 0xff, file[at] ^ 1]).unwrap();
    let step = |crc: u32, _| crc >> 1 ^ if crc & 1 == 1 { 0xedb8_8320 } else { 0 };
    let crc = (file.iter()).fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step));
    file.extend((!crc).to_le_bytes());
    file
}

static FAULT: AtomicUsize = AtomicUsize::new(0);
static RUNTIME_HANDLER: AtomicUsize = AtomicUsize::new(0);

type Handler = extern "C" fn(c_int, *mut siginfo_t, *mut c_void);

/// The runtime takes any fault of generated code for an error, so this notes the address first.
extern "C" fn note_fault(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel gives the structure, and the runtime's handler has this type.
    unsafe {
        FAULT.store((*info).si_addr() as usize, Relaxed);
        mem::transmute::<usize, Handler>(RUNTIME_HANDLER.load(Relaxed))(signal, info, context);
    }
}

/// A changed program need not end.
extern "C" fn give_up(_: c_int) {
    // SAFETY: this has no precondition.
    unsafe { libc::_exit(0) };
}

fn watch_faults_and_time() {
    // SAFETY: each handler has the type that its flags say, and zeros are valid for the structures.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(SIGSEGV, ptr::null(), &mut action);
        RUNTIME_HANDLER.store(action.sa_sigaction, Relaxed);
        action.sa_sigaction = note_fault as Handler as usize;
        libc::sigaction(SIGSEGV, &action, ptr::null_mut());

        libc::signal(libc::SIGPROF, give_up as extern "C" fn(c_int) as usize);
        libc::signal(SIGALRM, libc::SIG_DFL);
        let mut timer: libc::itimerval = mem::zeroed();
        timer.it_value.tv_usec = 200_000;
        libc::syscall(libc::SYS_setitimer, libc::ITIMER_PROF, &timer, 0usize);
    }
}

fn holds_run_of(bytes: &[u8], byte: u8) -> bool {
    bytes.as_chunks::<8>().0.contains(&[byte; 8])
}

/// Calls each export, between memories of another store and under a frame of the host's.
fn exercise(engine: &Engine, module: &Module, rng: &mut Rng) {
    let mut other = Store::new(engine, ());
    let mut neighbour = || {
        let memory = Memory::new(&mut other, MemoryType::new(Label::Public, 1, None)).unwrap();
        memory.data_mut(&mut other).unwrap().fill(FOREIGN);
        (memory, vec![FOREIGN; 4096])
    };
    let before = neighbour();
    let mut store = Store::new(engine, ());
    let instance = Instance::new(&mut store, module, &[]).unwrap();
    let neighbours = [before, neighbour()];
    let frame = black_box([FOREIGN; 4096]);
    let foreign = neighbours
        .each_ref()
        .map(|(memory, heap)| [memory.data(&other).unwrap(), heap]);

    let [secret, public] =
        ["memory", "public"].map(|name| instance.get_memory(&store, name).unwrap());
    secret.data_secret_mut(&mut store).unwrap().fill(SECRET);
    let exports = instance.exports(&store).map(|(_, item)| item);
    let exports: Vec<Extern> = exports.collect();
    watch_faults_and_time();
    for func in exports.iter().filter_map(|item| item.into_func()) {
        let ty = func.ty(&store);
        let argument = |&ty| match Val::default_for_ty(ty) {
            Val::I32(_) => Val::I32(rng.choice([0, 1, 65_535, -1, i32::MIN]).unwrap()),
            Val::I64(_) => Val::I64(rng.i64(..)),
            zero => zero,
        };
        let params: Vec<Val> = ty.params().iter().map(argument).collect();
        let mut results = vec![Val::I32(0); ty.results().len()];
        _ = func.call(&mut store, &params, &mut results);

        let fault = FAULT.swap(0, Relaxed);
        let is_guard = |memory: Memory| {
            let bytes = memory.data_secret(&store).unwrap();
            let end = match engine.bounds_checks() {
                BoundsChecks::Explicit => bytes.len() + EXPLICIT_GUARD_SIZE as usize,
                _ => (1 << 32) + GUARD_SIZE as usize,
            };
            fault.wrapping_sub(bytes.as_ptr() as usize) < end
        };
        assert!(
            fault < 4096 || is_guard(secret) || is_guard(public),
            "a stray fault"
        );
    }
    for bytes in foreign
        .as_flattened()
        .iter()
        .chain([&&black_box(&frame)[..]])
    {
        assert!(bytes.iter().all(|&byte| byte == FOREIGN), "a stray write");
    }
    let [secret, public] = [secret, public].map(|memory| memory.data_secret(&store).unwrap());
    assert!(
        !holds_run_of(secret, FOREIGN) && !holds_run_of(public, FOREIGN),
        "a stray read"
    );
    assert!(!holds_run_of(public, SECRET), "a leak");
}

#[test]
fn changed_code_is_refused_or_stays_confined() {
    isolated(
        "tampering::changed_code_is_refused_or_stays_confined",
        || {
            let number = |name| env::var(name).map_or(0, |text: String| text.parse().unwrap());
            let end = Instant::now() + Duration::from_secs(number("CTWASM_TAMPER_SECONDS"));
            let first = number("CTWASM_TAMPER_SEED");
            let engines = [BoundsChecks::GuardPages, BoundsChecks::Explicit].map(|checks| {
                Engine::new(
                    Config::new()
                        .bounds_checks(checks)
                        .parallel_compilation(false),
                )
                .unwrap()
            });
            let (mut refused, mut run) = (0, 0);
            for seed in (first..).take_while(|&seed| seed < first + 4 || Instant::now() < end) {
                let (engine, mut rng) = (&engines[seed as usize % 2], Rng::with_seed(seed));
                let original = Module::new(engine, generate::program(seed, Profile::Untrusted));
                let file = original.unwrap().serialize().unwrap();
                let parts = Precompiled::open(&file).unwrap();
                let (settings, image) = parts.image().unwrap().unwrap();
                for mutant in 0..MUTANTS_PER_PROGRAM {
                    let changed = if rng.u32(..8) == 0 {
                        scribble(&file, &mut rng)
                    } else {
                        let mut image = image.clone();
                        (0..rng.usize(1..=2)).for_each(|_| mutate(&mut image, &mut rng));
                        Precompiled::write(parts.module(), &settings, &image, &image.code)
                    };
                    let Ok(module) = Module::deserialize(engine, changed) else {
                        refused += 1;
                        continue;
                    };
                    eprint!("\rseed {seed}, mutant {mutant}; {refused} refused, {run} run ");
                    in_fork(|| exercise(engine, &module, &mut rng));
                    run += 1;
                }
            }
            println!("{refused} refused, {run} run");
            assert!(refused > 0 && run > 0);
        },
    );
}
