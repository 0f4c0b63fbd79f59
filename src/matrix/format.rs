//! The output formats, by name and by file extension.

use std::path::Path;

/// How a matrix is laid out as text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    /// The count, then a row per sample: its full name and its values
    Phylip,
    /// The same, lower triangle
    PhylipLower,
    /// Names of exactly 10 columns, for PHYLIP's own programs
    PhylipStrict,
    /// Commas, with a header row, for spreadsheets
    Csv,
    /// Tabs, with a header row, for scikit-bio and QIIME 2
    Tsv,
    /// A TSV row per pair, with a column per result
    Pairs,
}

impl Format {
    /// The format that a file's extension asks for.
    pub(crate) fn for_path(path: &Path) -> Format {
        match path.extension() {
            Some(extension) if extension.eq_ignore_ascii_case("csv") => Format::Csv,
            Some(extension) if extension.eq_ignore_ascii_case("tsv") => Format::Tsv,
            _ => Format::Phylip,
        }
    }

    /// The file extension, without its dot.
    pub(crate) fn extension(self) -> &'static str {
        match self {
            Format::Phylip | Format::PhylipLower | Format::PhylipStrict => "phy",
            Format::Csv => "csv",
            Format::Tsv | Format::Pairs => "tsv",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_extension_picks_the_format() {
        assert_eq!(Format::for_path("m.CSV".as_ref()), Format::Csv);
        assert_eq!(Format::for_path("a.csv/m.tsv".as_ref()), Format::Tsv);
        assert_eq!(Format::for_path("csv".as_ref()), Format::Phylip);
        assert_eq!(Format::PhylipLower.extension(), "phy");
    }
}
