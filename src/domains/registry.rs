//! The domains that can be chosen by name.

use std::fmt;
use std::rc::Rc;
use std::str::FromStr;
use std::sync::{Arc, Mutex, PoisonError};

use serde::{Deserialize, Serialize};

use super::State;
use super::boxes::Boxes;
use super::congruences::Congruences;
use super::donut::{Donut, HoleShape};
use super::hypercubes::{Base, Hypercubes, Packs};
use super::intervals::Intervals;
use super::ldd_box::LddBox;
use super::power::Power;
use super::powerset::Powerset;
use super::product::Product;
use super::relational::{Octagon, Polyhedron, Relational};
use super::signs::Signs;
use super::zonotopes::Zonotopes;
use crate::numeric::Space;

#[derive(Clone, Copy, Serialize)]
pub struct Entry {
    pub name: &'static str,
    pub summary: &'static str,
    #[serde(skip)]
    top: fn(&Rc<Space>) -> State,
}

const INTERVALS: Entry = Entry {
    name: "intervals",
    summary: "A lower and an upper bound for each variable. The fastest",
    top: |space| State::new(Intervals::top(space)),
};

const AUTO: &str = "auto";

pub const ENTRIES: &[Entry] = &[
    Entry {
        name: AUTO,
        summary: "Intervals, and then stronger domains where a check is open. The default",
        ..INTERVALS
    },
    INTERVALS,
    Entry {
        name: "ldd-box",
        summary: "Intervals kept in a decision diagram: the convex variant of boxes",
        top: |space| State::new(LddBox::top(space)),
    },
    Entry {
        name: "boxes",
        summary: "Unions of boxes in a decision diagram: keeps gaps, flags and modes apart",
        top: |space| State::new(Boxes::top(space)),
    },
    Entry {
        name: "boxes:exact",
        summary: "Boxes that never merge cases, as in the paper: slow where there are many",
        top: |space| State::new(Boxes::exact(space)),
    },
    Entry {
        name: "powerset",
        summary: "Unions of boxes as plain lists: the baseline that boxes is measured against",
        top: |space| State::new(Powerset::top(space)),
    },
    Entry {
        name: "signs",
        summary: "Whether each variable can be negative, zero or positive",
        top: |space| State::new(Signs::top(space)),
    },
    Entry {
        name: "congruences",
        summary: "Each integer as a multiple of a constant, plus another",
        top: |space| State::new(Congruences::top(space)),
    },
    Entry {
        name: "octagons",
        summary: "Intervals, and bounds on the sums and differences of two variables",
        top: |space| State::new(Relational::<Octagon>::top(space)),
    },
    Entry {
        name: "polyhedra",
        summary: "Intervals, and any linear inequalities between variables",
        top: |space| State::new(Relational::<Polyhedron>::top(space)),
    },
    Entry {
        name: "zonotopes",
        summary: "Each variable as a weighted sum of shared unknowns: for filters, controllers and oscillators",
        top: |space| State::new(Zonotopes::top(space)),
    },
    Entry {
        name: "donut",
        summary: "Intervals with octagonal holes, for divisions; donut:OUTER/HOLE chooses the two",
        top: |space| State::new(Donut::top(Intervals::top(space), HoleShape::Octagons)),
    },
    Entry {
        name: "hypercubes",
        summary: "Boxes on a grid over a loop's state, followed step by step: for float simulations",
        top: |space| State::new(Hypercubes::top(space, Base::Widths)),
    },
    Entry {
        name: "hypercubes:sign",
        summary: "Hypercubes whose cells are the combinations of signs",
        top: |space| State::new(Hypercubes::top(space, Base::Signs)),
    },
    Entry {
        name: "hypercubes:zonotopes",
        summary: "Hypercubes whose cells hold zonotopes: for simulations with both feedback and branches",
        top: |space| State::new(Packs::top(space)),
    },
    Entry {
        name: "intervals+congruences",
        summary: "Bounds with strides; A+B is the reduced product of any domains",
        top: |space| {
            State::new(Product([State::new(Intervals::top(space)), State::new(Congruences::top(space))]))
        },
    },
];

static ADDED: Mutex<Vec<Entry>> = Mutex::new(Vec::new());

/// The entries, and then those that a program has added.
pub fn entries() -> Vec<Entry> {
    [ENTRIES, &ADDED.lock().unwrap_or_else(PoisonError::into_inner)].concat()
}

pub fn add(name: &'static str, summary: &'static str, top: fn(&Rc<Space>) -> State) -> Result<(), BadDomain> {
    let mut added = ADDED.lock().unwrap_or_else(PoisonError::into_inner);
    let is_plain =
        !name.is_empty() && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '-');
    if !is_plain || ENTRIES.iter().chain(&*added).any(|entry| entry.name == name) {
        return Err(BadDomain::Name(name.to_owned()));
    }
    added.push(Entry { name, summary, top });
    Ok(())
}

type Constructor = dyn Fn(&Rc<Space>) -> State + Send + Sync;

/// A named way to make the initial state of an analysis.
#[derive(Clone, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct DomainChoice {
    name: String,
    top: Arc<Constructor>,
}

impl DomainChoice {
    pub fn new(name: &str, top: impl Fn(&Rc<Space>) -> State + Send + Sync + 'static) -> Self {
        DomainChoice { name: name.to_owned(), top: Arc::new(top) }
    }

    /// The domain that takes over when another one exceeds its budget.
    pub fn fallback() -> Self {
        DomainChoice::new(INTERVALS.name, INTERVALS.top)
    }

    /// The reduced cardinal power with this base, by the case splits of the space.
    pub fn partitioned(&self) -> Self {
        let base = self.clone();
        DomainChoice::new(&self.name, move |space| State::new(Power::top(base.top(space))))
    }

    /// Every entry, and every way to combine domains. `IRA_LAW_DOMAIN` names just one.
    #[cfg(test)]
    pub fn for_tests() -> Vec<Self> {
        if let Ok(name) = std::env::var("IRA_LAW_DOMAIN") {
            return vec![name.parse().unwrap()];
        }
        let donuts = CONVEX
            .iter()
            .flat_map(|outer| CONVEX.iter().map(move |hole| format!("donut:{}/{}", outer.0, hole.0)));
        let names = ENTRIES
            .iter()
            .map(|entry| entry.name)
            .filter(|&name| name != AUTO)
            .chain(["boxes+octagons+signs", "donut:zonotopes/octagons", "zonotopes+congruences"])
            .map(str::to_owned)
            .chain(donuts);
        let powers = ["intervals", "octagons"].map(|base| base.parse::<Self>().unwrap().partitioned());
        let thrifty = DomainChoice::new("thrifty boxes", |space| State::new(Boxes::thrifty(space)));
        let outside = DomainChoice::new("offsets", super::external::top::<crate::offsets::Offsets>);
        names.map(|name| name.parse().unwrap()).chain(powers).chain([outside, thrifty]).collect()
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether it needs to know the variables that carry state, and gains from single steps of a loop.
    pub fn has_grid(&self) -> bool {
        self.name.split(['+', ':']).any(|part| part == "hypercubes")
    }

    /// The engine then tries other domains after this one.
    pub fn is_auto(&self) -> bool {
        self.name == AUTO
    }

    /// Whether it gains from knowing how far each dimension is from a check.
    pub fn merges_cases(&self) -> bool {
        self.name.split('+').any(|factor| factor == "boxes")
    }

    pub fn has_widths(&self) -> bool {
        self.name.split('+').any(|factor| factor == "hypercubes" || factor == "hypercubes:zonotopes")
    }

    pub fn has_zonotopes(&self) -> bool {
        self.name.split(['+', ':', '/']).any(|part| part == "zonotopes")
    }

    /// Whether the engine tries zonotopes too, where its boxes leave a check open.
    pub fn turns_to_zonotopes(&self) -> bool {
        self.name == "hypercubes"
    }

    /// Every point of `space`.
    pub fn top(&self, space: &Rc<Space>) -> State {
        (self.top)(space)
    }
}

impl From<DomainChoice> for String {
    fn from(domain: DomainChoice) -> String {
        domain.name
    }
}

impl TryFrom<String> for DomainChoice {
    type Error = BadDomain;

    fn try_from(name: String) -> Result<Self, BadDomain> {
        name.parse()
    }
}

impl fmt::Debug for DomainChoice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.name)
    }
}

#[derive(Debug, thiserror::Error)]
pub enum BadDomain {
    #[error("unknown domain `{0}`; the domains are {names}, donut:OUTER/HOLE, and A+B", names = simple_names())]
    Unknown(String),
    #[error(
        "`{0}` is not donut:OUTER/HOLE, with intervals, octagons or polyhedra in each place, or zonotopes as OUTER"
    )]
    Donut(String),
    #[error("`{0}` is not one domain; A+B is the product of two")]
    List(String),
    #[error("a product has {MOST_FACTORS} domains at most")]
    TooManyFactors,
    #[error("`auto` chooses among domains, and cannot be part of a product")]
    AutoFactor,
    #[error("`{0}` is taken, or is not a name of letters, digits and hyphens")]
    Name(String),
}

const MOST_FACTORS: usize = 4;

fn simple_names() -> String {
    entries().iter().map(|entry| entry.name).filter(|name| !name.contains('+')).collect::<Vec<_>>().join(", ")
}

type DonutConstructor = fn(&Rc<Space>, HoleShape) -> State;

/// The domains that a donut can have, as its holes and as its outer set.
const CONVEX: [(&str, HoleShape, DonutConstructor); 3] = [
    ("intervals", HoleShape::Intervals, |space, holes| State::new(Donut::top(Intervals::top(space), holes))),
    ("octagons", HoleShape::Octagons, |space, holes| {
        State::new(Donut::top(Relational::<Octagon>::top(space), holes))
    }),
    ("polyhedra", HoleShape::Polyhedra, |space, holes| {
        State::new(Donut::top(Relational::<Polyhedron>::top(space), holes))
    }),
];

/// A zonotope is no shape for a hole, which has to lie inside the set that it stands for.
const AROUND_ZONOTOPES: DonutConstructor =
    |space, holes| State::new(Donut::top(Zonotopes::top(space), holes));

impl FromStr for DomainChoice {
    type Err = BadDomain;

    fn from_str(name: &str) -> Result<Self, BadDomain> {
        if let Some(entry) = entries().iter().find(|entry| entry.name == name) {
            return Ok(DomainChoice::new(name, entry.top));
        }
        if name.contains(',') || name.split('+').any(str::is_empty) {
            return Err(BadDomain::List(name.to_owned()));
        }
        if let Some((first, second)) = name.rsplit_once('+') {
            if name.matches('+').count() >= MOST_FACTORS {
                return Err(BadDomain::TooManyFactors);
            }
            let factors: [Self; 2] = [first.parse()?, second.parse()?];
            if factors.iter().any(Self::is_auto) {
                return Err(BadDomain::AutoFactor);
            }
            return Ok(DomainChoice::new(name, move |space| {
                State::new(Product(factors.each_ref().map(|factor| factor.top(space))))
            }));
        }
        let pairing = name.strip_prefix("donut:").ok_or_else(|| BadDomain::Unknown(name.to_owned()))?;
        let find = |wanted| CONVEX.iter().find(|convex| convex.0 == wanted);
        let outer = |name| if name == "zonotopes" { Some(AROUND_ZONOTOPES) } else { Some(find(name)?.2) };
        let found = pairing.split_once('/').and_then(|(name, hole)| Some((outer(name)?, find(hole)?.1)));
        let (outer, holes) = found.ok_or_else(|| BadDomain::Donut(name.to_owned()))?;
        Ok(DomainChoice::new(name, move |space| outer(space, holes)))
    }
}
