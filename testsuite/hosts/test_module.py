"""The module of Python that tstc builds from guest.tst."""

import ctypes
import gc
import inspect
import signal
import threading
import time
import typing
import unittest
from typing import Any

import guest
import numpy as np

TAPS = [-0.03125, 0.0625, 0.15625, 0.3125, 0.3125, 0.15625, 0.0625, -0.03125]
READING = [("year", "i8"), ("spots", "f8"), ("rose", "?")]


def filtered(samples: Any) -> Any:
    return np.convolve(np.asarray(samples, "f8"), TAPS)[: len(samples)]


class Functions(unittest.TestCase):
    def test_any_layout_and_type_gives_the_same_numbers(self) -> None:
        samples = np.random.default_rng(1).integers(0, 100, 3000)
        table = np.stack([samples, -samples], axis=1)
        unaligned = np.frombuffer(b"." + samples.astype("f8").tobytes(), "f8", offset=1)
        kinds: list[Any] = [
            "u1",
            "i1",
            "u2",
            "i2",
            "i4",
            "u4",
            "i8",
            "u8",
            "f2",
            "f4",
            "f8",
            ">f8",
            ">i2",
            np.longdouble,
            object,
        ]
        forms: list[Any] = [samples.astype(kind) for kind in kinds]
        forms += [table[:, 0], np.asfortranarray(table)[:, :1], samples[::-1].copy()[::-1], unaligned]
        forms += [samples.tolist(), tuple(samples), iter(samples.tolist())]
        forms += [samples.data, np.ma.array(samples)]
        for form in forms:
            result = guest.fir(form)
            self.assertEqual(result.dtype, np.float64)
            np.testing.assert_array_equal(result, filtered(samples))
        np.testing.assert_array_equal(guest.fir(np.broadcast_to(2.0, 20)), filtered([2] * 20))
        np.testing.assert_array_equal(guest.square(range(4)), [0, 1, 4, 9])
        self.assertEqual(guest.fir([]).shape, (0,))

    def test_indices_go_by_name_or_position_and_output_may_be_longer(self) -> None:
        np.testing.assert_array_equal(guest.repeat([1, 2], w=5000), np.repeat([1, 2], 5000))
        np.testing.assert_array_equal(guest.repeat([1, 2], 0), [])
        np.testing.assert_array_equal(guest.sum(100), [5050])

    def test_rows_are_two_dimensional_or_structured(self) -> None:
        np.testing.assert_array_equal(guest.start([1.5, 2]), [[1.5, 0], [2, 0]])
        np.testing.assert_array_equal(guest.finish(np.asfortranarray([[1, 2], [3, 4]])), [2, 4])
        expected = np.array([(1700, 2.5, False), (2**53, -0.25, True)], READING)
        reordered = np.array([(True, 5, 1700), (False, -0.5, 2**53)], READING[::-1])
        forms: list[Any] = [[(1700, 5, True), (2**53, -0.5, False)], reordered]
        for rows in forms:
            result = guest.halve(rows)
            self.assertEqual((result.dtype, result.tolist()), (expected.dtype, expected.tolist()))

    def test_each_bound_name_is_a_column(self) -> None:
        result = guest.forecast(["heat", 21.5, 3, "wind", 4, 7])
        self.assertEqual(result.dtype.names, ("label", "degrees", "station", "speed"))
        self.assertEqual(result.tolist(), [("heat", 21.5, 3, None), ("wind", None, 7, 4)])

    def test_whole_numbers_among_floats_stay_exact(self) -> None:
        for year in (2**53 + 1, 2**60 + 1):
            self.assertEqual(guest.halve([(year, 2.5, True)]).tolist(), [(year, 1.25, False)])
        self.assertEqual(guest.repeat([2**53 + 1, 1.0], w=1).tolist(), [2**53 + 1, 1])
        self.assertEqual(guest.rated(guest.rated([0.5, 1, 2])).tolist(), [0.5, 1, 2])
        self.assertEqual(guest.square([1.0, np.str_("next"), 2.0]).tolist(), [1, 4])
        self.assertTrue(np.signbit(guest.forecast(["heat", -0.0, 1])["degrees"][0]))

    def test_bad_input_has_the_output_before_it_and_nothing_follows(self) -> None:
        wrong: list[Any] = ["x", guest.Mark.END, guest.Message(3, 2**63 - 1)]
        for item in wrong:
            stream = guest.Stream(guest.square)
            for block, output in (([1, 2, item, 4], [1, 4]), ([5], [])):
                with self.assertRaises(guest.BadInput) as caught:
                    stream(block)
                np.testing.assert_array_equal(caught.exception.output, output)
        with self.assertRaises(guest.BadInput) as caught:
            guest.neg(["b0", "b2"])
        np.testing.assert_array_equal(caught.exception.output, ["b1"])

    def test_labels_are_strings(self) -> None:
        self.assertEqual(guest.neg(["b0", "b1"] * 2000).tolist(), ["b1", "b0"] * 2000 + ["$"])
        self.assertEqual(guest.neg(guest.neg(["b0"])).tolist(), ["b0", "$"])
        self.assertEqual(guest.square(["next", 3, guest.Message(4, tick=1)]).tolist(), [9, 16])

    def test_nothing_is_misread(self) -> None:
        wrong: list[Any] = [[1.5], [np.nan], [2**63], [2**64], [2.0**60], [-1], [[1, 2], [3, 4]], ["stop"]]
        for sequence in [*wrong, np.ma.array([1, 2], mask=[False, True])]:
            self.assertRaises(guest.BadInput, guest.square, sequence)
        masked: list[Any] = [[1, np.ma.masked], [(1, np.ma.masked)], [np.ma.array([1, 2], mask=[False, True])]]
        for sequence in masked:
            self.assertRaisesRegex(guest.BadInput, "masked", guest.finish, sequence)
        if np.finfo(np.longdouble).maxexp > 1024:
            self.assertRaises(guest.BadInput, guest.fir, np.array([np.longdouble("1e400")]))
        others: list[Any] = [[1j], "12", 3, {1, 2}, [None], np.array([1], "datetime64[s]")]
        for other in others:
            self.assertRaises(TypeError, guest.square, other)
        self.assertRaises(guest.BadInput, guest.finish, [1, 2])
        self.assertRaises(guest.BadInput, guest.sum, 1.5)
        self.assertRaises(guest.BadInput, guest.sum, 2**64 + 1)

    def test_a_fault_has_the_commands_text_and_the_output_before_it(self) -> None:
        with self.assertRaisesRegex(guest.Failed, r"guest\.tst:\d+:\d+: overflow") as caught:
            guest.square([2, 3, 2**62, 4])
        np.testing.assert_array_equal(caught.exception.output, [4, 9])
        self.assertRaisesRegex(ValueError, "`row` requires `i <= 8`", guest.row, [], i=9)

    def test_functions_have_docstrings_and_hints(self) -> None:
        self.assertIn("A low-pass filter", str(guest.fir.__doc__))
        self.assertIn("(output : ({8})samples)", str(guest.fir.__doc__))
        self.assertEqual(list(inspect.signature(guest.tap).parameters), ["input", "weight", "held"])
        self.assertIs(typing.get_type_hints(guest.repeat)["w"], int)


class Streams(unittest.TestCase):
    def test_state_is_kept_between_blocks(self) -> None:
        random = np.random.default_rng(2)
        samples = random.normal(size=20_000)
        with guest.Stream(guest.fir) as stream:
            blocks = np.split(samples, np.sort(random.integers(0, len(samples), 50)))
            results = [stream(block) for block in blocks]
            self.assertEqual([len(it) for it in results], [len(it) for it in blocks])
            np.testing.assert_array_equal(np.concatenate([*results, stream.finish()]), guest.fir(samples))
            self.assertEqual(stream.latency, 8)
            self.assertRaises(guest.BadInput, stream, [1])
        self.assertRaisesRegex(ValueError, "closed", stream, [1])

    def test_input_that_is_ahead_is_kept_though_its_array_changes(self) -> None:
        stream, ahead = guest.Stream("magnitude"), np.full(10_000, 3.0)
        self.assertEqual(stream(ahead, [4]).tolist(), [5])
        ahead[:] = 5
        self.assertEqual(len(stream(ahead, [])), 0)
        self.assertEqual(stream([], [4] * 9999 + [12] * 10_001).tolist(), [5] * 9999 + [13] * 10_000)

    def test_a_limit_loses_nothing(self) -> None:
        source = guest.count(n=5)
        self.assertRaises(TypeError, source, limit=1e3)
        self.assertEqual([source(limit=n).tolist() for n in (2, 0, 3)], [[5, 6], [], [7, 8, 9]])
        stream = guest.Stream(guest.repeat, w=3)
        first = stream(np.arange(5000), limit=4)
        np.testing.assert_array_equal(np.concatenate([first, stream.finish([7])]), np.repeat([*range(5000), 7], 3))
        labels = guest.Stream(guest.neg)
        self.assertEqual([labels(["b0"] * 3, limit=2).tolist(), labels.finish().tolist()], [["b1", "b1"], ["b1", "$"]])


class Sessions(unittest.TestCase):
    def test_a_server_answers_with_ticks(self) -> None:
        bank = guest.bank(total=1)
        self.assertRaisesRegex(guest.Waiting, "on `client`", bank.receive)
        bank.send("deposit", np.int32(2), guest.Message("balance", tick=7))
        self.assertEqual((bank.due(), bank.latency, bank.receive()), (9, None, (3, 9)))
        bank.send("quit")
        self.assertEqual((list(bank.messages()), bank.receive()), ([(guest.Mark.CLOSE, 10)], None))
        self.assertRaises(TypeError, guest.Stream, guest.bank, total=1)
        self.assertRaises(TypeError, guest.Session, guest.bank, totla=1)

    def test_dropped_sessions_are_freed(self) -> None:
        def resident() -> int:
            with open("/proc/self/statm") as status:
                return int(status.read().split()[0]) * 4096

        before = resident()
        for _ in range(2000):
            guest.Stream(guest.fir)([1.0])
        gc.collect()
        self.assertLess(resident() - before, 100 << 20)


class Interpreter(unittest.TestCase):
    def test_ctrl_c_interrupts_an_endless_process(self) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
        self.assertRaises(KeyboardInterrupt, guest.spin)

    def test_the_lock_is_released(self) -> None:
        """One call of the library lasts until its time limit, and this thread has to run before that."""
        guest._MICROSECONDS_A_CALL, usual = 3_000_000, guest._MICROSECONDS_A_CALL
        session = guest.Session(guest.spin)
        guest._MICROSECONDS_A_CALL = usual
        message, has_returned = ctypes.byref(guest._CMessage()), threading.Event()

        def call() -> None:
            guest._library.guest_receive(session._handle, None, message)
            has_returned.set()

        threading.Thread(target=call).start()
        while not has_returned.is_set() and b"another call" not in guest._library.guest_error(session._handle):
            time.sleep(0.01)
        self.assertFalse(has_returned.is_set())
        has_returned.wait()


if __name__ == "__main__":
    unittest.main()
