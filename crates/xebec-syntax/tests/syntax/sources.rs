use xebec_syntax::{Code, DecodeError, Diagnostic, Position, SourceMap, Span, decode, render};

use crate::report;

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn decodes_marked_text() {
    let marked = "\u{FEFF}>! \"é😀\";\r\n";
    for bytes in [marked.into(), utf16(marked, u16::to_le_bytes), utf16(marked, u16::to_be_bytes)] {
        assert_eq!(decode(&bytes).unwrap(), marked[3..]);
    }
    assert_eq!(decode(b"").unwrap(), "");
    assert_eq!(decode(b">! \"\0\";").unwrap(), ">! \"\0\";");
}

#[test]
fn names_the_cause_of_undecodable_bytes() {
    let cases: [(&[u8], _); 7] = [
        (b"a;\r\nb;\r>! \"caf\xE9\";", DecodeError::NotUtf8 { line: 3, byte: 0xE9 }),
        (b"a\0;\0", DecodeError::Utf16WithoutBom),
        (b"\0a\0;", DecodeError::Utf16WithoutBom),
        (b"\xFF\xFE\n\0\0\xD8", DecodeError::BrokenUtf16 { line: 2 }),
        (b"\xFE\xFF\0", DecodeError::BrokenUtf16 { line: 1 }),
        (b"\xFF\xFE\0\0a\0\0\0", DecodeError::Utf32),
        (b"\x7FELF\x02\x01\x01\0\0\0", DecodeError::Binary { line: 1, byte: 2 }),
    ];
    for (bytes, error) in cases {
        assert_eq!(decode(bytes), Err(error));
        assert!(error.to_string().starts_with("line "));
    }
}

#[test]
fn positions_count_code_points_and_every_line_end() {
    let mut sources = SourceMap::new();
    let text = format!("a\r\nb\rc\n{}x", "é".repeat(3000));
    let len = text.len() as u32;
    let file = sources.add("main.xcx".to_owned(), text);
    let at = |start| sources.position(Span { file, start, end: start });
    assert_eq!(at(5), Position { line: 3, column: 1 });
    assert_eq!(at(len - 1), Position { line: 4, column: 3001 });
    assert_eq!(at(len + 9), Position { line: 4, column: 3002 });
    assert_eq!([1, 2, 3, 9].map(|line| sources.line_text(file, line)), ["a", "b", "c", ""]);
}

#[test]
fn a_huge_line_is_cut_and_keeps_its_column() {
    let padding = "a; ".repeat(100_000);
    let text = report(&format!("{padding}$;{padding}"));
    assert!(text.contains("main.xcx:1:300001") && text.len() < 1000, "{text}");
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let text = report("\"\x1b[2J\u{9b}\x07\" \u{9b};");
    assert!(text.contains("S001") && !text.contains(|c: char| c.is_control() && c != '\n'));
}

#[test]
fn labels_in_two_files() {
    let mut sources = SourceMap::new();
    let [main, lib] = ["main.xcx", "lib.xcx"].map(|name| Span {
        file: sources.add(name.to_owned(), "\ti: a;".to_owned()),
        start: 4,
        end: 5,
    });
    let error = Diagnostic::error(Code::S102, "`a` is declared twice")
        .label(main, "again here")
        .label(lib, "first here")
        .hint("rename one");
    let plain = render(&error, &sources, false);
    assert_eq!(render(&error, &sources, true).lines().count(), plain.lines().count());
    insta::assert_snapshot!(plain);
    assert_eq!(render(&Diagnostic::warning("odd"), &sources, false), "warning: odd");
}
