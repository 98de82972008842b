//! `tilechol devices`: what this process may use, and where a batch's teams would work.

use super::failure::Outcome;
use super::flags::{Output, Teams};
use super::report::{Report, write_text};
use crate::batch::{Batch, Place};
use crate::error::human_bytes;
use crate::{Device, Error, Options};
use serde_json::{Value, json};
use tilechol_kernels::simd::Isa;
use tilechol_scheduler::{Topology, available_memory, default_workers};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Threads to place [default: all that the affinity mask and the cgroup allow]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// The size of the batch to place [default: one job for each thread]
    #[arg(long, value_name = "N")]
    jobs: Option<usize>,
    /// Pin each thread to a core
    #[arg(long)]
    pin: bool,
    #[command(flatten)]
    teams: Teams,
    #[command(flatten)]
    output: Output,
}

pub(super) fn run(Arguments { threads, jobs, pin, teams, output }: &Arguments) -> Outcome {
    let threads = threads.unwrap_or_else(default_workers);
    let batch = Batch::new(&Options::default().threads(threads).pin(*pin), teams.split())?;
    let mut report = Report::default();
    report.plain("threads", "threads", threads);
    report.plain("isa", "instruction set", Isa::selected().map_err(Error::InvalidOption)?.name());
    if let Some(bytes) = available_memory() {
        report.field("memory_bytes", bytes);
        report.line("memory available", human_bytes(bytes));
    }
    describe_gpus(&mut report);
    describe_nodes(&Topology::detect(), &mut report);
    describe_teams(&batch.placement(jobs.unwrap_or(threads).max(1)), &mut report);
    write_text(output.output.as_deref(), &report.text(output.json))
}

fn describe_gpus(report: &mut Report) {
    let gpus = crate::backend::cuda::devices().unwrap_or_else(|reason| {
        report.line("GPUs", format!("none ({reason})"));
        Vec::new()
    });
    let mut objects = Vec::new();
    for (number, gpu) in gpus.iter().enumerate() {
        let device = format!("cuda:{number}");
        report.line(&device, format!("{}, {}", gpu.name, human_bytes(gpu.bytes)));
        objects.push(json!({"device": device, "name": gpu.name, "memory_bytes": gpu.bytes}));
    }
    report.field("gpus", objects);
}

fn describe_nodes(topology: &Topology, report: &mut Report) {
    report.plain("topology", "topology from", topology.source());
    for node in topology.nodes() {
        report.line(&format!("CPUs of NUMA node {}", node.id), ranges(&node.cpus));
    }
    let nodes = topology.nodes().iter().map(|node| json!({"id": node.id, "cpus": node.cpus}));
    report.field("nodes", nodes.collect::<Value>());
}

fn describe_teams(places: &[Place], report: &mut Report) {
    let head = ["team of a batch", "device", "threads", "nodes", "CPUs"];
    let (mut rows, mut objects) = (vec![head.map(String::from)], Vec::new());
    for (team, Place { threads, device, nodes, cpus }) in places.iter().enumerate() {
        let device = match device {
            Device::Cpu => "cpu".into(),
            Device::Cuda(number) => format!("cuda:{number}"),
        };
        objects.push(json!({"device": device, "threads": threads, "nodes": nodes, "cpus": cpus}));
        rows.push([team.to_string(), device, threads.to_string(), ranges(nodes), ranges(cpus)]);
    }
    report.field("teams", objects);
    report.table(&rows);
}

/// Such as `0-31,64`.
fn ranges(numbers: &[usize]) -> String {
    let mut sorted = numbers.to_vec();
    sorted.sort_unstable();
    let runs = sorted.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    });
    runs.collect::<Vec<_>>().join(",")
}
