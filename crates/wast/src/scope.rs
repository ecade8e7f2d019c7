//! The names that a script gives to modules and instances.

use crate::stop::Stop;
use std::collections::HashMap;

/// Items by name, and under `None` the latest.
pub(crate) struct Scope<T>(HashMap<Option<String>, T>);

impl<T> Default for Scope<T> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<T: Clone> Scope<T> {
    /// A failure unbinds the name, or the assertions that follow would run on an older module.
    pub(crate) fn bind(
        &mut self,
        name: &Option<String>,
        item: Result<T, Stop>,
    ) -> Result<(), Stop> {
        self.0.remove(name);
        self.0.remove(&None);
        let item = item?;
        self.0.insert(name.clone(), item.clone());
        self.0.insert(None, item);
        Ok(())
    }

    pub(crate) fn get(&self, name: &Option<String>) -> Result<T, Stop> {
        self.0.get(name).cloned().ok_or_else(|| {
            Stop::Other(match name {
                Some(name) => format!("no module named {name}"),
                None => "no module to use".to_owned(),
            })
        })
    }
}
