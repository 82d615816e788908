use super::*;

/// In these tests `'` stands for `"`.
fn parse(text: &str) -> Result<Manifest> {
    Manifest::parse(text.replace('\'', "\""), Encoding::Utf8)
}

fn shown(manifest: &Manifest) -> String {
    manifest.text.replace('"', "'")
}

fn add(manifest: &Manifest, written: &str) -> Manifest {
    manifest.with(&Dependency::parse(written).unwrap()).unwrap()
}

const FULL: &str = "--- top\n/\n NAME :: 'z---o' --- name :: 'no'\n ---\n deps :: ['no'] /\n *---\n\
    odd-key :: ['x'], private :: true\n description :: 'two\n\\'lines\\'',\n\
    Deps :: ['a@1' --- ]\n 'ann/b',]\n/ --- end";

#[test]
fn entries_are_read_around_comments() {
    let manifest = parse(FULL).unwrap();
    assert_eq!((manifest.name(), manifest.description()), ("z---o", "two\n\"lines\""));
    assert_eq!((manifest.version(), manifest.main()), ("0.1.0", "src/main.xcx"));
    assert!(manifest.written_dependencies().eq(["a@1", "ann/b"]));
}

#[test]
fn a_file_with_any_character_missing_is_refused_or_can_be_edited() {
    for at in 0..FULL.len() {
        match parse(&[&FULL[..at], &FULL[at + 1..]].concat()) {
            Ok(manifest) => {
                assert_eq!(add(&manifest, "n").written_dependencies().last(), Some("n"))
            }
            Err(error) => assert!(error.to_string().starts_with("line "), "{error}"),
        }
    }
}

#[test]
fn errors_name_their_line() {
    for (text, message) in [
        ("", "line 1: expected the opening `/`, found the end of the file"),
        ("/\nname :: 'a'\n", "line 2: expected a key or the closing `/`"),
        ("/\nname = 'a'\n/", "line 2: expected `::` after `name`, found `=`"),
        ("/\nname :: 'a,\nmain :: 'b'\n/", "line 2: this string is never closed"),
        ("/\n\nversion :: 1\n/", "line 3: expected a quoted string for `version`"),
        ("/\nname :: ['a']\n/", "line 2: expected a quoted string for `name`"),
        ("/\ndeps :: 'a'\n/", "line 2: expected a list in brackets for `deps`"),
        ("/\ndeps :: ['a'\n/", "line 3: expected a quoted string or `]`, found `/`"),
        ("/\n/\nname", "line 3: expected nothing after the closing `/`"),
        ("/\ndeps :: [\n'../a']\n/", "line 3: bad dependency `../a`"),
    ] {
        for end in ["\n", "\r\n", "\r"] {
            let error = parse(&text.replace('\n', end)).and_then(|m| m.dependencies()).unwrap_err();
            assert!(error.to_string().starts_with(message), "{error}");
        }
    }
}

#[test]
fn adding_follows_the_layout_and_removing_undoes_it() {
    for (before, after) in [
        ("[]", "['n']"),
        ("['a']", "['a', 'n']"),
        ("['a' --- a\n]", "['a', 'n' --- a\n]"),
        ("[\n ]", "[\n     'n'\n ]"),
        ("['a',\n\t'b']", "['a',\n\t'b',\n\t'n']"),
        ("[\n  'a', --- a\n ]", "[\n  'a', --- a\n  'n',\n ]"),
        ("[\n  'a' ---\n x\n *--- ]", "[\n  'a',\n  'n' ---\n x\n *--- ]"),
    ] {
        for end in ["\n", "\r\n", "\r"] {
            let file = |list| format!("/\ndeps :: {list}\n/").replace('\n', end);
            let added = add(&parse(&file(before)).unwrap(), "n");
            assert_eq!(shown(&added), file(after));
            assert_eq!(shown(&added.without(|text| text == "n").unwrap()), file(before));
        }
    }
}

#[test]
fn a_missing_list_is_made() {
    assert_eq!(shown(&add(&parse("/\r\n/").unwrap(), "n")), "/\r\n    deps :: ['n']\r\n/");
    assert_eq!(shown(&add(&parse("//").unwrap(), "n")), "/ deps :: ['n'] /");
}

#[test]
fn every_entry_of_a_name_is_replaced_or_removed() {
    let manifest = parse("/ deps :: ['n@1', 'nn', 'ann/n', 'b', --- b\n 'n'] /").unwrap();
    assert_eq!(shown(&add(&manifest, "n@2")), "/ deps :: ['n@2', 'nn', 'b', --- b\n ] /");
    assert_eq!(shown(&manifest.without(|_| true).unwrap()), "/ deps :: [--- b\n ] /");
}
