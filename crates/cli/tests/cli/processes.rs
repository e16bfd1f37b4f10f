//! Signals, pipes, terminals, and several processes at once.

use std::io::{Read, Write};
use std::process::{Child, Command};

use crate::Place;

/// Starts a command that loads standard input, and returns once it has read several chunks.
fn loading(place: &Place, line: &str) -> Child {
    let mut child = place.start(line);
    let lines: String = (0..200_000).map(|number| format!(":s{number} :p {number} .\n")).collect();
    child.stdin.as_mut().unwrap().write_all(lines.as_bytes()).unwrap();
    child
}

pub fn signal(child: &Child, name: &str) {
    assert!(Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status().unwrap().success());
}

#[test]
fn an_interrupted_or_killed_load_changes_nothing() {
    let place = Place::with_example();
    for (name, code) in [("INT", Some(130)), ("KILL", None)] {
        for line in ["data add chain --remove-all -", "db create -n other -"] {
            let child = loading(&place, line);
            signal(&child, name);
            // This ends its input, as Ctrl-C does to the rest of a pipeline.
            assert_eq!(child.wait_with_output().unwrap().status.code(), code, "{line}");
            assert_eq!(place.size("chain"), 20);
            assert_eq!(std::fs::read_dir(place.path("home/databases")).unwrap().count(), 1);
        }
    }
}

#[test]
fn commands_take_turns_and_a_held_home_is_reported() {
    let place = Place::with_example();
    let writers: Vec<_> =
        (0..4).map(|number| place.start(&format!("query chain 'INSERT DATA {{ :a :p {number} }}'"))).collect();
    writers.into_iter().for_each(|writer| assert!(writer.wait_with_output().unwrap().status.success()));
    assert_eq!(place.size("chain"), 24);

    let holder = loading(&place, "data add chain -");
    place.fails("data size chain", 1, &format!("in use by process {}", holder.id()));
    assert!(holder.wait_with_output().unwrap().status.success());
    assert_eq!(place.size("chain"), 200_024);
}

#[test]
fn a_closed_pipe_is_quiet() {
    let place = Place::with_example();
    let mut child = place.start("query chain -f csv 'SELECT * { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l }'");
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

fn on_terminal(place: &Place, line: &str) -> rexpect::session::PtySession {
    let mut command = place.command(line);
    command.env("TERM", "xterm");
    rexpect::session::spawn_command(command, Some(60_000)).unwrap()
}

#[test]
fn long_work_shows_progress_on_a_terminal() {
    let place = Place::new();
    let mut terminal = on_terminal(&place, "db create -n slow -");
    terminal.exp_string("Reading").unwrap();
    terminal.send_line(":a :p 1 .").unwrap();
    terminal.send_control('d').unwrap();
    terminal.exp_string("Successfully created").unwrap();
}

#[test]
fn the_prompt_completes_remembers_and_survives_errors_and_ctrl_c() {
    let place = Place::with_example();
    let mut terminal = on_terminal(&place, "shell chain");
    let mut answer = |typed: &str, expected: &str| {
        terminal.exp_string("chain> ").unwrap();
        terminal.send_line(typed).unwrap();
        terminal.exp_string(expected).unwrap();
    };
    answer("ASK { ! }", "hint:");
    answer("sele\t * { ?b :buysF\t ?s }", "Query returned 4 results");
    answer("\u{1B}[A", "Query returned 4 results");
    answer(
        &format!("ASK {{ {} FILTER(RAND() > 1) }}", (0..9).map(|n| format!("?s{n} ?p{n} ?o{n} .")).collect::<String>()),
        "RAND() > 1) }",
    );
    std::thread::sleep(std::time::Duration::from_millis(500));
    terminal.send_control('c').unwrap();
    terminal.exp_string("cancelled").unwrap();
    terminal.exp_string("chain> ").unwrap();
    terminal.send_line("ASK {}").unwrap();
    terminal.exp_string("Result: true").unwrap();
    terminal.exp_string("chain> ").unwrap();
    terminal.send_line(".quit").unwrap();
    terminal.exp_eof().unwrap();
}
