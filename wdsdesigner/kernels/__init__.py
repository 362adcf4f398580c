"""All compiled code. All but `arrays` and `walk_arrays` load numba, and are imported late."""
