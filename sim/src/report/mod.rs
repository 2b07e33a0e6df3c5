//! What a run leaves behind: a CSV log, and one HTML page that needs no other file.

mod page;
mod plot;
mod table;

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, ensure};
pub use page::Page;
pub use plot::Plot;
pub use table::Table;

use crate::flight::Sample;
use crate::trajectory::heading_error;

const CHAINS: [&str; 4] = ["yaw_rate", "x", "y", "z"];
/// Enough of a file's start to tell that it is a log or a page of ours.
const SIGNATURE_BYTES: usize = 48;

pub fn flight_figures(page: &mut Page, log: &[Sample], rotors: usize) -> Result<()> {
    let over_time = |value: &dyn Fn(&Sample) -> Option<f64>| -> Vec<(f64, f64)> {
        log.iter().filter_map(|sample| Some((sample.time, value(sample)?))).collect()
    };
    let plot = |title: &str, unit: &str| Plot::new(title, "time (s)", unit);
    let mut figures = vec![plot::path(log)?];
    let mut position = plot("Position, and its reference (dashed)", "m");
    let mut error = plot("Position error", "mm");
    for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
        position
            .line(name, over_time(&|sample| Some(sample.motion.position[axis])))
            .target(over_time(&|sample| Some(sample.reference.position[axis])));
        error.line(
            name,
            over_time(&|sample| Some(1e3 * (sample.motion.position[axis] - sample.reference.position[axis]))),
        );
    }

    let turn = |sample: &Sample| heading_error(sample.motion.state().attitude, sample.reference.yaw);
    let mut heading = plot("Heading, and its reference (dashed)", "degrees");
    heading.line("heading", over_time(&|sample| Some((sample.reference.yaw + turn(sample)).to_degrees())));
    heading.target(over_time(&|sample| Some(sample.reference.yaw.to_degrees())));
    let mut askew = plot("Heading error", "degrees");
    askew.line("heading", over_time(&|sample| Some(turn(sample).to_degrees())));

    let mut commands = plot("Rotor commands", "rad/s");
    for rotor in 0..rotors {
        commands.line(&format!("rotor {}", rotor + 1), over_time(&|sample| Some(sample.action.speeds[rotor])));
    }
    figures.extend([position.draw()?, error.draw()?, heading.draw()?, askew.draw()?, commands.draw()?]);
    if log.iter().any(|sample| sample.action.telemetry.is_some()) {
        for (chain, name) in CHAINS.into_iter().enumerate() {
            let (seen, wanted) = (
                over_time(&|s| Some(s.action.telemetry?.upsilon[chain])),
                over_time(&|s| Some(s.action.telemetry?.wanted_upsilon[chain])),
            );
            figures.push(
                plot(&format!("Υ against Υ_d: {}", name.replace('_', " ")), "")
                    .line("Υ_d", wanted)
                    .line("Υ", seen)
                    .draw()?,
            );
        }
    }
    if log.iter().any(|sample| sample.action.margin.is_some()) {
        figures.push(
            plot("Margin to singularity (0 is singular)", "")
                .with_zero()
                .line("margin", over_time(&|sample| sample.action.margin))
                .draw()?,
        );
    }
    page.figures(&figures);
    Ok(())
}

/// Numbers only, in SI. A cell is empty where the controller has no such value.
pub fn log(samples: &[Sample], rotors: usize) -> Result<String> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let mut header: Vec<String> =
        "t x y z vx vy vz qw qx qy qz wx wy wz ref_x ref_y ref_z ref_yaw saturated margin drift_ratio"
            .split(' ')
            .map(Into::into)
            .collect();
    header
        .extend(["upsilon", "ref_upsilon"].into_iter().flat_map(|name| CHAINS.map(|chain| format!("{name}_{chain}"))));
    header.extend((1..=rotors).map(|rotor| format!("speed_{rotor}")));
    writer.write_record(header)?;
    for Sample { time, motion, reference, action } in samples {
        let (q, seen) = (motion.attitude, action.telemetry);
        let measured = [
            &[*time],
            motion.position.as_slice(),
            motion.velocity.as_slice(),
            &[q.w, q.i, q.j, q.k],
            motion.angular_velocity.as_slice(),
            reference.position.as_slice(),
        ];
        let mut row: Vec<Option<f64>> =
            measured.concat().into_iter().chain([reference.yaw, action.saturated.into()]).map(Some).collect();
        row.extend([action.margin, seen.map(|seen| seen.drift_ratio())]);
        row.extend((0..8).map(|at| seen.map(|seen| [seen.upsilon, seen.wanted_upsilon][at / 4][at % 4])));
        row.extend(action.speeds[..rotors].iter().copied().map(Some));
        writer.serialize(row)?;
    }
    Ok(String::from_utf8(writer.into_inner()?)?)
}

/// Replaces an earlier run's files, but nobody else's. All are complete before any is moved into place.
pub fn write(directory: &Path, files: &[(&str, String)]) -> Result<()> {
    let stage = |(name, text): &(&str, String)| {
        let path = directory.join(name);
        let is_ours = |old: Vec<u8>| old.is_empty() || old.starts_with(&text.as_bytes()[..SIGNATURE_BYTES]);
        ensure!(
            !path.exists() || std::fs::read(&path).is_ok_and(is_ours),
            "{name} is there and is not ours; move it, or choose another folder"
        );
        let mut staged = tempfile::Builder::new().make_in(directory, |name| std::fs::File::create_new(name))?;
        staged.write_all(text.as_bytes())?;
        Ok((staged, path))
    };
    let write = || -> Result<()> {
        std::fs::create_dir_all(directory)?;
        let staged: Vec<_> = files.iter().map(stage).collect::<Result<_>>()?;
        Ok(staged.into_iter().try_for_each(|(staged, path)| staged.persist(path).map(drop))?)
    };
    write().with_context(|| format!("cannot write to {}", directory.display()))
}
