//! From a name or a file, and the flags, to a trajectory and what its user should be told.

use std::path::Path;

use anyhow::{Context, Result, bail};
use koopman_controller::Vehicle;

use super::demand::Capability;
use super::file::{self, Content};
use super::flags::Slowing;
use super::{NAMES, Notes, PathFlags, Piece, Trajectory, check_duration, corridor, measured, named, timing};
use crate::input::{MAX_TABLE_BYTES, looks_like_a_file, read_text};
use crate::terminal;

/// This many rows with no times may be a log that lacks them.
const LOG_ROWS: usize = 100;

/// The pieces, and the line that says how they were read.
pub(super) fn from_text(
    text: &str,
    flags: &PathFlags,
    capability: Option<&Capability>,
) -> Result<(Vec<Piece>, String)> {
    let (content, mut account) = file::parse(text, flags)?;
    let pieces = match content {
        Content::Pieces(pieces) => pieces,
        Content::Waypoints(points) => corridor::through(&points, flags.corridor),
        Content::Samples(points) => measured::smooth(points, flags.smooth.unwrap_or(0.0), &mut account)?,
        Content::Untimed(points) => {
            let hint = if points.len() >= LOG_ROWS { " (for a log, give --sample-rate)" } else { "" };
            account.insert(1, format!("no times, so they were chosen{hint}"));
            timing::plan(points, flags.corridor, capability).with_context(|| account[1].clone())?
        }
    };

    let duration = pieces.iter().map(|piece| piece.duration).sum();
    check_duration(duration)?;
    account[0] += &format!(" over {duration:.2} s");
    Ok((pieces, account.join("; ")))
}

impl PathFlags {
    /// Says on standard error how a file was read, and whether the path is beyond the vehicle.
    pub fn load(&self, name_or_file: &str, vehicle: &Vehicle<f64>) -> Result<Trajectory> {
        self.load_within(name_or_file, vehicle, None)
    }

    /// The same, for a vehicle whose tilt limit, in rad, may not be the default.
    pub fn load_within(&self, name_or_file: &str, vehicle: &Vehicle<f64>, max_tilt: Option<f64>) -> Result<Trajectory> {
        let mut capability = Capability::of(vehicle)?;
        capability.limits.max_tilt = max_tilt.unwrap_or(capability.limits.max_tilt);
        self.load_for(name_or_file, Some(&capability))
    }

    pub(super) fn load_for(&self, name_or_file: &str, capability: Option<&Capability>) -> Result<Trajectory> {
        let (mut pieces, reading) = self.pieces(name_or_file, capability)?;
        reading.iter().for_each(|reading| terminal::note(format_args!("read {name_or_file}: {reading}")));
        let excess = |pieces: &[Piece]| capability?.excess(pieces);

        let slowing = match self.slow {
            Some(Slowing::By(factor)) => Some(factor),
            Some(Slowing::AsNeeded) => excess(&pieces).and_then(|excess| excess.slowing),
            None => None,
        };
        if let Some(factor) = slowing {
            pieces = pieces.iter().map(|piece| piece.slowed(factor)).collect();
            let duration = pieces.iter().map(|piece| piece.duration).sum();
            check_duration(duration).with_context(|| format!("slowed {factor} times"))?;
            terminal::note(format_args!("slowed {factor} times, to {duration:.2} s"));
        }

        let warning = excess(&pieces).map(|excess| excess.after_slowing(slowing.unwrap_or(1.0)).to_string());
        warning.iter().for_each(|warning| terminal::note(format_args!("warning: {warning}")));
        Ok(Trajectory {
            notes: Notes { reading, slowing, warning, raised: 0.0 },
            ..Trajectory::new(pieces).shifted(self.offset)
        })
    }

    fn pieces(&self, name_or_file: &str, capability: Option<&Capability>) -> Result<(Vec<Piece>, Option<String>)> {
        if let Some(pieces) = named::find(name_or_file) {
            return Ok((pieces, None));
        }
        if !looks_like_a_file(name_or_file) {
            let names = [&NAMES[..], &named::AGILE_NAMES].concat().join(", ");
            bail!("`{name_or_file}` is neither a file nor a trajectory; the trajectories are {names}");
        }

        let text = read_text(Path::new(name_or_file), MAX_TABLE_BYTES)?;
        let (pieces, account) = from_text(&text, self, capability).with_context(|| name_or_file.to_owned())?;
        Ok((pieces, Some(account)))
    }
}

impl Trajectory {
    /// With no flags, and for no vehicle in particular.
    pub fn load(name_or_file: &str) -> Result<Self> {
        PathFlags::default().load_for(name_or_file, None)
    }
}
