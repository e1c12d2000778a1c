//! Adds instructions to a module.
//!
//! SAFETY, for the whole file: all values belong to the builder's module, and the builder is always
//! positioned in one of its blocks. A mistake in types gives a module that the verifier then rejects.

use std::ffi::{CStr, c_char};
use std::marker::PhantomData;

use inkwell::module::Module;
use llvm_sys::core::*;
use llvm_sys::prelude::*;
use llvm_sys::{LLVMLinkage, LLVMRealPredicate};

use super::{IntPredicate, Layout, Opcode, Type, Value};

const UNNAMED: *const c_char = c"".as_ptr();

pub struct Builder<'m> {
    raw: LLVMBuilderRef,
    module: LLVMModuleRef,
    layout: Layout<'m>,
}

fn value<'m>(raw: LLVMValueRef) -> Value<'m> {
    Value::wrap(raw).expect("LLVM builds a value")
}

impl<'m> Builder<'m> {
    pub fn new(module: &'m Module) -> Self {
        let (layout, module) = (Layout::of(module), module.as_mut_ptr());
        Builder { raw: unsafe { LLVMCreateBuilderInContext(LLVMGetModuleContext(module)) }, module, layout }
    }

    pub fn layout(&self) -> Layout<'m> {
        self.layout
    }

    fn context(&self) -> LLVMContextRef {
        unsafe { LLVMGetModuleContext(self.module) }
    }

    pub fn int_type(&self, bits: u32) -> Type<'m> {
        Type(unsafe { LLVMIntTypeInContext(self.context(), bits) }, PhantomData)
    }

    pub fn double_type(&self) -> Type<'m> {
        Type(unsafe { LLVMDoubleTypeInContext(self.context()) }, PhantomData)
    }

    pub fn void_type(&self) -> Type<'m> {
        Type(unsafe { LLVMVoidTypeInContext(self.context()) }, PhantomData)
    }

    pub fn int(&self, bits: u32, number: i64) -> Value<'m> {
        value(unsafe { LLVMConstInt(self.int_type(bits).0, number as u64, 1) })
    }

    pub fn float(&self, ty: Type<'m>, number: f64) -> Value<'m> {
        value(unsafe { LLVMConstReal(ty.0, number) })
    }

    pub fn zero(&self, ty: Type<'m>) -> Value<'m> {
        value(unsafe { LLVMConstNull(ty.0) })
    }

    pub fn move_before(&self, instruction: Value<'m>) {
        assert!(instruction.opcode().is_some());
        unsafe { LLVMPositionBuilderBefore(self.raw, instruction.0) }
    }

    /// Starts a new last block of `function`.
    pub fn move_to_new_block(&self, function: Value<'m>) -> Value<'m> {
        assert!(function.is_function());
        unsafe {
            // A declaration may be weak, which no definition can be.
            LLVMSetLinkage(function.0, LLVMLinkage::LLVMExternalLinkage);
            let block = LLVMAppendBasicBlockInContext(self.context(), function.0, UNNAMED);
            LLVMPositionBuilderAtEnd(self.raw, block);
            value(LLVMBasicBlockAsValue(block))
        }
    }

    /// The function of this name, declared if it is new.
    pub fn function(&self, name: &CStr, result: Type<'m>, parameters: &[Type<'m>]) -> Value<'m> {
        let mut parameters: Vec<_> = parameters.iter().map(|ty| ty.0).collect();
        Value::wrap(unsafe { LLVMGetNamedFunction(self.module, name.as_ptr()) }).unwrap_or_else(|| unsafe {
            let ty = LLVMFunctionType(result.0, parameters.as_mut_ptr(), parameters.len() as u32, 0);
            value(LLVMAddFunction(self.module, name.as_ptr(), ty))
        })
    }

    /// If the module defines a function or variable of this name, only the module sees it from now on.
    pub fn hide_definition(&self, name: &CStr) {
        for symbol in unsafe {
            [LLVMGetNamedFunction(self.module, name.as_ptr()), LLVMGetNamedGlobal(self.module, name.as_ptr())]
        } {
            if !symbol.is_null()
                && unsafe {
                    LLVMIsDeclaration(symbol) == 0
                        && LLVMGetLinkage(symbol) == LLVMLinkage::LLVMExternalLinkage
                }
            {
                unsafe { LLVMSetLinkage(symbol, LLVMLinkage::LLVMInternalLinkage) }
            }
        }
    }

    pub fn call(&self, function: Value<'m>, arguments: &[Value<'m>]) -> Value<'m> {
        assert!(function.is_function());
        let mut arguments: Vec<_> = arguments.iter().map(|argument| argument.0).collect();
        unsafe {
            let ty = LLVMGlobalGetValueType(function.0);
            let call = LLVMBuildCall2(
                self.raw,
                ty,
                function.0,
                arguments.as_mut_ptr(),
                arguments.len() as u32,
                UNNAMED,
            );
            LLVMSetInstructionCallConv(call, LLVMGetFunctionCallConv(function.0));
            // Small arguments are extended as the callee's attributes say.
            for index in 1..=arguments.len() as u32 {
                for kind in ["signext", "zeroext"].map(super::attribute_kind) {
                    let attribute = LLVMGetEnumAttributeAtIndex(function.0, index, kind);
                    if !attribute.is_null() {
                        LLVMAddCallSiteAttribute(call, index, attribute);
                    }
                }
            }
            value(call)
        }
    }

    pub fn call_named(&self, name: &CStr, result: Type<'m>, arguments: &[Value<'m>]) -> Value<'m> {
        let parameters: Vec<_> = arguments.iter().map(|argument| argument.ty()).collect();
        self.call(self.function(name, result, &parameters), arguments)
    }

    pub fn binary(&self, opcode: Opcode, left: Value<'m>, right: Value<'m>) -> Value<'m> {
        value(unsafe { LLVMBuildBinOp(self.raw, opcode, left.0, right.0, UNNAMED) })
    }

    pub fn compare(&self, predicate: IntPredicate, left: Value<'m>, right: Value<'m>) -> Value<'m> {
        value(unsafe { LLVMBuildICmp(self.raw, predicate, left.0, right.0, UNNAMED) })
    }

    pub fn compare_floats(
        &self,
        predicate: LLVMRealPredicate,
        left: Value<'m>,
        right: Value<'m>,
    ) -> Value<'m> {
        value(unsafe { LLVMBuildFCmp(self.raw, predicate, left.0, right.0, UNNAMED) })
    }

    pub fn cast(&self, opcode: Opcode, operand: Value<'m>, ty: Type<'m>) -> Value<'m> {
        value(unsafe { LLVMBuildCast(self.raw, opcode, operand.0, ty.0, UNNAMED) })
    }

    pub fn resize(&self, integer: Value<'m>, bits: u32, signed: bool) -> Value<'m> {
        value(unsafe {
            LLVMBuildIntCast2(self.raw, integer.0, self.int_type(bits).0, signed.into(), UNNAMED)
        })
    }

    pub fn convert(&self, float: Value<'m>, ty: Type<'m>) -> Value<'m> {
        value(unsafe { LLVMBuildFPCast(self.raw, float.0, ty.0, UNNAMED) })
    }

    pub fn select(&self, test: Value<'m>, then: Value<'m>, otherwise: Value<'m>) -> Value<'m> {
        value(unsafe { LLVMBuildSelect(self.raw, test.0, then.0, otherwise.0, UNNAMED) })
    }

    pub fn phi(&self, ty: Type<'m>) -> Value<'m> {
        value(unsafe { LLVMBuildPhi(self.raw, ty.0, UNNAMED) })
    }

    pub fn add_incoming(&self, phi: Value<'m>, source: Value<'m>, mut incoming: Value<'m>) {
        let mut source = source.as_block().filter(|_| phi.is(Opcode::LLVMPHI)).expect("a phi and a block");
        unsafe { LLVMAddIncoming(phi.0, &mut incoming.0, &mut source, 1) }
    }

    pub fn set_count(&self, alloca: Value<'m>, count: Value<'m>) {
        assert!(alloca.is(Opcode::LLVMAlloca));
        unsafe { LLVMSetOperand(alloca.0, 0, count.0) }
    }

    /// The address above the current function's locals.
    pub fn frame_address(&self) -> Value<'m> {
        let pointer = Type(unsafe { LLVMPointerTypeInContext(self.context(), 0) }, PhantomData);
        self.call_named(c"llvm.frameaddress.p0", pointer, &[self.int(32, 0)])
    }

    /// Replaces a plain global variable by one with more bytes after it. `global` is invalid afterwards.
    pub fn padded(&self, global: Value<'m>) -> Option<Value<'m>> {
        let contents = global.initialiser().filter(|_| {
            global.ty().is_pointer() && !global.is_replaceable() && !global.is_in_own_section()
        })?;
        let name = global.name().to_vec();
        unsafe {
            (LLVMIsThreadLocal(global.0) == 0 && llvm_sys::comdat::LLVMGetComdat(global.0).is_null())
                .then_some(())?;
            let contents =
                LLVMConstStructInContext(self.context(), [contents.0, self.int(8, 0).0].as_mut_ptr(), 2, 0);
            let padded = LLVMAddGlobal(self.module, LLVMTypeOf(contents), UNNAMED);
            LLVMSetInitializer(padded, contents);
            LLVMSetLinkage(padded, LLVMGetLinkage(global.0));
            LLVMSetAlignment(padded, LLVMGetAlignment(global.0));
            LLVMSetGlobalConstant(padded, LLVMIsGlobalConstant(global.0));
            LLVMReplaceAllUsesWith(global.0, padded);
            LLVMDeleteGlobal(global.0);
            value(padded).set_name(&name);
            Some(value(padded))
        }
    }

    /// Stack space for `count` 64-bit words.
    pub fn words(&self, count: usize) -> Value<'m> {
        value(unsafe {
            LLVMBuildArrayAlloca(self.raw, self.int_type(64).0, self.int(32, count as i64).0, UNNAMED)
        })
    }

    pub fn store_word(&self, words: Value<'m>, index: usize, word: Value<'m>) {
        let mut index = self.int(32, index as i64).0;
        unsafe {
            LLVMBuildStore(
                self.raw,
                word.0,
                LLVMBuildGEP2(self.raw, word.ty().0, words.0, &mut index, 1, UNNAMED),
            )
        };
    }

    pub fn load(&self, ty: Type<'m>, address: Value<'m>) -> Value<'m> {
        value(unsafe { LLVMBuildLoad2(self.raw, ty.0, address.0, UNNAMED) })
    }

    pub fn store(&self, stored: Value<'m>, address: Value<'m>) {
        unsafe { LLVMBuildStore(self.raw, stored.0, address.0) };
    }

    /// A global variable that only this module sees. Its first value is not known.
    pub fn new_variable(&self, name: &str, ty: Type<'m>) -> Value<'m> {
        let variable = value(unsafe { LLVMAddGlobal(self.module, ty.0, UNNAMED) });
        unsafe {
            LLVMSetInitializer(variable.0, self.zero(ty).0);
            LLVMSetLinkage(variable.0, LLVMLinkage::LLVMInternalLinkage);
            LLVMSetExternallyInitialized(variable.0, 1);
        }
        variable.set_name(name.as_bytes());
        variable
    }

    /// The users of `old` get `new` where `test` holds.
    pub fn replace_if(&self, test: Option<Value<'m>>, old: Value<'m>, new: Value<'m>) {
        let choice = test.map(|test| self.select(test, new, old));
        unsafe {
            LLVMReplaceAllUsesWith(old.0, choice.unwrap_or(new).0);
            choice.into_iter().for_each(|choice| LLVMSetOperand(choice.0, 2, old.0));
        }
    }

    /// It has no users, and is invalid afterwards.
    pub fn erase(&self, instruction: Value<'m>) {
        assert!(instruction.opcode().is_some() && instruction.users().next().is_none());
        unsafe { LLVMInstructionEraseFromParent(instruction.0) }
    }

    /// Replaces a terminator by a jump.
    pub fn jump_instead(&self, terminator: Value<'m>, target: Value<'m>) {
        self.move_before(terminator);
        unsafe { LLVMBuildBr(self.raw, target.as_block().expect("a block")) };
        self.erase(terminator);
    }

    /// An instruction, even where both operands are constants.
    pub fn unfolded(&self, opcode: Opcode, left: Value<'m>, right: Value<'m>) -> Value<'m> {
        let variable = value(unsafe { LLVMBuildFreeze(self.raw, left.0, UNNAMED) });
        let result = self.binary(opcode, variable, right);
        result.set_operand(0, left);
        self.erase(variable);
        result
    }

    /// An instruction that does nothing.
    pub fn anchor(&self) -> Value<'m> {
        self.call_named(c"llvm.donothing", self.void_type(), &[])
    }

    pub fn finish_function(&self, result: Option<Value<'m>>) {
        unsafe {
            result.map_or_else(|| LLVMBuildRetVoid(self.raw), |result| LLVMBuildRet(self.raw, result.0))
        };
    }

    /// Ends `block`. Goes to `targets[index]`, or to the first if there is no such one.
    pub fn finish_with_switch(&self, block: Value<'m>, index: Value<'m>, targets: &[Value<'m>]) {
        let raw = |block: Value| block.as_block().expect("a block");
        unsafe {
            LLVMPositionBuilderAtEnd(self.raw, raw(block));
            let switch = LLVMBuildSwitch(self.raw, index.0, raw(targets[0]), targets.len() as u32);
            (0..)
                .zip(targets)
                .for_each(|(case, &target)| LLVMAddCase(switch, self.int(32, case).0, raw(target)));
        }
    }
}

impl Drop for Builder<'_> {
    fn drop(&mut self) {
        unsafe { LLVMDisposeBuilder(self.raw) }
    }
}
