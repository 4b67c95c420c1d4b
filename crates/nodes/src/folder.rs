//! Paths that come from the network, confined to a folder.

use std::path::{Component, Path, PathBuf};

use crate::Params;

/// The folder to which requests are confined, if they are.
#[derive(Clone, Debug)]
pub(crate) struct Folder {
    path: Option<PathBuf>,
    /// The parameter that names it.
    key: &'static str,
}

impl Folder {
    pub(crate) fn new(params: &mut Params, key: &'static str, help: &'static str) -> Self {
        let given = params.read_only(|params| params.optional_text(key, help));
        let folder =
            given.as_ref().and_then(|folder| Path::new(folder).canonicalize().ok()).filter(|folder| folder.is_dir());
        params.require(key, folder.is_some() == given.is_some(), "a folder that exists");
        Self { path: folder, key }
    }

    /// The path for a request's `url`. A relative one is in the folder.
    pub(crate) fn resolve(&self, url: &str) -> Result<PathBuf, String> {
        let path = &expand_home(url.strip_prefix("file://").unwrap_or(url));
        let Some(Component::Normal(name)) = path.components().next_back() else {
            return Err(format!("{url:?} names no file"));
        };
        let path = self
            .path
            .as_ref()
            .map_or_else(|| std::path::absolute(path).unwrap_or(path.into()), |folder| folder.join(path));
        let Some(folder) = &self.path else { return Ok(path) };
        // Links are followed first, so that none leads out.
        let real = path.canonicalize().ok().or_else(|| Some(path.parent()?.canonicalize().ok()?.join(name)));
        real.filter(|real| real.starts_with(folder) && real != folder)
            .ok_or_else(|| format!("{url} is not in {}, {}", self.key, folder.display()))
    }
}

/// The path with the user's home folder in place of a leading `~`.
pub(crate) fn expand_home(path: &str) -> PathBuf {
    let expanded = || Some(std::env::home_dir()?.join(Path::new(path).strip_prefix("~").ok()?));
    expanded().unwrap_or_else(|| path.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_path_leads_out_of_the_folder() {
        let outer = tempfile::tempdir().unwrap();
        let inner = outer.path().canonicalize().unwrap().join("maps");
        std::fs::create_dir(&inner).unwrap();
        std::os::unix::fs::symlink(outer.path(), inner.join("link")).unwrap();
        let folder = Folder { path: Some(inner.clone()), key: "map_folder" };
        assert_eq!(folder.resolve("floor"), Ok(inner.join("floor")));
        for url in ["../floor", "link/floor", "/floor", "", "..", "../maps", "~/floor"] {
            assert!(folder.resolve(url).is_err(), "{url}");
        }
    }
}
