//! The engine's log stream: frames with an eight-byte header, or bare text from a container with a terminal.

/// Both streams as one text, in the order they were written.
pub fn text(mut stream: &[u8]) -> String {
    let mut text = Vec::new();
    while let Some((&[0..=3, 0, 0, 0, a, b, c, d], rest)) = stream.split_first_chunk() {
        let length = u32::from_be_bytes([a, b, c, d]) as usize;
        let (payload, rest) = rest.split_at(length.min(rest.len()));
        text.extend_from_slice(payload);
        stream = rest;
    }
    text.extend_from_slice(stream);
    String::from_utf8_lossy(&text).into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_survives_being_framed_at_any_byte() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let written: String = (0..rng.usize(..400)).map(|_| rng.char(..)).collect();
            let (mut rest, mut stream) = (written.as_bytes(), Vec::new());
            while !rest.is_empty() {
                let (payload, after) = rest.split_at(rng.usize(..=rest.len()));
                stream.extend([rng.u8(1..=2), 0, 0, 0]);
                stream.extend((payload.len() as u32).to_be_bytes());
                stream.extend(payload);
                rest = after;
            }
            assert_eq!(text(&stream), written);
        }
    }

    #[test]
    fn bare_text_and_a_frame_that_was_cut_short_are_kept() {
        assert_eq!(text(b"from a terminal\r\n"), "from a terminal\r\n");
        assert_eq!(text(b"\x01\0\0\0\xff\xff\xff\xffcut"), "cut");
    }
}
