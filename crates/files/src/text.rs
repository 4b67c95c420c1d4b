//! Reading text in whichever encoding and line ending it comes.

use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::error::{FileError, InFile, open};
use crate::unpacked::Unpacked;

const MAX_DOCUMENT: u64 = 2 << 20;
const MAX_LINE: usize = 4 << 20;

/// The file as UTF-8, unpacked first if it is gzip or bzip2.
fn decoded(path: &Path) -> Result<impl BufRead + use<>, FileError> {
    let mut file = BufReader::new(open(path)?);
    let size = file.get_ref().metadata().in_file(path)?.len();
    let mut bytes: Box<dyn BufRead> = match file.fill_buf().in_file(path)? {
        [0x1f, 0x8b, ..] => Box::new(BufReader::new(Unpacked::new(flate2::bufread::MultiGzDecoder::new(file), size))),
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => {
            Box::new(BufReader::new(Unpacked::new(bzip2::bufread::MultiBzDecoder::new(file), size)))
        }
        _ => Box::new(file),
    };
    // UTF-16 without a byte-order mark shows by the zero halves of its first characters.
    let encoding = match bytes.fill_buf().in_file(path)? {
        [1..=127, 0, _, 0, ..] => Some(encoding_rs::UTF_16LE),
        [0, 1..=127, 0, ..] => Some(encoding_rs::UTF_16BE),
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err(FileError::new(path, "the text is UTF-32; save it as UTF-8"));
        }
        _ => None,
    };
    let text = DecodeReaderBytesBuilder::new().encoding(encoding).strip_bom(true).build(bytes);
    Ok(BufReader::new(text))
}

/// A whole small document. Bytes that are not UTF-8 are read as Windows-1252.
pub fn read_document(path: &Path) -> Result<String, FileError> {
    let mut bytes = Vec::new();
    decoded(path)?.take(MAX_DOCUMENT + 1).read_to_end(&mut bytes).in_file(path)?;
    if bytes.len() as u64 > MAX_DOCUMENT {
        return Err(FileError::new(path, format!("the text is over {} MiB", MAX_DOCUMENT >> 20)));
    }
    Ok(String::from_utf8(bytes)
        .unwrap_or_else(|error| encoding_rs::WINDOWS_1252.decode(error.as_bytes()).0.into_owned()))
}

/// The lines of a text file that are neither blank nor `#` comments, trimmed, each with its number.
pub fn content_lines(path: &Path) -> Result<impl Iterator<Item = Result<(usize, String), FileError>>, FileError> {
    let (mut reader, mut number) = (decoded(path)?, 0);
    Ok(std::iter::from_fn(move || {
        loop {
            // Empty lines are passed over in bulk, or a file of nothing else would take long to reach its limit.
            let empty = reader.fill_buf().map(|bytes| bytes.iter().take_while(|&&byte| byte == b'\n').count());
            match empty {
                Ok(empty) => {
                    reader.consume(empty);
                    number += empty + 1;
                }
                Err(error) => return Some(Err(FileError::at_line(path, number + 1, error))),
            }
            let line = match read_line(&mut reader).transpose()? {
                Ok(line) => line,
                Err(error) => return Some(Err(FileError::at_line(path, number, error))),
            };
            let line = String::from_utf8_lossy(&line);
            let line = line.trim();
            if !line.is_empty() && !line.starts_with('#') {
                return Some(Ok((number, line.to_owned())));
            }
        }
    }))
}

/// The next line, ended by LF, CRLF, CR or the end of the file.
fn read_line(reader: &mut impl BufRead) -> io::Result<Option<Vec<u8>>> {
    let mut line = Vec::new();
    while line.len() <= MAX_LINE {
        let buffer = reader.fill_buf()?;
        if buffer.is_empty() {
            return Ok((!line.is_empty()).then_some(line));
        }
        let length = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r')).unwrap_or(buffer.len());
        let ending = buffer.get(length).copied();
        line.extend_from_slice(&buffer[..length]);
        reader.consume(length + usize::from(ending.is_some()));
        if ending == Some(b'\r') && reader.fill_buf()?.first() == Some(&b'\n') {
            reader.consume(1);
        }
        if ending.is_some() {
            return Ok(Some(line));
        }
    }
    Err(io::Error::other(format!("the line is over {} MiB", MAX_LINE >> 20)))
}

/// A field as a finite number; `what` names it in the error.
pub fn finite(field: &str, what: &str) -> Result<f64, String> {
    let number = field.parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| format!("{what} is `{field:.40}`, not a finite number"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_packed_log_that_outgrows_the_limit_is_refused() {
        let lines = vec![b'\n'; 1 << 20];
        let (mut gzip, mut bzip2) = (Vec::new(), Vec::new());
        flate2::read::GzEncoder::new(&lines[..], flate2::Compression::best()).read_to_end(&mut gzip).unwrap();
        bzip2::read::BzEncoder::new(&lines[..], bzip2::Compression::best()).read_to_end(&mut bzip2).unwrap();
        let file = tempfile::NamedTempFile::new().unwrap();
        for mebibyte in [gzip, bzip2] {
            std::fs::write(&file, mebibyte.repeat(129)).unwrap();
            let error = content_lines(file.path()).unwrap().next().unwrap().unwrap_err();
            assert!(error.to_string().ends_with("it unpacks to over 200 times its size"), "{error}");
        }
    }

    #[test]
    fn every_encoding_and_line_ending_gives_the_same_lines() {
        let text = "# é\none\n\n two \n";
        let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
        let forms = [
            text.into(),
            format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
            text.replace('\n', "\r").trim_end().into(),
            utf16(text),
            utf16(&format!("\u{feff}{text}")),
        ];
        let file = tempfile::NamedTempFile::new().unwrap();
        for bytes in forms {
            std::fs::write(&file, bytes).unwrap();
            let lines: Result<Vec<_>, _> = content_lines(file.path()).unwrap().collect();
            assert_eq!(lines.unwrap(), [(2, "one".into()), (4, "two".into())]);
        }
    }
}
