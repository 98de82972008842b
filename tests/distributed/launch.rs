//! Starts Open MPI's `mpirun` under a time limit: on this machine alone, unless
//! `TILECHOL_TEST_HOSTS` lists hosts that the interface `wire` joins, as `.ci/cross` makes them.

use std::process::{Command, Stdio};
use std::sync::{Mutex, PoisonError};

/// Only a hang takes this long.
const SECONDS: &str = "240";

pub enum Transport {
    SharedMemory,
    Loopback,
}

#[derive(Debug)]
pub struct Output {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

/// The command up to the program that it starts.
pub fn mpirun(ranks: usize, transport: Transport) -> Command {
    let mut command = Command::new("mpirun");
    command.args(["--allow-run-as-root", "--oversubscribe", "--bind-to", "none"]);
    let hosts = std::env::var("TILECHOL_TEST_HOSTS").ok();
    command.args(["--timeout", SECONDS, "--host", hosts.as_deref().unwrap_or("localhost")]);
    command.args(["--map-by", "node", "-n", &ranks.to_string()]);
    let (transport, interface) = match (hosts, transport) {
        (Some(_), _) => ("self,tcp", "wire"),
        (None, Transport::SharedMemory) => ("self,vader", "lo"),
        (None, Transport::Loopback) => ("self,tcp", "lo"),
    };
    let settings = [
        ("pml", "ob1"),
        ("btl", transport),
        ("btl_tcp_if_include", interface),
        ("oob_tcp_if_include", interface),
        // Containers forbid reading another process's memory.
        ("btl_vader_single_copy_mechanism", "none"),
        ("mpi_yield_when_idle", "1"),
        // Spares each failing launch two seconds.
        ("odls_base_sigkill_timeout", "0"),
    ];
    command.envs(settings.map(|(name, value)| (format!("OMPI_MCA_{name}"), value)));
    command.stdin(Stdio::null());
    command
}

/// Runs one launch at a time: each has more ranks than a small machine has cores.
pub fn run(command: &mut Command) -> Output {
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    let output = command.output().expect("the program should be installed");
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let status = output.status.code().unwrap_or(-1);
    Output { status, stdout: text(&output.stdout), stderr: text(&output.stderr) }
}
