//! From Cranelift's IR to the machine code of one function.

use crate::error::Error;
use crate::native::{self, Marks, Spills, Support};
use crate::object::{Call, Object};
use crate::opt::ir::Pipeline;
use crate::pass::{Pass, Passes};
use crate::{clamp, depth, listed, lower, mask, position, probe, symbol, trap};
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::{ExternalName, Function};
use cranelift_codegen::isa::TargetIsa;
use cranelift_codegen::{CompiledCode, Context, FinalizedRelocTarget};
use cranelift_frontend::FunctionBuilderContext;
use ctwasm_abi::{Arch, UNCHECKED_FRAME, VALUE_SIZE};

/// Compiles one function after another, and reuses its allocations.
pub(crate) struct Emitter<'a> {
    isa: &'a dyn TargetIsa,
    arch: Arch,
    support: &'a Support,
    check_ir: bool,
    /// Whether to keep to the instructions that the vendor lists.
    listed: bool,
    context: Context,
    builder: FunctionBuilderContext,
    allocator: regalloc2::Ctx,
}

impl<'a> Emitter<'a> {
    pub(crate) fn new(
        isa: &'a dyn TargetIsa,
        arch: Arch,
        support: &'a Support,
        check_ir: bool,
    ) -> Self {
        Self {
            isa,
            arch,
            support,
            check_ir,
            listed: false,
            context: Context::new(),
            builder: FunctionBuilderContext::new(),
            allocator: regalloc2::Ctx::default(),
        }
    }

    /// The same, for the functions of a module that may have `secrets`.
    pub(crate) fn with_secrets(self, secrets: bool) -> Self {
        Self {
            listed: secrets,
            ..self
        }
    }

    /// Compiles the function that `build` writes.
    pub(crate) fn emit(
        &mut self,
        passes: Passes,
        build: impl Fn(&mut Function, &mut FunctionBuilderContext) -> Result<(), Error>,
    ) -> Result<Object, Error> {
        self.context.clear();
        build(&mut self.context.func, &mut self.builder)
            .inspect_err(|_| self.builder = FunctionBuilderContext::new())?;
        let mut marks = self.optimize(passes)?;
        clamp::localise(&mut self.context.func);
        if self.arch == Arch::Aarch64 {
            probe::before_stores(&mut self.context.func);
        }
        if self.listed {
            let has_avx = self.support.avx && !marks.any_x86_sha();
            listed::fusions(&mut self.context.func, self.arch, has_avx);
        }
        position::follow_loads(&mut self.context.func);
        match self.finish(&mut marks) {
            // Pairs only add speed, so code that cannot be widened does without. Tests hear of it.
            Err(_) if marks.any_wide() && !self.check_ir => {
                self.emit(passes.without(Pass::Pair), build)
            }
            result => result,
        }
    }

    /// Has Cranelift emit the function, and rewrites its placeholders.
    fn finish(&mut self, marks: &mut Marks) -> Result<Object, Error> {
        marks.stamp(&mut self.context.func);
        let for_sha = self.support.isa_for_sha().filter(|_| marks.any_x86_sha());
        let isa = for_sha.unwrap_or(self.isa);
        let mut spills = marks
            .any_wide()
            .then(|| Spills::reserve(&mut self.context.func));

        let mut compiled = self.compile(isa)?;
        if let Some(spills) = &mut spills
            && spills.grow(&mut self.context.func, &compiled)?
        {
            compiled = self.compile(isa)?;
        }
        if self.frame_size(&compiled) > UNCHECKED_FRAME {
            lower::check_stack_before_frame(&mut self.context.func);
            compiled = self.compile(isa)?;
        }
        let mut object = self.object(&compiled, marks)?;
        if !marks.is_empty() {
            native::rewrite(self.arch, &mut object, &compiled, marks, spills.as_ref())?;
        }
        Ok(object)
    }

    /// Gives the placeholders, and leaves the dominator tree up to date.
    fn optimize(&mut self, passes: Passes) -> Result<Marks, Error> {
        let (context, control) = (&mut self.context, &mut ControlPlane::default());
        let pipeline = Pipeline {
            passes,
            arch: self.arch,
            support: self.support,
            check: self.check_ir.then_some(self.isa),
        };
        pipeline.check(&context.func, "lowering")?;
        // At our settings this only removes unreachable blocks and needless block parameters.
        context
            .optimize(self.isa, control)
            .map_err(Error::codegen)?;
        if passes != Passes::NONE {
            pipeline.before_mid_end(&mut context.func)?;
            context.flowgraph();
        }
        let written = context.func.dfg.num_insts();
        if depth::is_moderate(context) {
            context
                .egraph_pass(self.isa, control)
                .map_err(Error::codegen)?;
        }
        let mut marks = native::expand(&mut context.func, self.arch);
        if self.arch == Arch::X86_64 {
            mask::widen_conditions(&mut context.func);
        }
        if self.listed {
            listed::operations(&mut context.func, self.arch);
        }
        pipeline.check(&context.func, "the mid-end and the builtins")?;
        if passes != Passes::NONE {
            pipeline.after_mid_end(&mut context.func, &mut marks, written)?;
            context
                .optimize(self.isa, control)
                .map_err(Error::codegen)?;
        }
        Ok(marks)
    }

    fn compile(&mut self, isa: &dyn TargetIsa) -> Result<CompiledCode, Error> {
        let Context { func, domtree, .. } = &self.context;
        let control = &mut ControlPlane::default();
        let stencil = isa.compile_function(func, domtree, &mut self.allocator, false, control);
        Ok(stencil.map_err(Error::codegen)?.apply_params(&func.params))
    }

    /// An upper bound: the room that a tail call makes for its arguments lies above the frame
    /// pointer, where Cranelift's figure does not count it.
    fn frame_size(&self, compiled: &CompiledCode) -> u32 {
        let signatures = self.context.func.dfg.signatures.values();
        let arguments = signatures.map(|sig| sig.params.len()).max().unwrap_or(0);
        compiled.buffer.frame_layout().map_or(u32::MAX, |layout| {
            layout.frame_to_fp_offset + VALUE_SIZE * (arguments as u32 + 1)
        })
    }

    fn object(&self, compiled: &CompiledCode, marks: &Marks) -> Result<Object, Error> {
        let names = self.context.func.params.user_named_funcs();
        let calls = compiled.buffer.relocs().iter().map(|reloc| {
            let FinalizedRelocTarget::ExternalName(ExternalName::User(name)) = reloc.target else {
                return Err(Error::codegen("the code needs a library call"));
            };
            Ok(Call {
                offset: reloc.offset,
                kind: reloc.kind,
                addend: reloc.addend,
                callee: symbol::role(&names[name]),
            })
        });
        let traps = compiled.buffer.traps().iter().map(|site| {
            let kind = trap::kind(site.code).ok_or_else(|| Error::codegen("unknown trap code"))?;
            Ok((site.offset, kind))
        });
        Ok(Object {
            code: compiled.code_buffer().to_vec(),
            calls: calls.collect::<Result<_, _>>()?,
            traps: traps.collect::<Result<_, Error>>()?,
            origins: position::sites(compiled, marks),
        })
    }
}
