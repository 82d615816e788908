//! Tables: a column is an array, so a cell is an element.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use xebec_bytecode::Reg;
use xebec_heap::raw::{
    ARRAY_DATA, COLUMN_STRIDE, HEADER_KIND, Kind, ROW_TABLE, TABLE_COLUMNS, TABLE_LEN,
};

use super::Translator;
use super::emit::{Memory, helper};

impl Translator<'_, '_> {
    /// The table in a register, or that of the row in it.
    fn whole_table(&mut self, table: Reg) -> Value {
        let (word, whole) = (self.get(table), self.b.declare_var(I64));
        self.usually(
            |this, row| {
                let kind = this.load(I8, Memory::Other, word, HEADER_KIND);
                let is_table = this.is(kind, IntCC::Equal, Kind::Table as i64);
                this.require(is_table, row);
                this.b.def_var(whole, word);
            },
            |this| {
                let table = this.load(I64, Memory::Other, word, ROW_TABLE);
                this.b.def_var(whole, table);
            },
        );
        self.b.use_var(whole)
    }

    pub(super) fn table_len(&mut self, dst: Reg, table: Reg) {
        let table = self.whole_table(table);
        self.load_into(dst, Memory::Other, table, TABLE_LEN);
    }

    /// Faults unless the table has this row, and gives the table.
    pub(super) fn check_row(&mut self, table: Reg, row: Reg) -> Value {
        let (table, row) = (self.whole_table(table), self.get(row));
        let len = self.load(I64, Memory::Other, table, TABLE_LEN);
        let outside = self.b.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, row, len);
        self.fault_if(outside, helper!(tables::no_such_row), &[table, row]);
        table
    }

    pub(super) fn table_cell(&mut self, dst: Reg, table: Reg, row: Reg, column: u32) {
        let (table, row) = (self.check_row(table, row), self.get(row));
        let columns = self.load(I64, Memory::Other, table, TABLE_COLUMNS);
        let cells = self.load(I64, Memory::Other, columns, COLUMN_STRIDE * column as usize);
        let data = self.load(I64, Memory::ArrayShape, cells, ARRAY_DATA);
        let address = self.address_in(data, row, dst);
        self.load_element(dst, address);
    }
}
