//! A safe view of LLVM's values.
//!
//! inkwell's typed wrappers panic on metadata operands and on several types, and cannot read debug
//! records or wide constants, so the contents of a module are read through `llvm-sys`.
//!
//! SAFETY, for the whole module: a [`Value`] points into a verified module that outlives it, and each
//! method first tests that the value is of the kind that the C function casts it to.

mod builder;
mod debug;
mod edit;
mod memory;

use std::ffi::{CStr, c_char};
use std::iter::successors;
use std::marker::PhantomData;

use inkwell::module::Module;
use inkwell::values::AsValueRef;
use llvm_sys::core::*;
use llvm_sys::prelude::*;
use llvm_sys::{LLVMAttributeFunctionIndex, LLVMTypeKind, LLVMValueKind};
pub use llvm_sys::{LLVMIntPredicate as IntPredicate, LLVMOpcode as Opcode};

pub use self::builder::Builder;
pub use self::debug::{NodeKind, Scope};
pub use self::memory::{AddressPart, Layout, note_address_spaces};
use crate::ir::ValueType;
use crate::numeric::FloatType;

/// Any value: a function, a block, an instruction, a constant, or metadata.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Value<'m>(LLVMValueRef, PhantomData<&'m ()>);

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Type<'m>(LLVMTypeRef, PhantomData<&'m ()>);

/// Calls a C function that gives a string and its length.
///
/// # Safety
/// `read` must return null, or a pointer to that many bytes that last for `'m`.
unsafe fn bytes<'m, Length: Default + TryInto<usize>>(
    read: impl FnOnce(&mut Length) -> *const c_char,
) -> &'m [u8] {
    let mut length = Length::default();
    let start = read(&mut length);
    if start.is_null() {
        &[]
    } else {
        unsafe { std::slice::from_raw_parts(start.cast(), length.try_into().unwrap_or(0)) }
    }
}

/// The number of the attribute with this name.
pub fn attribute_kind(name: &str) -> u32 {
    inkwell::attributes::Attribute::get_named_enum_kind_id(name)
}

impl<'m> Type<'m> {
    fn kind(self) -> LLVMTypeKind {
        unsafe { LLVMGetTypeKind(self.0) }
    }

    /// The type in the analyser's IR, if it has one.
    pub fn numeric(self) -> Option<ValueType> {
        match self.kind() {
            LLVMTypeKind::LLVMIntegerTypeKind => Some(ValueType::Int(unsafe { LLVMGetIntTypeWidth(self.0) })),
            LLVMTypeKind::LLVMFloatTypeKind => Some(ValueType::Float(FloatType::Single)),
            LLVMTypeKind::LLVMDoubleTypeKind => Some(ValueType::Float(FloatType::Double)),
            LLVMTypeKind::LLVMX86_FP80TypeKind => Some(ValueType::Float(FloatType::Extended)),
            LLVMTypeKind::LLVMFP128TypeKind => Some(ValueType::Float(FloatType::Quadruple)),
            _ => None,
        }
    }

    pub fn integer_bits(self) -> Option<u32> {
        if let Some(ValueType::Int(bits)) = self.numeric() { Some(bits) } else { None }
    }

    pub fn is_vector(self) -> bool {
        self.lane() != self
    }

    /// Of any format.
    pub fn is_float(self) -> bool {
        use LLVMTypeKind::*;
        let formats = [
            LLVMHalfTypeKind,
            LLVMBFloatTypeKind,
            LLVMFloatTypeKind,
            LLVMDoubleTypeKind,
            LLVMX86_FP80TypeKind,
            LLVMFP128TypeKind,
            LLVMPPC_FP128TypeKind,
        ];
        formats.contains(&self.kind())
    }

    pub fn is_void(self) -> bool {
        self.kind() == LLVMTypeKind::LLVMVoidTypeKind
    }

    /// The type of one lane of a vector. Any other type is its own.
    pub fn lane(self) -> Type<'m> {
        let is_vector = matches!(
            self.kind(),
            LLVMTypeKind::LLVMVectorTypeKind | LLVMTypeKind::LLVMScalableVectorTypeKind
        );
        if is_vector { Type(unsafe { LLVMGetElementType(self.0) }, PhantomData) } else { self }
    }
}

impl<'m> Value<'m> {
    fn wrap(raw: LLVMValueRef) -> Option<Self> {
        (!raw.is_null()).then_some(Value(raw, PhantomData))
    }

    pub fn functions(module: &'m Module) -> impl Iterator<Item = Self> {
        module.get_functions().filter_map(|function| Value::wrap(function.as_value_ref()))
    }

    fn kind(self) -> LLVMValueKind {
        unsafe { LLVMGetValueKind(self.0) }
    }

    fn context(self) -> LLVMContextRef {
        unsafe { LLVMGetTypeContext(self.ty().0) }
    }

    pub fn ty(self) -> Type<'m> {
        Type(unsafe { LLVMTypeOf(self.0) }, PhantomData)
    }

    pub fn name(self) -> &'m [u8] {
        unsafe { bytes(|length| LLVMGetValueName2(self.0, length)) }
    }

    pub fn set_name(self, name: &[u8]) {
        unsafe { LLVMSetValueName2(self.0, name.as_ptr().cast(), name.len()) }
    }

    pub fn text(self) -> String {
        unsafe {
            let printed = LLVMPrintValueToString(self.0);
            let text = CStr::from_ptr(printed).to_string_lossy().into_owned();
            LLVMDisposeMessage(printed);
            text
        }
    }

    pub fn users(self) -> impl Iterator<Item = Self> {
        let first = Some(unsafe { LLVMGetFirstUse(self.0) }).filter(|first| !first.is_null());
        successors(first, |&at| Some(unsafe { LLVMGetNextUse(at) }).filter(|next| !next.is_null()))
            .filter_map(|at| Value::wrap(unsafe { LLVMGetUser(at) }))
    }

    // Functions and blocks

    pub fn is_function(self) -> bool {
        self.kind() == LLVMValueKind::LLVMFunctionValueKind
    }

    pub fn has_body(self) -> bool {
        self.blocks().next().is_some()
    }

    pub fn is_visible_outside(self) -> bool {
        use llvm_sys::LLVMLinkage::*;
        !matches!(self.linkage(), None | Some(LLVMInternalLinkage | LLVMPrivateLinkage))
    }

    pub fn return_type(self) -> Option<Type<'m>> {
        self.is_function()
            .then(|| Type(unsafe { LLVMGetReturnType(LLVMGlobalGetValueType(self.0)) }, PhantomData))
    }

    pub fn arguments(self) -> impl Iterator<Item = Self> {
        let first = self.is_function().then(|| Value::wrap(unsafe { LLVMGetFirstParam(self.0) })).flatten();
        successors(first, |argument| Value::wrap(unsafe { LLVMGetNextParam(argument.0) }))
    }

    fn from_block(block: LLVMBasicBlockRef) -> Option<Self> {
        (!block.is_null()).then(|| Value(unsafe { LLVMBasicBlockAsValue(block) }, PhantomData))
    }

    fn as_block(self) -> Option<LLVMBasicBlockRef> {
        (self.kind() == LLVMValueKind::LLVMBasicBlockValueKind)
            .then(|| unsafe { LLVMValueAsBasicBlock(self.0) })
    }

    pub fn blocks(self) -> impl Iterator<Item = Self> {
        let first = self
            .is_function()
            .then(|| Value::from_block(unsafe { LLVMGetFirstBasicBlock(self.0) }))
            .flatten();
        successors(first, |block| Value::from_block(unsafe { LLVMGetNextBasicBlock(block.as_block()?) }))
    }

    pub fn instructions(self) -> impl Iterator<Item = Self> {
        let first = self.as_block().and_then(|block| Value::wrap(unsafe { LLVMGetFirstInstruction(block) }));
        successors(first, |instruction| instruction.next())
    }

    pub fn terminator(self) -> Option<Self> {
        Value::wrap(unsafe { LLVMGetBasicBlockTerminator(self.as_block()?) })
    }

    /// Of a function, or of a call and the function that it calls.
    pub fn has_attribute(self, kind: u32) -> bool {
        if let Some(callee) = self.callee() {
            let at_call = unsafe { LLVMGetCallSiteEnumAttribute(self.0, LLVMAttributeFunctionIndex, kind) };
            return !at_call.is_null() || callee.is_function() && callee.has_attribute(kind);
        }
        self.is_function()
            && !unsafe { LLVMGetEnumAttributeAtIndex(self.0, LLVMAttributeFunctionIndex, kind) }.is_null()
    }

    pub fn has_named_attribute(self, name: &str) -> bool {
        self.is_function()
            && !unsafe {
                LLVMGetStringAttributeAtIndex(
                    self.0,
                    LLVMAttributeFunctionIndex,
                    name.as_ptr().cast(),
                    name.len() as u32,
                )
            }
            .is_null()
    }

    /// Of a function. C++ has had `mustprogress` since C++11, and `extern "C"` does not take it away.
    pub fn is_cpp(self) -> bool {
        self.name().starts_with(b"_Z") || self.has_attribute(attribute_kind("mustprogress"))
    }

    pub fn predecessors(self) -> impl Iterator<Item = Self> {
        self.users().filter(move |_| self.as_block().is_some()).filter_map(Value::block)
    }

    // Instructions

    pub fn opcode(self) -> Option<Opcode> {
        (self.kind() == LLVMValueKind::LLVMInstructionValueKind)
            .then(|| unsafe { LLVMGetInstructionOpcode(self.0) })
    }

    pub fn is(self, opcode: Opcode) -> bool {
        self.opcode() == Some(opcode)
    }

    /// Whether this is an argument or an instruction.
    pub fn is_local(self) -> bool {
        matches!(self.kind(), LLVMValueKind::LLVMInstructionValueKind | LLVMValueKind::LLVMArgumentValueKind)
    }

    pub fn next(self) -> Option<Self> {
        self.opcode().and_then(|_| Value::wrap(unsafe { LLVMGetNextInstruction(self.0) }))
    }

    pub fn previous(self) -> Option<Self> {
        self.opcode().and_then(|_| Value::wrap(unsafe { LLVMGetPreviousInstruction(self.0) }))
    }

    /// The instructions of a function.
    pub fn code(self) -> impl Iterator<Item = Self> {
        self.blocks().flat_map(Value::instructions)
    }

    /// That of an instruction.
    pub fn function(self) -> Option<Self> {
        Value::wrap(unsafe { LLVMGetBasicBlockParent(self.block()?.as_block()?) })
    }

    pub fn block(self) -> Option<Self> {
        self.opcode().and_then(|_| Value::from_block(unsafe { LLVMGetInstructionParent(self.0) }))
    }

    pub fn operands(self) -> impl Iterator<Item = Self> {
        let has_operands = self.opcode().is_some() || self.is_constant_expression();
        let count = if has_operands { unsafe { LLVMGetNumOperands(self.0) } } else { 0 } as u32;
        (0..count).filter_map(move |index| Value::wrap(unsafe { LLVMGetOperand(self.0, index) }))
    }

    pub fn operand(self, index: usize) -> Self {
        self.operands().nth(index).expect("a verified instruction has its operands")
    }

    pub fn successors(self) -> impl Iterator<Item = Self> {
        let is_terminator = !unsafe { LLVMIsATerminatorInst(self.0) }.is_null();
        let count = if is_terminator { unsafe { LLVMGetNumSuccessors(self.0) } } else { 0 };
        (0..count).filter_map(move |index| Value::from_block(unsafe { LLVMGetSuccessor(self.0, index) }))
    }

    /// The constants for the successors of a switch, but for the first, which is the default.
    pub fn cases(self) -> impl Iterator<Item = Self> {
        let count = if self.is(Opcode::LLVMSwitch) { unsafe { LLVMGetNumSuccessors(self.0) } } else { 0 };
        (1..count).filter_map(move |index| Value::wrap(unsafe { LLVMGetSwitchCaseValue(self.0, index) }))
    }

    /// The blocks and values of a phi.
    pub fn incoming(self) -> impl Iterator<Item = (Self, Self)> {
        let count = if self.is(Opcode::LLVMPHI) { unsafe { LLVMCountIncoming(self.0) } } else { 0 };
        (0..count).filter_map(move |index| unsafe {
            Value::from_block(LLVMGetIncomingBlock(self.0, index))
                .zip(Value::wrap(LLVMGetIncomingValue(self.0, index)))
        })
    }

    pub fn callee(self) -> Option<Self> {
        let is_call = matches!(self.opcode(), Some(Opcode::LLVMCall | Opcode::LLVMInvoke));
        is_call.then(|| Value::wrap(unsafe { LLVMGetCalledValue(self.0) })).flatten()
    }

    /// The name of the function that a call names directly. Empty for anything else.
    pub fn callee_name(self) -> &'m [u8] {
        self.callee().filter(|callee| callee.is_function()).map_or(&[], Value::name)
    }

    pub fn call_arguments(self) -> impl Iterator<Item = Self> {
        self.operands().take(self.callee().map_or(0, |_| unsafe { LLVMGetNumArgOperands(self.0) } as usize))
    }

    pub fn must_be_tail_call(self) -> bool {
        self.is(Opcode::LLVMCall)
            && unsafe { LLVMGetTailCallKind(self.0) } == llvm_sys::LLVMTailCallKind::LLVMTailCallKindMustTail
    }

    /// How many of a call's arguments are not variadic.
    pub fn fixed_arguments(self) -> usize {
        self.callee()
            .map_or(0, |_| unsafe { LLVMCountParamTypes(LLVMGetCalledFunctionType(self.0)) } as usize)
    }

    pub fn allocated_type(self) -> Option<Type<'m>> {
        self.is(Opcode::LLVMAlloca).then(|| Type(unsafe { LLVMGetAllocatedType(self.0) }, PhantomData))
    }

    pub fn is_volatile(self) -> bool {
        (self.is(Opcode::LLVMLoad) || self.is(Opcode::LLVMStore)) && unsafe { LLVMGetVolatile(self.0) } != 0
    }

    /// The flags `nsw` and `nuw`.
    pub fn wrap_flags(self) -> (bool, bool) {
        use Opcode::*;
        let has_flags = matches!(self.opcode(), Some(LLVMAdd | LLVMSub | LLVMMul | LLVMShl | LLVMTrunc));
        unsafe { (has_flags && LLVMGetNSW(self.0) != 0, has_flags && LLVMGetNUW(self.0) != 0) }
    }

    /// The flag `exact`, `disjoint`, `nneg` or `samesign`, whichever the instruction can have.
    pub fn has_promise(self) -> bool {
        use Opcode::*;
        0 != match self.opcode() {
            Some(LLVMUDiv | LLVMSDiv | LLVMLShr | LLVMAShr) => unsafe { LLVMGetExact(self.0) },
            Some(LLVMOr) => unsafe { LLVMGetIsDisjoint(self.0) },
            Some(LLVMZExt | LLVMUIToFP) => unsafe { LLVMGetNNeg(self.0) },
            Some(LLVMICmp) => unsafe { LLVMGetICmpSameSign(self.0) },
            _ => 0,
        }
    }

    pub fn fast_math_flags(self) -> u32 {
        let has_flags = self.opcode().is_some() && unsafe { LLVMCanValueUseFastMathFlags(self.0) } != 0;
        if has_flags { unsafe { LLVMGetFastMathFlags(self.0) } } else { 0 }
    }

    pub fn int_predicate(self) -> Option<IntPredicate> {
        self.is(Opcode::LLVMICmp).then(|| unsafe { LLVMGetICmpPredicate(self.0) })
    }

    /// The bits equal = 1, greater = 2, less = 4 and unordered = 8.
    pub fn float_predicate(self) -> Option<u8> {
        self.is(Opcode::LLVMFCmp).then(|| unsafe { LLVMGetFCmpPredicate(self.0) } as u8)
    }

    /// The first index of an `extractvalue`.
    pub fn extracted_field(self) -> Option<u32> {
        (self.is(Opcode::LLVMExtractValue) && unsafe { LLVMGetNumIndices(self.0) } > 0)
            .then(|| unsafe { *LLVMGetIndices(self.0) })
    }

    // Constants

    pub fn is_undefined(self) -> bool {
        self.kind() == LLVMValueKind::LLVMUndefValueValueKind
    }

    pub fn is_poison(self) -> bool {
        self.kind() == LLVMValueKind::LLVMPoisonValueKind
    }

    /// The signed value of an integer constant, if it fits.
    pub fn as_integer(self) -> Option<i128> {
        match (self.kind(), self.ty().numeric()?) {
            (LLVMValueKind::LLVMConstantIntValueKind, ValueType::Int(..=64)) => {
                Some(unsafe { LLVMConstIntGetSExtValue(self.0) }.into())
            }
            (LLVMValueKind::LLVMConstantIntValueKind, _) => self.text().rsplit(' ').next()?.parse().ok(),
            _ => None,
        }
    }

    /// The value of a scalar float constant, and whether it had to be rounded.
    pub fn as_float(self) -> Option<(f64, bool)> {
        let is_scalar =
            self.kind() == LLVMValueKind::LLVMConstantFPValueKind && self.ty().lane() == self.ty();
        let mut rounded = 0;
        is_scalar.then(|| (unsafe { LLVMConstRealGetDouble(self.0, &mut rounded) }, rounded != 0))
    }

    /// The lanes of a constant vector of fixed length.
    pub fn lanes(self) -> Option<Vec<Self>> {
        if self.ty().kind() != LLVMTypeKind::LLVMVectorTypeKind || unsafe { LLVMIsConstant(self.0) } == 0 {
            return None;
        }
        let count = unsafe { LLVMGetVectorSize(self.ty().0) };
        (0..count).map(|index| Value::wrap(unsafe { LLVMGetAggregateElement(self.0, index) })).collect()
    }
}
