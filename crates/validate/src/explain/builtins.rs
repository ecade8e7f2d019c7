//! Errors in the imports from a reserved name.

use crate::{Builtin, Error, ErrorKind, FuncType, Rule};

pub(crate) fn unknown_builtin(module: &str, name: &str, offset: usize) -> Error {
    let known = Builtin::MODULE;
    if module != known {
        let message =
            format!("the import module `{module}` is reserved, and unknown to this version");
        return Error::new(ErrorKind::Unsupported, offset, message)
            .with_help(format!("the builtins are in `{known}`"));
    }
    let names = Builtin::ALL.map(|builtin| format!("`{}`", builtin.name()));
    let message = format!("`{known}` has no builtin named `{name}`");
    Error::new(ErrorKind::Invalid, offset, message)
        .with_help(format!("it has {}", names.join(", ")))
}

/// The error for an import of `builtin` as a function of type `ty`, or as no function.
pub(crate) fn builtin_type(builtin: Builtin, ty: Option<&FuncType>, offset: usize) -> Error {
    let message = format!(
        "the builtin `{}` is imported with the wrong type",
        builtin.name()
    );
    let mut help = format!("its type is {}", builtin.ty());
    let mut kind = ErrorKind::Invalid;
    if ty.is_some_and(|ty| builtin.has_shape(ty)) {
        kind = ErrorKind::Rule(Rule::Flow);
        help += ", or in plain code the same without any label";
    }
    Error::new(kind, offset, message).with_help(help)
}

pub(crate) fn repeated_builtin(builtin: Builtin, offset: usize) -> Error {
    let message = format!("the builtin `{}` is imported twice", builtin.name());
    Error::new(ErrorKind::Invalid, offset, message).with_help("import it once, and call that")
}
