//! Compressed files: whole, cut and corrupt.

use super::*;
use crate::input::compression::BGZF_END;

type Pack = fn(&[u8]) -> Vec<u8>;

const FORMATS: [(&str, Pack); 4] = [("gzip", gzip), ("bzip2", bzip2), ("xz", xz), ("zstd", zstd)];

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn xz(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = liblzma::write::XzEncoder::new(Vec::new(), 0);
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.include_checksum(true).unwrap();
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn bgzf_block(bytes: &[u8]) -> Vec<u8> {
    let builder = flate2::GzBuilder::new().extra(*b"BC\x02\0\0\0");
    let mut encoder = builder.write(Vec::new(), Default::default());
    encoder.write_all(bytes).unwrap();
    let mut block = encoder.finish().unwrap();
    let size = u16::try_from(block.len() - 1).unwrap();
    block[16..18].copy_from_slice(&size.to_le_bytes());
    block
}

#[test]
fn every_stream_is_read_whatever_the_extension() {
    for (name, pack) in FORMATS {
        let streams = [pack(b">a\nAC"), pack(b""), pack(b"GT\n>b\n"), pack(b"GG\n")];
        assert_eq!(spelled(streams.concat()), ">a ACGT>b GG", "{name}");
        assert_eq!(
            spelled(gzip(&pack(b">a\nACGT\n"))),
            ">a ACGT",
            "{name} in gzip"
        );
    }
    let folder = Folder::new();
    let survey = folder.survey(&inputs(&[folder.fasta("plain.fa.gz", "ACGT")]));
    assert_eq!(spell(&survey.unwrap(), 0).unwrap().0.text, ">r ACGT");
}

#[test]
fn zstd_may_have_skippable_frames_and_a_long_window() {
    let skippable = b"\x50\x2a\x4d\x18\x04\0\0\0skip".to_vec();
    let mut long = zstd(b"GT\n");
    // The window descriptor follows the magic and the frame descriptor, and holds log₂ − 10.
    assert_eq!(long[4] & 0x20, 0, "a single-segment frame has no window");
    long[5] = (28 - 10) << 3;
    let frames = [skippable.clone(), zstd(b">a\nAC"), skippable, long];
    assert_eq!(spelled(frames.concat()), ">a ACGT");
}

#[test]
fn bgzf_is_checked_for_its_end_block() {
    let (first, second) = (bgzf_block(b">a\nAC"), bgzf_block(b"GT\n"));
    let (speller, tally) = load([&first, &second, &BGZF_END[..]].concat(), None).unwrap();
    assert_eq!(
        (speller.text.as_str(), tally.warnings.len()),
        (">a ACGT", 0)
    );
    let (_, tally) = load([&first[..], &second].concat(), None).unwrap();
    assert_mentions(&tally.warnings.concat(), &["x.fa", "no end block"]);
    assert_refused(first, "BGZF archive is cut short");
}

#[test]
fn an_archive_cut_anywhere_is_refused() {
    for (name, pack) in FORMATS {
        let first = pack(format!(">a\n{DNA}\n").as_bytes());
        let whole = [&first[..], &pack(b">b\nACGT\n")].concat();
        for length in (6..whole.len()).filter(|&length| length != first.len()) {
            assert_refused(&whole[..length], &format!("the {name} archive is"));
        }
    }
}

#[test]
fn damage_past_the_head_is_blamed_on_the_archive() {
    let text = format!(">a\n{}\n", random("ACGT", 300_000));
    for (name, pack) in FORMATS {
        let mut bytes = pack(text.as_bytes());
        let place = bytes.len() * 3 / 4;
        assert_refused(&bytes[..place], &format!("the {name} archive is cut short"));
        bytes[place] ^= 0x55;
        assert_refused(bytes, &format!("the {name} archive is"));
    }
}

#[test]
fn garbled_text_is_blamed_on_the_archive() {
    let mut stored = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    write!(stored, ">a\n{}\n", random("ACGT", 200_000)).unwrap();
    let mut bytes = stored.finish().unwrap();
    bytes[1000] = 1;
    assert_refused(bytes, "the gzip archive is corrupt");
}

#[test]
fn zeros_may_pad_gzip_and_bzip2() {
    for (name, pack) in &FORMATS[..2] {
        let (first, second) = (pack(b">a\nAC"), pack(b"GT\n"));
        for zeros in [vec![0], vec![0; 100_000]] {
            assert_eq!(
                spelled([&first[..], &zeros, &second, &zeros].concat()),
                ">a ACGT"
            );
            let junk = [&first[..], &zeros, b"not an archive at all"].concat();
            assert_refused(junk, &format!("the {name} archive is corrupt"));
        }
    }
    let padded = [&bgzf_block(b">a\nACGT")[..], BGZF_END, &[0; 9000]].concat();
    assert!(load(padded, None).unwrap().1.warnings.is_empty());
}

/// A frame whose header asks for a window of `2^log` bytes.
fn zstd_with_window(text: &[u8], log: u8) -> Vec<u8> {
    let mut frame = zstd(text);
    frame[5] = (log - 10) << 3;
    frame
}

/// A stream whose header asks for a window of `2^log` bytes.
fn xz_with_window(text: &[u8], log: u8) -> Vec<u8> {
    let mut stream = xz(text);
    // The block's header follows the stream's, and ends with a checksum.
    assert_eq!(stream[12..16], [2, 0, 0x21, 1]);
    stream[16] = 2 * (log - 12);
    let mut checksum = flate2::Crc::new();
    checksum.update(&stream[12..20]);
    stream[20..24].copy_from_slice(&checksum.sum().to_le_bytes());
    stream
}

#[test]
fn a_large_window_counts_only_as_far_as_it_can_fill() {
    const MIB: u64 = 1 << 20;
    let long = format!(">a\n{}\n", "A".repeat(20 << 20));
    let folder = Folder::new();
    let source = |bytes: &[u8]| {
        let survey = folder.survey(&inputs(&[folder.write("x.fa", bytes)]));
        Source {
            decoder_limit: Some(0),
            ..survey.unwrap().sources.remove(0)
        }
    };
    let read = |source: &Source| {
        struct Discard;
        impl Sink for Discard {
            fn record(&mut self, _: &str, _: (usize, &InputFile), _: u64) -> Result<()> {
                Ok(())
            }
            fn codes(&mut self, _: &[u8]) -> Result<()> {
                Ok(())
            }
        }
        read(source, &Alphabet::dna(), &mut Discard)
    };
    assert_eq!(source(b">a\nACGT\n").decoder_memory(), 0);
    for pack in [zstd_with_window, xz_with_window] {
        let short = pack(b">a\nACGT\n", 30);
        assert!(source(&short).decoder_memory() < MIB);
        assert_eq!(read(&source(&short)).unwrap().letters, 4);
        let narrow = source(&pack(long.as_bytes(), 22));
        assert_eq!(narrow.decoder_memory() / MIB, 4);
        assert!(read(&narrow).is_ok());

        let wide = pack(long.as_bytes(), 28);
        let mut counted = source(&wide);
        assert_eq!(counted.decoder_memory() / MIB, 20);
        counted.decoder_limit = Some(counted.decoder_memory());
        assert_eq!(read(&counted).unwrap().letters, 20 * MIB);
        let later = source(&[pack(b">a\nACGT\n", 20), wide].concat());
        assert_fails(read(&later), &["x.fa: ", "a window of 256M", "--memory"]);
    }
    let later = [zstd(b">a\nACGT\n"), zstd_with_window(long.as_bytes(), 28)].concat();
    assert_eq!(source(&later).decoder_memory() / MIB, 20);
    assert_refused(zstd_with_window(b">a\nACGT\n", 33), "a window of 8.0G");
}
