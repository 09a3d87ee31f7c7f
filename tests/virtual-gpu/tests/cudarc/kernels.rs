//! Correct kernels give the results that the host computes.

use cudarc::driver::{CudaContext, DeviceRepr, LaunchConfig, PushKernelArg};

use crate::support::{Kernel, shape};

#[test]
#[ignore = "needs NVRTC: run scripts/test"]
fn the_device_and_its_memory_answer() {
    let context = CudaContext::new(0).unwrap();
    assert_eq!((context.name().unwrap().as_str(), context.compute_capability().unwrap()), ("Virtual GPU", (7, 5)));
    for stream in [context.default_stream(), context.new_stream().unwrap()] {
        let (mut to, from) = (stream.alloc_zeros::<u16>(5).unwrap(), stream.clone_htod(&[1u16, 2, 3]).unwrap());
        stream.memcpy_dtod(&from, &mut to.slice_mut(1..4)).unwrap();
        stream.record_event(None).unwrap().synchronize().unwrap();
        assert_eq!(stream.clone_dtoh(&to).unwrap(), [0, 1, 2, 3, 0]);
        assert!(stream.clone_dtoh(&stream.alloc_zeros::<u8>(0).unwrap()).unwrap().is_empty());
    }
    context.check_err().unwrap();
}

#[test]
#[ignore = "needs NVRTC: run scripts/test"]
fn philox_gives_its_known_answer() {
    let kernel = Kernel::new(
        r#"extern "C" __global__ void k(uint4* data) {
            uint4 c = data[threadIdx.x];
            for (unsigned round = 0; round < 10; round++) {
                unsigned long long a = 0xD2511F53ull * c.x, b = 0xCD9E8D57ull * c.z;
                c = make_uint4(b >> 32 ^ c.y ^ round * 0x9E3779B9u, b, a >> 32 ^ c.w ^ round * 0xBB67AE85u, a);
            }
            data[threadIdx.x] = c;
        }"#,
    );
    assert_eq!(
        kernel.run(shape(1, 3), &[0u32; 12]).unwrap(),
        [0x6627_E8D5, 0xE169_C58D, 0xBC57_AC4C, 0x9B00_DBD8].repeat(3)
    );
}

#[test]
#[ignore = "needs NVRTC: run scripts/test"]
fn a_reduction_uses_shuffles_dynamic_shared_memory_and_atomics() {
    let kernel = Kernel::new(
        r#"extern "C" __global__ void k(double* data) {
            extern __shared__ double partial[];
            int thread = threadIdx.y * blockDim.x + threadIdx.x;
            double sum = data[2 + (blockIdx.z * gridDim.x + blockIdx.x) * 128 + thread];
            int large = __syncthreads_count(sum > 500);
            for (int step = 16; step > 0; step /= 2) sum += __shfl_down_sync(~0u, sum, step);
            if (thread % 32 == 0) partial[thread / 32] = sum;
            __syncthreads();
            if (thread == 0) {
                atomicAdd(data, partial[0] + partial[1] + partial[2] + partial[3]);
                atomicAdd(data + 1, large);
            }
        }"#,
    );
    let data: Vec<f64> = [0, 0].into_iter().chain(1..=768).map(f64::from).collect();
    let shape = LaunchConfig { grid_dim: (3, 1, 2), block_dim: (16, 8, 1), shared_mem_bytes: 32 };
    assert_eq!(kernel.run(shape, &data).unwrap()[..2], [768.0 * 769.0 / 2.0, 268.0]);
}

#[test]
#[ignore = "needs NVRTC: run scripts/test"]
fn structs_tables_local_arrays_and_calls_work() {
    #[repr(C)]
    struct Settings {
        weights: [i32; 3],
        offset: i8,
        scale: f64,
    }
    // SAFETY: this is plain data with the layout of the kernel's struct.
    unsafe impl DeviceRepr for Settings {}

    let Kernel { stream, function } = Kernel::new(
        r#"struct Settings { int weights[3]; signed char offset; double scale; };
        __constant__ short primes[4] = {2, 3, -5, 7};
        __device__ int table[4] = {10, 20};
        __device__ int* tail = table + 1;
        __device__ __noinline__ double pick(Settings s, const int* squares, int i) {
            return s.scale * (s.weights[i % 3] + s.offset + squares[i % 8]);
        }
        extern "C" __global__ void k(Settings s, double* out) {
            int i = threadIdx.x, squares[8];
            for (int j = 0; j < 8; j++) squares[j] = j * j + i;
            out[i] = pick(s, squares, i) + primes[i % 4] + tail[i % 2];
        }"#,
    );
    let settings = Settings { weights: [100, 200, 300], offset: -9, scale: 0.5 };
    let mut out = stream.alloc_zeros::<f64>(50).unwrap();
    // SAFETY: the arguments match the kernel's parameters.
    unsafe { stream.launch_builder(&function).arg(&settings).arg(&mut out).launch(shape(1, 50)) }.unwrap();
    let expected = |i: usize| {
        let picked = settings.weights[i % 3] - 9 + ((i % 8).pow(2) + i) as i32;
        0.5 * f64::from(picked) + [2.0, 3.0, -5.0, 7.0][i % 4] + [20.0, 0.0][i % 2]
    };
    assert_eq!(stream.clone_dtoh(&out).unwrap(), (0..50).map(expected).collect::<Vec<_>>());
}

/// CUDA's own library is an independent test of bit tricks, carries and directed roundings.
#[test]
#[ignore = "needs NVRTC: run scripts/test"]
fn the_maths_library_agrees_with_the_host() {
    type Function = fn(f64) -> f64;
    let functions: [(&str, Function); 11] = [
        ("sin(x)", f64::sin),
        ("cos(x * 0x1p60f)", |x| (x * 2f64.powi(60)).cos()),
        ("tan(x)", f64::tan),
        ("exp(-x)", |x| (-x).exp()),
        ("log(x)", f64::ln),
        ("log1p(x)", f64::ln_1p),
        ("pow(x, x / 4)", |x| x.powf(x / 4.0)),
        ("tanh(x)", f64::tanh),
        ("atan(x)", f64::atan),
        ("cbrt(x)", f64::cbrt),
        ("fmod(x, x * 0 + 0.75f) + round(x)", |x| x % 0.75 + x.round()),
    ];
    let inputs: Vec<_> = (1..=100).map(|step| f64::from(step as f32 * 0.173)).collect();
    for (precision, epsilon) in [("float", f64::from(f32::EPSILON)), ("double", f64::EPSILON)] {
        for (expression, function) in functions {
            let kernel = Kernel::new(&format!(
                r#"extern "C" __global__ void k(double* data) {{
                    {precision} x = data[threadIdx.x];
                    data[threadIdx.x] = {expression};
                }}"#
            ));
            for (&x, found) in inputs.iter().zip(kernel.run(shape(1, 100), &inputs).unwrap()) {
                let error = (found / function(x) - 1.0).abs();
                assert!(error < 4.0 * epsilon, "{expression} at the {precision} {x} is {found}");
            }
        }
    }
}

#[test]
#[ignore = "needs NVRTC: run scripts/test"]
fn host_threads_launch_side_by_side() {
    let kernel = Kernel::new(r#"extern "C" __global__ void k(int* data) { atomicAdd(data, data[1]); }"#);
    std::thread::scope(|scope| {
        for step in 1..=4 {
            let kernel = &kernel;
            scope.spawn(move || {
                for _ in 0..50 {
                    assert_eq!(kernel.run(shape(10, 100), &[0, step]).unwrap(), [1000 * step, step]);
                }
            });
        }
    });
}
