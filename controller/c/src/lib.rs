//! The flight controller for C, in single precision. The caller owns all memory.

#![cfg_attr(not(feature = "std"), no_std)]
#![expect(unsafe_code, reason = "a C interface exports symbols and takes pointers")]

mod convert;
mod extended;
mod robustness;
mod types;

use core::ffi::c_char;
use core::mem::MaybeUninit;

use convert::{chosen, deliver};
pub use extended::*;
use koopman_controller::{Controller, DesignError, Layout, Reference, Spin, State, Tuning, Vehicle};
pub use robustness::*;
pub use types::*;

/// Marks storage that `koopman_init` has filled.
const READY: u64 = 0x6b6f_6f70_6d61_6e31;

/// Storage for one controller. Zero it or make it static, then call `koopman_init`.
#[repr(C)]
pub struct KoopmanController {
    ready: u64,
    storage: [MaybeUninit<u64>; 191],
}

const _: () = assert!(
    size_of::<Controller<f32>>() <= size_of::<[u64; 191]>() && align_of::<Controller<f32>>() <= align_of::<u64>()
);

// Programs built against an earlier header allocate these, so they may not grow.
const _: () = assert!(
    size_of::<KoopmanController>() == 1536
        && size_of::<KoopmanVehicle>() == 176
        && size_of::<KoopmanTuning>() == 80
        && size_of::<KoopmanState>() == 52
        && size_of::<KoopmanReference>() == 72
        && size_of::<KoopmanCommand>() == 92
        && size_of::<KoopmanFault>() == 136
        && size_of::<KoopmanNoise>() == 16
        && size_of::<KoopmanInnerLoop>() == 32
);

impl KoopmanController {
    fn get(&mut self) -> Option<&mut Controller<f32>> {
        // SAFETY: `ready` is set only after a controller has been written there, and it fits.
        (self.ready == READY).then(|| unsafe { &mut *self.storage.as_mut_ptr().cast() })
    }

    fn view(&self) -> Option<&Controller<f32>> {
        // SAFETY: as in `get`.
        (self.ready == READY).then(|| unsafe { &*self.storage.as_ptr().cast() })
    }
}

fn designed(result: Result<(), DesignError<f32>>, fault: Option<&mut MaybeUninit<KoopmanFault>>) -> KoopmanStatus {
    let Err(error) = result else { return KoopmanStatus::Ok };
    if let Some(fault) = fault {
        fault.write(error.into());
    }
    if matches!(error, DesignError::Unstable { .. }) { KoopmanStatus::Unstable } else { KoopmanStatus::BadDesign }
}

/// Fills in the vehicle's rotors from a `KoopmanLayout`. `arm` is from the centre to a rotor, in m.
#[unsafe(no_mangle)]
pub extern "C" fn koopman_set_layout(vehicle: Option<&mut KoopmanVehicle>, layout: i32, arm: f32) -> KoopmanStatus {
    let Some(vehicle) = vehicle else { return KoopmanStatus::NullPointer };
    let names = ["x", "plus", "hexa", "octo", "px4", "ardupilot", "betaflight", "betaflight-reversed", "crazyflie"];
    let Some(Ok(layout)) = chosen(&names, layout).map(|name| Layout::named(name, arm)) else {
        return KoopmanStatus::BadDesign;
    };

    vehicle.rotor_count = layout.as_slice().len() as u32;
    for (slot, rotor) in vehicle.rotors.iter_mut().zip(layout.as_slice()) {
        *slot = KoopmanRotor { x: rotor.x, y: rotor.y, clockwise: rotor.spin == Spin::Clockwise };
    }
    KoopmanStatus::Ok
}

/// Fills `tuning` with the defaults for a vehicle, a loop rate in Hz and the state's age in s. `fault` may be null.
#[unsafe(no_mangle)]
pub extern "C" fn koopman_default_tuning(
    vehicle: Option<&KoopmanVehicle>,
    loop_rate: f32,
    feedback_delay: f32,
    tuning: Option<&mut MaybeUninit<KoopmanTuning>>,
    fault: Option<&mut MaybeUninit<KoopmanFault>>,
) -> KoopmanStatus {
    fill_tuning(vehicle, |vehicle| Tuning::for_vehicle_with_delay(vehicle, loop_rate, feedback_delay), tuning, fault)
}

/// Likewise, with wide margins: for a real vehicle's first flights, and for an estimate from a compass and satellites.
#[unsafe(no_mangle)]
pub extern "C" fn koopman_outdoor_tuning(
    vehicle: Option<&KoopmanVehicle>,
    loop_rate: f32,
    feedback_delay: f32,
    tuning: Option<&mut MaybeUninit<KoopmanTuning>>,
    fault: Option<&mut MaybeUninit<KoopmanFault>>,
) -> KoopmanStatus {
    fill_tuning(vehicle, |vehicle| Tuning::outdoor(vehicle, loop_rate, feedback_delay), tuning, fault)
}

fn fill_tuning(
    vehicle: Option<&KoopmanVehicle>,
    tune: impl FnOnce(&Vehicle<f32>) -> Result<Tuning<f32>, DesignError<f32>>,
    tuning: Option<&mut MaybeUninit<KoopmanTuning>>,
    fault: Option<&mut MaybeUninit<KoopmanFault>>,
) -> KoopmanStatus {
    let (Some(vehicle), Some(tuning)) = (vehicle, tuning) else { return KoopmanStatus::NullPointer };
    let tuned = vehicle.to_rust().and_then(|vehicle| tune(&vehicle));
    designed(tuned.map(|tuned| _ = tuning.write(tuned.into())), fault)
}

/// Checks the vehicle and the tuning, and starts the controller. On failure it is left as it was. `fault` may be null.
#[unsafe(no_mangle)]
pub extern "C" fn koopman_init(
    controller: Option<&mut KoopmanController>,
    vehicle: Option<&KoopmanVehicle>,
    tuning: Option<&KoopmanTuning>,
    fault: Option<&mut MaybeUninit<KoopmanFault>>,
) -> KoopmanStatus {
    koopman_init_with_noise(controller, vehicle, tuning, None, fault)
}

/// As `koopman_init`, with filters that suit the sensors' noise. Null `noise` is the default.
#[unsafe(no_mangle)]
pub extern "C" fn koopman_init_with_noise(
    controller: Option<&mut KoopmanController>,
    vehicle: Option<&KoopmanVehicle>,
    tuning: Option<&KoopmanTuning>,
    noise: Option<&KoopmanNoise>,
    fault: Option<&mut MaybeUninit<KoopmanFault>>,
) -> KoopmanStatus {
    start(controller, vehicle, tuning, fault, |_, tuning| {
        tuning.noise = noise.map_or(tuning.noise, |&noise| noise.into());
        Ok(())
    })
}

/// As `koopman_init`, for declared sensors: it sets the filters for them, and lowers any gains that they cannot bear.
#[unsafe(no_mangle)]
pub extern "C" fn koopman_init_with_sensors(
    controller: Option<&mut KoopmanController>,
    vehicle: Option<&KoopmanVehicle>,
    tuning: Option<&KoopmanTuning>,
    sensors: Option<&KoopmanSensors>,
    fault: Option<&mut MaybeUninit<KoopmanFault>>,
) -> KoopmanStatus {
    let Some(&sensors) = sensors else { return KoopmanStatus::NullPointer };
    start(controller, vehicle, tuning, fault, |vehicle, tuning| tuning.declare(vehicle, &sensors.into()))
}

fn start(
    controller: Option<&mut KoopmanController>,
    vehicle: Option<&KoopmanVehicle>,
    tuning: Option<&KoopmanTuning>,
    fault: Option<&mut MaybeUninit<KoopmanFault>>,
    adjust: impl FnOnce(&Vehicle<f32>, &mut Tuning<f32>) -> Result<(), DesignError<f32>>,
) -> KoopmanStatus {
    let (Some(slot), Some(vehicle), Some(tuning)) = (controller, vehicle, tuning) else {
        return KoopmanStatus::NullPointer;
    };
    let start = || {
        let vehicle = vehicle.to_rust()?;
        let mut tuning = tuning.to_rust(&vehicle)?;
        adjust(&vehicle, &mut tuning)?;
        let controller = Controller::new(&vehicle, &tuning)?;
        // SAFETY: the storage is large enough and aligned, as asserted above.
        unsafe { slot.storage.as_mut_ptr().cast::<Controller<f32>>().write(controller) };
        slot.ready = READY;
        Ok(())
    };
    designed({ start }(), fault)
}

/// One control step, `dt` seconds after the last that succeeded. On failure, neither the controller nor `command` changes.
#[unsafe(no_mangle)]
pub extern "C" fn koopman_step(
    controller: Option<&mut KoopmanController>,
    state: Option<&KoopmanState>,
    reference: Option<&KoopmanReference>,
    dt: f32,
    command: Option<&mut MaybeUninit<KoopmanCommand>>,
) -> KoopmanStatus {
    let (Some(slot), Some(&state), Some(&reference), Some(command)) = (controller, state, reference, command) else {
        return KoopmanStatus::NullPointer;
    };
    let Some(controller) = slot.get() else { return KoopmanStatus::NotInitialised };
    deliver(controller.step(&state.into(), &reference.into(), dt).map(KoopmanCommand::from), command)
}

/// Forgets all that was estimated, and restores gains that were backed off. Call it on taking over, and after a gap.
#[unsafe(no_mangle)]
pub extern "C" fn koopman_reset(controller: Option<&mut KoopmanController>) -> KoopmanStatus {
    let Some(slot) = controller else { return KoopmanStatus::NullPointer };
    slot.get().map(Controller::reset).map_or(KoopmanStatus::NotInitialised, |()| KoopmanStatus::Ok)
}

/// Converts a state from a north-east-down world and a forward-right-down body.
#[unsafe(no_mangle)]
pub extern "C" fn koopman_state_from_ned_frd(ned: KoopmanState) -> KoopmanState {
    let State { position, velocity, attitude, angular_velocity } = ned.into();
    State::from_ned_frd(position, velocity, attitude, angular_velocity).into()
}

/// Converts a reference from north-east-down, with its yaw clockwise from north.
#[unsafe(no_mangle)]
pub extern "C" fn koopman_reference_from_ned(ned: KoopmanReference) -> KoopmanReference {
    Reference::from_ned(ned.into()).into()
}

/// A static, never null, description of a `KoopmanStatus`.
#[unsafe(no_mangle)]
pub extern "C" fn koopman_status_text(status: i32) -> *const c_char {
    let texts = [
        c"ok",
        c"a required pointer is null",
        c"koopman_init has not succeeded on this controller",
        c"the vehicle or tuning is out of range",
        c"the closed loop is unstable",
        c"the state is not finite, or is out of range",
        c"the reference is not finite, or is out of range",
        c"the quaternion is far from unit length",
        c"the time step is zero, negative, not finite or too long",
        c"no finite command exists for these inputs",
    ];
    chosen(&texts, status).unwrap_or(c"unknown status").as_ptr()
}

/// Nothing here panics, but a bare-metal library must name a handler.
#[cfg(not(feature = "std"))]
#[panic_handler]
fn halt(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {
        core::hint::spin_loop();
    }
}
