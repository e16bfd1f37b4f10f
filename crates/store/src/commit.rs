//! The steps that change a database's files: commit, flush and merge. Each ends in one atomic, durable write, a log
//! frame or a manifest, and only then shows its result to readers.

use parking_lot::{Mutex, RwLock};

use crate::format::blob::Blob;
use crate::format::log::Log;
use crate::format::manifest::{self, Manifest};
use crate::group::Groups;
use crate::layers::Layers;
use crate::vfs::Folder;
use crate::write::Draft;
use crate::{Cancel, Result, Settings, Snapshot, StoreError, spill};

/// If the background has not flushed by the time the log is this many times its limit, commits do it themselves.
const LOG_OVERRUN: u64 = 4;

pub struct Committer {
    pub folder: Folder,
    pub settings: Settings,
    current: RwLock<Snapshot>,
    groups: Groups<Draft, Result<bool>>,
    files: Mutex<Files>,
    /// Held for a whole merge, so that the parts being merged stay at the bottom of their stacks.
    merging: Mutex<()>,
}

struct Files {
    log: Log,
    /// The commit that the manifest stands for.
    flushed: u64,
    /// A failure after which it is unknown what the files say.
    failure: Option<StoreError>,
}

impl Files {
    fn check(&self) -> Result<()> {
        self.failure.clone().map_or(Ok(()), |failure| Err(StoreError::Unwritable(Box::new(failure))))
    }
}

fn extension(name: &str) -> &str {
    name.rsplit_once('.').map_or("", |(_, extension)| extension)
}

impl Committer {
    /// Writes an empty database.
    pub fn create(folder: &Folder) -> Result<()> {
        folder.create()?;
        Log::create(folder)?;
        folder.sync()?;
        folder.replace(manifest::NAME, Manifest::default().to_text().as_bytes())
    }

    /// Reads the manifest and the log, and removes what unfinished work left behind.
    pub fn open(folder: Folder, settings: Settings) -> Result<Self> {
        let manifest = Manifest::read(&folder)?;
        let present = folder.list()?;
        let mut layers = Layers::default();
        for name in &manifest.files {
            if !present.contains(name) {
                return Err(StoreError::corrupt(folder.path(), format!("its file {name} is missing")));
            }
            layers.push_blob(extension(name), Blob::open(&folder, name)?)?;
        }
        let (log, replay) = Log::open(&folder, manifest.commit)?;
        for payload in &replay.payloads {
            layers.push_payload(payload)?;
            layers.merge_delta()?;
        }
        let is_ours = |name: &str| Layers::knows(extension(name)) || extension(name) == spill::EXTENSION;
        let strays: Vec<_> = present.iter().filter(|name| is_ours(name) && !manifest.files.contains(name)).collect();
        if !strays.is_empty() {
            // The manifest just read may not be durable yet, and the one before it may list these.
            folder.sync()?;
            strays.into_iter().try_for_each(|name| folder.remove(name))?;
        }
        Ok(Self {
            current: RwLock::new(Snapshot::new(replay.commit, settings.rules, layers)),
            groups: Groups::new(),
            files: Mutex::new(Files { log, flushed: manifest.commit, failure: None }),
            merging: Mutex::default(),
            folder,
            settings,
        })
    }

    pub fn snapshot(&self) -> Snapshot {
        self.current.read().clone()
    }

    fn show(&self, commit: u64, layers: Layers) {
        let snapshot = Snapshot::new(commit, self.settings.rules, layers);
        // Dropping the old one may remove files, which readers should not wait for.
        let _old = std::mem::replace(&mut *self.current.write(), snapshot);
    }

    /// Commits a draft, and returns whether there may be work for the background.
    pub fn commit(&self, draft: Draft) -> Result<bool> {
        self.groups.join(draft, |group| self.commit_group(group)).unwrap_or(Err(StoreError::Cancelled))
    }

    /// The drafts share one sync.
    fn commit_group(&self, group: Vec<Draft>) -> Vec<Result<bool>> {
        let files = &mut *self.files.lock();
        let mut pending = Pending { head: self.snapshot(), payload: Some(Vec::with_capacity(2048 * group.len())) };
        let (before, flushed) = (pending.head.commit(), files.flushed);
        let accepted: Vec<_> = group.into_iter().map(|draft| files.check().and_then(|()| pending.add(draft))).collect();
        let Pending { head, payload } = pending;
        let room = (LOG_OVERRUN * self.settings.log_limit).saturating_sub(files.log.len());
        let result = match payload {
            _ if head.commit() == before => Ok(()),
            Some(payload) if payload.len() as u64 <= room => self.append(files, before, &head, &payload),
            _ => self.checkpoint(files, &head),
        };
        let result = result.map(|()| files.flushed != flushed || files.log.len() > self.settings.log_limit);
        accepted.into_iter().map(|accepted| accepted.and_then(|()| result.clone())).collect()
    }

    fn append(&self, files: &mut Files, before: u64, head: &Snapshot, payload: &[u8]) -> Result<()> {
        let mut layers = head.layers().clone();
        layers.merge_delta()?;
        if let Err(error) = files.log.append(before, head.commit(), payload) {
            // The frame may be whole on disk, and a commit that was reported as failed must not come back.
            files.failure = files.log.cut_to(files.log.len()).err();
            return Err(error);
        }
        self.show(head.commit(), layers);
        Ok(())
    }

    /// Writes all of `head` that is in memory to files, and empties the log.
    fn checkpoint(&self, files: &mut Files, head: &Snapshot) -> Result<()> {
        let mut layers = head.layers().clone();
        layers.write_to_files(&self.folder)?;
        self.write_manifest(files, head.commit(), &layers)?;
        self.show(head.commit(), layers);
        // The commit stands either way: frames that the manifest covers are skipped when the log is read.
        files.failure = files.log.cut_to(0).err();
        Ok(())
    }

    fn write_manifest(&self, files: &mut Files, commit: u64, layers: &Layers) -> Result<()> {
        let names = layers.blobs().filter_map(|(_, blob)| blob.file_name()).map(str::to_owned).collect();
        let manifest = Manifest { commit, files: names };
        let draft = self.folder.draft(manifest::NAME, manifest.to_text().as_bytes())?;
        self.folder.sync()?;
        // From here either manifest may be the one that counts, so the files of both are kept until that is known.
        layers.blobs().for_each(|(_, blob)| blob.set_listed(true));
        self.folder.rename(&draft, manifest::NAME).inspect_err(|error| files.failure = Some(error.clone()))?;
        for (_, blob) in self.snapshot().layers().blobs() {
            blob.set_listed(manifest.files.iter().any(|name| Some(name.as_str()) == blob.file_name()));
        }
        files.flushed = commit;
        Ok(())
    }

    /// Whether the log holds anything.
    pub fn has_logged(&self) -> bool {
        self.files.lock().log.len() > 0
    }

    /// Moves the delta to files, if the log is longer than `limit`.
    pub fn flush(&self, limit: u64) -> Result<()> {
        let mut files = self.files.lock();
        if files.log.len() <= limit {
            return Ok(());
        }
        files.check()?;
        self.checkpoint(&mut files, &self.snapshot())
    }

    /// Merges files until no merge is due. Commits go on meanwhile.
    pub fn merge(&self, cancel: &Cancel) -> Result<()> {
        self.merge_by(|layers| layers.merge_files(&self.folder, cancel))
    }

    /// Makes one run of all statements.
    pub fn compact(&self, cancel: &Cancel) -> Result<()> {
        self.flush(0)?;
        self.merge_by(|layers| if layers.wants_compacting() { layers.compact(&self.folder, cancel) } else { Ok(()) })
    }

    fn merge_by(&self, merge: impl Fn(&mut Layers) -> Result<()>) -> Result<()> {
        let _merging = self.merging.lock();
        loop {
            let inputs = self.snapshot().layers().clone().files_only();
            let mut merged = inputs.clone();
            merge(&mut merged)?;
            if merged.blobs().count() == inputs.blobs().count() {
                return Ok(());
            }
            let mut files = self.files.lock();
            files.check()?;
            let (current, flushed) = (self.snapshot(), files.flushed);
            let mut layers = current.layers().clone();
            layers.replace_bottom(inputs, merged);
            self.write_manifest(&mut files, flushed, &layers)?;
            self.show(current.commit(), layers);
        }
    }
}

/// The commits of a group, before they are durable.
struct Pending {
    head: Snapshot,
    /// What to log, or `None` once a commit has brought files, which only a manifest can list.
    payload: Option<Vec<u8>>,
}

impl Pending {
    fn add(&mut self, mut draft: Draft) -> Result<()> {
        if draft.base.commit() != self.head.commit() {
            draft = draft.rebase(&self.head)?;
        }
        if draft.own.runs.is_empty() {
            return Ok(());
        }
        match &mut self.payload {
            Some(payload) if draft.own.blobs().all(|(_, blob)| blob.file_name().is_none()) => {
                draft.own.write_payload(payload);
            }
            payload => *payload = None,
        }
        self.head = Snapshot::new(self.head.commit() + 1, self.head.rules(), self.head.layers().with(&draft.own));
        Ok(())
    }
}
