//! The flags that subcommands share.

use super::failure::Outcome;
use super::input::read;
use crate::batch::{Split, Team};
use crate::options::DEFAULT_REUSE;
use crate::{Device, Options, Ordering, Precision, Tiles, Triangle, io};
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use std::fmt::Display;
use std::path::PathBuf;

/// The orderings that have a name on the command line.
pub(super) const ORDERINGS: [Ordering; 9] = [
    Ordering::Auto,
    Ordering::Natural,
    Ordering::Rcm,
    Ordering::Amd,
    Ordering::Amf,
    Ordering::Nd,
    Ordering::Metis,
    Ordering::LevelNd,
    Ordering::AdaptiveNd,
];

const TRIANGLES: [(&str, Triangle); 3] =
    [("lower", Triangle::Lower), ("upper", Triangle::Upper), ("both", Triangle::Both)];

#[derive(Args)]
#[command(next_help_heading = "Solver")]
pub(super) struct Solver {
    /// Read one triangle of the matrix and ignore the other, or both, which must agree
    #[arg(long, default_value = "both", value_parser = one_of(TRIANGLES))]
    pub triangle: Triangle,
    /// Threads to use [default: all that the affinity mask and the cgroup allow]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Plan for N workers, whatever runs the plan: the bits then depend on no thread count
    #[arg(long, value_name = "N")]
    plan_for: Option<usize>,
    /// The factorizations to expect: the more, the longer the search for an ordering
    #[arg(long, value_name = "K", default_value_t = DEFAULT_REUSE)]
    reuse: usize,
    /// The order of elimination
    #[arg(long, default_value = "auto", value_parser = by_name(ORDERINGS))]
    ordering: Ordering,
    /// A file that lists the rows in the order to eliminate them, from 0 or from 1
    #[arg(long, value_name = "FILE", conflicts_with = "ordering")]
    permutation: Option<PathBuf>,
    /// Move dense rows last, or keep them in the ordering [default: keep for natural and a permutation]
    #[arg(long, value_name = "WHERE", value_parser = one_of([("last", true), ("keep", false)]))]
    dense_rows: Option<bool>,
    /// How the factor is cut into tiles
    #[arg(long, default_value = "adaptive",
        value_parser = one_of([("adaptive", Tiles::Adaptive), ("uniform", Tiles::Uniform)]))]
    tiles: Tiles,
    /// The side of a uniform tile, or the greatest width of an adaptive one
    #[arg(long, value_name = "N")]
    tile_size: Option<usize>,
    /// Add S to the diagonal
    #[arg(long, value_name = "S", default_value_t = 0.0, allow_hyphen_values = true)]
    shift: f64,
    /// The number type of the factor
    #[arg(long, default_value = "f64", value_parser = one_of([("f64", Precision::F64), ("f32", Precision::F32)]))]
    precision: Precision,
    /// Where to factor: cpu, cuda or cuda:N
    #[arg(long, default_value = "cpu", value_parser = parse_device)]
    device: Device,
    /// Refuse a factor that needs more, in bytes or as 500MB, 2GB, 2GiB
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    memory_limit: Option<u64>,
    /// Pin each thread to a core
    #[arg(long)]
    pin: bool,
    /// For measurement: never split a long sum among threads
    #[arg(long)]
    no_tree_reduction: bool,
    /// For measurement: each thread runs only its own table of tasks
    #[arg(long = "static")]
    strict: bool,
}

impl Solver {
    /// The options that the flags ask for, checked.
    pub fn options(&self) -> Outcome<Options> {
        let ordering = match &self.permutation {
            Some(file) => Ordering::Given(read(file, |file| io::read_permutation(file))?.value),
            None => self.ordering.clone(),
        };
        let options = Options {
            cores: None,
            threads: self.threads,
            plan_for: self.plan_for,
            reuse: self.reuse,
            ordering,
            dense_rows_last: self.dense_rows,
            tiles: self.tiles,
            tile_size: self.tile_size,
            shift: self.shift,
            precision: self.precision,
            device: self.device,
            tree_reduction: !self.no_tree_reduction,
            helping: !self.strict,
            pin: self.pin,
            memory_limit: self.memory_limit,
            cancel: None,
        };
        options.check()?;
        Ok(options)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(super) struct Output {
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    /// Write the result to FILE, replacing it only when complete
    #[arg(short, long = "output", value_name = "FILE")]
    pub output: Option<PathBuf>,
}

impl Output {
    /// Whether a result goes into the JSON report, for want of a file.
    pub fn is_inline_json(&self) -> bool {
        self.json && self.output.is_none()
    }
}

#[derive(Args)]
#[group(id = "split")]
pub(super) struct Teams {
    /// Split the threads evenly into N teams [default: automatic]
    #[arg(long, value_name = "N")]
    teams: Option<usize>,
    /// Add a team of so many threads, or one that drives cuda:N; repeat it for each
    #[arg(long, value_name = "THREADS", conflicts_with = "teams", value_parser = parse_team)]
    team: Vec<Team>,
}

impl Teams {
    pub fn split(&self) -> Split {
        match self.teams {
            Some(count) => Split::Teams(count),
            None if self.team.is_empty() => Split::Auto,
            None => Split::Given(self.team.clone()),
        }
    }
}

fn parse_team(text: &str) -> Result<Team, &'static str> {
    match (text.parse(), text.parse()) {
        (Ok(threads), _) => Ok(Team::cpu(threads)),
        (_, Ok(Device::Cuda(number))) => Ok(Team::cuda(number)),
        _ => Err("expected a number of threads, or cuda:N"),
    }
}

/// Parses one of a few names.
pub(super) fn one_of<T: Clone + Send + Sync + 'static, const N: usize>(
    choices: [(&'static str, T); N],
) -> impl TypedValueParser<Value = T> {
    let names = choices.clone().map(|(name, _)| name);
    PossibleValuesParser::new(names).try_map(move |given| {
        choices
            .iter()
            .find(|(name, _)| *name == given)
            .map(|(_, value)| value.clone())
            .ok_or("unknown name")
    })
}

/// Parses one of a few values by how they are displayed.
pub(super) fn by_name<T: Display + Clone + Send + Sync + 'static, const N: usize>(
    values: [T; N],
) -> impl TypedValueParser<Value = T> {
    one_of(values.map(|value| (&*value.to_string().leak(), value)))
}

pub(super) fn parse_device(text: &str) -> Result<Device, String> {
    text.parse().map_err(|error: crate::Error| error.to_string())
}

fn parse_bytes(text: &str) -> Result<u64, String> {
    let upper = text.trim().to_ascii_uppercase();
    let number = upper.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let unit = upper[number.len()..].strip_suffix('B').unwrap_or(&upper[number.len()..]);
    let (prefix, base) = unit.strip_suffix('I').map_or((unit, 1000f64), |prefix| (prefix, 1024.0));
    let power = ["", "K", "M", "G", "T"].iter().position(|&known| known == prefix);
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number >= 0.0 => Ok((number * base.powi(power as i32)) as u64),
        _ => Err("expected a size such as 1000000, 500MB or 2GiB".into()),
    }
}
