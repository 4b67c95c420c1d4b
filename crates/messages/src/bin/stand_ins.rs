//! Writes the definitions of the stand-in packages into the folder that is its argument. The package's build runs it.

use std::io::{Error, Result};
use std::path::PathBuf;

fn main() -> Result<()> {
    let folder = PathBuf::from(std::env::args_os().nth(1).ok_or_else(|| Error::other("usage: stand_ins FOLDER"))?);
    for (path, text) in ferronav_messages::internal::stand_in_files() {
        let path = folder.join(path);
        path.parent().map(std::fs::create_dir_all).transpose()?;
        std::fs::write(path, text)?;
    }
    Ok(())
}
