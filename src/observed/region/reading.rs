//! What one file of regions says, in any format.

use super::shape::Shape;

/// Why a statement gives no shape.
pub(super) enum Fault {
    /// The shape is skipped. The reason is worded to follow "it".
    HoldsNoPixel(&'static str),
    /// The file is refused.
    Wrong(String),
}

impl Fault {
    pub(super) const NO_SIZE: Self = Self::HoldsNoPixel("has no size");
    pub(super) const FAR_SIDE: Self = Self::HoldsNoPixel("lies on the far side of the sky");
}

impl From<String> for Fault {
    fn from(problem: String) -> Self {
        Self::Wrong(problem)
    }
}

impl From<&str> for Fault {
    fn from(problem: &str) -> Self {
        Self::Wrong(problem.to_owned())
    }
}

pub(super) fn miscounted(kind: &str, values: &[&str]) -> Fault {
    Fault::Wrong(format!("this {kind} cannot have {} values; decimals need a point", values.len()))
}

#[derive(Default)]
pub(super) struct ParsedFile {
    /// An exclusion cuts into the shapes before it.
    pub shapes: Vec<ParsedShape>,
    pub skipped: Vec<Skipped>,
    pub assumed: Vec<&'static str>,
    /// Whether an exclusion names the frequencies that it is for.
    pub depends_on_plane: bool,
    /// The one that is being read, counted from 1.
    pub line: usize,
}

pub(super) struct ParsedShape {
    pub name: Option<String>,
    pub shape: Shape,
    pub is_excluded: bool,
}

pub(super) struct Skipped {
    pub line: usize,
    pub reason: &'static str,
    pub is_excluded: bool,
}

impl ParsedFile {
    /// The rings and sectors of one statement are regions of their own, and are numbered after its name.
    pub(super) fn add(
        &mut self,
        shapes: Result<Vec<Shape>, Fault>,
        name: Option<&str>,
        is_excluded: bool,
    ) -> Result<(), String> {
        let shapes = self.unless_skipped(shapes, is_excluded)?.unwrap_or_default();
        let name = name.map(str::trim).filter(|name| !name.is_empty());
        let is_single = shapes.len() == 1;
        for (number, shape) in (1..).zip(shapes) {
            let name = name.map(|name| if is_single { name.to_owned() } else { format!("{name} {number}") });
            self.shapes.push(ParsedShape { name, shape, is_excluded });
        }
        Ok(())
    }

    /// `None` for a shape that holds no pixel, which is noted.
    pub(super) fn unless_skipped<T>(
        &mut self,
        shape: Result<T, Fault>,
        is_excluded: bool,
    ) -> Result<Option<T>, String> {
        match shape {
            Ok(shape) => Ok(Some(shape)),
            Err(Fault::Wrong(problem)) => Err(problem),
            Err(Fault::HoldsNoPixel(reason)) => {
                self.skipped.push(Skipped { line: self.line, reason, is_excluded });
                Ok(None)
            }
        }
    }

    pub(super) fn assume(&mut self, guess: &'static str) {
        if !self.assumed.contains(&guess) {
            self.assumed.push(guess);
        }
    }

    /// The first region that was skipped, if no other is left.
    pub(super) fn lost_region(&self) -> Option<&Skipped> {
        let has_none = self.shapes.iter().all(|parsed| parsed.is_excluded);
        self.skipped.iter().find(|skipped| has_none && !skipped.is_excluded)
    }

    /// A sentence for each reason why shapes are skipped.
    pub(super) fn omissions(&self) -> Vec<String> {
        let mut skipped: Vec<_> = self.skipped.iter().map(|skipped| (skipped.reason, skipped.line)).collect();
        skipped.sort_unstable();
        let sentence = |alike: &[(&str, usize)]| match (alike[0], alike.len()) {
            ((reason, line), 1) => format!("a shape in line {line} is skipped, because it {reason}"),
            ((reason, line), count) => format!("{count} shapes from line {line} on are skipped, because each {reason}"),
        };
        skipped.chunk_by(|a, b| a.0 == b.0).map(sentence).collect()
    }
}
