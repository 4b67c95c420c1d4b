//! XML as plain elements, within limits. No entity is expanded but XML's own five.

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

const MAX_BYTES: usize = 1 << 20;
const MAX_ELEMENTS: usize = 10_000;
const MAX_ATTRIBUTES: usize = 64;
/// The longest name of an element, an attribute, a node or an entry, in bytes.
pub(crate) const MAX_NAME: usize = 200;
/// Trees are built and ticked by recursion, so this bounds the stack.
pub(crate) const MAX_DEPTH: usize = 64;

/// Why a text is not a tree that can be run.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {cause}")]
#[non_exhaustive]
pub struct LoadError {
    /// From 1.
    pub line: usize,
    /// In words.
    pub cause: String,
}

impl LoadError {
    pub(crate) fn new(line: usize, cause: impl ToString) -> Self {
        Self {
            line,
            cause: cause.to_string().chars().take(500).map(|c| if c.is_control() { ' ' } else { c }).collect(),
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Element {
    pub(crate) tag: String,
    pub(crate) attributes: Vec<(String, String)>,
    pub(crate) children: Vec<Element>,
    pub(crate) line: usize,
}

impl Element {
    pub(crate) fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(known, _)| known == name).map(|(_, value)| value.as_str())
    }

    pub(crate) fn error(&self, cause: impl ToString) -> LoadError {
        LoadError::new(self.line, cause)
    }

    fn new(start: &BytesStart<'_>, line: usize) -> Result<Self, String> {
        let name = |name: &str| match name.len() {
            0..=MAX_NAME => Ok(name.to_owned()),
            _ => Err(format!("a name is over {MAX_NAME} bytes long")),
        };
        let mut element = Self { tag: name(start.name().as_ref())?, line, ..Self::default() };
        for attribute in start.attributes() {
            if element.attributes.len() == MAX_ATTRIBUTES {
                return Err(format!("{} has over {MAX_ATTRIBUTES} attributes", element.tag));
            }
            let attribute = attribute.map_err(not_xml)?;
            element.attributes.push((
                name(attribute.key.as_ref())?,
                attribute.normalized_value(XmlVersion::Implicit1_0).map_err(not_xml)?.into(),
            ));
        }
        Ok(element)
    }
}

/// The document's one outermost element.
pub(crate) fn parse(text: &str) -> Result<Element, LoadError> {
    if text.len() > MAX_BYTES {
        return Err(LoadError::new(1, format!("the text is over {} MiB", MAX_BYTES >> 20)));
    }
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
    let (mut reader, mut open, mut document) = (Reader::from_str(&text), Vec::<Element>::new(), None);
    let (mut line, mut counted, mut elements) = (1, 0, 0);
    loop {
        let position = (reader.buffer_position() as usize).clamp(counted, text.len());
        line += text.as_bytes()[counted..position].iter().filter(|&&byte| byte == b'\n').count();
        counted = position;
        let error = |cause: String| LoadError::new(line, cause);
        let event = reader.read_event().map_err(|cause| error(not_xml(cause)))?;
        if let Event::Start(start) | Event::Empty(start) = &event {
            elements += 1;
            if open.len() == MAX_DEPTH || elements > MAX_ELEMENTS {
                return Err(error(format!(
                    "the elements nest over {MAX_DEPTH} deep, or there are over {MAX_ELEMENTS}"
                )));
            }
            open.push(Element::new(start, line).map_err(error)?);
        }
        match event {
            Event::Empty(_) | Event::End(_) => match (open.pop(), open.last_mut()) {
                (closed, Some(parent)) => parent.children.extend(closed),
                (Some(second), None) if document.is_some() => {
                    return Err(second.error("a second element follows <root>"));
                }
                (closed, None) => document = closed,
            },
            Event::DocType(_) => {
                return Err(error("a DOCTYPE is not allowed, because entities are not expanded".into()));
            }
            Event::Eof => match open.pop() {
                Some(unclosed) => return Err(unclosed.error(format!("<{}> is never closed", unclosed.tag))),
                None => return document.ok_or_else(|| LoadError::new(1, "this is not XML: it has no element")),
            },
            _ => {}
        }
    }
}

fn not_xml(cause: impl std::fmt::Display) -> String {
    format!("not valid XML: {cause}")
}
