//! The fields of message types, read from the text of their definitions.

use std::collections::BTreeMap;

/// Types nest no deeper than this, which ends a definition that holds itself.
pub(super) const MAX_DEPTH: usize = 16;

/// The fields of each type. A message is `package/Type`, and a part of another is as in `package/action/Type_Goal`.
#[derive(Clone, Debug, Default)]
pub(super) struct Definitions(BTreeMap<String, Vec<Field>>);

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Field {
    pub(super) name: String,
    /// The type of the field, or of each of its items.
    pub(super) item: String,
    pub(super) count: Count,
    /// The default of a whole number or a flag.
    pub(super) default: i64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Count {
    One,
    Array(usize),
    /// As many as the number before them says.
    Sequence,
}

impl Definitions {
    /// Adds the types of a file whose path is as in `nav2_msgs/action/Spin.action`.
    pub(super) fn add_file(&mut self, path: &str, text: &str) {
        let (stem, ending) = path.rsplit_once('.').unwrap_or_default();
        let suffixes: &[&str] = match ending {
            "msg" => &[""],
            "srv" => &["_Request", "_Response"],
            "action" => &["_Goal", "_Result", "_Feedback"],
            _ => &[],
        };
        let lines: Vec<&str> = text.lines().map(str::trim).collect();
        for (suffix, part) in suffixes.iter().zip(lines.split(|line| *line == "---")) {
            self.add(&format!("{}{suffix}", stem.replace("/msg/", "/")), part.iter().copied());
        }
    }

    pub(super) fn add<'a>(&mut self, name: &str, lines: impl Iterator<Item = &'a str>) {
        let package = name.split('/').next().unwrap_or_default();
        self.0.insert(name.into(), lines.filter_map(|line| Field::parse(line, package)).collect());
    }

    pub(super) fn fields(&self, name: &str) -> Option<&[Field]> {
        self.0.get(name).map(Vec::as_slice)
    }

    /// Whether both know the type, and lay it or any type in it out differently.
    pub(super) fn differs(&self, other: &Self, name: &str, depth: usize) -> bool {
        let Some((own, theirs)) = self.fields(name).zip(other.fields(name)).filter(|_| depth < MAX_DEPTH) else {
            return false;
        };
        let is_same = |(own, theirs): (&Field, &Field)| {
            (&own.name, &own.item, own.count) == (&theirs.name, &theirs.item, theirs.count)
                && !self.differs(other, &own.item, depth + 1)
        };
        own.len() != theirs.len() || !own.iter().zip(theirs).all(is_same)
    }
}

impl Field {
    /// `None` for a constant, a comment or an empty line.
    fn parse(line: &str, package: &str) -> Option<Self> {
        let mut words = line.split('#').next()?.split_whitespace();
        let (kind, name, default) = (words.next()?, words.next()?, words.next().unwrap_or_default());
        if name.contains('=') || default.starts_with('=') {
            return None;
        }
        let (item, count) = kind.split_once('[').map_or((kind, Count::One), |(item, size)| {
            (item, size.trim_end_matches(']').parse().map_or(Count::Sequence, Count::Array))
        });
        let item = item.split('<').next()?;
        let is_local = !item.contains('/') && item.starts_with(char::is_uppercase);
        let item = if is_local { format!("{package}/{item}") } else { item.into() };
        Some(Self {
            name: name.into(),
            item,
            count,
            default: default.parse().unwrap_or(default.eq_ignore_ascii_case("true").into()),
        })
    }
}

/// The bytes of a number or a flag, which is also its alignment.
pub(super) fn size_of(item: &str) -> Option<usize> {
    Some(match item {
        "bool" | "byte" | "char" | "int8" | "uint8" => 1,
        "int16" | "uint16" => 2,
        "int32" | "uint32" | "float32" => 4,
        "int64" | "uint64" | "float64" => 8,
        _ => return None,
    })
}
