//! Tables, stored as one typed array to a column, and rows, which are live views of a position.
//!
//! Invariant: every column holds `len` cells.

pub(crate) mod layout;

use std::cell::{Cell, OnceCell, RefCell};
use std::mem::ManuallyDrop;
use std::rc::Rc;

use xebec_bytecode::{Column, ColumnRule, Type};

use crate::handle::{Handle, handle};
use crate::raw::graph::{Graph, Purpose};
use crate::raw::{Header, Kind, memory};
use crate::{Array, Dyn, Raise, View};

/// The columns of a table and the values of their `@default`s. Derived tables share it.
#[derive(Debug)]
pub struct Schema {
    columns: Box<[Column]>,
    defaults: Box<[Option<Dyn>]>,
    name: OnceCell<Box<str>>,
}

impl Schema {
    /// Takes each column with the value of its `@default`, if it has one.
    pub fn new(columns: impl IntoIterator<Item = (Column, Option<Dyn>)>) -> Rc<Schema> {
        let (columns, defaults): (Vec<_>, Vec<_>) = columns.into_iter().unzip();
        Rc::new(Schema {
            columns: columns.into(),
            defaults: defaults.into(),
            name: OnceCell::new(),
        })
    }

    /// A copy for another thread.
    fn unshared(&self) -> Rc<Schema> {
        // SAFETY: the default is live, and its copy comes with its count.
        let copy = |value: &Dyn| unsafe {
            Dyn::from_word(Graph::copy(value.word(), Purpose::OtherThread).into_part())
        };
        let defaults = self.defaults.iter().map(|default| default.as_ref().map(copy)).collect();
        Rc::new(Schema { columns: self.columns.clone(), defaults, name: self.name.clone() })
    }

    /// What a database calls tables with this schema.
    pub fn name(&self) -> Option<&str> {
        self.name.get().map(|name| &**name)
    }

    /// Names the schema, unless it has a name.
    pub fn set_name(&self, name: &str) {
        self.name.get_or_init(|| name.into());
    }

    #[inline]
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The value of a column's `@default`.
    pub fn default(&self, column: usize) -> Option<&Dyn> {
        self.defaults.get(column)?.as_ref()
    }

    /// The number of the column called `name`.
    pub fn position(&self, name: &[u8]) -> Option<usize> {
        self.columns.iter().position(|column| column.name.as_bytes() == name)
    }
}

#[repr(C)]
pub(crate) struct TableObject {
    header: Header,
    /// The start of `body.columns`, where machine code can rely on finding it.
    first_column: *const Cells,
    body: Body,
}

#[repr(C)]
struct Body {
    len: Cell<usize>,
    schema: Rc<Schema>,
    columns: Box<[Cells]>,
    /// Whether each row came from or went to a database. It stops short of rows that did neither.
    stored: RefCell<Vec<bool>>,
}

#[repr(C)]
struct Cells {
    /// Released as a child of the table, not by dropping.
    values: ManuallyDrop<Array>,
    largest: Cell<Largest>,
}

/// What is known of the largest int in an `@auto` column.
#[derive(Clone, Copy)]
enum Largest {
    /// The column ascends, which no deletion can change.
    Last,
    Known(i64),
    Unknown,
}

impl Cells {
    fn last(&self) -> Option<i64> {
        self.values.get(self.values.len().checked_sub(1)?)?.as_int()
    }

    fn push(&self, value: Dyn) {
        match (self.largest.get(), value.as_int()) {
            (Largest::Last, Some(new)) => {
                if let Some(last) = self.last().filter(|&last| last > new) {
                    self.largest.set(Largest::Known(last));
                }
            }
            (Largest::Known(old), Some(new)) => self.largest.set(Largest::Known(old.max(new))),
            _ => {}
        }
        self.values.push(value);
    }

    fn remove(&self, row: usize) {
        let removed = self.values.remove(row).and_then(|value| value.as_int());
        if matches!(self.largest.get(), Largest::Known(largest) if removed == Some(largest)) {
            self.largest.set(Largest::Unknown);
        }
    }

    fn largest(&self) -> Option<i64> {
        let ints = || self.values.iter().filter_map(|value| value.as_int());
        match self.largest.get() {
            Largest::Last => self.last(),
            Largest::Known(largest) => Some(largest),
            Largest::Unknown => {
                let largest = ints().max()?;
                let ascends = ints().is_sorted();
                self.largest.set(if ascends { Largest::Last } else { Largest::Known(largest) });
                Some(largest)
            }
        }
    }
}

impl TableObject {
    pub(crate) fn children(&self) -> impl Iterator<Item = u64> {
        self.body.columns.iter().map(|cells| cells.values.word())
    }

    pub(crate) fn slots(&mut self) -> impl Iterator<Item = &mut u64> {
        // SAFETY: the copier puts an array in each.
        self.body.columns.iter_mut().map(|cells| unsafe { cells.values.slot() })
    }
}

handle! {
    /// A whole table. Storing a cell of another type than its column's panics.
    Table: Table
}

impl Table {
    pub fn new(schema: Rc<Schema>) -> Table {
        let cells = |column: &Column| Cells {
            values: ManuallyDrop::new(Array::new(Type::array(column.ty))),
            largest: Cell::new(match column.rule {
                ColumnRule::Auto => Largest::Last,
                _ => Largest::Unknown,
            }),
        };
        let columns = schema.columns.iter().map(cells).collect();
        Table::with_body(Body { len: Cell::new(0), columns, schema, stored: RefCell::default() })
    }

    /// A new table with the same columns, and no counts of them.
    pub(crate) unsafe fn shallow_copy(&self, purpose: Purpose) -> u64 {
        let cells = |cells: &Cells| Cells {
            // SAFETY: the caller replaces the word before anything can release it.
            values: ManuallyDrop::new(unsafe { Array::from_word(cells.values.word()) }),
            largest: cells.largest.clone(),
        };
        let schema = match purpose {
            Purpose::SameThread => self.schema().clone(),
            Purpose::OtherThread => self.schema().unshared(),
        };
        let columns = self.body().columns.iter().map(cells).collect();
        let (len, stored) = (self.body().len.clone(), self.body().stored.clone());
        Table::with_body(Body { len, schema, columns, stored }).into_word()
    }

    fn with_body(body: Body) -> Table {
        let object = TableObject {
            header: Header::new(Kind::Table, 0),
            first_column: body.columns.as_ptr(),
            body,
        };
        // SAFETY: the object is new, and of this kind.
        unsafe { Table::from_word(memory::new_object(object, 0)) }
    }

    #[inline]
    fn body(&self) -> &Body {
        // SAFETY: our count keeps the object alive, and the body changes only through cells.
        unsafe { &(*(self.word() as *const TableObject)).body }
    }

    #[inline]
    pub fn schema(&self) -> &Rc<Schema> {
        &self.body().schema
    }

    /// The number of rows.
    #[inline]
    pub fn len(&self) -> usize {
        self.body().len.get()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn cell(&self, row: usize, column: usize) -> Option<Dyn> {
        self.body().columns.get(column)?.values.get(row)
    }

    /// The cells of a row in column order, or none if it is out of range.
    pub fn cells(&self, row: usize) -> impl Iterator<Item = Dyn> {
        self.body().columns.iter().map_while(move |cells| cells.values.get(row))
    }

    /// Overwrites a cell. False if there is no such row or column.
    pub fn set_cell(&self, row: usize, column: usize, value: Dyn) -> bool {
        self.body().columns.get(column).is_some_and(|cells| {
            cells.largest.set(Largest::Unknown);
            cells.values.set(row, value)
        })
    }

    /// Appends a row, given a value for every column, `@auto` ones included.
    pub fn push_row(&self, values: impl IntoIterator<Item = Dyn>) {
        let mut values = values.into_iter();
        for cells in &self.body().columns {
            cells.push(values.next().expect("a row has a value for every column"));
        }
        self.body().len.update(|len| len + 1);
    }

    /// Appends rows, whose cells come from `sources`: for each column, a table, one of its columns
    /// and the rows to take from it, as many for each. A row that is out of range panics.
    #[inline]
    pub fn gather<'a>(&self, sources: impl IntoIterator<Item = (&'a Table, usize, &'a [usize])>) {
        let (mut sources, mut added) = (sources.into_iter(), None);
        for cells in &self.body().columns {
            let (table, column, rows) = sources.next().expect("every column has a source");
            assert_eq!(*added.get_or_insert(rows.len()), rows.len());
            cells.values.gather(&table.body().columns[column].values, rows);
            cells.largest.set(Largest::Unknown);
        }
        self.body().len.update(|len| len + added.unwrap_or(0));
    }

    /// Removes a row, moving later ones up. False if it is out of range.
    pub fn remove_row(&self, row: usize) -> bool {
        let exists = row < self.len();
        if exists {
            self.body().len.update(|len| len - 1);
            self.body().columns.iter().for_each(|cells| cells.remove(row));
            let mut stored = self.body().stored.borrow_mut();
            if row < stored.len() {
                stored.remove(row);
            }
        }
        exists
    }

    pub fn clear(&self) {
        self.body().len.set(0);
        self.body().stored.borrow_mut().clear();
        for cells in &self.body().columns {
            cells.values.clear();
            cells.largest.set(Largest::Unknown);
        }
    }

    /// Whether a row was fetched from a database or saved to one, so that its key is real.
    pub fn is_stored(&self, row: usize) -> bool {
        self.body().stored.borrow().get(row) == Some(&true)
    }

    /// Notes that a row, which must exist, is in a database.
    pub fn mark_stored(&self, row: usize) {
        let mut stored = self.body().stored.borrow_mut();
        if stored.len() <= row {
            stored.resize(row + 1, false);
        }
        stored[row] = true;
    }

    /// One more than the largest int in a column, or 1 if it has none.
    pub fn next_auto(&self, column: usize) -> i64 {
        self.body().columns[column].largest().map_or(1, |largest| largest.wrapping_add(1))
    }

    /// The view of a position, which need not exist.
    #[inline]
    pub fn row(&self, index: usize) -> Row {
        let table = ManuallyDrop::new(self.clone());
        let object = RowObject { header: Header::new(Kind::Row, 0), table, index };
        // SAFETY: the object is new, and of this kind.
        unsafe { Row::from_word(memory::new_object(object, 0)) }
    }
}

/// The fault for a row that a table of `len` rows doesn't have.
#[cold]
pub fn table_row_fault(row: i64, len: usize) -> Raise {
    Raise::out_of_range(row, "a table", len)
}

#[repr(C)]
pub(crate) struct RowObject {
    header: Header,
    /// Released as a child of the row, not by dropping.
    table: ManuallyDrop<Table>,
    index: usize,
}

impl RowObject {
    pub(crate) fn child(&self) -> u64 {
        self.table.word()
    }

    pub(crate) fn slot(&mut self) -> &mut u64 {
        // SAFETY: the copier puts a table in it.
        unsafe { self.table.slot() }
    }
}

handle! {
    /// A position in a table.
    Row: Row
}

impl Row {
    /// A new view of the same position, with no count of the table.
    pub(crate) unsafe fn shallow_copy(&self) -> u64 {
        // SAFETY: the caller replaces the word before anything can release it.
        let table = ManuallyDrop::new(unsafe { Table::from_word(self.table().word()) });
        let header = Header::new(Kind::Row, 0);
        memory::new_object(RowObject { header, table, index: self.index() }, 0)
    }

    #[inline]
    pub fn table(&self) -> &Table {
        // SAFETY: our count keeps the object alive, and the field never changes.
        unsafe { &(*(self.word() as *const RowObject)).table }
    }

    #[inline]
    pub fn index(&self) -> usize {
        // SAFETY: this is a row.
        unsafe { (*(self.word() as *const RowObject)).index }
    }
}

handle! {
    /// A value of a table type.
    TableOrRow: Table | Row
}

impl TableOrRow {
    /// The table itself, or the one that the row is in.
    #[inline]
    pub fn table(&self) -> &Table {
        match self.as_dyn().view() {
            View::Table(table) => table,
            View::Row(row) => row.table(),
            _ => unreachable!("the handle holds a table or a row"),
        }
    }

    #[inline]
    pub fn as_row(&self) -> Option<&Row> {
        Row::from_dyn(self.as_dyn())
    }
}

impl From<Table> for TableOrRow {
    #[inline]
    fn from(table: Table) -> TableOrRow {
        TableOrRow(table.0)
    }
}

impl From<Row> for TableOrRow {
    #[inline]
    fn from(row: Row) -> TableOrRow {
        TableOrRow(row.0)
    }
}
