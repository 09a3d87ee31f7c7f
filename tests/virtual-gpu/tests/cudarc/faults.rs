//! Wrong kernels and wrong calls are caught.

use cudarc::driver::sys::{CUfunction_attribute, CUresult};
use cudarc::driver::{CudaContext, LaunchConfig};
use cudarc::nvrtc::Ptx;

use crate::support::{Kernel, in_child, shape};

/// Reverses 64 numbers through shared memory.
const REVERSE: &str = r#"extern "C" __global__ void __launch_bounds__(64) k(int* data) {
    __shared__ int tile[64];
    tile[threadIdx.x] = data[threadIdx.x];
    __syncthreads();
    data[threadIdx.x] = tile[63 - threadIdx.x];
}"#;

/// What the driver prints for [`REVERSE`] with one piece replaced, once the original has passed.
fn complaint_about(right: &str, wrong: &str) -> String {
    in_child(&[("VIRTUAL_GPU_ORDER", "forward")], || {
        let data: Vec<i32> = (0..64).collect();
        assert!(Kernel::new(REVERSE).run(shape(1, 64), &data).unwrap().into_iter().eq((0..64).rev()));
        let error = Kernel::new(&REVERSE.replace(right, wrong)).run(shape(1, 64), &data).unwrap_err();
        assert_eq!(error.0, CUresult::CUDA_ERROR_ILLEGAL_ADDRESS);
    })
}

#[test]
#[ignore = "needs NVRTC: run scripts/test"]
fn a_removed_barrier_is_caught() {
    let complaint = complaint_about("__syncthreads();", "");
    assert!(complaint.contains("test.cu:5"), "{complaint}");
    assert!(complaint.contains("uninitialised read of 4 bytes at offset 252 of the shared variable"), "{complaint}");
}

#[test]
#[ignore = "needs NVRTC: run scripts/test"]
fn a_global_index_off_by_one_is_caught() {
    let complaint = complaint_about("= data[threadIdx.x]", "= data[threadIdx.x + 1]");
    assert!(complaint.contains("kernel `k`: block [0, 0, 0]: thread [63, 0, 0]"), "{complaint}");
    assert!(complaint.contains("read of 4 bytes at offset 256 of the global allocation of 256 bytes"), "{complaint}");
}

#[test]
#[ignore = "needs NVRTC: run scripts/test"]
fn a_shared_index_off_by_one_is_caught() {
    let complaint = complaint_about("63 - threadIdx.x", "62 - (int)threadIdx.x");
    assert!(complaint.contains("out-of-bounds read of 4 bytes at offset -4 of the shared variable"), "{complaint}");
}

#[test]
#[ignore = "needs NVRTC: run scripts/test"]
fn illegal_launch_shapes_are_refused() {
    let complaints = in_child(&[], || {
        let (kernel, legal) = (Kernel::new(REVERSE), shape(1, 64));
        let greedy = LaunchConfig { shared_mem_bytes: 48 << 10, ..legal };
        for shape in [shape(0, 64), shape(1, 65), LaunchConfig { grid_dim: (1, 65_536, 1), ..legal }, greedy] {
            assert_eq!(kernel.run(shape, &[0; 64]).unwrap_err().0, CUresult::CUDA_ERROR_INVALID_VALUE);
        }
        let attribute = CUfunction_attribute::CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES;
        kernel.function.set_attribute(attribute, 48 << 10).unwrap();
        kernel.run(greedy, &[0; 64]).unwrap();
    });
    assert_eq!(complaints.matches("illegal launch").count(), 4, "{complaints}");
}

#[test]
#[ignore = "needs NVRTC: run scripts/test"]
fn a_cubin_is_refused_in_silence() {
    let complaints = in_child(&[], || {
        let cubin = Ptx::from_binary(b"\x7fELF\x02\x01\x01\x33\x07\0\0\0".to_vec());
        let error = CudaContext::new(0).unwrap().load_module(cubin).unwrap_err();
        assert_eq!(error.error_name().unwrap(), c"CUDA_ERROR_NO_BINARY_FOR_GPU");
        assert_eq!(error.error_string().unwrap(), c"no kernel image is available for execution on the device");
    });
    assert_eq!(complaints, "");
}
