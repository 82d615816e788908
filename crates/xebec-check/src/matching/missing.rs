//! Writes the pattern of a value that a `match` misses.

use foldhash::HashMap;
use xebec_bytecode::TypeKind;

use super::decision::{PartId, Parts};
use crate::types::Family;

impl Parts {
    /// A pattern for the subjects whose parts have these keys.
    pub fn example(&self, keys: &[(PartId, i64)]) -> String {
        self.show(Some(PartId::WHOLE), &keys.iter().copied().collect())
    }

    fn show(&self, part: Option<PartId>, keys: &HashMap<PartId, i64>) -> String {
        let Some((&part, &key)) = part.and_then(|part| keys.get_key_value(&part)) else {
            return "_".into();
        };
        let ty = self.ty(part);
        let variant = match ty.kind() {
            TypeKind::Int => return key.to_string(),
            TypeKind::Bool => return (key == 1).to_string(),
            _ if ty.variants().is_empty() => return "_".into(),
            _ => &ty.variants()[key as usize],
        };
        let fields = (0..).zip(&variant.fields).filter_map(|(number, field)| {
            match self.show(self.known_field(part, key, number), keys) {
                shown if !ty.is_struct() => Some(shown),
                shown => (shown != "_").then(|| format!("{} = {shown}", field.name)),
            }
        });
        match fields.collect::<Vec<_>>() {
            fields if !fields.is_empty() => format!("{}({})", variant.name, fields.join(", ")),
            _ if ty.is_struct() => "_".into(),
            _ => variant.name.to_string(),
        }
    }
}
