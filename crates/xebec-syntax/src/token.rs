//! Tokens. A token holds no text: its value is read from the source when the parser wants it.

use crate::ast::Scalar;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token {
    pub kind: Tok,
    pub start: u32,
    pub end: u32,
    /// For an opening bracket, the index of the token that closes it; otherwise 0.
    pub closer: u32,
    /// The indentation of the token's line, which guides error recovery only.
    pub indent: u8,
    pub starts_line: bool,
    /// Text just before this token has been reported, so an error here would be an echo.
    pub follows_error: bool,
}

/// The order matters: marks and literals, then reserved words, then words that can be names.
#[rustfmt::skip]
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Tok {
    Eof, Int, Float, Str, Tag, Raw,
    /// A literal that the lexer has reported.
    BadLiteral,
    Plus, PlusPlus, Minus, Star, Slash, Percent, Caret, EqEq, NotEq, Lt, Le, Gt, Ge,
    Bang, AndAnd, OrOr, Cup, Cap, Backslash, CirclePlus, Question, Pipe,
    Assign, PlusAssign, MinusAssign, StarAssign, SlashAssign, PercentAssign,
    Arrow, Bridge, ColonColon, Colon, Comma, CommaComma, Dot, DotDot, Semi,
    LParen, RParen, LBracket, RBracket, LBrace, RBrace, Print, Read,
    AtStep, AtWait, AtAuto, AtPk, AtUnique, AtOptional, AtDefault, AtFk, AtMemo,

    If, Then, ElseIf, Else, End, While, For, In, Do, Break, Continue, Return, Yield, Const,
    True, False, And, Or, Not, Union, Intersection, Difference, SymmetricDifference,

    /// A word that is a keyword nowhere.
    Name,
    IntType, FloatType, StrType, BoolType, Date, Json, Array, Set, Map, Table, Database, Fiber,
    Var, Net, Random, Terminal, Halt, Func, Include, Serve, As, From, To, Has, Elf, Els,
    Struct, Enum, Match, Case, Become, Catch, Defer, Spawn, Test, Option, Result, Task, Channel,
}

/// Whether `word` has a meaning of its own anywhere, even if it can also be a name.
pub fn is_keyword(word: &str) -> bool {
    Tok::of_word(word) != Tok::Name
}

impl Tok {
    /// Any word, and so a valid label.
    pub fn is_word(self) -> bool {
        self >= Tok::If
    }

    pub fn is_name(self) -> bool {
        self >= Tok::Name
    }

    pub fn is_reserved(self) -> bool {
        self.is_word() && !self.is_name()
    }

    /// A word that begins a type of core XCX.
    pub fn is_core_type(self) -> bool {
        (Tok::IntType..=Tok::Fiber).contains(&self)
    }

    /// `=` or a compound form of it.
    pub fn is_assignment(self) -> bool {
        (Tok::Assign..=Tok::PercentAssign).contains(&self)
    }

    pub fn of_word(word: &str) -> Tok {
        match word {
            "UNION" => return Tok::Union,
            "INTERSECTION" => return Tok::Intersection,
            "DIFFERENCE" => return Tok::Difference,
            "SYMMETRIC_DIFFERENCE" => return Tok::SymmetricDifference,
            _ => {}
        }
        let mut buffer = [0; "continue".len()];
        let Some(lower) = buffer.get_mut(..word.len()) else { return Tok::Name };
        lower.copy_from_slice(word.as_bytes());
        lower.make_ascii_lowercase();
        keyword(lower).unwrap_or_else(|| match Scalar::from_word(word) {
            Some(Scalar::Int) => Tok::IntType,
            Some(Scalar::Float) => Tok::FloatType,
            Some(Scalar::Str) => Tok::StrType,
            Some(Scalar::Bool) => Tok::BoolType,
            None => Tok::Name,
        })
    }

    /// How a message names a token that the grammar demands.
    pub fn quoted(self) -> &'static str {
        match self {
            Tok::Assign => "`=`",
            Tok::Arrow => "`->`",
            Tok::Bridge => "`<->`",
            Tok::ColonColon => "`::`",
            Tok::Colon => "`:`",
            Tok::Comma => "`,`",
            Tok::Dot => "`.`",
            Tok::LParen => "`(`",
            Tok::RParen => "`)`",
            Tok::LBracket => "`[`",
            Tok::RBracket => "`]`",
            Tok::LBrace => "`{`",
            Tok::RBrace => "`}`",
            Tok::Then => "`then`",
            Tok::End => "`end`",
            Tok::In => "`in`",
            Tok::Do => "`do`",
            Tok::Yield => "`yield`",
            Tok::Case => "`case`",
            _ => "another token",
        }
    }
}

fn keyword(lower: &[u8]) -> Option<Tok> {
    Some(match lower {
        b"if" => Tok::If,
        b"then" => Tok::Then,
        b"elseif" | b"elif" => Tok::ElseIf,
        b"else" => Tok::Else,
        b"end" => Tok::End,
        b"while" => Tok::While,
        b"for" => Tok::For,
        b"in" => Tok::In,
        b"do" => Tok::Do,
        b"break" => Tok::Break,
        b"continue" => Tok::Continue,
        b"return" => Tok::Return,
        b"yield" => Tok::Yield,
        b"const" => Tok::Const,
        b"true" => Tok::True,
        b"false" => Tok::False,
        b"and" => Tok::And,
        b"or" => Tok::Or,
        b"not" => Tok::Not,
        b"date" => Tok::Date,
        b"json" => Tok::Json,
        b"array" => Tok::Array,
        b"set" => Tok::Set,
        b"map" => Tok::Map,
        b"table" => Tok::Table,
        b"database" => Tok::Database,
        b"fiber" => Tok::Fiber,
        b"var" => Tok::Var,
        b"net" => Tok::Net,
        b"random" => Tok::Random,
        b"terminal" => Tok::Terminal,
        b"halt" => Tok::Halt,
        b"func" | b"function" | b"fun" => Tok::Func,
        b"include" => Tok::Include,
        b"serve" => Tok::Serve,
        b"as" => Tok::As,
        b"from" => Tok::From,
        b"to" => Tok::To,
        b"has" => Tok::Has,
        b"elf" => Tok::Elf,
        b"els" => Tok::Els,
        b"struct" => Tok::Struct,
        b"enum" => Tok::Enum,
        b"match" => Tok::Match,
        b"case" => Tok::Case,
        b"become" => Tok::Become,
        b"catch" => Tok::Catch,
        b"defer" => Tok::Defer,
        b"spawn" => Tok::Spawn,
        b"test" => Tok::Test,
        b"option" => Tok::Option,
        b"result" => Tok::Result,
        b"task" => Tok::Task,
        b"channel" => Tok::Channel,
        _ => return None,
    })
}

/// The operator or mark that `bytes` starts with, and its length.
pub(crate) fn mark(bytes: &[u8]) -> Option<(Tok, usize)> {
    Some(match bytes {
        [b'<', b'-' | b'=', b'>', ..] => (Tok::Bridge, 3),
        [0xE2, 0x88, 0xAA, ..] => (Tok::Cup, 3),
        [0xE2, 0x88, 0xA9, ..] => (Tok::Cap, 3),
        [0xE2, 0x8A, 0x95, ..] => (Tok::CirclePlus, 3),
        [b'+', b'+', ..] => (Tok::PlusPlus, 2),
        [b'+', b'=', ..] => (Tok::PlusAssign, 2),
        [b'-', b'=', ..] => (Tok::MinusAssign, 2),
        [b'*', b'=', ..] => (Tok::StarAssign, 2),
        [b'/', b'=', ..] => (Tok::SlashAssign, 2),
        [b'%', b'=', ..] => (Tok::PercentAssign, 2),
        [b'=', b'=', ..] => (Tok::EqEq, 2),
        [b'!', b'=', ..] => (Tok::NotEq, 2),
        [b'<', b'=', ..] => (Tok::Le, 2),
        [b'>', b'=', ..] => (Tok::Ge, 2),
        [b'!', b'!', ..] => (Tok::Bang, 2),
        [b'&', b'&', ..] => (Tok::AndAnd, 2),
        [b'|', b'|', ..] => (Tok::OrOr, 2),
        [b'-', b'>', ..] => (Tok::Arrow, 2),
        [b':', b':', ..] => (Tok::ColonColon, 2),
        [b',', b',', ..] => (Tok::CommaComma, 2),
        [b'.', b'.', ..] => (Tok::DotDot, 2),
        [b'>', b'!', ..] => (Tok::Print, 2),
        [b'>', b'?', ..] => (Tok::Read, 2),
        [byte, ..] => (short_mark(*byte)?, 1),
        [] => return None,
    })
}

fn short_mark(byte: u8) -> Option<Tok> {
    Some(match byte {
        b'+' => Tok::Plus,
        b'-' => Tok::Minus,
        b'*' => Tok::Star,
        b'/' => Tok::Slash,
        b'%' => Tok::Percent,
        b'^' => Tok::Caret,
        b'<' => Tok::Lt,
        b'>' => Tok::Gt,
        b'=' => Tok::Assign,
        b'!' => Tok::Bang,
        b'\\' => Tok::Backslash,
        b'?' => Tok::Question,
        b'|' => Tok::Pipe,
        b':' => Tok::Colon,
        b',' => Tok::Comma,
        b'.' => Tok::Dot,
        b';' => Tok::Semi,
        b'(' => Tok::LParen,
        b')' => Tok::RParen,
        b'[' => Tok::LBracket,
        b']' => Tok::RBracket,
        b'{' => Tok::LBrace,
        b'}' => Tok::RBrace,
        _ => return None,
    })
}

pub(crate) const AT_WORDS: [(&str, Tok); 9] = [
    ("@step", Tok::AtStep),
    ("@wait", Tok::AtWait),
    ("@auto", Tok::AtAuto),
    ("@pk", Tok::AtPk),
    ("@unique", Tok::AtUnique),
    ("@optional", Tok::AtOptional),
    ("@default", Tok::AtDefault),
    ("@fk", Tok::AtFk),
    ("@memo", Tok::AtMemo),
];
