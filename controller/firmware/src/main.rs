//! The flight controller on a bare Cortex-M4F. Each request on the serial port gets one step and one reply.
//!
//! To start your own firmware from this one, change `board.rs` and `memory.x`, and put your
//! estimator and motor outputs where the frames are.

#![no_std]
#![no_main]

mod board;
mod meter;

use core::panic::PanicInfo;

use koopman_controller::{Command, Controller, StepError};
use koopman_link::design;
use koopman_link::frames::{self, Receiver, Reply, Request};
use meter::Meter;

/// Twice the stack's budget, so that an overrun shows.
const PAINTED_WORDS: usize = 1024;

#[cortex_m_rt::entry]
fn main() -> ! {
    match (cortex_m::Peripherals::take(), &mut design::controller()) {
        (Some(core), Ok(controller)) => serve(controller, &mut Meter::new(core.SYST)),
        _ => halt(),
    }
}

fn serve(controller: &mut Controller<f32>, meter: &mut Meter) -> ! {
    let (mut serial, mut receiver) = (board::Serial::open(), Receiver::default());
    let mut reply = Reply::default();
    loop {
        let Some(request) = receiver.push(serial.read()).map(Request::from_words) else { continue };
        // A repeat means that the reply was lost. Stepping again would count its interval twice.
        if request.sequence == 0 || request.sequence != reply.sequence {
            if request.sequence == 0 {
                controller.reset();
            }
            let mut result = Err(StepError::State);
            reply.cost = meter.measure::<PAINTED_WORDS>(&mut || step(controller, &request, &mut result));
            (reply.sequence, reply.speeds) = (request.sequence, frames::speeds_of(&result));
        }
        frames::send(reply.to_words(), |byte| serial.write(byte));
    }
}

/// All that a control loop needs: from state and reference to rotor commands.
#[inline(never)]
fn step(controller: &mut Controller<f32>, request: &Request, result: &mut Result<Command<f32>, StepError>) {
    *result = controller.step(&request.state, &request.reference, request.dt);
}

fn halt() -> ! {
    loop {
        cortex_m::asm::wfi();
    }
}

/// Nothing reaches this, so the linker drops it. `cargo xtask hil` checks that.
#[panic_handler]
fn panic(_: &PanicInfo<'_>) -> ! {
    halt()
}
