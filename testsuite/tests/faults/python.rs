//! Python modules.

use crate::common::Folder;
use crate::faults::{copy_case, run_case};

const HOSTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/testsuite/hosts");

#[test]
fn a_built_in_module_name_is_refused() {
    run_case("python-accepts-builtin-module-name").expect_error(2, "", "the name `time`");
}

#[test]
#[ignore = "needs NumPy"]
fn every_name_that_python_has_loaded_or_built_in_is_refused() {
    let directory = copy_case("python-drops-labels");
    // Without `site`, the `.pth` files of the installation import nothing.
    let script = "import _imp, ledger, sys; ledger.copy_entries([]); \
        print(*sys.modules, *sys.builtin_module_names, *_imp._frozen_module_names())";
    let packages = "$(python3 -c 'import site; print(*site.getsitepackages(), sep=\":\")')";
    let command = format!(
        "tstc build *.tst --emit python -o ledger.py && PYTHONPATH={packages} python3 -S -c '{script}'"
    );
    let modules = directory.shell(&command, b"").stdout;
    assert!(modules.contains("numpy"), "{modules}");
    for name in modules.split_whitespace().filter(|it| !it.contains('.') && !it.starts_with('_')) {
        assert_eq!(tstc_backend::Library::is_module_name(name), name == "ledger", "{name}");
    }
    let command = "tstc build *.tst --emit python -o queue.py && python3 -c 'import queue; print(queue.ASIDES)'";
    directory.shell(command, b"").expect("(asides)\n");
}

#[test]
#[ignore = "needs NumPy"]
fn a_result_keeps_its_labels() {
    run_case("python-drops-labels").expect(
        "array([('credit', 5), ('debit', 5)],\n      dtype=[('label', '<U6'), ('amount', '<i8')])\n",
    );
}

#[test]
#[ignore = "needs pandas"]
fn the_columns_of_a_data_frame_go_by_name() {
    run_case("python-ignores-column-names").expect("[[230.   2.]]\n");
}

/// The command of the case prints times. This counts the bytes that its calls allocate instead.
#[test]
#[ignore = "needs NumPy"]
fn a_limit_takes_work_in_proportion_to_the_output() {
    let directory = copy_case("python-limit-is-quadratic");
    let script = "
import limited, numpy, tracemalloc
numbers = numpy.arange(400_000)
stream = limited.Stream(limited.main)
total, allocated_bytes = stream(numbers, limit=1000).sum(), 0
for _ in range(400):
    tracemalloc.start()
    total += stream(limit=1000).sum()
    allocated_bytes += tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
print(total == numbers.sum(), allocated_bytes < 10 * numbers.nbytes)";
    let command = "tstc build *.tst --emit python -o limited.py && python3 -";
    directory.shell(command, script.as_bytes()).expect("True True\n");
}

#[test]
#[ignore = "needs NumPy"]
fn bytes_are_not_floats() {
    let problem = "TypeError: `input` takes floats, and bytes has no sample format";
    run_case("python-reads-pcm-bytes-as-u8").expect_error(1, "", problem);
}

#[test]
#[ignore = "needs NumPy"]
fn masked_records_with_nothing_masked_are_read() {
    run_case("python-rejects-masked-records").expect("[[230.   2.]\n [231.   3.]]\n");
}

#[test]
#[ignore = "needs NumPy"]
fn a_reload_runs_the_new_code() {
    run_case("python-reload-runs-stale-code").expect("[3.]\n");
    Folder::new().run_python_tests(&format!("{HOSTS}/test_reload.py"));
}

#[test]
#[ignore = "needs pandas and Polars"]
fn tables_keep_their_names_labels_and_integers() {
    let directory = Folder::new();
    directory.shell(&format!("tstc build {HOSTS}/tables.tst --emit python"), b"").expect("");
    directory.run_python_tests(&format!("{HOSTS}/test_tables.py"));
}
