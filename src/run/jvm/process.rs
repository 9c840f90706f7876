//! One JVM that runs the harness: starting it, talking to it, pinning its threads, and making sure that it ends.
//!
//! It ends in one of four ways. Dropping a [`Process`] kills it. It halts when its input closes, as that does if we
//! die. Its watchdog halts it if a thread is stuck. And on Linux the system kills it when we die.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, PipeReader, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use base64::prelude::*;
use itertools::Itertools;
use litmuslab_harness::job::HEARTBEAT;

use super::JvmError;
use super::jdk::Jdk;
use crate::base::{interrupt, system};

/// With `-Xbatch` a request for a compilation returns only when it is done. The rest leave no files and open no door.
pub const FLAGS: &[&str] = &[
    "-XX:+UnlockDiagnosticVMOptions",
    "-XX:+WhiteBoxAPI",
    "-Xbatch",
    "-XX:-UsePerfData",
    "-XX:+DisableAttachMechanism",
    "-XX:-CreateCoredumpOnCrash",
];

const MARK: &str = "@litmuslab ";

/// An answer is waited for this long, beyond the time that the request asks for.
const PATIENCE: Duration = Duration::from_secs(20);

/// How many lines of the JVM's other output are kept, to explain a crash.
const KEPT_LINES: usize = 24;

pub struct Process {
    child: Child,
    output: BufReader<PipeReader>,
    chatter: VecDeque<String>,
    /// Whether it has been waited for, after which its number may be another process's.
    is_reaped: bool,
}

pub enum Answer {
    Numbers(Vec<i64>),
    Texts(Vec<String>),
    /// javac wants the text of this file, and will then go on with the request.
    Read(String),
    /// The play did not end, and the JVM has halted. This has a bit for each thread that was under way, and for a
    /// user's class the stacks.
    Hang(u64, Vec<String>),
    /// The user's code threw an exception with this stack, and the JVM has halted.
    Threw(String),
}

/// Spells any text as one word.
pub fn word_of(text: &str) -> String {
    format!(":{}", BASE64_STANDARD.encode(text))
}

fn text_of(word: &str) -> Option<String> {
    Some(String::from_utf8_lossy(&BASE64_STANDARD.decode(word.strip_prefix(':')?).ok()?).into_owned())
}

/// An answer is its kind, then its numbers, and then its texts.
fn read_answer(line: &str) -> Result<Answer, JvmError> {
    let mut words = line.split_whitespace().peekable();
    let kind = words.next().ok_or(JvmError::Garbled)?;
    let numbers = words.peeking_take_while(|word| !word.starts_with(':')).map(str::parse);
    let numbers: Vec<i64> = numbers.try_collect().map_err(|_| JvmError::Garbled)?;
    let texts: Vec<String> = words.map(text_of).collect::<Option<_>>().ok_or(JvmError::Garbled)?;
    match (kind, &numbers[..]) {
        ("ok", _) => Ok(Answer::Numbers(numbers)),
        ("texts", _) => Ok(Answer::Texts(texts)),
        ("read", _) => Ok(Answer::Read(texts.concat())),
        ("hang", &[threads]) => Ok(Answer::Hang(threads.cast_unsigned(), texts)),
        ("threw", _) => Ok(Answer::Threw(texts.concat())),
        ("error", _) => Err(JvmError::Threw(texts.concat())),
        _ => Err(JvmError::Garbled),
    }
}

impl Process {
    /// `flags` come before the user's own, which therefore win.
    pub fn start(jdk: &Jdk, jars: &[PathBuf], flags: &[&str], cpus: &[usize]) -> Result<Self, JvmError> {
        let mut boot_path = std::ffi::OsString::from("-Xbootclasspath/a:");
        boot_path.push(std::env::join_paths(jars).map_err(io::Error::other)?);
        let crash_file =
            |flag: &str, name: &str| format!("-XX:{flag}={}", std::env::temp_dir().join(name).display());
        let mut command = Command::new(&jdk.java);
        command.args(FLAGS).args(flags).arg(boot_path);
        command.args([
            crash_file("ErrorFile", "hs_err_pid%p.log"),
            crash_file("ReplayDataFile", "replay_pid%p.log"),
        ]);
        command.args(&jdk.arguments).arg("litmuslab.Main");
        Self::spawn(command, cpus)
    }

    /// Starts a JVM whose main class answers as `Parent.java` does.
    pub fn spawn(mut command: Command, cpus: &[usize]) -> Result<Self, JvmError> {
        let (output, writer) = io::pipe()?;
        // In a group of its own it does not get the terminal's Ctrl-C, and a wrapper's children can be killed with it.
        command.stdin(Stdio::piped()).stdout(writer.try_clone()?).stderr(writer);
        system::lead_a_group(&mut command);
        affinity::bind(&mut command, cpus);
        tracing::info!(?command, "starting a JVM");
        Ok(Self {
            child: command.spawn()?,
            output: BufReader::new(output),
            chatter: VecDeque::new(),
            is_reaped: false,
        })
    }

    /// `time` is how long the request should take.
    pub fn ask(&mut self, request: &str, time: Duration) -> Result<Answer, JvmError> {
        // This fails only if the JVM has ended, which reading its output reports.
        _ = self
            .child
            .stdin
            .as_mut()
            .expect("its input is piped")
            .write_all(format!("{request}\n").as_bytes());
        loop {
            let line = self.read_line(time + PATIENCE)?;
            match line.strip_prefix(MARK) {
                Some(answer) => return read_answer(answer),
                None => self.note(line),
            }
        }
    }

    /// HotSpot warns of each method of its testing interface that the harness has no use for.
    fn note(&mut self, line: String) {
        if line.trim_matches(['#', ' ']).is_empty() || line.contains("jdk.test.whitebox.WhiteBox::") {
            return;
        }
        tracing::debug!("the JVM says: {line}");
        if self.chatter.len() == KEPT_LINES {
            self.chatter.pop_front();
        }
        self.chatter.push_back(line);
    }

    fn read_line(&mut self, patience: Duration) -> Result<String, JvmError> {
        let mut line = Vec::new();
        let mut idle = Duration::ZERO;
        while line.last() != Some(&b'\n') {
            if self.output.buffer().is_empty() && !system::is_readable(self.output.get_ref(), HEARTBEAT) {
                idle += HEARTBEAT;
                if interrupt::is_requested() {
                    return Err(JvmError::Interrupted);
                } else if idle >= patience {
                    return Err(JvmError::Stalled(patience.as_secs()));
                }
                continue;
            }
            let bytes = self.output.fill_buf()?;
            if bytes.is_empty() {
                let output = self.chatter.iter().map(|line| format!("\n{line}")).collect();
                return Err(JvmError::Crashed { status: self.end()?, output });
            }
            let length = bytes.iter().position(|&byte| byte == b'\n').map_or(bytes.len(), |end| end + 1);
            line.extend(&bytes[..length]);
            self.output.consume(length);
        }
        Ok(String::from_utf8_lossy(&line).trim_end_matches('\n').to_owned())
    }

    /// Keeps one of its threads to those CPUs, and says whether that worked.
    pub fn pin(&self, thread_id: i64, cpus: &[usize]) -> bool {
        affinity::pin(self.child.id(), thread_id, cpus)
    }

    fn end(&mut self) -> io::Result<std::process::ExitStatus> {
        if !std::mem::replace(&mut self.is_reaped, true) {
            system::kill_group(&mut self.child);
        }
        self.child.wait()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.end();
    }
}

#[cfg(target_os = "linux")]
mod affinity {
    use std::os::unix::process::CommandExt;
    use std::path::Path;
    use std::process::Command;

    fn set_of(cpus: &[usize]) -> libc::cpu_set_t {
        // SAFETY: all zeroes are the empty set, and only numbers that fit are added.
        unsafe {
            let mut set = std::mem::zeroed();
            for &cpu in cpus.iter().filter(|&&cpu| cpu < libc::CPU_SETSIZE as usize) {
                libc::CPU_SET(cpu, &mut set);
            }
            set
        }
    }

    /// Keeps the whole JVM to the chosen CPUs, and has it killed when the calling thread ends.
    pub fn bind(command: &mut Command, cpus: &[usize]) {
        let set = set_of(cpus);
        // SAFETY: the closure makes only two system calls, which are safe between `fork` and `exec`.
        unsafe {
            command.pre_exec(move || {
                libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
                libc::sched_setaffinity(0, size_of_val(&set), &set);
                Ok(())
            })
        };
    }

    pub fn pin(process: u32, thread_id: i64, cpus: &[usize]) -> bool {
        let set = set_of(cpus);
        // Behind a wrapper the JVM may be in a container, where the number means another thread than it does here.
        let is_its_own = Path::new(&format!("/proc/{process}/task/{thread_id}")).exists();
        // SAFETY: the call only reads the set, which outlives it.
        is_its_own
            && unsafe { libc::sched_setaffinity(thread_id as libc::pid_t, size_of_val(&set), &set) } == 0
    }
}

#[cfg(not(target_os = "linux"))]
mod affinity {
    pub fn bind(_: &mut std::process::Command, _: &[usize]) {}

    pub fn pin(_: u32, _: i64, _: &[usize]) -> bool {
        false
    }
}
