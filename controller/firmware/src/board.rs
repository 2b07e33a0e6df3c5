//! The one part that knows the board: the first UART of Arm's MPS2, polled.

const DATA: *mut u32 = 0x4000_4000 as _;
const STATE: *mut u32 = 0x4000_4004 as _;
const CONTROL: *mut u32 = 0x4000_4008 as _;
const BAUD_DIVIDER: *mut u32 = 0x4000_4010 as _;
const CLOCK_HZ: u32 = 25_000_000;
const BAUD: u32 = 921_600;
/// The same bit in `STATE` (full) and in `CONTROL` (enable).
const TRANSMIT: u32 = 1;
const RECEIVE: u32 = 2;

pub struct Serial(());

// SAFETY, for every access here: these are the UART's registers, and nothing else uses them.
impl Serial {
    pub fn open() -> Self {
        unsafe {
            BAUD_DIVIDER.write_volatile(CLOCK_HZ / BAUD);
            CONTROL.write_volatile(TRANSMIT | RECEIVE);
            // Drops a stale byte; it also tells QEMU that the port is ready for input.
            DATA.read_volatile();
        }
        Self(())
    }

    pub fn read(&mut self) -> u8 {
        unsafe {
            while STATE.read_volatile() & RECEIVE == 0 {}
            DATA.read_volatile() as u8
        }
    }

    pub fn write(&mut self, byte: u8) {
        unsafe {
            while STATE.read_volatile() & TRANSMIT != 0 {}
            DATA.write_volatile(byte.into());
        }
    }
}
