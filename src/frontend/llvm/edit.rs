//! Changes instructions and blocks in place. The SAFETY note of the parent module covers this file.

use llvm_sys::core::*;

use super::{Opcode, Value};

impl<'m> Value<'m> {
    pub fn set_operand(self, index: u32, operand: Value<'m>) {
        assert!(self.opcode().is_some() && self.operand(index as usize).ty() == operand.ty());
        unsafe { LLVMSetOperand(self.0, index, operand.0) }
    }

    pub fn forbid_signed_wrap(self) {
        assert!(matches!(self.opcode(), Some(Opcode::LLVMAdd | Opcode::LLVMSub | Opcode::LLVMMul)));
        unsafe { LLVMSetNSW(self.0, 1) }
    }

    pub fn replace_by(self, other: Value<'m>) {
        assert!(self.ty() == other.ty());
        unsafe { LLVMReplaceAllUsesWith(self.0, other.0) }
    }

    pub fn is_unused(self) -> bool {
        self.users().next().is_none()
    }

    /// Nothing leads to the block, and nothing outside it uses its values. It is invalid afterwards.
    pub fn delete_block(self) {
        let block = self.as_block().filter(|_| self.is_unused()).expect("a block that nothing leads to");
        unsafe { LLVMDeleteBasicBlock(block) }
    }
}
