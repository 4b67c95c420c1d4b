//! `check`: the robot as the stack understands it, and what it does not honour.

use std::io::Write;

use ferronav_nodes::internal::{Review, review};

use crate::args::Parameters;
use crate::failure::Failure;
use crate::report::printable;
use crate::settings;

pub(crate) fn run(args: &Parameters) -> Result<(), Failure> {
    let review = review(&settings::parameters(args)?)?;
    // A closed pipe is no reason to fail.
    lines(&review).iter().for_each(|line| _ = writeln!(std::io::stdout(), "{}", printable(line)));
    let errors: Vec<String> = review.errors.iter().map(ToString::to_string).collect();
    if errors.is_empty() { Ok(()) } else { Err(Failure::Input(errors.join("; "))) }
}

fn lines(review: &Review) -> Vec<String> {
    let rows = || review.sections.iter().flat_map(|section| &section.rows);
    let names = rows().map(|(name, _)| name.len()).max().unwrap_or(0);
    let values = rows().map(|(_, fact)| fact.value.chars().count()).max().unwrap_or(0);
    let mut lines = Vec::new();
    for section in &review.sections {
        lines.push(section.title.clone());
        let rows = section.rows.iter();
        lines.extend(rows.map(|(name, fact)| format!("  {name:names$}  {:values$}  {}", fact.value, fact.origin)));
    }
    for (title, notes) in [("Not honoured as stated", &review.notes), ("Without effect", &review.unused)] {
        lines.extend([String::new(), title.into()]);
        lines.extend(notes.iter().map(|note| format!("  - {note}")));
        lines.extend(notes.is_empty().then(|| "  nothing".into()));
    }
    lines
}
