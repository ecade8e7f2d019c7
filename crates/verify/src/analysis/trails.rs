//! The record of how secrets moved, from which an error's path is read.

use crate::kind::Site;
use crate::value::Trail;
use crate::violation::Origin;

/// For each operation, the secret that first reached it. A trail is the last operation that a
/// secret went through or, past the operations, its origin. A link is set once, and only to a trail
/// that already exists, so following links ends.
pub(super) struct Trails {
    links: Vec<Option<Trail>>,
    origins: Vec<Origin>,
}

impl Trails {
    pub(super) fn new(ops: usize) -> Self {
        Self {
            links: vec![None; ops],
            origins: Vec::new(),
        }
    }

    /// The trail of a secret that appears here.
    pub(super) fn start(&mut self, origin: Origin) -> Trail {
        if self.origins.last() != Some(&origin) {
            self.origins.push(origin);
        }
        Trail((self.links.len() + self.origins.len() - 1) as u32)
    }

    /// The trail of a secret that came along `trail` and went through `site`.
    #[inline]
    pub(super) fn extend(&mut self, trail: Trail, site: Site) -> Trail {
        self.links[site as usize].get_or_insert(trail);
        Trail(site)
    }

    /// The origin of a trail, and its operations from there on.
    pub(super) fn follow(&self, mut trail: Trail) -> (Origin, Vec<Site>) {
        let mut sites = Vec::new();
        while let Some(Some(earlier)) = self.links.get(trail.0 as usize) {
            sites.push(trail.0);
            trail = *earlier;
        }
        sites.reverse();
        let index = (trail.0 as usize).checked_sub(self.links.len());
        let origin = index.and_then(|index| self.origins.get(index));
        (origin.copied().unwrap_or(Origin::Stale), sites)
    }
}
