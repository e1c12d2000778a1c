//! What a program does with strings, over numbered string variables and the numbers of one step.

/// The position of a number among the operands of a step.
pub type Operand = usize;

#[derive(Clone, Debug, PartialEq)]
pub enum Text {
    Any,
    Literal(Vec<u8>),
    Variable(usize),
    Joined(Vec<Text>),
    /// Each of them whose operand can be other than zero.
    Cases(Vec<(Operand, Text)>),
    /// From a position on.
    Tail(Box<Text>, Operand),
    /// Up to so many bytes.
    Head(Box<Text>, Operand),
    /// Hexadecimal ones are of either case.
    Digits {
        number: Operand,
        is_hexadecimal: bool,
    },
    /// With a byte added anywhere, until it has the length.
    Padded {
        text: Box<Text>,
        filler: u8,
        length: Operand,
    },
    /// One byte, which is not NUL, so many times.
    Repeated {
        byte: Operand,
        count: Operand,
    },
}

/// A question narrows its last operand to the possible answers. Asked again once a branch has narrowed
/// that operand, it narrows the string.
#[derive(Clone, Debug)]
pub enum StringStep {
    /// All at once. `None` is the value of a variable whose object does not exist.
    Assign(Vec<(usize, Option<Text>)>),
    Length(Text, Operand),
    /// The position of the needle, or -1. Without `is_first`, of any of its occurrences.
    Find {
        text: Text,
        needle: Text,
        is_first: bool,
        position: Operand,
    },
    /// Zero just if the two are equal.
    Compare([Text; 2], Operand),
    /// Decides the assertion that follows. The second is the regular expression.
    Matches([Text; 2]),
    /// Reports an argument of a call. Its position counts from 1.
    Show {
        text: Text,
        callee: String,
        position: usize,
    },
}

impl Text {
    pub fn nothing() -> Self {
        Text::Literal(Vec::new())
    }

    pub fn has_variable(&self) -> bool {
        match self {
            Text::Variable(_) => true,
            Text::Joined(parts) => parts.iter().any(Text::has_variable),
            Text::Cases(cases) => cases.iter().any(|case| case.1.has_variable()),
            Text::Tail(text, _) | Text::Head(text, _) | Text::Padded { text, .. } => text.has_variable(),
            _ => false,
        }
    }

    fn visit_operands(&mut self, visit: &mut dyn FnMut(&mut Operand)) {
        match self {
            Text::Any | Text::Literal(_) | Text::Variable(_) => {}
            Text::Joined(parts) => parts.iter_mut().for_each(|part| part.visit_operands(visit)),
            Text::Cases(cases) => cases.iter_mut().for_each(|(condition, text)| {
                visit(condition);
                text.visit_operands(visit);
            }),
            Text::Tail(text, number)
            | Text::Head(text, number)
            | Text::Padded { text, length: number, .. } => {
                visit(number);
                text.visit_operands(visit);
            }
            Text::Digits { number, .. } => visit(number),
            Text::Repeated { byte, count } => [byte, count].into_iter().for_each(visit),
        }
    }
}

impl StringStep {
    pub fn visit_operands(&mut self, visit: &mut dyn FnMut(&mut Operand)) {
        let (texts, answer): (Vec<&mut Text>, _) = match self {
            StringStep::Assign(assignments) => {
                (assignments.iter_mut().flat_map(|pair| &mut pair.1).collect(), None)
            }
            StringStep::Length(text, answer) => (vec![text], Some(answer)),
            StringStep::Find { text, needle, position, .. } => (vec![text, needle], Some(position)),
            StringStep::Compare(texts, answer) => (texts.iter_mut().collect(), Some(answer)),
            StringStep::Matches(texts) => (texts.iter_mut().collect(), None),
            StringStep::Show { text, .. } => (vec![text], None),
        };
        texts.into_iter().for_each(|text| text.visit_operands(visit));
        answer.into_iter().for_each(visit);
    }
}
