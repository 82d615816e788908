//! Turns the cases of a `match` into decisions that test each part of the subject at most once.
//!
//! A row is a case with the tests that it has still to pass. Testing a part splits the rows, and
//! the first row with no tests left wins. Equal lists of rows share their decisions, which keeps
//! wide matches small. Some sets of patterns are exponential all the same, so the work is limited.

use foldhash::HashMap;
use xebec_bytecode::{Type, TypeKind};

use super::Case;
use super::pattern::{Keys, Pattern, PatternId, Patterns};

/// How many rows and tests may be copied in all, and how many more for each case.
const BUDGET: usize = 8_000_000;
const BUDGET_PER_CASE: usize = 100;

/// A part of the subject.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct PartId(usize);

impl PartId {
    pub const WHOLE: PartId = PartId(0);
}

/// An index into [`Decisions::nodes`]. A node leads only to earlier ones.
pub type NodeId = usize;

pub enum Decision {
    /// Nothing matches.
    Missing,
    /// The case matches, with these parts as its variables. If its guard fails, `otherwise` decides.
    Case { case: usize, variables: Vec<PartId>, otherwise: Option<NodeId> },
    /// The branches are in the order of their keys, and `otherwise` is for any keys between.
    Split { part: PartId, branches: Vec<Branch>, otherwise: Option<NodeId> },
}

pub struct Branch {
    pub keys: Keys,
    /// The fields that are read here, and the parts that they are.
    pub loads: Vec<(u32, PartId)>,
    pub next: NodeId,
}

pub struct Node {
    pub decision: Decision,
    /// How many ways lead here.
    pub entries: usize,
    /// If there are several, the parts that each of them has read for it.
    pub needs: Vec<PartId>,
}

pub struct Decisions {
    /// The last is where to start.
    pub nodes: Vec<Node>,
    /// For each case, how many nodes choose it.
    pub entries: Vec<usize>,
    /// A pattern for a value that no case matches.
    pub missing: Option<String>,
    pub parts: Parts,
}

pub struct Parts {
    types: Vec<Type>,
    /// By the enclosing part, its tag and the number of the field.
    fields: HashMap<(PartId, i64, u32), PartId>,
}

impl Parts {
    pub fn ty(&self, part: PartId) -> Type {
        self.types[part.0]
    }

    pub fn known_field(&self, of: PartId, tag: i64, field: u32) -> Option<PartId> {
        self.fields.get(&(of, tag, field)).copied()
    }

    fn field(&mut self, of: PartId, tag: i64, field: u32) -> PartId {
        *self.fields.entry((of, tag, field)).or_insert_with(|| {
            self.types.push(self.types[of.0].variants()[tag as usize].fields[field as usize].ty);
            PartId(self.types.len() - 1)
        })
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Row {
    case: usize,
    /// The next to be made is last.
    tests: Vec<(PartId, PatternId)>,
    /// The number of each variable that is bound so far, and its part.
    bound: Vec<(usize, PartId)>,
}

struct Builder<'m> {
    cases: &'m [Case],
    patterns: &'m Patterns,
    result: Decisions,
    known: HashMap<Vec<Row>, NodeId>,
    /// The key of each part that was tested on the way to the current rows.
    trail: Vec<(PartId, i64)>,
    budget: usize,
}

impl Decisions {
    /// `None` if that takes too much work.
    pub(super) fn between(cases: &[Case], patterns: &Patterns, subject: Type) -> Option<Decisions> {
        let parts = Parts { types: vec![subject], fields: HashMap::default() };
        let result =
            Decisions { nodes: Vec::new(), entries: vec![0; cases.len()], missing: None, parts };
        let budget = BUDGET + BUDGET_PER_CASE * cases.len();
        let mut builder = Builder {
            cases,
            patterns,
            result,
            known: HashMap::default(),
            trail: Vec::new(),
            budget,
        };
        let rows = cases.iter().enumerate().map(|(case, written)| {
            let mut row = Row { case, tests: Vec::new(), bound: Vec::new() };
            builder.require(&mut row, PartId::WHOLE, written.pattern);
            row
        });
        let rows = rows.collect();
        builder.node(rows)?;
        Some(builder.result)
    }
}

/// Every key that a value of this type can have.
pub fn domain(ty: Type) -> Keys {
    match (ty.kind(), ty.variants().len()) {
        (TypeKind::Bool, _) => (0, 1),
        (_, 0) => (i64::MIN, i64::MAX),
        (_, variants) => (0, variants as i64 - 1),
    }
}

impl<'m> Builder<'m> {
    fn require(&self, row: &mut Row, part: PartId, pattern: PatternId) {
        match *self.patterns.get(pattern) {
            Pattern::Any => {}
            Pattern::Bind(variable) => row.bound.push((variable, part)),
            _ => row.tests.push((part, pattern)),
        }
    }

    fn copy(&mut self, row: &Row) -> Option<Row> {
        self.budget = self.budget.checked_sub(1 + row.tests.len() + row.bound.len())?;
        Some(row.clone())
    }

    fn always_wins(&self, row: &Row) -> bool {
        row.tests.is_empty() && self.cases[row.case].guard.is_none()
    }

    fn node(&mut self, mut rows: Vec<Row>) -> Option<NodeId> {
        rows.truncate(
            rows.iter().position(|row| self.always_wins(row)).map_or(rows.len(), |last| last + 1),
        );
        rows.dedup();
        if let Some(&id) = self.known.get(&rows) {
            let node = &mut self.result.nodes[id];
            node.entries += 1;
            if node.entries == 2 {
                node.needs = mentioned(&rows);
            }
            return Some(id);
        }
        let decision = match rows.first().map(|first| first.tests.last()) {
            None => {
                self.result.missing = Some(self.result.parts.example(&self.trail));
                Decision::Missing
            }
            Some(None) => self.choose(&rows)?,
            Some(Some(&(part, _))) => self.split(&rows, part)?,
        };
        self.result.nodes.push(Node { decision, entries: 1, needs: Vec::new() });
        self.known.insert(rows, self.result.nodes.len() - 1);
        Some(self.result.nodes.len() - 1)
    }

    /// The first row has passed its tests. Its guard is asked once, whatever alternatives remain.
    fn choose(&mut self, rows: &[Row]) -> Option<Decision> {
        let Row { case, mut bound, .. } = rows[0].clone();
        bound.sort_unstable();
        self.result.entries[case] += 1;
        let otherwise = if self.cases[case].guard.is_some() {
            let later = rows.iter().filter(|row| row.case != case).map(|row| self.copy(row));
            let later = later.collect::<Option<_>>()?;
            Some(self.node(later)?)
        } else {
            None
        };
        Some(Decision::Case {
            case,
            variables: bound.into_iter().map(|(_, part)| part).collect(),
            otherwise,
        })
    }

    /// Adds `row` to `out` without its test of `part`, once for each alternative of that test.
    fn take_test(
        &mut self,
        row: &Row,
        part: PartId,
        out: &mut Vec<(Row, Option<PatternId>)>,
    ) -> Option<()> {
        let mut row = self.copy(row)?;
        let test = row
            .tests
            .iter()
            .rposition(|&(tested, _)| tested == part)
            .map(|at| row.tests.remove(at).1);
        let Some(Pattern::Or(alternatives)) = test.map(|test| self.patterns.get(test)) else {
            out.push((row, test));
            return Some(());
        };
        alternatives.iter().try_for_each(|&alternative| {
            let mut row = row.clone();
            self.require(&mut row, part, alternative);
            self.take_test(&row, part, out)
        })
    }

    fn test(&self, test: Option<PatternId>) -> Option<(Keys, &'m [(u32, PatternId)])> {
        match self.patterns.get(test?) {
            Pattern::Test(keys, fields) => Some((*keys, fields)),
            _ => None,
        }
    }

    fn split(&mut self, rows: &[Row], part: PartId) -> Option<Decision> {
        let mut tested = Vec::new();
        rows.iter().try_for_each(|row| self.take_test(row, part, &mut tested))?;
        let ranges: Vec<_> =
            tested.iter().filter_map(|&(_, test)| Some(self.test(test)?.0)).collect();
        let (pieces, gap) = partition(&ranges, domain(self.result.parts.ty(part)));

        let mut groups = vec![(Vec::new(), Vec::new()); pieces.len()];
        let mut untested = Vec::new();
        for (row, test) in tested {
            let ((low, high), fields) = self.test(test).unwrap_or(((i64::MIN, i64::MAX), &[]));
            let first = pieces.partition_point(|piece| piece.0 < low);
            for ((rows, loads), _) in groups[first..]
                .iter_mut()
                .zip(&pieces[first..])
                .take_while(|(_, piece)| piece.1 <= high)
            {
                let mut row = self.copy(&row)?;
                for &(field, pattern) in fields
                    .iter()
                    .rev()
                    .filter(|(_, id)| !matches!(self.patterns.get(*id), Pattern::Any))
                {
                    let inner = self.result.parts.field(part, low, field);
                    loads.push((field, inner));
                    self.require(&mut row, inner, pattern);
                }
                rows.push(row);
            }
            untested.extend(test.is_none().then_some(row));
        }

        let mut branches: Vec<Branch> = Vec::new();
        for (keys, (rows, mut loads)) in pieces.into_iter().zip(groups) {
            loads.sort_unstable();
            loads.dedup();
            branches.push(Branch { keys, loads, next: self.assuming(part, keys.0, rows)? });
        }
        let otherwise = match gap {
            Some(key) => Some(self.assuming(part, key, untested)?),
            None => None,
        };
        Some(Decision::Split { part, branches, otherwise })
    }

    fn assuming(&mut self, part: PartId, key: i64, rows: Vec<Row>) -> Option<NodeId> {
        self.trail.push((part, key));
        let node = self.node(rows);
        self.trail.pop();
        node
    }
}

fn mentioned(rows: &[Row]) -> Vec<PartId> {
    let of = |row: &Row| {
        row.tests
            .iter()
            .map(|test| test.0)
            .chain(row.bound.iter().map(|bound| bound.1))
            .collect::<Vec<_>>()
    };
    let mut parts: Vec<_> = rows.iter().flat_map(of).collect();
    parts.sort_unstable();
    parts.dedup();
    parts
}

/// Cuts the keys in `ranges` into ascending pieces, each wholly inside or outside each range. Also
/// gives the key nearest to 0 that is in `domain` and in no range, if there is one.
fn partition(ranges: &[Keys], domain: Keys) -> (Vec<Keys>, Option<i64>) {
    let ends = |(low, high): Keys, change: isize| {
        [(i128::from(low), change), (i128::from(high) + 1, -change)]
    };
    let filled = ranges.iter().filter(|(low, high)| low <= high);
    let mut edges: Vec<_> = filled.flat_map(|&keys| ends(keys, 1)).chain(ends(domain, 0)).collect();
    edges.sort_unstable();
    let (mut pieces, mut gaps, mut depth) = (Vec::new(), Vec::new(), 0);
    for &[(start, change), (end, _)] in edges.array_windows() {
        depth += change;
        let (low, high) = (start as i64, (end - 1) as i64);
        match depth {
            _ if start == end => {}
            0 => gaps.push(0.clamp(low, high)),
            _ => pieces.push((low, high)),
        }
    }
    (pieces, gaps.into_iter().min_by_key(|key| key.unsigned_abs()))
}
