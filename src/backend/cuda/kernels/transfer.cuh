// Moves numbers between the store and plain lists, which the host sends or fetches.

// A block takes THREADS × SIDE items.
#define FOR_MY_ITEMS(k, count)                                                                    \
    ROLLED for (word k = (word)BLOCK * THREADS * SIDE + THREAD;                                   \
                k < (count) && k < ((word)BLOCK + 1) * THREADS * SIDE; k += THREADS)

// The list has `count` items, from the one of the number `first` on.
typedef struct {
    real *items;
    word first, count;
} List;

KERNEL(load_values, const word *places; List list; real *store;) {
    FOR_MY_ITEMS(k, a.list.count) {
        AT(a.store, field(a.places, 1, 0, a.list.first + k)) = AT(a.list.items, k);
    }
}

KERNEL(read_values, const word *places; List list; const real *store;) {
    FOR_MY_ITEMS(k, a.list.count) {
        AT(a.list.items, k) = AT(a.store, field(a.places, 1, 0, a.list.first + k));
    }
}

// A thread for each strip. The shift is in memory, so that a graph can be replayed with another.
KERNEL(shift_diagonal, Structure s; const real *shift; real *store;) {
    word id = (word)BLOCK * THREADS + THREAD;
    real shift = AT(a.shift, 0);
    if (id >= a.s.count || shift == 0) return;
    Strip strip = strip_at(a.s, id);
    ROLLED for (int j = 0; j < strip.width; j++) {
        AT(a.store, strip.offset + j * (strip.stride + 1)) += shift;
    }
}

// A thread for each of `strips` strips from `first` on, which have the list's columns.
KERNEL(read_diagonal, Structure s; word first, strips; List list; const real *store;) {
    word id = (word)BLOCK * THREADS + THREAD;
    if (id >= a.strips) return;
    Strip strip = strip_at(a.s, a.first + id);
    ROLLED for (int j = 0; j < strip.width; j++) {
        word k = strip.first + j - a.list.first;
        if (k < a.list.count) AT(a.list.items, k) = AT(a.store, strip.offset + j * (strip.stride + 1));
    }
}
