//! Measures a generated controller's step on a Cortex-M4F. `cargo xtask hil --model` builds it round that model.
//!
//! It sends words on the serial port: the bytes of flash and of the controller, the instructions that calibrate its timer,
//! and then four for each step. Then it resets.

#![no_std]
#![no_main]

#[path = "../src/board.rs"]
#[expect(dead_code, reason = "nothing is read")]
mod board;
#[path = "../src/meter.rs"]
mod meter;

use core::hint::black_box;

use cortex_m::peripheral::SCB;
use koopman_link::frames::{CALIBRATION_NOPS, Cost};
use model::controller::{Controller, INPUTS, StepError, Target};

// `PERIOD`, `SAMPLES`, and `STEP`, which takes one of those.
include!(concat!(env!("CARGO_MANIFEST_DIR"), "/samples.rs"));

/// Steps from each sample: a first one, and some with a memory.
const STEPS: usize = 3;
/// 256 KiB, which is more than most such chips have.
const PAINTED_WORDS: usize = 65_536;

unsafe extern "C" {
    /// The linker's end of the code and the constants.
    static __sidata: u8;
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let Some(core) = cortex_m::Peripherals::take() else { SCB::sys_reset() };
    let (mut serial, mut meter) = (board::Serial::open(), meter::Meter::new(core.SYST));
    let mut send = |word: u32| word.to_le_bytes().into_iter().for_each(|byte| serial.write(byte));
    send((&raw const __sidata as usize - size_of_val(&SAMPLES)) as u32);
    send(size_of::<Controller<f32>>() as u32);
    send(CALIBRATION_NOPS);
    for sample in &SAMPLES {
        // The compiler must not know the target, or it would fold away the work on that.
        let (mut controller, target) = black_box((Controller::new(), Controller::holding()));
        for _ in 0..STEPS {
            let mut result = Err(StepError::State);
            let Cost { ticks, calibration_ticks, stack_bytes } =
                meter.measure::<PAINTED_WORDS>(&mut || step(&mut controller, sample, &target, &mut result));
            [ticks, calibration_ticks, stack_bytes, result.is_ok().into()].into_iter().for_each(&mut send);
        }
    }
    SCB::sys_reset()
}

#[inline(never)]
fn step(controller: &mut Controller<f32>, sample: &Sample, target: &Target<f32>, result: &mut Outcome) {
    *result = STEP(controller, sample, Some(target), black_box(PERIOD));
    black_box(result);
}

type Outcome = Result<[f32; INPUTS], StepError>;

#[cortex_m_rt::exception]
unsafe fn HardFault(_: &cortex_m_rt::ExceptionFrame) -> ! {
    SCB::sys_reset()
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    SCB::sys_reset()
}
