//! The link from a typed array back to the JSON array that it was converted from.

use xebec_bytecode::Type;
use xebec_heap::{Dyn, JsonArray, Raise, Str};

use super::to_json;
use crate::order;

/// Does to `linked` what the array method `method` did to the typed array. The two may have
/// drifted apart, so an index that `linked` lacks is passed over.
pub(super) fn repeat(linked: &Dyn, method: &Str, arguments: &[Dyn]) -> Result<(), Raise> {
    let Some(array) = JsonArray::from_dyn(linked) else { return Ok(()) };
    let place = |index: &Dyn| index.as_int().map_or(usize::MAX, |index| index as usize);
    match (method.as_bytes(), arguments) {
        (b"push", [value]) => array.push(to_json(value)?),
        (b"pop", []) => _ = array.pop(),
        (b"insert", [index, value]) => _ = array.insert(place(index), to_json(value)?),
        (b"update" | b"set", [index, value]) => _ = array.set(place(index), to_json(value)?),
        (b"delete" | b"remove", [index]) => _ = array.remove(place(index)),
        (b"clear", []) => array.clear(),
        (b"reverse", []) => array.reverse(),
        (b"sort", []) => array.sort(|a, b| order::sorting(Type::JSON, a, b))?,
        _ => {}
    }
    Ok(())
}
