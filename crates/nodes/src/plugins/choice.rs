//! Several plugins of one kind, of which a goal names one by its id.

use std::ops::{Index, IndexMut};

/// The plugins in the order of their ids.
pub(crate) struct Choices<T>(Vec<(String, T)>);

impl<T> Choices<T> {
    pub(crate) fn new(ids: Vec<String>, mut make: impl FnMut(&str) -> T) -> Self {
        Self(ids.into_iter().map(|id| (id.clone(), make(&id))).collect())
    }

    /// The place of the plugin with this id, or of the first if it is empty. The error calls it a `kind`.
    pub(crate) fn find(&self, kind: &str, id: &str) -> Result<usize, String> {
        self.0.iter().position(|(known, _)| id.is_empty() || known == id).ok_or_else(|| {
            let known: Vec<&str> = self.0.iter().map(|(id, _)| id.as_str()).collect();
            format!("no {kind} has the id `{id:.100}`; the ids are {}", known.join(", "))
        })
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter().map(|(_, plugin)| plugin)
    }
}

impl<T> Index<usize> for Choices<T> {
    type Output = T;

    fn index(&self, place: usize) -> &T {
        &self.0[place].1
    }
}

impl<T> IndexMut<usize> for Choices<T> {
    fn index_mut(&mut self, place: usize) -> &mut T {
        &mut self.0[place].1
    }
}
