"""Rebuilds a module while it is imported. It runs in an empty directory, with tstc on the path."""

import gc
import importlib
import subprocess
import sys
import unittest
from pathlib import Path
from typing import Any

SOURCE = """
type samples = +{ sample : ?x:float. samples, end : 1 }
decl scale{OFFSET:float} : (input : samples) |- (output : samples)
proc output <- scale{OFFSET} input =
  case input ( sample => {x} <- recv input ; output.sample ; send output {GAIN*x + OFFSET} ;
                         output <- scale{OFFSET} input
             | end => output.end ; output <-> input )
"""


def build_module(gain: int, index_name: str) -> None:
    Path("scaler.tst").write_text(SOURCE.replace("GAIN", str(gain)).replace("OFFSET", index_name))
    subprocess.run(["tstc", "build", "scaler.tst", "--emit", "python"], check=True)


class Reload(unittest.TestCase):
    def test_new_calls_run_the_new_code_and_old_objects_the_old(self) -> None:
        sys.dont_write_bytecode = False
        sys.path.insert(0, ".")
        build_module(1, "a")
        module: Any = importlib.import_module("scaler")
        scale, message_type, error_type = module.scale, module.Message, module.BadInput
        session = module.Session(scale, a=0)
        streams = [module.Stream(scale, a=0)]
        # All versions of the module have one size, so only their modification times invalidate cached bytecode.
        for gain, index_name in ((2, "a"), (3, "b"), (4, "c")):
            build_module(gain, index_name)
            importlib.reload(module)
            self.assertEqual(module.scale([1], **{index_name: 0.5}).tolist(), [gain + 0.5])
            streams.append(module.Stream(scale, **{index_name: 0}))
        self.assertEqual([stream([1] * 10_000)[-1] for stream in streams], [1, 2, 3, 4])
        session.send(message_type(7.0), channel="input")
        self.assertEqual([message.value for message in session.messages()], ["sample", 7.0])
        self.assertRaises(error_type, streams[0], ["unknown"])
        del session, streams
        gc.collect()
        self.assertEqual(importlib.reload(module).scale([1], 0).tolist(), [4])


if __name__ == "__main__":
    unittest.main()
