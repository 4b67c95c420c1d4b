//! rosbag2's sqlite3 storage.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use ferronav_geometry::Stamp;
use rusqlite::{Connection, OpenFlags};

use crate::rosbag2::BagFile;
use crate::storage::{Payload, Record, Storage, Topic, Visitor};

pub(crate) struct Sqlite {
    connection: Connection,
    topics: BTreeMap<i64, Topic>,
    file: BagFile,
}

impl Sqlite {
    pub(crate) fn open(mut file: BagFile) -> Result<Self, String> {
        // Opened as immutable, SQLite writes nothing beside the bag, but ignores the write-ahead log
        // that a killed recorder leaves. Such a bag is recovered in a copy.
        let has_log = log_of(file.path()).metadata().is_ok_and(|log| log.len() > 0);
        if has_log {
            let original = file;
            file = BagFile::temporary(|copy| {
                std::fs::copy(original.path(), copy)?;
                std::fs::copy(log_of(original.path()), log_of(copy)).map(drop)
            })
            .map_err(|error| format!("copying it to recover its write-ahead log failed: {error}"))?;
        }
        let read = || {
            let connection = if has_log {
                Connection::open(file.path())?
            } else {
                let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
                Connection::open_with_flags(immutable_uri(file.path()), flags)?
            };
            // With this set, SQLite opens a file that is shorter than its header says.
            connection.pragma_update(None, "writable_schema", true)?;
            let topics = connection
                .prepare("SELECT id, name, type FROM topics")?
                .query_map([], |row| {
                    Ok((row.get(0)?, Topic::new(&row.get::<_, String>(1)?, &row.get::<_, String>(2)?)))
                })?
                .collect::<Result<_, _>>()?;
            Ok((connection, topics))
        };
        let (connection, topics) = read().map_err(|error: rusqlite::Error| format!("not a readable bag: {error}"))?;
        Ok(Self { connection, topics, file })
    }

    fn is_whole(&self) -> bool {
        let number = |pragma| self.connection.pragma_query_value(None, pragma, |row| row.get::<_, i64>(0));
        let mut header = [0; 32];
        let read = std::fs::File::open(self.file.path()).and_then(|mut file| {
            std::io::Read::read_exact(&mut file, &mut header)?;
            file.metadata()
        });
        let pages = u32::from_be_bytes([header[28], header[29], header[30], header[31]]);
        read.is_ok_and(|file| number("page_size").is_ok_and(|size| i64::from(pages) * size <= file.len() as i64))
    }
}

impl Storage for Sqlite {
    fn topics(&self) -> Vec<Topic> {
        self.topics.values().cloned().collect()
    }

    fn span(&self) -> Option<(Stamp, Stamp)> {
        let end = |order| {
            let query = format!("SELECT timestamp FROM messages ORDER BY id {order} LIMIT 1");
            self.connection.query_row(&query, [], |row| row.get(0)).map(Stamp).ok()
        };
        end("ASC").zip(end("DESC"))
    }

    fn read(&self, wanted: &[Topic], visit: &mut Visitor<'_>) -> Result<ControlFlow<()>, String> {
        let ids = self.topics.iter().filter(|(_, topic)| wanted.contains(topic));
        let ids: Vec<String> = ids.map(|(id, _)| id.to_string()).collect();
        // The index of a file that was cut off may be lost, so that is read in the order written.
        let whole = self.is_whole();
        let query = format!(
            "SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({}) ORDER BY {}",
            ids.join(","),
            if whole { "timestamp, id" } else { "id" }
        );
        let mut read = || -> rusqlite::Result<ControlFlow<()>> {
            let mut statement = self.connection.prepare(&query)?;
            let mut rows = statement.query([])?;
            while let Some(row) = rows.next()? {
                let Some(topic) = self.topics.get(&row.get(0)?) else { continue };
                let payload = Payload::Cdr(row.get_ref(2)?.as_bytes().unwrap_or_default());
                if visit(Record { topic, received: Stamp(row.get(1)?), payload }).is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
            Ok(ControlFlow::Continue(()))
        };
        match read() {
            Ok(ControlFlow::Continue(())) | Err(_) if !whole => Err("the file is cut off".into()),
            outcome => outcome.map_err(|error| error.to_string()),
        }
    }
}

fn log_of(database: &Path) -> PathBuf {
    let mut path = database.as_os_str().to_owned();
    path.push("-wal");
    path.into()
}

fn immutable_uri(path: &Path) -> String {
    let escaped: String = path.as_os_str().as_encoded_bytes().iter().map(|byte| format!("%{byte:02x}")).collect();
    format!("file:{escaped}?immutable=1")
}
