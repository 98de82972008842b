// The kernels as NVRTC compiles them, once for each REAL. `.ci/ptx --write` makes the PTX.
//
// They are C with the macros below, which tests/mock-cuda defines anew to run them on the host.

typedef REAL real;

// Every argument takes 8 bytes, and the body finds them in `a`. Asking for no more than 6 blocks on
// a multiprocessor leaves each thread the registers that it needs.
#define KERNEL(name, ...)                                                                         \
    struct name##_arguments {                                                                     \
        __VA_ARGS__                                                                               \
    };                                                                                            \
    extern "C" __global__ void __launch_bounds__(THREADS, 6) name(const name##_arguments a)

#define FUNCTION static __device__ __forceinline__
// Too long to be copied into each caller.
#define SUBROUTINE extern "C" __device__ __noinline__

// Every access to global or shared memory.
#define AT(pointer, index) (pointer)[index]
#define SHARED(type, name, count) __shared__ type name[count]
#define BARRIER() __syncthreads()

#define THREAD ((int)threadIdx.x)
#define BLOCK blockIdx.x
#define BLOCK_Y blockIdx.y

// Only a loop that is unrolled keeps an array in registers.
#define UNROLLED _Pragma("unroll")
#define ROLLED _Pragma("unroll 1")
#define COUNT_BITS(bits) __popc(bits)
#define ROOT(x) sqrt(x)

#include "all.cuh"
