//! The command line: one file per subcommand.

mod output;
