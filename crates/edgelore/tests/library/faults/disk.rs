//! A disk that fails where it is told to, and at a power loss keeps only what it must and some of the rest.
//!
//! A file's writes and a folder's changes wait until that file or folder is synced. A power loss keeps or drops each by
//! itself, and tears writes. As on Linux, a failed sync drops a file's waiting writes while they can still be read.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::path::{Component, Path};
use std::sync::Arc;

use edgelore_store::vfs::{Bytes, Vfs, VfsFile};
use fastrand::Rng;
use parking_lot::{Mutex, MutexGuard};

/// Smaller than a real one, so that small writes tear too.
const SECTOR: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// That call fails, and so many after it.
    Error(usize),
    /// Nothing can grow from that call until room is made.
    Full,
    /// The process ends before that call, and the system goes on.
    Kill,
    PowerLoss,
}

#[derive(Clone)]
enum Change {
    Write(usize, Vec<u8>),
    Cut(usize),
}

#[derive(Default)]
struct Node {
    is_folder: bool,
    /// As readers see it, and as the disk has it.
    bytes: [Vec<u8>; 2],
    names: [BTreeMap<String, usize>; 2],
    waiting: Vec<Change>,
}

/// A folder, a name, and what that is to mean.
type Link = (usize, String, Option<usize>);

pub struct State {
    nodes: Vec<Node>,
    /// Each happens whole or not at all.
    waiting: Vec<Vec<Link>>,
    random: Rng,
    /// Counts the processes. Calls of an earlier one do nothing.
    life: usize,
    pub calls: usize,
    /// By the number of their call.
    pub faults: BTreeMap<usize, Fault>,
    pub is_full: bool,
    pub has_lost_power: bool,
    /// Calls are not counted, and none fails.
    pub is_paused: bool,
    failing: usize,
    /// Syncs do nothing for paths that end so, as if the program had left them out.
    pub unsynced: Option<&'static str>,
}

#[derive(Clone)]
pub struct SimulatedDisk(Arc<Mutex<State>>, usize);

fn apply(bytes: &mut Vec<u8>, change: &Change) {
    match change {
        Change::Cut(length) => bytes.resize(*length, 0),
        Change::Write(offset, data) => {
            bytes.resize(bytes.len().max(offset + data.len()), 0);
            bytes[*offset..][..data.len()].copy_from_slice(data);
        }
    }
}

impl State {
    fn find(&self, path: &Path) -> io::Result<usize> {
        let mut names = path.components().filter(|part| matches!(part, Component::Normal(_)));
        let found = names.try_fold(0, |at, name| self.nodes[at].names[0].get(name.as_os_str().to_str()?).copied());
        found.ok_or(ErrorKind::NotFound.into())
    }

    fn link_for(&self, path: &Path, node: Option<usize>) -> io::Result<Link> {
        Ok((self.find(path.parent().unwrap())?, path.file_name().unwrap().to_str().unwrap().into(), node))
    }

    fn set_links(&mut self, links: &[Link], side: usize) {
        for (folder, name, node) in links {
            match node {
                Some(node) => self.nodes[*folder].names[side].insert(name.clone(), *node),
                None => self.nodes[*folder].names[side].remove(name),
            };
        }
    }

    fn link(&mut self, links: Vec<Link>) {
        self.set_links(&links, 0);
        self.waiting.push(links);
    }

    fn make(&mut self, path: &Path, is_folder: bool) -> io::Result<usize> {
        let link = self.link_for(path, Some(self.nodes.len()))?;
        self.check_room()?;
        self.nodes.push(Node { is_folder, ..Node::default() });
        self.link(vec![link]);
        Ok(self.nodes.len() - 1)
    }

    fn check_room(&self) -> io::Result<()> {
        if self.is_full && !self.is_paused { Err(ErrorKind::StorageFull.into()) } else { Ok(()) }
    }

    fn change(&mut self, node: usize, change: Change) {
        apply(&mut self.nodes[node].bytes[0], &change);
        self.nodes[node].waiting.push(change);
    }

    fn is_left_out(&self, path: &Path) -> bool {
        self.unsynced.is_some_and(|ending| path.to_str().unwrap().ends_with(ending))
    }

    /// No call will fail any more.
    pub fn heal(&mut self) {
        (self.faults, self.is_full, self.failing) = Default::default();
    }

    pub fn end_process(&mut self, loses_power: bool) {
        (self.life, self.failing) = (self.life + 1, 0);
        if !loses_power {
            return;
        }
        self.has_lost_power = true;
        // Keeping nearly all, or nearly nothing, finds other faults than keeping half does.
        let share = [0.0, 0.2, 0.5, 0.8, 1.0][self.random.usize(..5)];
        for links in std::mem::take(&mut self.waiting) {
            if self.random.f64() < share {
                self.set_links(&links, 1);
            }
        }
        for node in &mut self.nodes {
            let pieces = node.waiting.drain(..).flat_map(|change| match change {
                Change::Write(offset, data) => {
                    let size = SECTOR.max(data.len() / 16);
                    data.chunks(size).enumerate().map(|(at, it)| Change::Write(offset + at * size, it.into())).collect()
                }
                cut => vec![cut],
            });
            pieces.filter(|_| self.random.f64() < share).for_each(|piece| apply(&mut node.bytes[1], &piece));
            (node.bytes[0], node.names[0]) = (node.bytes[1].clone(), node.names[1].clone());
        }
    }
}

impl SimulatedDisk {
    pub fn new(seed: u64) -> Self {
        let (nodes, random) = (vec![Node { is_folder: true, ..Node::default() }], Rng::with_seed(seed));
        let (waiting, life, calls, faults, is_full, has_lost_power, is_paused, failing, unsynced) = Default::default();
        let state = State {
            nodes,
            waiting,
            random,
            life,
            calls,
            faults,
            is_full,
            has_lost_power,
            is_paused,
            failing,
            unsynced,
        };
        Self(Arc::new(Mutex::new(state)), 0)
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock()
    }

    pub fn is_alive(&self) -> bool {
        self.state().life == self.1
    }

    /// The same disk for the next process.
    pub fn restarted(&self) -> Self {
        Self(self.0.clone(), self.state().life)
    }

    /// Counts a call. If it is to fail, `partly` may first do some of it.
    fn call(&self, partly: impl FnOnce(&mut State)) -> io::Result<MutexGuard<'_, State>> {
        let mut state = self.state();
        if state.life == self.1 && !state.is_paused {
            let number = state.calls;
            state.calls += 1;
            match state.faults.remove(&number) {
                Some(Fault::Error(more)) => state.failing = 1 + more,
                Some(Fault::Full) => state.is_full = true,
                Some(end) => state.end_process(end == Fault::PowerLoss),
                None => {}
            }
            if let Some(left) = state.failing.checked_sub(1) {
                state.failing = left;
                partly(&mut state);
                return Err(io::Error::other("a simulated fault"));
            }
        }
        if state.life == self.1 { Ok(state) } else { Err(io::Error::other("the process has ended")) }
    }
}

impl Vfs for SimulatedDisk {
    fn open(&self, path: &Path) -> io::Result<Box<dyn VfsFile>> {
        let mut state = self.call(|_| {})?;
        let node = state.find(path).or_else(|_| state.make(path, false))?;
        Ok(Box::new(File { disk: self.clone(), node, is_synced: !state.is_left_out(path) }))
    }

    fn read(&self, path: &Path) -> io::Result<Bytes> {
        let state = self.call(|_| {})?;
        Ok(state.nodes[state.find(path)?].bytes[0].clone().into())
    }

    fn map(&self, path: &Path) -> io::Result<Bytes> {
        self.read(path)
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        let mut state = self.call(|_| {})?;
        if state.find(to).is_ok_and(|old| !state.nodes[old].names[0].is_empty()) {
            return Err(ErrorKind::DirectoryNotEmpty.into());
        }
        let links = vec![state.link_for(from, None)?, state.link_for(to, Some(state.find(from)?))?];
        state.link(links);
        Ok(())
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        let within = self.call(|_| {}).and_then(|state| Ok(state.nodes[state.find(path)?].names[0].clone()))?;
        // In the order in which they were made, as their names are random.
        let within: BTreeMap<_, _> = within.into_iter().map(|(name, node)| (node, name)).collect();
        within.values().try_for_each(|name| self.remove(&path.join(name)))?;
        let mut state = self.state();
        state.link_for(path, None).map(|link| state.link(vec![link]))
    }

    fn create_folder(&self, path: &Path) -> io::Result<()> {
        let mut state = self.call(|_| {})?;
        let missing: Vec<_> = path.ancestors().filter(|folder| state.find(folder).is_err()).collect();
        missing.into_iter().rev().try_for_each(|folder| state.make(folder, true).map(drop))
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<String>> {
        let state = self.call(|_| {})?;
        let node =
            Some(&state.nodes[state.find(folder)?]).filter(|node| node.is_folder).ok_or(ErrorKind::NotADirectory)?;
        let mut names: Vec<_> = node.names[0].iter().collect();
        names.sort_by_key(|(_, node)| **node);
        Ok(names.into_iter().map(|(name, _)| name.clone()).collect())
    }

    fn sync_folder(&self, folder: &Path) -> io::Result<()> {
        let mut state = self.call(|_| {})?;
        let (node, is_synced) = (state.find(folder)?, !state.is_left_out(folder));
        let is_due = |links: &mut Vec<Link>| is_synced && links.iter().any(|link| link.0 == node);
        let due: Vec<_> = state.waiting.extract_if(.., is_due).collect();
        due.iter().for_each(|links| state.set_links(links, 1));
        Ok(())
    }
}

struct File {
    disk: SimulatedDisk,
    node: usize,
    is_synced: bool,
}

impl VfsFile for File {
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let first = |length: usize| Change::Write(offset as usize, bytes[..length].into());
        let mut state = self.disk.call(|state| {
            let length = state.random.usize(..=bytes.len());
            state.change(self.node, first(length));
        })?;
        let room = state.nodes[self.node].bytes[0].len().saturating_sub(offset as usize);
        let grown = if bytes.len() > room { state.check_room() } else { Ok(()) };
        state.change(self.node, first(if grown.is_ok() { bytes.len() } else { room }));
        grown
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let state = self.disk.call(|_| {})?;
        let bytes = state.nodes[self.node].bytes[0].get(offset as usize..offset as usize + buffer.len());
        bytes.map(|bytes| buffer.copy_from_slice(bytes)).ok_or(ErrorKind::UnexpectedEof.into())
    }

    fn truncate(&self, length: u64) -> io::Result<()> {
        self.disk.call(|_| {}).map(|mut state| state.change(self.node, Change::Cut(length as usize)))
    }

    fn sync(&self) -> io::Result<()> {
        let mut state = self.disk.call(|state| {
            let is_dropped = state.random.bool();
            state.nodes[self.node].waiting.retain(|change| !is_dropped || matches!(change, Change::Cut(_)));
        })?;
        let Node { waiting, bytes: [_, durable], .. } = &mut state.nodes[self.node];
        waiting.extract_if(.., |_| self.is_synced).for_each(|change| apply(durable, &change));
        Ok(())
    }
}
