//! Virtuoso 7, from Debian's package, with buffers for all of the data and a loader on each core.

use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::Path;
use std::process::Command;

use super::Load;
use crate::http::Connection;
use crate::process::{self, Process};
use crate::{Error, Result, timing};

const PIECES: u64 = 16;

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Returns it with its SQL and HTTP ports.
fn launch(folder: &Path) -> Result<(Process, u16, u16)> {
    process::install("virtuoso-t", "virtuoso-opensource-7-bin")?;
    let (sql, http, here, cores) = (process::free_port()?, process::free_port()?, folder.display(), cores());
    let settings = format!(
        "[Database]\nDatabaseFile={here}/data.db\nErrorLogFile={here}/errors.log\nLockFile={here}/lock\n\
         TransactionFile={here}/data.trx\nxa_persistent_file={here}/data.pxa\nTempStorage=TempDatabase\n\
         [TempDatabase]\nDatabaseFile={here}/temp.tdb\nTransactionFile={here}/temp.trx\n\
         [Parameters]\nServerPort=127.0.0.1:{sql}\nDisableUnixSocket=1\nNumberOfBuffers=340000\nMaxDirtyBuffers=250000\n\
         MaxQueryMem=4G\nThreadsPerQuery={cores}\nDirsAllowed={here}\nCheckpointInterval=0\n\
         [HTTPServer]\nServerPort=127.0.0.1:{http}\nServerThreads=10\nMaxKeepAlives=10\nKeepAliveTimeout=60\n\
         [SPARQL]\nResultSetMaxRows=100000000\n[Flags]\ndbf_log_fsync=1\n"
    );
    std::fs::write(folder.join("virtuoso.ini"), settings)?;
    let _ = std::fs::remove_file(folder.join("lock"));
    let process = Process::start(
        Command::new("virtuoso-t").args(["+foreground", "+configfile", "virtuoso.ini"]).current_dir(folder),
    )?;
    process::patiently(|| execute(sql, "SELECT 1;"))?;
    Ok((process, sql, http))
}

fn execute(port: u16, statements: &str) -> Result<String> {
    let arguments =
        [&format!("127.0.0.1:{port}"), "dba", "dba", "VERBOSE=OFF", "BANNER=OFF", &format!("EXEC={statements}")];
    process::run(Command::new("isql-vt").args(arguments))
}

/// Its loaders work a file each. Blank nodes are local to a file, so all go to the first. Splitting is not timed.
fn split(file: &Path, folder: &Path) -> Result {
    let path = |piece: u64| folder.join(piece.to_string()).with_extension(file.extension().unwrap_or_default());
    let mut pieces =
        (0..PIECES).map(|piece| Ok(BufWriter::new(File::create(path(piece))?))).collect::<Result<Vec<_>>>()?;
    let (each, mut read) = (file.metadata()?.len() / PIECES + 1, 0);
    for line in BufReader::new(File::open(file)?).lines() {
        let line = line?;
        writeln!(pieces[if line.contains("_:") { 0 } else { (read / each) as usize }], "{line}")?;
        read += line.len() as u64 + 1;
    }
    pieces.into_iter().try_for_each(|piece| Ok(piece.into_inner().map_err(|error| error.into_error())?.sync_all()?))
}

pub fn load(file: &Path, folder: &Path) -> Result<Load> {
    let pieces = folder.join("pieces");
    process::empty(&pieces)?;
    split(file, &pieces)?;
    let (process, port, _) = launch(folder)?;
    let ((), seconds) = timing::seconds(|| {
        execute(port, &format!("ld_dir('{}', '*', 'urn:bench');", pieces.display()))?;
        std::thread::scope(|scope| (0..cores()).for_each(|_| _ = scope.spawn(|| execute(port, "rdf_loader_run();"))));
        // Two loaders can collide on named graphs. One alone then does those files again.
        let failed = "WHERE ll_error IS NOT NULL OR ll_state <> 2";
        execute(
            port,
            &format!("UPDATE load_list SET ll_state = 0, ll_error = NULL {failed}; rdf_loader_run(); checkpoint;"),
        )?;
        match execute(port, &format!("SELECT ll_file, ll_error FROM load_list {failed};"))?.trim() {
            "" => Ok(()),
            errors => Err(Error::Failed(format!("Virtuoso did not load {errors}"))),
        }
    })?;
    std::fs::remove_dir_all(pieces)?;
    Ok(Load { seconds, peak: process.memory("VmHWM"), size: process::size(folder, ".db") })
}

pub fn start(folder: &Path) -> Result<(Process, Connection)> {
    launch(folder).map(|(process, _, http)| (process, Connection::new(&format!("http://127.0.0.1:{http}"), None)))
}
