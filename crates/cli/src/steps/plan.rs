//! Steps, checked against the module's exports and labels.

use super::syntax::{Invoke, Step};
use super::value;
use crate::failure::{Failure, Result};
use crate::interface::count;
use crate::system::system;
use ctwasm_validate::{Escaped, FuncType, Item, Label, ModuleInfo};

/// How many exports an error lists.
const LISTED_EXPORTS: usize = 12;

/// A call of an exported function, with arguments of its types.
pub(crate) struct Call {
    pub(crate) name: String,
    pub(crate) ty: FuncType,
    /// The bits of each.
    pub(crate) args: Vec<u128>,
}

/// The steps, in their order.
pub(crate) struct Plan {
    pub(crate) steps: Vec<Step<Call>>,
}

/// The steps around the last call, which `bench` and `timing` repeat.
pub(crate) struct Split<'a> {
    pub(crate) before: &'a [Step<Call>],
    pub(crate) call: &'a Call,
    pub(crate) after: &'a [Step<Call>],
}

impl Plan {
    /// `trailing` holds the arguments at the end of the line.
    pub(super) fn new(
        info: &ModuleInfo,
        mut steps: Vec<Step>,
        trailing: &[String],
        reveal: bool,
    ) -> Result<Self> {
        if !trailing.is_empty() {
            let bare = steps.iter_mut().rev().find_map(|step| match step {
                Step::Invoke(Invoke {
                    args: args @ None, ..
                }) => Some(args),
                _ => None,
            });
            *bare.ok_or_else(|| {
                Failure::usage(
                    "there are arguments after FILE, and no `--invoke NAME` to take them",
                )
                .help("put quotes around a step that holds spaces")
            })? = Some(trailing.to_vec());
        }

        let check = |step| match step {
            Step::Invoke(invoke) => call(info, invoke).map(Step::Invoke),
            Step::Write {
                address,
                data,
                label,
            } => {
                let flag = match label {
                    Label::Public => "--write-public",
                    Label::Secret => "--write",
                };
                memory_label(info, flag).map(|_| Step::Write {
                    address,
                    data,
                    label,
                })
            }
            Step::Read { range, file } => {
                if memory_label(info, "--read")? == Label::Secret && !reveal {
                    return Err(
                        Failure::usage("`--read` would show the bytes of a secret memory")
                            .help("give `--reveal` to allow that"),
                    );
                }
                Ok(Step::Read { range, file })
            }
        };
        let steps = steps.into_iter().map(check).collect::<Result<_>>()?;
        Ok(Self { steps })
    }

    pub(crate) fn has_call(&self) -> bool {
        self.steps
            .iter()
            .any(|step| matches!(step, Step::Invoke(_)))
    }

    /// For a command that is of no use without a call.
    pub(crate) fn around_last_call(&self) -> Result<Split<'_>> {
        let split = self
            .steps
            .iter()
            .enumerate()
            .rev()
            .find_map(|(index, step)| match step {
                Step::Invoke(call) => Some(Split {
                    before: &self.steps[..index],
                    call,
                    after: &self.steps[index + 1..],
                }),
                _ => None,
            });
        split.ok_or_else(|| {
            Failure::usage("there is no call to measure").help("name one with `--invoke 'name(…)'`")
        })
    }
}

fn memory_label(info: &ModuleInfo, flag: &str) -> Result<Label> {
    let memory = info.memories.first().map(|memory| memory.label());
    memory
        .ok_or_else(|| Failure::usage(format!("`{flag}` needs a memory, and the module has none")))
}

fn call(info: &ModuleInfo, Invoke { name, args }: Invoke) -> Result<Call> {
    let find = |name: &str| info.exports.iter().find(|export| export.name == name);
    let export = find(&name).or_else(|| find(name.trim()));
    let Some((name, Item::Func(func))) = export.map(|export| (export.name.clone(), export.item))
    else {
        return Err(unknown_function(info, name.trim()));
    };
    let (ty, shown, args) = (
        info.func_type(func),
        Escaped(&name),
        args.unwrap_or_default(),
    );
    if args.len() != ty.params().len() {
        let wanted = count(ty.params().len(), "argument");
        return Err(Failure::usage(format!(
            "`{shown}` takes {wanted}, and is given {}",
            args.len()
        ))
        .help(format!("its type is {ty}")));
    }
    let parse = |(index, (text, &ty)): (usize, (&String, _))| {
        value::parse(text, ty).ok_or_else(|| {
            Failure::usage(format!(
                "argument {} of `{shown}` is not a valid {ty}",
                index + 1
            ))
            .help(format!("write {}", value::spelling(ty)))
        })
    };
    let args = args
        .iter()
        .zip(ty.params())
        .enumerate()
        .map(parse)
        .collect::<Result<_>>()?;
    let ty = ty.clone();
    Ok(Call { name, ty, args })
}

fn unknown_function(info: &ModuleInfo, name: &str) -> Failure {
    // What follows a space may be arguments that lack their parentheses.
    let name = Escaped(name.split(' ').next().unwrap_or(name));
    let failure = Failure::usage(format!("the module exports no function named `{name}`"));
    let funcs = info
        .exports
        .iter()
        .filter(|export| matches!(export.item, Item::Func(_)));
    let names: Vec<_> = funcs
        .map(|export| format!("`{}`", Escaped(&export.name)))
        .collect();
    match names.len() {
        0 => failure,
        1..=LISTED_EXPORTS => failure.help(format!("it exports {}", names.join(", "))),
        _ => failure.help(format!(
            "`{} check FILE` lists its exports",
            system().command()
        )),
    }
}
