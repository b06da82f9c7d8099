"""Columns, labels and missing values in the module that tstc builds from tables.tst."""

import collections
import io
import struct
import subprocess
import sys
import tracemalloc
import unittest
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import tables

LARGE = 2**60 + 1
MOVES = [("move", 3.0, 4.5, None), ("pause", None, None, LARGE)]


def build_tables(columns: dict[str, list[Any]]) -> list[Any]:
    """The same data in each form that names its columns."""
    frame = pd.DataFrame(columns)
    return [
        columns,
        {name: np.array(cells) for name, cells in columns.items()},
        frame,
        frame.convert_dtypes(),
        frame.astype(object),
        frame.set_axis(range(len(frame), 0, -1)),
        frame.to_records(),
        list(frame.to_records()),
        np.ma.array(frame.to_records(index=False)),
        frame.to_dict("records"),
        pl.DataFrame(columns),
        pl.DataFrame(columns).to_struct(),
    ]


class Columns(unittest.TestCase):
    def test_columns_go_by_name(self) -> None:
        cases: list[dict[str, list[Any]]] = [
            {"amps": [2.0, 3.5], "volts": [230.0, 231.0]},
            {"note": ["a", "b"], "amps": [2.0, 3.5], "spare": [np.nan, 1], "volts": [230, 231]},
            {"AMPS": [2.0, 3.5], " Volts ": [230, 231]},
            {"Volts": [0, 0], "amps": [2.0, 3.5], "volts": [230, 231]},
        ]
        for columns in cases:
            for table in build_tables(columns):
                self.assertEqual(tables.copy_readings(table).tolist(), [[230, 2], [231, 3.5]])
        frame = pd.DataFrame(cases[0])
        self.assertEqual(tables.copy_readings(frame.itertuples()).tolist(), [[230, 2], [231, 3.5]])
        self.assertEqual(tables.copy_readings(frame[:0]).shape, (0, 2))
        self.assertEqual(tables.copy_samples(pl.DataFrame({"time": [0], "x": [0.5]})).tolist(), [0.5])
        self.assertEqual(tables.copy_twins({"V": [1], "v": [2]}).tolist(), [[2, 1]])
        for name in ("x'", "x_prime"):
            self.assertEqual(tables.copy_primes({name: [1], "x": [2]}).tolist(), [[2, 1]])

    def test_a_missing_or_ambiguous_column_is_an_error(self) -> None:
        for table in build_tables({"volts": [230.0], "current": [2.0]}):
            self.assertRaisesRegex(tables.BadInput, "no column `amps`", tables.copy_readings, table)
        for table in build_tables({"Volts": [1.0], "VOLTS": [2.0], "amps": [3.0]}):
            self.assertRaisesRegex(tables.BadInput, "2 columns match `volts`", tables.copy_readings, table)
        repeated = pd.DataFrame([[1, 2, 3]], columns=["volts", "volts", "amps"])
        self.assertRaisesRegex(tables.BadInput, "2 columns match `volts`", tables.copy_readings, repeated)
        self.assertRaisesRegex(tables.BadInput, "no column `V`", tables.copy_twins, {"v": [1]})
        self.assertRaisesRegex(tables.BadInput, "no column `x`", tables.copy_samples, pd.DataFrame({"time": [0]}))
        self.assertRaisesRegex(tables.BadInput, "length", tables.copy_readings, {"volts": [1, 2], "amps": [1]})
        self.assertRaises(TypeError, tables.copy_readings, {"volts": 230, "amps": 2})
        self.assertRaises(TypeError, tables.copy_readings, {"volts": ["end"], "amps": [2]})

    def test_columns_without_names_go_by_position(self) -> None:
        rows = np.array([[230.0, 2.0]])
        point = collections.namedtuple("point", ["a", "b"])
        forms: list[Any] = [pd.DataFrame(rows), pl.DataFrame(rows), [point(230, 2)], [pd.Series([230, 2])]]
        for table in forms:
            self.assertEqual(tables.copy_readings(table).tolist(), [[230, 2]])
        self.assertRaisesRegex(tables.BadInput, "not 3", tables.copy_readings, pd.DataFrame([[1, 2, 3]]))

    def test_integers_stay_exact_beside_floats(self) -> None:
        for table in build_tables({"valid": [True, False], "level": [0.5, 2], "time ns": [LARGE, -LARGE]}):
            self.assertEqual(tables.copy_events(table).tolist(), [(LARGE, 0.5, True), (-LARGE, 2, False)])
        for series in (pd.Series([LARGE], dtype="UInt64"), pd.Series([LARGE], dtype="category"), pl.Series([LARGE])):
            self.assertEqual(tables.copy_naturals(series).tolist(), [LARGE])

    def test_an_integer_is_never_rounded_to_a_float(self) -> None:
        self.assertRaises(tables.BadInput, tables.copy_events, np.array([[2**53 + 1, 0.5, 1]]))
        self.assertRaises(tables.Failed, tables.copy_flat_header, [0.5, LARGE])

    def test_a_null_is_an_error_and_nan_is_a_float(self) -> None:
        columns: list[Any] = [
            pd.Series([1, None], dtype="Int64"),
            pd.Series([1, None], dtype="Float64"),
            pd.array([1, None], dtype="Int64"),
            pl.Series([1.0, None]),
            pl.Series([1, None]),
            np.ma.array([1, 2], mask=[False, True]),
        ]
        for column in columns:
            self.assertRaisesRegex(tables.BadInput, "missing", tables.copy_samples, column)
        for column in [*columns, [1, None]]:
            table = {"volts": [1, 2], "amps": column}
            self.assertRaisesRegex(tables.BadInput, "`amps`.* row 1", tables.copy_readings, table)
        for series in (pd.Series([np.nan]), pl.Series([np.nan])):
            self.assertTrue(np.isnan(tables.copy_samples(series)[0]))

    def test_only_masked_cells_that_are_read_count(self) -> None:
        def parse_records(*lines: str) -> Any:
            return np.genfromtxt(["volts,amps,spare", *lines], delimiter=",", names=True, usemask=True)

        self.assertEqual(tables.copy_readings(parse_records("230,2,", "231,3,1")).tolist(), [[230, 2], [231, 3]])
        for records in (parse_records("230,2,1", "231,,1"), list(parse_records("230,2,1", "231,,1"))):
            self.assertRaisesRegex(tables.BadInput, "`amps`.* masked", tables.copy_readings, records)

    def test_bytes_are_integers_and_never_floats(self) -> None:
        data = struct.pack("<2h", 1000, -1000)
        buffers: list[Any] = [data, bytearray(data), memoryview(data)]
        for buffer in buffers:
            self.assertRaisesRegex(TypeError, "sample format", tables.copy_samples, buffer)
            self.assertRaisesRegex(TypeError, "sample format", tables.copy_samples, {"x": buffer})
            self.assertRaisesRegex(TypeError, "sample format", tables.Stream(tables.copy_samples), buffer)
            self.assertEqual(tables.copy_naturals(buffer).tolist(), list(data))
        self.assertEqual(tables.copy_samples(memoryview(data).cast("h")).tolist(), [1000, -1000])
        self.assertEqual(tables.copy_samples(np.frombuffer(data, "u1").data).tolist(), list(data))

    def test_the_module_imports_no_library_of_data_frames(self) -> None:
        script = "import sys, tables; tables.copy_samples({'x': [1]}); print({'pandas', 'polars'} & {*sys.modules})"
        self.assertEqual(subprocess.check_output([sys.executable, "-c", script]), b"set()\n")


class Labels(unittest.TestCase):
    def test_a_result_has_the_labels_and_reads_back(self) -> None:
        cases: list[tuple[Any, list[Any], str, list[Any]]] = [
            (tables.copy_entries, ["credit", 5, "debit", 5], "label amount", [("credit", 5), ("debit", 5)]),
            (tables.copy_entries, [], "label amount", []),
            (tables.copy_moves, ["move", 3, 4.5, "pause", LARGE], "label x y ms", MOVES),
            (tables.copy_gaps, [1.5, "gap"], "label x", [("sample", 1.5), ("gap", None)]),
            (tables.copy_values, ["count", LARGE, "level", 0.5], "label_2 label", [("count", LARGE), ("level", 0.5)]),
            (tables.copy_outcomes, [7, "failed"], "label n", [("step", 7), ("failed", None)]),
            (tables.copy_phases, [1, 2.5], "label n x", [("item", 1, None), ("item", None, 2.5)]),
            (tables.copy_with_header, [0.5, "debit", 2], "label rate amount", [("", 0.5, None), ("debit", None, 2)]),
            (tables.copy_nested, ["nil", "debit", 2], "label n amount", [("nil", None, None), ("debit", None, 2)]),
        ]
        for process, messages, names, rows in cases:
            result = process(messages)
            self.assertEqual((result.dtype.names, result.tolist()), (tuple(names.split()), rows))
            for form in (result, rows, {name: result[name] for name in names.split()}):
                self.assertEqual(process(form).tolist(), rows)

    def test_labels_that_are_implied_are_left_out(self) -> None:
        self.assertEqual(tables.copy_sequence([1, 2, "nil"]).tolist(), [1, 2])
        self.assertEqual(tables.copy_gaps({"x": [1.5]}).tolist(), [("sample", 1.5)])

    def test_a_frame_gives_its_labels(self) -> None:
        text = f"ms,y,x,label\n,4.5,3,move\n{LARGE},,,pause\n,,,end\n"
        frames: list[Any] = [pd.read_csv(io.StringIO(text), dtype={"ms": "Int64"}), pl.read_csv(io.StringIO(text))]
        for frame in frames:
            self.assertEqual(tables.copy_moves(frame).tolist(), MOVES)
        self.assertRaisesRegex(tables.BadInput, "expected", tables.copy_moves, pd.read_csv(io.StringIO(text)))
        for table in build_tables({"amount": [5, 6], "label": ["debit", "credit"]}):
            self.assertEqual(tables.copy_entries(table).tolist(), [("debit", 5), ("credit", 6)])

    def test_a_row_needs_its_label_and_its_numbers(self) -> None:
        cases: list[tuple[Any, str]] = [
            ({"label": ["credit"], "amount": [None]}, "`amount` is masked or missing in row 0"),
            ({"label": [None], "amount": [5]}, "in place of a label"),
            ({"label": ["refund"], "amount": [5]}, "found `refund`"),
            ({"amount": [5]}, "expected `credit`"),
            ([("credit", 5), ("debit",)], "must have the cells"),
        ]
        for table, problem in cases:
            self.assertRaisesRegex(tables.BadInput, problem, tables.copy_entries, table)

    def test_blocks_and_limits_give_the_same_rows(self) -> None:
        random = np.random.default_rng(3)
        moves = [MOVES[index] for index in random.integers(0, 2, 2000)]
        phases = [("item", 1, None), ("item", None, 2.5), ("item", 3, None), ("skip", None, None)] * 500
        cases: list[tuple[Any, list[Any]]] = [(tables.copy_moves, moves), (tables.copy_phases, phases)]
        for process, rows in cases:
            messages = [cell for row in rows for cell in row if cell is not None]
            stream, received = tables.Stream(process), []
            for start in range(0, len(messages), 7):
                limit = int(random.integers(0, 4))
                block = stream(messages[start : start + 7], limit=limit).tolist()
                self.assertLessEqual(len(block), limit)
                received += block
            self.assertEqual(received + stream.finish().tolist(), rows)
            self.assertEqual(process(messages).tolist(), rows)

    def test_long_input_gives_all_rows(self) -> None:
        for step in (1, 99_999):
            expected = [("debit" if n % 2 else "credit", n * n) for n in range(0, 300_000, step)]
            self.assertEqual(tables.classify(np.arange(300_000), step).tolist(), expected)

    def test_an_error_has_the_rows_before_it(self) -> None:
        for last, error in ((2**62, tables.Failed), (-1, tables.BadInput)):
            with self.assertRaises(error) as caught:
                tables.classify([2, 3, last, 4], 1)
            self.assertEqual(np.asarray(caught.exception.output).tolist(), [("credit", 4), ("debit", 9)])


class Limits(unittest.TestCase):
    def test_a_call_does_not_copy_the_input_of_earlier_calls(self) -> None:
        numbers = np.arange(1_000_000)
        for process, indices in ((tables.copy_naturals, {}), (tables.classify, {"step": 1})):
            stream = tables.Stream(process, **indices)
            stream(numbers, limit=10)
            tracemalloc.start()
            self.assertEqual((len(stream(limit=10)), len(stream([], limit=10))), (10, 10))
            _, peak_bytes = tracemalloc.get_traced_memory()
            tracemalloc.stop()
            self.assertLess(peak_bytes, numbers.nbytes / 20)

    def test_finish_with_a_limit_ends_the_input(self) -> None:
        stream = tables.Stream(tables.append_sum, total=0)
        self.assertEqual(stream.finish(np.ones(100_000, "i8"), limit=1).tolist(), [1])
        self.assertRaisesRegex(tables.BadInput, "has ended", stream, [1])
        self.assertEqual(stream().tolist(), [1] * 99_999 + [100_000])


if __name__ == "__main__":
    unittest.main()
