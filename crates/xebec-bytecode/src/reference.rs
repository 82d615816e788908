//! A built-in as the manual and `xebec doc` write it.

use crate::{Form, Owner, Shape, Signature};

impl Signature {
    /// As in `slice(i: from, i: to)` or `date.now`.
    pub fn call_text(&self) -> String {
        let name = match self.owner {
            Owner::Module(module) => format!("{module}.{}", self.names[0]),
            _ => self.names[0].to_owned(),
        };
        let params =
            self.params.iter().map(|p| format!("{}: {}", self.shape_text(p.shape), p.name));
        match self.form {
            Form::Property => name,
            _ => format!("{name}({})", params.collect::<Vec<_>>().join(", ")),
        }
    }

    /// `None` if it gives nothing.
    pub fn result_text(&self) -> Option<String> {
        (self.result != Shape::Void).then(|| self.shape_text(self.result))
    }

    /// Its doc line, and its aliases.
    pub fn meaning(&self) -> String {
        match &self.names[1..] {
            [] => self.doc.to_owned(),
            aliases => format!("{} Also `{}`.", self.doc, aliases.join("`, `")),
        }
    }

    /// Most shapes are written as their own name.
    fn shape_text(&self, shape: Shape) -> String {
        let name = match shape {
            Shape::Int => "i",
            Shape::Float => "f",
            Shape::Bool => "b",
            Shape::Str => "s",
            Shape::Dynamic => "any",
            Shape::Rest => "any...",
            Shape::Chosen => "varies",
            Shape::Key | Shape::LaxKey => "K",
            Shape::Element | Shape::LaxElement => "T",
            Shape::Array(element) => return format!("array:{}", self.shape_text(*element)),
            Shape::Receiver => return format!("{:?}", self.owner).to_lowercase(),
            _ => return format!("{shape:?}").to_lowercase(),
        };
        name.to_owned()
    }
}
