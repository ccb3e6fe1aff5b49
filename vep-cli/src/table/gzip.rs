//! Unpacks gzip as its own tool does: member after member, and past any padding of zeros.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::GzDecoder;

use super::source::Stream;

pub const MAGIC: &[u8] = b"\x1f\x8b";

/// `None` past the last member.
pub struct Unpacked(Option<GzDecoder<BufReader<Stream>>>);

impl Unpacked {
    pub fn new(stream: Stream) -> Self {
        Self(Some(GzDecoder::new(BufReader::new(stream))))
    }

    fn unpack(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(mut member) = self.0.take() {
            let read = member.read(buffer)?;
            if read > 0 || buffer.is_empty() {
                self.0 = Some(member);
                return Ok(read);
            }
            let mut rest = member.into_inner();
            self.0 = skip_zeros(&mut rest)?.then(|| GzDecoder::new(rest));
        }
        Ok(0)
    }
}

/// Returns whether anything follows them.
fn skip_zeros(stream: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let buffer = stream.fill_buf()?;
        match buffer.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!buffer.is_empty()),
            zeros => stream.consume(zeros),
        }
    }
}

impl Read for Unpacked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let explain =
            |error| io::Error::other(format!("the gzip data is damaged or cut off: {error}"));
        self.unpack(buffer).map_err(explain)
    }
}
