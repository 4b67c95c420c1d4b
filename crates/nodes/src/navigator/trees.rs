//! Finding and reading the files of behaviour trees.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use ferronav_behavior::{Blackboard, NAVIGATE_THROUGH_POSES, NAVIGATE_TO_POSE, Tree};
use ferronav_formats::{FileError, internal::read_document};

use super::params::NavigatorParams;
use crate::Params;
use crate::folder::Folder;

/// The names of Nav2's default trees. A file that names one of these also runs where Nav2 is not installed.
const NAV2_DEFAULTS: [&str; 3] = [
    "navigate_to_pose_w_replanning_and_recovery.xml",
    "navigate_through_poses_w_replanning_and_recovery.xml",
    "navigate_w_replanning_and_recovery.xml",
];

/// The text of a tree.
#[derive(Clone)]
pub(super) struct TreeSource {
    /// Empty for a built-in one.
    path: PathBuf,
    xml: Arc<str>,
}

impl TreeSource {
    fn built_in(is_through_poses: bool) -> Self {
        Self {
            path: PathBuf::new(),
            xml: if is_through_poses { NAVIGATE_THROUGH_POSES } else { NAVIGATE_TO_POSE }.into(),
        }
    }

    fn read(path: &Path) -> Result<Self, FileError> {
        // A pipe or a device would hold the node up.
        if path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir()) {
            return Err(FileError::new(path, "this is not a regular file"));
        }
        Ok(Self { path: path.into(), xml: read_document(path)?.into() })
    }

    pub(super) fn is_same_tree(&self, other: &Self) -> bool {
        self.xml == other.xml
    }

    pub(super) fn load(&self, params: &NavigatorParams) -> Result<Tree, FileError> {
        let mut blackboard = Blackboard::default();
        params.write_to(&mut blackboard);
        Tree::load(&self.xml, blackboard).map_err(|error| FileError::new(&self.path, error))
    }
}

/// Where goals get their trees from.
pub(super) struct Trees {
    /// For one pose, and through several.
    defaults: [TreeSource; 2],
    always_reloads: bool,
    folder: Folder,
}

impl Trees {
    pub(super) fn new(params: &mut Params, navigator: &NavigatorParams) -> Self {
        let defaults = [
            default_tree(
                params,
                navigator,
                false,
                "default_nav_to_pose_bt_xml",
                "The file of the behaviour tree for a goal that names none; unset, the built-in one",
            ),
            default_tree(
                params,
                navigator,
                true,
                "default_nav_through_poses_bt_xml",
                "The same for `navigate_through_poses`",
            ),
        ];
        Self {
            defaults,
            always_reloads: params.flag("always_reload_bt_xml", false, "Read those files again for every goal"),
            folder: Folder::new(
                params,
                "behavior_tree_folder",
                "Confines the trees that goals name to this folder; unset, any path goes",
            ),
        }
    }

    /// The tree that a goal has `named`, or else the default one.
    pub(super) fn find(&self, named: &str, is_through_poses: bool) -> Result<TreeSource, String> {
        let default = &self.defaults[usize::from(is_through_poses)];
        let path = match named.trim() {
            "" if self.always_reloads && default.path != Path::new("") => default.path.clone(),
            "" => return Ok(default.clone()),
            named => self.folder.resolve(&expand(named))?,
        };
        TreeSource::read(&path).map_err(|error| error.to_string())
    }
}

fn default_tree(
    params: &mut Params,
    navigator: &NavigatorParams,
    is_through_poses: bool,
    key: &str,
    help: &'static str,
) -> TreeSource {
    let built_in = TreeSource::built_in(is_through_poses);
    let Some(path) = params.optional_text(key, help).map(|given| PathBuf::from(expand(&given))) else {
        return built_in;
    };
    if !path.exists() && NAV2_DEFAULTS.iter().any(|name| path.ends_with(name)) {
        params.note(format!("{key} names a default tree of Nav2's, which is not installed, so the built-in one runs"));
        return built_in;
    }
    match TreeSource::read(&path).and_then(|source| Ok((source.load(navigator)?, source))) {
        Ok((tree, _)) if is_through_poses && !tree.reads_goals() => {
            params.note(format!("{key} names a tree that does not read {{goals}}, so the built-in one runs"));
            built_in
        }
        Ok((_, source)) => source,
        Err(error) => {
            params.require(key, false, &format!("a behaviour tree that can be run: {error}"));
            built_in
        }
    }
}

/// Replaces a leading `$(find-pkg-share PACKAGE)`, which Nav2's launch files do for its parameters.
fn expand(given: &str) -> String {
    let expanded = || {
        let (package, rest) = given.strip_prefix("$(find-pkg-share ")?.split_once(')')?;
        let prefixes = std::env::var_os("AMENT_PREFIX_PATH")?;
        let share = std::env::split_paths(&prefixes)
            .map(|prefix| prefix.join("share").join(package.trim()))
            .find(|share| share.is_dir())?;
        Some(format!("{}{rest}", share.display()))
    };
    expanded().unwrap_or_else(|| given.into())
}
