//! Compression, told by content.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use crate::Error;

/// The empty block that ends a BGZF file (SAM specification, section 4.1.2).
pub(super) const BGZF_END: &[u8; 28] =
    b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0\x1b\0\x03\0\0\0\0\0\0\0\0\0";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

impl Compression {
    /// The compression of a file that starts with `head`.
    pub(super) fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Some(Self::Bzip2),
            [0xfd, b'7', b'z', b'X', b'Z', ..] => Some(Self::Xz),
            // The second form is a skippable frame, which pzstd writes first.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    /// A decoder that reads every member, stream or frame.
    pub(super) fn decoder(self, packed: impl Read + 'static) -> io::Result<Box<dyn Read>> {
        let packed = BufReader::with_capacity(1 << 15, packed);
        Ok(match self {
            Self::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(packed)),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(packed)),
            Self::Xz => Box::new(liblzma::bufread::XzDecoder::new_multi_decoder(packed)),
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(packed)?;
                // The default refuses what `zstd --long=28` and above write.
                decoder.window_log_max(if usize::BITS < 64 { 30 } else { 31 })?;
                Box::new(decoder)
            }
        })
    }

    fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
            Self::Zstd => "zstd",
        }
    }
}

/// The error for a failed read, which blames the archive unless the system is at fault.
pub(super) fn read_error(label: &str, compression: Option<Compression>, cause: io::Error) -> Error {
    let Some(compression) = compression.filter(|_| cause.raw_os_error().is_none()) else {
        return Error::io(label, "read", cause);
    };
    let fault = match cause.kind() {
        io::ErrorKind::UnexpectedEof => "is cut short (truncated)".to_owned(),
        _ => format!("is corrupt ({cause})"),
    };
    Error::data(format!(
        "{label}: the {} archive {fault}; copy or download it again",
        compression.name()
    ))
}

/// Whether the file is BGZF with no end block. Cut between blocks, such a file is still valid gzip.
pub(super) fn lacks_bgzf_end(path: &Path) -> io::Result<bool> {
    let mut file = File::open(path)?;
    let mut block = [0; BGZF_END.len()];
    if file.metadata()?.len() < block.len() as u64 {
        return Ok(false);
    }
    file.read_exact(&mut block)?;
    if block[..4] != BGZF_END[..4] || block[12..16] != BGZF_END[12..16] {
        return Ok(false);
    }
    file.seek(SeekFrom::End(-(block.len() as i64)))?;
    file.read_exact(&mut block)?;
    // Writers differ in the time and system fields, which come first.
    Ok(block[10..] != BGZF_END[10..])
}
