//! Rewriting little-endian CDR from one layout of a type into another, field by field and by name.

use super::definitions::{Count, Definitions, Field, MAX_DEPTH, size_of};

/// Pairs of names for the same thing.
const SYNONYMS: [[&str; 2]; 3] = [["goals", "poses"], ["index", "waypoint_index"], ["goal", "waypoint_pose"]];
/// A field that only gathers what another layout has beside it.
const WRAPPER: &str = "tracking_feedback";
/// What fields that we lack say, unless that is their default. Our services succeed, and a waypoint that we list has failed.
const ASSUMED: [(&str, i64); 2] = [("success", 1), ("waypoint_status", 3)];
/// A request that has items in this field would mean something else without them.
const ESSENTIAL: &str = "viapoints";

const HEADER: [u8; 4] = [0, 1, 0, 0];
const DAMAGED: &str = "it does not fit its definition";

type Outcome<T> = Result<T, &'static str>;

/// A value in the source, which lies from `start` up to `end`.
#[derive(Clone, Copy)]
struct Source<'a> {
    name: &'a str,
    item: &'a str,
    count: Count,
    start: usize,
    end: usize,
}

struct Translation<'a> {
    from: &'a Definitions,
    to: &'a Definitions,
    /// These and the output are without the header, since alignment counts from behind it.
    bytes: &'a [u8],
    output: Vec<u8>,
}

/// The message of type `name` in `bytes`, as `to` lays it out.
pub(super) fn translate(bytes: &[u8], name: &str, from: &Definitions, to: &Definitions) -> Outcome<Vec<u8>> {
    let bytes =
        bytes.get(HEADER.len()..).filter(|_| bytes.starts_with(&HEADER[..2])).ok_or("it is no little-endian CDR")?;
    let mut translation = Translation { from, to, bytes, output: Vec::with_capacity(bytes.len()) };
    let sources = translation.members(name, 0, 0)?;
    if sources.iter().any(|it| it.name == ESSENTIAL && translation.length(it.start) != Ok(0)) {
        return Err("viapoints are not supported: ask compute_path_through_poses");
    }
    translation.write_struct(name, &sources, 0)?;
    Ok([&HEADER, &translation.output[..]].concat())
}

impl<'a> Translation<'a> {
    fn write_struct(&mut self, name: &str, sources: &[Source<'a>], depth: usize) -> Outcome<()> {
        let fields = self.to.fields(name).filter(|_| depth < MAX_DEPTH).ok_or(DAMAGED)?;
        // ROS gives a type without fields one byte.
        self.output.extend(fields.is_empty().then_some(0));
        for field in fields {
            let is_synonym =
                |other: &str| SYNONYMS.iter().any(|pair| pair.contains(&other) && pair.contains(&&*field.name));
            match sources.iter().find(|it| it.name == field.name).or(sources.iter().find(|it| is_synonym(it.name))) {
                Some(&source) => self.write_field(field, source, depth + 1)?,
                None if field.name == WRAPPER => self.write_struct(&field.item, sources, depth + 1)?,
                None => self.write_default(field, depth + 1)?,
            }
        }
        Ok(())
    }

    fn write_field(&mut self, field: &Field, source: Source<'a>, depth: usize) -> Outcome<()> {
        match (field.count, source.count) {
            (Count::One, Count::One) => self.write_item(&field.item, source, depth),
            // One layout keeps the list inside a type, with a header.
            (Count::One, Count::Sequence) => self.write_struct(&field.item, &[source], depth),
            (Count::Sequence, Count::One) => {
                let list =
                    self.members(source.item, source.start, depth)?.into_iter().find(|it| it.count == Count::Sequence);
                self.write_field(field, list.ok_or(DAMAGED)?, depth)
            }
            (own, theirs) if own == theirs => {
                let (count, mut start) = self.items(theirs, source.start)?;
                if own == Count::Sequence {
                    self.write_number(4, count as i64);
                }
                for _ in 0..count {
                    let end = self.end_of_item(source.item, start, depth)?;
                    self.write_item(&field.item, Source { count: Count::One, start, end, ..source }, depth)?;
                    start = end;
                }
                Ok(())
            }
            _ => Err(DAMAGED),
        }
    }

    fn write_item(&mut self, item: &str, source: Source<'a>, depth: usize) -> Outcome<()> {
        let is_whole = |item: &str| size_of(item).is_some() && !item.starts_with("float");
        let is_aligned = source.start % 8 == self.output.len() % 8;
        match (size_of(item), size_of(source.item)) {
            (Some(size), Some(own)) if item == source.item || is_whole(item) && is_whole(source.item) => {
                self.write_number(size, self.number(own, source.start)?);
            }
            (None, None) if item == "string" && source.item == item => {
                self.output.resize(self.output.len().next_multiple_of(4), 0);
                self.output.extend(&self.bytes[source.start.next_multiple_of(4)..source.end]);
            }
            (None, None) if item == source.item && is_aligned && !self.to.differs(self.from, item, depth) => {
                self.output.extend(&self.bytes[source.start..source.end]);
            }
            (None, None) => self.write_struct(item, &self.members(source.item, source.start, depth)?, depth)?,
            // One layout has only the first field of the other's type.
            (Some(_), None) => {
                let first = *self.members(source.item, source.start, depth)?.first().ok_or(DAMAGED)?;
                self.write_item(item, first, depth + 1)?;
            }
            (None, Some(_)) => {
                let name = &self.to.fields(item).and_then(<[_]>::first).ok_or(DAMAGED)?.name;
                self.write_struct(item, &[Source { name, ..source }], depth)?;
            }
            _ => return Err(DAMAGED),
        }
        Ok(())
    }

    fn write_default(&mut self, field: &Field, depth: usize) -> Outcome<()> {
        let assumed = ASSUMED.iter().find(|(name, _)| *name == field.name).map(|&(_, value)| value);
        match (field.count, size_of(&field.item)) {
            (Count::Sequence, _) => self.write_number(4, 0),
            (Count::Array(_), _) => return Err(DAMAGED),
            (_, Some(size)) => self
                .write_number(size, if field.item.starts_with("float") { 0 } else { assumed.unwrap_or(field.default) }),
            _ if field.item == "string" => {
                self.write_number(4, 1);
                self.output.push(0);
            }
            _ => self.write_struct(&field.item, &[], depth)?,
        }
        Ok(())
    }

    fn write_number(&mut self, size: usize, bits: i64) {
        self.output.resize(self.output.len().next_multiple_of(size), 0);
        self.output.extend(&bits.to_le_bytes()[..size]);
    }

    /// The fields of a value of type `name` that begins at `start`.
    fn members(&self, name: &str, mut start: usize, depth: usize) -> Outcome<Vec<Source<'a>>> {
        let mut members = Vec::new();
        for field @ Field { name, item, count, .. } in
            self.from.fields(name).filter(|_| depth < MAX_DEPTH).ok_or(DAMAGED)?
        {
            let end = self.end_of_field(field, start, depth + 1)?;
            match name == WRAPPER {
                true => members.extend(self.members(item, start, depth + 1)?),
                false => members.push(Source { name, item, count: *count, start, end }),
            }
            start = end;
        }
        Ok(members)
    }

    fn end_of_field(&self, field: &Field, start: usize, depth: usize) -> Outcome<usize> {
        let (count, start) = self.items(field.count, start)?;
        (0..count).try_fold(start, |start, _| self.end_of_item(&field.item, start, depth))
    }

    /// Every item takes a byte or more, so a count that is too large soon fails here.
    fn end_of_item(&self, item: &str, start: usize, depth: usize) -> Outcome<usize> {
        let end = match size_of(item) {
            Some(size) => start.next_multiple_of(size) + size,
            None if item == "string" => (start.next_multiple_of(4) + 4).saturating_add(self.length(start)?),
            None => {
                let fields = self.from.fields(item).filter(|_| depth < MAX_DEPTH).ok_or(DAMAGED)?;
                fields.iter().try_fold(start, |start, field| self.end_of_field(field, start, depth + 1))?.max(start + 1)
            }
        };
        if end <= self.bytes.len() { Ok(end) } else { Err(DAMAGED) }
    }

    /// How many items a field has, and where they begin.
    fn items(&self, count: Count, start: usize) -> Outcome<(usize, usize)> {
        Ok(match count {
            Count::One => (1, start),
            Count::Array(count) => (count, start),
            Count::Sequence => (self.length(start)?, start.next_multiple_of(4) + 4),
        })
    }

    fn length(&self, start: usize) -> Outcome<usize> {
        self.number(4, start).map(|bits| bits as usize)
    }

    fn number(&self, size: usize, start: usize) -> Outcome<i64> {
        let (start, mut bits) = (start.next_multiple_of(size), [0; 8]);
        bits[..size].copy_from_slice(self.bytes.get(start..start + size).ok_or(DAMAGED)?);
        Ok(i64::from_le_bytes(bits))
    }
}
