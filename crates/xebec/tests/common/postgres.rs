//! A throw-away PostgreSQL server on the loopback interface.

use std::fs::{self, File, Permissions};
use std::net::TcpListener;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::Duration;

use tempfile::TempDir;

/// When this is set, a missing PostgreSQL fails the tests that would otherwise be skipped.
const REQUIRE: &str = "XEBEC_REQUIRE_POSTGRES";

pub const USER: &str = "tester";
pub const PASSWORD: &str = "hush-hush";

/// Whether a server can be started. If not, this says that the tests are skipped.
pub fn is_installed() -> bool {
    let found = programs().is_some();
    if !found {
        assert!(std::env::var_os(REQUIRE).is_none(), "{REQUIRE} is set, but `initdb` is missing");
        eprintln!("SKIPPED: these tests need PostgreSQL, and `initdb` was not found");
    }
    found
}

/// The folder of the server's programs, which Debian keeps off the path.
fn programs() -> Option<PathBuf> {
    let versions = fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    let path = std::env::var_os("PATH").unwrap_or_default();
    let mut folders = std::env::split_paths(&path).chain(versions.map(|it| it.path().join("bin")));
    // A link to `initdb` may have none of the other programs beside it.
    folders.find_map(|folder| Some(folder.join("initdb").canonicalize().ok()?.parent()?.into()))
}

/// Runs until it is dropped. It asks for a password, and offers TLS as `localhost`.
pub struct Server {
    process: Option<Child>,
    folder: TempDir,
    port: u16,
    /// The user and group to run as, since the server refuses to be root.
    account: Option<(u32, u32)>,
}

impl Server {
    pub fn start() -> Server {
        let folder = TempDir::new().unwrap();
        let is_root = folder.path().metadata().unwrap().uid() == 0;
        let id = |flag| output(Command::new("id").args([flag, "nobody"])).trim().parse().unwrap();
        let account = is_root.then(|| (id("-u"), id("-g")));
        if let Some((user, group)) = account {
            chown(folder.path(), Some(user), Some(group)).unwrap();
        }
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let mut server = Server { process: None, folder, port, account };
        server.initialise();
        server.resume();
        server
    }

    /// The URL of a new, empty database.
    pub fn new_database(&self, name: &str) -> String {
        output(self.client("createdb").arg(name));
        format!("postgres://{USER}:{PASSWORD}@127.0.0.1:{}/{name}", self.port)
    }

    /// The server's self-signed certificate.
    pub fn certificate(&self) -> PathBuf {
        self.folder.path().join("data/server.crt")
    }

    /// Ends every session and waits for the server to exit.
    pub fn stop(&mut self) {
        if let Some(mut process) = self.process.take() {
            output(self.program("pg_ctl").args(["kill", "INT", &process.id().to_string()]));
            process.wait().unwrap();
        }
    }

    /// Starts the server, with the port and the data that it had, and waits until it is ready.
    pub fn resume(&mut self) {
        let log = self.folder.path().join("log");
        let mut command = self.program("postgres");
        command.args(["-D", "data", "-h", "127.0.0.1", "-k", "", "-F", "-l"]);
        command.args(["-p", &self.port.to_string()]).stderr(File::create(&log).unwrap());
        let mut probe = self.client("pg_isready");
        let process = self.process.insert(command.spawn().unwrap());
        while !probe.output().unwrap().status.success() {
            assert!(process.try_wait().unwrap().is_none(), "{}", fs::read_to_string(&log).unwrap());
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    fn initialise(&self) {
        let password = self.folder.path().join("password");
        fs::write(&password, PASSWORD).unwrap();
        fs::set_permissions(&password, Permissions::from_mode(0o644)).unwrap();
        let options = "-D data -A scram-sha-256 --pwfile=password -E UTF8 --no-locale --no-sync -U";
        output(self.program("initdb").args(options.split(' ')).arg(USER));
        let options = "req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:P-256 \
                       -subj /CN=localhost -addext subjectAltName=DNS:localhost \
                       -addext basicConstraints=critical,CA:FALSE \
                       -keyout data/server.key -out data/server.crt";
        output(self.command(Path::new("openssl")).args(options.split(' ')));
    }

    fn command(&self, program: &Path) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.folder.path());
        if let Some((user, group)) = self.account {
            command.uid(user).gid(group);
        }
        command
    }

    fn program(&self, name: &str) -> Command {
        self.command(&programs().expect("PostgreSQL is installed").join(name))
    }

    fn client(&self, name: &str) -> Command {
        let mut command = self.program(name);
        command.args(["-h", "127.0.0.1", "-p", &self.port.to_string(), "-U", USER]);
        command.env("PGPASSWORD", PASSWORD).env("PGSSLMODE", "disable");
        command
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.process.take_if(|process| !matches!(process.try_wait(), Ok(None)));
        self.stop();
    }
}

fn output(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}
