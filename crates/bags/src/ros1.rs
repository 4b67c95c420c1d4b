//! ROS 1 bags, format 2.0.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::ControlFlow;

use ferronav_geometry::Stamp;
use ferronav_messages::Kind;

use crate::rosbag2::{BagFile, MAX_RECORD};
use crate::storage::{Payload, Record, Storage, Topic, Visitor};

const MAGIC: &[u8; 13] = b"#ROSBAG V2.0\n";
const MAX_HEADER: usize = 1 << 20;
/// Messages are held back this long to put them in the order of receipt, s.
const SORTING_TIME: f64 = 5.0;
/// No more than this is held back, which bounds the memory.
const SORTING_BYTES: usize = 64 << 20;

/// The `op` codes of the records.
const MESSAGE: u8 = 2;
const CHUNK: u8 = 5;
const CHUNK_INFO: u8 = 6;
const CONNECTION: u8 = 7;

pub(crate) struct Ros1 {
    file: BagFile,
    connections: BTreeMap<u32, Topic>,
    /// From the index, by the chunk's place in the file: the connections in it.
    chunks: BTreeMap<u64, BTreeSet<u32>>,
    span: Option<(Stamp, Stamp)>,
}

/// A record's `name=value` fields.
struct Fields(Vec<u8>);

type Handler<'a> = dyn FnMut(&Fields, Vec<u8>) -> ControlFlow<()> + 'a;

impl Ros1 {
    pub(crate) fn open(file: BagFile) -> Result<Self, String> {
        let mut bag = Self { file, connections: BTreeMap::new(), chunks: BTreeMap::new(), span: None };
        let mut reader = bag.reader().map_err(|error| error.to_string())?;
        let index = read_header(&mut reader).ok().flatten().and_then(|(header, _)| header.number::<8>("index_pos"));
        let index = index.map(u64::from_le_bytes).ok_or("not a readable ROS 1 bag: it has no header")?;
        // A bag that was cut off has no index, and its connections are found among its messages.
        let (mut connections, mut chunks, mut span) = (BTreeMap::new(), BTreeMap::new(), None::<(Stamp, Stamp)>);
        for start in [index, MAGIC.len() as u64].into_iter().filter(|&start| start > 0) {
            let walked = bag.walk(start, &|_| true, &|fields| fields.op() != Some(MESSAGE), &mut |fields, data| {
                if let (Some(CONNECTION), Some(id)) = (fields.op(), fields.connection()) {
                    connections.insert(id, topic(&fields.text("topic"), &Fields(data).text("type")));
                } else if let (Some(CHUNK_INFO), Some(place)) = (fields.op(), fields.number("chunk_pos")) {
                    let ids = data.as_chunks::<4>().0.iter().step_by(2).map(|id| u32::from_le_bytes(*id));
                    chunks.insert(u64::from_le_bytes(place), ids.collect());
                    if let Some((from, to)) = fields.stamp("start_time").zip(fields.stamp("end_time")) {
                        span = Some(span.map_or((from, to), |(first, last)| (first.min(from), last.max(to))));
                    }
                }
                ControlFlow::Continue(())
            });
            if walked.is_ok() && !chunks.is_empty() {
                break;
            }
        }
        (bag.connections, bag.chunks, bag.span) = (connections, chunks, span);
        Ok(bag)
    }

    fn reader(&self) -> io::Result<BufReader<File>> {
        let (mut reader, mut magic) = (BufReader::new(File::open(self.file.path())?), [0; MAGIC.len()]);
        reader.read_exact(&mut magic)?;
        if magic == *MAGIC { Ok(reader) } else { Err(io::Error::other("this ROS 1 bag is not of format 2.0")) }
    }

    /// Hands over the wanted records from `start` on, with those inside the chunks at the wanted places.
    fn walk(
        &self,
        start: u64,
        wants_chunk: &dyn Fn(u64) -> bool,
        wants: &dyn Fn(&Fields) -> bool,
        handle: &mut Handler<'_>,
    ) -> io::Result<ControlFlow<()>> {
        let mut file = self.reader()?;
        let (size, mut place) = (file.get_ref().metadata()?.len(), file.seek(SeekFrom::Start(start))?);
        while let Some((fields, length)) = read_header(&mut file)? {
            let end = file.stream_position()? + length;
            let flow = match fields.op() {
                Some(CHUNK) if wants_chunk(place) => walk_chunk(&fields, (&mut file).take(length), wants, handle)?,
                Some(CHUNK) => ControlFlow::Continue(()),
                _ if wants(&fields) => handle(&fields, read_data(&mut file, length)?),
                _ => ControlFlow::Continue(()),
            };
            if flow.is_break() {
                return Ok(flow);
            }
            if end > size {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            let here = file.stream_position()?;
            file.seek_relative((end - here) as i64)?;
            place = end;
        }
        Ok(ControlFlow::Continue(()))
    }
}

impl Storage for Ros1 {
    fn topics(&self) -> Vec<Topic> {
        self.connections.values().cloned().collect()
    }

    fn span(&self) -> Option<(Stamp, Stamp)> {
        self.span
    }

    fn read(&self, wanted: &[Topic], visit: &mut Visitor<'_>) -> Result<ControlFlow<()>, String> {
        let topic_of = |id: &u32| self.connections.get(id).filter(|topic| wanted.contains(topic));
        let (mut held, mut count, mut bytes) = (BTreeMap::new(), 0u64, 0);
        let walked = self.walk(
            MAGIC.len() as u64,
            &|place| self.chunks.get(&place).is_none_or(|ids| ids.iter().any(|id| topic_of(id).is_some())),
            &|fields| fields.op() == Some(MESSAGE) && fields.connection().is_some_and(|id| topic_of(&id).is_some()),
            &mut |fields, data| {
                let Some((topic, now)) = fields.connection().and_then(|id| topic_of(&id)).zip(fields.stamp("time"))
                else {
                    return ControlFlow::Continue(());
                };
                (count, bytes) = (count + 1, bytes + data.len() + 64);
                held.insert((now, count), (topic, data));
                while let Some(first) =
                    held.first_entry().filter(|first| now.since(first.key().0) > SORTING_TIME || bytes > SORTING_BYTES)
                {
                    let ((received, _), (topic, data)) = first.remove_entry();
                    bytes -= data.len() + 64;
                    visit(Record { topic, received, payload: Payload::Ros1(&data) })?;
                }
                ControlFlow::Continue(())
            },
        );
        let mut rest = held
            .into_iter()
            .map(|((received, _), (topic, data))| visit(Record { topic, received, payload: Payload::Ros1(&data) }));
        if matches!(walked, Ok(ControlFlow::Break(()))) || rest.any(|flow| flow.is_break()) {
            return Ok(ControlFlow::Break(()));
        }
        match walked {
            Ok(_) if self.chunks.is_empty() && !self.connections.is_empty() => {
                Err("the file is cut off before its index".into())
            }
            walked => walked.map_err(|error| format!("the file is cut off or damaged: {error}")),
        }
    }
}

fn walk_chunk(
    chunk: &Fields,
    packed: impl Read,
    wants: &dyn Fn(&Fields) -> bool,
    handle: &mut Handler<'_>,
) -> io::Result<ControlFlow<()>> {
    let size = chunk.number("size").map_or(0, u32::from_le_bytes);
    check_size(size.into())?;
    let content: Box<dyn Read> = match chunk.text("compression").as_str() {
        "none" => Box::new(packed),
        "bz2" => Box::new(bzip2::read::BzDecoder::new(packed)),
        "lz4" => Box::new(lz4_flex::frame::FrameDecoder::new(packed)),
        other => return Err(io::Error::other(format!("a chunk has the unknown compression `{other:.20}`"))),
    };
    let mut content = BufReader::new(content.take(size.into()));
    while let Some((fields, length)) = read_header(&mut content)? {
        if !wants(&fields) {
            io::copy(&mut (&mut content).take(length), &mut io::sink())?;
        } else if handle(&fields, read_data(&mut content, length)?).is_break() {
            return Ok(ControlFlow::Break(()));
        }
    }
    Ok(ControlFlow::Continue(()))
}

/// The next record's fields and the length of its data, unless the input ends here.
fn read_header(input: &mut impl io::BufRead) -> io::Result<Option<(Fields, u64)>> {
    let read_length = |input: &mut dyn Read| {
        let mut bytes = [0; 4];
        input.read_exact(&mut bytes).map(|()| u64::from(u32::from_le_bytes(bytes)))
    };
    if input.fill_buf()?.is_empty() {
        return Ok(None);
    }
    let length = Some(read_length(input)?).filter(|length| (1..=MAX_HEADER as u64).contains(length));
    let fields = Fields(read_data(input, length.ok_or_else(|| io::Error::other("a record's header is malformed"))?)?);
    Ok(Some((fields, read_length(input)?)))
}

fn read_data(input: &mut impl Read, length: u64) -> io::Result<Vec<u8>> {
    check_size(length)?;
    let mut data = Vec::with_capacity(MAX_HEADER.min(length as usize));
    if input.take(length).read_to_end(&mut data)? as u64 == length {
        Ok(data)
    } else {
        Err(io::ErrorKind::UnexpectedEof.into())
    }
}

fn check_size(size: u64) -> io::Result<()> {
    if size <= MAX_RECORD as u64 {
        Ok(())
    } else {
        Err(io::Error::other(format!("a record is over {} MiB", MAX_RECORD >> 20)))
    }
}

fn topic(name: &str, type_name: &str) -> Topic {
    let modern = if type_name == "tf/tfMessage" { "tf2_msgs/TFMessage" } else { type_name };
    Topic { kind: Kind::from_ros_name(&modern.replacen('/', "/msg/", 1)), ..Topic::new(name, type_name) }
}

impl Fields {
    fn get(&self, name: &str) -> Option<&[u8]> {
        let mut rest = &self.0[..];
        loop {
            let (length, tail) = rest.split_first_chunk()?;
            let (field, tail) = tail.split_at_checked(u32::from_le_bytes(*length) as usize)?;
            if let Some(value) = field.strip_prefix(name.as_bytes()).and_then(|field| field.strip_prefix(b"=")) {
                return Some(value);
            }
            rest = tail;
        }
    }

    fn text(&self, name: &str) -> String {
        String::from_utf8_lossy(self.get(name).unwrap_or_default()).into()
    }

    fn number<const N: usize>(&self, name: &str) -> Option<[u8; N]> {
        self.get(name)?.try_into().ok()
    }

    fn op(&self) -> Option<u8> {
        self.number("op").map(u8::from_le_bytes)
    }

    fn connection(&self) -> Option<u32> {
        self.number("conn").map(u32::from_le_bytes)
    }

    fn stamp(&self, name: &str) -> Option<Stamp> {
        let both = u64::from_le_bytes(self.number(name)?);
        Some(Stamp((both & 0xffff_ffff) as i64 * 1_000_000_000 + (both >> 32) as i64))
    }
}
