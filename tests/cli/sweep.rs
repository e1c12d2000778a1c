//! `ira-rs sweep`, here and on Dask.

use std::fs;
use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use serde_json::{Value, json};

use crate::support::{Folder, project_path, python_tool, text};

const SWEEP: &str = "sweep --domains intervals,boxes --out out programs";

fn programs(count: usize) -> Folder {
    let folder = Folder::with("limit.h", "#define LIMIT 100");
    fs::create_dir_all(folder.path("programs/inner")).unwrap();
    for number in 0..count {
        let source = format!(
            "int f{number}(int up) {{ int by = up ? 1 : -1, i = 0; while (i < LIMIT) i++; return i / by; }}"
        );
        folder.write(
            format!("programs/{}{number}.c", ["", "inner/"][number % 2]),
            format!("#include <ira.h>\n#include \"{}\"\n{source}", folder.path("limit.h").display()),
        );
    }
    folder
}

/// Without the times.
fn records(folder: &Folder, sweep: &str) -> Vec<Value> {
    let record = |line: &str| {
        let mut record: Value = serde_json::from_str(line).unwrap();
        (record["seconds"], record["operations"]) = (Value::Null, record["operations"]["widenings"].clone());
        record
    };
    str::from_utf8(&folder.read(&format!("{sweep}/results.jsonl"))).unwrap().lines().map(record).collect()
}

/// It is killed when it is dropped.
struct Process(Child);

impl Process {
    fn start(command: &mut Command) -> Self {
        Process(command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap())
    }

    fn wait_for_line(&mut self, part: &str) {
        let mut lines = BufReader::with_capacity(1, self.0.stderr.as_mut().unwrap()).lines();
        assert!(lines.any(|line| line.unwrap().contains(part)), "no line has {part:?}");
    }

    fn finish(mut self) -> Option<i32> {
        std::io::copy(self.0.stderr.as_mut().unwrap(), &mut std::io::sink()).unwrap();
        self.0.wait().unwrap().code()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

#[test]
fn a_sweep_writes_records_tables_and_plots() {
    let folder = programs(3);
    folder.write("programs/broken.bc", "BC");
    let run = folder.run(SWEEP);
    run.assert_refused("broken.bc: not LLVM bitcode");
    let verdicts = Vec::from_iter(
        records(&folder, "out")
            .iter()
            .map(|record| json!([record["domain"], record["checks"][0]["verdict"]])),
    );
    assert_eq!(
        verdicts,
        [["intervals", "warning"], ["boxes", "safe"]]
            .repeat(3)
            .iter()
            .map(|pair| json!(pair))
            .collect::<Vec<_>>()
    );
    assert!(run.stdout.starts_with("3 functions") && run.stderr.contains("[6/6]"), "{}", run.stdout);
    for row in csv::Reader::from_path(folder.path("out/table.csv")).unwrap().records().map(Result::unwrap) {
        let split: f64 = (3..6).map(|column| row[column].parse::<f64>().unwrap()).sum();
        assert!(&row[1] == "100.0" && (split - 100.0).abs() < 0.2, "{row:?}");
    }
    for plot in ["cactus", "scatter_intervals_boxes", "widenings_intervals_boxes"] {
        folder
            .tool("python3", ["-c", &format!("import xml.dom.minidom as dom; dom.parse('out/{plot}.svg')")]);
    }
}

#[test]
fn a_killed_sweep_resumes_with_nothing_lost_or_doubled() {
    let folder = programs(12);
    folder.run(&SWEEP.replace("--out out", "--out whole"));
    let mut first = Process::start(folder.command().args(SWEEP.split(' ')).arg("-j1"));
    first.wait_for_line("[3/24]");
    drop(first);
    let early = folder.read("out/results.jsonl");
    folder.write("out/results.jsonl", [&early[..], b"{\"name\": \"torn"].concat());
    assert_eq!(folder.run(SWEEP).status, Some(1));
    assert_eq!(records(&folder, "out"), records(&folder, "whole"));
    let all = String::from_utf8(folder.read("out/results.jsonl")).unwrap();
    assert!(
        str::from_utf8(&early).unwrap().lines().all(|line| all.contains(line)),
        "a stored result was redone"
    );
}

#[test]
fn only_what_changed_is_redone() {
    let folder = programs(2);
    let assert_plan = |flags: &str, plan: &str| {
        let said = folder.run(&format!("{SWEEP} {flags}")).stderr;
        assert!(said.contains(plan), "{said}");
    };
    assert_plan("", "0 done before, 4 to run\n");
    assert_plan("-j1", "4 done before, 0 to run");
    assert_plan("--widening-delay 0", "4 to run (4 because their input or options changed)");
    assert_plan("", "4 done before");
    folder.write("programs/0.c", "int g(int x) { return 1 / x; }");
    assert_plan("", "2 done before, 2 to run (2 because");
    folder.write("limit.h", "#define LIMIT 7");
    assert_plan("", "2 done before, 2 to run (2 because");
    assert_eq!(records(&folder, "out")[3]["loops"][0]["bounds"]["i"], json!(["0", "7"]));
    assert_plan("--redo all", "0 done before");
}

/// Between two quick functions is one that `powerset` does not finish.
fn endless_sweep(timeout: u32) -> (Folder, Process, String) {
    let flags = String::from_iter((0..40).map(|flag| format!("int g{flag} = any() ? 1 : 3;")));
    let uses = String::from_iter((0..40).map(|flag| format!("use(9 / g{flag});")));
    let quick = |name| format!("int {name}(int x) {{ return x / 2; }}");
    let source = format!(
        "int any(void); void use(int); {} void slow(void) {{ {flags} while (any()) {{ {uses} }} }} {}",
        quick("a"),
        quick("z")
    );
    let folder = Folder::with("a.c", source);
    let arguments = format!("sweep -d powerset --out out --budget 1000000000000 --timeout {timeout} a.c");
    let sweep = Process::start(folder.command().args(arguments.split(' ')));
    let is_busy_worker = |process: &std::path::Path| {
        let status = fs::read_to_string(process.join("stat")).ok()?;
        let fields = Vec::from_iter(status.rsplit_once(") ")?.1.split(' '));
        let is_worker = fs::read(process.join("cmdline")).ok()?.ends_with(b"sweep-worker\0");
        Some(is_worker && fields[1] == sweep.0.id().to_string() && fields[11].parse::<u32>().ok()? >= 10)
    };
    for _ in 0..6000 {
        if let Some(worker) =
            fs::read_dir("/proc").unwrap().flatten().find(|entry| is_busy_worker(&entry.path()) == Some(true))
        {
            return (folder, sweep, worker.file_name().into_string().unwrap());
        }
        sleep(Duration::from_millis(10));
    }
    panic!("no worker started");
}

#[test]
fn a_crash_or_a_runaway_costs_one_function() {
    for (signal, timeout, reason) in [("KILL", 600, "crashed"), ("STOP", 2, "overran the time limit")] {
        let (folder, sweep, worker) = endless_sweep(timeout);
        folder.run("sweep -d boxes --out out a.c").assert_refused("another sweep is running");
        folder.tool("sh", ["-c", &format!("kill -{signal} {worker}")]);
        assert_eq!(sweep.finish(), Some(3));
        let records = records(&folder, "out");
        assert_eq!(
            Vec::from_iter(records.iter().map(|record| text(&record["status"]))),
            ["complete", "failed", "complete"]
        );
        assert!(
            text(&records[1]["reason"]).contains(reason) && records[1]["checks"][0]["verdict"] == "warning"
        );
    }
}

#[test]
fn a_sweep_removes_its_stale_plots_and_nothing_else() {
    let folder = programs(1);
    folder.run(SWEEP);
    let kept = ["out/pending/notes.txt", "out/pending/mine.bc", "out/scatter_mine.svg"];
    kept.iter().for_each(|name| folder.write(name, "mine"));
    assert!(folder.path("out/scatter_intervals_boxes.svg").exists());
    assert_eq!(folder.run(&SWEEP.replace("boxes", "signs")).stderr.matches("error").count(), 0);
    assert!(!folder.path("out/scatter_intervals_boxes.svg").exists());
    assert!(kept.iter().all(|name| folder.read(name) == b"mine"));
}

#[test]
fn a_folder_that_is_no_sweep_is_left_alone() {
    let folder = programs(1);
    folder.write("results.jsonl", "mine");
    folder.run("sweep -d boxes --out . programs").assert_refused("no sweep to resume");
    assert_eq!(folder.read("results.jsonl"), b"mine");
    folder.run("sweep -d boxes --out out missing").assert_refused("missing: No such file");
}

#[test]
fn a_stored_sweep_of_format_1_opens_whole() {
    let folder = Folder::new();
    folder.tool("cp", ["-r", project_path("tests/stored/sweep-1/.").to_str().unwrap(), "."]);
    let (stored, run) = (
        folder.read("out/results.jsonl"),
        folder.run("sweep -d intervals,boxes --out out --checks all loop.ll"),
    );
    assert!(run.stderr.contains("2 done before, 0 to run"), "{}", run.stderr);
    assert_eq!(folder.read("out/results.jsonl"), stored);
    folder.write("out/done/damaged.json", "{");
    assert!(folder.run("sweep -d boxes --out out loop.ll").stderr.contains("damaged.json is damaged"));
    folder.write("out/done/later.json", r#"{"format": 2}"#);
    folder.run("sweep -d boxes --out out loop.ll").assert_refused("from a later ira-rs");
}

fn dask_sweep(folder: &Folder, flags: &str) -> Process {
    let mut command = Command::new(python_tool("python"));
    command
        .arg(project_path("scripts/sweep_dask.py"))
        .args(format!("--domains intervals,boxes --out dask programs {flags}").split(' '));
    Process::start(command.env("IRA_RS", env!("CARGO_BIN_EXE_ira-rs")).current_dir(folder.path("")))
}

#[test]
fn dask_gives_the_results_of_a_local_sweep_though_a_worker_is_killed() {
    let folder = programs(20);
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let dask = |arguments: String, ready: &str| {
        let mut command = Command::new(python_tool("dask"));
        command.args(arguments.split(' ')).args([
            "--host",
            "127.0.0.1",
            "--dashboard-address",
            "127.0.0.1:0",
            "--no-dashboard",
        ]);
        let mut process = Process::start(command.current_dir(folder.path("")));
        process.wait_for_line(ready);
        process
    };
    let _scheduler = dask(format!("scheduler --port {port}"), "Scheduler at");
    let [doomed, _survivor] = [(); 2]
        .map(|()| dask(format!("worker tcp://127.0.0.1:{port} --no-nanny --nthreads 1"), "Registered to"));
    let mut sweep = dask_sweep(&folder, &format!("--scheduler tcp://127.0.0.1:{port}"));
    sweep.wait_for_line("[4/40]");
    drop(doomed);
    sweep.wait_for_line("40 done before, 0 to run");
    assert_eq!(sweep.finish(), Some(1));
    folder.run(SWEEP);
    assert_eq!(records(&folder, "dask"), records(&folder, "out"));
}

#[test]
fn without_a_scheduler_the_script_starts_a_cluster() {
    let folder = programs(2);
    let mut sweep = dask_sweep(&folder, "--workers 1 -- -DUNUSED");
    sweep.wait_for_line("4 done before, 0 to run");
    assert_eq!((sweep.finish(), records(&folder, "dask").len()), (Some(1), 4));
}
