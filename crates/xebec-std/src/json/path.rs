//! Reading, storing and removing at a path in JSON.
//!
//! A literal path arrives already split, and is followed with no allocation.

use smallvec::SmallVec;
use xebec_heap::{Dyn, JsonArray, JsonObject, Path, Piece, Raise, Str, View};

use crate::fault::check_room;
use crate::text;

/// The value at `path`, if there is one.
#[inline]
pub(super) fn find(root: &Dyn, path: &Dyn) -> Option<Dyn> {
    match (root.view(), path.view()) {
        (View::JsonArray(array), View::Int(index)) => array.get(index as usize),
        (View::JsonObject(object), View::Str(key)) if let Some(found) = object.get(key) => {
            Some(found)
        }
        _ => with_pieces(root, path, |pieces| follow(root, pieces)),
    }
}

/// Calls `act` with the steps that `path` means from `root`.
#[inline]
fn with_pieces<R>(root: &Dyn, path: &Dyn, act: impl FnOnce(&[Piece]) -> R) -> R {
    let is_key =
        |text: &Str| JsonObject::from_dyn(root).is_some_and(|object| object.contains(text));
    let key = |key: &Str| [Piece { key: key.clone(), index: None }];
    match path.view() {
        View::Path(path) => match path.pieces() {
            [only] if only.key.as_bytes().len() == path.text().as_bytes().len() => {
                act(path.pieces())
            }
            _ if is_key(path.text()) => act(&key(path.text())),
            pieces => act(pieces),
        },
        View::Int(int) => act(&[Piece { key: text::of_int(int), index: int.try_into().ok() }]),
        _ => match text::of(path) {
            Ok(text) if is_key(&text) => act(&key(&text)),
            Ok(text) => act(&split(&text)),
            // Only a container can fail to be text, and none is a path to anything.
            Err(_) => act(&key(&Str::default())),
        },
    }
}

fn split(text: &Str) -> SmallVec<[Piece; 4]> {
    let key = |piece: &[u8]| {
        if piece.len() == text.as_bytes().len() { text.clone() } else { Str::new(piece) }
    };
    Path::split(text.as_bytes())
        .map(|piece| Piece { key: key(piece), index: Path::index(piece) })
        .collect()
}

#[inline]
fn child(parent: &Dyn, piece: &Piece) -> Option<Dyn> {
    match parent.view() {
        View::JsonObject(object) => object.get(&piece.key),
        View::JsonArray(array) => array.get(piece.index?),
        _ => None,
    }
}

#[inline]
fn follow(root: &Dyn, pieces: &[Piece]) -> Option<Dyn> {
    let [first, rest @ ..] = pieces else { return Some(root.clone()) };
    rest.iter().try_fold(child(root, first)?, |parent, piece| child(&parent, piece))
}

/// Stores `value` at `path`. False if the path is empty or doesn't suit what is there.
pub(super) fn store(root: &Dyn, path: &Dyn, value: Dyn) -> Result<bool, Raise> {
    with_pieces(root, path, |mut pieces| {
        let mut parent = root.clone();
        while let [piece, rest @ ..] = pieces {
            match child(&parent, piece)
                .filter(|child| child.is_json_container() && !rest.is_empty())
            {
                Some(container) => (parent, pieces) = (container, rest),
                // What is missing is built apart, so that one last step changes the tree.
                None => return put(&parent, piece, rest.iter().try_rfold(value, wrap)?),
            }
        }
        Ok(false)
    })
}

/// A new container that has `value` at `piece`.
fn wrap(value: Dyn, piece: &Piece) -> Result<Dyn, Raise> {
    let container =
        if piece.index.is_some() { JsonArray::new().into() } else { JsonObject::new().into() };
    put(&container, piece, value)?;
    Ok(container)
}

fn put(parent: &Dyn, piece: &Piece, value: Dyn) -> Result<bool, Raise> {
    match (parent.view(), piece.index) {
        (View::JsonObject(object), _) => object.insert(&piece.key, value),
        (View::JsonArray(array), Some(index)) if index < array.len() => _ = array.set(index, value),
        (View::JsonArray(array), Some(index)) => {
            // An array doubles as it grows.
            if index / 2 > array.len() {
                check_room(index as u128 + 1, 2 * size_of::<Dyn>(), "a JSON array")?;
            }
            (array.len()..index).for_each(|_| array.push(Dyn::NULL));
            array.push(value);
        }
        _ => return Ok(false),
    }
    Ok(true)
}

/// Removes the key or element at `path`. False if there is none.
pub(super) fn remove(root: &Dyn, path: &Dyn) -> bool {
    let removed = with_pieces(root, path, |pieces| {
        let (last, before) = pieces.split_last()?;
        match follow(root, before)?.view() {
            View::JsonObject(object) => Some(object.remove(&last.key)),
            View::JsonArray(array) => Some(array.remove(last.index?).is_some()),
            _ => None,
        }
    });
    removed == Some(true)
}

#[cfg(test)]
mod tests {
    use xebec_heap::json;

    use super::*;

    const DOCUMENT: &str = r#"{"7":1,"a":{"b":[10,20]},"a.b":"whole"}"#;

    /// Checks what `act` gives and leaves, with the path as a string and then already split.
    fn check(path: &str, act: impl Fn(&Dyn, &Dyn) -> Option<Dyn>, gives: &str, leaves: &str) {
        for path in [Dyn::from(path), Path::new(path.as_bytes()).into()] {
            let root = json::parse(DOCUMENT.as_bytes()).unwrap();
            let result = act(&root, &path).unwrap_or_else(|| "nothing".into());
            assert_eq!([result, root].map(|v| text::of(&v).unwrap().to_string()), [gives, leaves]);
        }
    }

    #[test]
    fn a_whole_key_wins_over_its_pieces() {
        check("a.b", find, "whole", DOCUMENT);
        check("/a/b[1]", find, "20", DOCUMENT);
        check("[7]", find, "1", DOCUMENT);
        check("", find, DOCUMENT, DOCUMENT);
        check("a/b/x", find, "nothing", DOCUMENT);
    }

    #[test]
    fn storing_builds_what_is_missing_or_changes_nothing() {
        let set = |root: &Dyn, path: &Dyn| store(root, path, Dyn::int(0)).ok().map(Dyn::bool);
        check("7.1.k", set, "true", r#"{"7":[null,{"k":0}],"a":{"b":[10,20]},"a.b":"whole"}"#);
        check("a/b/x/y", set, "false", DOCUMENT);
        check("new.k[99999999999999999999]", set, "nothing", DOCUMENT);
        check("a/b[9999999999999].k", set, "nothing", DOCUMENT);
    }

    #[test]
    fn removing_takes_out_the_last_step() {
        let take = |root: &Dyn, path: &Dyn| Some(remove(root, path).into());
        check("a/b/0", take, "true", r#"{"7":1,"a":{"b":[20]},"a.b":"whole"}"#);
        check("", take, "false", DOCUMENT);
    }
}
