//! Reads the tests that clang's sanitizers put into unoptimised code, and takes them out again.
//!
//! Plain bitcode does not tell a signed `<<` from an unsigned one, or an implicit conversion from a cast, and
//! clang evaluates `8 / 0` by itself. With the tests it does tell. Each becomes a [`Demand`], or is dropped
//! where the operation has a check of its own, so the code that is analysed is that of a plain build.

use std::ffi::OsString;
use std::path::Path;

use inkwell::module::Module;
use rustc_hash::{FxHashMap, FxHashSet};

use super::demands::Demanded;
use super::llvm::{Builder, IntPredicate, Opcode, Value};
use super::slots;
use crate::ir::{CheckKind, Demand, Fault, IntOp};
use crate::numeric::IntType;

const SANITIZERS: &str = "-fsanitize=integer-divide-by-zero,shift,float-cast-overflow,builtin,unsigned-integer-overflow,\
implicit-unsigned-integer-truncation,implicit-signed-integer-truncation,implicit-integer-sign-change";
/// On each function that was compiled with all of them.
const ATTRIBUTE: &str = "ira-marks";

/// The flags that make clang mark a source, which is compiled with the user's `flags` after them.
pub fn clang_flags(source: &Path, flags: &[OsString]) -> Vec<&'static str> {
    let flags = Vec::from_iter(flags.iter().filter_map(|flag| flag.to_str()));
    let is_optimised = flags.iter().rfind(|flag| flag.starts_with("-O")).is_some_and(|level| *level != "-O0");
    if is_optimised
        || flags.iter().any(|flag| flag.starts_with("-fsanitize") || flag.starts_with("-fno-sanitize"))
    {
        return Vec::new();
    }
    // A handler for one of the two faults of a division tells it from the other, which traps.
    let mut marking = vec![SANITIZERS, "-fsanitize-trap=all", "-fno-sanitize-trap=integer-divide-by-zero"];
    marking.extend(["-Xclang", "-default-function-attr", "-Xclang", ATTRIBUTE]);
    // clang tests signed arithmetic even where it is defined to wrap.
    if !flags.iter().any(|flag| ["-fwrapv", "-fno-strict-overflow", "-fms-compatibility"].contains(flag)) {
        marking.insert(1, "-fsanitize=signed-integer-overflow");
    }
    // Debug information has the blocks of C, but not the lives of temporaries.
    let is_c = source.extension().is_some_and(|extension| extension == "c" || extension == "i");
    if !is_c || flags.iter().any(|flag| flag.ends_with("c++") || flag.ends_with("=g++")) {
        marking.extend(["-Xclang", "-fsanitize-address-use-after-scope"]);
    }
    marking
}

/// What a sanitizer tests.
#[derive(Clone, Copy, PartialEq)]
enum Test {
    Arithmetic,
    Division,
    FloatCast,
    Conversion,
    Builtin,
    Shift,
    Other(CheckKind),
}

/// The number that `llvm.ubsantrap` gets, and the name of the handler. They are the same in clang 14 to 22.
const TESTS: [(i128, &str, Test); 15] = [
    (0, "add_overflow", Test::Arithmetic),
    (3, "divrem_overflow", Test::Division),
    (5, "float_cast_overflow", Test::FloatCast),
    (7, "implicit_conversion", Test::Conversion),
    (8, "invalid_builtin", Test::Builtin),
    (12, "mul_overflow", Test::Arithmetic),
    (13, "negate_overflow", Test::Arithmetic),
    (16, "nonnull_arg", Test::Other(CheckKind::Null)),
    (17, "nonnull_return", Test::Other(CheckKind::Null)),
    (18, "out_of_bounds", Test::Other(CheckKind::Bounds)),
    (19, "pointer_overflow", Test::Other(CheckKind::Bounds)),
    (20, "shift_out_of_bounds", Test::Shift),
    (21, "sub_overflow", Test::Arithmetic),
    (22, "type_mismatch", Test::Other(CheckKind::Null)),
    (24, "vla_bound_not_positive", Test::Other(CheckKind::Bounds)),
];

/// The test whose failure a call reports.
fn test_of(call: Value) -> Option<Test> {
    let known = match call.callee_name() {
        b"llvm.ubsantrap" => TESTS.iter().find(|test| Some(test.0) == call.operand(0).as_integer()),
        name => {
            let handler = name.strip_prefix(b"__ubsan_handle_")?;
            TESTS.iter().find(|test| handler.starts_with(test.1.as_bytes()))
        }
    };
    Some(known.map_or(Test::Other(CheckKind::Assert), |test| test.2))
}

/// The kind of fault that a call reports, where its test could not be taken out.
pub fn reported_kind(call: Value) -> Option<CheckKind> {
    Some(match test_of(call)? {
        Test::Arithmetic => CheckKind::Overflow,
        Test::Division => CheckKind::DivZero,
        Test::FloatCast => CheckKind::FloatCast,
        Test::Conversion => CheckKind::Wrap,
        Test::Builtin => CheckKind::Assert,
        Test::Shift => CheckKind::Shift,
        Test::Other(kind) => kind,
    })
}

#[derive(Default)]
pub struct Marks<'m> {
    /// By instruction.
    pub demands: FxHashMap<Value<'m>, Vec<Demanded<'m>>>,
    /// The blocks that only go on where the one before them was cut for a test.
    pub continuations: FxHashSet<Value<'m>>,
    /// The functions whose poison values have a mark that tells their cause.
    pub explain_poison: FxHashSet<Value<'m>>,
    has_wraps: bool,
}

/// A branch to a report, or else to where the code goes on.
#[derive(Clone, Copy)]
struct Guard<'m> {
    test: Test,
    branch: Value<'m>,
    report: Value<'m>,
    next: Value<'m>,
}

impl<'m> Guard<'m> {
    fn ending(block: Value<'m>) -> Option<Self> {
        let branch = block.terminator().filter(|branch| branch.is(Opcode::LLVMBr) && is_added(*branch))?;
        let [next, failure] = Vec::from_iter(branch.successors())[..] else { return None };
        let (report, test) = failure.instructions().find_map(|call| Some((call, test_of(call)?)))?;
        let rejoins = failure.terminator()?.successors().all(|target| target == next);
        let has_phis = next.instructions().next()?.is(Opcode::LLVMPHI);
        let is_apart =
            failure != next && failure.predecessors().count() == 1 && failure.instructions().all(is_added);
        (rejoins && !has_phis && is_apart && !matches!(test, Test::Other(_))).then_some(Guard {
            test,
            branch,
            report,
            next,
        })
    }

    /// The conditions that all have to hold.
    fn conditions(&self) -> Vec<Value<'m>> {
        let condition = self.branch.operand(0);
        if condition.is(Opcode::LLVMAnd) { condition.operands().collect() } else { vec![condition] }
    }

    /// The operation that is tested, unless clang evaluated it.
    fn operation(&self, opcodes: &[Opcode]) -> Option<Value<'m>> {
        let first = self.next.instructions().next()?;
        (opcodes.contains(&first.opcode()?) && !is_added(first) && first.is_located_like(self.branch))
            .then_some(first)
    }
}

fn is_added(instruction: Value) -> bool {
    instruction.attachment("nosanitize").is_some()
}

fn is_false(condition: Value) -> bool {
    condition.as_integer() == Some(0)
}

impl<'m> Marks<'m> {
    /// Changes the module.
    pub fn take_from(module: &'m Module) -> Self {
        let (mut marks, build) = (Marks::default(), Builder::new(module));
        if !Value::functions(module).any(|function| {
            function.name() == b"llvm.ubsantrap" || function.name().starts_with(b"__ubsan_handle_")
        }) {
            return marks;
        }
        for function in
            Value::functions(module).filter(|&function| function.has_body() && !slots::is_optimised(function))
        {
            let guards = Vec::from_iter(function.blocks().filter_map(Guard::ending));
            // Arithmetic is replaced first, since the other demands keep their operands.
            let (arithmetic, others): (Vec<_>, Vec<_>) =
                guards.into_iter().partition(|guard| guard.test == Test::Arithmetic);
            let restored = Vec::from_iter(
                arithmetic.into_iter().filter_map(|guard| marks.restore_arithmetic(&build, guard)),
            );
            for (instruction, demand) in restored {
                marks.add(instruction, demand, instruction.operands());
            }
            others.into_iter().for_each(|guard| marks.read(&build, guard, function));
        }
        marks
    }

    /// Whether the demands have all that can wrap in the function.
    pub fn tell_wraps(&self, function: Value) -> bool {
        self.has_wraps || function.has_named_attribute(ATTRIBUTE)
    }

    fn add(&mut self, instruction: Value<'m>, demand: Demand, operands: impl IntoIterator<Item = Value<'m>>) {
        let is_foreign =
            instruction.function().is_some_and(|function| !function.has_named_attribute(ATTRIBUTE));
        self.has_wraps |= is_foreign && demand.kind() == CheckKind::Wrap;
        self.demands
            .entry(instruction)
            .or_default()
            .push(Demanded { demand, operands: operands.into_iter().collect() });
    }

    /// Turns `llvm.sadd.with.overflow` and its like back into an instruction. Gives that, if it needs a demand.
    fn restore_arithmetic(&mut self, build: &Builder<'m>, guard: Guard<'m>) -> Option<(Value<'m>, Demand)> {
        let flag = Some(guard.branch.operand(0)).filter(|negation| negation.is(Opcode::LLVMXor))?.operand(0);
        let call = flag.operands().next().filter(|_| flag.extracted_field() == Some(1))?;
        let name =
            str::from_utf8(call.callee_name()).ok()?.strip_prefix("llvm.")?.split_once(".with.overflow.")?.0;
        let (op, signed) = super::calls::signed_arithmetic(name)?;
        let opcode = match op {
            IntOp::Add => Opcode::LLVMAdd,
            IntOp::Subtract => Opcode::LLVMSub,
            _ => Opcode::LLVMMul,
        };
        build.move_before(call);
        let plain = build.unfolded(opcode, call.operand(0), call.operand(1));
        for result in Vec::from_iter(call.users().filter(|user| user.extracted_field() == Some(0))) {
            result.replace_by(plain);
            build.erase(result);
        }
        self.remove(build, guard);
        // Compilers wrap a constant, and the program goes on with that.
        if signed && plain.operands().any(Value::is_local) {
            plain.forbid_signed_wrap();
            return None;
        }
        Some((plain, Demand::ResultFits { op, signed }))
    }

    fn read(&mut self, build: &Builder<'m>, guard: Guard<'m>, function: Value<'m>) {
        let (condition, mut faults) = (guard.branch.operand(0), Vec::new());
        build.move_before(guard.branch);
        match guard.test {
            Test::Division if is_false(condition) && !precedes_division(guard) => {
                let is_handler = guard.report.callee_name() != b"llvm.ubsantrap";
                faults = match (function.has_named_attribute(ATTRIBUTE), is_handler) {
                    (true, true) => vec![Fault::Constant(CheckKind::DivZero)],
                    (true, false) => vec![Fault::Constant(CheckKind::Overflow)],
                    (false, _) => {
                        [CheckKind::DivZero, CheckKind::Overflow].map(Fault::PerhapsConstant).to_vec()
                    }
                };
            }
            Test::FloatCast if is_false(condition) => faults.push(Fault::Constant(CheckKind::FloatCast)),
            Test::Conversion if is_false(condition) => faults.push(Fault::Constant(CheckKind::Wrap)),
            Test::Conversion if condition.is_local() => {
                let Some((value, demand)) = conversion(&guard.conditions()) else { return };
                self.add(build.anchor(), demand, [value]);
            }
            // Some targets define the count for zero, but C does not.
            Test::Builtin
                if let Some(count) =
                    guard.operation(&[Opcode::LLVMCall]).filter(|&call| super::calls::counts_zeros(call)) =>
            {
                count.set_operand(1, build.int(1, 1));
            }
            Test::Shift => faults = self.read_shift(guard),
            _ => {}
        }
        for fault in faults {
            self.explain_poison.extend((fault.kind() != CheckKind::Wrap).then_some(function));
            self.add(build.anchor(), Demand::Never(fault), []);
        }
        self.remove(build, guard);
    }

    /// The test of the value runs in a block of its own, if that of the amount has passed.
    fn read_shift(&mut self, guard: Guard<'m>) -> Vec<Fault> {
        let (of_value, of_amount): (Vec<_>, Vec<_>) =
            guard.conditions().into_iter().partition(|test| test.is(Opcode::LLVMPHI));
        let of_value = of_value.first().and_then(|phi| phi.incoming().last());
        let shift = guard.operation(&[Opcode::LLVMShl, Opcode::LLVMAShr, Opcode::LLVMLShr]);
        let bits = shift.and_then(|shift| shift.ty().integer_bits()).unwrap_or(0);
        if let (Some(shift), Some((block, _))) = (shift, of_value) {
            let may_set_sign = block.instructions().filter(|step| step.is(Opcode::LLVMLShr)).count() > 1;
            self.add(shift, Demand::ShiftedFits { may_set_sign }, shift.operands());
        }
        match (shift, of_amount.first().copied()) {
            (Some(shift), Some(test)) if test.is(Opcode::LLVMICmp) => {
                let is_narrowed = test.operand(0).ty().integer_bits() > Some(bits);
                if is_narrowed {
                    self.add(shift, Demand::AmountBelow(bits), [test.operand(0)]);
                }
                Vec::new()
            }
            (Some(shift), _)
                if shift.operand(1).as_integer().is_none_or(|amount| !(0..bits.into()).contains(&amount)) =>
            {
                Vec::new()
            }
            (_, Some(test)) if is_false(test) => vec![Fault::Constant(CheckKind::Shift)],
            (None, _) if of_value.is_some_and(|(_, test)| is_false(test)) => {
                vec![Fault::Constant(CheckKind::Overflow)]
            }
            _ => Vec::new(),
        }
    }

    fn remove(&mut self, build: &Builder<'m>, guard: Guard<'m>) {
        let mut pending = vec![guard.branch.operand(0)];
        build.jump_instead(guard.branch, guard.next);
        guard.report.block().expect("an instruction has a block").delete_block();
        self.continuations.insert(guard.next);
        while let Some(value) = pending.pop() {
            if !(is_added(value) && value.is_unused()) {
                continue;
            }
            let diamond = diamond_before(value);
            let operands = Vec::from_iter(value.operands());
            build.erase(value);
            let mut freed = operands;
            if let Some((branch, side, join)) = diamond {
                freed = vec![branch.operand(0)];
                build.jump_instead(branch, join);
                side.delete_block();
                self.continuations.insert(join);
            }
            // Each value is pending once, so none is looked at after it was erased.
            pending.retain(|other| !freed.contains(other));
            freed.dedup();
            pending.extend(freed);
        }
    }
}

/// For the phi of a shift's test: the branch around the block that tests the value, that block, and its own.
fn diamond_before(phi: Value) -> Option<(Value, Value, Value)> {
    let [(head, _), (side, _)] = Vec::from_iter(phi.incoming())[..] else { return None };
    let (branch, join) = (head.terminator()?, phi.block()?);
    let is_private =
        |step: Value| is_added(step) && step.users().all(|user| user == phi || user.block() == Some(side));
    let is_diamond =
        branch.is(Opcode::LLVMBr) && branch.successors().eq([side, join]) && side.predecessors().count() == 1;
    let is_only_phi = join.instructions().filter(|step| step.is(Opcode::LLVMPHI)).count() == 1;
    (is_diamond && is_only_phi && side.instructions().all(is_private)).then_some((branch, side, join))
}

/// A division has up to two tests.
fn precedes_division(guard: Guard) -> bool {
    use Opcode::*;
    let divides =
        |guard: Guard| guard.operation(&[LLVMSDiv, LLVMUDiv, LLVMSRem, LLVMURem, LLVMFDiv]).is_some();
    let is_second =
        |next: &Guard| guard.next.instructions().next() == Some(next.branch) && next.test == Test::Division;
    divides(guard) || Guard::ending(guard.next).filter(is_second).is_some_and(divides)
}

/// A narrowing is tested by widening it again, and a change of sign by comparing the two signs.
fn conversion<'m>(conditions: &[Value<'m>]) -> Option<(Value<'m>, Demand)> {
    let sides = |test: Value<'m>| {
        (test.int_predicate() == Some(IntPredicate::LLVMIntEQ)).then(|| [test.operand(0), test.operand(1)])
    };
    let [left, right] = sides(*conditions.last()?)?;
    let bits = |value: Value| value.ty().integer_bits().filter(|&bits| bits > 1);
    if left.is(Opcode::LLVMSExt) || left.is(Opcode::LLVMZExt) {
        let to = IntType { bits: bits(left.operand(0))?, signed: left.is(Opcode::LLVMSExt) };
        return Some((right, Demand::ValueFits { signed: to.signed && conditions.len() == 1, to }));
    }
    let (signed, sign) = if is_false(left) { (false, right) } else { (true, left) };
    (is_false(if signed { right } else { left }) && sign.int_predicate() == Some(IntPredicate::LLVMIntSLT))
        .then_some(())?;
    let value = sign.operand(0);
    Some((value, Demand::ValueFits { signed, to: IntType { bits: bits(value)?, signed: !signed } }))
}
