//! The rows of the table of built-ins that stand for operators, conversions and statements.

macro_rules! helpers {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        /// A built-in that the checker or compiler calls for a construct of the language. Each has
        /// exactly one row; the comments give its shapes.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Helper {
            $($(#[$doc])* $name,)*
        }

        impl Helper {
            pub const ALL: &[Helper] = &[$(Helper::$name,)*];
        }
    };
}

helpers! {
    /// `(Dynamic) -> Void`: `>!`.
    Print,
    /// `(Type) -> Chosen`: `>?` into a variable of that type.
    ReadLine,
    /// `(Int) -> Void`: `@wait`.
    Wait,
    /// `() -> Str`: `input.key() @wait`.
    WaitForKey,
    /// `(Str) -> Str`: `.terminal !run` where text is wanted.
    RunForOutput,
    /// `(Str) -> Void`: `halt.alert`.
    HaltAlert,
    /// `(Str) -> Void`: `halt.error`. Never returns.
    HaltError,
    /// `(Str) -> Void`: `halt.fatal`. Never returns.
    HaltFatal,
    /// `() -> Void`: the fault of a `for` whose step is 0. Never returns.
    ZeroStep,
    /// `(Int, Str, Int, Rest) -> Void`: `serve`, given its port, host and workers (0 for the
    /// default), and then for each route its key, its handler as a `func(dynamic -> dynamic)`,
    /// whether that takes the request, and whether it is stateful. Never returns. A build without
    /// HTTP has no such row.
    Serve,
    /// `() -> Void`: if what `Caught` has just met was a handler's response, raises that again. It
    /// then reaches the deferred statements around the `catch`. Likewise only with HTTP.
    PassResponse,
    /// `(Str, Str, Dynamic, Int, Rest) -> Json`: `net.request`, given its method, URL, headers and
    /// time-out, and then its body if it has one. A build without HTTP has no such row.
    Request,

    /// `(Type) -> Chosen`: a new default value of that type.
    Default,
    /// `(Dynamic) -> Str`: the text form.
    Text,
    /// `(Dynamic) -> Json`: the conversion of any value to JSON.
    ToJson,
    /// `(Dynamic, Type) -> Chosen`: any implicit conversion that copies or may fail.
    Convert,
    /// `(Map, Type) -> Chosen`: an open map as a map of exactly that type.
    CloseMap,
    /// `(Json) -> Int`: `i(j)`, which reads text as `toInt` does.
    CastJsonInt,
    /// `(Dynamic) -> Int`: `i(x)` of a string or dynamic value.
    CastInt,
    /// `(Dynamic) -> Float`: `f(x)` likewise.
    CastFloat,
    /// `(Dynamic) -> Bool`: `b(x)` likewise.
    CastBool,

    /// `(Int, Int) -> Int`: `++` on ints.
    JoinDigits,
    /// `(Dynamic, Dynamic) -> Bool`: `==` on two values of one counted type other than `s`.
    Equal,
    /// `(Str, Str) -> Bool`: `HAS` on strings.
    StrHas,

    /// `(Dynamic, Dynamic) -> Dynamic`: `+` with a dynamic operand. So are the next ten.
    DynAdd,
    DynSub,
    DynMul,
    DynDiv,
    DynMod,
    DynPow,
    /// `++`.
    DynJoin,
    DynUnion,
    DynIntersection,
    DynDifference,
    DynSymmetricDifference,
    /// `(Dynamic) -> Dynamic`: unary `-`.
    DynNeg,
    /// `(Dynamic, Dynamic) -> Bool`: `==` with a dynamic operand. So are the next three.
    DynEq,
    DynLt,
    DynLe,
    DynHas,

    /// `(Json, Json) -> Bool`: `==`. So are the next two.
    JsonEq,
    JsonLt,
    JsonLe,
    /// `(Dynamic) -> Bool`: whether the value is null.
    IsNull,
    /// `(Str) -> Json`: a fresh value of a raw block with that text.
    RawBlock,
    /// `() -> Json`: a new `{}`.
    NewJsonObject,
    /// `(Dynamic, Path) -> Dynamic`: `x.name`, `x[k]` and `x.get(k)` on a dynamic `x`.
    DynGet,
    /// `(Dynamic, Str) -> Int`: `j.size` and its other spellings, without parentheses.
    JsonSizeMember,
    /// `(Json, Str, Rest) -> Void`: repeats the named array method, with these arguments, on the
    /// JSON array that a typed array is linked to. Does nothing to any other value.
    MirrorEdit,

    /// `(Str) -> Date`: `date(text)`.
    ParseDate,
    /// `(Str, Str) -> Date`: `date(text, pattern)`.
    ParseDateWith,
    /// `(Date, Int) -> Date`: `d + n`.
    AddDays,
    /// `(Date, Date) -> Int`: `d - e`.
    DaysBetween,

    /// `(Receiver, Receiver) -> Receiver`: a set operator. So are the next three.
    SetUnion,
    SetIntersection,
    SetDifference,
    SetSymmetricDifference,
    /// `(Type, Dynamic, Dynamic, Dynamic) -> Chosen`: the array or set of a range's low end, high
    /// end and step. The step is an `f` between floats and otherwise an `i`.
    Range,
    /// `(Dynamic) -> Chosen`: `random.choice from` an array or set.
    RandomChoice,

    /// `(Type, Rest) -> Chosen`: an empty table, given the value of each `@default` in order.
    NewTable,
    /// `(Table, Int) -> Void`: faults unless the table has that row.
    CheckRow,
    /// `(Receiver, Int) -> Receiver`: the view of a row. Never faults.
    Row,
    /// `(Table, Int) -> Chosen`: a row's cell by column number.
    RowCell,
    /// `(Table, Str) -> Dynamic`: a row's cell by column name.
    RowCellNamed,
    /// `(Table, Int, Int) -> Chosen`: a table's cell by row and column number.
    TableCell,
    /// `(Table, Int, Rest) -> Bool`: appends a row, given that many positional values and then
    /// pairs of a column name and a value.
    TableInsert,
    /// `(Table, Int, Int, Rest) -> Bool`: overwrites a row, given its number and then the same.
    TableUpdate,
    /// `(Receiver) -> Receiver`: a new table with the same columns and no rows.
    EmptyLike,
    /// `(Table, Table, Int) -> Void`: appends to the first table a copy of that row of the second.
    CopyRow,
    /// `(Table, Table, Str, Str) -> Chosen`: the hashed join on two key columns.
    JoinOnKeys,
    /// `(Table, Table) -> Chosen`: an empty table with the columns of a predicate join.
    EmptyJoin,
    /// `(Table, Table, Int, Table, Int) -> Void`: appends to the first table a row joined from a
    /// row of each of the others.
    CopyJoinedRow,

    /// `(Table, Str) -> Void`: gives a new table its SQL name.
    NameTable,
    /// `(Str, Str, Str, Int, Bool, Rest) -> Chosen`: a database, given its engine, path, URL, timeout
    /// and read-only flag, and then pairs of a name and a table to go inside.
    NewDatabase,
    /// `(Dynamic, Str) -> Table`: an empty table like the one of that name inside a database.
    DbInsideTable,
    /// `(Dynamic, Table) -> Bool`: `sync(t)`.
    DbSync,
    /// `(Dynamic) -> Bool`: `sync()`.
    DbSyncInside,
    /// `(Dynamic, Dynamic) -> Bool`: `drop`.
    DbDrop,
    /// `(Dynamic, Str, Dynamic) -> Bool`: `has`. Here and below, the string after the database is
    /// the place of a call in top-level code, and is otherwise empty.
    DbHas,
    /// `(Dynamic, Str, Dynamic) -> Json`: `truncate`.
    DbTruncate,
    /// `(Dynamic, Str, Table, Int, Rest) -> Json`: `insert`, with values as for `TableInsert`.
    DbInsert,
    /// `(Dynamic, Str, Table) -> Json`: `push`.
    DbPush,
    /// `(Table, Dynamic, Str) -> Json`: `save`.
    DbSave,
    /// `(Table, Str, Rest) -> Bool`: whether SQL can decide a filter, given its description and
    /// its values.
    DbDecides,
    /// `(Dynamic, Str, Table, Str, Rest) -> Chosen`: the rows that pass a filter, or all of them if
    /// SQL can't decide it.
    DbFetch,
    /// `(Dynamic, Str, Table, Str, Rest) -> Json`: deletes by a filter that SQL can decide.
    DbRemove,
    /// `(Dynamic, Str, Table, Str, Rest) -> Dynamic`: starts a `remove` that goes row by row.
    DbStartRemoval,
    /// `(Receiver, Dynamic) -> Receiver`: the rows of that table that a removal chooses among.
    DbRemovalRows,
    /// `(Dynamic, Int) -> Void`: chooses one of them.
    DbMarkRow,
    /// `(Dynamic, Str, Dynamic) -> Json`: deletes the chosen rows.
    DbFinishRemoval,
    /// `(Dynamic, Str, Dynamic, Str, Dynamic) -> Chosen`: `query`, or with a null table `queryRaw`.
    DbQuery,
    /// The same, where the SQL is known to be a `SELECT`.
    DbSelect,
    /// `(Json) -> Json`: `first()` of what `queryRaw` gave.
    DbFirstRow,
    /// `(Dynamic, Str, Int, Str, Dynamic, Bool) -> Json`: `exec`, given the caller's frame, the SQL,
    /// its parameters, and whether it may be several statements.
    DbExec,
    /// `(Dynamic, Str, Int) -> Bool`: `begin`, given the caller's frame.
    DbBegin,
    /// `(Dynamic, Str) -> Bool`: `commit`.
    DbCommit,
    /// `(Dynamic, Str) -> Bool`: `rollback`.
    DbRollback,
    /// `() -> Int`: a number for this call of a function, as its frame. The top-level code is 0, and
    /// -1 is a frame whose end won't be reported.
    DbEnterFrame,
    /// `(Int, Bool) -> Void`: reports the end of a frame, and whether an error ended it.
    DbLeaveFrame,

    /// `(Dynamic, Type) -> Dynamic`: the record of an option of that type, given as a register holds
    /// it. Only the compiler calls it, and passes the register as it is.
    OptionAsRecord,
    /// `(Dynamic) -> Chosen`: the reverse, likewise.
    OptionFromRecord,
    /// `(Str) -> Void`: R110, with that message. Never returns.
    UnwrapFailed,
    /// `(Str, Str, Str, Dynamic, Dynamic) -> Void`: R106 for a comparison, given its left side's
    /// text, its operator, its right side's text and the two sides. Never returns.
    AssertFailed,
    /// `() -> Int`: which test `xebec test` wants this run to call.
    ChosenTest,
    /// `() -> Void`: notes that the test has returned.
    TestEnded,
    /// `(Dynamic, Type) -> Bool`: whether the value is of exactly that type.
    IsType,
    /// `(Dynamic) -> Array(Dynamic)`: the text form in pieces: strings, and between them the records
    /// whose own `toStr` must be called.
    TextParts,
    /// `(Json) -> Int`: 0 for null, 1 a bool, 2 an int, 3 a float, 4 a string, 5 an array and 6 an
    /// object.
    JsonKind,
    /// `(Json, Str) -> Json`: an object's member with exactly that key, or null.
    JsonMember,
    /// `(Json, Str) -> Bool`: whether an object has exactly that key.
    JsonHasMember,
    /// `(Dynamic, Dynamic) -> Void`: sorts the first array stably, by the keys in the second.
    SortByKeys,

    /// `(Dynamic) -> Dynamic`: a parcel of the value, for another thread.
    Pack,
    /// `(Dynamic, Type) -> Chosen`: starts a task of that type. The parcel holds a
    /// `func(dynamic -> dynamic)` that ignores its argument and gives the task's `result`.
    Spawn,
    /// `(Dynamic, Dynamic, Type) -> Chosen`: an array of that type, of what a parcelled
    /// `func(dynamic -> dynamic)` gives for each element of an array, in parallel.
    ParallelMap,
    /// `(Type, Int) -> Chosen`: a channel of that type and capacity.
    NewChannel,
    /// `(Dynamic, Dynamic) -> Bool`: sends a parcel down a channel.
    Send,
    /// `(Dynamic) -> Chosen`: a channel's `receive()`.
    Receive,
    /// `(Dynamic, Int) -> Chosen`: a task's `wait`, for that many milliseconds.
    WaitFor,
    /// `(Dynamic) -> Chosen`: a task's `wait()`.
    Join,
}

impl Helper {
    /// Whether it may change a database, or take its write lock. No other built-in does, apart from
    /// creating the tables inside a database when that is first opened.
    pub const fn writes_database(self) -> bool {
        use Helper::*;
        matches!(
            self,
            DbSync
                | DbSyncInside
                | DbDrop
                | DbTruncate
                | DbInsert
                | DbPush
                | DbSave
                | DbRemove
                | DbFinishRemoval
                | DbQuery
                | DbExec
                | DbBegin
                | DbCommit
        )
    }
}
