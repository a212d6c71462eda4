//! An input as a list of pieces. A mark parts them, since a wrong length would shift all that follow.

/// `c/link.c` has the same.
const MARK: [u8; 2] = [0xF5, 0x5F];

pub fn split(mut input: &[u8]) -> Vec<&[u8]> {
    let mut pieces = Vec::new();
    while let Some(at) = input.windows(MARK.len()).position(|window| window == MARK) {
        pieces.push(&input[..at]);
        input = &input[at + MARK.len()..];
    }
    pieces.push(input);
    pieces
}

pub fn join(pieces: &[Vec<u8>]) -> Vec<u8> {
    pieces.join(&MARK[..])
}
