//! What happens when a mapped file is cut short beneath the process, or the disk cannot read it.
//!
//! The read cannot be made to fail, and going on would give wrong answers. Ending at once loses no commit.

const MESSAGE: &str = "error: a file of a database is damaged (corrupt): it was cut short while in use, or the disk \
    cannot read it; run `edgelore db verify`\n";

/// Makes the process end with a message and the code of a failure, and not by the signal.
#[expect(unsafe_code, reason = "a signal handler")]
pub fn report() {
    let end = || {
        // SAFETY: the pointer and the length are those of one static text.
        unsafe { libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len()) };
        signal_hook::low_level::exit(1)
    };
    // SAFETY: the handler calls only `write` and `_exit`, which any signal handler may.
    let _ = unsafe { signal_hook::low_level::register(signal_hook::consts::SIGBUS, end) };
}
