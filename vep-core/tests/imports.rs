//! The modules of each trainer import each other in one direction only.
//!
//! A module *imports* another if its code names a path that leads into the other, in a `use` or
//! anywhere else. Comments, the unit tests at the end of a file and `mod name;` do not count. An item
//! belongs to the module that it is named through, so `super::Item` imports the folder's `mod.rs`.
//!
//! The *members* of a folder are its files, `mod.rs` among them, and its subfolders, each taken as a
//! whole. No chain of imports may lead from a member through others back to itself.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fs;
use std::path::Path;

const FOLDERS: [&str; 3] = ["characterise", "identify", "train"];

/// A module's path from the crate's root.
type Module = Vec<String>;
type Sources = BTreeMap<Module, String>;

fn child(parent: &[String], name: &str) -> Module {
    [parent, &[name.to_owned()]].concat()
}

fn read_folder(folder: &Path, module: &[String], sources: &mut Sources) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let own = match path.file_stem().unwrap().to_str().unwrap() {
            "mod" => module.to_vec(),
            name => child(module, name),
        };
        if path.is_dir() {
            read_folder(&path, &own, sources);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            sources.insert(own, fs::read_to_string(&path).unwrap());
        }
    }
}

/// The words, the `::` and the single signs of the code that counts.
fn tokens(source: &str) -> Vec<&str> {
    let is_word = |sign: char| sign.is_alphanumeric() || sign == '_';
    let lines: Vec<&str> = source.lines().collect();
    let starts_tests = |pair: &[&str]| {
        pair[0] == "#[test]" || (pair[0] == "#[cfg(test)]" && pair[1].ends_with('{'))
    };
    let end = lines.windows(2).position(starts_tests);
    let mut tokens = Vec::new();
    for line in &lines[..end.unwrap_or(lines.len())] {
        let mut rest = line.split("//").next().unwrap().trim();
        while let Some(first) = rest.chars().next() {
            let len = match first {
                _ if is_word(first) => rest.find(|sign| !is_word(sign)).unwrap_or(rest.len()),
                _ if rest.starts_with("::") => 2,
                _ => first.len_utf8(),
            };
            tokens.push(&rest[..len]);
            rest = rest[len..].trim_start();
        }
    }
    tokens
}

/// Follows the path or the tree of paths that `tokens` begin with, and notes where each ends.
/// Returns the tokens after it.
fn follow<'t>(tokens: &'t [&'t str], from: &[String], ends: &mut Vec<Module>) -> &'t [&'t str] {
    let (name, mut rest) = tokens.split_first().unwrap();
    let here = match *name {
        "{" => {
            while rest[0] != "}" {
                rest = match rest {
                    [",", after @ ..] | ["as", _, after @ ..] => after,
                    _ => follow(rest, from, ends),
                };
            }
            return &rest[1..];
        }
        "crate" => Vec::new(),
        "self" => from.to_vec(),
        "super" => from[..from.len() - 1].to_vec(),
        name => child(from, name),
    };
    if let ["::", after @ ..] = rest {
        return follow(after, &here, ends);
    }
    ends.push(here);
    rest
}

fn imports<'s>(module: &Module, sources: &'s Sources) -> Vec<&'s Module> {
    let (tokens, mut ends) = (tokens(&sources[module]), Vec::new());
    let (mut rest, mut scopes) = (&tokens[..], vec![module.clone()]);
    while let (Some(first), Some(scope)) = (rest.first(), scopes.last().cloned()) {
        rest = match rest {
            ["pub", "(", "in", ..] => &rest[rest.iter().position(|&own| own == ")").unwrap()..],
            [_, "::", ..] => follow(rest, &scope, &mut ends),
            ["mod", name, "{", after @ ..] => {
                scopes.push(child(&scope, name));
                after
            }
            _ => {
                match *first {
                    "{" => scopes.push(scope),
                    "}" => drop(scopes.pop()),
                    _ => {}
                }
                &rest[1..]
            }
        };
    }
    assert_eq!(scopes.len(), 1, "the braces of {module:?} do not match");
    let holder = |end: &Module| sources.keys().rfind(|module| end.starts_with(module));
    ends.iter().filter_map(holder).collect()
}

/// The shortest circle among the members of any one folder.
fn circle(sources: &Sources) -> Option<String> {
    let mut edges = BTreeSet::new();
    for from in sources.keys() {
        for to in imports(from, sources).into_iter().filter(|&to| to != from) {
            let folder = from.iter().zip(to).take_while(|(a, b)| a == b).count();
            let member = |module: &Module| child(module, "mod")[..=folder].join("/");
            edges.insert((member(from), member(to)));
        }
    }
    let mut chains: VecDeque<_> = edges.iter().map(|(from, _)| vec![from.as_str()]).collect();
    let mut reached = BTreeSet::new();
    while let Some(chain) = chains.pop_front() {
        let (start, end) = (chain[0], chain[chain.len() - 1]);
        if chain.len() > 1 && start == end {
            return Some(chain.join(" -> "));
        }
        for (_, to) in edges.iter().filter(|(from, _)| from == end) {
            if reached.insert((start, to)) {
                chains.push_back([&chain[..], &[to]].concat());
            }
        }
    }
    None
}

#[test]
fn no_trainer_has_a_circle_of_imports() {
    for folder in FOLDERS {
        let mut sources = Sources::new();
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
        read_folder(&path.join(folder), &[folder.to_owned()], &mut sources);
        assert_eq!(circle(&sources), None);
    }
}

#[test]
fn every_way_to_close_a_circle_is_found() {
    // The imports run from top/mod to top/a, and on to top/inner.
    let with_leaf = |leaf: &str| {
        let files = [
            ("top", "mod a; mod b; mod inner; use a::A;"),
            ("top/a", "use super::inner::Inner;"),
            ("top/b", ""),
            ("top/inner", "mod leaf;"),
            ("top/inner/leaf", leaf),
        ];
        let module = |path: &str| path.split('/').map(str::to_owned).collect();
        circle(&files.map(|(path, code)| (module(path), code.into())).into())
    };
    for closing in [
        "use crate::top::a::A;",
        "use crate::top::{b::{self, B as C}, a};",
        "fn f() { super::super::a::g::<u8>() }",
    ] {
        let found = with_leaf(closing);
        assert_eq!(found.unwrap(), "top/a -> top/inner -> top/a", "{closing}");
    }
    let through_mod = with_leaf("use crate::top::Item;").unwrap();
    assert_eq!(through_mod, "top/a -> top/inner -> top/mod -> top/a");
    for harmless in [
        "use super::Inner; use crate::top::b::B; use crate::other::a;",
        "mod inline { use super::super::Inner; }",
        "pub(in crate::top) struct Leaf; // Not crate::top::a::A.",
        "#[cfg(test)]\nmod tests {\nuse crate::top::a::A;\n}",
    ] {
        assert_eq!(with_leaf(harmless), None, "{harmless}");
    }
}
