//! The built-ins: every row of their table that a program can name, and the few that are syntax.

use std::collections::BTreeSet;

use xebec_bytecode::Owner;

use super::wrapped;

/// The built-ins with no row of their own: owner, name, usage and meaning.
const SYNTAX: &[(Owner, &[&str], &str, &str)] = &[
    (
        Owner::Global,
        &["i"],
        "i(any: value) -> i",
        "Casts to an int. Text that is no number gives 0.",
    ),
    (
        Owner::Global,
        &["f"],
        "f(any: value) -> f",
        "Casts to a float. Text that is no number gives 0.",
    ),
    (Owner::Global, &["s"], "s(any: value) -> s", "The text form of a value."),
    (Owner::Global, &["b"], "b(any: value) -> b", "False for zero, `\"\"`, `\"false\"` and null."),
    (
        Owner::Global,
        &["date"],
        "date(s: text) -> date",
        "Reads `YYYY-MM-DD`, with or without a time.",
    ),
    (Owner::Global, &["date"], "date(s: text, s: pattern) -> date", "Reads a date in any layout."),
    (
        Owner::Global,
        &["channel"],
        "channel(i: capacity) -> channel:T",
        "A new channel, of the type that is expected.",
    ),
    (
        Owner::Record,
        &["fromJson"],
        "T.fromJson(json: value) -> result:T",
        "The struct or enum that some JSON describes, or the path of the part that is wrong.",
    ),
    (Owner::Module("halt"), &["alert"], "halt.alert >! message;", "Writes a warning, and goes on."),
    (
        Owner::Module("halt"),
        &["error"],
        "halt.error >! message;",
        "Unwinds to a `catch`, a running fiber or a call in top-level code, or else ends the program.",
    ),
    (
        Owner::Module("halt"),
        &["fatal"],
        "halt.fatal >! message;",
        "Ends the program with status 1.",
    ),
    (
        Owner::Module("random"),
        &["choice"],
        "random.choice from collection",
        "One element of an array or set, or the default if it has none.",
    ),
    (
        Owner::Module("net"),
        &["request"],
        "net.request { url = …, method = …, headers = …, body = …, timeout = … } as response",
        "Makes any HTTP request. Only `url` is required, and `timeout` is in milliseconds.",
    ),
];

struct Entry {
    owner: Owner,
    names: &'static [&'static str],
    usage: String,
    meaning: String,
}

impl Entry {
    fn is_named(&self, name: &str) -> bool {
        self.names.iter().any(|known| known.eq_ignore_ascii_case(name))
    }

    fn is_about(&self, topic: &str) -> bool {
        topic_names(self.owner).iter().any(|known| known.eq_ignore_ascii_case(topic))
    }
}

/// What an owner is called, the usual name first.
fn topic_names(owner: Owner) -> Vec<&'static str> {
    match owner {
        Owner::Int => vec!["int", "i"],
        Owner::Float => vec!["float", "f"],
        Owner::Bool => vec!["bool", "b"],
        Owner::Str => vec!["string", "str", "s"],
        Owner::Date => vec!["date"],
        Owner::Json => vec!["json"],
        Owner::Array => vec!["array"],
        Owner::Set => vec!["set"],
        Owner::Map => vec!["map"],
        Owner::Table => vec!["table", "row"],
        Owner::Fiber => vec!["fiber"],
        Owner::Option => vec!["option"],
        Owner::Result => vec!["result"],
        Owner::Record => vec!["struct", "enum"],
        Owner::Task => vec!["task"],
        Owner::Channel => vec!["channel"],
        Owner::Database => vec!["database", "db"],
        Owner::Any => vec!["any"],
        Owner::Module(name) => vec![name],
        Owner::Global => vec!["global"],
        Owner::Math => vec!["math", "maths", "mathlib", "math.xcx"],
        Owner::Runtime(_) => Vec::new(),
    }
}

fn heading(owner: Owner) -> String {
    match owner {
        Owner::Module(name) => format!("Module {name}"),
        Owner::Global => "Predefined functions".to_owned(),
        Owner::Math => "Maths, after `include \"math.xcx\";`".to_owned(),
        Owner::Record => "Methods of structs and enums".to_owned(),
        Owner::Any => "Methods of any value".to_owned(),
        _ => format!("Methods of {}", topic_names(owner)[0]),
    }
}

/// Those of one owner are together.
fn entries() -> Vec<Entry> {
    let rows = xebec_std::builtins().map(|(_, builtin)| &builtin.signature);
    let rows = rows.filter(|row| !matches!(row.owner, Owner::Runtime(_))).map(|row| {
        let result = row.result_text().map(|result| format!(" -> {result}")).unwrap_or_default();
        let needs = row.capability.map(|it| format!(" Refused by `--deny={}`.", it.name()));
        let meaning = row.meaning() + &needs.unwrap_or_default();
        Entry { owner: row.owner, names: row.names, usage: row.call_text() + &result, meaning }
    });
    let syntax = SYNTAX.iter().map(|&(owner, names, usage, meaning)| Entry {
        owner,
        names,
        usage: usage.to_owned(),
        meaning: meaning.to_owned(),
    });
    let mut entries: Vec<_> = rows.chain(syntax).collect();
    entries.sort_by_key(|entry| (topic_names(entry.owner)[0], entry.owner.receiver().is_some()));
    entries
}

/// Each topic, each name, and each name after its topic.
pub fn names() -> impl Iterator<Item = String> {
    entries().into_iter().flat_map(|Entry { owner, names, .. }| {
        let topic = topic_names(owner)[0];
        let spellings = move |name: &&str| [(*name).to_owned(), format!("{topic}.{name}")];
        names.iter().flat_map(spellings).chain([topic.to_owned()])
    })
}

/// `name` is a topic, a built-in or `topic.built-in`. A word like `map` is both of the first two.
pub fn explain(name: &str) -> Option<String> {
    let (mut found, others): (Vec<_>, Vec<_>) =
        entries().into_iter().partition(|entry| entry.is_about(name));
    found.extend(others.into_iter().filter(|entry| match name.rsplit_once('.') {
        Some((topic, name)) => entry.is_named(name) && (topic.is_empty() || entry.is_about(topic)),
        None => entry.is_named(name),
    }));
    let describe =
        |entry: &Entry| format!("  {}\n{}", entry.usage, wrapped(&entry.meaning, "      "));
    let section = |entries: &[Entry]| {
        format!(
            "{}\n{}",
            heading(entries[0].owner),
            String::from_iter(entries.iter().map(describe))
        )
    };
    let sections: Vec<_> = found.chunk_by(|a, b| a.owner == b.owner).map(section).collect();
    (!sections.is_empty()).then(|| sections.join("\n"))
}

pub fn listing() -> String {
    let topic = |entry: &Entry| topic_names(entry.owner)[0];
    let section = |entries: &[Entry]| {
        let names: BTreeSet<_> = entries.iter().map(|entry| entry.names[0]).collect();
        format!("{}\n{}", topic(&entries[0]), wrapped(&Vec::from_iter(names).join(" "), "  "))
    };
    entries().chunk_by(|a, b| topic(a) == topic(b)).map(section).collect()
}
