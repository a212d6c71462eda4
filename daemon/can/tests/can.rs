use std::time::Duration;

use tickrig_can::dbc::{self, Message, OutOfRange};
use tickrig_can::slcan::{self, Item, Parser};
use tickrig_can::{Bitrates, CanId, Frame, FrameKind};
use tickrig_hysysj::Value;

const FD: FrameKind = FrameKind::Fd { switches_rate: true };

fn frame(number: u32, is_extended: bool, kind: FrameKind, data: &[u8]) -> Frame {
    Frame::new(CanId::new(number, is_extended).unwrap(), kind, data).unwrap()
}

fn parse(text: &[u8]) -> Vec<Item> {
    let mut parser = Parser::default();
    text.iter().filter_map(|&byte| parser.push(byte)).collect()
}

#[test]
fn frames_hold_the_bus_for_their_published_worst_case() {
    let bits = |frame, data| Bitrates { nominal: 1_000_000, data }.longest_time(&frame);
    for len in 0..=8 {
        let time =
            |is_extended| bits(frame(0, is_extended, FrameKind::Classic, &[0; 8][..len]), 1).as_micros() as usize;
        assert_eq!([time(false), time(true)], [55 + 10 * len, 80 + 10 * len]);
    }
    // 17 bits and 4 stuff bits, and 13 at the end. Between: 5 + 512 bits, 129 stuff bits, and 25 with 7 more.
    assert_eq!(bits(frame(0, false, FD, &[0; 64]), 2_000_000), Duration::from_micros(34 + 678 / 2));
    let unswitched = FrameKind::Fd { switches_rate: false };
    assert_eq!(bits(frame(0, false, unswitched, &[0; 64]), 2_000_000), Duration::from_micros(34 + 678));
}

#[test]
fn frames_are_spelled_as_slcan_and_candump_spell_them() {
    for (frame, line, logged) in [
        (frame(0x6A, false, FrameKind::Classic, &[0x0F, 0xA0]), "t06A20FA0\r", "06A#0FA0"),
        (frame(0x12, true, FrameKind::Classic, &[]), "T000000120\r", "00000012#"),
        (frame(0x7FF, false, FrameKind::Remote, &[0; 3]), "r7FF3\r", "7FF#R3"),
        (frame(1, false, FD, &[1; 9]), "b0019010101010101010101000000\r", "001##1010101010101010101000000"),
        (frame(1, true, FrameKind::Fd { switches_rate: false }, &[2]), "D00000001102\r", "00000001##002"),
    ] {
        let mut written = Vec::new();
        slcan::write_frame(&frame, &mut written);
        assert_eq!((written.as_slice(), frame.to_string().as_str()), (line.as_bytes(), logged));
        assert_eq!(parse(line.as_bytes()), [Item::Frame(frame)]);
    }
    assert_eq!(frame(0x40, true, FrameKind::Error, &[0]).to_string(), "20000040#00");
}

#[test]
fn slcan_is_read_as_a_stream() {
    let one = Item::Frame(frame(0x123, false, FrameKind::Classic, &[0xAB]));
    assert_eq!(
        parse(b"\r\rz\rt1231ab\r\nt1231ABEA5F\rt12\x0731AB\n"),
        [Item::Other(b'z'), one, one, Item::Refusal, one]
    );
    for broken in
        ["t1231A", "t1231ABC", "t8001AB", "t1239000000000000000000000000", "t12G0", "t+230", "T200000000", "\u{e9}"]
    {
        assert_eq!(parse(format!("{broken}\rt1231AB\r").as_bytes()), [Item::Garbage, one], "{broken}");
    }
    assert_eq!(parse(format!("{}\rt1231AB\r", "x".repeat(10_000)).as_bytes()), [Item::Garbage, one]);
}

#[test]
fn no_noise_makes_the_slcan_parser_lose_the_next_line() {
    let (mut random, one) = (fastrand::Rng::with_seed(3), frame(0x123, false, FrameKind::Classic, &[0xAB]));
    for _ in 0..20_000 {
        let mut text: Vec<u8> =
            (0..random.usize(..40)).map(|_| random.choice(*b"tTdbr0189F\r\x07\xff").unwrap()).collect();
        text.extend(b"\rt1231AB\r");
        assert_eq!(parse(&text).last(), Some(&Item::Frame(one)));
    }
}

fn message(lines: &str) -> Message {
    dbc::load(&format!("VERSION \"\"\nNS_ :\nBS_:\nBU_: A\n{lines}\n")).unwrap().remove(0)
}

#[test]
fn a_value_outside_its_range_is_refused_and_never_wrapped() {
    let message = message(
        "BO_ 1 M: 8 A
         SG_ Bits : 0|4@1- (0.5,0) [0|0] \"\" A
         SG_ Declared : 8|8@1+ (0.1,0) [1|20] \"\" A
         SG_ Float : 32|32@1- (1,0) [0|0] \"\" A
VAL_ 1 Declared 255 \"Not available\" ;
SIG_VALTYPE_ 1 Float : 1;",
    );
    let encode = |at: usize, text| message.signals[at].encode(Value::parse(text).unwrap());
    assert_eq!(["3.5", "-4", "0.25", "0.75", "-0.25"].map(|text| encode(0, text)), [7, 8, 0, 2, 0].map(Ok));
    assert_eq!(["3.75", "-4.3", "1e30"].map(|text| encode(0, text)), [Err(OutOfRange); 3]);
    assert_eq!(["1", "20", "25.5"].map(|text| encode(1, text)), [10, 200, 255].map(Ok));
    assert_eq!(["0.99", "20.01", "25.49"].map(|text| encode(1, text)), [Err(OutOfRange); 3]);
    assert_eq!(encode(2, "1e39"), Err(OutOfRange));
    assert_eq!([9, 10, 201, 255].map(|bits| message.signals[1].allows(bits)), [false, true, false, true]);
    assert!(!message.signals[2].allows(f32::NAN.to_bits().into()));
    assert_eq!(message.signals[1].decode(3), Value::parse("3/10").unwrap());
    assert_eq!(message.signals[0].range(), (-4.0, 3.5));
}

#[test]
fn a_message_that_cannot_be_packed_says_why() {
    for (lines, why) in [
        ("BO_ 1 M: 1 A\n SG_ S : 4|5@1+ (1,0) [0|0] \"\" A", "`S` does not fit its 1 bytes"),
        ("BO_ 1 M: 1 A\n SG_ S : 0|2@0+ (1,0) [0|0] \"\" A", "`S` does not fit"),
        ("BO_ 1 M: 64 A\n SG_ S : 0|65@1+ (1,0) [0|0] \"\" A", "cannot have 65 bits"),
        ("BO_ 1 M: 8 A\n SG_ S : 0|0@1+ (1,0) [0|0] \"\" A", "cannot have 0 bits"),
        ("BO_ 1 M: 8 A\n SG_ S : 0|8@1+ (0,0) [0|0] \"\" A", "a factor of 0"),
        ("BO_ 1 M: 8 A\n SG_ S m1 : 0|8@1+ (1,0) [0|0] \"\" A", "has no multiplexor"),
        ("BO_ 1 M: 8 A\n SG_ S m1M : 0|8@1+ (1,0) [0|0] \"\" A\nSG_MUL_VAL_ 1 S S 1-1;", "in a circle"),
        ("BO_ 1 M: 8 A\n SG_ P M : 0|4@1+ (1,0) [0|0] \"\" A\n SG_ S m18 : 8|8@1+ (1,0) [0|0] \"\" A", "cannot hold"),
        ("BO_ 1 M: 1785 A", "at most 64"),
        ("BO_ 2048 M: 8 A", "needs 29 bits"),
        ("BO_ 2684354816 M: 8 A", "needs more"),
        ("BO_ 65537 M: 8 A", "needs 29 bits"),
    ] {
        let defect = message(lines).defect.unwrap_or_default();
        assert!(defect.contains(why), "{lines}: {defect}");
    }
}
