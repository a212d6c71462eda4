//! UART0 and a clock on the MPS2 with the AN385 image.

use core::convert::Infallible;

use embedded_io::{ErrorType, Read, ReadReady, Write};

pub const CLOCK_HZ: u32 = 25_000_000;
pub const CLOCK_BITS: u8 = 32;
const BAUD: u32 = 115_200;

const TIMER_ON: u32 = 1;
const TX_FULL: u32 = 1;
const RX_FULL: u32 = 2;
const TX_ON: u32 = 1;
const RX_ON: u32 = 2;

#[derive(Clone, Copy)]
enum Register {
    TimerControl = 0x4000_0000,
    TimerValue = 0x4000_0004,
    TimerReload = 0x4000_0008,
    UartData = 0x4000_4000,
    UartState = 0x4000_4004,
    UartControl = 0x4000_4008,
    UartBaudDivider = 0x4000_4010,
}

impl Register {
    fn get(self) -> u32 {
        // SAFETY: each variant is the address of a device register, outside Rust's memory.
        unsafe { (self as usize as *const u32).read_volatile() }
    }

    fn set(self, value: u32) {
        // SAFETY: as above, and neither device can write to memory.
        unsafe { (self as usize as *mut u32).write_volatile(value) }
    }
}

pub struct Clock(());

impl Clock {
    pub fn start() -> Self {
        Register::TimerReload.set(u32::MAX);
        Register::TimerValue.set(u32::MAX);
        Register::TimerControl.set(TIMER_ON);
        Self(())
    }

    pub fn now(&self) -> u32 {
        // The timer counts down.
        !Register::TimerValue.get()
    }
}

/// It holds one received byte, so it must be read at least once in a byte's time.
pub struct Uart(());

impl Uart {
    pub fn open() -> Self {
        Register::UartBaudDivider.set(CLOCK_HZ / BAUD);
        Register::UartControl.set(TX_ON | RX_ON);
        // Drops a stale byte. Without this read, QEMU may never notice that the receiver is on.
        Register::UartData.get();
        Self(())
    }
}

impl ErrorType for Uart {
    type Error = Infallible;
}

impl ReadReady for Uart {
    fn read_ready(&mut self) -> Result<bool, Infallible> {
        Ok(Register::UartState.get() & RX_FULL != 0)
    }
}

impl Read for Uart {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Infallible> {
        let Some(first) = buffer.first_mut() else { return Ok(0) };
        while !self.read_ready()? {}
        *first = Register::UartData.get() as u8;
        Ok(1)
    }
}

impl Write for Uart {
    fn write(&mut self, bytes: &[u8]) -> Result<usize, Infallible> {
        let Some(&first) = bytes.first() else { return Ok(0) };
        self.flush()?;
        Register::UartData.set(first.into());
        Ok(1)
    }

    fn flush(&mut self) -> Result<(), Infallible> {
        while Register::UartState.get() & TX_FULL != 0 {}
        Ok(())
    }
}
