//! Naming options in the terms of whoever reads a message.
//!
//! The library writes an option as its flag between backticks, with any value: `` `--min-count 2` ``.
//! It is spelled out only when the message reaches a caller.

/// How messages name options.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Spelling {
    /// As the methods of the builders: `min_count(2)`.
    #[default]
    Rust,
    /// As Python's keywords: `min_count=2`.
    Python,
    /// As the flags of the command: `--min-count 2`.
    Command,
}

impl Spelling {
    /// `message` with each of its options spelled out.
    pub(crate) fn apply(self, mut message: &str) -> String {
        let mut spelled = String::new();
        while let Some(start) = message.find("`-")
            && let Some((option, rest)) = message[start + 1..].split_once('`')
        {
            spelled += &message[..start];
            spelled += &self.option(option);
            message = rest;
        }
        spelled + message
    }

    fn option(self, option: &str) -> String {
        let (flag, value) = option.split_once(' ').unwrap_or((option, ""));
        let name = match flag {
            "-m" => "measure",
            "-w" => "work_dir",
            "-t" => "threads",
            "-f" => "format",
            _ => flag.trim_start_matches('-'),
        }
        .replace('-', "_");
        // A value in capitals, such as DIR, only stands for one.
        let is_named = value.chars().any(|letter| !letter.is_ascii_uppercase());
        match self {
            Self::Command => option.to_owned(),
            Self::Rust | Self::Python if !is_named => format!("`{name}`"),
            Self::Python if value.parse::<f64>().is_err() => format!("`{name}='{value}'`"),
            Self::Python => format!("`{name}={value}`"),
            Self::Rust => format!("`{name}({value})`"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_caller_reads_its_own_terms() {
        let message = "a--b.fa: lower `--min-count 2`, use `-m skmer` or give `-w DIR`";
        let spelled =
            [Spelling::Command, Spelling::Python, Spelling::Rust].map(|s| s.apply(message));
        assert_eq!(
            spelled,
            [
                "a--b.fa: lower --min-count 2, use -m skmer or give -w DIR",
                "a--b.fa: lower `min_count=2`, use `measure='skmer'` or give `work_dir`",
                "a--b.fa: lower `min_count(2)`, use `measure(skmer)` or give `work_dir`",
            ]
        );
    }
}
