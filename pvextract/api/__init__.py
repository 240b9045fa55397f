"""The parts of the Python interface that reach files and workspaces: `read_sweeps` and `Fleet`."""
