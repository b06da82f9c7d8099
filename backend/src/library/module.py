"""Processes with proved timing, as functions. This file was written by tstc.

It needs NumPy, and libtst.so in the same folder. A process on streams takes a sequence for each stream that it
uses, and returns an array. A Stream does the same block by block, and a Session exchanges single messages.
Other threads run meanwhile, and Ctrl-C interrupts.

The types of the processes mention these:

    (the types go here)
"""

from __future__ import annotations

# A process may be called `len` or `max`, so all that is used here has a name that none can have.
import collections as _collections
import ctypes as _c
import enum as _enum
import numbers as _numbers
import operator as _operator
import os as _os
import threading as _threading
import typing as _t
import weakref as _weakref
from builtins import all as _all
from builtins import any as _any
from builtins import enumerate as _enumerate
from builtins import getattr as _getattr
from builtins import globals as _globals
from builtins import hasattr as _hasattr
from builtins import len as _len
from builtins import list as _list
from builtins import max as _max
from builtins import min as _min
from builtins import range as _range
from builtins import type as _type
from builtins import zip as _zip
from collections import abc as _abc

import numpy as _np
from numpy.typing import ArrayLike as _ArrayLike
from numpy.typing import NDArray as _NDArray

# `importlib.reload` keeps these classes, so that existing values and `except` clauses still match them.
if "Message" not in _globals():

    class Error(Exception):
        """A fault of a process or of its input. `output` has what a stream gave before it, in the same call."""

        output: _Array | None = None

    class BadInput(Error, ValueError):
        """An index or a message breaks the type."""

    class Failed(Error, ArithmeticError):
        """A number or a tick has overflowed."""

    class OutOfMemory(Error, MemoryError):
        """The process needs more memory than it may have."""

    class Waiting(Error, RuntimeError):
        """No message can come until another is sent or received."""

    class Mark(_enum.Enum):
        """A message that is neither a label nor a number."""

        TYPE = 5
        BEGIN = 6
        END = 7
        CLOSE = 8
        STOP = 9

    class Message(_t.NamedTuple):
        """A label, a number or a mark, with its tick. Without one, it is sent as early as it can be."""

        value: str | int | float | bool | Mark
        tick: int | None = None


ASIDES = "(asides)"
"""Receive from this to get what a process has sent on the channels that were sent to it."""

_Array = _NDArray[_t.Any]
_MaskedRows = _np.ma.MaskedArray[_t.Any, _np.dtype[_np.void]]
_Sendable = _t.Union[str, _t.SupportsFloat, Mark, Message]
_Sequence = _t.Union[_ArrayLike, _t.Iterable[object]]
_Function = _t.Callable[..., object]


class _Record(_t.NamedTuple):
    """One kind of row: a label, or "" for none, and the numbers that follow it."""

    label: str
    fields: tuple[tuple[int, str], ...]
    """The column index and the sort of each number."""
    is_end: bool
    """Whether the end of the stream implies it."""
    successors: tuple[int, ...]
    """The indices of the records that can follow it."""


class _Layout(_t.NamedTuple):
    """A stream as a table, with the columns that it has in CSV."""

    has_labels: bool
    label_column: str
    columns: tuple[str, ...]
    records: tuple[_Record, ...]
    initial: tuple[int, ...]
    """The indices of the records that can start the stream."""


class _Channel(_t.NamedTuple):
    name: str
    is_stream: bool
    is_mixed: bool
    """Whether its one column has both floats and other numbers."""
    columns: tuple[tuple[str, str], ...]
    """The name and the sort of each number of a row, in an array without labels."""
    layout: _Layout


class _Process(_t.NamedTuple):
    name: str
    function: _Function
    indices: tuple[str, ...]
    used: tuple[_Channel, ...]
    provided: _Channel


# The library's header has the meaning of these.
class _CMessage(_c.Structure):
    _fields_ = (
        ("kind", _c.c_int),
        ("label", _c.c_char_p),
        ("whole", _c.c_int64),
        ("real", _c.c_double),
        ("tick", _c.c_int64),
    )


class _COptions(_c.Structure):
    _fields_ = (("max_memory", _c.c_size_t), ("max_microseconds", _c.c_uint64), ("allocator", _c.c_void_p * 3))


_BLOCK = (("channel", _c.c_char_p), ("format", _c.c_int), ("next", _c.c_void_p), ("left", _c.c_size_t))


class _CInput(_c.Structure):
    _fields_ = (*_BLOCK, ("is_last", _c.c_bool))


class _COutput(_c.Structure):
    _fields_ = (*_BLOCK, ("clamped", _c.c_uint64))


_OK, _DONE, _WAITING, _BUSY = 0, 1, 2, 3
_ERRORS = {-2: BadInput, -3: Failed, -5: OutOfMemory, -6: BadInput}
_LABEL, _WHOLE, _FLOAT, _BOOL = 1, 2, 3, 4
_FORMATS = {"u1": 1, "i2": 2, "i4": 3, "i8": 4, "f4": 5, "f8": 6}
_WORDS = 7
# Python handles a signal only between two calls of the library.
_MICROSECONDS_A_CALL = 20_000

_MAX_MESSAGES_PER_CALL = 16_384
_MESSAGE_DTYPE = _np.dtype(
    [("kind", "i4"), ("label", "u8"), ("whole", "i8"), ("real", "f8"), ("tick", "i8")], align=True
)
_DTYPES = {"nat": "i8", "int": "i8", "float": "f8", "bool": "?"}

_Input = _t.Union[tuple[_Array, int], _list[_CMessage]]
"""A block of numbers with its format, or single messages."""


def _load_library() -> _c.CDLL:
    directory = _os.path.dirname(_os.path.realpath(__file__))
    # For a path that it has loaded before, dlopen returns the old code even if the file was replaced. So each
    # version of the file gets its own spelling of the path, with a redundant segment for each bit of its identity.
    status = _os.stat(_os.path.join(directory, "libtst.so"))
    identity = f"{status.st_ino:b}{status.st_mtime_ns % 2**32:032b}"
    segments = "".join("/." if bit == "0" else "//." for bit in identity)
    library = _c.CDLL(f"{directory}{segments}/libtst.so")
    library.tst_fingerprint.restype = library.tst_error.restype = library.tst_waiting_on.restype = _c.c_char_p
    library.tst_close.restype = None
    if library.tst_fingerprint() != b"0123456789abcdef":
        raise ImportError("libtst.so was built from another program than this module; build both again")
    return library


_library = _load_library()
_PROCESSES: _list[_Process] = []


def _find(process: _Function | str) -> _Process:
    for known in _PROCESSES:
        if process in (known.name, known.function):
            return known
    # A function from before a reload stands for the one that has replaced it.
    if _getattr(process, "__globals__", None) is _globals():
        for known in _PROCESSES:
            if _getattr(process, "__name__", None) == known.function.__name__:
                return known
    raise ValueError(f"{process!r} is no process of this module")


def _word(number: _t.SupportsInt) -> int:
    if not -(2**63) <= int(number) < 2**63:
        raise BadInput(f"{number} does not fit 64 bits")
    return int(number)


def _to_c(message: object) -> _CMessage:
    value, tick = message if isinstance(message, Message) else (message, None)
    if tick is not None and not (isinstance(tick, _numbers.Integral) and int(tick) >= 0):
        raise BadInput(f"{tick!r} is no tick")
    sent = _CMessage(tick=-1 if tick is None else _word(tick))
    if isinstance(value, str):
        sent.kind, sent.label = _LABEL, value.replace("\0", "\\0").encode(errors="backslashreplace")
    elif isinstance(value, Mark):
        sent.kind = value.value
    elif isinstance(value, (bool, _np.bool_)):
        sent.kind, sent.whole = _BOOL, bool(value)
    elif isinstance(value, _numbers.Integral):
        sent.kind, sent.whole = _WHOLE, _word(value)
    elif isinstance(value, _numbers.Real):
        if _np.isinf(float(value)) and value != float(value):
            raise BadInput(f"{value} is too large for a float")
        sent.kind, sent.real = _FLOAT, float(value)
    else:
        raise TypeError(f"expected a label, a number or a Mark, found {_type(value).__name__}")
    return sent


def _item_to_c(item: object) -> _CMessage:
    """As in an array, a float that is whole may stand for a whole number. That serves as a float again."""
    sent = _to_c(item)
    if sent.kind == _FLOAT and sent.real.is_integer() and -(2**53) < sent.real < 2**53 and str(sent.real) != "-0.0":
        sent.kind, sent.whole = _WHOLE, int(sent.real)
    return sent


def _from_c(message: _CMessage) -> Message:
    tick = None if message.tick < 0 else message.tick
    if message.kind == _LABEL:
        return Message(message.label.decode(), tick)
    values = {_WHOLE: message.whole, _FLOAT: message.real, _BOOL: bool(message.whole)}
    return Message(values[message.kind] if message.kind in values else Mark(message.kind), tick)


def _c_name(channel: str | None) -> bytes | None:
    return None if channel is None else channel.replace("\0", "\\0").encode()


class Session:
    """A running process, given by its function or its name, with which single messages are exchanged.

    A channel is known by its name in the `decl`. Where none is given, it is the provided one.
    """

    def __init__(self, process: _Function | str, /, **indices: float) -> None:
        self._process = found = _find(process)
        # A reload rebinds the global, and the handle is only valid in the library that opened it.
        self._library = _library
        if indices.keys() != {*found.indices}:
            raise TypeError(f"{found.name} takes the indices ({', '.join(found.indices)}), not ({', '.join(indices)})")
        values = (_CMessage * _len(indices))(*(_to_c(indices[name]) for name in found.indices))
        self._handle, self._lock = _c.c_void_p(), _threading.RLock()
        self._close = _weakref.finalize(self, self._library.tst_close, self._handle)
        # Another thread may still be in a call at that time.
        self._close.atexit = False
        options = _COptions(max_microseconds=_MICROSECONDS_A_CALL)
        name, count = found.name.encode(), _c.c_size_t(_len(indices))
        self._check(self._library.tst_open(_c.byref(self._handle), name, values, count, _c.byref(options)))

    def _check(self, status: int) -> int:
        if status < 0:
            raise _ERRORS.get(status, Error)(self._library.tst_error(self._handle).decode())
        return status

    def _call(self, function: _t.Callable[..., int], *arguments: object) -> int:
        while True:
            with self._lock:
                if not self._close.alive:
                    raise ValueError("the session is closed")
                status = self._check(function(self._handle, *arguments))
            if status != _BUSY:
                return status

    def _tick(self, function: _t.Callable[..., int], *arguments: object) -> int | None:
        tick = _c.c_int64()
        return tick.value if self._call(function, *arguments, _c.byref(tick)) == _OK else None

    @property
    def latency(self) -> int | None:
        """The proved ticks from the first input to the first output, if the type limits them."""
        return self._tick(self._library.tst_latency)

    def due(self, channel: str | None = None) -> int | None:
        """The latest tick of the next message that the process sends, if the type gives one."""
        return self._tick(self._library.tst_due, _c_name(channel))

    def send(self, *messages: _Sendable, channel: str | None = None) -> None:
        """Sends labels, numbers and marks. A Message also gives the tick."""
        for message in messages:
            self._call(self._library.tst_send, _c_name(channel), _to_c(message))

    def finish(self, channel: str | None = None) -> None:
        """Ends the input of a channel."""
        self._call(self._library.tst_finish, _c_name(channel))

    def messages(self, channel: str | None = None) -> _abc.Iterator[Message]:
        """What the process sends, until it has to wait or the channel has ended."""
        message = _CMessage()
        while self._call(self._library.tst_receive, _c_name(channel), _c.byref(message)) == _OK:
            with self._lock:
                received = _from_c(message) if self._close.alive else None
            if received is None:
                return
            yield received

    def receive(self, channel: str | None = None) -> Message | None:
        """The next message, or None once the channel has ended. Raises Waiting if none can come yet."""
        message = _CMessage()
        with self._lock:
            status = self._call(self._library.tst_receive, _c_name(channel), _c.byref(message))
            if status == _WAITING:
                name = self._library.tst_waiting_on(self._handle)
                raise Waiting(f"{self._process.name} waits for you" + (f" on `{name.decode()}`" if name else ""))
            return _from_c(message) if status == _OK else None

    def close(self) -> None:
        """Frees the process, wherever it is. The end of a `with` does so too, and so does the last reference."""
        with self._lock:
            self._close()

    def __enter__(self) -> Session:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _sort_types(channel: _Channel) -> _list[str]:
    return [_DTYPES[sort] for _, sort in channel.columns]


def _column(values: _Array, sort: str, channel: _Channel) -> _Array:
    """The same numbers, of a type that the library reads as this sort."""
    kind = values.dtype.kind
    if kind not in "biuf":
        raise TypeError(f"`{channel.name}` takes real numbers, not {values.dtype}")
    if kind == "f" and sort != "float":
        # From 2^53 on, a float may be the result of rounding another integer.
        wrong = (values != _np.floor(values)) | ~(_np.abs(values.astype("f8")) < 2**53)
    elif kind == "u" and values.itemsize == 8 and sort != "float":
        wrong = values > _np.uint64(2**63 - 1)
    else:
        if values.itemsize > 8 and (_np.isfinite(values) & (_np.abs(values) > _np.finfo("f8").max)).any():
            raise BadInput(f"a number for `{channel.name}` is too large for a float")
        code = f"{kind}{values.itemsize}"
        return values.astype(code if code in _FORMATS else "f8" if sort == "float" else "i8", copy=False)
    if wrong.any():
        raise BadInput(f"on `{channel.name}`, expected a whole number that fits 64 bits, found {values[wrong][0]}")
    return values.astype("i8")


def _block(values: _Array, channel: _Channel) -> _Input:
    """The numbers of an array one after the other and their format, or single messages if no format will do."""
    sorts = [sort for _, sort in channel.columns]
    width = _max(_len(sorts), 1)
    if values.dtype.kind in "OUT" and values.ndim == 1:
        return [_item_to_c(item) for item in values.tolist()]
    if values.shape[1:] != (width,) and not (values.ndim == 1 and (width == 1 or not values.size)):
        raise BadInput(
            f"`{channel.name}` takes an array of shape {'(n,)' if width == 1 else f'(n, {width})'}, not {values.shape}"
        )
    if values.dtype.kind in "OUT" or channel.is_mixed and values.dtype.kind == "f":
        return [_item_to_c(item) for item in values.reshape(-1).tolist()]
    if _all(sort == "float" for sort in sorts) or "float" not in sorts:
        numbers = _np.ascontiguousarray(_column(values, sorts[0] if sorts else "float", channel)).reshape(-1)
        return numbers, _FORMATS[f"{numbers.dtype.kind}{numbers.itemsize}"]
    return _interleave_columns(_list(values.reshape(-1, width).T), channel)


def _interleave_columns(columns: _list[_Array], channel: _Channel) -> _Input:
    """Converts each column on its own, so that integers never pass through a float."""
    if _any(column.dtype.kind == "O" for column in columns):
        rows = _zip(*(column.tolist() for column in columns))
        return [_convert_cell(cell, channel) for row in rows for cell in row]
    words = _np.empty((_len(columns[0]), _len(columns)), "i8")
    for index, (_, sort) in _enumerate(channel.columns):
        words.view("f8" if sort == "float" else "i8")[:, index] = _column(columns[index], sort, channel)
    return words.reshape(-1), _WORDS


def _convert_cell(cell: object, channel: _Channel) -> _CMessage:
    message = _item_to_c(cell)
    if message.kind not in (_WHOLE, _FLOAT, _BOOL):
        raise TypeError(f"a column for `{channel.name}` has {cell!r} in place of a number")
    return message


def _read(sequence: _Sequence, channel: _Channel) -> _Input:
    """A block, or single messages if the sequence has labels or ticks."""
    if _type(sequence) is _np.ndarray and sequence.dtype.kind in "biuf":
        return _block(sequence, channel)
    sequence = _materialize_sequence(sequence)
    table = _view_as_table(sequence, channel)
    if table is not None:
        return _read_table(table, channel)
    if not _has_masked(sequence):
        if isinstance(sequence, _list) and _any(isinstance(item, (str, Mark, Message)) for item in sequence):
            return [_item_to_c(item) for item in sequence]
        values = _convert_to_array(sequence, channel, [sort for _, sort in channel.columns])
        if not _has_masked(values):
            return _block(_np.asarray(values), channel)
    raise BadInput(f"the input for `{channel.name}` has masked or missing values; fill them or take them out")


def _materialize_sequence(sequence: _t.Any) -> _t.Any:
    """Returns a list for an iterator or a plain sequence, and anything else unchanged."""
    is_buffer = isinstance(sequence, (str, bytes, bytearray, memoryview))
    return _list(sequence) if isinstance(sequence, (_abc.Sequence, _abc.Iterator)) and not is_buffer else sequence


def _convert_to_array(sequence: _t.Any, channel: _Channel, sorts: _list[str]) -> _Array:
    """Converts without rounding. The nulls of a pandas or Polars series are masked in the result."""
    if isinstance(sequence, _np.ndarray):
        return sequence
    if isinstance(sequence, _list):
        values = _np.asarray(sequence)
        # NumPy gives all items one type, which may round an integer or make a string of it.
        is_rounded = values.dtype.kind == "f" and (_np.abs(values.astype("f8")) >= 2**53).any()
        return _np.array(sequence, object) if is_rounded or values.dtype.kind == "U" else values
    if isinstance(sequence, (bytes, bytearray, memoryview)):
        view = memoryview(sequence)
        if view.format == "B" and not isinstance(view.obj, _np.ndarray) and "float" in sorts:
            raise TypeError(
                f"`{channel.name}` takes floats, and {_type(sequence).__name__} has no sample format; "
                'decode it first, as with numpy.frombuffer(data, "<i2")'
            )
        return _np.asarray(view)
    if isinstance(sequence, (str, _abc.Set, _abc.Mapping)) or not isinstance(sequence, _abc.Iterable):
        raise TypeError(f"`{channel.name}` takes a sequence, not {_type(sequence).__name__}")
    nulls = _find_nulls(sequence)
    if nulls.any():
        return _np.ma.MaskedArray(_np.array(_list(sequence), object), nulls)
    return _np.asarray(sequence)


def _find_nulls(series: _t.Any) -> _Array:
    """In a pandas series of a NumPy float type, NaN is a value and not a null."""
    if _hasattr(_type(series), "is_null"):
        return _np.asarray(series.is_null())
    if _hasattr(_type(series), "isna") and not (isinstance(series.dtype, _np.dtype) and series.dtype.kind != "O"):
        return _np.asarray(series.isna())
    return _np.zeros(0, bool)


def _has_masked(values: object) -> bool:
    if isinstance(values, (_list, tuple)):
        return _any(_has_masked(item) for item in values if not isinstance(item, (int, float)))
    return isinstance(values, _np.ma.MaskedArray) and bool(_np.ma.getmaskarray(values).any())


class _Table(_t.NamedTuple):
    """Input that has columns."""

    names: _list[_t.Any]
    get_column: _t.Callable[[_t.Any], object]
    is_positional: bool = False
    """Whether `names` are only defaults, so that the columns go by position."""


def _view_as_table(sequence: _t.Any, channel: _Channel) -> _Table | None:
    """Recognises the types of pandas and Polars by their attributes, so that neither is imported."""
    if isinstance(sequence, _abc.Mapping):
        return _Table(_list(sequence), sequence.__getitem__)
    if isinstance(sequence, _np.ndarray):
        if sequence.dtype.names is not None:
            return _Table(_list(sequence.dtype.names), sequence.__getitem__)
        return _view_rows_as_table(sequence.tolist(), channel) if sequence.ndim == 2 and sequence.dtype == "O" else None
    if isinstance(sequence, _list):
        return _view_rows_as_table(sequence, channel)
    if _type(_getattr(sequence, "dtype", None)).__name__ == "Struct":
        sequence = sequence.struct.unnest()
    if not (_hasattr(_type(sequence), "columns") and _hasattr(sequence, "__iter__")):
        return None
    names = _list(sequence.columns)
    has_default_names = _all(isinstance(name, _numbers.Integral) for name in names) or names == [
        f"column_{index}" for index in _range(_len(names))
    ]
    return _Table(names, sequence.__getitem__, has_default_names and _len({*names}) == _len(names))


def _view_rows_as_table(rows: _list[_t.Any], channel: _Channel) -> _Table | None:
    """A list is a table if its rows name their cells, or if each starts with a label."""
    first, layout = rows[0] if rows else 0, channel.layout
    if isinstance(first, (int, float, str, Message)):
        return None
    if isinstance(first, tuple) and _hasattr(first, "_fields"):
        expected = {_fold_name(name) for name in (layout.label_column, *layout.columns)}
        if _any(_fold_name(name) in expected for name in first._fields):
            return _Table(_list(first._fields), lambda name: [_getattr(row, name, None) for row in rows])
    elif _hasattr(first, "keys") and _any(isinstance(name, str) for name in first.keys()):
        names = _list({name: None for row in rows for name in row.keys()})
        return _Table(names, lambda name: [row.get(name) for row in rows])
    elif isinstance(first, (_np.void, _np.ma.mvoid)) and first.dtype.names:
        return _Table(_list(first.dtype.names), lambda name: [row[name] for row in rows])
    if layout.has_labels and isinstance(first, (tuple, _list)) and first and isinstance(first[0], str):
        width = 1 + _len(layout.columns)
        if _any(_len(row) != width for row in rows):
            names = [layout.label_column, *layout.columns]
            raise BadInput(f"each row for `{channel.name}` must have the cells ({', '.join(names)})")
        return _Table(_list(_range(width)), lambda index: [row[index] for row in rows], True)
    return None


def _fold_name(name: object) -> str:
    return " ".join(str(name).replace("_", " ").split()).lower()


def _match_column(table: _Table, name: str, expected: _abc.Sequence[str]) -> _list[_t.Any]:
    """As in CSV, an exact name wins, and otherwise case and `_` for a space do not count."""
    exact = [it for it in table.names if it == name]
    if exact or _any(other != name and _fold_name(other) == _fold_name(name) for other in expected):
        return exact
    return [it for it in table.names if _fold_name(it) == _fold_name(name)]


def _read_columns(table: _Table, expected: dict[str, _list[str]], channel: _Channel) -> _list[_Array]:
    """Returns the column for each name of `expected`, which maps it to its sorts. Missing cells are masked."""
    if table.is_positional and _len(table.names) != _len(expected):
        raise BadInput(
            f"`{channel.name}` takes the columns ({', '.join(expected)}), not {_len(table.names)} without names"
        )
    columns = []
    for index, (name, sorts) in _enumerate(expected.items()):
        matches = [table.names[index]] if table.is_positional else _match_column(table, name, _list(expected))
        if _len(matches) != 1:
            problem = f"{_len(matches)} columns match `{name}`" if matches else f"there is no column `{name}`"
            raise BadInput(
                f"`{channel.name}` takes rows with the fields {', '.join(expected)}, but {problem} among "
                f"{table.names}; rename the columns, or pass an array to use them by position"
            )
        cells, is_missing = _materialize_sequence(table.get_column(matches[0])), None
        if isinstance(cells, _list) and _any(cell is None or cell is _np.ma.masked for cell in cells):
            is_missing = [cell is None or cell is _np.ma.masked for cell in cells]
            cells = _np.ma.MaskedArray([0 if it else cell for cell, it in _zip(cells, is_missing)], is_missing, object)
        column = _convert_to_array(cells, channel, sorts)
        if column.ndim != 1:
            raise BadInput(f"the column `{name}` for `{channel.name}` must have the shape (n,), not {column.shape}")
        columns.append(column)
    lengths = {name: _len(column) for name, column in _zip(expected, columns)}
    if _len({*lengths.values()}) > 1:
        raise BadInput(f"the columns for `{channel.name}` differ in length: {lengths}")
    return columns


def _list_column_sorts(layout: _Layout) -> dict[str, _list[str]]:
    sorts: dict[str, _list[str]] = {name: [] for name in layout.columns}
    for record in layout.records:
        for index, sort in record.fields:
            sorts[layout.columns[index]].append(sort)
    return sorts


def _read_table(table: _Table, channel: _Channel) -> _Input:
    layout = channel.layout
    has_one_shape = _len({record.fields for record in layout.records if record.fields}) == 1
    if table.is_positional:
        has_label_column = _len(table.names) != _len(channel.columns)
    else:
        has_label_column = not has_one_shape or bool(_match_column(table, layout.label_column, layout.columns))
    if layout.has_labels and has_label_column:
        expected = {layout.label_column: [], **_list_column_sorts(layout)}
        return _convert_labelled_rows(_read_columns(table, expected, channel), channel)
    expected = {name: [sort] for name, sort in channel.columns}
    # A field of a result is an identifier, and may differ from the name in the type.
    if has_one_shape and not _all(name in table.names for name in expected):
        expected = _list_column_sorts(layout)
    columns = _read_columns(table, expected, channel)
    for name, column in _zip(expected, columns):
        if _has_masked(column):
            row = _np.ma.getmaskarray(column).argmax()
            raise BadInput(f"the column `{name}` for `{channel.name}` is masked or missing in row {row}")
    columns = [_np.asarray(column) for column in columns]
    return _block(columns[0], channel) if _len(columns) == 1 else _interleave_columns(columns, channel)


def _convert_labelled_rows(columns: _list[_Array], channel: _Channel) -> _list[_CMessage]:
    """`columns` starts with the labels. Cells that a row's label does not use are ignored."""
    shapes_by_label: dict[object, dict[tuple[int, ...], None]] = {}
    for record in channel.layout.records:
        shapes_by_label.setdefault(record.label, {})[tuple(index for index, _ in record.fields)] = None
    messages = []
    for row, (label, *cells) in _enumerate(_zip(*(column.tolist() for column in columns))):
        # pandas has NaN for an empty cell.
        label = "" if label is None or label != label else label
        location = f"row {row} for `{channel.name}`"
        if not isinstance(label, str) or not label and "" not in shapes_by_label:
            raise BadInput(f"{location} has {label!r} in place of a label")
        # The library reports an unknown label, with the ones that the type allows there.
        shapes = _list(shapes_by_label.get(label, [()]))
        if _len(shapes) > 1:
            filled = {index for index, cell in _enumerate(cells) if cell is not None and cell == cell}
            shapes = [shape for shape in shapes if {*shape} == filled]
            if _len(shapes) != 1:
                raise BadInput(f"the cells of {location} do not determine which numbers follow {label!r}")
        if label:
            messages.append(_to_c(label))
        for index in shapes[0]:
            if cells[index] is None:
                name = channel.layout.columns[index]
                raise BadInput(f"the column `{name}` is masked or missing in {location}")
            messages.append(_convert_cell(cells[index], channel))
    return messages


_Transition = tuple[int, int, tuple[int, ...]]
"""The index of a record, its number of messages, and the indices of the records that can follow it."""


class _RowDecoder:
    """Groups the messages of a stream that has labels into rows."""

    def __init__(self, channel: _Channel) -> None:
        self._channel, self._records, self._state = channel.name, channel.layout.records, channel.layout.initial
        self._labels: dict[int, str] = {0: ""}
        self._transitions: dict[tuple[int, tuple[int, ...]], _Transition] = {}
        self.unfinished: _Array = _np.empty(0, _MESSAGE_DTYPE)
        """The first messages of the next row."""
        self._label_column, self._columns = channel.layout.label_column, channel.layout.columns
        self._fields = [(self._label_column, f"U{_max([1, *(_len(record.label) for record in self._records)])}")]
        for name, sorts in _list_column_sorts(channel.layout).items():
            dtypes = {_DTYPES[sort] for sort in sorts}
            self._fields.append((name, dtypes.pop() if _len(dtypes) == 1 else "O"))
        self._is_masked = _any(not it.is_end and _len(it.fields) < _len(self._columns) for it in self._records)
        self._index_by_label = {record.label: index for index, record in _enumerate(self._records)}
        shapes = {(record.label, record.fields, record.is_end) for record in self._records}
        self._is_stateless = "" not in self._index_by_label and _len(shapes) == _len(self._index_by_label)

    def decode_rows(self, messages: _Array) -> _Array:
        """Returns the rows that `messages` complete, or only their labels if the stream has no numbers."""
        is_data = messages["kind"] <= _BOOL
        if not is_data.all():
            messages = messages[is_data]
        if not self._columns:
            return _np.array([self._read_label(pointer) for pointer in messages["label"].tolist()], _np.str_)
        if self.unfinished.size:
            messages = _np.concatenate([self.unfinished, messages])
        indices, ends = self._split_at_labels(messages) if self._is_stateless else self._run_automaton(messages)
        self.unfinished = messages[ends[-1] if ends.size else 0 :]
        return self._build_rows(messages, indices, ends)

    def join_rows(self, parts: _list[_Array]) -> _Array:
        if _len(parts) <= 1:
            return parts[0] if parts else self.decode_rows(self.unfinished[:0])
        rows = _np.concatenate([_np.asarray(part) for part in parts])
        if not self._is_masked:
            return rows
        return _np.ma.MaskedArray(rows, _np.concatenate([_np.ma.getmaskarray(part) for part in parts]))

    def _read_label(self, pointer: int) -> str:
        if pointer not in self._labels:
            self._labels[pointer] = _c.string_at(pointer).decode()
        return self._labels[pointer]

    def _run_automaton(self, messages: _Array) -> tuple[_Array, _Array]:
        """Returns the record index of each complete row, and the position after its last message."""
        pointers, position, indices, ends = messages["label"].tolist(), 0, [], []
        while position < _len(pointers):
            key = pointers[position], self._state
            index, length, successors = self._transitions.get(key) or self._add_transition(*key)
            if position + length > _len(pointers):
                break
            position, self._state = position + length, successors
            indices.append(index)
            ends.append(position)
        return _np.array(indices, "i8"), _np.array(ends, "i8")

    def _split_at_labels(self, messages: _Array) -> tuple[_Array, _Array]:
        """The same without a loop over the rows, if each starts with a label that determines its record."""
        starts = messages["label"].nonzero()[0]
        pointers, inverse = _np.unique(messages["label"][starts], return_inverse=True)
        distinct = [self._index_by_label[self._read_label(pointer)] for pointer in pointers.tolist()]
        ends = starts + _np.array([1 + _len(self._records[index].fields) for index in distinct], "i8")[inverse]
        is_complete = ends <= _len(messages)
        return _np.array(distinct, "i8")[inverse][is_complete], ends[is_complete]

    def _add_transition(self, pointer: int, state: tuple[int, ...]) -> _Transition:
        label = self._read_label(pointer)
        indices = [index for index in state if self._records[index].label == label]
        records = [self._records[index] for index in indices]
        if _len({record.fields for record in records}) != 1:
            raise Error(f"the type of `{self._channel}` does not determine the columns after {label!r}; use a Session")
        successors = tuple({index: None for record in records for index in record.successors})
        transition = indices[0], bool(label) + _len(records[0].fields), successors
        self._transitions[pointer, state] = transition
        return transition

    def _build_rows(self, messages: _Array, indices: _Array, ends: _Array) -> _Array:
        """`indices` and `ends` are the results of `_run_automaton`."""
        is_kept = ~_np.array([record.is_end for record in self._records], bool)[indices]
        indices, ends = indices[is_kept], ends[is_kept]
        rows = _np.zeros(_len(indices), self._fields)
        mask = _np.ones(_len(indices), [(name, "?") for name, _ in self._fields])
        mask[self._label_column] = False
        for name in [name for name, dtype in self._fields if dtype == "f8"]:
            rows[name] = _np.nan
        for index in _np.flatnonzero(_np.bincount(indices)).tolist():
            record, selected = self._records[index], _np.flatnonzero(indices == index)
            rows[self._label_column][selected] = record.label
            for offset, (column, sort) in _enumerate(record.fields, -_len(record.fields)):
                numbers = messages["real" if sort == "float" else "whole"][ends[selected] + offset]
                rows[self._columns[column]][selected] = numbers.astype(_DTYPES[sort], copy=False)
                mask[self._columns[column]][selected] = False
        return _np.ma.MaskedArray(rows, mask) if self._is_masked else rows


class Stream:
    """A process on streams, given by its function or its name, that keeps its state between blocks.

    Calling it with a block for each stream that it uses returns all the output that follows from the input so far.
    """

    def __init__(self, process: _Function | str, /, **indices: float) -> None:
        found = _find(process)
        if not _all(channel.is_stream for channel in (found.provided, *found.used)):
            raise TypeError(f"not every channel of {found.name} is a stream; use a Session")
        self._session, self._used, self._provided = Session(process, **indices), found.used, found.provided
        # The input that the process has not come to, and the start of a row of output.
        self._unread: _list[_collections.deque[_Input]] = [_collections.deque() for _ in found.used]
        self._unfinished: _Array = _np.empty(0, "i8")
        self._decoder = _RowDecoder(found.provided) if found.provided.layout.has_labels else None
        self._has_input_ended = False
        # A fault of the input is raised once all that follows from the input before it has come.
        self._fault: Error | None = None

    @property
    def latency(self) -> int | None:
        """The proved ticks from the first input to the first output, if the type limits them."""
        return self._session.latency

    def __call__(self, *blocks: _Sequence, limit: int | None = None) -> _Array:
        """With a limit, it stops after so many rows or labels, and keeps the input that it has not come to."""
        return self._advance(blocks, False, limit)

    def finish(self, *blocks: _Sequence, limit: int | None = None) -> _Array:
        """Ends the input, after these blocks if there are any, and returns the rest of the output."""
        return self._advance(blocks, True, limit)

    def close(self) -> None:
        """Frees the process, wherever it is. The end of a `with` does so too, and so does the last reference."""
        self._session.close()

    def __enter__(self) -> Stream:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _advance(self, blocks: _abc.Sequence[_Sequence], is_last: bool, limit: int | None) -> _Array:
        if _len(blocks) not in (0, _len(self._used)):
            raise TypeError(
                f"expected a block for each of ({', '.join(it.name for it in self._used)}), found {_len(blocks)}"
            )
        if limit is not None and _operator.index(limit) < 0:
            raise ValueError("the limit is negative")
        fresh = [_read(block, channel) for block, channel in _zip(blocks, self._used)]
        with self._session._lock:
            if self._has_input_ended and self._session._close.alive and not self._fault:
                for channel, block in _zip(self._used, fresh):
                    if _len(block[0] if isinstance(block, tuple) else block):
                        raise BadInput(f"the input of `{channel.name}` has ended")
            self._has_input_ended |= is_last
            extended = [] if self._fault else self._unread[: _len(fresh)]
            for unread, block in _zip(extended, fresh):
                unread.append(block)
            parts = [self._unfinished]
            try:
                self._run(parts, self._has_input_ended, limit)
            except Error as error:
                error.output = self._shaped(parts)
                raise
            except BaseException:
                # What had come is lost, so nothing may follow it.
                self.close()
                raise
            finally:
                # The caller may change the arrays of this call. Those of earlier calls are copies already.
                for unread in extended:
                    if unread and isinstance(last := unread[-1], tuple):
                        unread[-1] = (last[0].copy(), last[1])
            return self._shaped(parts)

    def _run(self, parts: _list[_Array], is_last: bool, limit: int | None) -> None:
        """Adds what comes to `parts`."""
        if self._decoder:
            return self._collect_rows(self._decoder, parts, is_last, 2**63 if limit is None else limit)
        types, offered = (
            _sort_types(self._provided),
            [_len(it[-1][0]) for it in self._unread if it and isinstance(it[-1], tuple)],
        )
        width, size = _len(types), _max(offered, default=0) + 64
        wanted = 2**63 if limit is None else limit * width - _len(self._unfinished)
        # A flat column of floats may also get whole numbers.
        code = _FORMATS["f8"] if types == ["f8"] else _WORDS
        while wanted > 0:
            room = _np.empty(_min(size * width, wanted), "i8")
            output = _COutput(None, code, room.ctypes.data, room.size, 0)
            try:
                is_over = self._fill(output, is_last)
            finally:
                parts.append(room[: room.size - output.left])
            if is_over:
                return self._raise_fault()
            wanted, size = wanted - room.size, 2 * size

    def _raise_fault(self) -> None:
        if self._fault:
            raise _type(self._fault)(*self._fault.args)

    def _send_messages(self) -> None:
        """Sends the single messages that come before any block."""
        for channel, unread in _zip(self._used, self._unread):
            try:
                while unread and isinstance(unread[0], _list):
                    for message in _t.cast("_list[_CMessage]", unread.popleft()):
                        self._session._call(self._session._library.tst_send, channel.name.encode(), message)
            except (BadInput, Failed) as fault:
                self._fault = self._fault or fault
                unread.clear()

    def _fill(self, output: _COutput | None, is_last: bool) -> bool:
        """Offers the input until the output is full. Tells whether it has stopped for another reason."""
        session = self._session
        while True:
            self._send_messages()
            is_last &= not self._fault
            inputs = (_CInput * _len(self._used))()
            for offer, channel, unread in _zip(inputs, self._used, self._unread):
                offer.channel = channel.name.encode()
                numbers, offer.format = (
                    _t.cast("tuple[_Array, int]", unread[0]) if unread else (self._unfinished[:0], _WORDS)
                )
                offer.next, offer.left, offer.is_last = numbers.ctypes.data, numbers.size, is_last and _len(unread) <= 1
            outputs = (None, _c.c_size_t(0)) if output is None else (_c.byref(output), _c.c_size_t(1))
            has_more = False
            try:
                status = session._call(session._library.tst_flow, inputs, _c.c_size_t(_len(inputs)), *outputs)
            finally:
                for offer, unread in _zip(inputs, self._unread):
                    if unread:
                        numbers = _t.cast("_Array", unread.popleft()[0])
                        if offer.left:
                            unread.appendleft((numbers[numbers.size - offer.left :], offer.format))
                        has_more |= not offer.left and bool(unread)
            if output is not None and status == _OK or not has_more:
                return status != _OK

    def _collect_rows(self, decoder: _RowDecoder, parts: _list[_Array], is_last: bool, limit: int) -> None:
        """Receives no more messages than rows are due, so that the process stops at `limit`."""
        session, count, capacity = self._session, _c.c_size_t(), 256
        while limit > 0:
            try:
                self._fill(None, is_last)
            except (BadInput, Failed) as fault:
                self._fault = self._fault or fault
            messages = _np.empty(_min(limit, capacity), _MESSAGE_DTYPE)
            arguments = _c.c_void_p(messages.ctypes.data), _c.c_size_t(messages.size), _c.byref(count)
            if session._call(session._library.tst_receive_many, None, *arguments) != _OK:
                return self._raise_fault()
            parts.append(decoder.decode_rows(messages[: count.value]))
            limit, capacity = limit - _len(parts[-1]), _min(2 * capacity, _MAX_MESSAGES_PER_CALL)

    def _shaped(self, parts: _list[_Array]) -> _Array:
        """The whole rows among the words that have come."""
        types, parts = _sort_types(self._provided), [part for part in parts if part.size]
        if self._decoder:
            return self._decoder.join_rows(parts)
        # A slice would keep all the room that it was written in.
        is_most = _len(parts) == 1 and 2 * parts[0].size > _t.cast("_Array", parts[0].base).size
        words = parts[0] if is_most else _np.concatenate([self._unfinished[:0], *parts])
        whole = words.size - words.size % _len(types)
        words, self._unfinished = words[:whole], words[whole:].copy()[:]
        if _len({*types}) > 1:
            names = [name for name, _ in self._provided.columns]
            rows = words.view([(name, it.replace("?", "i8")) for name, it in _zip(names, types)])
            return rows.astype(_list(_zip(names, types)))
        numbers = words != 0 if types[0] == "?" else words.view(types[0])
        return numbers if _len(types) == 1 else numbers.reshape(-1, _len(types))


def _run(stream: Stream, *sequences: _Sequence) -> _Array:
    with stream:
        output = stream.finish(*sequences)
        if stream._unfinished.size or stream._decoder and stream._decoder.unfinished.size:
            error = BadInput("the input has ended where the output is inside a row")
            error.output = output
            raise error
        return output
