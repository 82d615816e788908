//! The commands. Each gives the lines that it has to print.

use std::ffi::OsStr;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde_json::json;
use xebec_std::{Allowance, TOKEN_FILE};

use crate::dependency::Dependency;
use crate::error::{Context, Result, fail, printable};
use crate::lock::{LOCK_FILE, Lock};
use crate::manifest::{DEFAULT_MAIN, MANIFEST_FILE, Manifest};
use crate::package::File;
use crate::paths::{check_name, is_git_name};
use crate::registry::{Registry, Token};
use crate::resolve::{Resolved, resolve};
use crate::text::{self, literal};
use crate::workspace::{LIB, Workspace};

const README: &str = "README.md";

/// The package manager, at work in one directory.
pub struct Pax {
    directory: PathBuf,
    allowances: Vec<Allowance>,
}

impl Pax {
    /// `allowances` are the private hosts that requests may reach.
    pub fn new(directory: &Path, allowances: &[Allowance]) -> Pax {
        Pax { directory: directory.to_owned(), allowances: allowances.to_vec() }
    }

    /// Starts a project in a new directory.
    pub fn create(&self, name: &str) -> Result<String> {
        check_name(name)?;
        let manifest = format!(
            "/\n    name    :: {},\n    version :: \"0.1.0\",\n    main    :: \"{DEFAULT_MAIN}\",\n    \
             deps    :: []\n/\n",
            literal(name)
        );
        let files = [
            File::new(MANIFEST_FILE, manifest),
            File::new(README, format!("# {name}\n\nRun it with `xebec pax run`.\n")),
            File::new(DEFAULT_MAIN, format!(">! {};\n", literal(&format!("Hello from {name}!")))),
        ];
        self.workspace()?.create(name, &files)?;
        Ok(format!("Created {name}/\n"))
    }

    pub fn install(&self) -> Result<String> {
        let workspace = self.workspace()?;
        self.install_from(&workspace, &Manifest::read(&self.directory)?, None)
    }

    /// Adds a dependency and installs. The manifest changes only if the install succeeds.
    pub fn add(&self, written: &str) -> Result<String> {
        let dependency = Dependency::parse(written)?;
        let workspace = self.workspace()?;
        let manifest = Manifest::read(&self.directory)?.with(&dependency)?;
        let edit = File::new(MANIFEST_FILE, manifest.to_bytes());
        self.install_from(&workspace, &manifest, Some(edit))
    }

    fn install_from(
        &self,
        workspace: &Workspace,
        manifest: &Manifest,
        edit: Option<File>,
    ) -> Result<String> {
        let direct = manifest.dependencies().context(MANIFEST_FILE)?;
        let mut lock = Lock::read(&self.directory)?;
        let packages = resolve(&Registry::open(&self.directory, &self.allowances)?, direct)?;
        let mut report = String::new();
        for Resolved { dependency: Dependency { name, written, .. }, entry, .. } in &packages {
            lock.record(name, written, &format!("{LIB}/{entry}"));
            report += &format!("Installed {written} as {LIB}/{entry}\n");
        }
        let files: Vec<_> =
            edit.into_iter().chain([File::new(LOCK_FILE, lock.into_bytes())]).collect();
        workspace.install(&packages, &files)?;
        Ok(if packages.is_empty() { "No dependencies to install\n".to_owned() } else { report })
    }

    /// Drops a dependency, given by its name or as it is written, from the manifest and the lock.
    pub fn remove(&self, name: &str) -> Result<String> {
        let workspace = self.workspace()?;
        let (manifest, mut lock) = (Manifest::read(&self.directory)?, Lock::read(&self.directory)?);
        let is_doomed = |written: &str| {
            written == name || Dependency::parse(written).is_ok_and(|found| found.is_called(name))
        };
        let mut files = Vec::new();
        let listed = manifest.written_dependencies().find(|written| is_doomed(written));
        let dependency = listed.and_then(|written| Dependency::parse(written).ok());
        if lock.remove(dependency.as_ref().map_or(name, |found| &found.name)) {
            files.push(File::new(LOCK_FILE, lock.into_bytes()));
        }
        if listed.is_some() {
            files.push(File::new(MANIFEST_FILE, manifest.without(is_doomed)?.to_bytes()));
        }
        if files.is_empty() {
            fail!("`{name}` is not a dependency of this project");
        }
        workspace.replace(&files)?;
        Ok(format!("Removed {}\n", printable(name)))
    }

    /// Copies all of a package to a new directory.
    pub fn clone_package(&self, written: &str) -> Result<String> {
        let dependency = Dependency::parse(written)?;
        let (registry, workspace) = (self.registry()?, self.workspace()?);
        workspace.check_free(&dependency.name)?;
        let package =
            registry.download(&dependency).context(format_args!("can't clone `{written}`"))?;
        workspace.create(&dependency.name, &package.into_files())?;
        Ok(format!("Cloned {written} to {}/\n", dependency.name))
    }

    /// The file to run for `path`, which is a file or a project's directory; by default, this one.
    pub fn entry_file(&self, path: Option<&Path>) -> Result<PathBuf> {
        Workspace::tidy(&self.directory);
        let path = path.unwrap_or(Path::new(""));
        let project = self.directory.join(path);
        if !project.is_dir() {
            return Ok(path.to_owned());
        }
        Ok(path.join(Manifest::read(&project)?.main().replace('\\', "/")))
    }

    pub fn search(&self, word: &str) -> Result<String> {
        let hits = self.registry()?.search(word).context("can't search")?;
        let line =
            |[name, version, author]: [String; 3]| format!("- {name} (v{version}) by {author}\n");
        Ok(hits.into_iter().map(line).collect())
    }

    pub fn login(&self, token: &str) -> Result<String> {
        let token = Token::parse(token)?;
        self.workspace()?.replace_private(TOKEN_FILE, token.as_bytes())?;
        Ok(format!("Logged in. Keep {TOKEN_FILE} out of version control.\n"))
    }

    pub fn logout(&self) -> Result<String> {
        // The stage of a dead `login` may hold a token too.
        Workspace::tidy(&self.directory);
        match fs::remove_file(self.directory.join(TOKEN_FILE)) {
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            outcome => outcome.context(format_args!("can't delete `{TOKEN_FILE}`"))?,
        }
        Ok("Logged out\n".to_owned())
    }

    pub fn whoami(&self) -> Result<String> {
        let registry = self.registry()?;
        registry.check_logged_in()?;
        let [user, role] = registry.whoami().context("can't look up the account")?;
        Ok(format!("Account: {user} [{role}]\n"))
    }

    pub fn publish(&self) -> Result<String> {
        let registry = self.registry()?;
        registry.check_logged_in()?;
        let manifest = Manifest::read(&self.directory)?;
        // Nobody could install a package that has one of these wrong.
        (check_name(manifest.name()).and(manifest.files()).and(manifest.dependencies()))
            .context(MANIFEST_FILE)?;
        let archive = self.workspace()?.folder().zip(is_published).context("can't pack it")?;
        let release = json!({
            "name": manifest.name(),
            "version": manifest.version(),
            "description": manifest.description(),
            "readme_content": self.readme()?,
            "zip_content": BASE64_STANDARD.encode(archive),
            "contents_json": "[]",
        });
        let title = printable(&format!("{}@{}", manifest.name(), manifest.version()));
        registry.publish(&release).context(format_args!("can't publish {title}"))?;
        Ok(format!("Published {title}\n"))
    }

    /// Like the archive, this follows no link: it might lead to something private.
    fn readme(&self) -> Result<String> {
        let path = self.directory.join(README);
        let text = if path.is_symlink() { None } else { text::read(&path, |text, _| Ok(text))? };
        Ok(text.unwrap_or_default())
    }

    fn workspace(&self) -> Result<Workspace> {
        Workspace::open(&self.directory)
    }

    /// Not for use while a workspace is open, which this would wait for.
    fn registry(&self) -> Result<Registry> {
        Workspace::tidy(&self.directory);
        Registry::open(&self.directory, &self.allowances)
    }
}

fn is_published(name: &OsStr, is_directory: bool) -> bool {
    let name = name.to_string_lossy().to_ascii_lowercase();
    !is_git_name(&name) && (is_directory || !name.ends_with(".zip"))
}
