//! `PolledCan`, on a mock of an `embedded-can` controller.

use std::collections::VecDeque;

use embedded_can::{ErrorKind, ExtendedId, Id, StandardId};
use tickrig_bridge::can::{FramePort, PolledCan};

#[derive(Clone, Debug, PartialEq)]
struct Frame {
    id: Id,
    data: Vec<u8>,
    is_remote: bool,
}

impl embedded_can::Frame for Frame {
    fn new(id: impl Into<Id>, data: &[u8]) -> Option<Self> {
        (data.len() <= 8).then(|| frame(id.into(), data))
    }

    fn new_remote(id: impl Into<Id>, dlc: usize) -> Option<Self> {
        Self::new(id, &vec![0; dlc]).map(|frame| Self { is_remote: true, ..frame })
    }

    fn is_extended(&self) -> bool {
        matches!(self.id, Id::Extended(_))
    }

    fn is_remote_frame(&self) -> bool {
        self.is_remote
    }

    fn id(&self) -> Id {
        self.id
    }

    fn dlc(&self) -> usize {
        self.data.len()
    }

    fn data(&self) -> &[u8] {
        &self.data
    }
}

/// One mailbox, which a more urgent frame takes over, as on a bxCAN.
#[derive(Default)]
struct Controller {
    received: VecDeque<Frame>,
    mailbox: Option<Frame>,
    fault: Option<ErrorKind>,
}

impl embedded_can::nb::Can for Controller {
    type Frame = Frame;
    type Error = ErrorKind;

    fn transmit(&mut self, frame: &Frame) -> nb::Result<Option<Frame>, ErrorKind> {
        self.fault.take().map_or(Ok(()), Err)?;
        if self.mailbox.as_ref().is_some_and(|pending| pending.id <= frame.id) {
            return Err(nb::Error::WouldBlock);
        }
        Ok(self.mailbox.replace(frame.clone()))
    }

    fn receive(&mut self) -> nb::Result<Frame, ErrorKind> {
        self.fault.take().map_or(Ok(()), Err)?;
        self.received.pop_front().ok_or(nb::Error::WouldBlock)
    }
}

type Port = PolledCan<Controller, fn() -> u32>;

fn port() -> Port {
    PolledCan::new(Controller::default(), || 7)
}

fn standard(id: u16) -> Id {
    StandardId::new(id).unwrap().into()
}

fn extended(id: u32) -> Id {
    ExtendedId::new(id).unwrap().into()
}

fn frame(id: Id, data: &[u8]) -> Frame {
    Frame { id, data: data.to_vec(), is_remote: false }
}

fn receive(port: &mut Port) -> Option<Vec<u8>> {
    let mut data = [0; 64];
    port.receive(&mut data).unwrap().map(|frame| data[..frame.len].to_vec())
}

#[test]
fn takes_only_data_frames_with_the_request_id() {
    let mut port = port();
    port.can.received.extend([
        frame(standard(0x6A1), &[1]),
        frame(extended(0x6A0), &[2]),
        Frame { is_remote: true, ..frame(standard(0x6A0), &[3]) },
        frame(standard(0x6A0), &[4, 5]),
        frame(standard(0x123), &[6]),
    ]);
    assert_eq!([receive(&mut port), receive(&mut port)], [Some(vec![4, 5]), None]);
    assert!(port.can.received.is_empty());
    assert_eq!((port.now(), port.is_fd()), (7, false));
}

#[test]
fn uses_extended_ids_when_given_them() {
    let mut port = port();
    (port.request_id, port.reply_id) = (extended(0x6A0), extended(0x1ABC_DEF0));
    port.can.received.extend([frame(standard(0x6A0), &[1]), frame(extended(0x6A0), &[2])]);
    assert_eq!(receive(&mut port), Some(vec![2]));
    assert_eq!(port.send(&[3]), Ok(true));
    assert_eq!(port.can.mailbox, Some(frame(extended(0x1ABC_DEF0), &[3])));
}

#[test]
fn says_at_once_that_the_mailbox_is_full() {
    let mut port = port();
    assert_eq!([port.send(&[1]), port.send(&[2])], [Ok(true), Ok(false)]);
    assert_eq!(port.can.mailbox, Some(frame(standard(0x6A1), &[1])));
}

#[test]
fn a_displaced_frame_is_sent_after_all() {
    let (mut port, users) = (port(), frame(standard(0x700), &[9]));
    port.can.mailbox = Some(users.clone());
    assert_eq!([port.send(&[1]), port.send(&[2])], [Ok(true), Ok(false)]);
    assert_eq!(port.can.mailbox.take(), Some(frame(standard(0x6A1), &[1])));
    assert_eq!(port.send(&[2]), Ok(true));
    assert_eq!(port.can.mailbox.take(), Some(frame(standard(0x6A1), &[2])));
    // With nothing more to send, a poll puts it back, and only once.
    for expected in [Some(users), None] {
        assert_eq!(receive(&mut port), None);
        assert_eq!(port.can.mailbox.take(), expected);
    }
}

#[test]
fn passes_on_the_controllers_errors() {
    let mut port = port();
    port.can.fault = Some(ErrorKind::Overrun);
    assert_eq!(port.receive(&mut [0; 64]).err(), Some(ErrorKind::Overrun));
    port.can.fault = Some(ErrorKind::Acknowledge);
    assert_eq!(port.send(&[1]), Err(ErrorKind::Acknowledge));
}
