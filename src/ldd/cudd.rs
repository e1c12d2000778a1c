//! The boundary to CUDD, which stores, shares and counts the nodes.
//!
//! CUDD's unique table accepts nodes in any order, so the order of atoms is kept in Rust and a new
//! atom is simply the next CUDD variable. CUDD's own Boolean operations and reordering would assume
//! its order, and are never called.
//!
//! **Lifetime of nodes.** The table holds a reference to each node that it hands out, and takes over
//! the last reference of a released node. No node dies before [`NodeTable::collect`], so algorithms
//! and caches can use plain [`Node`]s between two collections. After one, only retained nodes exist.

use std::ffi::{c_int, c_void};
use std::mem::transmute;
use std::ops::Not;
use std::ptr::NonNull;
use std::sync::Once;

use cudd_sys::{DdManager, DdNode, cudd};

// Declared in cuddInt.h and util.h of CUDD 2.5.1, which `cudd-sys` does not bind.
unsafe extern "C" {
    fn cuddUniqueInter(
        table: *mut DdManager,
        index: c_int,
        high: *mut DdNode,
        low: *mut DdNode,
    ) -> *mut DdNode;
    fn cuddGarbageCollect(table: *mut DdManager, clear_cache: c_int) -> c_int;
    static mut MMoutOfMemory: unsafe extern "C" fn(usize) -> c_void;
}

/// `cudd-sys` gives each `void` function a result of type `c_void`, which the C code never sets.
macro_rules! void_function {
    ($name:ident = $declared:ident($($parameter:ty),*)) => {
        // SAFETY: this is the type that the function has in cudd.h.
        const $name: unsafe extern "C" fn($($parameter),*) = unsafe {
            transmute::<unsafe extern "C" fn($($parameter),*) -> c_void, unsafe extern "C" fn($($parameter),*)>(cudd::$declared)
        };
    };
}

void_function!(REFERENCE = Cudd_Ref(*mut DdNode));
void_function!(DEREFERENCE = Cudd_Deref(*mut DdNode));
void_function!(DEREFERENCE_ALL = Cudd_RecursiveDeref(*mut DdManager, *mut DdNode));
void_function!(QUIT = Cudd_Quit(*mut DdManager));

// Where `cudd-sys` has a `size_t`, CUDD 2.5.1 has a `long`.
const _: () = assert!(size_of::<usize>() == size_of::<std::ffi::c_long>());

/// CUDD sizes its reserves from this figure. It is not a limit.
const NOMINAL_MEMORY: usize = 1 << 20;

/// A node, complemented if the lowest bit is set. Valid until its table's next collection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Node(*mut DdNode);

impl Not for Node {
    type Output = Node;

    #[inline]
    fn not(self) -> Node {
        self.complemented_if(true)
    }
}

impl Node {
    #[inline]
    fn is_complemented(self) -> bool {
        self.0.addr() & 1 == 1
    }

    #[inline]
    fn complemented_if(self, complement: bool) -> Node {
        Node(self.0.map_addr(|address| address ^ usize::from(complement)))
    }

    #[inline]
    pub fn regular(self) -> Node {
        self.complemented_if(self.is_complemented())
    }
}

pub struct NodeTable {
    manager: NonNull<DdManager>,
    one: Node,
    /// The references that the next collection gives up.
    held: Vec<Node>,
}

impl NodeTable {
    pub fn new() -> Self {
        static HANDLER: Once = Once::new();
        // SAFETY: this precedes every other use of CUDD. The default handler exits the process, and
        // CUDD swaps in this very one around allocations, so threads only ever store the same value.
        HANDLER.call_once(|| unsafe { MMoutOfMemory = cudd::Cudd_OutOfMem });
        // SAFETY: any sizes are valid, and the manager is used only once it is known to exist.
        let (manager, one) = unsafe {
            let manager =
                NonNull::new(cudd::Cudd_Init(0, 0, 8, 8, NOMINAL_MEMORY)).expect("memory for a CUDD manager");
            (manager, Node(cudd::Cudd_ReadOne(manager.as_ptr())))
        };
        NodeTable { manager, one, held: Vec::new() }
    }

    #[inline]
    pub fn one(&self) -> Node {
        self.one
    }

    /// `Cudd_T` and `Cudd_E` are macros in 2.5.1, so the fields are read by that version's own layout.
    #[inline]
    fn fields(&self, node: Node) -> &cudd2_sys::DdNode {
        // SAFETY: the node is alive (see the module's note), and CUDD changes it only through `&mut self`.
        unsafe { &*node.regular().0.cast() }
    }

    /// The variable that `node` tests. For a terminal, a number above every variable.
    #[inline]
    pub fn variable(&self, node: Node) -> usize {
        self.fields(node).index as usize
    }

    /// The high and the low child of a node that is not a terminal.
    #[inline]
    pub fn children(&self, node: Node) -> (Node, Node) {
        assert_ne!(node.regular(), self.one, "a terminal has no children");
        // SAFETY: the union of an inner node holds its children.
        let children = unsafe { self.fields(node).type_.kids };
        let complement = node.is_complemented();
        (
            Node(children.T.cast()).complemented_if(complement),
            Node(children.E.cast()).complemented_if(complement),
        )
    }

    /// The one node with this variable and these children, or `None` if memory ran out.
    #[inline]
    pub fn intern(&mut self, variable: usize, high: Node, low: Node) -> Option<Node> {
        let complement = high.is_complemented();
        let (high, low) = (high.regular(), low.complemented_if(complement));
        // SAFETY: both children are alive and `high` is regular, as CUDD requires. It adds the
        // variable if it is new.
        let node = unsafe { cuddUniqueInter(self.manager.as_ptr(), variable as c_int, high.0, low.0) };
        let node = Node(NonNull::new(node)?.as_ptr());
        if self.fields(node).ref_ == 0 {
            self.retain(node);
            self.held.push(node);
        }
        Some(node.complemented_if(complement))
    }

    /// Keeps `node` alive across collections, until it is released.
    pub fn retain(&mut self, node: Node) {
        // SAFETY: the node is alive.
        unsafe { REFERENCE(node.0) }
    }

    pub fn release(&mut self, node: Node) {
        if self.fields(node).ref_ > 1 {
            // SAFETY: the node is alive, and another reference keeps it so.
            unsafe { DEREFERENCE(node.0) }
        } else {
            self.held.push(node);
        }
    }

    /// How many references the next collection would give up.
    pub fn held(&self) -> usize {
        self.held.len()
    }

    /// Frees every node that is not below a retained one.
    pub fn collect(&mut self) {
        // SAFETY: each entry of `held` owns one reference, which is given up exactly once.
        unsafe {
            self.held.drain(..).for_each(|node| DEREFERENCE_ALL(self.manager.as_ptr(), node.0));
            cuddGarbageCollect(self.manager.as_ptr(), 1);
        }
    }

    pub fn bytes(&self) -> usize {
        // SAFETY: the manager is alive.
        let own = unsafe { cudd::Cudd_ReadMemoryInUse(self.manager.as_ptr()) };
        own + self.held.capacity() * size_of::<Node>()
    }

    /// The number of nodes with references other than CUDD's own.
    #[cfg(test)]
    pub fn referenced_nodes(&self) -> usize {
        // SAFETY: the manager is alive.
        unsafe { cudd::Cudd_CheckZeroRef(self.manager.as_ptr()) as usize }
    }
}

impl Drop for NodeTable {
    fn drop(&mut self) {
        // SAFETY: nodes are only read through this table, so none is used again.
        unsafe { QUIT(self.manager.as_ptr()) }
    }
}
