//! The static half of a row in the table of built-ins. `xebec-std` holds the rows.

use crate::{BuiltinId, Effects, Helper, Type};

/// The table of built-ins, as the checker, compiler and verifier see it.
pub trait Library {
    /// How many rows there are. Their ids run from 0.
    fn count(&self) -> u32;

    fn signature(&self, id: BuiltinId) -> &'static Signature;

    /// Why `text` is not JSON, and at which byte. A raw block that holds it is then a string.
    fn json_error(&self, text: &str) -> Option<(usize, String)>;

    /// Whether programs run inside a host, which may call their functions by name.
    fn is_hosted(&self) -> bool {
        false
    }
}

/// How one built-in is called. Rows that share an owner and a name differ in their number of
/// parameters.
#[derive(Clone, Copy, Debug)]
pub struct Signature {
    pub owner: Owner,
    /// The name, then its aliases.
    pub names: &'static [&'static str],
    /// The parameters after the receiver.
    pub params: &'static [Param],
    pub result: Shape,
    pub form: Form,
    pub effects: Effects,
    pub capability: Option<Capability>,
    pub intrinsic: Option<Intrinsic>,
    /// One line for the reference.
    pub doc: &'static str,
}

/// What a built-in belongs to. Where that is a type, the receiver is the first argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Owner {
    Int,
    Float,
    Bool,
    Str,
    Date,
    /// `json` and dynamic values.
    Json,
    Array,
    Set,
    Map,
    /// Tables and rows.
    Table,
    Fiber,
    Option,
    Result,
    /// Structs and enums.
    Record,
    Task,
    Channel,
    Database,
    /// Every value whose own type has no row of that name. The receiver is passed as dynamic.
    Any,
    /// A module such as `store` or `json`.
    Module(&'static str),
    /// A predefined function.
    Global,
    /// The bundled maths library, whose errors are raised as if inside a function.
    Math,
    /// An operator, conversion or statement: no program names it.
    Runtime(Helper),
}

impl Owner {
    /// The shape of the receiver, for a method.
    pub const fn receiver(self) -> Option<Shape> {
        match self {
            Owner::Int => Some(Shape::Int),
            Owner::Float => Some(Shape::Float),
            Owner::Bool => Some(Shape::Bool),
            Owner::Str => Some(Shape::Str),
            Owner::Date => Some(Shape::Date),
            Owner::Json
            | Owner::Any
            | Owner::Option
            | Owner::Result
            | Owner::Record
            | Owner::Database => Some(Shape::Dynamic),
            Owner::Array
            | Owner::Set
            | Owner::Map
            | Owner::Table
            | Owner::Fiber
            | Owner::Task
            | Owner::Channel => Some(Shape::Receiver),
            Owner::Module(_) | Owner::Global | Owner::Math | Owner::Runtime(_) => None,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Param {
    pub name: &'static str,
    pub shape: Shape,
}

/// The type of a parameter or result, which may depend on the call's first argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Void,
    Int,
    Float,
    Bool,
    Str,
    Date,
    Json,
    /// Any value, unchanged.
    Dynamic,
    /// Any value, of which only the text form is used.
    Text,
    /// A function value, in a row that the checker expands.
    Function,
    /// Any map.
    Map,
    /// Any table or row.
    Table,
    Array(&'static Shape),
    /// A JSON path: an `i` or an `s`. A literal is split once, when the module is loaded.
    Path,
    /// The type of the first argument.
    Receiver,
    /// [`Type::element`] of the first argument.
    Element,
    /// The same, in a lax position: a scalar converts to text.
    LaxElement,
    /// [`Type::key`] of the first argument.
    Key,
    /// The same, in a lax position.
    LaxKey,
    /// A type, as a value of [`Type::META`].
    Type,
    /// A result whose type the checker works out for each call.
    Chosen,
    /// The last parameter: any number of dynamic values.
    Rest,
    /// Just this type, as a register holds it: for the functions of a host.
    Exact(Type),
}

impl Shape {
    /// Whether the native function sees a NaN-boxed value here, whatever the static type. A tuple
    /// or an option is then always a record, which knows its type.
    pub const fn is_boxed(self) -> bool {
        matches!(
            self,
            Shape::Json
                | Shape::Dynamic
                | Shape::Text
                | Shape::Function
                | Shape::Path
                | Shape::Element
                | Shape::LaxElement
                | Shape::Key
                | Shape::LaxKey
                | Shape::Chosen
                | Shape::Rest
        )
    }

    /// The static type in a call whose first argument has type `first`. `None` for
    /// [`Shape::Chosen`], and where `first` has no such part.
    pub fn resolve(self, first: Type) -> Option<Type> {
        Some(match self {
            Shape::Void => Type::VOID,
            Shape::Int => Type::INT,
            Shape::Float => Type::FLOAT,
            Shape::Bool => Type::BOOL,
            Shape::Str => Type::STR,
            Shape::Date => Type::DATE,
            Shape::Json => Type::JSON,
            Shape::Dynamic | Shape::Text | Shape::Function | Shape::Path | Shape::Rest => {
                Type::DYNAMIC
            }
            Shape::Map => Type::OPEN_MAP,
            Shape::Table => Type::OPEN_TABLE,
            Shape::Array(element) => Type::array(element.resolve(first)?),
            Shape::Receiver => first,
            Shape::Element | Shape::LaxElement => first.element()?,
            Shape::Key | Shape::LaxKey => first.key()?,
            Shape::Type => Type::META,
            Shape::Exact(ty) => ty,
            Shape::Chosen => return None,
        })
    }
}

impl Signature {
    /// The shape of each argument in turn, the receiver first. Endless after [`Shape::Rest`].
    pub fn argument_shapes(&self) -> impl Iterator<Item = Shape> {
        let listed = self.params.iter().map(|param| param.shape);
        let rest = listed.clone().next_back().filter(|&last| last == Shape::Rest);
        self.owner.receiver().into_iter().chain(listed).chain(rest.into_iter().cycle())
    }
}

/// How a call is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// With parentheses.
    Call,
    /// With or without them.
    Property,
    /// The checker expands it into other code; the row is there to be listed and documented.
    Expanded,
}

/// Something outside the program that a host may deny it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Capability {
    Net,
    Store,
    Db,
    Env,
    Run,
}

impl Capability {
    pub const ALL: [Capability; 5] =
        [Capability::Net, Capability::Store, Capability::Db, Capability::Env, Capability::Run];

    pub fn name(self) -> &'static str {
        match self {
            Capability::Net => "net",
            Capability::Store => "store",
            Capability::Db => "db",
            Capability::Env => "env",
            Capability::Run => "run",
        }
    }
}

/// A built-in that has instructions of its own. The compiler calls the row's function instead
/// where they don't apply, as on an open map.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Intrinsic {
    IntConstant(i64),
    FloatConstant(f64),
    AbsInt,
    MinInt,
    MaxInt,
    BitAnd,
    BitOr,
    BitXor,
    BitNot,
    ShiftLeft,
    ShiftRight,
    AbsFloat,
    MinFloat,
    MaxFloat,
    SqrtFloat,
    FloorToInt,
    CeilToInt,
    StrLen,
    StrSlice,
    StrCharAt,
    /// The text form of an `i`.
    IntToStr,
    ArrayLen,
    ArrayIsEmpty,
    ArrayGet,
    ArraySet,
    ArrayPush,
    ArrayPop,
    /// The size of a map or set.
    HashLen,
    HashIsEmpty,
    HashContains,
    HashRemove,
    MapGet,
    MapInsert,
    SetAdd,
    TableLen,
    CheckRow,
    TableCell,
    FiberNext,
    FiberRun,
    FiberIsDone,
    FiberClose,
    Pack,
    IsNull,
    DynAdd,
    DynSub,
    DynMul,
    DynDiv,
    DynMod,
    DynEq,
    DynLt,
    DynLe,
}
