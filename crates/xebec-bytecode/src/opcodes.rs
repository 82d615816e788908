//! The instruction set: the one table that the encoder, decoder, verifier and disassembler share.
//!
//! Every register has one type for the whole function, so an opcode that only moves words needs no
//! variant for each type. Counts change only where an operand's role says so.

use crate::instr::opcodes;
use crate::operand::*;

opcodes! {
    /// `dst = src`, handing over the count if `src` is owned. A counted type may change as in `Cast`.
    Move { dst: Out<Any>, src: Take<Any> };
    /// `dst = src` as another type with the same bits, such as a date as an int or an array as a
    /// dynamic value.
    Cast { dst: Borrow<Any>, src: In<Any> };
    /// `dst = value`: an int, date or bool, or for 0 null or `None`.
    LoadInt { dst: Borrow<Any>, value: Imm16 };
    /// `dst = constant`.
    LoadConst { dst: Borrow<Any>, constant: ConstId };
    /// `dst = src`, with a count of its own.
    Retain { dst: Out<Counted>, src: In<Counted> };
    /// Gives up the count of `src`.
    Release { src: Take<Counted> };
    /// `dst = global`.
    LoadGlobal { dst: Borrow<Any>, global: GlobalId } [READS];
    /// `global = src`, for a type that is not counted.
    StoreGlobal { src: In<Any>, global: GlobalId } [WRITES];
    /// `global = src`, releasing what it held.
    ReplaceGlobal { src: Take<Counted>, global: GlobalId } [WRITES];

    /// `dst = a + b`, wrapping.
    AddInt { dst: Out<Int>, a: In<Int>, b: In<Int> };
    /// `dst = a - b`, wrapping.
    SubInt { dst: Out<Int>, a: In<Int>, b: In<Int> };
    /// `dst = a * b`, wrapping.
    MulInt { dst: Out<Int>, a: In<Int>, b: In<Int> };
    /// `dst = a / b`, truncating and wrapping; R101 if `b` is 0.
    DivInt { dst: Out<Int>, a: In<Int>, b: In<Int> } [FAULTS];
    /// `dst = a % b`, with the sign of `a`; R101 if `b` is 0.
    ModInt { dst: Out<Int>, a: In<Int>, b: In<Int> } [FAULTS];
    /// `dst = a ^ b`, wrapping; R105 if `b` is negative.
    PowInt { dst: Out<Int>, a: In<Int>, b: In<Int> } [FAULTS];
    /// `dst = a + value`.
    AddIntImm { dst: Out<Int>, a: In<Int>, value: Imm32 };
    /// `dst = a * value`.
    MulIntImm { dst: Out<Int>, a: In<Int>, value: Imm32 };
    /// `dst = a / value`, where `value` is positive.
    DivIntImm { dst: Out<Int>, a: In<Int>, value: Imm32 };
    /// `dst = a % value`, where `value` is positive.
    ModIntImm { dst: Out<Int>, a: In<Int>, value: Imm32 };
    /// `dst = a / 2 ^ shift`, truncating, where `shift` is from 1 to 62.
    DivPow2 { dst: Out<Int>, a: In<Int>, shift: Index8 };
    /// `dst = a % 2 ^ shift`, with the sign of `a`, likewise.
    ModPow2 { dst: Out<Int>, a: In<Int>, shift: Index8 };
    /// `dst = -a`, wrapping.
    NegInt { dst: Out<Int>, a: In<Int> };
    /// `dst = |a|`, wrapping.
    AbsInt { dst: Out<Int>, a: In<Int> };
    /// `dst` is the lesser of `a` and `b`.
    MinInt { dst: Out<Int>, a: In<Int>, b: In<Int> };
    /// `dst` is the greater of `a` and `b`.
    MaxInt { dst: Out<Int>, a: In<Int>, b: In<Int> };
    /// `dst = a.bitAnd(b)`.
    BitAnd { dst: Out<Int>, a: In<Int>, b: In<Int> };
    /// `dst = a.bitOr(b)`.
    BitOr { dst: Out<Int>, a: In<Int>, b: In<Int> };
    /// `dst = a.bitXor(b)`.
    BitXor { dst: Out<Int>, a: In<Int>, b: In<Int> };
    /// `dst = a.bitNot()`.
    BitNot { dst: Out<Int>, a: In<Int> };
    /// `dst` is `a` shifted left by `b` modulo 64.
    ShiftLeft { dst: Out<Int>, a: In<Int>, b: In<Int> };
    /// `dst` is `a` shifted right by `b` modulo 64, keeping its sign.
    ShiftRight { dst: Out<Int>, a: In<Int>, b: In<Int> };

    /// `dst = a + b`.
    AddFloat { dst: Out<Float>, a: In<Float>, b: In<Float> };
    /// `dst = a - b`.
    SubFloat { dst: Out<Float>, a: In<Float>, b: In<Float> };
    /// `dst = a * b`.
    MulFloat { dst: Out<Float>, a: In<Float>, b: In<Float> };
    /// `dst = a / b`; R101 if `b` is zero.
    DivFloat { dst: Out<Float>, a: In<Float>, b: In<Float> } [FAULTS];
    /// `dst = a / b`, where `b` is known not to be zero.
    DivFloatUnchecked { dst: Out<Float>, a: In<Float>, b: In<Float> };
    /// `dst = fmod(a, b)`; R101 if `b` is zero.
    ModFloat { dst: Out<Float>, a: In<Float>, b: In<Float> } [FAULTS];
    /// `dst = pow(a, b)`.
    PowFloat { dst: Out<Float>, a: In<Float>, b: In<Float> };
    /// `dst = -a`.
    NegFloat { dst: Out<Float>, a: In<Float> };
    /// `dst = |a|`.
    AbsFloat { dst: Out<Float>, a: In<Float> };
    /// `dst` is `a` if `a < b`, else `b`.
    MinFloat { dst: Out<Float>, a: In<Float>, b: In<Float> };
    /// `dst` is `a` if `a > b`, else `b`.
    MaxFloat { dst: Out<Float>, a: In<Float>, b: In<Float> };
    /// `dst` is the square root of `a`; R340 if `a < 0`.
    SqrtFloat { dst: Out<Float>, a: In<Float> } [FAULTS];
    /// `dst` is `a` rounded down.
    FloorFloat { dst: Out<Float>, a: In<Float> };
    /// `dst` is `a` rounded up.
    CeilFloat { dst: Out<Float>, a: In<Float> };
    /// `dst` is the double nearest to `a`.
    IntToFloat { dst: Out<Float>, a: In<Int> };
    /// `dst` is `a` truncated, saturating; NaN gives 0.
    FloatToInt { dst: Out<Int>, a: In<Float> };

    /// `dst = NOT a`.
    Not { dst: Out<Bool>, a: In<Bool> };
    /// `dst = a == b`.
    EqInt { dst: Out<Bool>, a: In<Int>, b: In<Int> };
    /// `dst = a < b`.
    LtInt { dst: Out<Bool>, a: In<Int>, b: In<Int> };
    /// `dst = a <= b`.
    LeInt { dst: Out<Bool>, a: In<Int>, b: In<Int> };
    /// `dst = a == b`.
    EqFloat { dst: Out<Bool>, a: In<Float>, b: In<Float> };
    /// `dst = a < b`.
    LtFloat { dst: Out<Bool>, a: In<Float>, b: In<Float> };
    /// `dst = a <= b`.
    LeFloat { dst: Out<Bool>, a: In<Float>, b: In<Float> };
    /// `dst` is `a` if `cond`, else `b`, for a type that is not counted.
    Select { dst: Out<Any>, cond: In<Bool>, a: In<Any>, b: In<Any> };

    /// Heads a loop: every backward jump goes to one of these. `id` is unique in the module.
    /// An interrupt is raised here, past any handler: the site owns all that the frame does.
    Loop { id: Index16 };
    /// Goes to `to`.
    Jump { to: Target24 };
    /// Goes to `to` if `cond`.
    JumpIf { cond: In<Bool>, to: Target };
    /// Goes to `to` unless `cond`.
    JumpIfNot { cond: In<Bool>, to: Target };
    /// Goes to `to` if `a == b`.
    JumpEq { a: In<Int>, b: In<Int>, to: Target };
    /// Goes to `to` if `a != b`.
    JumpNe { a: In<Int>, b: In<Int>, to: Target };
    /// Goes to `to` if `a < b`.
    JumpLt { a: In<Int>, b: In<Int>, to: Target };
    /// Goes to `to` if `a <= b`.
    JumpLe { a: In<Int>, b: In<Int>, to: Target };
    /// Goes to `to` if `a == value`.
    JumpEqImm { a: In<Int>, value: Imm16, to: Target };
    /// Goes to `to` if `a != value`.
    JumpNeImm { a: In<Int>, value: Imm16, to: Target };
    /// Goes to `to` if `a < value`.
    JumpLtImm { a: In<Int>, value: Imm16, to: Target };
    /// Goes to `to` if `a >= value`.
    JumpGeImm { a: In<Int>, value: Imm16, to: Target };
    /// Goes to `to` if `a == b`.
    JumpEqFloat { a: In<Float>, b: In<Float>, to: Target };
    /// Goes to `to` unless `a == b`.
    JumpNotEqFloat { a: In<Float>, b: In<Float>, to: Target };
    /// Goes to `to` if `a < b`.
    JumpLtFloat { a: In<Float>, b: In<Float>, to: Target };
    /// Goes to `to` unless `a < b`.
    JumpNotLtFloat { a: In<Float>, b: In<Float>, to: Target };
    /// Goes to `to` if `a <= b`.
    JumpLeFloat { a: In<Float>, b: In<Float>, to: Target };
    /// Goes to `to` unless `a <= b`.
    JumpNotLeFloat { a: In<Float>, b: In<Float>, to: Target };
    /// Takes number `a - first` of the `count` one-word `Jump`s that follow, or else the one after.
    Switch { a: In<Int>, count: Index16, first: Imm32 };
    /// Adds 1 to `counter`, and goes to `to` if it then differs from `limit`.
    StepNe { counter: Update<Int>, limit: In<Int>, to: Target };
    /// Adds 1 to `counter`, and goes to `to` if it is then below `limit`.
    StepLt { counter: Update<Int>, limit: In<Int>, to: Target };
    /// Adds 1 to `counter`, and goes to `to` if it is then at most `limit`.
    StepLe { counter: Update<Int>, limit: In<Int>, to: Target };

    /// `dst = function(args)`; R102 past the depth limit. The callee borrows the arguments.
    Call { dst: Out<Any>, function: FuncId, args: List<In<Any>> } [CALLS | FAULTS];
    /// `dst = builtin(args)`, with the effects of the built-in's row.
    CallBuiltin { dst: Out<Any>, builtin: BuiltinId, args: List<In<Any>> };
    /// `dst = callee(args)`, where the code gets `callee` before `args`; R105 for a default function.
    CallValue { dst: Out<Any>, callee: In<Func>, args: List<In<Any>> } [CALLS | FAULTS];
    /// Replaces the frame by a call of `function`, which owns its counted parameters. Only an
    /// interrupt makes it fail.
    TailCall { function: FuncId, args: List<Take<Any>> } [CALLS | FAULTS];
    /// The same for the owning twin of a function value; R105 for a default function.
    TailCallValue { callee: Take<Func>, args: List<Take<Any>> } [CALLS | FAULTS];
    /// R102 unless `calls` more calls could start. It stands for calls that were made into a loop.
    CheckDepth { calls: In<Int> } [FAULTS];
    /// Hands over part `index`, from 1, of a flattened tuple result. They are set in order, with
    /// only moves, counts and constants between them and the `Return` of part 0.
    SetResult { src: Take<Any>, index: Index16 } [IO];
    /// Takes part `index` of the result of the call just before. Each is taken, in order.
    TakeResult { dst: Out<Any>, index: Index16 } [IO];
    /// Ends a function with a result, or finishes a fiber, which delivers it.
    Return { src: Take<Any> };
    /// Ends a void function, or finishes a fiber, which delivers nothing.
    ReturnVoid {};
    /// Starts a handler: reports the error that led here, or passes it on if it is fatal.
    Recover {} [IO | FAULTS];
    /// Starts a handler: `dst` is the message of the error that led here, unless that is fatal.
    /// An HTTP response stays raised, for the `PassResponse` helper.
    Caught { dst: Out<Str> } [IO | FAULTS];
    /// Starts a handler: sets the error that led here aside in `dst`, unless it is fatal.
    HoldError { dst: Out<Dyn> } [IO | FAULTS];
    /// Raises again what `HoldError` set aside.
    Rethrow { held: In<Dyn> } [IO | FAULTS];
    /// Sets whether a `catch` is waiting, so that an error goes on from a fiber to its resumer.
    /// `dst` is the setting before.
    SetCatching { dst: Out<Bool>, catching: In<Bool> } [IO];
    /// Follows a call that never returns. Running it is a fatal fault.
    Unreachable {} [FAULTS];
    /// A fatal fault unless `value` passes guard `id`. Only the loader of files writes these.
    Guard { value: In<Counted>, id: Index16 } [FAULTS];

    /// `dst` is a suspended instance of `function`.
    NewFiber { dst: Out<Fiber>, function: FuncId, args: List<Take<Any>> } [FRESH];
    /// `dst` is a finished fiber.
    FinishedFiber { dst: Out<Fiber> } [FRESH];
    /// Runs `fiber` until it yields or finishes; `dst` says which. R105 if it is running.
    Resume { dst: Out<Int>, fiber: In<Fiber> } [CALLS | FAULTS];
    /// `dst` is what `fiber` has just delivered.
    Delivered { dst: Out<Any>, fiber: In<Fiber> } [READS | IO];
    /// Suspends the fiber, which delivers `src`. `point` numbers the function's yields from 1.
    Yield { src: Take<Any>, point: Index16 } [CALLS];
    /// Suspends a void fiber.
    YieldVoid { point: Index16 } [CALLS];
    /// Runs `fiber`, which nothing else holds, or the innermost fiber that it delegates to, until one
    /// of them yields. `dst` is `Yielded`, with the value delivered by `fiber`, or `Ended`.
    Drive { dst: Out<Int>, fiber: In<Fiber> } [CALLS | FAULTS];
    /// `dst` is whether the running fiber is run by `Drive`.
    IsDriven { dst: Out<Bool> } [IO];
    /// Suspends a driven fiber until `fiber`, which is new and of the same type, has finished.
    Delegate { fiber: Take<Fiber>, point: Index16 } [CALLS];
    /// `dst` is whether `fiber` has finished.
    FiberIsDone { dst: Out<Bool>, fiber: In<Fiber> } [READS];
    /// Finishes `fiber`: at once, or at its next yield if it is running.
    FiberClose { fiber: In<Fiber> } [WRITES];
    /// `FiberClose`, unless `fiber` has started, is suspended and tests `IsClosing`. Then it is only
    /// marked, and `dst` says to resume it so that its deferred statements run.
    RequestClose { dst: Out<Bool>, fiber: In<Fiber> } [READS | WRITES];
    /// `dst` is whether the running fiber has been closed.
    IsClosing { dst: Out<Bool> } [IO];
    /// Reports and counts R306, and goes on. If a `catch` is waiting, raises it.
    ReportFinished {} [IO | FAULTS];

    /// `dst` is the number of code points in `text`.
    StrLen { dst: Out<Int>, text: In<Str> };
    /// `dst = a == b`.
    StrEq { dst: Out<Bool>, a: In<Str>, b: In<Str> };
    /// `dst` is -1, 0 or 1, as `a` sorts before, with or after `b`.
    StrCompare { dst: Out<Int>, a: In<Str>, b: In<Str> };
    /// `dst = text.slice(from, to)`; R303 if out of range.
    StrSlice { dst: Out<Str>, text: In<Str>, from: In<Int>, to: In<Int> } [FAULTS];
    /// `dst` is the key of the code point at `index`: its bytes from the top of 32 bits, so that
    /// keys compare as their strings do. R303 as for `text.slice(index, index + 1)`.
    CharKey { dst: Out<Int>, text: In<Str>, index: In<Int> } [FAULTS];
    /// `dst` is the string of one code point that has this `key`.
    CharToStr { dst: Out<Str>, key: In<Int> };
    /// `dst` joins up to 16 `parts`. Part `k` is an int if bit `k` of `ints` is set, else a string.
    Concat { dst: Out<Str>, ints: Index16, parts: List<In<Any>> };
    /// `dst` is `text` followed by `parts`, written in place if nothing else holds `text`.
    Append { dst: Out<Str>, text: Take<Str>, ints: Index16, parts: List<In<Any>> };
    /// `Append`, for a `text` that is about to be put back where it was taken from. If the result
    /// would pass the memory limit, `dst` is `text`, and the thread stops when it next can.
    Refill { dst: Out<Str>, text: Take<Str>, ints: Index16, parts: List<In<Any>> };

    /// `dst` is a new array of `items`, or an empty map or set. The constant `ty` is its type.
    New { dst: Out<Counted>, ty: ConstId, items: List<Take<Any>> } [FRESH];
    /// `dst = array.size()`.
    ArrayLen { dst: Out<Int>, array: In<Array> } [READS];
    /// `dst = array[index]`, for eight-byte elements; R303 if out of range.
    ArrayGet { dst: Borrow<Any>, array: In<Array>, index: In<Int> } [READS | FAULTS];
    /// The same for bools.
    ArrayGetBool { dst: Out<Bool>, array: In<Array>, index: In<Int> } [READS | FAULTS];
    /// `array[index] = value`, for ints, floats and dates; R303 if out of range.
    ArraySet { array: In<Array>, index: In<Int>, value: In<Any> } [WRITES | FAULTS];
    /// The same for bools.
    ArraySetBool { array: In<Array>, index: In<Int>, value: In<Bool> } [WRITES | FAULTS];
    /// The same for counted elements, releasing the old one.
    ArrayReplace { array: In<Array>, index: In<Int>, value: Take<Counted> } [WRITES | FAULTS];
    /// Appends an eight-byte element.
    ArrayPush { array: In<Array>, value: Take<Any> } [WRITES];
    /// Appends a bool.
    ArrayPushBool { array: In<Array>, value: In<Bool> } [WRITES];
    /// `dst` is the last element, which is removed; R303 if there is none.
    ArrayPop { dst: Out<Any>, array: In<Array> } [READS | WRITES | FAULTS];

    /// `dst` is the number of rows of a table, or of a row's table.
    TableLen { dst: Out<Int>, table: In<Table> } [READS];
    /// R303 unless the table has this `row`.
    CheckRow { table: In<Table>, row: In<Int> } [READS | FAULTS];
    /// `dst` is a cell of a table whose columns are known; R303 unless it has this `row`.
    TableCell { dst: Borrow<Any>, table: In<Table>, row: In<Int>, column: Index16 } [READS | FAULTS];

    /// `dst` is the size of a map or set.
    HashLen { dst: Out<Int>, table: In<Hashed> } [READS];
    /// `dst` is whether a map or set has `key`.
    HashContains { dst: Out<Bool>, table: In<Hashed>, key: In<Any> } [READS];
    /// Removes `key` from a map or set; `dst` is whether it was there.
    HashRemove { dst: Out<Bool>, table: In<Hashed>, key: In<Any> } [READS | WRITES];
    /// `dst = map[key]`; R304 if it is missing.
    MapGet { dst: Borrow<Any>, map: In<Hashed>, key: In<Any> } [READS | FAULTS];
    /// `map[key] = value`.
    MapInsert { map: In<Hashed>, key: In<Any>, value: Take<Any> } [WRITES];
    /// Adds `key` to `set`; `dst` is whether it is new.
    SetAdd { dst: Out<Bool>, set: In<Hashed>, key: In<Any> } [READS | WRITES];

    /// `dst` is a new record of `fields`: variant `tag` of the type in the constant `ty`.
    NewRecord { dst: Out<Counted>, ty: ConstId, tag: Index16, fields: List<Take<Any>> } [FRESH];
    /// `dst` is the tag of an enum or result.
    RecordTag { dst: Out<Int>, record: In<Counted> };
    /// `dst` is a field of an immutable record that is known to be variant `tag`.
    GetPart { dst: Borrow<Any>, record: In<Counted>, tag: Index16, field: Index16 };
    /// `dst` is a field of a struct or cell.
    GetField { dst: Borrow<Any>, record: In<Counted>, field: Index16 } [READS];
    /// Sets a field whose type is not counted.
    SetField { record: In<Counted>, value: In<Any>, field: Index16 } [WRITES];
    /// Sets a counted field, releasing what it held.
    ReplaceField { record: In<Counted>, value: Take<Counted>, field: Index16 } [WRITES];
    /// `dst` is a new function value of `function` with these `captures`.
    NewClosure { dst: Out<Func>, function: FuncId, captures: List<Take<Any>> } [FRESH];
    /// `dst` is a capture of `closure`, which is known to be a value of `function`.
    GetCapture { dst: Borrow<Any>, closure: In<Func>, function: FuncId, index: Index16 };
    /// `dst` is the pointer in a bare option that is known to be `Some`.
    Payload { dst: Borrow<Counted>, option: In<Dyn> };
    /// The same for an int or date.
    PayloadInt { dst: Out<Int>, option: In<Dyn> };
    /// The same for a float.
    PayloadFloat { dst: Out<Float>, option: In<Dyn> };
    /// The same for a bool.
    PayloadBool { dst: Out<Bool>, option: In<Dyn> };
    /// `dst` is a parcel of `src` for another thread: moved where nothing else holds it, else copied.
    Pack { dst: Out<Dyn>, src: Take<Counted> } [READS | FRESH];

    /// `dst` is the int `src` as a dynamic value.
    BoxInt { dst: Out<Dyn>, src: In<Int> };
    /// `dst` is the float `src` as a dynamic value.
    BoxFloat { dst: Borrow<Dyn>, src: In<Float> };
    /// `dst` is the bool `src` as a dynamic value.
    BoxBool { dst: Borrow<Dyn>, src: In<Bool> };
    /// `dst` is the date `src` as a dynamic value.
    BoxDate { dst: Out<Dyn>, src: In<Int> };
    /// `dst` is the int that `src` holds. For anything else it is `slow(src, i)`, unboxed.
    DynToInt { dst: Out<Int>, src: In<Dyn>, slow: BuiltinId } [FAULTS];
    /// `dst` is the number that `src` holds. For anything else it is `slow(src, f)`, unboxed.
    DynToFloat { dst: Out<Float>, src: In<Dyn>, slow: BuiltinId } [FAULTS];
    /// `dst` is the bool that `src` holds. For anything else it is `slow(src, b)`, unboxed.
    DynToBool { dst: Out<Bool>, src: In<Dyn>, slow: BuiltinId } [FAULTS];
    /// `dst` is the date that `src` holds. For anything else it is `slow(src, date)`, unboxed.
    DynToDate { dst: Out<Int>, src: In<Dyn>, slow: BuiltinId } [FAULTS];
    /// `dst` is whether `src` is null.
    IsNull { dst: Out<Bool>, src: In<Dyn> };
    /// `dst = a + b` on two numbers; otherwise `slow(a, b)`.
    DynAdd { dst: Out<Dyn>, a: In<Dyn>, b: In<Dyn>, slow: BuiltinId } [READS | FRESH | FAULTS];
    /// `dst = a - b` on two numbers; otherwise `slow(a, b)`.
    DynSub { dst: Out<Dyn>, a: In<Dyn>, b: In<Dyn>, slow: BuiltinId } [READS | FRESH | FAULTS];
    /// `dst = a * b` on two numbers; otherwise `slow(a, b)`.
    DynMul { dst: Out<Dyn>, a: In<Dyn>, b: In<Dyn>, slow: BuiltinId } [FAULTS];
    /// `dst = a / b` on two numbers; otherwise `slow(a, b)`.
    DynDiv { dst: Out<Dyn>, a: In<Dyn>, b: In<Dyn>, slow: BuiltinId } [FAULTS];
    /// `dst = a % b` on two ints; otherwise `slow(a, b)`.
    DynMod { dst: Out<Dyn>, a: In<Dyn>, b: In<Dyn>, slow: BuiltinId } [FAULTS];
    /// `dst = a == b` on two numbers; otherwise `slow(a, b)`.
    DynEq { dst: Out<Bool>, a: In<Dyn>, b: In<Dyn>, slow: BuiltinId } [READS | FAULTS];
    /// `dst = a < b` on two numbers; otherwise `slow(a, b)`.
    DynLt { dst: Out<Bool>, a: In<Dyn>, b: In<Dyn>, slow: BuiltinId } [FAULTS];
    /// `dst = a <= b` on two numbers; otherwise `slow(a, b)`.
    DynLe { dst: Out<Bool>, a: In<Dyn>, b: In<Dyn>, slow: BuiltinId } [FAULTS];
}

impl Opcode {
    /// Whether the instruction returns, yields or makes a tail call.
    pub fn leaves_frame(self) -> bool {
        use Opcode::*;
        matches!(
            self,
            Return | ReturnVoid | Yield | YieldVoid | Delegate | TailCall | TailCallValue
        )
    }
}

impl Instr {
    /// The built-in that this calls, always or as its slow path.
    pub fn builtin(&self) -> Option<BuiltinId> {
        match *self {
            Instr::CallBuiltin { builtin, .. } => Some(builtin),
            Instr::DynToInt { slow, .. }
            | Instr::DynToFloat { slow, .. }
            | Instr::DynToBool { slow, .. }
            | Instr::DynToDate { slow, .. }
            | Instr::DynAdd { slow, .. }
            | Instr::DynSub { slow, .. }
            | Instr::DynMul { slow, .. }
            | Instr::DynDiv { slow, .. }
            | Instr::DynMod { slow, .. }
            | Instr::DynEq { slow, .. }
            | Instr::DynLt { slow, .. }
            | Instr::DynLe { slow, .. } => Some(slow),
            _ => None,
        }
    }

    /// Whether a limit or an interrupt can end the thread here, whatever the effects are. No
    /// handler recovers from that, so the optimiser takes no notice, but there must be a site.
    pub fn may_stop(&self) -> bool {
        use Instr::*;
        matches!(self, Loop { .. } | CallBuiltin { .. } | Concat { .. } | Append { .. })
    }

    /// Whether control can go on to the next instruction.
    pub fn falls_through(&self) -> bool {
        !matches!(
            self,
            Instr::Jump { .. }
                | Instr::Switch { .. }
                | Instr::Return { .. }
                | Instr::ReturnVoid {}
                | Instr::Unreachable {}
                | Instr::Rethrow { .. }
                | Instr::TailCall { .. }
                | Instr::TailCallValue { .. }
        )
    }

    /// The register that the instruction writes.
    pub fn written(&self) -> Option<Reg> {
        let mut written = None;
        self.registers(|reg, role, _| written = written.or(role.writes().then_some(reg)));
        written
    }

    /// The number of the yield, if this is one.
    pub fn yield_point(&self) -> Option<u32> {
        match self {
            Instr::Yield { point, .. }
            | Instr::YieldVoid { point }
            | Instr::Delegate { point, .. } => Some(*point),
            _ => None,
        }
    }

    /// The effects of the opcode, or of the built-in that it calls.
    pub fn effects(&self, library: &dyn crate::Library) -> crate::Effects {
        match self {
            Instr::CallBuiltin { builtin, .. } => library.signature(*builtin).effects,
            _ => self.opcode().effects(),
        }
    }
}

/// What `PowInt` gives for an exponent that is not negative.
pub fn wrapping_power(mut base: i64, mut exponent: u64) -> i64 {
    let mut power: i64 = 1;
    while exponent != 0 {
        if exponent & 1 == 1 {
            power = power.wrapping_mul(base);
        }
        base = base.wrapping_mul(base);
        exponent >>= 1;
    }
    power
}

/// What `CharKey` gives for the one code point in `bytes`.
pub fn char_key(bytes: &[u8]) -> u32 {
    bytes.iter().zip([24, 16, 8, 0]).map(|(&byte, shift)| u32::from(byte) << shift).sum()
}
