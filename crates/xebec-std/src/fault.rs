//! The faults that several topics raise, and how a message shows the value at fault.

use std::fmt::Display;

use xebec_heap::{Dyn, Raise, View, afford, shortened, system_has_room};

use crate::text;

/// `text` for a message: in quotes, on one line and not too long.
pub(crate) fn quoted(text: &[u8]) -> String {
    format!("{:?}", shortened(text))
}

/// `value` for a message: a string quoted, a collection with its type, and neither too long.
pub(crate) fn shown(value: &Dyn) -> String {
    let ty = match value.view() {
        View::Str(text) => return quoted(text.as_bytes()),
        View::Array(array) => Some(array.ty()),
        View::Set(set) => Some(set.ty()),
        View::Map(map) => Some(map.ty()),
        _ => None,
    };
    let text = text::of(value)
        .map_or("a value that contains itself".into(), |text| shortened(text.as_bytes()));
    match ty {
        Some(ty) => format!("`{text}` ({ty})"),
        None => text,
    }
}

#[cold]
pub(crate) fn inconvertible(value: &Dyn, to: impl Display) -> Raise {
    Raise::fault(310, format!("can't convert {} to `{to}`", shown(value)))
}

/// Faults unless `count` items of `item_size` bytes could be held in memory. A size that comes
/// from one number in a program is checked first, since a failed allocation ends the process.
pub(crate) fn check_room(count: u128, item_size: usize, what: &str) -> Result<usize, Raise> {
    const ALWAYS_FITS: usize = 1 << 24;
    afford(count.saturating_mul(item_size as u128).try_into().unwrap_or(usize::MAX))?;
    let fits = |bytes: usize| {
        bytes <= ALWAYS_FITS || bytes as u64 <= installed_memory() && system_has_room(bytes)
    };
    let fitting =
        usize::try_from(count).ok().filter(|n| n.checked_mul(item_size).is_some_and(fits));
    fitting.ok_or_else(|| {
        let size =
            u64::try_from(count).map_or("endless size".to_owned(), |count| format!("size {count}"));
        Raise::fault(312, format!("{what} of {size} doesn't fit in memory"))
    })
}

/// Linux may grant any request, and kill the process once it touches more than this.
#[cfg(target_os = "linux")]
fn installed_memory() -> u64 {
    let system = rustix::system::sysinfo();
    (system.totalram + system.totalswap) as u64 * u64::from(system.mem_unit)
}

#[cfg(not(target_os = "linux"))]
fn installed_memory() -> u64 {
    u64::MAX
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_text_is_cut_between_code_points() {
        let long = "ż".repeat(1000);
        assert_eq!(quoted(long.as_bytes()), format!("\"{}...\"", "ż".repeat(80)));
        assert_eq!(quoted(b"a\nb"), r#""a\nb""#);
    }

    #[test]
    fn impossible_sizes_are_faults() {
        assert_eq!(check_room(1000, 8, "a range"), Ok(1000));
        for count in [1 << 50, 1 << 62, u128::MAX] {
            assert!(matches!(check_room(count, 8, "a range"), Err(Raise::Fault { code: 312, .. })));
        }
    }
}
