//! What rosbag2 puts round its storage files: the folder, its metadata and zstd compression.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use ferronav_files::error::{FileError, InFile, open};
use ferronav_files::text::read_document;
use ferronav_files::unpacked::Unpacked;
use ferronav_files::yaml::Value;

/// The largest message or chunk that is read into memory, bytes.
pub(crate) const MAX_RECORD: usize = 256 << 20;
pub(crate) const ZSTD_MAGIC: [u8; 4] = [0x28, 0xb5, 0x2f, 0xfd];

/// The storage files that `path` stands for, in order.
pub(crate) fn files(path: &Path) -> Result<Vec<PathBuf>, FileError> {
    let metadata = path.join("metadata.yaml");
    if path.extension().is_some_and(|extension| extension == "yaml") && !path.is_dir() {
        listed_in(path)
    } else if !path.is_dir() {
        Ok(vec![path.to_owned()])
    } else if metadata.metadata().is_ok_and(|file| file.len() > 0) {
        listed_in(&metadata)
    } else {
        found_in(path)
    }
}

fn listed_in(metadata: &Path) -> Result<Vec<PathBuf>, FileError> {
    let document = Value::parse(&read_document(metadata)?).in_file(metadata)?;
    let names = document.get("rosbag2_bagfile_information").and_then(|bag| bag.get("relative_file_paths"));
    let names = names.and_then(Value::as_list).filter(|names| !names.is_empty());
    let names = names.ok_or("this is no bag's metadata: it lists no `relative_file_paths`").in_file(metadata)?;
    // Early versions put the folder's own name before each file's.
    let beside = |name: &Value| metadata.with_file_name(name.to_string().rsplit(['/', '\\']).next().unwrap_or(""));
    Ok(names.iter().map(beside).collect())
}

fn found_in(folder: &Path) -> Result<Vec<PathBuf>, FileError> {
    let entries = folder.read_dir().map_err(|error| FileError::io(folder, &error))?;
    let (mut files, others): (Vec<PathBuf>, Vec<PathBuf>) =
        entries.flatten().map(|entry| entry.path()).partition(|file| {
            let name = file.to_string_lossy();
            let plain = name.strip_suffix(".zstd").unwrap_or(&name);
            let is_second_copy = plain != name && Path::new(plain).exists();
            (plain.ends_with(".db3") || plain.ends_with(".mcap")) && !is_second_copy
        });
    files.sort_by_cached_key(|file| {
        let name = file.to_string_lossy();
        let part: Option<u64> = name.rsplit('_').next().and_then(|tail| tail.split('.').next()?.parse().ok());
        (part, file.clone())
    });
    if files.is_empty() {
        let is_bag = |path: &&PathBuf| path.join("metadata.yaml").exists() || path.extension() == Some("bag".as_ref());
        let hint = others.iter().filter(is_bag).min().map(|bag| format!("; did you mean {}?", bag.display()));
        let cause = "this folder is no bag: it has no metadata.yaml, .db3 or .mcap file";
        return Err(FileError::new(folder, format!("{cause}{}", hint.unwrap_or_default())));
    }
    Ok(files)
}

/// A storage file where it lies, or a copy in a temporary folder that goes when this does.
pub(crate) struct BagFile {
    path: PathBuf,
    _folder: Option<tempfile::TempDir>,
}

impl BagFile {
    pub(crate) fn plain(path: &Path) -> Self {
        Self { path: path.to_owned(), _folder: None }
    }

    /// The content of a zstd file, as far as it is whole.
    pub(crate) fn unpacked(path: &Path) -> Result<Self, FileError> {
        let packed = open(path)?;
        let size = packed.metadata().in_file(path)?.len();
        let mut content = Unpacked::new(zstd::Decoder::new(packed).in_file(path)?, size);
        Self::temporary(|copy| match io::copy(&mut content, &mut std::fs::File::create(copy)?) {
            Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => Err(error),
            _ => Ok(()),
        })
        .map_err(|error| FileError::new(path, format!("unpacking it into the temporary folder failed: {error}")))
    }

    pub(crate) fn temporary(fill: impl FnOnce(&Path) -> io::Result<()>) -> io::Result<Self> {
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("bag");
        fill(&path)?;
        Ok(Self { path, _folder: Some(folder) })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }
}

/// The content of a message that was compressed by itself.
pub(crate) fn unpack_message(bytes: &[u8]) -> Result<Vec<u8>, String> {
    let mut content = Vec::new();
    zstd::Decoder::new(bytes)
        .and_then(|decoder| decoder.take(MAX_RECORD as u64).read_to_end(&mut content))
        .map_err(|error| format!("the message does not unpack: {error}"))?;
    if content.len() < MAX_RECORD {
        Ok(content)
    } else {
        Err(format!("the message unpacks to over {} MiB", MAX_RECORD >> 20))
    }
}
