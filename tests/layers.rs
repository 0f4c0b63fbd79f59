//! The source agrees with what `docs/architecture.md` says of it.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Each file of the library below `folder` that is not a test, with its code less comments and tests.
fn sources(folder: &Path) -> Vec<(PathBuf, String)> {
    let mut found = Vec::new();
    for path in fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        match path.file_stem().unwrap().to_str().unwrap() {
            "tests" | "cli" | "lib" | "main" | "assets" => {}
            _ if path.is_dir() => found.extend(sources(&path)),
            _ => {
                let text = fs::read_to_string(&path).unwrap();
                let lines = text.split("mod tests {").next().unwrap().lines();
                let code = lines.filter(|line| !line.trim_start().starts_with("//"));
                found.push((path, code.collect::<Vec<_>>().join("\n")));
            }
        }
    }
    found
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    words.filter(|word| !word.is_empty())
}

/// The first name of each path that starts with `prefix`.
fn named<'a>(code: &'a str, prefix: &'a str) -> impl Iterator<Item = &'a str> {
    code.split(prefix)
        .skip(1)
        .flat_map(|rest| match rest.strip_prefix('{') {
            Some(list) => words(list.split(';').next().unwrap()).collect(),
            None => Vec::from_iter(words(rest).next()),
        })
}

fn stem(path: &Path) -> &str {
    path.file_stem().unwrap().to_str().unwrap()
}

#[test]
fn imports_run_up_the_table_of_modules() {
    let page = fs::read_to_string(root().join("docs/architecture.md")).unwrap();
    let table = page
        .split("\n## Modules")
        .nth(1)
        .unwrap()
        .split("\n## ")
        .next()
        .unwrap();
    let firsts = table
        .lines()
        .filter_map(|line| line.strip_prefix("| `")?.split('|').next());
    let order: Vec<_> = firsts.flat_map(words).collect();
    let lib = fs::read_to_string(root().join("src/lib.rs")).unwrap();
    let mut homes: BTreeMap<_, _> = order.iter().map(|&module| (module, module)).collect();
    for export in lib.split("\npub use ").skip(1) {
        let mut names = words(export.split(';').next().unwrap());
        let module = names.next().unwrap();
        names.for_each(|name| _ = homes.entry(name).or_insert(module));
    }
    let place = |module: &str| {
        order
            .iter()
            .position(|known| *known == module)
            .unwrap_or_else(|| panic!("the table lacks {module}"))
    };
    for (path, code) in sources(&root().join("src")) {
        let own = stem(
            path.strip_prefix(root().join("src"))
                .unwrap()
                .iter()
                .next()
                .unwrap()
                .as_ref(),
        );
        for module in named(&code, "crate::").filter_map(|name| homes.get(name)) {
            assert!(
                place(module) <= place(own),
                "{} uses {module}",
                path.display()
            );
        }
    }
}

#[test]
fn the_files_of_a_folder_import_each_other_one_way() {
    let mut uses = BTreeMap::<PathBuf, BTreeSet<PathBuf>>::new();
    for (path, code) in sources(&root().join("src"))
        .iter()
        .filter(|(path, _)| stem(path) != "mod")
    {
        let siblings =
            named(code, "super::").map(|name| path.with_file_name(name).with_extension("rs"));
        uses.insert(
            path.clone(),
            siblings.filter(|other| other != path).collect(),
        );
    }
    while let Some(free) = uses
        .iter()
        .find(|(_, used)| !used.iter().any(|other| uses.contains_key(other)))
    {
        let free = free.0.clone();
        uses.remove(&free);
    }
    assert!(
        uses.is_empty(),
        "these are in or behind a cycle: {:#?}",
        uses.keys()
    );
}

#[test]
fn errors_leave_the_spelling_of_options_to_their_reader() {
    // These name flags for the record, or for a later command that reads an output.
    let exempt = ["keys", "spelling", "format", "scale", "catalog", "report"];
    for (path, code) in sources(&root().join("src")) {
        if !path
            .iter()
            .skip(1)
            .any(|part| exempt.contains(&stem(part.as_ref())))
        {
            let outside = code.split('`').step_by(2).collect::<String>();
            let is_flag =
                |rest: &&str| rest.starts_with(|letter: char| letter.is_ascii_lowercase());
            assert_eq!(
                outside
                    .split(" --")
                    .skip(1)
                    .find(is_flag)
                    .map(|rest| &rest[..9]),
                None,
                "{}",
                path.display()
            );
        }
    }
}
