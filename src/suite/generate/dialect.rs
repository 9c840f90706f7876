//! The dialects that tests can be generated in, and the choice of what such a test may use.

use std::sync::LazyLock;

use super::{GenerateError, source};
use crate::program::Architecture;
use crate::program::sketch::Bytes;
use crate::program::sketch::dialect::{CONTROL, DATA, PO, UpdateKind, fence, mode, update};
pub use crate::program::sketch::dialect::{Dependency, Dialect, Direction, Link, Mode};

pub static DIALECTS: LazyLock<Vec<&Dialect>> = LazyLock::new(|| {
    Architecture::ALL
        .iter()
        .flat_map(|architecture| architecture.description().dialects)
        .chain(OF_SOURCE)
        .collect()
});

/// Stands for an access that is not atomic.
pub(super) const PLAIN: &str = "*";

const UPDATES: &[Link] =
    &[update("Rmw", "rmw", UpdateKind::Swap, 1), update("Amo.LdAdd", "amo.ldadd", UpdateKind::Add, 1)];

#[rustfmt::skip]
const OF_SOURCE: &[Dialect] = &[
    Dialect {
        name: "C",
        links: &[
            PO, fence("FenceSc", "fencesc", "seq_cst"), fence("FenceAcq", "fenceacq", "acquire"),
            fence("FenceRel", "fencerel", "release"), fence("FenceAR", "fencear", "acq_rel"), DATA, CONTROL,
        ],
        modes: &[
            mode("Rlx", "relaxed", "relaxed"), mode("Na", PLAIN, PLAIN), mode("Acq", "acquire", ""),
            mode("Rel", "", "release"), mode("Sc", "seq_cst", "seq_cst"),
        ],
        updates: UPDATES,
        has_mixed_sizes: false,
        print: source::c,
    },
    Dialect {
        name: "Java",
        links: &[
            PO, fence("FenceSc", "fencesc", "fullFence"), fence("FenceAcq", "fenceacq", "acquireFence"),
            fence("FenceRel", "fencerel", "releaseFence"), DATA, CONTROL,
        ],
        modes: &[
            mode("Na", "get", "set"), mode("Rlx", "getOpaque", "setOpaque"), mode("Acq", "getAcquire", ""),
            mode("Rel", "", "setRelease"), mode("Sc", "getVolatile", "setVolatile"),
        ],
        updates: UPDATES,
        has_mixed_sizes: false,
        print: source::java,
    },
    Dialect {
        name: "Rust",
        links: &[
            PO, fence("FenceSc", "fencesc", "SeqCst"), fence("FenceAcq", "fenceacq", "Acquire"),
            fence("FenceRel", "fencerel", "Release"), fence("FenceAR", "fencear", "AcqRel"), DATA, CONTROL,
        ],
        modes: &[mode("Rlx", "Relaxed", "Relaxed"), mode("Acq", "Acquire", ""), mode("Rel", "", "Release"), mode("Sc", "SeqCst", "SeqCst")],
        updates: UPDATES,
        has_mixed_sizes: false,
        print: source::rust,
    },
];

/// The links and modes that generated tests may use.
pub struct Palette {
    pub dialect: &'static Dialect,
    pub links: Vec<&'static Link>,
    pub modes: Vec<&'static Mode>,
    /// The parts that accesses may touch. Tests of one size have none.
    pub parts: Vec<Bytes>,
}

impl Palette {
    /// Lets accesses be of the parts with these names, or of `all`.
    pub fn with_parts(mut self, names: &[String]) -> Result<Self, GenerateError> {
        if !names.is_empty() && !self.dialect.has_mixed_sizes {
            return Err(GenerateError::OneSize(self.dialect.name));
        }
        let all: Vec<Bytes> = Bytes::all().collect();
        self.parts = self.dialect.choose(names, &all, [0, all.len()], Bytes::to_string, "part")?;
        Ok(self)
    }
}

impl Dialect {
    /// # Panics
    /// If there is none of that name.
    pub fn named(name: &str) -> &'static Self {
        DIALECTS.iter().find(|dialect| dialect.name == name).expect("the name is that of a dialect")
    }

    pub fn is_source(&self) -> bool {
        OF_SOURCE.iter().any(|dialect| dialect.name == self.name)
    }

    pub fn of(architecture: Architecture) -> &'static Self {
        &architecture.description().dialects[0]
    }

    /// By tag and by notation, or `all`. Without names: program order, the full fence, and the default mode.
    /// An RMW is no part of `all`, and must be named.
    pub fn palette(
        &'static self,
        links: &[impl AsRef<str>],
        modes: &[impl AsRef<str>],
    ) -> Result<Palette, GenerateError> {
        let every_link: Vec<&Link> = self.links.iter().chain(self.updates).collect();
        let every_mode: Vec<&Mode> = self.modes.iter().collect();
        let palette = Palette {
            dialect: self,
            links: self.choose(links, &every_link, [2, self.links.len()], |link| link.tag.into(), "link")?,
            modes: self.choose(
                modes,
                &every_mode,
                [1, self.modes.len()],
                |mode| mode.notation.into(),
                "mode",
            )?,
            parts: Vec::new(),
        };
        let lacks = |direction| !palette.modes.iter().any(|mode| mode.suits(direction));
        match [Direction::Read, Direction::Write].map(lacks) {
            [false, false] => Ok(palette),
            [reads, _] => Err(GenerateError::NoModeFor(if reads { "reads" } else { "writes" })),
        }
    }

    /// The first `usual` entries of the table are chosen if there are no names, and the first `all` by that word.
    fn choose<T: Copy>(
        &self,
        names: &[impl AsRef<str>],
        table: &[T],
        [usual, all]: [usize; 2],
        name_of: fn(&T) -> String,
        kind: &'static str,
    ) -> Result<Vec<T>, GenerateError> {
        let means = |name: &str, index: usize| {
            let name = name.trim();
            name_of(&table[index]).eq_ignore_ascii_case(name)
                || index < all && name.eq_ignore_ascii_case("all")
        };
        if let Some(stray) =
            names.iter().find(|name| !(0..table.len()).any(|index| means(name.as_ref(), index)))
        {
            let known = table.iter().map(name_of).collect();
            return Err(GenerateError::UnknownName {
                dialect: self.name,
                kind,
                name: stray.as_ref().into(),
                known,
            });
        }
        let is_chosen = |&index: &usize| match names {
            [] => index < usual,
            _ => names.iter().any(|name| means(name.as_ref(), index)),
        };
        Ok((0..table.len()).filter(is_chosen).map(|index| table[index]).collect())
    }
}
