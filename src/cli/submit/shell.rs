//! Any bytes as one word of bash.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

/// The word is one line of ASCII: sbatch refuses a script that holds CR LF, and reads some lines
/// that start with `#` as options, inside quotes too.
pub(super) fn quote(word: impl AsRef<OsStr>) -> String {
    let bytes = word.as_ref().as_bytes();
    let is_bare = |byte: &u8| byte.is_ascii_alphanumeric() || b"_-+=.,/:@%".contains(byte);
    let is_literal = |byte: &u8| matches!(byte, b' '..=b'~') && *byte != b'\'';
    let text = String::from_utf8_lossy(bytes);
    if !bytes.is_empty() && bytes.iter().all(is_bare) {
        text.into_owned()
    } else if bytes.iter().all(is_literal) {
        format!("'{text}'")
    } else {
        format!("$'{}'", bytes.escape_ascii())
    }
}

pub(super) fn join(words: impl IntoIterator<Item = impl AsRef<OsStr>>) -> String {
    words.into_iter().map(quote).collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bash_reads_back_every_byte() {
        let mut words: Vec<Vec<u8>> = (1..=255).map(|byte| vec![byte, b'a', byte]).collect();
        words.extend([vec![], (1..=255).collect()]);
        let line = join(words.iter().map(|word| OsStr::from_bytes(word)));
        assert!(line.bytes().all(|byte| matches!(byte, b' '..=b'~')));
        let printed = std::process::Command::new("bash")
            .args(["-c", &format!(r"printf '%s\0' {line}")])
            .output()
            .unwrap();
        assert_eq!(printed.stdout, [words.join(&0), vec![0]].concat());
    }
}
