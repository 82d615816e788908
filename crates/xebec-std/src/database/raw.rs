//! SQL that a program wrote: `exec`, `query` and `queryRaw`.

use xebec_bytecode::Type;
use xebec_heap::{Dyn, Str, View};

use super::cells::encode;
use super::engine::{Result, Sink, Value, Written, refused};
use super::script::{Statement, Verb, split};
use super::session::Session;
use super::transaction::Call;
use crate::fault::inconvertible;
use crate::walk::Members;

/// Runs `sql`, which may hold several statements only if it `is_script`. `params` is an array, or
/// null for none.
pub(super) fn run(
    call: &mut Call,
    sql: &Str,
    params: &Dyn,
    is_script: bool,
    sink: Sink,
) -> Result<Written> {
    // An engine would stop at a NUL, and run only the start of a statement.
    let sql = str::from_utf8(sql.as_bytes()).ok().filter(|sql| !sql.contains('\0'));
    let sql = sql.ok_or_else(|| refused("SQL must be UTF-8 text without NUL characters"))?;
    let statements = split(sql, call.database.pool.engine.dialect());
    if statements.len() > 1 && !is_script {
        return Err(refused(
            "several statements run only from a string literal given to `exec` without parameters",
        ));
    }
    let params: Vec<Dyn> = match params.view() {
        View::Null => Vec::new(),
        View::Array(_) | View::JsonArray(_) => Members::of(params).map(|(_, item)| item).collect(),
        _ => return Err(inconvertible(params, Type::array(Type::JSON))),
    };
    let params = params.iter().map(encode).collect::<Result<Vec<_>>>()?;
    let mut written = Written::default();
    for statement in statements {
        written.add(run_one(call, statement, &params, sink)?);
    }
    Ok(written)
}

fn run_one(call: &mut Call, statement: Statement, params: &[Value], sink: Sink) -> Result<Written> {
    match statement.verb {
        Verb::Read => return call.session()?.query(statement, params, sink),
        Verb::Change | Verb::Other => {
            return call.write(|session| session.query(statement, params, sink));
        }
        Verb::Begin => call.begin(Some(statement))?,
        Verb::Commit => call.end(Session::commit)?,
        Verb::Rollback => call.end(Session::roll_back)?,
    };
    Ok(Written::default())
}
