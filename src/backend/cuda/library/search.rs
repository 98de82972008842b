//! Finds NVIDIA's libraries: on the library path, in pip's `nvidia-*` wheels, or in a toolkit.
//!
//! All come from one place and one CUDA release. Each is loaded after those that it needs, so that
//! the loader has nothing to search for, and the first that fails is the one to blame.

use super::api::{Api, Blas, Driver, Solver};
use libloading::Library;
use std::env::{split_paths, var_os};
use std::path::{Path, PathBuf};

const DRIVERS: &[&str] =
    if cfg!(windows) { &["nvcuda.dll"] } else { &["libcuda.so.1", "libcuda.so"] };

/// The libraries in the order of loading: each one's name, and its stem in file names.
const PARTS: [(&str, &str); 5] = [
    ("nvJitLink", "nvJitLink"),
    ("cuBLASLt", "cublasLt"),
    ("cuBLAS", "cublas"),
    ("cuSPARSE", "cusparse"),
    ("cuSOLVER", "cusolver"),
];

/// The CUDA releases, with the version in the file name of each of the parts.
const RELEASES: [(i32, [u32; 5]); 2] = [(13, [13, 13, 13, 12, 12]), (12, [12, 12, 12, 12, 11])];

/// Libraries that failed to load together.
struct Miss {
    /// How many of them are there.
    present: usize,
    message: String,
}

/// Loads the driver, and the newest libraries that it can run. They stay loaded.
pub(super) fn load() -> Result<Api, String> {
    let library = DRIVERS.iter().find_map(|name| open(Path::new(name)).ok());
    let library =
        library.ok_or("the CUDA driver (libcuda) was not found: install NVIDIA's driver")?;
    let mut version = 0;
    // SAFETY: it has the driver's name and is never unloaded. Its version needs no `cuInit`.
    let driver = unsafe {
        let driver = Driver::find(Box::leak(Box::new(library)));
        let driver = driver.map_err(|lacked| too_old("the CUDA driver", lacked))?;
        (driver.cuDriverGetVersion)(&mut version);
        driver
    };
    if (1..12_000).contains(&version) {
        return Err(too_old("the CUDA driver", "CUDA 12"));
    }
    let releases = RELEASES.iter().filter(|(major, _)| *major <= 12.max(version / 1000));
    let (places, newest) = (places(), (version / 1000).clamp(12, 13));
    let mut sets = Vec::<Vec<_>>::new();
    for place in std::iter::once(None).chain(places.iter().map(Some)) {
        for (_, versions) in releases.clone() {
            let files = PARTS.iter().zip(versions).map(|(&(name, stem), &version)| {
                let file = file_name(stem, version);
                (name, place.map_or(PathBuf::from(&file), |place| within(place, &file)))
            });
            sets.push(files.collect());
        }
        if place.is_none() {
            let plain = |(name, stem)| (name, libloading::library_filename(stem).into());
            sets.push(vec![plain(PARTS[2]), plain(PARTS[4])]);
        }
    }
    let mut best = Miss { present: 0, message: "cuBLAS (libcublas) was not found".into() };
    for set in sets {
        match load_set(&set) {
            Ok((blas, solver)) => return Ok(Api { driver, blas, solver }),
            Err(miss) if miss.present > best.present => best = miss,
            Err(_) => {}
        }
    }
    Err(format!(
        "{}: run `pip install 'tilechol[cuda{newest}]'`, or add CUDA's libraries to the library path",
        best.message
    ))
}

fn too_old(name: &str, lacked: &str) -> String {
    format!("{name} is too old: it lacks {lacked}")
}

fn open(file: &Path) -> Result<Library, String> {
    // SAFETY: NVIDIA's libraries may be loaded at any time.
    unsafe { Library::new(file) }.map_err(|error| error.to_string())
}

fn load_set(set: &[(&str, PathBuf)]) -> Result<(Blas, Solver), Miss> {
    let opened: Vec<_> = set.iter().map(|(_, file)| open(file)).collect();
    // The loader's message starts with the file that it could not find.
    let is_absent = |file: &Path, message: &str| {
        message.starts_with(&*file.to_string_lossy()) && message.contains("No such file")
    };
    let absent = set.iter().zip(&opened).filter(|((_, file), outcome)| {
        outcome.as_ref().is_err_and(|message| cfg!(windows) || is_absent(file, message))
    });
    let present = set.len() - absent.count();
    let mut libraries = Vec::new();
    for ((name, file), outcome) in set.iter().zip(opened) {
        let message = |why: String| match is_absent(file, &why) {
            true => {
                format!("{name} ({}) was not found", file.file_name().unwrap_or_default().display())
            }
            false => blame(name, &why),
        };
        libraries.push((*name, outcome.map_err(|why| Miss { present, message: message(why) })?));
    }
    let library = |wanted| &libraries.iter().find(|(name, _)| *name == wanted).expect("in a set").1;
    let miss = |name| move |lacked| Miss { present, message: too_old(name, lacked) };
    // SAFETY: they have these libraries' names, and are never unloaded once the tables are used.
    let (blas, solver) =
        unsafe { (Blas::find(library("cuBLAS")), Solver::find(library("cuSOLVER"))) };
    let tables = (blas.map_err(miss("cuBLAS"))?, solver.map_err(miss("cuSOLVER"))?);
    std::mem::forget(libraries);
    Ok(tables)
}

/// Names the dependency that the loader missed, if it is one of the parts.
fn blame(name: &str, why: &str) -> String {
    let file = why.split(':').next().unwrap_or_default();
    match PARTS.iter().find(|(_, stem)| file.starts_with(&format!("lib{stem}.so"))) {
        Some((missing, _)) if why.contains("No such file") => {
            format!("{missing} ({file}) was not found")
        }
        _ => format!("{name} cannot be loaded ({why})"),
    }
}

fn file_name(stem: &str, version: u32) -> String {
    match stem {
        _ if !cfg!(windows) => format!("lib{stem}.so.{version}"),
        "nvJitLink" => format!("{stem}_{version}0_0.dll"),
        _ => format!("{stem}64_{version}.dll"),
    }
}

/// The path of a file in one of some directories, or of none if it is in none.
fn within(directories: &[PathBuf], file: &str) -> PathBuf {
    let mut paths = directories.iter().map(|directory| directory.join(file));
    paths.find(|path| path.exists()).unwrap_or_else(|| directories[0].join(file))
}

/// Each place is the directories of one installation.
fn places() -> Vec<Vec<PathBuf>> {
    let folders = ["cu13", "nvjitlink", "cublas", "cusparse", "cusolver"];
    let last = if cfg!(windows) { "bin" } else { "lib" };
    let wheels = python_packages().into_iter().map(|packages| packages.join("nvidia"));
    let wheels = wheels
        .filter(|nvidia| nvidia.is_dir())
        .map(|nvidia| folders.map(|folder| nvidia.join(folder).join(last)).to_vec());
    let toolkits = ["CUDA_HOME", "CUDA_PATH"].into_iter().filter_map(var_os).map(PathBuf::from);
    let toolkits = toolkits.chain(["/usr/local/cuda".into()]).filter(|root| root.is_absolute());
    wheels.chain(toolkits.map(|root| vec![root.join("lib64"), root.join(last)])).collect()
}

/// Where pip may have put packages: beside this code, on Python's path, or in an environment.
fn python_packages() -> Vec<PathBuf> {
    let own = own_file();
    let mut all =
        Vec::from_iter(own.iter().filter_map(|file| Some(file.parent()?.parent()?.into())));
    all.retain(|packages: &PathBuf| packages.join("tilechol/__init__.py").exists());
    all.extend(var_os("PYTHONPATH").iter().flat_map(split_paths));
    let environments = ["VIRTUAL_ENV", "CONDA_PREFIX"].into_iter().filter_map(var_os);
    let commands = var_os("PATH").unwrap_or_default();
    let python = split_paths(&commands).find(|directory| directory.join("python3").exists());
    let prefixes = environments
        .map(PathBuf::from)
        .chain(python.and_then(|directory| Some(directory.parent()?.into())))
        .chain(std::env::home_dir().map(|home| home.join(".local")))
        .chain(["/usr/local".into()]);
    for prefix in prefixes {
        let versions = std::fs::read_dir(prefix.join("lib")).into_iter().flatten().flatten();
        let versions =
            versions.filter(|entry| entry.file_name().to_string_lossy().starts_with("python3"));
        let mut versions = Vec::from_iter(versions.map(|entry| entry.path()));
        versions.sort();
        all.extend(
            versions.iter().flat_map(|v| [v.join("site-packages"), v.join("dist-packages")]),
        );
    }
    // No library is loaded from wherever the process happens to be.
    all.retain(|packages| packages.is_absolute());
    all
}

/// The executable or shared library that has this code.
#[cfg(unix)]
fn own_file() -> Option<PathBuf> {
    use std::os::unix::ffi::OsStrExt;
    // SAFETY: the structure is plain data, and the name lives as long as this code.
    unsafe {
        let mut found: libc::Dl_info = std::mem::zeroed();
        let is_found = libc::dladdr(own_file as *const _, &mut found) != 0;
        let name = (is_found && !found.dli_fname.is_null()).then_some(found.dli_fname)?;
        Some(std::ffi::OsStr::from_bytes(std::ffi::CStr::from_ptr(name).to_bytes()).into())
    }
}

#[cfg(not(unix))]
fn own_file() -> Option<PathBuf> {
    None
}
