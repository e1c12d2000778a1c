//! Finds the subscripts in the computation of an address, and the arrays that they belong to.
//!
//! It is for unoptimised code: an optimiser may index one row of a table to reach the others.

use super::llvm::{AddressPart, Builder, Layout, Opcode, Type, Value};

const LONGEST_CHAIN: usize = 64;

pub struct Subscript<'m> {
    pub index: Value<'m>,
    pub length: Value<'m>,
    /// No field and no other subscript is applied after it.
    pub is_outermost: bool,
}

/// The steps that lead to `address`, the last first, each with its instruction or constant.
fn steps_back<'m>(
    layout: Layout<'m>,
    address: Value<'m>,
) -> impl Iterator<Item = (Value<'m>, AddressPart<'m>)> {
    let chain = std::iter::successors(Some(address), |address| address.operands().next()).take(LONGEST_CHAIN);
    let steps = chain.map_while(move |address| Some((address, layout.steps(address)?)));
    steps.flat_map(|(address, steps)| steps.into_iter().rev().map(move |step| (address, step)))
}

fn is_idle(step: &AddressPart) -> bool {
    matches!(step, AddressPart::Index { index, count: None, .. } if index.is_zero())
}

/// Whether something follows in the same object. `outward` leads from there to the start of the address.
fn is_followed<'m>(mut outward: impl Iterator<Item = AddressPart<'m>>) -> bool {
    outward.any(|step| {
        matches!(
            step,
            AddressPart::Field { is_last: false, .. } | AddressPart::Index { count: Some(2..), .. }
        )
    })
}

/// Code reaches past an array of one element, or of none, on purpose if it ends a struct.
fn has_length<'m>(count: u64, outward: impl Iterator<Item = AddressPart<'m>>) -> bool {
    count >= 2
        || count == 1
            && is_followed(
                outward
                    .take(1)
                    .filter(|step| !matches!(step, AddressPart::Field { precedes_bytes: true, .. })),
            )
}

/// The length of the row of a variable-length array that `address` is the start of. clang multiplies by a
/// length that it computed earlier, whereas a program computes its right factor just before the product.
fn row_length<'m>(layout: Layout<'m>, address: Value<'m>) -> Option<Value<'m>> {
    let [AddressPart::Index { index: product, count: None, .. }] = layout.steps(address)?[..] else {
        return None;
    };
    let length =
        product.operands().nth(1).filter(|length| product.is(Opcode::LLVMMul) && length.is_local())?;
    let is_area = length.is(Opcode::LLVMMul) && length.wrap_flags() == (false, true);
    let mut earlier = std::iter::successors(product.previous(), |step| step.previous()).take(LONGEST_CHAIN);
    let is_newest = earlier.find(|&step| step == length || step == product.operand(0)) == Some(length);
    let is_earlier =
        if product.operand(0).is_local() { !is_newest } else { product.previous() != Some(length) };
    (address.previous() == Some(product) && product.is_located_like(address) && (is_earlier || is_area))
        .then_some(length)
}

/// The indices of an address that are wider than a pointer, each with the bits that remain. clang narrows
/// them at the place of the subscript. In a macro, a cast has that place too.
pub fn narrowed_indices(address: Value) -> Vec<(Value, u32)> {
    let is_narrowed = |index: &Value| {
        index.is(Opcode::LLVMTrunc) && index.line().is_some() && index.is_located_like(address)
    };
    let indices = address.operands().take_while(|_| address.is_address_computation()).filter(is_narrowed);
    indices.filter_map(|index| Some((index.operand(0), index.ty().integer_bits()?))).collect()
}

/// `build` only makes constants.
pub fn of<'m>(build: &Builder<'m>, address: Value<'m>) -> Vec<Subscript<'m>> {
    let steps = Vec::from_iter(steps_back(build.layout(), address));
    let mut subscripts = Vec::new();
    for (depth, &(source, step)) in steps.iter().enumerate() {
        let AddressPart::Index { index, count, .. } = step else { continue };
        let outward = steps[depth + 1..].iter().map(|pair| pair.1).filter(|step| !is_idle(step));
        let is_first = source.operands().nth(1) == Some(index) && count.is_none();
        let length = match count {
            Some(count) => has_length(count, outward).then(|| build.int(64, count as i64)),
            None => row_length(build.layout(), source.operand(0))
                .filter(|_| is_first && source.operands().count() == 2),
        };
        let is_outermost = steps[..depth]
            .iter()
            .all(|(_, later)| matches!(later, AddressPart::Index { index, .. } if index.is_zero()));
        match length {
            Some(length) => subscripts.push(Subscript { index, length, is_outermost }),
            // `(&a[n])[-1]` is inside `a`, so the chain ends at pointer arithmetic.
            None if count.is_none() && !index.is_zero() => break,
            None => {}
        }
    }
    // The start of a row or an array is no subscript, and `a[n]` may be the end of a table of rows.
    let zeros = subscripts
        .iter()
        .take_while(|subscript| subscript.index.is_zero() && subscript.length.as_integer().is_some());
    subscripts.split_off(zeros.count())
}

/// Whether an access or a copy is all that `user` does with the address.
fn only_accesses(user: Value, address: Value) -> bool {
    let mut positions = user.call_arguments().enumerate().filter(|&(_, argument)| argument == address);
    match user.opcode() {
        Some(Opcode::LLVMLoad) => true,
        Some(Opcode::LLVMStore | Opcode::LLVMAtomicRMW | Opcode::LLVMAtomicCmpXchg) => {
            let is_store = user.is(Opcode::LLVMStore);
            user.operands().enumerate().all(|(at, operand)| operand != address || at == usize::from(is_store))
        }
        Some(Opcode::LLVMCall | Opcode::LLVMInvoke) => {
            user.callee_name().starts_with(b"llvm.mem")
                || super::slots::is_lifetime_marker(user)
                || positions.all(|(position, _)| user.copied_argument(position).is_some())
        }
        _ => false,
    }
}

/// Whether the address that an instruction computes goes anywhere but into accesses and further computations.
fn is_kept(address: Value) -> bool {
    address.is_address_computation()
        && !address.users().all(|user| user.is_address_computation() || only_accesses(user, address))
}

/// The address that the instruction computes, and the constant ones that it uses, as far as they are kept.
pub fn kept_addresses(instruction: Value) -> Vec<Value> {
    if instruction.is_address_computation() {
        return Vec::from_iter(is_kept(instruction).then_some(instruction));
    }
    let is_constant_address = |operand: &Value| !operand.is_local() && operand.is_address_computation();
    instruction
        .operands()
        .filter(is_constant_address)
        .filter(|&address| !only_accesses(instruction, address))
        .collect()
}

/// Whether an address, or one that is computed from it, is kept.
pub fn gets_away(address: Value) -> bool {
    let mut pending = vec![address];
    while let Some(address) = pending.pop() {
        for user in address.users() {
            if user.is_address_computation() {
                pending.push(user);
            } else if !only_accesses(user, address) {
                return true;
            }
        }
    }
    false
}

/// Whether the subscripts that [`of`] finds at the accesses leave some use of the address unchecked.
fn outlives_subscripts(layout: Layout, address: Value) -> bool {
    let moves = |user: Value| {
        let first = layout.steps(user).and_then(|steps| steps.first().copied());
        first.is_some_and(|step| !is_idle(&step)) || user.callee_name().starts_with(b"llvm.mem")
    };
    gets_away(address) || address.users().any(moves)
}

/// For each step of `address`, the number of elements that the pointer is confined to from there on,
/// and whether it may as well stand for the rest of a table.
pub fn confinements<'m>(
    build: &Builder<'m>,
    address: Value<'m>,
    steps: &[AddressPart<'m>],
) -> Vec<Option<(Value<'m>, bool)>> {
    let layout = build.layout();
    if !outlives_subscripts(layout, address) {
        return Vec::new();
    }
    let mut outward = Vec::from_iter(
        steps_back(layout, address.operand(0)).map(|pair| pair.1).filter(|step| !is_idle(step)),
    );
    let mut confinement = |&step: &AddressPart<'m>| {
        let length = match step {
            AddressPart::Index { index, count: Some(count), .. }
                if has_length(count, outward.iter().copied()) =>
            {
                let is_part = match outward.first() {
                    Some(AddressPart::Field { .. }) => is_followed(outward.iter().copied()),
                    // The address of a table's first element is also used to walk all of its rows.
                    Some(AddressPart::Index { index: row, .. }) => !row.is_zero(),
                    None => false,
                };
                let is_row = index.is_zero() && matches!(outward.first(), Some(AddressPart::Index { .. }));
                (is_part || !index.is_zero()).then(|| (build.int(64, count as i64), is_row))
            }
            AddressPart::Index { index, count: None, .. } if steps.len() == 1 && !index.is_zero() => {
                row_length(layout, address.operand(0)).map(|length| (length, false))
            }
            _ => None,
        };
        if !is_idle(&step) {
            outward.insert(0, step);
        }
        length
    };
    steps.iter().map(&mut confinement).collect()
}

/// The array that a constant address at `offset` in a global variable was derived in, as the operands of a
/// [`MemoryOp::Symbol`](crate::ir::MemoryOp::Symbol). clang leaves out the steps that do not move the address.
pub fn array_of_constant<'m>(layout: Layout<'m>, address: Value<'m>, offset: i64) -> Option<[i64; 4]> {
    let array = |start: i128, (count, element): (u64, Type), is_ambiguous: bool| {
        let element_bytes = layout.allocated_bytes(element)?;
        let bytes = count.checked_mul(element_bytes).filter(|&bytes| bytes > 0)?;
        Some([
            start.try_into().ok()?,
            bytes.try_into().ok()?,
            element_bytes.try_into().ok()?,
            is_ambiguous.into(),
        ])
    };
    let leading = |ty: Type<'m>| array(offset.into(), leading_array(layout, ty)?, true);
    let outward = || steps_back(layout, address).map(|pair| pair.1);
    match outward().next() {
        Some(AddressPart::Index { index, element, element_bytes, count: Some(count @ 2..) }) => {
            let start = i128::from(offset) - index.as_integer()?.checked_mul(element_bytes.into())?;
            let row = element.as_array().and_then(|row| array(offset.into(), row, true));
            let inner = row.or_else(|| leading(element)).filter(|_| index.as_integer() < Some(count.into()));
            inner.or_else(|| array(start, (count, element), false))
        }
        Some(AddressPart::Field { ty, .. }) => match ty.as_array() {
            Some(member) => array(offset.into(), member, false).filter(|_| is_followed(outward())),
            None => leading(ty),
        },
        Some(AddressPart::Index { .. }) => None,
        None => leading(address.global_type()?),
    }
}

/// The array that a struct starts with, and that is not all of it.
fn leading_array<'m>(layout: Layout<'m>, ty: Type<'m>) -> Option<(u64, Type<'m>)> {
    let first = |outer: &Type<'m>| {
        layout.member(*outer, 0).filter(|_| outer.is_declared_struct()).map(|member| member.1)
    };
    let innermost = std::iter::successors(first(&ty), first).last()?;
    innermost.as_array().filter(|_| layout.allocated_bytes(innermost) < layout.allocated_bytes(ty))
}
