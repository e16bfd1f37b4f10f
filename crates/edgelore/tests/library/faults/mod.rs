//! A home on a disk that fails, against a model: nothing acknowledged is lost, and nothing shows in part.

pub mod disk;
mod model;

use std::collections::BTreeMap;
use std::sync::Arc;

use edgelore::{Error, Home, Monitor};
use edgelore_store::Settings;
use edgelore_store::vfs::Folder;
use fastrand::Rng;

use self::disk::{Fault, SimulatedDisk};
use self::model::{Model, Step};

const FAULTS: [Fault; 5] = [Fault::PowerLoss, Fault::Kill, Fault::Error(0), Fault::Error(3), Fault::Full];

struct Run {
    disk: SimulatedDisk,
    home: Option<Home>,
    /// What the running process has shown.
    seen: Model,
    /// What the disk may hold. A step that failed may have been done, whole.
    allowed: Vec<Model>,
    steps: Vec<Step>,
}

impl Run {
    fn new(seed: u64, faults: BTreeMap<usize, Fault>, unsynced: Option<&'static str>) -> Self {
        let disk = SimulatedDisk::new(seed);
        disk.state().faults = faults;
        disk.state().unsynced = unsynced;
        Self { disk, home: None, seen: Model::default(), allowed: vec![Model::default()], steps: Vec::new() }
    }

    fn root(&self) -> Folder {
        Folder::new(Arc::new(self.disk.clone()), "/root")
    }

    fn wrong(&self, what: impl std::fmt::Display) -> String {
        format!("{what:.3000}\nafter {:?}", self.steps)
    }

    /// Reads the whole home while nothing fails.
    fn observe(&mut self, is_checked: bool) -> Result<(), String> {
        self.disk.state().is_paused = true;
        let found = Model::of(self.home.as_ref().unwrap(), &self.root(), is_checked);
        self.disk.state().is_paused = false;
        self.seen = found.map_err(|error| self.wrong(error))?;
        let is_allowed = self.allowed.contains(&self.seen);
        if is_allowed && std::mem::take(&mut self.disk.state().has_lost_power) {
            self.allowed = vec![self.seen.clone()];
        }
        is_allowed.then_some(()).ok_or_else(|| self.wrong(format!("it holds {:?}, not {:?}", self.seen, self.allowed)))
    }

    /// Starts processes until one has the home open. Faults go on meanwhile.
    fn open(&mut self, is_observed: bool) -> Result<(), String> {
        for _ in 0..100 {
            self.home = None;
            self.disk = self.disk.restarted();
            let settings = Settings { log_limit: 1500, is_sequential: true, ..Settings::default() };
            let opened = Home::open_on(self.root().child("home"), settings).and_then(|home| {
                home.names()?.iter().try_for_each(|name| home.database(name).map(drop))?;
                Ok(home)
            });
            match opened {
                Ok(home) if self.disk.is_alive() => {
                    self.home = Some(home);
                    return if is_observed { self.observe(true) } else { Ok(()) };
                }
                Ok(_) | Err(Error::Storage { .. }) => self.disk.state().is_full = false,
                Err(error) => return Err(self.wrong(error)),
            }
        }
        Err(self.wrong("it does not open"))
    }

    fn step(&mut self, step: Step) -> Result<(), String> {
        if self.home.is_none() {
            self.open(true)?;
        }
        let Some(next) = self.seen.after(&step, &self.seen) else { return Ok(()) };
        let (before, was_full) = (self.seen.clone(), self.disk.state().is_full);
        let result = step.run(self.home.as_ref().unwrap(), &self.root());
        self.steps.push(step.clone());
        match &result {
            Ok(()) => {
                self.allowed = self.allowed.iter().filter_map(|model| model.after(&step, &self.seen)).collect();
                self.allowed.dedup();
                self.seen = next;
            }
            Err(error @ Error::Corrupt(_)) => return Err(self.wrong(error)),
            Err(_) => self
                .allowed
                .extend(self.allowed.iter().filter_map(|model| model.after(&step, &self.seen)).collect::<Vec<_>>()),
        }
        let mut distinct = Vec::new();
        self.allowed.retain(|model| (!distinct.contains(model)).then(|| distinct.push(model.clone())).is_some());
        if !self.disk.is_alive() || matches!(step, Step::Reopen) {
            return self.open(true);
        } else if result.is_err() {
            self.observe(false)?;
            if let Step::Commit(name, ..) | Step::Tag(name, _) | Step::Optimize(name) = step
                && !self.seen.has_the_same_data(&before, name)
            {
                return Err(self.wrong("a commit that failed shows"));
            }
        }
        self.disk.state().is_full &= !was_full;
        Ok(())
    }

    /// Once the faults are over it must take writes again, with no restart, and keep them through a power loss.
    fn finish(mut self) -> Result<usize, String> {
        if self.home.is_none() {
            self.open(true)?;
        }
        let calls = self.disk.state().calls;
        self.disk.state().heal();
        for step in [Step::Commit("first", [].into(), [99].into()), Step::Commit("second", [].into(), [99].into())] {
            if self.seen.after(&step, &self.seen).is_some() {
                step.run(self.home.as_ref().unwrap(), &self.root()).map_err(|error| self.wrong(error))?;
                self.allowed = self.allowed.iter().filter_map(|model| model.after(&step, &self.seen)).collect();
            }
        }
        self.disk.state().end_process(true);
        self.open(true).map(|()| calls)
    }
}

fn scripted(seed: u64, faults: BTreeMap<usize, Fault>) -> Result<usize, String> {
    let mut run = Run::new(seed, faults, None);
    Step::script().into_iter().try_for_each(|step| run.step(step))?;
    run.finish()
}

fn schedule(seed: u64, unsynced: Option<&'static str>) -> Result<usize, String> {
    let (mut random, mut faults) = (Rng::with_seed(seed), BTreeMap::new());
    for _ in 0..random.usize(1..8) {
        // Some come close together, and so hit the recovery from the one before.
        let first = random.usize(..900);
        for call in [first].into_iter().chain(random.bool().then(|| first + random.usize(1..25))) {
            faults.insert(call, FAULTS[random.usize(..FAULTS.len())]);
        }
    }
    let mut run = Run::new(seed, faults, unsynced);
    (0..24).try_for_each(|number| run.step(run.seen.any_step(number, &mut random)))?;
    run.finish()
}

#[test]
fn seeded_schedules_lose_nothing() {
    let check = |seed| _ = schedule(seed, None).unwrap_or_else(|wrong| panic!("seed {seed}: {wrong}"));
    std::thread::scope(|scope| {
        for half in 0..2 {
            scope.spawn(move || edgelore_testkit::seeds(150).skip(half).step_by(2).for_each(check));
        }
    });
}

/// By default each call gets one of the faults, by turns. With more seeds, each gets all.
#[test]
fn a_fault_at_any_call_loses_nothing() {
    let calls = scripted(0, BTreeMap::new()).unwrap();
    for round in edgelore_testkit::seeds(1).take(FAULTS.len()) {
        for call in 0..calls {
            let fault = FAULTS[(call + round as usize) % FAULTS.len()];
            scripted(call as u64, [(call, fault)].into())
                .unwrap_or_else(|wrong| panic!("{fault:?} at {call}: {wrong}"));
        }
    }
}

#[test]
fn a_schedule_repeats_exactly() {
    assert!((0..10).all(|seed| schedule(seed, None) == schedule(seed, None)));
}

#[test]
fn any_sync_that_is_left_out_is_caught() {
    let files =
        ["/log", ".run", ".terms", ".triples", ".history", "manifest.new", "options.json.new", "users.json.new"];
    for ending in files.into_iter().chain(["/first", "/databases", "/home", "/root"]) {
        assert!((0..300).any(|seed| schedule(seed, Some(ending)).is_err()), "{ending}");
    }
}

#[test]
fn a_full_disk_refuses_writes_and_serves_reads_even_after_a_restart() {
    let mut run = Run::new(0, BTreeMap::new(), None);
    Step::script().into_iter().take(5).for_each(|step| run.step(step).unwrap());
    run.disk.state().is_full = true;
    for is_restarted in [false, true] {
        if is_restarted {
            run.disk.state().end_process(false);
            run.open(false).unwrap();
        }
        let database = run.home.as_ref().unwrap().database("first").unwrap();
        let refusal = database.update(format!("INSERT DATA {{ :a :b '{}' }}", "x".repeat(3000))).unwrap_err();
        assert!(refusal.to_string().contains("make room"), "{refusal}");
        assert!(run.disk.state().is_full && database.select("SELECT * { ?s :p ?o }").unwrap().count() > 20);
    }
    run.finish().unwrap();
}

/// Runs `job` on a home with each fault in turn at each of its calls, then cuts the power, and lets `check` see the rest.
fn at_each_call(prepare: impl Fn(&Folder), job: impl Fn(&Home) -> bool, check: impl Fn(&Home, &Folder, bool, &Model)) {
    for call in 0.. {
        let mut run = Run::new(call as u64, BTreeMap::new(), None);
        Step::script().into_iter().take(7).for_each(|step| run.step(step).unwrap());
        run.home = None;
        prepare(&run.root());
        let open = |run: &Run| Home::open_on(run.root().child("home"), Settings::default()).unwrap();
        let home = open(&run);
        let first = run.disk.state().calls;
        run.disk.state().faults.insert(first + call, FAULTS[call % FAULTS.len()]);
        let is_done = job(&home);
        let is_past_the_end = !run.disk.state().faults.is_empty();
        run.disk.state().heal();
        run.disk.state().end_process(true);
        run.disk = run.disk.restarted();
        check(&open(&run), &run.root(), is_done, &run.seen);
        if is_past_the_end {
            return assert!(is_done && call > 50);
        }
    }
}

#[test]
fn a_repair_that_is_cut_short_can_be_done_again() {
    let damage = |root: &Folder| {
        let folder = root.child("home/databases/first");
        let name = folder.list().unwrap().into_iter().find(|name| name.ends_with(".terms")).unwrap();
        let mut bytes = folder.read(&name).unwrap().to_vec();
        bytes[5] ^= 1;
        folder.replace(&name, &bytes).unwrap();
    };
    let repair = |home: &Home| home.repair("first", &Monitor::new());
    at_each_call(
        damage,
        |home| repair(home).is_ok(),
        |home, root, is_done, expected| {
            let again = repair(home).unwrap();
            assert!(again.lost.is_empty() && (!is_done || again.mended.is_empty()), "{again:?}");
            assert_eq!(Model::of(home, root, true).unwrap(), *expected);
            assert_eq!(root.child("home/set-aside").list().unwrap().len(), 1);
        },
    );
}

#[test]
fn a_backup_of_a_home_is_there_whole_or_not_at_all() {
    at_each_call(
        |_| {},
        |home| home.backup_all("/root/whole", &Monitor::new()).is_ok(),
        |_, root, is_done, expected| {
            let backups = root.child("whole/system");
            let Some(name) = backups.list().unwrap_or_default().into_iter().find(|name| !name.starts_with('.')) else {
                return assert!(!is_done);
            };
            let new = Home::open_on(root.child("new"), Settings::default()).unwrap();
            new.restore_all(backups.child(name).path(), false, &Monitor::new()).unwrap();
            assert_eq!(Model::of(&new, root, true).unwrap(), *expected);
        },
    );
}
