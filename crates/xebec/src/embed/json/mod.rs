//! Serde values as `json`, made and read in place with the conventions of `serde_json`.

mod read;
mod write;

use serde::Serialize;
use serde::de::DeserializeOwned;
use xebec_bytecode::Type;
use xebec_heap::{Dyn, heed};
use xebec_vm::host::Failure;

use super::value::{Converted, Typed, unfit};
use super::{FromXcx, ToXcx};

/// Passes any serde type as `json`, in either direction. `Json<serde_json::Value>` holds any.
///
/// ```
/// use serde::{Deserialize, Serialize};
/// use xebec::{Engine, Json, Streams};
///
/// #[derive(Serialize, Deserialize)]
/// struct Order { item: String, count: u32 }
///
/// let source = r#"
///     func double(json: order -> json) { order.set("count", i(order.count) * 2); return order; }
/// "#;
/// let mut instance = Engine::default().compile("main.xcx", source)?.start(Streams::standard())?;
/// let order = Order { item: "rope".into(), count: 3 };
/// let Json(doubled): Json<Order> = instance.call("double", (Json(&order),))?;
/// assert_eq!((doubled.item.as_str(), doubled.count), ("rope", 6));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Json<T>(pub T);

impl<T> Typed for Json<T> {
    fn ty() -> Type {
        Type::JSON
    }
}

impl<T: Serialize> ToXcx for Json<T> {
    fn to_dyn(&self, _: Type) -> Converted<Dyn> {
        let refused = |error| unfit(format!("the host's value can't be JSON: {error}"));
        self.0.serialize(write::Writer).map_err(refused)
    }
}

impl<T: DeserializeOwned> FromXcx for Json<T> {
    fn from_dyn(value: &Dyn) -> Converted<Self> {
        let refused = |error| match heed() {
            Ok(()) => unfit(format!("the JSON is not what the host expects: {error}")),
            Err(stopped) => Failure::new(stopped),
        };
        read::read(value).map(Json).map_err(refused)
    }
}
