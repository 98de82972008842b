//! Tar archives as the SuiteSparse Matrix Collection serves them: `NAME/NAME.mtx` or
//! `NAME/NAME.rb`, beside notes and companions such as the right-hand sides `NAME/NAME_b.mtx`.
//!
//! The archive is a stream, so each member that is the best so far is parsed as it passes. Nothing
//! is written to disk.

use std::io;

use super::allowance::Allowance;
use super::bytes::{Bytes, io_error};
use super::entries::try_push;
use super::fault::{fault, listed, within};
use super::loaded::Loaded;
use super::text::Text;
use super::{boeing, market};
use crate::Result;

/// What may lie between two members: padding, headers and long names, which are held in memory.
const HEADER_BYTES: u64 = 1 << 20;

/// The member to read.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Wanted {
    Matrix,
    RightHandSides,
}

/// The path of a member in Matrix Market or a Boeing format.
struct Member(String);

impl Member {
    fn stem(&self) -> &str {
        let name = self.0.rsplit('/').next().unwrap_or_default();
        name.rsplit_once('.').map_or(name, |(stem, _)| stem)
    }

    fn folder(&self) -> &str {
        self.0.rsplit('/').nth(1).unwrap_or_default()
    }

    fn is_companion_of(&self, name: &str) -> bool {
        self.stem().strip_prefix(name).is_some_and(|rest| rest.starts_with('_'))
    }

    /// Whether it has the name that the collection would give it.
    fn is_named_for_folder(&self, wanted: Wanted) -> bool {
        let suffix = if wanted == Wanted::Matrix { "" } else { "_b" };
        self.stem().strip_suffix(suffix) == Some(self.folder())
    }

    /// The least rank wins. `None` if it cannot be the wanted member.
    fn rank(&self, wanted: Wanted) -> Option<(bool, usize)> {
        let fits = wanted == Wanted::Matrix || self.stem().ends_with("_b");
        fits.then(|| (!self.is_named_for_folder(wanted), self.stem().len()))
    }

    /// Whether the names leave no doubt that this, and not `other`, is the wanted member.
    fn prevails_over(&self, other: &Self, wanted: Wanted) -> bool {
        other.rank(wanted).is_none()
            || other.is_companion_of(self.stem())
            || self.is_named_for_folder(wanted) && !other.is_named_for_folder(wanted)
    }
}

pub(super) fn read<T>(
    bytes: Bytes<'_>,
    allowance: &Allowance,
    wanted: Wanted,
    parse: &mut dyn FnMut(&mut Text) -> Result<Loaded<T>>,
) -> Result<Loaded<T>> {
    let headers =
        Allowance::new(HEADER_BYTES, "a header of the tar archive is over 1 MB; pack it again");
    let mut archive = tar::Archive::new(headers.limit(allowance.limit(bytes)));
    let (mut members, mut files) = (Vec::<Member>::new(), 0);
    let mut best: Option<(usize, Result<Loaded<T>>)> = None;
    for entry in archive.entries().map_err(io_error)? {
        let entry = entry.map_err(io_error)?;
        headers.reset(entry.size().saturating_add(HEADER_BYTES));
        if !entry.header().entry_type().is_file() {
            continue;
        }
        files += 1;
        let member = Member(String::from_utf8_lossy(&entry.path_bytes()).into());
        let Some(mut text) = matrix_text(Box::new(entry)) else { continue };
        let least = best.as_ref().and_then(|&(at, _)| members[at].rank(wanted));
        if member.rank(wanted).is_some_and(|rank| least.is_none_or(|least| rank < least)) {
            drop(best.take());
            best = Some((members.len(), parse(&mut text)));
        }
        try_push(&mut members, member)?;
    }
    // Reading on to the end makes gzip verify its checksum.
    headers.reset(u64::MAX);
    io::copy(&mut archive.into_inner(), &mut io::sink()).map_err(io_error)?;
    match best.filter(|&(at, _)| is_clear_choice(at, &members, files, wanted)) {
        Some((at, outcome)) => within(&members[at].0, outcome),
        None => Err(no_choice(&members, wanted)),
    }
}

/// A member's text, if it declares a matrix. A fault of the archive shows again at the next member.
fn matrix_text(bytes: Bytes<'_>) -> Option<Text<'_>> {
    let mut text = Text::new(bytes).ok()?;
    let block = text.peek().ok()?;
    (boeing::is_boeing(block) || market::find_banner(block).is_some()).then_some(text)
}

fn is_clear_choice(at: usize, members: &[Member], files: usize, wanted: Wanted) -> bool {
    let chosen = &members[at];
    // A companion must not stand in for a main matrix that is beyond recognition.
    let stands_in =
        wanted == Wanted::Matrix && files > 1 && chosen.is_companion_of(chosen.folder());
    let mut others = members.iter().enumerate().filter(|&(k, _)| k != at);
    !stands_in && others.all(|(_, other)| chosen.prevails_over(other, wanted))
}

fn no_choice(members: &[Member], wanted: Wanted) -> crate::Error {
    let names = listed(members.iter().map(|member| member.0.as_str()));
    let cause = match wanted {
        _ if members.is_empty() => "holds no Matrix Market or Boeing file".into(),
        Wanted::Matrix => format!("has no one main matrix among {names}"),
        Wanted::RightHandSides => {
            format!("has no one file NAME_b of right-hand sides among {names}")
        }
    };
    fault(None, format!("this tar archive {cause}; unpack it with tar xf and name the file"))
}
