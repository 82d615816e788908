//! Which globals, containers and fields an instruction reads and may write.
//!
//! Memory is cut into 384 places: globals by number, the elements and the lengths of containers by
//! static type, and fields by record type and number. Two things that share a place are taken to
//! overlap, which is safe. No built-in assigns a field.
//! A typed container has the same type under all its names, except as a dynamic value or an open
//! map, and a write through one of those counts as a write to all.

use foldhash::HashMap;

use crate::{Effects, GlobalId, Instr, Library, Reg, Shape, Type, TypeKind};

/// A function, in the compiler's form or the verifier's.
pub trait Routine {
    fn register_type(&self, reg: Reg) -> Type;

    /// The type of the function values that may run this code.
    fn value_type(&self) -> Option<Type>;

    fn instrs(&self) -> impl Iterator<Item = &Instr>;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Place(u16);

impl Place {
    /// What a fiber's borrows of immutable values go through. A yield writes it, as it does every
    /// place: a suspended frame may be copied to another thread, where only its counts follow it.
    pub const FRAME: Place = Place(127);

    pub fn global(global: GlobalId) -> Place {
        Place((global.0 % 128) as u16)
    }

    fn elements(container: Type) -> Place {
        Place(128 + container_class(container))
    }

    /// The size of a container, and the keys of a hashed one.
    fn length(container: Type) -> Place {
        Place(192 + container_class(container))
    }

    fn field(record: Type, field: u32) -> Place {
        let class = match record.kind() {
            TypeKind::Nominal(nominal) => {
                nominal.name.bytes().fold(0_u32, |hash, byte| (hash * 31 + u32::from(byte)) % 127)
            }
            TypeKind::Cell(contents) => leaf_class(*contents).into(),
            _ => 0,
        };
        Place(256 + ((class + field % 128) % 128) as u16)
    }

    /// What `instr` reads, if it is a load that only a write to that place can change.
    pub fn read_by(instr: &Instr, body: &impl Routine) -> Option<Place> {
        Some(match *instr {
            Instr::LoadGlobal { global, .. } => Place::global(global),
            Instr::GetField { record, field, .. } => {
                Place::field(body.register_type(record), field)
            }
            Instr::ArrayLen { array: container, .. }
            | Instr::TableLen { table: container, .. }
            | Instr::HashLen { table: container, .. }
            | Instr::HashContains { table: container, .. } => {
                Place::length(body.register_type(container))
            }
            Instr::ArrayGet { array: container, .. }
            | Instr::ArrayGetBool { array: container, .. }
            | Instr::TableCell { table: container, .. }
            | Instr::MapGet { map: container, .. } => {
                Place::elements(body.register_type(container))
            }
            _ => return None,
        })
    }
}

/// A number below 8 that equal types share.
fn leaf_class(ty: Type) -> u16 {
    let leaves = [Type::INT, Type::FLOAT, Type::BOOL, Type::STR, Type::DATE, Type::JSON];
    leaves.iter().position(|&leaf| leaf == ty).unwrap_or(leaves.len()) as u16
}

/// A number below 64 that equal container types share.
fn container_class(container: Type) -> u16 {
    let mut element = container.element().unwrap_or(Type::VOID);
    let mut nesting = 0;
    while let TypeKind::Array(inner) = element.kind() {
        (element, nesting) = (*inner, (nesting + 1) % 4);
    }
    let leaf = leaf_class(element);
    match container.kind() {
        TypeKind::Array(_) => nesting * 8 + leaf,
        TypeKind::Map(..) => 32 + nesting * 8 + leaf,
        // No leaf has class 7. A table goes by many types, so all of them share a number.
        _ if container.is_table() => 55,
        _ => 63,
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Places([u64; 6]);

impl Places {
    pub const NONE: Places = Places([0; 6]);
    const ALL: Places = Places([u64::MAX; 6]);
    const CONTAINERS: Places = Places([0, 0, u64::MAX, u64::MAX, 0, 0]);

    pub fn of(place: Place) -> Places {
        let mut places = Places::NONE;
        places.0[usize::from(place.0 / 64)] = 1 << (place.0 % 64);
        places
    }

    fn whole(container: Type) -> Places {
        Places::of(Place::elements(container)).union(Places::of(Place::length(container)))
    }

    pub fn union(self, other: Places) -> Places {
        Places(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }

    pub fn contains(self, place: Place) -> bool {
        self.0[usize::from(place.0 / 64)] >> (place.0 % 64) & 1 == 1
    }

    pub fn overlaps(self, other: Places) -> bool {
        self.0.iter().zip(other.0).any(|(ours, theirs)| ours & theirs != 0)
    }

    pub fn is_empty(self) -> bool {
        self == Places::NONE
    }

    pub fn written_by(
        instr: &Instr,
        body: &impl Routine,
        library: &dyn Library,
        calls: &CallWrites,
    ) -> Places {
        let effects = instr.effects(library);
        match *instr {
            _ if !effects.intersects(Effects::WRITES | Effects::CALLS) => Places::NONE,
            Instr::Call { .. } | Instr::CallValue { .. } => calls.of(instr, body),
            _ if effects.contains(Effects::CALLS) => Places::ALL,
            Instr::StoreGlobal { global, .. } | Instr::ReplaceGlobal { global, .. } => {
                Places::of(Place::global(global))
            }
            Instr::ArraySet { array, .. }
            | Instr::ArraySetBool { array, .. }
            | Instr::ArrayReplace { array, .. } => {
                Places::of(Place::elements(body.register_type(array)))
            }
            Instr::ArrayPush { array, .. } | Instr::ArrayPushBool { array, .. } => {
                Places::of(Place::length(body.register_type(array)))
            }
            Instr::ArrayPop { array: container, .. }
            | Instr::HashRemove { table: container, .. }
            | Instr::MapInsert { map: container, .. }
            | Instr::SetAdd { set: container, .. } => Places::whole(body.register_type(container)),
            Instr::SetField { record, field, .. } | Instr::ReplaceField { record, field, .. } => {
                Places::of(Place::field(body.register_type(record), field))
            }
            Instr::FiberClose { .. } | Instr::RequestClose { .. } => Places::NONE,
            Instr::CallBuiltin { builtin, ref args, .. } => {
                // What takes any value may follow a path into the containers that it holds.
                let is_generic = library
                    .signature(builtin)
                    .argument_shapes()
                    .next()
                    .is_some_and(Shape::is_boxed);
                match args.first() {
                    Some(&first) if is_generic && body.register_type(first) != Type::JSON => {
                        Places::CONTAINERS
                    }
                    _ => Places::written_through(args, body),
                }
            }
            _ => Places::ALL,
        }
    }

    /// What a built-in that writes can reach, going by its receiver.
    fn written_through(args: &[Reg], body: &impl Routine) -> Places {
        let Some(&receiver) = args.first() else { return Places::CONTAINERS };
        let ty = body.register_type(receiver);
        match ty.kind() {
            TypeKind::Array(_) | TypeKind::Set(_) | TypeKind::Map(..) => Places::whole(ty),
            _ if ty.is_table() => Places::whole(ty),
            // JSON can be poured into a table that is an argument.
            TypeKind::Json if !args.iter().any(|&arg| body.register_type(arg).is_table()) => {
                Places::whole(Type::array(Type::JSON))
            }
            _ => Places::CONTAINERS,
        }
    }
}

/// What a call may write, through its callees too.
#[derive(Default)]
pub struct CallWrites {
    /// An entry for each function, and then one for all the function values of each type.
    writes: Vec<Places>,
    signatures: HashMap<Type, usize>,
    /// The id of the first function that has an entry.
    first: usize,
}

impl CallWrites {
    /// The entry for what `instr` calls, if it is a call that can reach any code.
    fn entry(&self, instr: &Instr, body: &impl Routine) -> Option<usize> {
        match *instr {
            Instr::Call { function, .. } | Instr::TailCall { function, .. } => {
                function.index().checked_sub(self.first)
            }
            Instr::CallValue { callee, .. } | Instr::TailCallValue { callee, .. } => {
                self.signatures.get(&body.register_type(callee)).copied()
            }
            _ => None,
        }
    }

    fn of(&self, call: &Instr, body: &impl Routine) -> Places {
        self.entry(call, body).map_or(Places::ALL, |entry| self.writes[entry])
    }

    pub fn summarise(bodies: &[impl Routine], library: &dyn Library) -> CallWrites {
        CallWrites::summarise_from(0, bodies, library)
    }

    /// The same for the functions from id `first` on. Unless that is 0 the module is one that grows,
    /// and a call of an earlier function, or of any function value, may write anything.
    pub fn summarise_from(
        first: usize,
        bodies: &[impl Routine],
        library: &dyn Library,
    ) -> CallWrites {
        let mut calls = CallWrites { first, ..CallWrites::default() };
        let mut callers = vec![Vec::new(); bodies.len()];
        for (id, body) in bodies.iter().enumerate() {
            if let Some(signature) = body.value_type().filter(|_| first == 0) {
                let entry = *calls.signatures.entry(signature).or_insert_with(|| {
                    callers.push(Vec::new());
                    callers.len() - 1
                });
                callers[id].push(entry);
            }
        }
        let mut writes = vec![Places::NONE; callers.len()];
        for (id, body) in bodies.iter().enumerate() {
            for instr in body.instrs() {
                match calls.entry(instr, body) {
                    Some(callee) => callers[callee].push(id),
                    None => {
                        writes[id] =
                            writes[id].union(Places::written_by(instr, body, library, &calls))
                    }
                }
            }
        }
        // A summary can grow only once for each place, which bounds the work.
        let mut changed: Vec<usize> = (0..bodies.len()).collect();
        while let Some(callee) = changed.pop() {
            for &caller in &callers[callee] {
                let joined = writes[caller].union(writes[callee]);
                if std::mem::replace(&mut writes[caller], joined) != joined {
                    changed.push(caller);
                }
            }
        }
        CallWrites { writes, ..calls }
    }
}
