//! GFA 1 and 2: each segment is a record. Links, edges and paths are passed over.

use super::{Parser, Visitor, feed};
use crate::Result;

impl Parser<'_> {
    pub(super) fn gfa(&mut self, visitor: &mut dyn Visitor) -> Result<()> {
        let mut has_overlaps = false;
        while let Some(kind) = self.lines.peek()? {
            let line = self.lines.number();
            let is_typed = matches!(self.lines.ahead(2)?, [_] | [_, b'\t' | b'\n' | b'\r', ..]);
            match kind.to_ascii_uppercase() {
                b'#' => self.lines.skip_line()?,
                _ if !is_typed || !kind.is_ascii_alphabetic() => {
                    let cause = "a line of GFA should start with one letter and a tab; restore \
                                 the tabs, or make the file again";
                    return Err(self.lines.fault_at(line, cause));
                }
                b'S' => self.segment(line, visitor)?,
                kind @ (b'L' | b'C' | b'E') if !has_overlaps => {
                    has_overlaps = self.overlaps(kind)?;
                    if has_overlaps {
                        let cause = "segments overlap, so the words that they share are counted \
                                     in each of them";
                        self.warn(line, cause.into());
                    }
                }
                _ => self.lines.skip_line()?,
            }
        }
        Ok(())
    }

    fn segment(&mut self, line: u64, visitor: &mut dyn Visitor) -> Result<()> {
        let mut has_more = self.read_field()? && self.read_field()?;
        let mut declared = None;
        if has_more {
            self.start_record(0, line, visitor)?;
        }
        // GFA 2 gives the length before the sequence.
        if has_more && self.lines.ahead(1)?.first().is_some_and(u8::is_ascii_digit) {
            has_more = self.read_field()?;
            declared = self.number_in_text(b"");
        }
        if !has_more {
            let cause = "the segment lacks its name or its sequence; the file is cut or \
                         damaged, so make or copy it again";
            return Err(self.lines.fault_at(line, cause));
        }
        if self.field_is_absent()? {
            self.absent += 1;
            return self.lines.skip_line();
        }
        let (encoder, label) = (&mut self.encoder, self.label);
        let start = encoder.columns;
        has_more = (self.lines).field(|piece| feed(encoder, piece, visitor, label, line))?;
        self.end_letters(line, visitor)?;
        while has_more {
            // Only the start of a tag matters, and the rest may be of any length.
            let text = &mut self.text;
            text.clear();
            has_more = self.lines.field(|piece| {
                text.extend(piece.iter().take(32 - text.len()));
                Ok(())
            })?;
            declared = declared.or(self.number_in_text(b"LN:i:"));
        }
        self.check_length(declared, self.encoder.columns - start, line);
        self.end_record(line, visitor)
    }

    /// Reads a line of this `kind`, and tells whether its two segments overlap.
    fn overlaps(&mut self, kind: u8) -> Result<bool> {
        // The start of each field is enough to hold a position, or the first step of an alignment.
        let (mut fields, mut has_more) = (Vec::new(), true);
        while has_more && fields.len() < 8 {
            let mut start = Vec::new();
            has_more = self.lines.field(|piece| {
                start.extend(piece.iter().take(32 - start.len()));
                Ok(())
            })?;
            start.retain(|&byte| byte != b'$');
            fields.push(start);
        }
        if has_more {
            self.lines.skip_line()?;
        }
        Ok(match (kind, &fields[..]) {
            (b'L', [_, _, _, _, _, cigar, ..]) => matches!(cigar[..], [b'1'..=b'9', ..]),
            // One segment lies within the other, whatever their alignment.
            (b'C', [_, _, _, _, _, _, ..]) => true,
            (b'E', [_, _, _, _, start, end, other_start, other_end]) => {
                start != end && other_start != other_end
            }
            _ => false,
        })
    }
}
