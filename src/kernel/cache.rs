//! Built libraries, kept between runs.
//!
//! A library holds a batch of kernels and is named by the hash of its bytes. Each kernel has a small entry
//! that names its library. Files appear by rename, and a library is checked against its name before use, so
//! concurrent runs and damaged files cost at most a rebuild.
//!
//! A kernel's key is its code, the compiler's version and target, the flags, and the text of a wrapper script. A
//! library is locked against eviction for as long as its batch runs.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};

use tempfile::{NamedTempFile, TempDir};

use super::BuildError;
use super::eviction::{self, SCRATCH};
use crate::base::file::FileError;
use crate::base::hash::digest;
use crate::base::system;

const USUAL_MEGABYTES: u64 = 512;

pub struct Cache {
    folder: PathBuf,
    /// The files of the libraries have this extension.
    extension: &'static str,
    megabytes: u64,
    /// The libraries looked at for this batch. Those that match their names are held, so that no other run evicts them.
    held: Mutex<HashMap<String, Option<File>>>,
    /// Removes a stand-in folder at the end of the run.
    _stand_in: Option<TempDir>,
}

/// Why the usual folder cannot serve as the cache.
#[derive(Debug, thiserror::Error)]
enum Unusable {
    #[error("there is no home folder")]
    NoHome,
    #[error("other users can write to {}", .0.display())]
    Shared(PathBuf),
    #[error("{} is on a noexec mount, from which no kernel can be loaded", .0.display())]
    NoExec(PathBuf),
    #[error(transparent)]
    File(#[from] FileError),
}

impl Cache {
    /// Calls `warn` if nothing can be kept for later runs.
    pub fn open_or_temporary(
        extension: &'static str,
        holds_machine_code: bool,
        warn: impl FnOnce(String),
    ) -> Result<Self, BuildError> {
        let chosen = std::env::var("LITMUSLAB_CACHE_MB").ok().filter(|size| !size.is_empty());
        let megabytes = chosen
            .map_or(Ok(USUAL_MEGABYTES), |size| size.parse().map_err(|_| BuildError::CacheSize(size)))?;
        let can_serve = |folder: &Path| !(holds_machine_code && system::is_noexec(folder));
        let usual = private_folder()
            .and_then(|folder| if can_serve(&folder) { Ok(folder) } else { Err(Unusable::NoExec(folder)) });
        let (folder, _stand_in) = match usual {
            Ok(folder) => (folder, None),
            Err(cause) => {
                let mut parents = [Some(std::env::temp_dir()), dirs::runtime_dir()].into_iter().flatten();
                let parent = parents
                    .find(|parent| can_serve(parent))
                    .ok_or_else(|| BuildError::NoExec(cause.to_string()))?;
                warn(format!(
                    "kernels will not be cached ({cause}); set LITMUSLAB_CACHE to a folder for them"
                ));
                let stand_in = scratch_folder(&parent).map_err(FileError::writing(&parent))?;
                (stand_in.path().to_owned(), Some(stand_in))
            }
        };
        Ok(Self { folder, extension, megabytes, held: Mutex::default(), _stand_in })
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Lets go of the libraries that were looked up or stored so far.
    pub fn release(&self) {
        self.held().clear();
    }

    /// A cache that cannot be trimmed now is no reason to stop a run.
    pub fn trim(&self) {
        _ = eviction::trim(&self.folder, self.megabytes.saturating_mul(1 << 20));
    }

    /// The library that holds the kernel with this key.
    pub fn look_up(&self, key: &str) -> Option<PathBuf> {
        let hash = io::read_to_string(eviction::hold(&self.entry(key)).ok()?).ok();
        let hash = hash.filter(|hash| hash.bytes().all(|byte| byte.is_ascii_hexdigit()))?;
        let library = self.library(&hash);
        let check = |hash: &String| {
            eviction::hold(&library)
                .ok()
                .filter(|_| fs::read(&library).is_ok_and(|bytes| digest(&[&bytes]) == *hash))
        };
        let is_intact = self.held().entry(hash).or_insert_with_key(check).is_some();
        is_intact.then_some(library)
    }

    /// Stores a library that holds the kernels with these keys.
    pub fn store<'k>(&self, bytes: &[u8], keys: impl IntoIterator<Item = &'k str>) -> io::Result<PathBuf> {
        let hash = digest(&[bytes]);
        let library = self.library(&hash);
        let fresh = self.scratch_file(bytes)?;
        let hold = eviction::hold(fresh.path())?;
        fresh.persist(&library)?;
        self.held().insert(hash.clone(), Some(hold));
        for key in keys {
            self.scratch_file(hash.as_bytes())?.persist(self.entry(key))?;
        }
        Ok(library)
    }

    pub fn scratch_file(&self, bytes: &[u8]) -> io::Result<NamedTempFile> {
        let mut file = NamedTempFile::with_prefix_in(SCRATCH, &self.folder)?;
        file.write_all(bytes)?;
        Ok(file)
    }

    fn held(&self) -> MutexGuard<'_, HashMap<String, Option<File>>> {
        self.held.lock().expect("nothing panics while it is locked")
    }

    fn entry(&self, key: &str) -> PathBuf {
        self.folder.join(format!("{key}.kernel"))
    }

    fn library(&self, hash: &str) -> PathBuf {
        self.folder.join(format!("{hash}.{}", self.extension))
    }
}

pub fn scratch_folder(parent: &Path) -> io::Result<TempDir> {
    system::with_mode(0o700).prefix(SCRATCH).tempdir_in(parent)
}

/// `$LITMUSLAB_CACHE`, or else a folder in the user's cache. Whoever can write there can run code as this user.
fn private_folder() -> Result<PathBuf, Unusable> {
    let chosen = std::env::var_os("LITMUSLAB_CACHE").filter(|folder| !folder.is_empty()).map(PathBuf::from);
    let folder = chosen.or_else(|| Some(dirs::cache_dir()?.join("litmuslab"))).ok_or(Unusable::NoHome)?;
    let prepare = || -> io::Result<_> {
        let is_private = system::make_private(&folder)?;
        tempfile::tempfile_in(&folder)?;
        Ok((folder.canonicalize()?, is_private))
    };
    let (real, is_private) = prepare().map_err(FileError::writing(&folder))?;
    if !is_private {
        return Err(Unusable::Shared(folder));
    }
    Ok(real)
}
