//! rosbag2's MCAP storage.

use std::collections::BTreeMap;
use std::error::Error;
use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::ops::ControlFlow;

use ferronav_geometry::Stamp;
use mcap::records::{self, MessageHeader};
use mcap::sans_io::indexed_reader::{IndexedReadEvent, IndexedReader, IndexedReaderOptions};
use mcap::sans_io::linear_reader::{LinearReadEvent, LinearReader, LinearReaderOptions};
use mcap::sans_io::summary_reader::{SummaryReadEvent, SummaryReader, SummaryReaderOptions};

use crate::rosbag2::{BagFile, MAX_RECORD};
use crate::storage::{Payload, Record, Storage, Topic, Visitor};

type Outcome<T> = Result<T, Box<dyn Error>>;

pub(crate) struct Mcap {
    file: BagFile,
    /// The index, unless the file was written without one or cut off before it.
    summary: Option<mcap::Summary>,
    channels: BTreeMap<u16, Topic>,
}

impl Mcap {
    pub(crate) fn open(file: BagFile) -> Result<Self, String> {
        let summary = read_summary(&file).ok().flatten();
        let summary = summary.filter(|summary| !summary.chunk_indexes.is_empty() && !summary.channels.is_empty());
        let mut channels = BTreeMap::new();
        if let Some(summary) = &summary {
            for (&id, channel) in &summary.channels {
                let type_name = channel.schema.as_ref().map_or("", |schema| &schema.name);
                channels.insert(id, topic(&channel.topic, type_name, &channel.message_encoding));
            }
        } else {
            let mut schemas = BTreeMap::new();
            let walked = walk(&file, |record| {
                if let records::Record::Schema { header, .. } = record {
                    schemas.insert(header.id, header.name);
                } else if let records::Record::Channel(channel) = record {
                    let type_name = schemas.get(&channel.schema_id).map_or("", String::as_str);
                    channels.insert(channel.id, topic(&channel.topic, type_name, &channel.message_encoding));
                }
                ControlFlow::Continue(())
            });
            if let (Err(error), true) = (walked, channels.is_empty()) {
                return Err(format!("not a readable MCAP file: {error}"));
            }
        }
        Ok(Self { file, summary, channels })
    }

    fn read_indexed(
        &self,
        summary: &mcap::Summary,
        wanted: &[Topic],
        mut visit: impl FnMut(&MessageHeader, &[u8]) -> ControlFlow<()>,
    ) -> Outcome<ControlFlow<()>> {
        let channels = summary.channels.values();
        let names = channels.filter(|channel| self.channels.get(&channel.id).is_some_and(|t| wanted.contains(t)));
        let options = IndexedReaderOptions::new()
            .include_topics(names.map(|channel| &channel.topic))
            .with_record_length_limit(MAX_RECORD);
        let mut reader = IndexedReader::new_with_options(summary, options)?;
        let (mut file, mut chunk) = (File::open(self.file.path())?, Vec::new());
        while let Some(event) = reader.next_event() {
            match event? {
                IndexedReadEvent::ReadChunkRequest { offset, length } => {
                    chunk.clear();
                    file.seek(SeekFrom::Start(offset))?;
                    file.by_ref().take(length as u64).read_to_end(&mut chunk)?;
                    reader.insert_chunk_record_data(offset, &chunk)?;
                    check_crc(&mut file, summary, offset)?;
                }
                IndexedReadEvent::Message { header, data } => {
                    if visit(&header, data).is_break() {
                        return Ok(ControlFlow::Break(()));
                    }
                }
            }
        }
        Ok(ControlFlow::Continue(()))
    }
}

impl Storage for Mcap {
    fn topics(&self) -> Vec<Topic> {
        self.channels.values().cloned().collect()
    }

    fn span(&self) -> Option<(Stamp, Stamp)> {
        let statistics = self.summary.as_ref()?.stats.as_ref()?;
        Some((Stamp(statistics.message_start_time as i64), Stamp(statistics.message_end_time as i64)))
    }

    fn read(&self, wanted: &[Topic], visit: &mut Visitor<'_>) -> Result<ControlFlow<()>, String> {
        let mut on_message = |header: &MessageHeader, data: &[u8]| {
            let topic = self.channels.get(&header.channel_id).filter(|topic| wanted.contains(topic));
            topic.map_or(ControlFlow::Continue(()), |topic| {
                visit(Record { topic, received: Stamp(header.log_time as i64), payload: Payload::Cdr(data) })
            })
        };
        let outcome = match &self.summary {
            Some(summary) => self.read_indexed(summary, wanted, on_message),
            None => walk(&self.file, |record| match record {
                records::Record::Message { header, data } => on_message(&header, &data),
                _ => ControlFlow::Continue(()),
            }),
        };
        outcome.map_err(|error| format!("the file is cut off or damaged: {error}"))
    }
}

fn topic(name: &str, type_name: &str, encoding: &str) -> Topic {
    let topic = Topic::new(name, type_name);
    Topic { kind: topic.kind.filter(|_| encoding == "cdr"), ..topic }
}

/// The indexed reader leaves the checksum alone. rosbag2 writes none by default, which reads as zero.
fn check_crc(file: &mut File, summary: &mcap::Summary, offset: u64) -> Outcome<()> {
    // The record's opcode and length, two times and the unpacked size come first.
    const BEFORE_CRC: u64 = 1 + 4 * 8;
    let mut indexes = summary.chunk_indexes.iter();
    let index = indexes.find(|index| index.compressed_data_offset().is_ok_and(|start| start == offset));
    let (index, mut crc) = (index.ok_or("a chunk is not in the index")?, [0; 4]);
    file.seek(SeekFrom::Start(index.chunk_start_offset + BEFORE_CRC))?;
    file.read_exact(&mut crc)?;
    if crc == [0; 4] {
        return Ok(());
    }
    file.seek(SeekFrom::Start(index.chunk_start_offset))?;
    let options = LinearReaderOptions::default().with_skip_start_magic(true).with_skip_end_magic(true);
    walk_records(file.take(index.chunk_length), options, |_| ControlFlow::Continue(())).map(drop)
}

fn read_summary(file: &BagFile) -> Outcome<Option<mcap::Summary>> {
    let mut file = File::open(file.path())?;
    let options = SummaryReaderOptions::default().with_file_size(file.metadata()?.len());
    let mut reader = SummaryReader::new_with_options(options.with_record_length_limit(MAX_RECORD));
    while let Some(event) = reader.next_event() {
        match event? {
            SummaryReadEvent::ReadRequest(length) => {
                let read = file.read(reader.insert(length))?;
                reader.notify_read(read);
            }
            SummaryReadEvent::SeekRequest(place) => reader.notify_seeked(file.seek(place)?),
        }
    }
    Ok(reader.finish())
}

/// Visits every record in file order.
fn walk(file: &BagFile, visit: impl FnMut(records::Record<'_>) -> ControlFlow<()>) -> Outcome<ControlFlow<()>> {
    walk_records(File::open(file.path())?, LinearReaderOptions::default(), visit)
}

fn walk_records(
    bytes: impl Read,
    options: LinearReaderOptions,
    mut visit: impl FnMut(records::Record<'_>) -> ControlFlow<()>,
) -> Outcome<ControlFlow<()>> {
    let mut file = BufReader::new(bytes);
    let mut reader =
        LinearReader::new_with_options(options.with_validate_chunk_crcs(true).with_record_length_limit(MAX_RECORD));
    while let Some(event) = reader.next_event() {
        match event? {
            LinearReadEvent::ReadRequest(length) => {
                let read = file.read(reader.insert(length))?;
                reader.notify_read(read);
            }
            LinearReadEvent::Record { opcode, data } => {
                if visit(mcap::parse_record(opcode, data)?).is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
        }
    }
    Ok(ControlFlow::Continue(()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::recording::Recording;

    #[test]
    fn a_flipped_bit_is_reported_with_or_without_an_index() {
        for has_index in [true, false] {
            let mut bytes = std::io::Cursor::new(Vec::new());
            let options = mcap::WriteOptions::new().compression(None).emit_chunk_indexes(has_index);
            let mut writer = options.create(&mut bytes).unwrap();
            let channel_id = writer.add_channel(0, "/scan", "cdr", &BTreeMap::new()).unwrap();
            let header = MessageHeader { channel_id, sequence: 0, log_time: 1, publish_time: 1 };
            writer.write_to_known_channel(&header, b"payload").unwrap();
            writer.finish().unwrap();
            drop(writer);
            let (mut bytes, file) = (bytes.into_inner(), tempfile::NamedTempFile::new().unwrap());
            let damage = |bytes: &[u8]| {
                std::fs::write(&file, bytes).unwrap();
                let recording = Recording::open(file.path()).unwrap();
                recording.read(recording.topics(), |_| ControlFlow::Continue(()))
            };
            assert!(damage(&bytes).is_empty());
            let place = bytes.windows(7).position(|window| window == b"payload").unwrap();
            bytes[place] ^= 1;
            assert!(damage(&bytes)[0].to_string().contains("CRC"));
        }
    }

    #[test]
    fn a_record_that_overruns_its_chunk_is_reported() {
        let record = |opcode: u8, body: &[u8]| [&[opcode][..], &(body.len() as u64).to_le_bytes(), body].concat();
        let chunk = [&[0; 32][..], &5_u64.to_le_bytes(), &record(0x80, &[0; 20])].concat();
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, [mcap::MAGIC, &record(1, &[0; 8]), &record(6, &chunk)].concat()).unwrap();
        let error = Recording::open(file.path()).err().unwrap().to_string();
        assert!(error.contains("not a readable MCAP file"), "{error}");
    }
}
