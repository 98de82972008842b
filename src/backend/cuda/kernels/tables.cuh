// Reads the tables of src/plan/device, which say where the factor's entries are.

#define GROUP 128

// One of the `fields` numbers of a record. src/plan/device/table.rs has the format.
FUNCTION word field(const word *table, int fields, int which, word record) {
    word head = 2 * (record / GROUP * fields + which);
    word least = AT(table, head), place = AT(table, head + 1);
    unsigned bits = place % 64;
    word bit = place - bits + (unsigned)(record % GROUP) * bits;
    unsigned shift = bit % 64;
    word both = AT(table, bit / 64) >> shift | AT(table, bit / 64 + 1) << 1 << (63 - shift);
    return least + (both & ((1ull << bits) - 1));
}

typedef struct {
    const word *strips, *rows;
    word count;
} Structure;

// At most SIDE columns of a panel, from their diagonal down.
typedef struct {
    word offset, stride;
    // Its first `inside` rows are the columns left in its supernode; the others are listed here.
    word listed;
    int first, width, height, inside;
    // The columns of its panel to its left.
    int before;
} Strip;

FUNCTION int first_column(Structure s, word strip) { return field(s.strips, 7, 0, strip); }

SUBROUTINE Strip strip_at(Structure s, word id) {
    Strip strip;
    strip.first = first_column(s, id);
    strip.width = first_column(s, id + 1) - strip.first;
    strip.offset = field(s.strips, 7, 1, id);
    strip.listed = field(s.strips, 7, 2, id);
    strip.inside = field(s.strips, 7, 3, id);
    strip.before = field(s.strips, 7, 4, id);
    strip.height = strip.inside + field(s.strips, 7, 5, id);
    strip.stride = strip.before + strip.height + field(s.strips, 7, 6, id);
    return strip;
}

FUNCTION int row_of(Structure s, Strip strip, int i) {
    if (i < strip.inside) return strip.first + i;
    return field(s.rows, 1, 0, strip.listed + (i - strip.inside));
}

// How many of a strip's rows come before `row`, which is not above the strip.
FUNCTION int rank_of(Structure s, Strip strip, int row) {
    if (row - strip.first <= strip.inside) return row - strip.first;
    int low = 0, high = strip.height - strip.inside;
    while (low < high) {
        int middle = low + (high - low) / 2;
        if ((int)field(s.rows, 1, 0, strip.listed + middle) < row) low = middle + 1;
        else high = middle;
    }
    return strip.inside + low;
}

// The strip that has a column.
SUBROUTINE word owner_of(Structure s, int column) {
    word low = 0, high = s.count;
    while (high - low > 1) {
        word middle = (low + high) / 2;
        if (first_column(s, middle) <= column) low = middle;
        else high = middle;
    }
    return low;
}

// Finds entries of the factor; at once if they go along a row or down a column.
typedef struct {
    Strip strip;
    int row, place;
} Cursor;

FUNCTION Cursor new_cursor(void) {
    Cursor cursor = {{0, 0, 0, 0, 0, 0, 0, 0}, 0, 0};
    return cursor;
}

// Where entry (i, j) or its mirror image is stored.
FUNCTION word entry_at(Structure s, Cursor *cursor, int i, int j) {
    int row = i > j ? i : j, column = i > j ? j : i;
    if ((unsigned)(column - cursor->strip.first) >= (unsigned)cursor->strip.width) {
        cursor->strip = strip_at(s, owner_of(s, column));
        cursor->row = cursor->strip.first;
        cursor->place = 0;
    }
    Strip strip = cursor->strip;
    if (row != cursor->row) {
        int next = cursor->place + 1;
        int follows = next < strip.height && row_of(s, strip, next) == row;
        cursor->place = follows ? next : rank_of(s, strip, row);
        cursor->row = row;
    }
    return strip.offset + cursor->place + (column - strip.first) * strip.stride;
}

// A strip, and this thread's row among the THREADS under its diagonal block that a block takes.
FUNCTION Strip piece_at(Structure s, const word *pieces, word id, int *row) {
    Strip strip = strip_at(s, field(pieces, 2, 0, id));
    *row = strip.width + (int)field(pieces, 2, 1, id) * THREADS + THREAD;
    return strip;
}
