// No kernel uses an atomic, and each sum has one order, so the bits repeat.

typedef unsigned long long word;

// The threads of every block, and the side of a tile. src/plan/device/mod.rs has the same two.
#define THREADS 64
#define SIDE 32

#include "squares.cuh"
#include "tables.cuh"

#include "cyclic.cuh"
#include "factor.cuh"
#include "inverse.cuh"
#include "large.cuh"
#include "solve.cuh"
#include "transfer.cuh"

#include "gram.cuh"
