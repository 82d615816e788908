//! From a project's dependencies to everything that belongs in `lib/`. Nothing is written here.
//!
//! The walk is breadth first, so the project's own choice of a version outranks any package's.

use std::collections::{HashSet, VecDeque};

use crate::dependency::Dependency;
use crate::error::{Context, Result, fail};
use crate::package::{File, Package};
use crate::paths::Claims;
use crate::registry::Registry;

/// These end a chain of dependencies that a server makes up as it goes.
const MAX_PACKAGES: usize = 2000;
const MAX_MIB: usize = 1024;

pub struct Resolved {
    pub dependency: Dependency,
    /// What it takes in `lib/`: a file's name, or a directory's with a `/`.
    pub entry: String,
    /// With paths from `lib/`.
    pub files: Vec<File>,
}

pub fn resolve(registry: &Registry, direct: Vec<Dependency>) -> Result<Vec<Resolved>> {
    let mut pending: VecDeque<_> = direct.into_iter().map(|next| (next, String::new())).collect();
    let (mut seen, mut entries) = (HashSet::new(), Claims::default());
    let (mut resolved, mut bytes) = (Vec::new(), 0);
    while let Some((dependency, needed_by)) = pending.pop_front() {
        if !seen.insert(dependency.name.clone()) {
            continue;
        }
        let step = format!("can't install `{}`{needed_by}", dependency.written);
        let (package, needs) =
            registry.download(&dependency).and_then(Package::for_install).context(&step)?;
        let needed_by = format!(", which `{}` needs", dependency.name);
        pending.extend(needs.into_iter().map(|next| (next, needed_by.clone())));

        let placed = place(dependency, package);
        entries.claim(placed.entry.trim_end_matches('/')).context(&step)?;
        bytes += placed.files.iter().map(|file| file.content.len()).sum::<usize>();
        resolved.push(placed);
        if resolved.len() > MAX_PACKAGES || bytes > MAX_MIB << 20 {
            fail!("{step}: an install may hold {MAX_PACKAGES} packages and {MAX_MIB} MiB at most");
        }
    }
    Ok(resolved)
}

fn place(dependency: Dependency, package: Package) -> Resolved {
    match package {
        Package::Single(file) => {
            Resolved { dependency, entry: file.path.clone(), files: vec![file] }
        }
        Package::Tree(mut files) => {
            let entry = format!("{}/", dependency.name);
            files.iter_mut().for_each(|file| file.path.insert_str(0, &entry));
            Resolved { dependency, entry, files }
        }
    }
}
