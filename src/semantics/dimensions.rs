//! Gives each register a dimension.
//!
//! In SSA form, greedy colouring in dominance order never gives two live registers one colour.
//! Colours are kept within a group, so `i = i + 1` updates one dimension in place and most arguments
//! of edges need no copy. Dimensions are numbered in order of their group's first definition, which
//! keeps variables that were set together close in a decision diagram.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::draft::{Draft, DraftCommand, Register};
use super::liveness::Liveness;
use crate::ir::{BlockId, Cfg, IdVec, ValueId};
use crate::numeric::{Dimension, Type};

pub struct Dimensions {
    pub types: Vec<Type>,
    /// Meaningful for the needed registers.
    pub of: IdVec<Register, Dimension>,
    /// The registers that are dead after this many steps of the block, in ascending order of that number.
    pub deaths: IdVec<BlockId, Vec<(usize, Register)>>,
}

/// The position of a group among the groups, and a number within it.
type Colour = (usize, usize);

struct Colouring<'a> {
    draft: &'a Draft,
    colours: IdVec<Register, Option<Colour>>,
    /// An element never takes the dimension of its summary.
    group_positions: FxHashMap<(ValueId, bool), usize>,
    /// For each group, its type and the block in which each of its colours is in use.
    groups: Vec<(Type, SmallVec<[Option<BlockId>; 2]>)>,
    /// For a parameter, the first argument that is a register.
    hints: IdVec<Register, Option<Register>>,
}

impl Colouring<'_> {
    fn mark(&mut self, register: Register, user: Option<BlockId>) {
        let (group, number) = self.colours[register].expect("a definition dominates the uses");
        self.groups[group].1[number] = user;
    }

    fn choose(&mut self, register: Register, block: BlockId) {
        let info = &self.draft.registers[register];
        let group = *self.group_positions.entry((info.group, info.is_element)).or_insert_with(|| {
            self.groups.push((info.ty, SmallVec::new()));
            self.groups.len() - 1
        });
        let users = &mut self.groups[group].1;
        let hinted =
            self.hints[register].and_then(|hint| self.colours[hint]).filter(|colour| colour.0 == group);
        let number = hinted
            .map(|colour| colour.1)
            .into_iter()
            .chain(0..users.len())
            .find(|&number| users[number] != Some(block));
        let number = number.unwrap_or_else(|| {
            users.push(None);
            users.len() - 1
        });
        self.colours[register] = Some((group, number));
        self.mark(register, Some(block));
    }
}

impl Dimensions {
    pub fn assign(draft: &Draft, cfg: &Cfg, liveness: &Liveness) -> Self {
        let count = draft.registers.len();
        let mut colouring = Colouring {
            draft,
            colours: IdVec::filled(count, None),
            group_positions: FxHashMap::default(),
            groups: Vec::new(),
            hints: IdVec::filled(count, None),
        };
        let mut deaths = IdVec::filled(draft.nodes.len(), Vec::new());
        let mut seen_in = IdVec::filled(count, None);
        for &block in &cfg.order {
            let node = &draft.nodes[block];
            deaths[block] = deaths_in(draft, liveness, block, &mut seen_in);
            liveness.on_entry[block].iter().for_each(|&register| colouring.mark(register, Some(block)));
            let parameters = node.parameters.iter().filter(|&&parameter| liveness.is_needed[parameter]);
            parameters.for_each(|&parameter| colouring.choose(parameter, block));
            let mut dying = deaths[block].iter().peekable();
            for (position, step) in node.steps.iter().enumerate() {
                // An operand that dies in this step leaves its colour to the result.
                while let Some(&(_, register)) = dying.next_if(|death| death.0 <= position + 1) {
                    colouring.mark(register, None);
                }
                if let DraftCommand::Define(register) = step
                    && liveness.is_needed[*register]
                {
                    colouring.choose(*register, block);
                }
            }
            for (parameter, argument) in node.edges.iter().flat_map(|edge| liveness.moves(draft, edge)) {
                colouring.hints[parameter] = colouring.hints[parameter].or(argument.as_variable());
            }
        }

        let (mut types, mut first_dimensions) = (Vec::new(), Vec::new());
        for (ty, users) in &colouring.groups {
            first_dimensions.push(types.len());
            types.extend(users.iter().map(|_| *ty));
        }
        let dimension = |colour: &Option<Colour>| {
            Dimension(colour.map_or(u32::MAX, |(group, number)| (first_dimensions[group] + number) as u32))
        };
        Dimensions { types, of: colouring.colours.iter().map(dimension).collect(), deaths }
    }
}

/// Walks backward: a register dies where it is first seen. `seen_in` is scratch space.
fn deaths_in(
    draft: &Draft,
    liveness: &Liveness,
    block: BlockId,
    seen_in: &mut IdVec<Register, Option<BlockId>>,
) -> Vec<(usize, Register)> {
    let (node, mut deaths) = (&draft.nodes[block], Vec::new());
    node.edges
        .iter()
        .for_each(|edge| liveness.visit_live_on(draft, edge, |register| seen_in[register] = Some(block)));
    let mut note = |steps_done, register| {
        if seen_in[register].replace(block) != Some(block) {
            deaths.push((steps_done, register));
        }
    };
    for (position, step) in node.steps.iter().enumerate().rev().filter(|(_, step)| liveness.keeps(step)) {
        draft.visit_reads(step, |register| note(position + 1, register));
    }
    let parameters = node.parameters.iter().filter(|&&parameter| liveness.is_needed[parameter]);
    liveness.on_entry[block].iter().chain(parameters).for_each(|&register| note(0, register));
    deaths.reverse();
    deaths
}
