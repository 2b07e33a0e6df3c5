//! Margins, and what is found wrong in flight.

#![expect(missing_docs, reason = "fields that the Rust crate documents under the same name are left bare")]

use core::mem::MaybeUninit;

use koopman_controller::Margins;

use crate::types::*;
use crate::{KoopmanController, KoopmanLimitedLoop};

/// How far the vehicle may differ from its description before a hover is unstable. docs/margins.md explains each field.
#[repr(C)]
pub struct KoopmanMargins {
    pub stable: bool,
    /// Factors on the rotors' effect.
    pub gain_down: f32,
    pub gain_up: f32,
    /// rad.
    pub phase: f32,
    /// s: in the whole state, and in position and velocity alone.
    pub delay: f32,
    pub fix_delay: f32,
    /// rad.
    pub heading: f32,
}

/// What the controller has found wrong in flight. docs/margins.md explains each field.
#[repr(C)]
pub struct KoopmanDiagnostics {
    /// Any but zero means that the tuning does not suit the vehicle.
    pub back_offs: u32,
    /// rad/s.
    pub oscillation_frequency: f32,
    pub position_gain_scale: f32,
    pub attitude_gain_scale: f32,
    /// rad: the estimated yaw less the true one.
    pub heading_error: f32,
    /// m, world frame.
    pub jump_remaining: [f32; 3],
}

/// The margins of the controller that `koopman_init` gives, or `koopman_init_with_sensors` if `sensors` is not null.
/// `inner` is null for rotors that are commanded directly, and `fault` may be null.
/// It runs some tens of thousands of steps in double precision, on tens of KiB of stack: do not call it in flight.
#[unsafe(no_mangle)]
pub extern "C" fn koopman_margins(
    vehicle: Option<&KoopmanVehicle>,
    tuning: Option<&KoopmanTuning>,
    sensors: Option<&KoopmanSensors>,
    inner: Option<&KoopmanLimitedLoop>,
    margins: Option<&mut MaybeUninit<KoopmanMargins>>,
    fault: Option<&mut MaybeUninit<KoopmanFault>>,
) -> KoopmanStatus {
    let (Some(vehicle), Some(tuning), Some(margins)) = (vehicle, tuning, margins) else {
        return KoopmanStatus::NullPointer;
    };
    let measure = || {
        let vehicle = vehicle.to_rust()?;
        let mut tuning = tuning.to_rust(&vehicle)?;
        if let Some(&sensors) = sensors {
            tuning.declare(&vehicle, &sensors.into())?;
        }
        let Margins { stable, gain_down, gain_up, phase, delay, fix_delay, heading, .. } = match inner {
            Some(inner) => Margins::behind(&vehicle, &tuning, &inner.to_rust()?.0)?,
            None => Margins::of(&vehicle, &tuning)?,
        };
        margins.write(KoopmanMargins { stable, gain_down, gain_up, phase, delay, fix_delay, heading });
        Ok(())
    };
    crate::designed({ measure }(), fault)
}

/// Any oscillation, heading error or jump that was found since the last reset.
#[unsafe(no_mangle)]
pub extern "C" fn koopman_diagnostics(
    controller: Option<&KoopmanController>,
    diagnostics: Option<&mut MaybeUninit<KoopmanDiagnostics>>,
) -> KoopmanStatus {
    let (Some(slot), Some(diagnostics)) = (controller, diagnostics) else { return KoopmanStatus::NullPointer };
    let Some(controller) = slot.view() else { return KoopmanStatus::NotInitialised };
    let found = controller.diagnostics();
    diagnostics.write(KoopmanDiagnostics {
        back_offs: found.back_offs,
        oscillation_frequency: found.oscillation_frequency,
        position_gain_scale: found.position_gain_scale,
        attitude_gain_scale: found.attitude_gain_scale,
        heading_error: found.heading_error,
        jump_remaining: found.jump_remaining.into(),
    });
    KoopmanStatus::Ok
}

/// Gives the estimator's count of its resets, before a step. If it has changed, that step's state is taken to hold a jump.
#[unsafe(no_mangle)]
pub extern "C" fn koopman_set_reset_counter(controller: Option<&mut KoopmanController>, counter: u8) -> KoopmanStatus {
    let Some(slot) = controller else { return KoopmanStatus::NullPointer };
    let Some(controller) = slot.get() else { return KoopmanStatus::NotInitialised };
    controller.set_reset_counter(counter);
    KoopmanStatus::Ok
}
