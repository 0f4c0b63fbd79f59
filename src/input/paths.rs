//! From the text of a list or a sheet to paths.

use std::env;
use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};

use unicode_normalization::UnicodeNormalization;

use super::table::DELIMITERS;
use crate::Error;

/// The path that `cell` means, from `folder`. As written comes first.
pub(super) fn resolve(folder: &Path, cell: &str) -> PathBuf {
    let cell = cell.strip_prefix("file://").unwrap_or(cell);
    // Only on the command line does `-` mean standard input.
    let written = folder.join(if cell == "-" { "./-" } else { cell });
    if (cell.is_ascii() && !cell.contains(['\\', '~', '$'])) || written.exists() {
        return written;
    }
    let in_home = || Some(env::home_dir()?.join(cell.strip_prefix("~/")?));
    let unix_style = cell.replace('\\', "/");
    // macOS writes an accent apart from its letter, where other systems compose the two.
    let accents = [
        unix_style.nfc().collect::<String>(),
        unix_style.nfd().collect(),
    ];
    let spellings = accents
        .into_iter()
        .map(PathBuf::from)
        .chain(in_latin1(cell));
    let expanded = expand(cell)
        .ok()
        .filter(|_| cell.contains('$'))
        .map(|path| folder.join(path));
    let mut others = (in_home().into_iter())
        .chain(expanded.clone())
        .chain(spellings.map(|path| folder.join(path)));
    let found = others.find(|path| path.exists());
    found.or(expanded).unwrap_or(written)
}

/// The bytes that `cell` had before decoding, for a file whose own name is in Latin-1.
#[cfg(unix)]
fn in_latin1(cell: &str) -> Option<PathBuf> {
    use std::os::unix::ffi::OsStrExt;
    let (bytes, _, is_lossy) = encoding_rs::WINDOWS_1252.encode(cell);
    (!is_lossy).then(|| std::ffi::OsStr::from_bytes(&bytes).into())
}

#[cfg(not(unix))]
fn in_latin1(_cell: &str) -> Option<PathBuf> {
    None
}

/// Whether `cell` is meant as a path, even if a wrong one.
pub(super) fn is_path(folder: &Path, cell: &str) -> bool {
    let has_extension = cell.rsplit_once('.').is_some_and(|(_, extension)| {
        extension.starts_with(char::is_alphabetic) && !extension.contains(' ')
    });
    let has_folder = cell.contains(['/', '\\']) && !cell.contains(' ');
    !cell.is_empty()
        && (has_extension || has_folder || resolve(folder, cell).symlink_metadata().is_ok())
}

/// `text` with `$NAME` and `${NAME}` replaced as a shell does, or else the name that is not set.
fn expand(text: &str) -> Result<OsString, &str> {
    let mut pieces = text.split('$');
    let mut expanded = OsString::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        let is_other = |c: char| !c.is_ascii_alphanumeric() && c != '_';
        let braced = piece
            .strip_prefix('{')
            .and_then(|rest| rest.split_once('}'));
        let bare = || piece.split_at(piece.find(is_other).unwrap_or(piece.len()));
        let (name, rest) = braced.unwrap_or_else(bare);
        let value = match name {
            "" => Some("$".into()),
            // Only a shell keeps this variable up to date.
            "PWD" => env::current_dir().ok().map(OsString::from),
            _ => env::var_os(name),
        };
        expanded.push(value.ok_or(name)?);
        expanded.push(rest);
    }
    Ok(expanded)
}

/// The error for a path that cannot be reached, with the likeliest way out.
pub(super) fn unreachable_path(path: &Path, cause: io::Error) -> Error {
    let text = path.to_string_lossy();
    let advice = if path.is_symlink() {
        "it is a broken link".into()
    } else if let Err(name) = expand(&text) {
        format!("the variable {name:.60} is not set, so export it or write the path in full")
    } else if text.contains("://") {
        "nothing is fetched from the network, so download it first".into()
    } else if text.contains(DELIMITERS) {
        "check the path, or for a table with several columns use `--sheet`".into()
    } else if text.contains('*') {
        "patterns are not expanded here, so name the files or their directory".into()
    } else {
        "check the path".into()
    };
    // What is not a path at all can be as long as a genome.
    let shown: String = text.chars().take(1000).collect();
    Error::io(shown, "read", cause).reworded(|message| format!("{message}; {advice}"))
}
