//! All the objects that one value reaches: copying them, and passing them between threads.
//!
//! Neither recurses. An object whose count is 1 is reached only once, so only the others, and the
//! root, need to be remembered.

use std::mem;

use foldhash::fast::RandomState;
use hashbrown::HashMap;
use xebec_bytecode::TypeKind;

use super::free::for_each_child;
use super::header::{FLAG_ASCII, FLAG_CANDIDATE, FLAG_COUNTED, Kind, has_flag, header, kind};
use super::word::{WideObject, box_wide};
use super::{array, cycles, fiber, hashed, is_object, memory, record, retain, string};
use crate::handle::Handle;
use crate::table::{RowObject, TableObject};
use crate::{Opaque, Path, Row, Table};

/// What an arriving object is taken to weigh, so that a thread that only receives still collects.
const TYPICAL_BYTES: usize = 64;

/// A value whose objects no thread counts or collects until one [adopts](Graph::adopt) it.
#[derive(Default)]
pub(crate) struct Graph {
    /// A dynamic word, with its count.
    pub(crate) root: u64,
    objects: usize,
    /// The objects that are flagged as candidates.
    candidates: Vec<u64>,
}

/// What a copy is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// It shares nothing mortal with the original, which is only read.
    OtherThread,
    /// It shares what can't change, and what has an identity: functions, fibers, tasks and so on.
    SameThread,
}

impl Graph {
    /// Takes `root` away from this thread, if nothing else holds any of its objects.
    pub(crate) unsafe fn detach(root: u64) -> Option<Graph> {
        let mut graph = Graph { root, ..Graph::default() };
        // For each object with several counts, how many haven't been found yet.
        let mut unfound = HashMap::<u64, u32, RandomState>::default();
        let mut pending = Vec::new();
        // SAFETY: the root is live, and so is all that it reaches.
        unsafe {
            let mut reach = |word, pending: &mut Vec<u64>| match count(word) {
                0 => {}
                1 => pending.push(word),
                count => {
                    let left = unfound.entry(word).or_insert(count);
                    pending.extend((*left == count).then_some(word));
                    *left -= 1;
                }
            };
            reach(root, &mut pending);
            while let Some(object) = pending.pop() {
                if !can_move(object) {
                    return None;
                }
                graph.objects += 1;
                graph.candidates.extend(has_flag(object, FLAG_CANDIDATE).then_some(object));
                for_each_child(object, |child| reach(child, &mut pending));
            }
        }
        unfound.values().all(|&left| left == 0).then(|| {
            graph.candidates.iter().for_each(|&object| cycles::forget(object));
            memory::count_objects(-graph.objects.cast_signed());
            graph
        })
    }

    /// A deep copy of `root`, with the same sharing and cycles inside it.
    pub(crate) unsafe fn copy(root: u64, purpose: Purpose) -> Graph {
        let before = memory::live_objects();
        let mut copier = Copier {
            purpose,
            root,
            copies: HashMap::default(),
            unfinished: Vec::new(),
            candidates: Vec::new(),
        };
        // SAFETY: the root is live, and so is all that it reaches. An unfinished copy's slots hold
        // the original's words without counts, and nothing else sees it until they are replaced.
        let root = unsafe {
            let root = copier.counterpart(root);
            while let Some(copy) = copier.unfinished.pop() {
                for_each_slot(copy, |slot| *slot = copier.counterpart(*slot));
            }
            root
        };
        let objects = memory::live_objects().wrapping_sub(before);
        memory::count_objects(-objects.cast_signed());
        Graph { root, objects, candidates: copier.candidates }
    }

    /// Hands over the root, to be a hidden part of a copy that is under way. The collector never
    /// sees such a part, so it has no candidates.
    pub(crate) fn into_part(mut self) -> u64 {
        for object in self.candidates.drain(..) {
            // SAFETY: the root's count keeps it alive.
            unsafe { (*header(object)).flags &= !FLAG_CANDIDATE };
        }
        self.adopt()
    }

    /// Makes the objects this thread's, and hands over the root. This never collects cycles, since
    /// a parcel may be dropped while objects are being freed.
    pub(crate) fn adopt(&mut self) -> u64 {
        let Graph { root, objects, candidates } = mem::take(self);
        memory::count_objects(objects.cast_signed());
        if !candidates.is_empty() {
            memory::charge(objects * TYPICAL_BYTES);
            // SAFETY: they are flagged, and the root's count keeps them alive.
            candidates.iter().for_each(|&object| unsafe { cycles::remember(object) });
        }
        root
    }
}

/// The count of a pointer or dynamic word: 0 for a scalar or an immortal.
#[inline]
unsafe fn count(word: u64) -> u32 {
    // SAFETY: a word that is a pointer is live.
    if is_object(word) { unsafe { (*header(word)).count } } else { 0 }
}

/// Whether `object` has no ties to this thread but its children.
unsafe fn can_move(object: u64) -> bool {
    // SAFETY: the kind gives the layout.
    unsafe {
        match kind(object) {
            Kind::Table | Kind::Path => false,
            Kind::Opaque => Opaque::borrow_word(&object).as_shared().is_some(),
            Kind::Fiber => !fiber::is_running(object),
            _ => true,
        }
    }
}

struct Copier {
    purpose: Purpose,
    root: u64,
    copies: HashMap<u64, u64, RandomState>,
    unfinished: Vec<u64>,
    candidates: Vec<u64>,
}

impl Copier {
    /// What stands for `word` in the copy, with a count.
    unsafe fn counterpart(&mut self, word: u64) -> u64 {
        // SAFETY: `word` is live, and so is any copy already made of it.
        unsafe {
            if count(word) == 0 {
                return word;
            }
            let is_shared = self.purpose == Purpose::SameThread && clones_share(word);
            let may_recur = count(word) > 1 || word == self.root;
            let known = || may_recur.then(|| self.copies.get(&word).copied()).flatten();
            if let Some(known) = is_shared.then_some(word).or_else(known) {
                retain(known);
                return known;
            }
            let copy = shallow_copy(word, self.purpose);
            if has_flag(word, FLAG_CANDIDATE) {
                (*header(copy)).flags |= FLAG_CANDIDATE;
                self.candidates.push(copy);
            }
            if may_recur {
                self.copies.insert(word, copy);
            }
            self.unfinished.push(copy);
            copy
        }
    }
}

unsafe fn clones_share(object: u64) -> bool {
    // SAFETY: the kind gives the layout.
    unsafe {
        match kind(object) {
            Kind::Record => matches!(record::variant(object).ty.kind(), TypeKind::Closure(..)),
            Kind::Str | Kind::WideInt | Kind::WideDate => true,
            Kind::Fiber | Kind::Path | Kind::Opaque => true,
            _ => false,
        }
    }
}

/// A new object like `object`, whose slots hold the same words without counts.
unsafe fn shallow_copy(object: u64, purpose: Purpose) -> u64 {
    // SAFETY: the kind gives the layout.
    unsafe {
        match kind(object) {
            Kind::Str => string::copy_of(string::str_bytes(object), has_flag(object, FLAG_ASCII)),
            wide @ (Kind::WideInt | Kind::WideDate) => {
                box_wide((*(object as *const WideObject)).value, wide)
            }
            Kind::Array | Kind::JsonArray => array::shallow_copy(object),
            Kind::Map | Kind::Set | Kind::JsonObject => hashed::shallow_copy(object),
            Kind::Table => Table::borrow_word(&object).shallow_copy(purpose),
            Kind::Row => Row::borrow_word(&object).shallow_copy(),
            Kind::Fiber => fiber::shallow_copy(object),
            Kind::Path => Path::new(Path::borrow_word(&object).text().as_bytes()).into_word(),
            Kind::Opaque => Opaque::borrow_word(&object).for_other_thread().into_word(),
            Kind::Record => record::record_of(record::variant(object), record::fields(object)),
        }
    }
}

/// Calls `visit` with the place of each child of what [`shallow_copy`] has just made.
unsafe fn for_each_slot(copy: u64, mut visit: impl FnMut(&mut u64)) {
    // SAFETY: the kind gives the layout.
    unsafe {
        let counted = has_flag(copy, FLAG_COUNTED);
        match kind(copy) {
            Kind::Array | Kind::JsonArray if counted => {
                array::elements::<u64>(copy).iter_mut().for_each(visit);
            }
            Kind::Map | Kind::Set | Kind::JsonObject => {
                hashed::entries(copy).for_each_slot(counted, visit);
            }
            Kind::Table => (*(copy as *mut TableObject)).slots().for_each(visit),
            Kind::Row => visit((*(copy as *mut RowObject)).slot()),
            Kind::Fiber => fiber::for_each_slot(copy, |slot| visit(&mut *slot)),
            Kind::Record => {
                for &position in &record::variant(copy).counted {
                    visit(&mut *record::field(copy, position));
                }
            }
            Kind::Array | Kind::JsonArray | Kind::Str | Kind::WideInt | Kind::WideDate => {}
            Kind::Path | Kind::Opaque => {}
        }
    }
}
