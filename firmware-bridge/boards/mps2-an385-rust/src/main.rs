//! Runs the controller that `tickrig gen --lang rust --out controller` wrote.
#![no_std]
#![no_main]

mod board;

use controller::tickrig_bridge::Polled;
use controller::{Logic, Storage};

use crate::board::{CLOCK_BITS, CLOCK_HZ, Clock, Uart};

#[cortex_m_rt::entry]
fn main() -> ! {
    let clock = Clock::start();
    let mut port = Polled { stream: Uart::open(), clock: || clock.now() };
    let (mut storage, mut logic) = (Storage::new(), Logic::new());
    let Ok(mut bridge) = storage.bridge(CLOCK_HZ, CLOCK_BITS) else { halt() };
    // Bytes carry no stamps, so sleeping here would count as reaction time.
    loop {
        let Ok(_reacted) = bridge.poll(&mut port, &mut logic);
    }
}

/// The host reports the silence.
fn halt() -> ! {
    loop {
        core::hint::spin_loop();
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    halt()
}
