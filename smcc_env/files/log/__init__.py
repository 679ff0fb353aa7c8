"""Read a plant's log: the operations that have started, in whatever form the plant keeps them."""

from smcc_env.files.log.reading import read_log as read_log
