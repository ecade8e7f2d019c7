//! No miss: faults planted in machine code are each caught, at the right instruction.

mod cases;
mod images;

use crate::valid;
use cases::{Case, PLANTED, escapes, leaks, named};
use ctwasm_abi::Arch;
use ctwasm_verify::{Error, Origin, Unit, Violation, disassemble, verify};

/// The cases that break the sandbox as well, so that no change of labels makes them pass.
const NEVER_PASS: [&str; 5] = [
    "a jump to a secret address",
    "a secret return address",
    "a secret size of the frame",
    "a store to a table",
    "a store to the stack mark",
];

/// Checks a case's verdict, and gives its error.
fn judge(case: &Case) -> Result<Option<Error>, String> {
    let error = verify(valid(&case.module).info(), &case.image).err();
    let is_right = error.as_ref().map_or(case.verdict == "Accepted", |error| {
        let found = (error.unit, error.instruction.offset);
        found == (Unit::Function(PLANTED), case.refused_at)
            && format!("{:?}", error.violation) == case.verdict
    });
    match error {
        _ if is_right => Ok(error),
        Some(error) => Err(format!("{}: {:?}: {error}", case.name, error.violation)),
        None => Err(format!("{}: accepted", case.name)),
    }
}

fn each_leak_is_caught(arch: Arch) {
    let mut controls = 0;
    let mut check = |case: &Case| {
        let origin = judge(case)?.and_then(|error| error.origin);
        // The control: with nothing declared secret, the same code must pass. So it is the label
        // that was refused, and not some slip in the case.
        if origin.is_some_and(|origin| origin != Origin::Stale) && !NEVER_PASS.contains(&case.name)
        {
            case.without_labels()
                .map_err(|error| format!("the control of {}: {error}", case.name))?;
            controls += 1;
        }
        Ok(())
    };
    let cases = leaks(arch);
    let wrong: Vec<String> = cases.iter().filter_map(|case| check(case).err()).collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    println!("{arch:?}: {} leaks, {controls} with a control", cases.len());
    assert!(controls >= 50);
}

fn each_escape_is_caught(arch: Arch) {
    let cases = escapes(arch);
    let wrong: Vec<_> = cases.iter().filter_map(|case| judge(case).err()).collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    let refused = cases.iter().filter(|case| case.verdict != "Accepted");
    println!("{arch:?}: {} escapes", refused.count());
}

#[test]
fn each_leak_planted_on_x86_64_is_caught() {
    each_leak_is_caught(Arch::X86_64);
}

#[test]
fn each_leak_planted_on_aarch64_is_caught() {
    each_leak_is_caught(Arch::Aarch64);
}

#[test]
fn each_escape_planted_on_x86_64_is_caught() {
    each_escape_is_caught(Arch::X86_64);
}

#[test]
fn each_escape_planted_on_aarch64_is_caught() {
    each_escape_is_caught(Arch::Aarch64);
}

#[test]
fn code_that_runs_off_its_end_is_refused() {
    for arch in crate::TARGETS {
        let mut case = named(arch, "a secret returned as public");
        case.image.functions.last_mut().unwrap().range.end = case.refused_at;
        assert_eq!(case.error().violation, Violation::UnknownTarget);
    }
}

/// Its caller may have left the rest of a secret in the register of a 32-bit argument.
#[test]
fn a_module_without_secrets_may_not_use_what_it_was_not_given() {
    for arch in crate::TARGETS {
        let case = named(arch, "the stale half of a 32-bit argument");
        let error = case.without_labels().unwrap_err();
        assert_eq!(
            (error.violation, error.origin),
            (Violation::SecretAddress, Some(Origin::Stale))
        );
    }
}

#[test]
fn a_listing_marks_the_secret_operands() {
    let listing = |arch| {
        let case = named(arch, "a secret through a spill slot");
        let lines = disassemble(
            valid(&case.module).info(),
            &case.image,
            case.image.functions.last().unwrap(),
        );
        lines
            .into_iter()
            .map(|line| line.secrets.join(" "))
            .collect::<Vec<_>>()
    };
    assert_eq!(
        listing(Arch::X86_64),
        ["", "rsi memory", "rax memory", "rax flags", "flags", ""]
    );
    assert_eq!(
        listing(Arch::Aarch64),
        ["", "x3 memory", "x0 memory", "x0", ""]
    );
}
