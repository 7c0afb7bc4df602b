//! Lines for a terminal, each of which knows how to look and how easily it can be spared.

/// The most lines that a command prints when it stops, on both streams together.
pub(crate) const MOST_LINES: usize = 60;

/// The text may hold any character that content does.
#[derive(Debug, Clone)]
pub(crate) struct Line {
    pub(crate) text: String,
    pub(crate) tone: Tone,
    need: Need,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Tone {
    Plain,
    Heading,
    Good,
    Wary,
    Bad,
    /// To be copied into a file.
    Paste,
}

/// What a line is for. When there is too little room, the later ones go first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Need {
    Conclusion,
    Cause,
    Edit,
    Example,
    Summary,
    Detail,
}

impl Need {
    pub(crate) fn line(self, text: impl Into<String>) -> Line {
        Line { text: text.into(), tone: Tone::Plain, need: self }
    }
}

impl Line {
    pub(crate) fn toned(self, tone: Tone) -> Self {
        Self { tone, ..self }
    }
}

/// Leaves out the least needed `lines` until they fit the `room`, and says so.
pub(crate) fn fit(lines: Vec<Line>, room: usize) -> Vec<Line> {
    if lines.len() <= room {
        return lines;
    }
    let total = lines.len();
    let mut kept: Vec<_> = lines.into_iter().enumerate().collect();
    kept.sort_by_key(|(place, line)| (line.need, *place));
    kept.truncate(room.saturating_sub(1));
    kept.sort_by_key(|(place, _)| *place);
    let note = format!("({} more lines are left out; --json has everything)", total - kept.len());
    kept.into_iter().map(|(_, line)| line).chain([Need::Conclusion.line(note)]).collect()
}
