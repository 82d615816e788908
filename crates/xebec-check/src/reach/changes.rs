//! Finds the globals that code can change: by assigning them, or by changing an object in them.
//!
//! An object may be changed freely while it is being built, before any global holds it. So a write
//! counts only if its object may have come from a place that outlives a top-level statement. Then
//! it counts against every global to which the object may have gone from wherever it was made.
//! Each type of object is followed by itself, and only through places that can hold one.

use foldhash::{HashMap, HashSet};
use xebec_bytecode::{FuncId, GlobalId, Library, Type, TypeKind};
use xebec_syntax::Span;

use super::flow::{Graph, Name, Place, PlaceId};
use crate::tree::Program;
use crate::types::{Family, contents};

/// An operation that may change a global.
#[derive(Clone, Copy)]
pub struct Change {
    pub span: Span,
    pub is_assignment: bool,
}

/// The analysis of one program, which can answer for any of its functions.
pub struct Changes<'p> {
    program: &'p Program,
    graph: Graph,
    contents: HashMap<Type, HashSet<Type>>,
}

/// Places, each with the write that led the search there.
type Found = Vec<(PlaceId, Span)>;

/// Places to search from, grouped by the type of the object sought, in a repeatable order.
#[derive(Default)]
struct ByType {
    types: Vec<Type>,
    places: HashMap<Type, Found>,
}

impl ByType {
    fn add(&mut self, object: Type, found: (PlaceId, Span)) {
        let places = self.places.entry(object).or_default();
        self.types.extend(places.is_empty().then_some(object));
        places.push(found);
    }

    fn take(&mut self) -> Option<(Type, Found)> {
        self.places.remove_entry(&self.types.pop()?)
    }
}

/// Whether a value of type `holder` can be, or hide, an object that was changed as an `object`.
fn may_be(holder: Type, object: Type) -> bool {
    let is_mutable = |ty: Type| {
        ty.is_collection() || ty.is_table() || ty.is_mutable_record() || ty == Type::JSON
    };
    match (holder.kind(), object.kind()) {
        (_, TypeKind::Task(_) | TypeKind::Channel(_)) => false,
        (TypeKind::Dynamic | TypeKind::Function(..) | TypeKind::Fiber(_), _) => true,
        (_, TypeKind::Dynamic) => is_mutable(holder),
        (TypeKind::OpenMap, _) | (_, TypeKind::OpenMap) => holder.is_map() && object.is_map(),
        (TypeKind::Table(columns), TypeKind::Json) => {
            columns.iter().any(|column| column.ty == Type::JSON)
        }
        (TypeKind::OpenTable, TypeKind::Json) => true,
        _ => holder == object || (holder.is_table() && object.is_table()),
    }
}

impl<'p> Changes<'p> {
    pub fn new(program: &'p Program, library: &dyn Library) -> Self {
        let graph = Graph::of(program, library);
        let types: HashSet<_> = graph.places.iter().map(|place| place.ty).collect();
        Changes {
            program,
            contents: types.into_iter().map(|ty| (ty, contents(ty))).collect(),
            graph,
        }
    }

    /// The globals that the code of the chosen functions may change, not counting what they call.
    pub fn made_by(&self, is_chosen: impl Fn(FuncId) -> bool) -> HashMap<GlobalId, Change> {
        let mut changed = HashMap::default();
        let mut written = ByType::default();
        for write in self.graph.writes.iter().filter(|write| is_chosen(write.function)) {
            match (write.object, self.graph.places[write.place].name) {
                (Some(object), _) => written.add(object, (write.place, write.span)),
                (None, Some(Name::Global(global))) => {
                    changed
                        .entry(global)
                        .or_insert(Change { span: write.span, is_assignment: true });
                }
                (None, _) => {}
            }
        }
        while let Some((object, writes)) = written.take() {
            for (global, span) in self.holders(object, writes) {
                changed.entry(global).or_insert(Change { span, is_assignment: false });
            }
        }
        self.program.caches.iter().for_each(|cache| _ = changed.remove(cache));
        changed
    }

    fn can_hold(&self, place: &Place, object: Type) -> bool {
        self.contents[&place.ty].iter().any(|&part| may_be(part, object))
    }

    /// The globals that may hold an object of this type at the time when one of `writes` changes it.
    fn holders(&self, object: Type, writes: Found) -> Vec<(GlobalId, Span)> {
        let place = |id: PlaceId| &self.graph.places[id];
        let mut lasting = self.spread(object, writes, |place| &place.sources);
        let variables: Vec<_> =
            lasting.iter().map(|&(id, _)| place(id)).filter(|place| place.lasts).collect();
        lasting.retain(|&(id, _)| match place(id).name {
            Some(Name::Stored(container)) => {
                variables.iter().any(|variable| self.can_hold(variable, container))
            }
            Some(Name::AnyStored) => !variables.is_empty(),
            _ => place(id).lasts,
        });
        self.globals_around(object, lasting)
    }

    /// The globals that may hold an object that was in one of `places`, or a container that such an
    /// object was stored into.
    fn globals_around(&self, object: Type, places: Found) -> Vec<(GlobalId, Span)> {
        let (mut globals, mut seen) = (Vec::new(), HashSet::default());
        let mut pending = ByType::default();
        places.into_iter().for_each(|found| pending.add(object, found));
        while let Some((object, places)) = pending.take() {
            let origins = self.spread(object, places, |place| &place.sources);
            for (id, span) in self.spread(object, origins, |place| &place.targets) {
                let place = &self.graph.places[id];
                if let Some(Name::Global(global)) = place.name {
                    globals.push((global, span));
                }
                for &(container, ty) in place.containers.iter().filter(|&&found| seen.insert(found))
                {
                    pending.add(ty, (container, span));
                }
            }
        }
        globals
    }

    /// The places that `next` leads to from `pending`, which are among them, and that can hold `object`.
    fn spread(&self, object: Type, mut pending: Found, next: fn(&Place) -> &Vec<PlaceId>) -> Found {
        let (mut seen, mut found) = (HashSet::default(), Vec::new());
        while let Some((id, span)) = pending.pop() {
            let place = &self.graph.places[id];
            if seen.insert(id) && self.can_hold(place, object) {
                found.push((id, span));
                pending.extend(next(place).iter().map(|&other| (other, span)));
            }
        }
        found
    }
}
