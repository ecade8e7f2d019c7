//! The flags of the steps, whose order on the command line matters.

use super::syntax::{self, Step};
use crate::failure::{Failure, Result};
use clap::{Arg, ArgAction, ArgMatches, Command};

struct StepKind {
    flag: &'static str,
    value: &'static str,
    help: &'static str,
    parse: fn(&str) -> std::result::Result<Step, String>,
}

const STEP_KINDS: &[StepKind] = &[
    StepKind {
        flag: "write",
        value: "ADDR=DATA",
        help: "Write `hex:00ff`, `text:abc` or `@path` to memory 0, which grows if it must",
        parse: syntax::write,
    },
    StepKind {
        flag: "write-public",
        value: "ADDR=DATA",
        help: "The same, for bytes that are no secret, such as a length or a public key",
        parse: syntax::write_public,
    },
    StepKind {
        flag: "invoke",
        value: "CALL",
        help: "Call an export, as in 'name(1, 0x10, -2)', and print each result on a line",
        parse: syntax::invoke,
    },
    StepKind {
        flag: "read",
        value: "ADDR:LEN",
        help: "Print bytes of memory 0 in hex, or with `ADDR:LEN=@path` write them to a file",
        parse: syntax::read,
    },
];

/// The steps in their order on the command line. They stay text while clap has them, because its
/// errors repeat the value, which may be a key.
pub(super) struct Steps(Vec<(&'static StepKind, String)>);

impl Steps {
    pub(super) fn parse(&self) -> Result<Vec<Step>> {
        let parse = |(number, (kind, text)): (usize, &(&StepKind, String))| {
            let wrong =
                |reason| Failure::usage(format!("step {number}, `--{}`: {reason}", kind.flag));
            (kind.parse)(text).map_err(wrong)
        };
        (1..).zip(&self.0).map(parse).collect()
    }
}

impl clap::Args for Steps {
    fn augment_args(command: Command) -> Command {
        command.args(STEP_KINDS.iter().map(|kind| {
            Arg::new(kind.flag)
                .long(kind.flag)
                .value_name(kind.value)
                .help(kind.help)
                .help_heading("Steps, carried out in their order")
                .action(ArgAction::Append)
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Steps {
    fn from_arg_matches(matches: &ArgMatches) -> std::result::Result<Self, clap::Error> {
        let mut steps = Vec::new();
        for kind in STEP_KINDS {
            let indices = matches.indices_of(kind.flag).into_iter().flatten();
            let texts = matches.get_many::<String>(kind.flag).into_iter().flatten();
            steps.extend(
                indices
                    .zip(texts)
                    .map(|(index, text)| (index, (kind, text.clone()))),
            );
        }
        steps.sort_by_key(|&(index, _)| index);
        Ok(Self(steps.into_iter().map(|(_, step)| step).collect()))
    }

    fn update_from_arg_matches(
        &mut self,
        matches: &ArgMatches,
    ) -> std::result::Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}
