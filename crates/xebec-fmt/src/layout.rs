//! Chooses line breaks for a flat list of steps, in two passes and linear time.
//!
//! A group stays on its line if that has room for it and for what follows up to the next possible
//! break. Otherwise every break directly inside it is taken. A comment always ends its line.

const MAX_WIDTH: usize = 100;
const INDENT: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Break {
    /// Nothing, or a line end.
    Tight,
    /// A space, or a line end.
    Spaced,
    Always,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Step<'a> {
    Text(&'a str),
    /// At most one space, and none at the start or end of a line.
    Space,
    Break(Break),
    /// An empty line, if a line has just ended.
    Blank,
    /// A comma, if the group is broken.
    LastComma,
    /// A comment on a line of its own.
    Comment(&'a str),
    /// A comment after the code of its line.
    Remark(&'a str),
    Open,
    Close,
    Indent,
    Dedent,
}

pub fn print(steps: &[Step], line_end: &str) -> String {
    let mut page = Page::default();
    let mut widths = group_widths(steps).into_iter();
    let mut broken = Vec::new();
    for &step in steps {
        let is_broken = broken.last().copied().unwrap_or(true);
        match step {
            Step::Text(text) => page.write(text),
            Step::Break(kind) if is_broken || kind == Break::Always => page.end_line(),
            Step::Space | Step::Break(Break::Spaced) => page.wants_space = true,
            Step::LastComma if is_broken => page.write(","),
            Step::Break(_) | Step::LastComma => {}
            Step::Blank => page.wants_blank |= !page.is_open && !page.is_continued,
            Step::Comment(text) => page.comment(text),
            Step::Remark(text) => page.remark(text),
            Step::Open => {
                let width = widths.next().flatten();
                broken.push(width.is_none_or(|width| page.next_column() + width > MAX_WIDTH));
            }
            Step::Close => drop(broken.pop()),
            Step::Indent => page.depth += 1,
            Step::Dedent => page.depth -= 1,
        }
    }
    page.into_text(line_end)
}

/// For each group in turn, the room that it needs on one line, or `None` if it must be broken.
fn group_widths(steps: &[Step]) -> Vec<Option<usize>> {
    let mut widths = Vec::new();
    let (mut open, mut closed) = (Vec::new(), Vec::<(usize, usize)>::new());
    let (mut column, mut line_ends, mut wants_space) = (0, 0, false);
    for &step in steps.iter().chain([&Step::Break(Break::Always)]) {
        if matches!(step, Step::Break(_) | Step::Comment(_) | Step::Remark(_)) {
            closed.drain(..).for_each(|(group, start)| widths[group] = Some(column - start));
        }
        match step {
            Step::Text(text) => {
                let first_line = text.split(['\r', '\n']).next().unwrap_or(text);
                column += usize::from(std::mem::take(&mut wants_space)) + width(first_line);
            }
            Step::Space | Step::Break(Break::Spaced) => wants_space = true,
            Step::Break(Break::Always) | Step::Comment(_) | Step::Remark(_) => line_ends += 1,
            Step::Open => {
                open.push((widths.len(), column + usize::from(wants_space), line_ends));
                widths.push(None);
            }
            Step::Close => {
                let unbroken = open.pop().filter(|&(_, _, before)| before == line_ends);
                closed.extend(unbroken.map(|(group, start, _)| (group, start.min(column))));
            }
            _ => {}
        }
    }
    widths
}

fn width(text: &str) -> usize {
    text.chars().count()
}

#[derive(Default)]
struct Line<'a> {
    code: String,
    /// The column at which the code ends.
    width: usize,
    remark: Option<&'a str>,
}

#[derive(Default)]
struct Page<'a> {
    lines: Vec<Line<'a>>,
    depth: usize,
    /// Whether the last line can take more text.
    is_open: bool,
    /// Whether a comment ended the line where there is no break, so the rest is indented further.
    is_continued: bool,
    wants_space: bool,
    wants_blank: bool,
}

impl<'a> Page<'a> {
    fn next_column(&self) -> usize {
        match self.lines.last() {
            Some(line) if self.is_open => line.width + usize::from(self.wants_space),
            _ => (self.depth + usize::from(self.is_continued)) * INDENT,
        }
    }

    fn write(&mut self, text: &str) {
        let column = self.next_column();
        if !self.is_open {
            if self.wants_blank && !self.lines.is_empty() {
                self.lines.push(Line::default());
            }
            self.lines.push(Line::default());
        }
        let line = self.lines.last_mut().expect("a line is open");
        line.code.extend(std::iter::repeat_n(' ', column - line.width));
        line.code += text;
        line.width = match text.rsplit_once(['\r', '\n']) {
            Some((_, last_line)) => width(last_line),
            None => column + width(text),
        };
        (self.is_open, self.is_continued) = (true, false);
        (self.wants_space, self.wants_blank) = (false, false);
    }

    fn end_line(&mut self) {
        (self.is_open, self.is_continued) = (false, false);
    }

    fn comment(&mut self, text: &str) {
        let interrupts = self.is_open || self.is_continued;
        (self.is_open, self.is_continued) = (false, interrupts);
        self.write(text);
        (self.is_open, self.is_continued) = (false, interrupts);
    }

    fn remark(&mut self, text: &'a str) {
        match self.lines.last_mut() {
            Some(line) if self.is_open => {
                line.remark = Some(text);
                (self.is_open, self.is_continued) = (false, true);
            }
            _ => self.comment(text),
        }
    }

    /// The remarks of neighbouring lines start in one column, unless a line is too long already.
    fn into_text(self, line_end: &str) -> String {
        let aligns = |line: &Line| line.remark.is_some() && line.width <= MAX_WIDTH;
        let mut text = String::new();
        for run in self.lines.chunk_by(|one, next| aligns(one) && aligns(next)) {
            let column = run.iter().map(|line| line.width).max().unwrap_or(0) + 1;
            for line in run {
                text += &line.code;
                if let Some(remark) = line.remark {
                    text.extend(std::iter::repeat_n(' ', column - line.width));
                    text += remark;
                }
                text += line_end;
            }
        }
        text
    }
}
