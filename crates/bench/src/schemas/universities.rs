//! Universities in the proportions of the Lehigh University Benchmark, and queries of the shapes of its fourteen.

use std::fmt::Write;

use fastrand::Rng;

pub const NAMESPACE: &str = "http://example.org/campus/";

pub const QUERIES: [&str; 14] = [
    "?x a :Graduate ; :attends :s0i0seminar0",
    "?x a :Graduate ; :belongsTo ?z ; :firstDegree ?y . ?y a :School . ?z a :Institute ; :partOf ?y",
    "?x a :Paper ; :writer :s0i0Junior0",
    "?x a :Professor ; :worksAt :s0i0 ; :name ?name ; :email ?email ; :phone ?phone",
    "?x a :Person ; :belongsTo :s0i0",
    "?x a :Student",
    "?x a :Student ; :attends ?y . ?y a :Course . :s0i0Middle0 :teaches ?y",
    "?x a :Student ; :belongsTo ?y ; :email ?email . ?y a :Institute ; :partOf :s0",
    "?x a :Student ; :mentor ?y ; :attends ?z . ?y a :Teacher ; :teaches ?z . ?z a :Course",
    "?x a :Student ; :attends :s0i0seminar0",
    "?x a :Lab ; :partOf :s0",
    "?x a :Head ; :worksAt ?y . ?y a :Institute ; :partOf :s0",
    "?x a :Person . :s0 :hasGraduate ?x",
    "?x a :Beginner",
];

/// Each rank, how many an institute has, and how many papers each has written.
const RANKS: [(&str, [usize; 2], [usize; 2]); 4] = [
    ("Senior", [7, 10], [15, 20]),
    ("Middle", [10, 14], [10, 18]),
    ("Junior", [8, 11], [5, 10]),
    ("Tutor", [5, 7], [0, 5]),
];

struct Writer {
    random: Rng,
    text: String,
    count: u64,
}

/// The schema and whole schools, as Turtle, up to at least this many statements.
pub fn turtle(statements: u64, seed: u64) -> String {
    let prefixes = "PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>\nPREFIX owl: <http://www.w3.org/2002/07/owl#>";
    let text = format!("PREFIX : <{NAMESPACE}>\n{prefixes}\n{}", include_str!("universities.ttl"));
    let (mut writer, mut school) = (Writer { random: Rng::with_seed(seed), text, count: 0 }, 0);
    while writer.count < statements {
        writer.named(&format!(":s{school}"), "School");
        (0..writer.between([15, 25])).for_each(|institute| writer.institute(school, institute));
        school += 1;
    }
    writer.text
}

/// The statements of one more graduate, who is in the answers of most queries.
pub fn newcomer(number: u64) -> String {
    format!(
        ":new{number} a :Graduate ; :belongsTo :s0i0 ; :attends :s0i0seminar0 ; :mentor :s0i0Senior0 ; :firstDegree :s0 ; \
         :name 'new{number}' ; :email 'new{number}@example.org'"
    )
}

impl Writer {
    fn between(&mut self, [least, most]: [usize; 2]) -> usize {
        self.random.usize(least..=most)
    }

    fn add(&mut self, subject: &str, predicate: &str, object: &str) {
        // Writing to a string cannot fail.
        _ = writeln!(self.text, "{subject} {predicate} {object} .");
        self.count += 1;
    }

    fn add_any(&mut self, subject: &str, predicate: &str, objects: &[String], count: [usize; 2]) {
        let count = self.between(count);
        self.random.choose_multiple(objects, count).into_iter().for_each(|object| self.add(subject, predicate, object));
    }

    fn named(&mut self, node: &str, class: &str) {
        self.add(node, "a", &format!(":{class}"));
        self.add(node, ":name", &format!("'{}'", &node[1..]));
    }

    fn person(&mut self, node: &str, class: &str, degrees: usize) {
        self.named(node, class);
        self.add(node, ":email", &format!("'{}@example.org'", &node[1..]));
        self.add(node, ":phone", "'000'");
        for degree in &[":firstDegree", ":secondDegree", ":doctorate"][..degrees] {
            let school = format!(":s{}", self.random.usize(..1000));
            self.add(node, degree, &school);
        }
    }

    fn institute(&mut self, school: usize, number: usize) {
        let here = &format!(":s{school}i{number}");
        self.named(here, "Institute");
        self.add(here, ":partOf", &format!(":s{school}"));
        self.add(&format!("{here}Senior0"), ":heads", here);
        let [mut teachers, mut professors, mut papers, mut courses, mut seminars] = Default::default();
        for (rank, count, written) in RANKS {
            for teacher in (0..self.between(count)).map(|index| format!("{here}{rank}{index}")) {
                self.person(&teacher, rank, 3);
                self.add(&teacher, ":worksAt", here);
                let mut own = |all: &mut Vec<String>, class: &str, count| {
                    for _ in 0..self.between(count) {
                        let node = format!("{here}{}{}", class.to_lowercase(), all.len());
                        self.named(&node, class);
                        match class {
                            "Paper" => self.add(&node, ":writer", &teacher),
                            _ => self.add(&teacher, ":teaches", &node),
                        }
                        all.push(node);
                    }
                };
                own(&mut courses, "Course", [1, 2]);
                own(&mut seminars, "Seminar", [1, 2]);
                own(&mut papers, "Paper", written);
                Vec::extend(&mut professors, (rank != "Tutor").then(|| teacher.clone()));
                Vec::push(&mut teachers, teacher);
            }
        }
        for student in (0..teachers.len() * self.between([8, 14])).map(|index| format!("{here}Beginner{index}")) {
            self.person(&student, "Beginner", 0);
            self.add(&student, ":belongsTo", here);
            self.add_any(&student, ":attends", &courses, [2, 4]);
            let mentors = usize::from(self.random.u8(..5) == 0);
            self.add_any(&student, ":mentor", &professors, [mentors; 2]);
        }
        for student in (0..teachers.len() * self.between([3, 4])).map(|index| format!("{here}Graduate{index}")) {
            self.person(&student, "Graduate", 1);
            self.add(&student, ":belongsTo", here);
            self.add_any(&student, ":attends", &seminars, [1, 3]);
            self.add_any(&student, ":mentor", &professors, [1, 1]);
            match self.random.u8(..4) {
                0 => self.add_any(&student, ":helpsWith", &courses, [1, 1]),
                1 => self.add(&student, "a", ":Researcher"),
                _ => {}
            }
            let count = self.between([0, 5]);
            self.random
                .choose_multiple(&papers, count)
                .into_iter()
                .for_each(|paper| self.add(paper, ":writer", &student));
        }
        for lab in (0..self.between([10, 20])).map(|index| format!("{here}lab{index}")) {
            self.add(&lab, "a", ":Lab");
            self.add(&lab, ":partOf", here);
        }
    }
}
