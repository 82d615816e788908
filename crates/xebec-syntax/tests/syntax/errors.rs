//! Each snapshot shows all that a program reports, so it pins the absence of echoes too.

use xebec_syntax::ast::StmtKind;
use xebec_syntax::{FileId, parse};

use crate::report;

macro_rules! cases {
    ($($name:ident: $source:expr,)*) => {
        $(#[test]
        fn $name() {
            insta::assert_snapshot!(report($source));
        })*
    };
}

cases! {
    characters: "// a\n/* b\n*/ a = 'x';\na = b $$ c;\na = b & c;\n# note\n@Wait 1;\n@nap 1;\na\x01;",
    unterminated_string: ">! \"a;\n>! \"b\";\n>! \"c\" +;\n",
    unterminated_raw_block: "if (a) then\n    json: j <<< {};\nend\n",
    semicolons: "i: a = 1\nif (a) then >! 1 end\nfunc g() { return 1 }\n>! a",
    foreign_habits: "a = 0xFF;\na = .5;\na++;\nif (a = 1) end\na = b | c;\nbreak 1;\ng() @wait;",
    missing_end: "func g() {\n    while (a) do\n        if (b) then\n            h();\n    end\n}\ng();",
    missing_brace: "func g() {\n    h();\n",
    else_if: "if (a) then\nelse if (b) then\nend",
    stray_closers: "end\n}\nif (a) else b; else c; end\n) a;",
    conditions: "if a > 1 then b; end\nif (a) OR (b) then c; end\nwhile (a) then end\nif (a) { b; } else { c; }",
    misspelt_keyword: "whle (a) do\n    b = ;\nend\nif (a) then\nelsif (b) then\n    c;\nend",
    loops: "for x in xs @step 2 do end\nfor x of xs do a; end\nv = for x in xs;",
    brackets: "g(1, 2;\nv = [1 +, 2, *];\nv = [1 :: 2, 3];\nv = (1 2);\nj = {\"a\": 1};",
    declarations: "i: end = 1;\narray: a;\nset:n: b;\nPoint p = q;\narray:Point ps;\ni: c = , d = *;\nin = 1;\n1 = 2;",
    functions: "func g(i: 1) { a = ; }\nfiber h() -> i {}\n@memo i: x;\nspawn 1;",
    nested_definitions: "if (a) then include \"b\"; struct P {} end",
    members: "struct P { >! 1; i: x; }\nenum E {}\nenum F { A, 1, func g() {} B }",
    matches: "match a do\n    case + then b;\n    case 1 -> c;\nend\nv = match a do\n    case 1 then 2;\n    case 2 -> 3\nend;\nmatch a case _ then end",
    bodies: "table: t { columns = [a : i] rows = [] }\nmap: m { schema = [s <-> i] }\nserve: s { port 1 }",
}

#[test]
fn broken_declarations_keep_their_names() {
    let (ast, errors) = parse(FileId(0), "i: a = (1 +), b = 2;\nfunc g(i: ) {}");
    let names: Vec<&str> = (ast.stmts.iter())
        .flat_map(|stmt| match &stmt.kind {
            StmtKind::Decl { declarators, .. } => declarators.iter().map(|d| &d.name).collect(),
            StmtKind::Func(func) => vec![&func.name],
            _ => Vec::new(),
        })
        .map(|name| name.text.as_str())
        .collect();
    assert_eq!((names, errors.len()), (vec!["a", "b", "g"], 2));
}
