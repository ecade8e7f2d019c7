//! Building the context of a new instance.

use super::code::Code;
use super::context::{Context, Items, Values};
use super::layout::{CONTEXT_INDEX, FuncRef};
use super::machine::{Function, Global, Machine};
use super::os;
use ctwasm_abi::{Layout, VALUE_SIZE};
use std::cell::Cell;
use std::sync::Arc;

impl Machine {
    /// Adds an instance whose own globals hold zero.
    ///
    /// # Panics
    ///
    /// Unless the code is for this machine's bounds, and the items are what it declares.
    pub(crate) fn add_instance(&mut self, code: &Arc<Code>, items: Items) -> usize {
        assert!(code.tables().bounds == self.bounds && self.are_declared(code, &items));
        let (info, layout) = (code.module().info(), &code.layout);
        let imports = items.funcs.iter().map(|&func| self.reference(func).clone());
        let imports: Vec<FuncRef> = imports.collect();

        let values = Values::new(
            layout.size().div_ceil(VALUE_SIZE) as usize,
            info.has_secrets,
        );
        let (index, first_func, first_global) =
            (self.instances.len(), self.funcs.len(), self.globals.len());
        // SAFETY: the field is in the new context, which nothing else refers to.
        let set_word = |offset, word| unsafe { values.field::<usize>(offset).write(word) };
        // SAFETY: likewise.
        let set_reference = |offset, to| unsafe { values.field::<FuncRef>(offset).write(to) };

        set_word(Layout::STORE, self.shared.as_ptr() as usize);
        set_word(CONTEXT_INDEX, index);
        for (memory, &index) in (0..).zip(&items.memories) {
            let region = &self.memories[index].region;
            set_word(layout.memory_base(memory), region.base());
            set_word(layout.memory(memory), region.as_ptr() as usize);
        }
        for (table, &index) in (0..).zip(&items.tables) {
            let region = &self.tables[index].region;
            set_word(layout.table(table), region.as_ptr() as usize);
        }
        for (ty, signature) in (0..).zip(&code.signatures) {
            set_word(layout.signature(ty), Arc::as_ptr(signature) as usize);
        }
        for (global, &ty) in (0..).zip(&info.globals) {
            let offset = layout.global(global);
            match items.globals.get(global as usize) {
                Some(&import) => set_word(offset, self.globals[import].slot as usize),
                None => {
                    let slot = values.field(offset);
                    self.globals.push(Global { slot, ty });
                }
            }
        }
        for (func, reference) in (0..).zip(imports) {
            let offset = layout.func_ref(func).expect("the layout has each import");
            set_reference(offset, reference);
        }
        self.funcs.reserve(code.referenced.len());
        for func in &code.referenced {
            let signature = Arc::as_ptr(&code.signatures[func.ty as usize]);
            let reference = FuncRef {
                code: Cell::new(func.code),
                context: Cell::new(values.field::<usize>(0) as usize),
                signature: signature as usize,
                index: self.funcs.len(),
            };
            set_reference(func.offset, reference);
            self.funcs.push(Function {
                reference: values.field(func.offset),
                signature,
                entry: func.entry,
            });
        }
        self.instances.push(Context {
            _values: values,
            code: code.clone(),
            items,
            first_func,
            first_global,
        });

        // Instances call one another, so from now on any call may need what this one does.
        self.floats = self.floats.max(code.floats);
        if info.has_secrets {
            self.has_secrets = true;
            self.barrier = os::barrier;
            if self.wipes {
                self.shared.wipe.set(os::wipe_mode());
            }
        }
        index
    }

    /// Whether the items have all that `code` may rely on. Memories and tables never shrink.
    fn are_declared(&self, code: &Code, items: &Items) -> bool {
        fn each<T>(given: &[usize], wanted: &[T], fits: impl Fn(usize, &T) -> bool) -> bool {
            given.len() == wanted.len() && given.iter().zip(wanted).all(|(&i, ty)| fits(i, ty))
        }
        let info = code.module().info();
        let funcs = &info.funcs[..info.imported.funcs as usize];
        let globals = &info.globals[..info.imported.globals as usize];
        each(&items.funcs, funcs, |func, &ty| {
            *self.signature(func).ty() == info.types[ty as usize]
        }) && each(&items.globals, globals, |global, &ty| {
            self.global_type(global) == ty
        }) && each(&items.memories, &info.memories, |memory, wanted| {
            let given = self.memory(memory).ty();
            given.label() == wanted.label() && given.minimum() >= wanted.minimum()
        }) && each(&items.tables, &info.tables, |table, wanted| {
            let given = self.table(table).ty();
            given.element() == wanted.element() && given.minimum() >= wanted.minimum()
        })
    }
}
