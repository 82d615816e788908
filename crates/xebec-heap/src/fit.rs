//! Whether a value has a type, down to its elements. The checker proves this of a program, so it
//! is asked only once bytecode from a file runs.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use xebec_bytecode::{Type, TypeKind, Variant};

use crate::{Dyn, View};

static COMPARES_WHOLE_TYPES: AtomicBool = AtomicBool::new(false);

pub(crate) fn compare_whole_types() {
    COMPARES_WHOLE_TYPES.store(true, Relaxed);
}

impl Dyn {
    /// Whether this word, as it stands, is right for a register of the counted type `ty`. The
    /// columns of a table are left to whatever reads a cell.
    pub fn fits_register(&self, ty: Type) -> bool {
        match (self.view(), ty.kind()) {
            (_, TypeKind::Dynamic)
            | (View::Null, TypeKind::Json | TypeKind::Option(_))
            | (View::Bool(_), TypeKind::Json | TypeKind::Bool)
            | (View::Int(_), TypeKind::Json | TypeKind::Int)
            | (View::Float(_), TypeKind::Json | TypeKind::Float)
            | (View::Str(_), TypeKind::Json | TypeKind::Str)
            | (View::Date(_), TypeKind::Date)
            | (View::JsonArray(_) | View::JsonObject(_), TypeKind::Json)
            | (View::Map(_), TypeKind::OpenMap)
            | (View::Table(_) | View::Row(_), TypeKind::Table(_) | TypeKind::OpenTable) => true,
            (_, TypeKind::Option(payload)) if ty.is_bare_option() => self.fits_register(*payload),
            (View::Record(some), TypeKind::Option(_)) => {
                some.ty() == ty && some.tag() == Variant::SOME
            }
            (View::Record(record), _) => record.has_type(ty),
            (View::Array(array), _) => array.ty() == ty,
            (View::Set(set), _) => set.ty() == ty,
            (View::Map(map), _) => map.ty() == ty,
            (View::Fiber(fiber), TypeKind::Fiber(yields)) => {
                fiber.ty() == ty || *yields == Type::VOID
            }
            (View::Opaque(_), TypeKind::Database | TypeKind::Task(_) | TypeKind::Channel(_)) => {
                true
            }
            _ => false,
        }
    }

    /// The word to store in a place of the counted type `ty`, whose kind is known to be right.
    #[inline]
    pub(crate) fn into_place(self, ty: Type) -> u64 {
        if COMPARES_WHOLE_TYPES.load(Relaxed) {
            assert!(self.fits_register(ty), "{self:?} was stored as `{ty}`");
        }
        self.into_raw()
    }
}
