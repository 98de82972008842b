// The product's kernels as C for the host, compiled once for each REAL. These macros stand in for
// those of its device.cu. threads.rs runs each thread as a coroutine, and has the same structures.

#include <stddef.h>
#include <string.h>

typedef REAL real;
typedef unsigned long long address;

// An allocation, or an array in shared memory.
typedef struct {
    address start, bytes;
    char *data;
} Span;

#define DEVICE_SPANS 256
#define SHARED_SPANS 256

typedef struct {
    int thread;
    unsigned block[2];
    // Counts the blocks that have been started, from 1.
    address epoch;
    void (*barrier)(const char *site);
    // Finds the allocation that has these bytes, or never returns.
    void (*find)(address start, address bytes, Span *span);
    // Those last used, each at the place that its address gives it.
    Span spans[DEVICE_SPANS + SHARED_SPANS];
} Machine;

typedef struct Kernel {
    const char *name;
    size_t argument_bytes;
    void (*run)(Machine *, const void *arguments);
    const struct Kernel *next;
} Kernel;

static Machine *machine;
static const Kernel *kernels;

const Kernel *LIST(void) { return kernels; }

// Shared memory has addresses like a device's, which the host cannot touch.
#define SHARED_BASE (0x0ab0ull << 48)
#define DEVICE_BASE (0x0dc0ull << 48)

static inline void *locate(address at, address bytes) {
    address page = at >> 32;
    Span *span = machine->spans + (at < DEVICE_BASE ? DEVICE_SPANS + page % SHARED_SPANS
                                                    : page % DEVICE_SPANS);
    address offset = at - span->start;
    if (__builtin_expect(offset >= span->bytes || bytes > span->bytes - offset ||
                             at % (bytes < 8 ? bytes : 8),
                         0)) {
        machine->find(at, bytes, span);
        offset = at - span->start;
    }
    return span->data + offset;
}

// A block finds its shared memory full of NaN.
static address share(int number, void *data, size_t bytes, address *epoch) {
    Span span = {SHARED_BASE + ((address)number << 32), bytes, data};
    if (*epoch != machine->epoch) {
        *epoch = machine->epoch;
        machine->spans[DEVICE_SPANS + number % SHARED_SPANS] = span;
        memset(data, 0xff, bytes);
    }
    return span.start;
}

#define KERNEL(name, ...)                                                                         \
    typedef struct {                                                                              \
        __VA_ARGS__                                                                               \
    } name##_arguments;                                                                           \
    static void name(const name##_arguments a);                                                   \
    static void name##_run(Machine *on, const void *arguments) {                                  \
        machine = on;                                                                             \
        name(*(const name##_arguments *)arguments);                                               \
    }                                                                                             \
    __attribute__((constructor)) static void name##_register(void) {                              \
        static Kernel kernel = {#name, sizeof(name##_arguments), name##_run, 0};                  \
        kernel.next = kernels;                                                                    \
        kernels = &kernel;                                                                        \
    }                                                                                             \
    static void name(const name##_arguments a)

#define FUNCTION static
#define SUBROUTINE static

#define AT(pointer, index)                                                                        \
    (*(__typeof__(&*(pointer)))locate((address)((pointer) + (index)), sizeof *(pointer)))
#define SHARED(type, name, count)                                                                 \
    static type name##_data[count];                                                               \
    static address name##_epoch;                                                                  \
    type *name = (type *)share(__COUNTER__, name##_data, sizeof name##_data, &name##_epoch)
#define TEXT(x) #x
#define SITE(line) __FILE__ ":" TEXT(line)
#define BARRIER() machine->barrier(SITE(__LINE__))

#define THREAD (machine->thread)
#define BLOCK (machine->block[0])
#define BLOCK_Y (machine->block[1])

#define UNROLLED
#define ROLLED
#define COUNT_BITS(bits) __builtin_popcount(bits)
#define ROOT(x) _Generic(x, float: __builtin_sqrtf(x), double: __builtin_sqrt(x))

#include "all.cuh"
