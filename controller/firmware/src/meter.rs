//! Measures one call: its length by SysTick, and its stack by painting.

use cortex_m::peripheral::SYST;
use cortex_m::peripheral::syst::SystClkSource;
use koopman_link::frames::{CALIBRATION_NOPS, Cost};

/// SysTick has 24 bits.
const WRAP: u32 = 0x00ff_ffff;
const PAINT: u32 = 0xa5c3_3c5a;

pub struct Meter {
    _timer: SYST,
    /// What measuring itself takes.
    overhead: u32,
    calibration_ticks: u32,
}

#[inline(never)]
fn ticks(work: &mut dyn FnMut()) -> u32 {
    let start = SYST::get_current();
    core::hint::black_box(work)();
    start.wrapping_sub(SYST::get_current()) & WRAP
}

/// Not inlined, or the flash would hold them twice.
#[inline(never)]
fn nops<const COUNT: u32>() {
    // SAFETY: it does nothing.
    unsafe { core::arch::asm!(".rept {}", "nop", ".endr", const COUNT) }
}

impl Meter {
    pub fn new(mut timer: SYST) -> Self {
        timer.set_clock_source(SystClkSource::Core);
        timer.set_reload(WRAP);
        timer.clear_current();
        timer.enable_counter();
        while SYST::get_current() == 0 {}
        let overhead = ticks(&mut || ());
        let calibration_ticks = ticks(&mut nops::<CALIBRATION_NOPS>).saturating_sub(ticks(&mut nops::<0>));
        Self { _timer: timer, overhead, calibration_ticks }
    }

    /// It sees no deeper into the stack than `PAINTED_WORDS`.
    #[inline(never)]
    pub fn measure<const PAINTED_WORDS: usize>(&mut self, work: &mut dyn FnMut()) -> Cost {
        let top = cortex_m::register::msp::read() as *mut u32;
        let below = |words: usize| top.wrapping_sub(words);
        // SAFETY: this is the unused stack, which no interrupt shares and which memory.x leaves room for.
        (1..=PAINTED_WORDS).for_each(|words| unsafe { below(words).write_volatile(PAINT) });
        let ticks = ticks(work).saturating_sub(self.overhead);
        // SAFETY: as above.
        let used = (1..=PAINTED_WORDS).rfind(|&words| unsafe { below(words).read_volatile() } != PAINT);
        Cost { ticks, calibration_ticks: self.calibration_ticks, stack_bytes: 4 * used.unwrap_or(0) as u32 }
    }
}
