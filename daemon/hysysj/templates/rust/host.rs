//! This computer as the board: `cargo run --example host` prints a link for `tickrig run --link`.
//! This file is yours. On a microcontroller, `tickrig_bridge::Polled` makes a port of any
//! `embedded-io` UART and a timer.

use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::Instant;

use controller::tickrig_bridge::{Port, Received};
use controller::{Logic, Storage};

struct Socket {
    stream: TcpStream,
    start: Instant,
    received: VecDeque<Received>,
}

impl Port for Socket {
    type Error = io::Error;
    const STAMPED: bool = true;

    fn read(&mut self) -> io::Result<Option<Received>> {
        Ok(self.received.pop_front())
    }

    fn write(&mut self, frame: &[u8]) -> io::Result<()> {
        self.stream.write_all(frame)
    }

    fn now(&mut self) -> u32 {
        self.start.elapsed().as_micros() as u32
    }
}

fn serve(stream: TcpStream) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let mut port = Socket { stream, start: Instant::now(), received: VecDeque::new() };
    let (mut storage, mut logic, mut buffer) = (Storage::new(), Logic::new(), [0; 256]);
    let mut bridge = storage.bridge(1_000_000, 32).map_err(io::Error::other)?;
    // A process has no receive interrupt, so waking up stands in for one.
    while let len @ 1.. = port.stream.read(&mut buffer)? {
        let stamp = port.now();
        port.received.extend(buffer[..len].iter().map(|&byte| Received { byte, stamp }));
        while bridge.poll(&mut port, &mut logic)? {}
    }
    Ok(())
}

fn main() -> io::Result<()> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    println!("tcp:{}", listener.local_addr()?);
    for stream in listener.incoming() {
        if let Err(error) = serve(stream?) {
            eprintln!("the run ended: {error}");
        }
    }
    Ok(())
}
