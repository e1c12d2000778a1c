//! The kinds of fault that can be checked.

use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum CheckKind {
    DivZero,
    Assert,
    Overflow,
    Shift,
    FloatCast,
    Bounds,
    Null,
    Free,
    Wrap,
    Uninit,
}

impl CheckKind {
    /// Those of `--checks all`. `Wrap` is no fault in C, and is not among them.
    pub const ALL: &[CheckKind] = &[
        CheckKind::DivZero,
        CheckKind::Assert,
        CheckKind::Overflow,
        CheckKind::Shift,
        CheckKind::FloatCast,
        CheckKind::Bounds,
        CheckKind::Null,
        CheckKind::Free,
        CheckKind::Uninit,
    ];

    /// With the optional ones.
    pub(crate) fn every() -> impl Iterator<Item = CheckKind> {
        CheckKind::ALL.iter().copied().chain([CheckKind::Wrap])
    }

    pub fn name(self) -> &'static str {
        match self {
            CheckKind::DivZero => "div-zero",
            CheckKind::Assert => "assert",
            CheckKind::Overflow => "overflow",
            CheckKind::Shift => "shift",
            CheckKind::FloatCast => "float-cast",
            CheckKind::Bounds => "bounds",
            CheckKind::Null => "null",
            CheckKind::Free => "free",
            CheckKind::Uninit => "uninit",
            CheckKind::Wrap => "wrap",
        }
    }
}

impl fmt::Display for CheckKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "Vec<CheckKind>", from = "Vec<CheckKind>")]
pub struct CheckKinds(u32);

impl CheckKinds {
    pub const NONE: CheckKinds = CheckKinds(0);

    pub fn with(self, other: Self) -> Self {
        CheckKinds(self.0 | other.0)
    }

    pub fn all() -> Self {
        CheckKind::ALL.iter().copied().collect()
    }

    /// The faults of operations on numbers.
    pub fn arithmetic() -> Self {
        [CheckKind::DivZero, CheckKind::Overflow, CheckKind::Shift, CheckKind::FloatCast]
            .into_iter()
            .collect()
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn covers_accesses(self) -> bool {
        self.covers_lifetimes() || self.contains(CheckKind::Null)
    }

    pub fn covers_lifetimes(self) -> bool {
        self.contains(CheckKind::Bounds) || self.contains(CheckKind::Free)
    }

    pub fn contains(self, kind: CheckKind) -> bool {
        self.0 >> kind as u32 & 1 == 1
    }
}

impl Default for CheckKinds {
    fn default() -> Self {
        [CheckKind::DivZero, CheckKind::Assert, CheckKind::Shift].into_iter().collect()
    }
}

impl FromIterator<CheckKind> for CheckKinds {
    fn from_iter<I: IntoIterator<Item = CheckKind>>(kinds: I) -> Self {
        CheckKinds(kinds.into_iter().fold(0, |set, kind| set | 1 << kind as u32))
    }
}

impl From<Vec<CheckKind>> for CheckKinds {
    fn from(kinds: Vec<CheckKind>) -> Self {
        kinds.into_iter().collect()
    }
}

impl From<CheckKinds> for Vec<CheckKind> {
    fn from(kinds: CheckKinds) -> Self {
        CheckKind::every().filter(|&kind| kinds.contains(kind)).collect()
    }
}
